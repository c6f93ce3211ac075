"""Enters new order lines in a dataset's ledger, where they may overlap the old ones."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, Integers
from app.calendar.timeline import Calendar, precision_of
from app.ingest.report import listed, shown
from app.ingest.transactions.coverage import are_unusual_pauses
from app.ingest.transactions.ledger import COLUMNS, DAILY, Ledger, rounded_like
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.words import counted

_KEYS = ["series", "steps"]
_LEAST_DAYS_TO_KNOW_PAUSES = 7


def updated(older: Ledger, newer: Ledger, notices: list[Notice], *, replace_days: bool = False) -> Ledger:
    """Replace the entries for which `newer` has one of the same series and day, and add all its others.

    Where all of a day's new lines come after its old ones, they are the rest of that day, and are added to
    it. With `replace_days`, the new lines replace those of every series on the days that they span.
    """
    _check_steps(older, newer)
    both, new = _with_new_series(older, newer)
    old = older.entries()
    pairs = new.join(old, on=_KEYS, how="inner", suffix="_old")
    goes_on = pl.col("earliest") > pl.col("latest_old")
    replaced = pairs.filter(~goes_on)
    if replace_days:
        entries = pl.concat(
            [old.filter(~pl.col("steps").is_between(newer.steps.min(), newer.steps.max())), new]
        )
    else:
        _check_start(both, newer, replaced)
        old = _without_relabelled(both, old, new, len(replaced) > 0, notices)
        notices += _shrunk_days(both, replaced)
        entries = pl.concat([old, new, _continued(pairs.filter(goes_on))])
    entries = entries.unique(_KEYS, keep="last").sort(_KEYS)
    notices += _missed_days(older, newer)
    columns = {name: entries[name].to_numpy() for name in COLUMNS}
    return Ledger(both.ids, both.attributes, both.step, both.timezone, **columns)


def without_empty_series(ledger: Ledger) -> Ledger:
    """Remove the series whose lines have all been dropped."""
    used, series = np.unique(ledger.series, return_inverse=True)
    ids = [ledger.ids[i] for i in used.tolist()]
    attributes = [ledger.attributes[i] for i in used.tolist()]
    return replace(ledger, ids=ids, attributes=attributes, series=series)


def _check_steps(older: Ledger, newer: Ledger) -> None:
    """Refuse new lines that were entered by another step, or on another clock, than the old ones."""
    if newer.step != older.step or (older.step != DAILY and newer.timezone != older.timezone):
        detail = (
            f"The new lines were entered by {newer.step} in the time zone {newer.timezone}, and the earlier "
            f"ones by {older.step} in {older.timezone}. Read both with the same `frequency` and `timezone`."
        )
        raise ProblemError("frequency_mismatch", detail)


def _with_new_series(older: Ledger, newer: Ledger) -> tuple[Ledger, pl.DataFrame]:
    """Add the new series' ids to the older ledger, and give the new entries numbered by those.

    New series take only the attributes that the older ones have, since in a small file any column can seem
    fixed.
    """
    positions = {id: position for position, id in enumerate(older.ids)}
    known = {name for facts in older.attributes for name in facts}
    attributes = list(older.attributes)
    for id, facts in zip(newer.ids, newer.attributes, strict=True):
        if id not in positions:
            positions[id] = len(positions)
            attributes.append({name: value for name, value in facts.items() if name in known})
    renumbered = replace(newer, series=np.array([positions[id] for id in newer.ids])[newer.series])
    return replace(older, ids=list(positions), attributes=attributes), renumbered.entries()


def _continued(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add the rest of each day to its beginning."""
    parts = pairs.select("sums", "sums_old").to_numpy()
    return pairs.with_columns(
        sums=pl.Series(rounded_like(parts.sum(axis=1), parts)),
        counts=pl.col("counts") + pl.col("counts_old"),
        earliest=pl.col("earliest_old"),
    ).select(COLUMNS)


