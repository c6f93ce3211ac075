"""`anomalies`: the points that are odd, and one alarm across the series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.calendar.panel import Panel
from app.schemas.base import Reply
from app.schemas.jobs import Columns, Cost, EarlierJob, JobResult, JobSpec, Periods, SeriesResult

ROBUST_THRESHOLD = 6.0
STANDARD_THRESHOLD = 3.0

_VALUES = [10, 11, 9, 10, 12, 10, 9, 11, 10, 31, 11, 10, 9, 12, 10, 11]


def scoring_cost(panel: Panel, periods: Sequence[int] | None, per_point: float) -> Cost:
    """Of scoring every point, at so many seconds for the series and for each season, and of the alarm."""
    seasons = len(panel.suggested_periods if periods is None else periods)
    points, times = float(panel.lengths.sum()), float(panel.lengths.max())
    if panel.calendar is not None and panel.calendar.frequency is not None and points:
        times = min(points, float(panel.calendar.frequency.steps_to(*panel.span)) + 1)
    return Cost(
        1500 * per_point * len(panel) + per_point * (1 + seasons) * points + 1e-6 * times, 400 * times
    )


class AnomalySpec(JobSpec):
    """Finds the points that lie far from what was expected, once seasons are removed."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"series": [{"id": "a", "values": [*_VALUES]}]}]}
    )

    mode: Literal["retrospective", "real_time"] = "retrospective"
    """Judge a point by the whole series, or by its past alone, as a live alarm would have."""
    scale: Literal["robust", "standard"] = "robust"
    """Measure errors by a deviation that outliers cannot inflate, or by their mean and standard deviation."""
    threshold: Annotated[float, Field(gt=0, le=1e100)] | None = None
    """A point is an anomaly if its score is above this: 6 on the `robust` scale, and 3 on the `standard`."""
    periods: Periods | None = None
    """The seasonal periods. Left out, they are detected; `[]` means none."""
    combine: Literal["max", "mean", "sum_of_squares"] = "max"
    """How the series' scores at one time make the alarm."""
    include_scores: bool = False
    """Also give every point's expected value and score, and the alarm's score at every time."""

    @property
    def cutoff(self) -> float:
        return self.threshold or (ROBUST_THRESHOLD if self.scale == "robust" else STANDARD_THRESHOLD)

    def cost(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> Cost:
        return scoring_cost(panel, self.periods, 5e-7 if self.mode == "real_time" else 1.5e-6)


class Anomaly(Reply):
    """An odd point."""

    position: int
    """Its place in the series, counted from `start` where that is given."""
    time: str | None
    """Its time; null without times."""
    value: float
    """What was observed."""
    expected: float
    """What was expected."""
    score: float
    """How many deviations apart the two are."""


class SeriesAnomalies(SeriesResult):
    """One series' anomalies."""

    anomalies: list[Anomaly] | None = None
    """In order of time."""
    periods: list[int] | None = None
    """The seasons that were removed."""
    times: list[str] | None = None
    """With `include_scores`, the time of each point."""
    values: list[float | None] | None = None
    """With `include_scores`, the series itself."""
    expected: list[float | None] | None = None
    """With `include_scores`, what was expected of each point."""
    scores: list[float | None] | None = None
    """With `include_scores`, each point's score; null where it is missing or has too little past."""


class AlarmCurve(Reply):
    """An alarm's score at every time that any of the series has. Its positions count those times."""

    threshold: float
    """The score above which it is raised."""
    times: list[str] | None = None
    """With `include_scores`, those times; null without times, where series are lined up by position."""
    scores: list[float | None] | None = None
    """With `include_scores`, its score at each; null where no series has one."""

    def points(self) -> Iterator[tuple[int, str | None, float | None]]:
        for position, score in enumerate(self.scores or ()):
            yield position, self.times[position] if self.times else None, score


class RaisedAlarm(Reply):
    """A time at which the alarm is above its threshold."""

    position: int
    """Its place among the alarm's times."""
    time: str | None
    """The time; null without times."""
    score: float
    """The alarm's score."""
    series_id: str
    """The series with the highest score then."""


class AnomalyAlarm(AlarmCurve):
    """The series' scores, combined. Under `max` it is raised whenever any series has an anomaly. Otherwise
    noise passes its threshold about as rarely as one series passes its own."""

    raised: list[RaisedAlarm]
    """The times above the threshold."""


class AnomalyResult(JobResult[SeriesAnomalies]):
    """The anomalies of each series, and the alarm across them."""

    threshold: float
    """The score above which a point is an anomaly."""
    alarm: AnomalyAlarm
    """One alarm across the series."""

    def columns(self) -> Columns:
        """`part` is `anomaly`, `point` (with `include_scores`) or `alarm`."""
        return {
            "part": str,
            "position": int,
            "time": datetime,
            "value": float,
            "expected": float,
            "score": float,
        }

    def rows(self, entry: SeriesAnomalies) -> Iterable[Sequence[Any]]:
        for odd in entry.anomalies or ():
            yield "anomaly", odd.position, odd.time, odd.value, odd.expected, odd.score
        points = zip(entry.values or (), entry.expected or (), entry.scores or (), strict=True)
        for position, point in enumerate(points):
            yield "point", position, entry.times and entry.times[position], *point

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        return ((None, "alarm", at.position, at.time, None, None, at.score) for at in self.alarm.raised)
