"""Series sent as JSON."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.calendar.frequency import DAY, SECOND, Frequency, Integers
from app.calendar.grid import on_weekend
from app.calendar.panel import Attributes, Panel
from app.calendar.timeline import Moment
from app.ingest.arrange import Observations, Stamps, arrange, check_size
from app.ingest.notation.times import FIRST_TIME, LAST_TIME, read_iso
from app.schemas.base import Notice
from app.schemas.datasets import NewSeries
from app.schemas.problems import ProblemError, check_limit

_TEXTS_AT_ONCE = 50_000
_STEPS_TO_SETTLE_MONTHS = 60
"""So many steps show which day of the month a series keeps to. Other units need two."""


@dataclass(frozen=True, eq=False)
class _Columns:
    """The series' fields, each in one compact column."""

    ids: list[str]
    attributes: list[Attributes]
    lengths: Integers
    values: NDArray[np.float64]
    texts: pl.Series
    """Each series' `times` or its `start`, end to end."""
    text_counts: Integers
    started: NDArray[np.bool_]
    """Whether a series has a `start`."""


def panel_from_series(series: Sequence[NewSeries], frequency: str | None) -> tuple[Panel, list[Notice]]:
    """Make a panel of series sent as JSON, and list what had to be repaired to make it.

    Pointers in a refusal start at `/series`.
    """
    check_limit("max_series", len(series), "series")
    columns = _columns(series)
    ids = columns.ids
    check_size(columns.lengths)
    _check_distinct(ids)
    notices: list[Notice] = []
    timed = columns.text_counts > 0
    if not timed.any():
        if frequency:
            message = (
                "No series has `start` or `times`, so `frequency` was not used. Give each a `start`, or pass "
                "`periods` to a job."
            )
            notices.append(Notice(code="option_ignored", message=message))
        return Panel.packed(ids, columns.lengths, columns.values, attributes=columns.attributes), notices
    if not timed.all():
        index = int(timed.argmin())
        raise ProblemError(
            "mixed_times",
            f"Series {ids[index]!r} has no times, but {ids[int(timed.argmax())]!r} has. Give every series "
            "`times` or `start`, or none of them.",
            pointer=f"/series/{index}",
        )
    step = Frequency.parse(frequency) if frequency else None
    written = _written_stamps(columns, step)
    if step and columns.started.all():
        return _from_starts(columns, written, step, notices), notices
    if step and columns.started.any():
        written = _continued(written, _repeats(columns), step)
    return _arranged(columns, written, step, notices), notices


def _columns(series: Sequence[NewSeries]) -> _Columns:
    """Go through the series once, since those of a large body are parsed anew each time."""
    ids: list[str] = []
    attributes: list[Attributes] = []
    no_attributes: Attributes = {}
    lengths = array("q")
    text_counts = array("q")
    started = bytearray()
    values = bytearray()
    pieces: list[pl.Series] = []
    texts: list[str] = []
    for one in series:
        ids.append(one.id)
        attributes.append(one.attributes or no_attributes)
        lengths.append(len(one.values))
        values += np.array(one.values, np.float64).data
        written = [one.start] if one.start is not None else one.times or []
        texts += written
        text_counts.append(len(written))
        started.append(one.start is not None)
        if len(texts) >= _TEXTS_AT_ONCE:
            pieces.append(pl.Series(texts, dtype=pl.String))
            texts = []
    return _Columns(
        ids=ids,
        attributes=attributes,
        lengths=np.asarray(lengths, np.int64),
        values=np.frombuffer(values, np.float64),
        texts=pl.concat([*pieces, pl.Series(texts, dtype=pl.String)]),
        text_counts=np.asarray(text_counts, np.int64),
        started=np.frombuffer(started, np.bool_),
    )


def _check_distinct(ids: list[str]) -> None:
    seen: set[str] = set()
    for index, id in enumerate(ids):
        if id in seen:
            raise ProblemError(
                "duplicate_id",
                f"Series {ids.index(id)} and {index} both have the id {id!r}. Give each its own.",
                pointer=f"/series/{index}/id",
            )
        seen.add(id)


def _arranged(columns: _Columns, stamps: Stamps, step: Frequency | None, notices: list[Notice]) -> Panel:
    """Put the series on a calendar, given the time of each value."""
    groups = np.repeat(np.arange(len(columns.ids)), columns.lengths)
    firsts = np.cumsum(columns.lengths) - columns.lengths

    def place(row: int) -> str:
        return f"position {row - firsts[groups[row]]} of series {columns.ids[groups[row]]!r}"

    observations = Observations(columns.ids, stamps, columns.values[None], place, groups, columns.attributes)
    return arrange(observations, notices, frequency=step)