def _check_start(older: Ledger, newer: Ledger, replaced: pl.DataFrame) -> None:
    """Refuse lines that begin amid a day's old ones. The ledger cannot tell which of those they repeat."""
    if len(replaced.filter(pl.col("earliest_old") < newer.first_time)):
        start, end = _labels(older, np.array([newer.first_time, older.last_time]))
        raise ProblemError(
            "overlap_within_day",
            f"The new lines begin at {start}, amid the earlier lines of that day, so some would be lost or "
            f"counted twice. Export from the start of a day, or from after {end}. If these are that day's "
            "only lines, set `replace_days` to true.",
        )


def _without_relabelled(
    ledger: Ledger, old: pl.DataFrame, new: pl.DataFrame, has_overlap: bool, notices: list[Notice]
) -> pl.DataFrame:
    """Drop old entries whose lines came again under another label, as when Pending has become Paid.

    That is sure if such a day has as many lines as before, with the same total. Otherwise the new file may
    hold only some of the series, so the entries stay, with a warning.
    """
    is_spanned = (pl.col("latest") >= new["earliest"].min()) & (pl.col("earliest") <= new["latest"].max())
    unmatched = old.filter(is_spanned).join(new, on=_KEYS, how="anti")
    if not len(unmatched):
        return old
    before, now = (entries.group_by("steps").agg(pl.sum("sums", "counts")) for entries in (old, new))
    days = before.join(now, on="steps").join(unmatched, on="steps", how="semi")
    is_same = (
        np.isclose(days["sums"], days["sums_right"], rtol=1e-12)
        & (days["counts"] == days["counts_right"]).to_numpy()
    )
    lines = counted(int(unmatched["counts"].sum()), "earlier line")
    series = listed([ledger.ids[i] for i in unmatched["series"].unique(maintain_order=True)])
    if has_overlap and is_same.any():
        message = f"Dropped {lines} of {series}, since the new file has the same days under other labels."
        notices.append(Notice(code="lines_relabelled", message=message))
        return old.join(unmatched, on=_KEYS, how="anti")
    if has_overlap or is_same.any():
        message = (
            f"Kept {lines} of {series}, on days for which the new file has only other series. If it holds "
            "all the lines of its days, they have been relabelled or removed: set `replace_days` to true, or "
            "they count twice."
        )
        notices.append(Notice(code="lines_kept", message=message))
    return old


def _shrunk_days(ledger: Ledger, replaced: pl.DataFrame) -> list[Notice]:
    """Warn of days that were replaced by fewer lines."""
    shrunk = replaced.filter(pl.col("counts") < pl.col("counts_old")).sort("steps", "series")
    if not len(shrunk):
        return []
    first = shrunk.row(0, named=True)
    unit = "day" if ledger.step == DAILY else "step"
    message = (
        f"The new file has fewer lines than before for {counted(len(shrunk), unit)} of a series, such as "
        f"{shown(ledger.ids[first['series']])} on {_labels(ledger, np.array([first['steps']]))[0]}: "
        f"{first['counts']:,} in place of {first['counts_old']:,}. New lines replace all the old ones of "
        f"their series and {unit}, so send whole {unit}s."
    )
    return [Notice(code="days_shrunk", message=message)]


def _missed_days(older: Ledger, newer: Ledger) -> list[Notice]:
    """Warn of days with no line since the old ones ended, if the old ones rarely paused so long."""
    old_days = np.unique(older.steps // DAY)
    if len(old_days) < _LEAST_DAYS_TO_KNOW_PAUSES:
        return []
    days = np.unique(np.append(newer.steps // DAY, old_days[-1]).clip(min=old_days[-1]))
    missed = np.flatnonzero(are_unusual_pauses(older, days[:-1] + 1, days[1:]))
    if not len(missed):
        return []
    after, before = days[missed[0] : missed[0] + 2].astype("datetime64[D]")
    others = f" There are {len(missed):,} such pauses." if len(missed) > 1 else ""
    message = (
        f"There is no line between {after} and {before}, which is a longer pause than usual.{others} If a "
        "file was never sent, append it: until then those days lower their period's total."
    )
    return [Notice(code="gaps_found", message=message)]


def _labels(ledger: Ledger, times: Integers) -> list[str]:
    """Write times for a message, on the ledger's clock."""
    return Calendar(ledger.step, ledger.timezone, precision_of(times)).labels(times)
