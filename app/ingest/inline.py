"""Series sent as JSON."""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import polars as pl

from app.calendar.arrange import Observations, Stamps, arrange, check_size
from app.calendar.frequency import DAY, SECOND, Frequency
from app.calendar.grid import on_weekend
from app.calendar.panel import Panel
from app.calendar.timeline import Moment
from app.ingest.notation.times import FIRST_TIME, LAST_TIME, read_iso
from app.schemas.base import Notice
from app.schemas.datasets import NewSeries
from app.schemas.problems import ProblemError


def panel_from_series(series: Sequence[NewSeries], frequency: str | None) -> tuple[Panel, list[Notice]]:
    """The panel, and what had to be repaired to make it. Pointers in a refusal start at `/series`."""
    lengths = np.array([len(one.values) for one in series], np.int64)
    check_size(lengths)
    ids, attributes = _distinct_ids(series), [one.attributes for one in series]
    values = np.concatenate([np.array(one.values, np.float64) for one in series])
    notices: list[Notice] = []
    timed = [one.times is not None or one.start is not None for one in series]
    if not any(timed):
        if frequency:
            message = (
                "No series has `start` or `times`, so `frequency` was not used. Give each a `start`, or pass "
                "`periods` to a job."
            )
            notices.append(Notice(code="option_ignored", message=message))
        return Panel.packed(ids, lengths, values, attributes=attributes), notices
    if not all(timed):
        index = timed.index(False)
        raise ProblemError(
            "mixed_times",
            f"Series {ids[index]!r} has no times, but {ids[timed.index(True)]!r} has. Give every series "
            "`times` or `start`, or none of them.",
            pointer=f"/series/{index}",
        )
    step = Frequency.parse(frequency) if frequency else None
    groups = np.repeat(np.arange(len(series)), lengths)
    firsts = np.cumsum(lengths) - lengths

    def place(row: int) -> str:
        return f"position {row - firsts[groups[row]]} of series {ids[groups[row]]!r}"

    observations = Observations(ids, _stamps(series, step), values[None], place, groups, attributes)
    return arrange(observations, notices, frequency=step), notices


def _distinct_ids(series: Sequence[NewSeries]) -> list[str]:
    seen: dict[str, int] = {}
    for index, one in enumerate(series):
        if seen.setdefault(one.id, index) != index:
            raise ProblemError(
                "duplicate_id",
                f"Series {seen[one.id]} and {index} both have the id {one.id!r}. Give each its own.",
                pointer=f"/series/{index}/id",
            )
    return list(seen)


def _stamps(series: Sequence[NewSeries], step: Frequency | None) -> Stamps:
    """Every value's time, whether it was listed or follows from `start`."""
    written = [one.times if one.times is not None else [one.start or ""] for one in series]
    counts = np.array([len(texts) for texts in written])
    firsts = np.cumsum(counts) - counts

    def pointer(row: int) -> str:
        index = int(np.searchsorted(firsts, row, side="right")) - 1
        return f"/series/{index}/" + ("start" if series[index].start else f"times/{row - firsts[index]}")

    texts = list(chain.from_iterable(written))
    plain = read_iso(pl.Series(texts, dtype=pl.String))
    stamps = plain.stamps if plain else _parse_each(texts, pointer)
    wall, offsets = stamps.wall, stamps.offsets
    started = np.array([one.start is not None for one in series])
    if not started.any():
        return Stamps(wall, offsets)
    if step is None:
        raise ProblemError(
            "frequency_required",
            f"Series {series[int(started.argmax())].id!r} has a `start`, so give the `frequency` of its "
            "values, such as P1M or PT1H.",
            pointer="/frequency",
        )
    repeats = np.ones(len(wall), np.int64)
    repeats[firsts[started]] = [len(one.values) for one in series if one.start is not None]
    # A start on the last day of a month keeps to the month's end.
    days = np.where(Frequency("month").advance(wall, 0, 31) // DAY == wall // DAY, 31, 0)
    for wrong, fault in (
        (on_weekend(wall) & (step.unit == "weekday"), "falls on a weekend, but `frequency` is weekday"),
        (
            repeats - 1 > np.maximum(step.steps_to(wall, LAST_TIME, days), 0),
            "and its `frequency` pass the year 9999",
        ),
    ):
        if wrong.any():
            where = pointer(int(wrong.argmax()))
            raise ProblemError(
                "frequency_mismatch", f"The time at {where} {fault}. Change one.", pointer=where
            )
    rows = np.repeat(np.arange(len(wall)), repeats)
    steps = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
    return Stamps(step.advance(wall[rows], steps, days[rows]), None if offsets is None else offsets[rows])


def _parse_each(texts: list[str], pointer: Callable[[int], str]) -> Stamps:
    parsed: dict[str, tuple[int, int, bool]] = {}
    for text in dict.fromkeys(texts):
        try:
            moment = Moment.parse(text)
            offset = moment.zone.utcoffset(None) if moment.zone else None
            if offset is not None and not FIRST_TIME <= moment.first <= LAST_TIME:
                raise ValueError(f"{text!r} lies too near the calendar's end to have an offset. Correct it.")
        except ValueError as error:
            raise ProblemError("invalid_time", str(error), pointer=pointer(texts.index(text))) from None
        parsed[text] = moment.first, int(offset.total_seconds()) * SECOND if offset else 0, offset is not None
        if parsed[text][2] != parsed[texts[0]][2]:
            raise ProblemError(
                "mixed_offsets",
                f"Of {texts[0]!r} and {text!r}, only one has an offset from UTC. Give all times one, or "
                "none.",
                pointer=pointer(texts.index(text)),
            )
    wall, offsets, zoned = np.array([parsed[text] for text in texts], np.int64).T.copy()
    return Stamps(wall, offsets if zoned[0] else None)
