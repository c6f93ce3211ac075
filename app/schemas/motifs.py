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
"""The most places that are listed for one motif or pattern."""

_VALUES = [1, 0, 4, 9, 4, 0, 2, 1, 3, 1, 2, 0, 5, 9, 4, 1, 1, 2]


class ClosestPairs(Request):
    """Finds the two stretches that are most alike, then the next two among those left, and so on."""

    name: Literal["closest_pairs"]
    """Selects this method."""


class EuclideanMatch(Request):
    """Compares two stretches point by point."""

    name: Literal["euclidean"]
    """Selects this distance."""


class DtwMatch(Request):
    """Compares stretches by dynamic time warping, which also matches a shape that runs faster or slower."""

    name: Literal["dtw"]
    """Selects this distance."""
    radius: Annotated[int, Field(ge=1, le=10**6)] | None = None
    """How many points one stretch may run ahead of the other. By default it is a tenth of the window."""


class MostFrequent(Request):
    """Finds the stretches that have the most close matches.

    Any two motifs differ by at least twice `max_distance`.
    """

    name: Literal["most_frequent"]
    """Selects this method."""
    max_distance: Annotated[float, Field(gt=0, le=1e150)] | None = None
    """Two stretches match if they are no further apart than this. If left out, it is the distance between two
    typical stretches whose correlation is 0.9."""
    distance: Annotated[EuclideanMatch | DtwMatch, Field(discriminator="name")] = EuclideanMatch(
        name="euclidean"
    )
    """How two stretches are compared."""

    def shift(self, window: int) -> int:
        """Return how many points a match of this length may be warped by. It is 0 if there is no warping."""
        if isinstance(self.distance, EuclideanMatch):
            return 0
        return min(self.distance.radius or max(window // 10, 1), window)


class FrequentPatterns(Request):
    """Turns each series into letters, and finds the sequences of letters that come often, even with gaps."""

    name: Literal["patterns"]
    """Selects this method."""
    symbols: Literal["sax", "haar"] = "sax"
    """What a letter stands for. With `sax` it is a stretch's level, and with `haar` how much the stretch
    rises. `a` is the lowest."""
    resolutions: (
        Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], Field(min_length=1, max_length=20)] | None
    ) = None
    """How many points one letter stands for. Each number is searched separately. If left out, they are a
    quarter, a half and the whole of the default window."""
    alphabet: Annotated[int, Field(ge=2, le=26)] = 4
    """How many different letters there are."""
    min_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """How common a pattern must be, from 0 to 1. Within a series, it is the share of the places at which the
    pattern starts, 0.05 by default. Across series, it is the share of the series that have it, 0.5 by
    default."""
    max_gap: Annotated[int, Field(ge=0, le=100)] = 1
    """How many other letters may come between two consecutive letters of a pattern."""
    min_length: Annotated[int, Field(ge=1, le=100)] = 2
    """The fewest letters that a pattern may have."""
    max_length: Annotated[int, Field(ge=1, le=100)] = 6
    """The most letters that a pattern may have."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_length > self.max_length:
            raise ValueError(
                f"min_length ({self.min_length}) is above max_length ({self.max_length}). Change one."
            )
        if self.symbols == "haar" and 1 in (self.resolutions or ()):
            raise ValueError("A Haar coefficient needs two points, so resolutions start at 2.")
        return self


class MotifSpec(JobSpec):
    """Finds the shapes that repeat, which are called motifs. The search is exact."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"series": [{"id": "a", "values": [*_VALUES]}], "window": 5}]}
    )

    method: Annotated[ClosestPairs | MostFrequent | FrequentPatterns, Field(discriminator="name")] = (
        ClosestPairs(name="closest_pairs")
    )
    """What counts as a motif."""
    scope: Literal["within", "across"] = "within"
    """Whether to look for shapes that repeat `within` each series, or for those that recur `across` different
    series."""
    window: Window | None = None
    """How many points a shape has. If left out, it is the calendar's seasonal cycle, or else a twentieth of
    the series' length."""
    windows: Annotated[list[Window], Field(min_length=1, max_length=50)] | None = None
    """Several lengths of shape to look for, in place of `window`. Each gives motifs of its own."""
    count: Annotated[int, Field(ge=1, le=1000)] = 3
    """The most motifs to return for each length, or the most patterns for each resolution."""
    normalize: WindowNormalize = "z"
    """`z` compares only the shapes of the stretches, whatever their height and size. `none` compares their
    values."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.window is not None and self.windows is not None:
            raise ValueError("Give window or windows, not both.")
        if isinstance(self.method, FrequentPatterns) and (
            self.window or self.windows or self.normalize != "z"
        ):
            raise ValueError(
                "The method patterns takes resolutions. Leave window, windows and normalize out."
            )
        return self

    def points_needed(self, window: int) -> int:
        """Count the points that a series needs: for a window and its match, or across series for one."""
        return 2 * window if self.scope == "within" else window


class Occurrence(Reply):
    """Where a motif or a pattern is seen."""

    series_id: str
    """The id of the series that it is seen in."""
    position: int
    """The position at which it starts, counted from 0."""
    time: str | None
    """The time at which it starts. It is null if the series has no times."""
    distance: float | None = None
    """How different this stretch is from the one that stands for the motif. It is null for a pattern of
    letters."""


class Motif(Reply):
    """A shape that repeats."""

    window: int
    """How many points the shape has."""
    distance: float
    """How different the shape is from its closest repeat. Lower is more alike. To compare motifs of different
    lengths, divide it by √window."""
    max_distance: float | None
    """How far apart two stretches could be and still match. It is given only by the method
    `most_frequent`."""
    support: int | None
    """How many stretches match the shape, counting slightly shifted ones too. Across series, it is how many
    series have it. It is given only by the method `most_frequent`."""
    values: list[float]
    """The values of the stretch that stands for the motif, in the series' unit."""
    occurrences: list[Occurrence]
    """Where the shape is seen: first the stretch that stands for it, then the others, most alike first. No
    two overlap, and up to 1,000 are listed."""


