"""`events`: which series signal an event, learnt from labelled times, and the alarm that they make."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.anomalies import AlarmCurve
from app.schemas.base import Reply, TimeText
from app.schemas.jobs import Columns, JobResult, JobSpec, Periods, SeriesResult

DEFAULT_CAP = 10.0
DEFAULT_TOLERANCE = 2

_CALM = [5, 6, 5, 4, 5, 6, 4, 5, 5, 6, 4, 5, 6, 5, 4, 5, 6, 5, 4, 5]
_EXAMPLE: dict[str, Any] = {
    "series": [{"id": "a", "values": [*_CALM, 30, *_CALM]}, {"id": "b", "values": [*_CALM, 5, *_CALM]}],
    "event_positions": [20],
}


class EventSpec(JobSpec):
    """Learns which series signal known events, such as past failures, and builds an alarm from those."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    event_times: Annotated[list[TimeText], Field(min_length=1, max_length=10_000)] | None = None
    """The times at which the known events began."""
    event_positions: (
        Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=10_000)] | None
    ) = None
    """The positions at which the known events began, counted from 0. Use it in place of `event_times` for
    series without times."""
    weights_from: str | None = None
    """The id of an earlier `events` job, whose weights and threshold are applied to this data. Nothing new is
    learnt, and any events that you give are only checked against the alarm."""
    threshold: float | None = None
    """The alarm is raised when its score is above this. If left out, it is the threshold that best finds the
    known events."""
    tolerance: Annotated[int, Field(ge=0, le=1000)] | None = None
    """By how many steps an event's time, or a series' response to it, may be early or late. By default it is
    2."""
    cap: Annotated[float, Field(gt=0, le=1e100)] | None = None
    """The most that one series can add to the alarm, in multiples of its usual error, so that one failed
    sensor is not taken for an event. By default it is 10."""
    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly data. If
    left out, they are found from the data. `[]` says that there is no season."""
    include_scores: bool = False
    """Whether to return the alarm's score at every time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.event_times and self.event_positions:
            raise ValueError("Give event_times or event_positions, not both.")
        if self.weights_from is None and not (self.event_times or self.event_positions):
            raise ValueError("Give event_times (or event_positions) to learn from, or weights_from.")
        if self.weights_from is not None and (self.tolerance, self.cap, self.periods) != (None, None, None):
            raise ValueError(
                "With weights_from, tolerance, cap and periods are the earlier job's. Leave them out."
            )
        return self

    def earlier_jobs(self) -> Mapping[str, str]:
        """Name the job whose weights are applied."""
        return {} if self.weights_from is None else {self.weights_from: "events"}


class SeriesDeviations(SeriesResult):
    """How much one series signals the events.

    A deviation is how far the series is from its forecast, in multiples of its usual error, up to `cap`.
    """

    weight: float | None = None
    """How much the series counts in the alarm. The squares of all the weights add up to 1."""
    event_mean: float | None = None
    """The series' average deviation at the known events."""
    overall_mean: float | None = None
    """The series' average deviation at all times, to compare with `event_mean`."""
    periods: list[int] | None = None
    """The lengths of the seasonal cycles that were allowed for, in steps."""


class Detection(Reply):
    """A stretch in which the alarm is above its threshold."""

    first: int
    """The position at which the alarm was first raised, among the alarm's times."""
    last: int
    """The last position at which the alarm was raised."""
    start: str | None
    """The time at which the alarm was first raised. It is null if the series have no times."""
    end: str | None
    """The last time at which the alarm was raised. It is null if the series have no times."""
    score: float
    """The highest score that the alarm reached in the stretch."""
    labeled: bool | None
    """Whether a known event lies within `tolerance` steps of the stretch. It is null if the job gave no
    events."""


class LabeledEvent(Reply):
    """One of the known events that the job gave."""

    position: int
    """The event's position among the alarm's times."""
    time: str | None
    """The event's time on the data's calendar. It is null if the series have no times."""
    score: float | None
    """The alarm's highest score within `tolerance` steps of the event."""
    detected: bool
    """Whether the alarm was raised for the event, that is, whether `score` is above the threshold."""


class EventResult(JobResult[SeriesDeviations]):
    """Each series' weight, the alarm that they make, and when it is raised."""

    frequency: str | None
    """The step between the series' values. Any data that these weights are applied to must have the same."""
    tolerance: int
    """By how many steps an event or a response was allowed to be early or late."""
    cap: float
    """The most that one series could add to the alarm, in multiples of its usual error."""
    alarm: AlarmCurve
    """The alarm, whose score is the weighted sum of the series' deviations."""
    detections: list[Detection]
    """The stretches in which the alarm is raised."""
    events: list[LabeledEvent]
    """The known events, and whether the alarm finds each."""

    def columns(self) -> Columns:
        """Name the columns. `part` is `weight`, `event`, `detection` or, with `include_scores`, `alarm`."""
        return {"part": str, "weight": float, "position": int, "time": datetime, "score": float}

    def rows(self, entry: SeriesDeviations) -> Iterable[Sequence[Any]]:
        """Return the row of a series' weight."""
        return [("weight", entry.weight, None, None, None)]

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        """Yield the known events, the detections and the alarm's curve."""
        yield from ((None, "event", None, at.position, at.time, at.score) for at in self.events)
        yield from ((None, "detection", None, at.first, at.start, at.score) for at in self.detections)
        yield from ((None, "alarm", None, *point) for point in self.alarm.points())
