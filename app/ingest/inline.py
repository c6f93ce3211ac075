"""Series sent as JSON."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from app.calendar.arrange import Observations, Stamps, arrange, check_size
from app.calendar.frequency import DAY, SECOND, Frequency
from app.calendar.grid import on_weekend
from app.calendar.panel import Panel
from app.calendar.timeline import Moment
from app.schemas.base import Notice
from app.schemas.datasets import NewSeries
from app.schemas.problems import ProblemError

_LAST_TIME = int(np.datetime64("9999-12-30", "us").astype(np.int64))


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
            notices.append(Notice(code="frequency_ignored", message=message))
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

    parse = lru_cache(maxsize=None)(Moment.parse)
    moments = []
    for row, text in enumerate(chain.from_iterable(written)):
        try:
            moments.append(parse(text))
        except ValueError as error:
            raise ProblemError("invalid_time", str(error), pointer=pointer(row)) from None
        if (moments[-1].zone is None) != (moments[0].zone is None):
            raise ProblemError(
                "mixed_offsets",
                f"Of {written[0][0]!r} and {text!r}, only one has an offset from UTC. Give all times one, or "
                "none.",
                pointer=pointer(row),
            )
    wall = np.array([moment.first for moment in moments])
    offsets = None
    if moments[0].zone is not None:
        offsets = np.array([int(m.zone.utcoffset(None).total_seconds()) * SECOND for m in moments])  # type: ignore[union-attr]
    started = np.array([one.start is not None for one in series])
    if not started.any():
        return Stamps(wall, offsets)
    if step is None:
        raise ProblemError(
            "frequency_required",
            f"Series {series[started.argmax()].id!r} has a `start`, so give the `frequency` of its values, "
            "such as P1M or PT1H.",
            pointer="/frequency",
        )
    repeats = np.ones(len(wall), np.int64)
    repeats[firsts[started]] = [len(one.values) for one in series if one.start is not None]
    # A start on the last day of a month keeps to the month's end.
    days = np.where(Frequency("month").advance(wall, 0, 31) // DAY == wall // DAY, 31, 0)
    for wrong, fault in (
        (on_weekend(wall) & (step.unit == "weekday"), "falls on a weekend, but `frequency` is weekday"),
        (repeats - 1 > step.steps_to(wall, _LAST_TIME, days), "and its `frequency` pass the year 9999"),
    ):
        if wrong.any():
            where = pointer(int(wrong.argmax()))
            raise ProblemError(
                "frequency_mismatch", f"The time at {where} {fault}. Change one.", pointer=where
            )
    rows = np.repeat(np.arange(len(wall)), repeats)
    steps = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
    return Stamps(step.advance(wall[rows], steps, days[rows]), None if offsets is None else offsets[rows])
