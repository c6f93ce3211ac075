"""`segmentations`: a series as a few straight pieces."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from app.calendar.panel import Panel
from app.schemas.base import Reply, Request
from app.schemas.jobs import Columns, Cost, EarlierJob, JobResult, JobSpec, SeriesResult
from app.schemas.problems import ProblemError
from app.schemas.windows import check_length

_LONGEST = 1_000_000
EVERY_STAGE_UP_TO = 200
"""The length up to which every stage lists its groups, which take the square of it."""


def generalized_ward_seconds(n: int, r: int, dimensions: int, contiguous: bool) -> float:
    """About what generalised Ward takes over n points."""
    h = min(dimensions, n)
    one_cost = 2e-8 * h * h if r <= 2 else 1e-7 * h * h + 1e-9 * h**3
    if contiguous:
        return n * (3e-4 + 3.0 ** min(r + 1, 40) * one_cost)
    sets = math.exp(min(math.log(max(math.comb(n, r + 1), 1)), 200))
    return n * 1e-3 + n * n * (1e-6 + one_cost / 6) + sets * (4e-8 + 3e-9 * h)


class OptimalSegments(Request):
    """The segments with the least sum of squared errors, found exactly."""

    name: Literal["optimal"]
    """Selects this method."""
    fit: Literal["line", "level"] = "line"
    """Whether a segment has a slope."""
    min_size: Annotated[int, Field(ge=1, le=_LONGEST)] | None = None
    """The fewest values in a segment. By default 3 for a line and 2 for a level."""

    @model_validator(mode="after")
    def _determined(self) -> Self:
        if self.fit == "line" and self.min_size == 1:
            raise ValueError("A line needs two values. Give a min_size of 2 or more, or fit a level.")
        return self

    def seconds(self, n: int, most: int) -> float:
        return min(most, n) * (1e-4 + 1e-6 * n + 8e-11 * n * n)


class WardSegments(Request):
    """Wywiał's generalised Ward: a greedy merging of the points (position, value)."""

    name: Literal["generalized_ward"]
    """Selects this method."""
    r: Annotated[int, Field(ge=1, le=2)] = 2
    """At 2 it gathers points that lie near a line, and at 1 points that lie near each other."""
    contiguous: bool = True
    """Whether a group must be one stretch of time."""

    def seconds(self, n: int, most: int) -> float:
        return generalized_ward_seconds(n, self.r, 2, self.contiguous)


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

    def check(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> None:
        if self.k and isinstance(self.method, OptimalSegments):
            size = self.method.min_size or 1
            check_length(panel, self.k * size, f"A k of {self.k}, with at least {size} in a segment,", "/k")
        longest = int(panel.lengths.argmax())
        if panel.lengths[longest] > _LONGEST:
            raise ProblemError(
                "limit_exceeded",
                f"Series {panel.ids[longest]!r} has {panel.lengths[longest]:,} points, and the most is "
                f"{_LONGEST:,}. Bin it with a transforms job, or give start and end.",
            )

    def cost(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> Cost:
        lengths, counts = np.unique(panel.lengths, return_counts=True)
        seconds = counts @ [1e-3 + self.method.seconds(n, self.most) for n in lengths.tolist()]
        longest = float(lengths[-1])
        cure = "Use fewer or shorter series, or a smaller max_k."
        memory = longest * (2000 + 100 * self.most)
        if isinstance(self.method, WardSegments) and not self.method.contiguous:
            memory += 10 * longest**2
            cure = "Use fewer or shorter series, or contiguous groups, whose work grows only as the length."
        return Cost(float(seconds), memory, cure)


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
