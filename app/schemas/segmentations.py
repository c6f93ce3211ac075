"""`segmentations`: a series as a few straight pieces."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Reply, Request
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult

LONGEST_SEGMENTED = 1_000_000
"""The most points that a series may have."""
EVERY_STAGE_UP_TO = 200
"""The length up to which every stage lists its groups, which take the square of it."""


class OptimalSegments(Request):
    """The segments with the least sum of squared errors, found exactly."""

    name: Literal["optimal"]
    """Selects this method."""
    fit: Literal["line", "level"] = "line"
    """Whether a segment has a slope."""
    min_size: Annotated[int, Field(ge=1, le=LONGEST_SEGMENTED)] | None = None
    """The fewest values in a segment. By default 3 for a line and 2 for a level."""

    @model_validator(mode="after")
    def _determined(self) -> Self:
        if self.fit == "line" and self.min_size == 1:
            raise ValueError("A line needs two values. Give a min_size of 2 or more, or fit a level.")
        return self


class WardSegments(Request):
    """Wywiał's generalised Ward: a greedy merging of the points (position, value)."""

    name: Literal["generalized_ward"]
    """Selects this method."""
    r: Annotated[int, Field(ge=1, le=2)] = 2
    """At 2 it gathers points that lie near a line, and at 1 points that lie near each other."""
    contiguous: bool = True
    """Whether a group must be one stretch of time."""


class SegmentationSpec(JobSpec):
    """Cuts each series where its trend or its level changes."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"series": [{"id": "a", "values": [1, 2, 3, 4, 5, 6, 9, 7, 5, 3, 1, -1]}]}]
        }
    )

    method: Annotated[OptimalSegments | WardSegments, Field(discriminator="name")] = OptimalSegments(
        name="optimal"
    )
    """How to find the segments."""
    k: Annotated[int, Field(ge=1, le=1000)] | None = None
    """The number of segments. Left out, `optimal` goes by BIC, and Ward stops before its largest increase."""
    max_k: Annotated[int, Field(ge=1, le=1000)] = 10
    """The most segments that may be chosen, and that `stages` goes up to."""

    @property
    def most(self) -> int:
        """The largest k that is worked out."""
        return max(self.max_k, self.k or 1)


class Segment(Reply):
    """A group of points, and the least-squares fit to it: value = intercept + slope · position."""

    first: int
    """The position of its first value."""
    last: int
    """The position of its last value."""
    start: str | None
    """The time at `first`; null without times."""
    end: str | None
    """The time at `last`."""
    size: int
    """How many values it holds."""
    slope: float
    """The change in one step. It is 0 for a level, and for a single point."""
    intercept: float
    """The fit at position 0 of the series."""
    generalized_variance: float | None = None
    """Under `generalized_ward`: that of its points."""


class SegmentationStage(Reply):
    """The segmentation into one number of groups."""

    k: int
    """The number of groups, single points included."""
    cost: float
    """The sum of squared errors, or under `generalized_ward` the sum of the groups' discriminants."""
    increase: float | None
    """What it costs more than the stage before; null for the first stage of `optimal`."""
    bic: float | None = None
    """Under `optimal`: its BIC, corrected for small samples."""
    groups: list[list[int]]
    """Each group's positions."""


class SeriesSegmentation(SeriesResult):
    """One series' segments."""

    k: int | None = None
    """How many there are."""
    segments: list[Segment] | None = None
    """In the order of their first values, which is also that of the stage's `groups`."""
    stages: list[SegmentationStage] | None = None
    """From the most groups down to one. Over 200 values, generalised Ward's start at `max_k` or `k`."""
    generalized_variance: float | None = None
    """Under `generalized_ward`: that of the partition."""
    values: list[float | None] | None = None
    """The series itself."""
    times: list[str] | None = None
    """The time of each point; null without times."""


class SegmentationResult(JobResult[SeriesSegmentation]):
    """The segments of each series."""

    method: Annotated[OptimalSegments | WardSegments, Field(discriminator="name")]
    """The method, with its defaults filled in."""

    def columns(self) -> Columns:
        places: Columns = {"segment": int, "first": int, "last": int, "start": datetime, "end": datetime}
        return places | {"size": int, "slope": float, "intercept": float, "generalized_variance": float}

    def rows(self, entry: SeriesSegmentation) -> Iterable[Sequence[Any]]:
        return [
            (number, *segment.model_dump().values()) for number, segment in enumerate(entry.segments or ())
        ]