class SymbolPattern(Reply):
    """A sequence of letters that comes often."""

    resolution: int
    """How many points one letter stands for."""
    word: str
    """The pattern's letters."""
    support: int
    """The number of places at which the pattern starts. Across series, it is how many series have it."""
    share: float
    """`support` as a share of all the places, or of all the series, as `min_share` measures it."""
    occurrences: list[Occurrence]
    """Where the pattern starts. Across series, only its first place in each is given. Up to 1,000 are
    listed."""


class Repeats(Reply):
    """What repeats, within one series or across them."""

    motifs: list[Motif] | None = None
    """The shapes that repeat, by length and then with the best first. It is null for the method `patterns`.
    Depending on `scope`, they are in each series' entry or in the result itself."""
    patterns: list[SymbolPattern] | None = None
    """The frequent sequences of letters, by resolution, then longest first, then most frequent first. They
    are given only by the method `patterns`. Depending on `scope`, they are in each series' entry or in the
    result itself."""
    pattern_count: int | None = None
    """How many patterns are frequent enough, including those that are not listed."""

    def occurrence_rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield a row of the export for each occurrence, starting with the id of its series."""
        for number, motif in enumerate(self.motifs or ()):
            shared = (number, motif.window, None, None, motif.support)
            for at in motif.occurrences:
                yield at.series_id, *shared, at.position, at.time, at.distance
        for number, pattern in enumerate(self.patterns or ()):
            of_pattern = (number, None, pattern.resolution, pattern.word, pattern.support)
            for at in pattern.occurrences:
                yield at.series_id, *of_pattern, at.position, at.time, None


class SeriesMotifs(Repeats, SeriesResult):
    """What repeats within one series."""


class MotifResult(Repeats, JobResult[SeriesMotifs]):
    """What repeats across the series, or within each of them."""

    windows: list[int] | None = None
    """The lengths of shape that were looked for, in points."""
    resolutions: list[int] | None = None
    """The numbers of points to a letter that were searched. They are given only by the method `patterns`."""
    min_share: float | None = None
    """How common a pattern had to be, from 0 to 1. It is given only by the method `patterns`."""

    def columns(self) -> Columns:
        """Name the columns of an occurrence. `motif` is the place of its motif or pattern in the list."""
        whole = {"motif": int, "window": int, "resolution": int, "word": str, "support": int}
        return whole | {"position": int, "time": datetime, "distance": float}

    def rows(self, entry: SeriesMotifs) -> Iterable[Sequence[Any]]:
        """Yield the occurrences within one series."""
        return (row[1:] for row in entry.occurrence_rows())

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        """Yield the occurrences of what the series share."""
        return self.occurrence_rows()
