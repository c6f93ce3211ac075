"""The distances between series."""

from typing import ClassVar, Literal

from pydantic import Field

from app.schemas.base import Request

Normalize = Literal["none", "z", "range"]


class DistanceSpec(Request):
    has_coordinates: ClassVar[bool] = False
    """Whether it is the Euclidean distance between points, which can be averaged."""
    needs_grid: ClassVar[bool] = True
    """False where irregular times will do."""


class LastValueDistance(DistanceSpec):
    """The difference between the last values."""

    has_coordinates = True
    needs_grid = False
    name: Literal["last_value"]
    """Selects this distance."""


class _Summed(DistanceSpec):
    needs_grid = False
    average: bool = False
    """Take the mean over the times that a pair shares, not the sum, so that fewer do not look closer."""


class EuclideanDistance(_Summed):
    """The root of the summed squared differences, over the times that both series have."""

    has_coordinates = True
    name: Literal["euclidean"]
    """Selects this distance."""


class ManhattanDistance(_Summed):
    """The summed absolute differences, over the times that both series have."""

    name: Literal["manhattan"]
    """Selects this distance."""


class CorrelationDistance(DistanceSpec):
    """√(2 (1 − ρ)) for Pearson's ρ: 0 for series that move as one, and 2 for mirror images."""

    has_coordinates = True
    needs_grid = False
    name: Literal["correlation"]
    """Selects this distance."""


class CortDistance(_Summed):
    """Euclidean distance, shrunk where two series rise and fall together and stretched where they do not."""

    name: Literal["cort"]
    """Selects this distance."""
    weight: float = Field(2.0, ge=0, le=100)
    """How much the direction of the steps counts. At 0 the distance is Euclidean."""


class ElasticDistance(DistanceSpec):
    """A distance that may stretch time to match two series, within a band."""

    needs_grid = False
    radius: int | None = Field(None, ge=0, le=5_000_000)
    """The largest shift allowed, in points, widened by any difference in length. Left out, there is none."""


class DtwDistance(ElasticDistance):
    """Dynamic time warping: the root of the least sum of squared differences over all warpings."""

    name: Literal["dtw"]
    """Selects this distance."""
    precision: Literal["double", "single"] = "double"
    """`single` is about twice as fast, and keeps about six digits of the range of the data."""


class _Matching(ElasticDistance):
    epsilon: float | None = Field(None, ge=0, le=1e60)
    """Points this close match. Left out, it is a quarter of the series' median standard deviation."""


class LcssDistance(_Matching):
    """The share of the shorter series that is left out of the longest common subsequence."""

    name: Literal["lcss"]
    """Selects this distance."""


class EditDistance(_Matching):
    """The fewest insertions, deletions and replacements, as a share of the longer series."""

    name: Literal["edit"]
    """Selects this distance."""


class MsmDistance(ElasticDistance):
    """Move, split and merge: an elastic distance that obeys the triangle inequality when it has no radius."""

    name: Literal["msm"]
    """Selects this distance."""
    cost: float | None = Field(None, gt=0, le=1e60)
    """The price of a split or a merge. Left out, it is the series' median standard deviation."""


class SbdDistance(DistanceSpec):
    """Shape-based distance: 1 less the highest cross-correlation of the z-normalised series."""

    name: Literal["sbd"]
    """Selects this distance."""


class SaxDistance(DistanceSpec):
    """MINDIST between SAX words, a lower bound on the Euclidean distance of the z-normalised series."""

    name: Literal["sax"]
    """Selects this distance."""
    segments: int | None = Field(None, ge=1, le=10_000)
    """The length of a word. Left out, it is a quarter of the median length, and at most 64."""
    alphabet: int = Field(8, ge=3, le=26)
    """The number of symbols."""


class AcfDistance(DistanceSpec):
    """The Euclidean distance between autocorrelations."""

    has_coordinates = True
    name: Literal["acf"]
    """Selects this distance."""
    max_lag: int | None = Field(None, ge=1, le=10_000)
    """Lags from 1 to this are compared. Left out, it is a third of the median length, and at most 50."""


class _Spectral(DistanceSpec):
    length: int | None = Field(None, ge=4, le=100_000)
    """Spectra are compared at the Fourier frequencies of a series this long. Left out, the median length."""


class PeriodogramDistance(_Spectral):
    """The Euclidean distance between periodograms, each divided by its series' variance."""

    has_coordinates = True
    name: Literal["periodogram"]
    """Selects this distance."""
    log: bool = False
    """Compare the logarithms, so that weak frequencies count as much as strong ones."""


class SpectralDivergenceDistance(_Spectral):
    """Kakizawa's symmetric divergence between smoothed spectra."""

    name: Literal["spectral_divergence"]
    """Selects this distance."""
    half_width: int | None = Field(None, ge=0, le=10_000)
    """How many frequencies on each side are averaged. Left out, half the root of each series' length."""


class PiccoloDistance(DistanceSpec):
    """The Euclidean distance between autoregressive coefficients."""

    has_coordinates = True
    name: Literal["piccolo"]
    """Selects this distance."""
    max_order: int | None = Field(None, ge=1, le=100)
    """The highest order that AICc may choose. Left out, it is 10 log₁₀ of the median length."""


class MaharajDistance(DistanceSpec):
    """The χ² statistic for the hypothesis that two series have the same autoregression."""

    name: Literal["maharaj"]
    """Selects this distance."""
    max_order: int | None = Field(None, ge=1, le=30)
    """The highest order that AICc may choose. Left out, it is as for `piccolo`, but at most 13."""


SeriesDistance = (
    LastValueDistance
    | EuclideanDistance
    | ManhattanDistance
    | CorrelationDistance
    | CortDistance
    | DtwDistance
    | LcssDistance
    | EditDistance
    | MsmDistance
    | SbdDistance
    | SaxDistance
    | AcfDistance
    | PeriodogramDistance
    | SpectralDivergenceDistance
    | PiccoloDistance
    | MaharajDistance
)
