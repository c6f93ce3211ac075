"""`motifs`: the shapes that repeat, within each series or across them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Reply, Request
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult
from app.schemas.windows import (
    Window,
    WindowNormalize,
)

MOST_PATTERNS = 25_000
"""The frequent patterns that one search may meet before it is refused."""
MOST_OCCURRENCES = 1000

_VALUES = [1, 0, 4, 9, 4, 0, 2, 1, 3, 1, 2, 0, 5, 9, 4, 1, 1, 2]


class ClosestPairs(Request):
    """The two windows that are most alike, then the two most alike of those that are left, and so on."""

    name: Literal["closest_pairs"]
    """Selects this method."""


class EuclideanMatch(Request):
    """Windows are compared point by point."""

    name: Literal["euclidean"]
    """Selects this distance."""


class DtwMatch(Request):
    """Also matches a shape that runs faster or slower."""

    name: Literal["dtw"]
    """Selects this distance."""
    radius: Annotated[int, Field(ge=1, le=10**6)] | None = None
    """The largest shift allowed, in points. A tenth of the window by default."""


class MostFrequent(Request):
    """The windows that have most matches within `max_distance`. Motifs lie at least twice that apart."""

    name: Literal["most_frequent"]
    """Selects this method."""
    max_distance: Annotated[float, Field(gt=0, le=1e150)] | None = None
    """The largest distance of a match. Left out, that of two usual windows whose correlation is 0.9."""
    distance: Annotated[EuclideanMatch | DtwMatch, Field(discriminator="name")] = EuclideanMatch(
        name="euclidean"
    )
    """How two windows are compared."""

    def shift(self, window: int) -> int:
        if isinstance(self.distance, EuclideanMatch):
            return 0
        return min(self.distance.radius or max(window // 10, 1), window)


class FrequentPatterns(Request):
    """Turns each series into letters, and finds the runs of letters that are frequent, with gaps allowed."""

    name: Literal["patterns"]
    """Selects this method."""
    symbols: Literal["sax", "haar"] = "sax"
    """A letter tells a stretch's level, or its Haar coefficient: how much it rises. `a` is the lowest."""
    resolutions: (
        Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], Field(min_length=1, max_length=20)] | None
    ) = None
    """The points to a letter; each is mined apart. Left out, ¼, ½ and all of the default window."""
    alphabet: Annotated[int, Field(ge=2, le=26)] = 4
    """How many letters there are."""
    min_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """The least share of a series' places (0.05), or across series of the series (0.5), that start it."""
    max_gap: Annotated[int, Field(ge=0, le=100)] = 1
    """The most letters that may lie between two neighbours of a pattern."""
    min_length: Annotated[int, Field(ge=1, le=100)] = 2
    """The fewest letters of a pattern."""
    max_length: Annotated[int, Field(ge=1, le=100)] = 6
    """The most letters of a pattern."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_length > self.max_length:
            raise ValueError(f"min_length ({self.min_length}) is above max_length ({self.max_length}).")
        if self.symbols == "haar" and 1 in (self.resolutions or ()):
            raise ValueError("A Haar coefficient needs two points, so resolutions start at 2.")
        return self


class MotifSpec(JobSpec):
    """Finds the shapes that repeat. The search is exact."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"series": [{"id": "a", "values": [*_VALUES]}], "window": 5}]}
    )

    method: Annotated[ClosestPairs | MostFrequent | FrequentPatterns, Field(discriminator="name")] = (
        ClosestPairs(name="closest_pairs")
    )
    """What makes a motif."""
    scope: Literal["within", "across"] = "within"
    """Look within each series, or for what different series share."""
    window: Window | None = None
    """A shape's length in points. Left out, it is the calendar's period or a twentieth of the length."""
    windows: Annotated[list[Window], Field(min_length=1, max_length=50)] | None = None
    """Several lengths in place of `window`. Each gives motifs of its own."""
    count: Annotated[int, Field(ge=1, le=1000)] = 3
    """The most motifs to give for each window length, or patterns for each resolution."""
    normalize: WindowNormalize = "z"
    """`z` compares shapes alone, and `none` the values."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.window is not None and self.windows is not None:
            raise ValueError("Give window or windows, not both.")
        if isinstance(self.method, FrequentPatterns) and (
            self.window or self.windows or self.normalize != "z"
        ):
            raise ValueError("patterns take resolutions, and neither a window nor normalize.")
        return self

    def points_needed(self, window: int) -> int:
        return 2 * window if self.scope == "within" else window


class Occurrence(Reply):
    """Where a motif or a pattern is seen."""

    series_id: str
    """The series."""
    position: int
    """Where it starts."""
    time: str | None
    """When it starts; null without times."""
    distance: float | None = None
    """From the motif's own window; null for a pattern."""


class Motif(Reply):
    """A shape that repeats."""

    window: int
    """Its length."""
    distance: float
    """From its own window to the nearest other occurrence. Divide by √window to compare lengths."""
    max_distance: float | None
    """For `most_frequent`, the largest distance of a match."""
    support: int | None
    """For `most_frequent`, how many windows match it, shifted ones too; across series, how many hold it."""
    values: list[float]
    """Its own window, in the series' unit."""
    occurrences: list[Occurrence]
    """Its own window, then the others, nearest first. None overlap, and at most 1,000 are listed."""


class SymbolPattern(Reply):
    """A frequent run of letters."""

    resolution: int
    """The points to a letter."""
    word: str
    """Its letters."""
    support: int
    """At how many places it starts; across series, how many hold it."""
    share: float
    """That support over the places or the series, as `min_share` measures it."""
    occurrences: list[Occurrence]
    """Where it starts; across series, the first place in each. At most 1,000 are listed."""


class Repeats(Reply):
    motifs: list[Motif] | None = None
    """By window length, and the best first. Null for another `scope` or `method`."""
    patterns: list[SymbolPattern] | None = None
    """By resolution, the longest first and then the most frequent. Null for another `scope` or `method`."""
    pattern_count: int | None = None
    """How many patterns are frequent, listed or not."""

    def occurrence_rows(self) -> Iterator[tuple[Any, ...]]:
        for number, motif in enumerate(self.motifs or ()):
            for at in motif.occurrences:
                yield (
                    at.series_id,
                    number,
                    motif.window,
                    None,
                    None,
                    motif.support,
                    at.position,
                    at.time,
                    at.distance,
                )
        for number, own in enumerate(self.patterns or ()):
            for at in own.occurrences:
                yield (
                    at.series_id,
                    number,
                    None,
                    own.resolution,
                    own.word,
                    own.support,
                    at.position,
                    at.time,
                    None,
                )


class SeriesMotifs(Repeats, SeriesResult):
    """What repeats within one series."""


class MotifResult(Repeats, JobResult[SeriesMotifs]):
    """What repeats across the series, or in each entry what repeats within it."""

    windows: list[int] | None = None
    """The lengths that were searched."""
    resolutions: list[int] | None = None
    """For `patterns`, the resolutions that were mined."""
    min_share: float | None = None
    """For `patterns`, the least share that was asked of one."""

    def columns(self) -> Columns:
        """A row for each occurrence. `motif` is its motif's or its pattern's place in the list."""
        whole = {"motif": int, "window": int, "resolution": int, "word": str, "support": int}
        return whole | {"position": int, "time": datetime, "distance": float}

    def rows(self, entry: SeriesMotifs) -> Iterable[Sequence[Any]]:
        return (row[1:] for row in entry.occurrence_rows())

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        return self.occurrence_rows()