def _from_starts(columns: _Columns, starts: Stamps, step: Frequency, notices: list[Notice]) -> Panel:
    """Put series that each have a `start` on a calendar, without making a time for each value.

    Such series have no gap and no disorder. So only the first steps from each distinct start are arranged.
    """
    heads = np.minimum(columns.lengths, _STEPS_TO_SETTLE_MONTHS if step.unit == "month" else 2)
    _, distinct_start = _distinct(columns.texts)
    keys = distinct_start * (_STEPS_TO_SETTLE_MONTHS + 1) + heads
    _, chosen, like = np.unique(keys, return_index=True, return_inverse=True)
    sample = replace(
        columns,
        ids=[columns.ids[index] for index in chosen],
        attributes=[{}] * len(chosen),
        lengths=heads[chosen],
        values=np.zeros(heads[chosen].sum()),
    )
    arranged = _arranged(sample, _continued(starts.take(chosen), heads[chosen], step), step, notices)
    return Panel.packed(
        columns.ids,
        columns.lengths,
        columns.values,
        calendar=arranged.calendar,
        starts=arranged.starts[like],
        days=arranged.days[like],
        attributes=columns.attributes,
    )


def _repeats(columns: _Columns) -> Integers:
    """Count the values that each written time stands for: all of its series for a `start`, and else one."""
    return np.repeat(np.where(columns.started, columns.lengths, 1), columns.text_counts)


def _days_kept(wall: Integers) -> Integers:
    """Return 31 for a start on the last day of a month, which keeps to the month's end, and else 0."""
    return np.where(Frequency("month").advance(wall, 0, 31) // DAY == wall // DAY, 31, 0)


def _continued(stamps: Stamps, repeats: Integers, step: Frequency) -> Stamps:
    """Follow each time with further steps, until there are as many as its `repeats`."""
    rows = np.repeat(np.arange(len(repeats)), repeats)
    steps = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
    wall = step.advance(stamps.wall[rows], steps, _days_kept(stamps.wall)[rows])
    return Stamps(wall, None if stamps.offsets is None else stamps.offsets[rows])


def _written_stamps(columns: _Columns, step: Frequency | None) -> Stamps:
    """Read every `start` and all `times`, and refuse a start that does not suit the step."""
    started = columns.started
    firsts = np.cumsum(columns.text_counts) - columns.text_counts

    def pointer(row: int) -> str:
        index = int(np.searchsorted(firsts, row, side="right")) - 1
        return f"/series/{index}/" + ("start" if started[index] else f"times/{row - firsts[index]}")

    plain = read_iso(columns.texts)
    stamps = plain.stamps if plain else _parse_each(columns.texts, pointer)
    if not started.any():
        return stamps
    if step is None:
        raise ProblemError(
            "frequency_required",
            f"Series {columns.ids[int(started.argmax())]!r} has a `start`, so give the `frequency` of its "
            "values, such as P1M or PT1H.",
            pointer="/frequency",
        )
    wall = stamps.wall
    off_weekdays = on_weekend(wall) & (step.unit == "weekday")
    too_late = _repeats(columns) - 1 > np.maximum(step.steps_to(wall, LAST_TIME, _days_kept(wall)), 0)
    for wrong, fault in (
        (off_weekdays, "falls on a weekend, but `frequency` is weekday"),
        (too_late, "and its `frequency` pass the year 9999"),
    ):
        if wrong.any():
            where = pointer(int(wrong.argmax()))
            raise ProblemError(
                "frequency_mismatch", f"The time at {where} {fault}. Change one.", pointer=where
            )
    return stamps


def _distinct(texts: pl.Series) -> tuple[pl.Series, Integers]:
    """Give the distinct texts in the order of their first use, and for each text its position among them."""
    distinct = texts.unique(maintain_order=True)
    positions = texts.replace_strict(distinct, pl.int_range(len(distinct), eager=True))
    return distinct, positions.to_numpy()


def _parse_each(texts: pl.Series, pointer: Callable[[int], str]) -> Stamps:
    """Parse the distinct texts one by one, for times that `read_iso` does not take."""
    distinct, positions = _distinct(texts)
    wall = np.empty(len(distinct), np.int64)
    offsets = np.empty(len(distinct), np.int64)
    zoned = False
    for index, text in enumerate(distinct):
        try:
            moment = Moment.parse(text)
            offset = moment.zone.utcoffset(None) if moment.zone else None
            if offset is not None and not FIRST_TIME <= moment.first <= LAST_TIME:
                raise ValueError(f"{text!r} lies too near the calendar's end to have an offset. Correct it.")
        except ValueError as error:
            where = pointer(int(np.argmax(positions == index)))
            raise ProblemError("invalid_time", str(error), pointer=where) from None
        if index == 0:
            zoned = offset is not None
        if zoned != (offset is not None):
            raise ProblemError(
                "mixed_offsets",
                f"Of {texts[0]!r} and {text!r}, only one has an offset from UTC. Give all times one, or "
                "none.",
                pointer=pointer(int(np.argmax(positions == index))),
            )
        wall[index] = moment.first
        offsets[index] = int(offset.total_seconds()) * SECOND if offset else 0
    return Stamps(wall[positions], offsets[positions] if zoned else None)
