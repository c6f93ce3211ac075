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
    """Finds the segments that fit the series best, with the least possible sum of squared errors."""

    name: Literal["optimal"]
    """Selects this method."""
    fit: Literal["line", "level"] = "line"
    """Whether each segment is a sloping `line`, or a flat `level`."""
    min_size: Annotated[int, Field(ge=1, le=LONGEST_SEGMENTED)] | None = None
    """The fewest values that a segment may have. By default it is 3 for a line, and 2 for a level."""

    @model_validator(mode="after")
    def _determined(self) -> Self:
        if self.fit == "line" and self.min_size == 1:
            raise ValueError("A line needs two values. Give a min_size of 2 or more, or fit a level.")
        return self


class WardSegments(Request):
    """Merges points into segments one step at a time, by Wywiał's generalised Ward method.

    Each point is a position and a value.
    """

    name: Literal["generalized_ward"]
    """Selects this method."""
    r: Annotated[int, Field(ge=1, le=2)] = 2
    """At 2, it gathers points that lie near a line. At 1, it gathers points that lie near each other."""
    contiguous: bool = True
    """Whether each segment must be one unbroken stretch of time."""


class SegmentationSpec(JobSpec):
    """Cuts each series into straight segments, at the points where its trend or its level changes."""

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
    """How many segments to make. If left out, `optimal` weighs fit against their number (by BIC), and
    `generalized_ward` stops before its most costly merge."""
    max_k: Annotated[int, Field(ge=1, le=1000)] = 10
    """The most segments that may be chosen. The result's `stages` also go up to it."""

    @property
    def most(self) -> int:
        """Return the largest number of segments that is worked out."""
        return max(self.max_k, self.k or 1)


class Segment(Reply):
    """One segment, with the straight line that fits it best: value = intercept + slope · position."""

    first: int
    """The position of the segment's first value, counted from 0."""
    last: int
    """The position of the segment's last value."""
    start: str | None
    """The time of the segment's first value. It is null if the series has no times."""
    end: str | None
    """The time of the segment's last value. It is null if the series has no times."""
    size: int
    """How many values the segment has."""
    slope: float
    """How much the line rises in one step. It is 0 for a flat level, and for a single point."""
    intercept: float
    """The value that the line would have at position 0 of the series."""
    generalized_variance: float | None = None
    """How far the segment's points are from the shape that was sought. Lower is closer. It is given only by
    the method `generalized_ward`."""


class SegmentationStage(Reply):
    """How the series is cut for one number of segments."""

    k: int
    """The number of segments, including any that are a single point."""
    cost: float
    """How badly the segments fit. It is the sum of squared errors, or for `generalized_ward` the sum of the
    groups' discriminants."""
    increase: float | None
    """How much higher the cost is than in the stage before. It is null for the first stage of `optimal`."""
    bic: float | None = None
    """The Bayesian information criterion, corrected for short series, which weighs fit against the number of
    segments. Lower is better. It is given only by the method `optimal`."""
    groups: list[list[int]]
    """The positions of the values in each segment."""


class SeriesSegmentation(SeriesResult):
    """One series' segments."""

    k: int | None = None
    """How many segments the series has."""
    segments: list[Segment] | None = None
    """The segments, in the order of their first values. The `groups` of their stage have the same order."""
    stages: list[SegmentationStage] | None = None
    """How the series is cut for each number of segments, from the most down to one. For a series of over 200
    values, those of `generalized_ward` start at `max_k` or `k`."""
    generalized_variance: float | None = None
    """How far the segments together are from the shape that was sought. It is given only by the method
    `generalized_ward`."""
    values: list[float | None] | None = None
    """The series' own values."""
    times: list[str] | None = None
    """The time of each point. It is null if the series has no times."""


class SegmentationResult(JobResult[SeriesSegmentation]):
    """The segments of each series."""

    method: Annotated[OptimalSegments | WardSegments, Field(discriminator="name")]
    """The method that was used, with its defaults filled in."""

    def columns(self) -> Columns:
        """Name the columns: a segment's number, and then its fields in their order."""
        places: Columns = {"segment": int, "first": int, "last": int, "start": datetime, "end": datetime}
        return places | {"size": int, "slope": float, "intercept": float, "generalized_variance": float}

    def rows(self, entry: SeriesSegmentation) -> Iterable[Sequence[Any]]:
        """Return a row for each segment."""
        return [
            (number, *segment.model_dump().values()) for number, segment in enumerate(entry.segments or ())
        ]
