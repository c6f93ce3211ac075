"""`representations`: a series in few numbers, and what they give back."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Reply, Request
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult

DEFAULT_ENERGY = 0.95
DEFAULT_SEGMENTS = 16


class BasisRepresentation(Request):
    """A method that writes a series as a sum of fixed shapes, and keeps the largest of them."""

    count: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How many coefficients to keep: the constant, and then those that explain the most. Give either this or
    `energy`."""
    energy: Annotated[float, Field(gt=0, le=1)] | None = None
    """Keep the fewest coefficients that explain this share of the series' variance. 1 keeps them all. It is
    0.95 unless `count` is given."""

    @model_validator(mode="before")
    @classmethod
    def _by_energy_unless_counted(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("count") is None and data.get("energy") is None:
            return data | {"energy": DEFAULT_ENERGY}
        return data

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.count is not None and self.energy is not None:
            raise ValueError("Give count or energy, not both.")
        return self


class HaarRepresentation(BasisRepresentation):
    """Writes the series as a sum of steps (Haar wavelets).

    It suits jumps and spikes, and takes any length.
    """

    name: Literal["haar"]
    """Selects this method."""


class CosineRepresentation(BasisRepresentation):
    """Writes the series as a sum of cosine waves. It packs a smooth series into the fewest coefficients."""

    name: Literal["cosine"]
    """Selects this method."""


class FourierRepresentation(BasisRepresentation):
    """Writes the series as a sum of regular waves, and lists the dominant ones.

    It suits a series that repeats.
    """

    name: Literal["fourier"]
    """Selects this method."""
    threshold: Annotated[float, Field(ge=0)] = 3.0
    """A wave is dominant if its amplitude is this many standard deviations above the average amplitude."""
    min_period: Annotated[float, Field(ge=2, le=10**9)] = 2.0
    """The shortest cycle that a dominant wave may have, in steps."""
    min_cycles: Annotated[int, Field(ge=1, le=10**9)] = 2
    """How many times a dominant wave must repeat within the series."""


class SegmentRepresentation(Request):
    """A method that cuts a series into equal stretches, and keeps one thing about each."""

    segments: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How many equal stretches to cut the series into. By default it is 16, or one for each point of a
    shorter series."""


class PaaRepresentation(SegmentRepresentation):
    """Cuts the series into equal stretches, and keeps the average of each.

    This is the piecewise aggregate approximation.
    """

    name: Literal["paa"]
    """Selects this method."""


class SaxRepresentation(SegmentRepresentation):
    """Writes the series as a word, with a letter for the level of each stretch.

    This is the symbolic aggregate approximation of the z-normalised series.
    """

    name: Literal["sax"]
    """Selects this method."""
    alphabet: Annotated[int, Field(ge=2, le=26)] = 4
    """How many different letters, and so levels, there are."""
    breakpoints: Literal["normal", "equal_depth"] = "normal"
    """Where one letter ends and the next begins. `normal` makes the letters equally likely under a normal
    bell curve. `equal_depth` makes them equally frequent in each series."""


RepresentationMethod = Annotated[
    HaarRepresentation | FourierRepresentation | CosineRepresentation | PaaRepresentation | SaxRepresentation,
    Field(discriminator="name"),
]


class RepresentationSpec(JobSpec):
    """Reduces each series to a few numbers, and shows how well it can be rebuilt from them."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [{"id": "a", "values": [8, 6, 2, 3, 4, 6, 6, 5]}],
                    "method": {"name": "haar", "count": 3},
                }
            ]
        }
    )

    method: RepresentationMethod = CosineRepresentation(name="cosine")
    """The form to reduce each series to."""


class BasisCoefficient(Reply):
    """One of the numbers that were kept: the weight of one shape."""

    index: int
    """The coefficient's place among all those of the transform. 0 is the constant."""
    value: float
    """The coefficient's value. For `fourier`, this is its real part."""
    imaginary: float | None = None
    """The coefficient's imaginary part. It is given only by `fourier`."""
    energy: float
    """The share of the series' variance that the coefficient explains. The constant explains none."""
    period: float | None = None
    """The length of the coefficient's wave, in steps. It is given only by `fourier` and `cosine`."""
    first: int | None = None
    """The first position that the coefficient covers. It is given only by `haar`."""
    middle: int | None = None
    """The position at which the coefficient's second part starts. The coefficient is positive if the first
    part is the higher. It is given only by `haar`."""
    last: int | None = None
    """The last position that the coefficient covers. It is given only by `haar`."""


class Sinusoid(Reply):
    """A regular wave in the series, whose value is amplitude · cos(2π position / period + phase)."""

    index: int
    """The index of the wave's coefficient, which is also how many times it repeats within the series."""
    period: float
    """The length of one cycle, in steps."""
    amplitude: float
    """How far the wave rises above its middle, in the series' unit."""
    phase: float
    """Where in its cycle the wave is at position 0, in radians."""
    score: float
    """How many standard deviations the wave's amplitude is above the average amplitude."""


class SeriesRepresentation(SeriesResult):
    """The reduced form of one series. A field that belongs to another method is null."""

    coefficients: list[BasisCoefficient] | None = None
    """The coefficients that were kept: first the constant, then the others, with those that explain most
    first."""
    sinusoids: list[Sinusoid] | None = None
    """The dominant waves, largest first. They are given only by `fourier`."""
    means: list[float] | None = None
    """The average of each stretch. They are given only by `paa`."""
    word: str | None = None
    """A letter for each stretch, where `a` is the lowest level. It is given only by `sax`."""
    breakpoints: list[float] | None = None
    """The levels at which one letter gives way to the next, in standard deviations from the series' mean.
    They are given only by `sax`."""
    energy_kept: float | None = None
    """The share of the series' variance that the rebuilt series explains. 1 means that nothing was lost."""
    rmse: float | None = None
    """How far the rebuilt series typically is from the real one, in the data's unit: the root mean squared
    error."""
    times: list[str] | None = None
    """The time of each point. It is null if the series has no times."""
    reconstruction: list[float] | None = None
    """The series as rebuilt from what was kept."""


class RepresentationResult(JobResult[SeriesRepresentation]):
    """The reduced form of each series."""

    def columns(self) -> Columns:
        """Name the columns. `part` is `coefficient`, `mean`, `symbol` or `reconstruction`.

        `index` counts within each part.
        """
        return {
            "part": str,
            "index": int,
            "time": datetime,
            "value": float,
            "imaginary": float,
            "symbol": str,
        }

    def rows(self, entry: SeriesRepresentation) -> Iterable[Sequence[Any]]:
        """Yield what was kept, and then each point of the reconstruction."""
        for kept in entry.coefficients or ():
            yield "coefficient", kept.index, None, kept.value, kept.imaginary, None
        for index, mean in enumerate(entry.means or ()):
            yield "mean", index, None, mean, None, None
        for index, letter in enumerate(entry.word or ""):
            yield "symbol", index, None, None, None, letter
        for index, value in enumerate(entry.reconstruction or ()):
            yield "reconstruction", index, entry.times and entry.times[index], value, None, None
