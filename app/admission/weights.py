"""Taking over the weights that an `events` job learnt, for another job or for a stream."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from app.admission.rules import EarlierJob
from app.calendar.panel import Panel
from app.calendar.timeline import Moment, Timeline
from app.schemas.problems import ProblemError


class WeightedSeries(TypedDict):
    """What a stream takes over from an `events` job about one series."""

    row: int
    """Its place among the stream's `series_ids`."""
    weight: float
    periods: list[int]
    filters: NDArray[np.float64]
    """The state of its forecasts."""
    continues: bool
    """Whether the stream starts where the job's series ended. If not, `filters` must start afresh."""


class Weighting(TypedDict):
    """What a stream takes over from an `events` job. It is part of the stream's stored state."""

    threshold: float
    cap: float
    tolerance: int
    series: list[WeightedSeries]
    """Those whose weight is not 0."""


def check_weights(source: EarlierJob, panel: Panel) -> None:
    """Refuse series that the weights of an earlier `events` job cannot score."""
    source.check_frequency(panel, "/weights_from")
    ids = set(panel.ids)
    for id, weight in source.read("weights"):
        if weight and id not in ids:
            detail = f"The earlier job weighs series {id!r}, which is not in this input. Add it."
            raise ProblemError("series_not_found", detail, pointer="/weights_from")


def copy_weighting(source: EarlierJob, ids: Sequence[str], timeline: Timeline | None) -> Weighting:
    """Copy what an `events` job learnt, for a stream of these series. Refuse a job that does not suit it."""
    calendar = timeline.calendar if timeline else None
    check_weights(source, Panel.packed(ids, [0] * len(ids), [], calendar=calendar))
    rows = {id: row for row, id in enumerate(ids)}
    learnt = zip(source.read("weights"), source.read("memories"), strict=True)
    series = [
        WeightedSeries(
            row=rows[id],
            weight=weight,
            periods=memory["periods"],
            filters=memory["state"],
            continues=_starts_at(timeline, memory["next_times"]),
        )
        for (id, weight), memory in learnt
        if weight
    ]
    return Weighting(
        threshold=source.result["alarm"]["threshold"],
        cap=source.result["cap"],
        tolerance=source.result["tolerance"],
        series=series,
    )


def weighting_bytes(weighting: Weighting) -> int:
    """Estimate what the weighting adds to a stream's state, with the scores that are held for `tolerance`."""
    return sum(series["filters"].nbytes + 8 * weighting["tolerance"] for series in weighting["series"])


def _starts_at(timeline: Timeline | None, times: Any) -> bool:
    """Tell whether the timeline's first positions have these times, however they are written."""
    if timeline is None or not times:
        return False
    try:
        instants = [timeline.calendar.span(Moment.parse(time))[0] for time in times]
    except ValueError:  # One side has a time zone, and the other has none.
        return False
    return bool(np.array_equal(instants, timeline.at(np.arange(len(instants)))))
