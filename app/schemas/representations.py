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
    count: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Keep this many coefficients: the constant, and the others with most energy."""
    energy: Annotated[float, Field(gt=0, le=1)] | None = None
    """Keep the fewest that hold this share of the variance; 1 keeps all. 0.95 unless `count` is given."""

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
    """Haar wavelets, for any length. They suit steps, spikes and other local features."""

    name: Literal["haar"]
    """Selects this method."""


class CosineRepresentation(BasisRepresentation):
    """The discrete cosine transform, which packs a smooth series into the fewest coefficients."""

    name: Literal["cosine"]
    """Selects this method."""


class FourierRepresentation(BasisRepresentation):
    """The discrete Fourier transform, which suits a periodic series. It also lists the dominant sinusoids."""

    name: Literal["fourier"]
    """Selects this method."""
    threshold: Annotated[float, Field(ge=0)] = 3.0
    """A sinusoid is dominant if its amplitude is this many standard deviations above the mean amplitude."""
    min_period: Annotated[float, Field(ge=2, le=10**9)] = 2.0
    """The shortest period, in steps, of a dominant sinusoid."""
    min_cycles: Annotated[int, Field(ge=1, le=10**9)] = 2
    """How often a dominant sinusoid must repeat in the series."""


class SegmentRepresentation(Request):
    segments: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How many equal stretches to average over. By default 16, or one a point in a shorter series."""


class PaaRepresentation(SegmentRepresentation):
    """Piecewise aggregate approximation: the means of equal stretches."""

    name: Literal["paa"]
    """Selects this method."""


class SaxRepresentation(SegmentRepresentation):
    """Symbolic aggregate approximation: a letter for each stretch of the z-normalised series."""

    name: Literal["sax"]
    """Selects this method."""
    alphabet: Annotated[int, Field(ge=2, le=26)] = 4
    """How many letters there are."""
    breakpoints: Literal["normal", "equal_depth"] = "normal"
    """Make the letters equally likely under a normal law, or equally frequent in each series."""


RepresentationMethod = Annotated[
    HaarRepresentation | FourierRepresentation | CosineRepresentation | PaaRepresentation | SaxRepresentation,
    Field(discriminator="name"),
]


class RepresentationSpec(JobSpec):
    """Reduces each series to a few numbers, and rebuilds it from them."""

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
    """The form to reduce it to."""


class BasisCoefficient(Reply):
    """A coefficient that was kept."""

    index: int
    """Its place in the whole transform. 0 is the constant."""
    value: float
    """The coefficient; for `fourier`, its real part."""
    imaginary: float | None = None
    """For `fourier`, its imaginary part."""
    energy: float
    """Its share of the series' variance. The constant has none."""
    period: float | None = None
    """For `fourier` and `cosine`, the length of its wave in steps."""
    first: int | None = None
    """For `haar`, the first position that it covers."""
    middle: int | None = None
    """For `haar`, where its second part starts. It is positive if the first part is the higher."""
    last: int | None = None
    """For `haar`, the last position that it covers."""


class Sinusoid(Reply):
    """amplitude · cos(2π position / period + phase)."""

    index: int
    """Its coefficient's index, which is also how many cycles the series holds."""
    period: float
    """In steps."""
    amplitude: float
    """In the series' unit."""
    phase: float
    """In radians, at position 0."""
    score: float
    """How many standard deviations its amplitude is above the mean amplitude."""


class SeriesRepresentation(SeriesResult):
    """One series reduced. What belongs to another method is null."""

    coefficients: list[BasisCoefficient] | None = None
    """The constant, then the others that were kept, by falling energy."""
    sinusoids: list[Sinusoid] | None = None
    """For `fourier`, the dominant sinusoids, largest first."""
    means: list[float] | None = None
    """For `paa`, the mean of each stretch."""
    word: str | None = None
    """For `sax`, a letter for each stretch, `a` the lowest."""
    breakpoints: list[float] | None = None
    """For `sax`, the cuts between letters, in standard deviations from the series' mean."""
    energy_kept: float | None = None
    """The share of the variance that the reconstruction explains."""
    rmse: float | None = None
    """The root mean squared error of the reconstruction."""
    times: list[str] | None = None
    """The time of each point; null without times."""
    reconstruction: list[float] | None = None
    """The series as rebuilt from what was kept."""


class RepresentationResult(JobResult[SeriesRepresentation]):
    """The reduced form of each series."""

    def columns(self) -> Columns:
        """`part` is `coefficient`, `mean`, `symbol` or `reconstruction`, and `index` counts within it."""
        return {
            "part": str,
            "index": int,
            "time": datetime,
            "value": float,
            "imaginary": float,
            "symbol": str,
        }

    def rows(self, entry: SeriesRepresentation) -> Iterable[Sequence[Any]]:
        for kept in entry.coefficients or ():
            yield "coefficient", kept.index, None, kept.value, kept.imaginary, None
        for index, mean in enumerate(entry.means or ()):
            yield "mean", index, None, mean, None, None
        for index, letter in enumerate(entry.word or ""):
            yield "symbol", index, None, None, None, letter
        for index, value in enumerate(entry.reconstruction or ()):
            yield "reconstruction", index, entry.times and entry.times[index], value, None, None
