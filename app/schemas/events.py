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
    """Learns from labelled times how much each series signals an event, and raises that alarm."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    event_times: Annotated[list[TimeText], Field(min_length=1, max_length=10_000)] | None = None
    """When the events began."""
    event_positions: (
        Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=10_000)] | None
    ) = None
    """The same for series without times."""
    weights_from: str | None = None
    """An earlier `events` job, whose weights and threshold score this data. Events are then only checked."""
    threshold: float | None = None
    """The score above which the alarm is raised. Left out, it is the one that best finds the events."""
    tolerance: Annotated[int, Field(ge=0, le=1000)] | None = None
    """By how many steps a label, or one series' response, may be early or late. 2 by default."""
    cap: Annotated[float, Field(gt=0, le=1e100)] | None = None
    """The most deviations that one series can add, so that a failed sensor is no event. 10 by default."""
    periods: Periods | None = None
    """The seasonal periods. Left out, they are detected; `[]` means none."""
    include_scores: bool = False
    """Also give the alarm's score at every time."""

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
        return {} if self.weights_from is None else {self.weights_from: "events"}


class SeriesDeviations(SeriesResult):
    """How far one series deviates from its forecasts, in robust deviations up to `cap`."""

    weight: float | None = None
    """Its part in the alarm. The squares of the weights add up to 1."""
    event_mean: float | None = None
    """On average at the labelled events."""
    overall_mean: float | None = None
    """On average at all times."""
    periods: list[int] | None = None
    """The seasons that were removed."""


class Detection(Reply):
    """A stretch in which the alarm is above its threshold."""

    first: int
    """Where it was first raised, as a place among the alarm's times."""
    last: int
    """The last place at which it was raised."""
    start: str | None
    """The time at `first`; null without times."""
    end: str | None
    """The time at `last`."""
    score: float
    """The highest score that it reached."""
    labeled: bool | None
    """Whether a labelled event lies within `tolerance` of it; null if none were given."""


class LabeledEvent(Reply):
    """An event that was given."""

    position: int
    """Its place among the alarm's times."""
    time: str | None
    """Its time on the data's calendar; null without times."""
    score: float | None
    """The alarm's highest score within `tolerance` of it."""
    detected: bool
    """Whether that is above the threshold."""


class EventResult(JobResult[SeriesDeviations]):
    """Each series' weight, the alarm that they make, and when it is raised."""

    frequency: str | None
    """The step of the series, which data scored with these weights must share."""
    tolerance: int
    """The tolerance that was used."""
    cap: float
    """The cap that was used."""
    alarm: AlarmCurve
    """The weighted sum of the series' deviations."""
    detections: list[Detection]
    """When the alarm is raised."""
    events: list[LabeledEvent]
    """The labelled events, and whether each is found."""

    def columns(self) -> Columns:
        """`part` is `weight`, `event`, `detection` or `alarm`. The last needs `include_scores`."""
        return {"part": str, "weight": float, "position": int, "time": datetime, "score": float}

    def rows(self, entry: SeriesDeviations) -> Iterable[Sequence[Any]]:
        return [("weight", entry.weight, None, None, None)]

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        yield from ((None, "event", None, at.position, at.time, at.score) for at in self.events)
        yield from ((None, "detection", None, at.first, at.start, at.score) for at in self.detections)
        yield from ((None, "alarm", None, *point) for point in self.alarm.points())
