"""The distances between series."""

from typing import ClassVar, Literal

from pydantic import Field

from app.schemas.base import Request

Normalize = Literal["none", "z", "range"]


class DistanceSpec(Request):
    """The base of every distance's spec. Its class variables say what the distance needs and allows."""

    has_coordinates: ClassVar[bool] = False
    """Whether it is the Euclidean distance between points, which can be averaged."""
    needs_grid: ClassVar[bool] = True
    """False where irregular times will do."""


class LastValueDistance(DistanceSpec):
    """Compares series by their last values alone."""

    has_coordinates = True
    needs_grid = False
    name: Literal["last_value"]
    """Selects this distance."""


class _Summed(DistanceSpec):
    needs_grid = False
    average: bool = False
    """Whether to take the average over the times that two series share, in place of the sum. Then a pair that
    shares fewer times does not look more alike."""


class EuclideanDistance(_Summed):
    """Compares series time by time, with large differences counting for more.

    It is the square root of the sum of the squared differences, over the times that both series have.
    """

    has_coordinates = True
    name: Literal["euclidean"]
    """Selects this distance."""


class ManhattanDistance(_Summed):
    """Compares series time by time, by adding up the gaps between them at the times that both have."""

    name: Literal["manhattan"]
    """Selects this distance."""


class CorrelationDistance(DistanceSpec):
    """Compares how closely two series move together, whatever their size.

    It is √(2 (1 − ρ)) for Pearson's correlation ρ: 0 for series that move as one, and 2 for mirror images.
    """

    has_coordinates = True
    needs_grid = False
    name: Literal["correlation"]
    """Selects this distance."""


class CortDistance(_Summed):
    """Compares series time by time, and counts them as closer if they rise and fall together.

    It is the Euclidean distance, shrunk where their steps agree and stretched where they do not.
    """

    name: Literal["cort"]
    """Selects this distance."""
    weight: float = Field(2.0, ge=0, le=100)
    """How much the direction of the steps counts. At 0, the distance is the Euclidean one."""


class ElasticDistance(DistanceSpec):
    """A distance that may stretch time to match two series, within a band."""

    needs_grid = False
    radius: int | None = Field(None, ge=0, le=5_000_000)
    """How many points one series may run ahead of the other, on top of any difference in length. A small
    radius is much quicker. If left out, there is no limit."""


class DtwDistance(ElasticDistance):
    """Dynamic time warping: compares shapes, and lets one series run earlier, later, faster or slower.

    It is the square root of the least sum of squared differences, over all the ways to line the two up.
    """

    name: Literal["dtw"]
    """Selects this distance."""
    precision: Literal["double", "single"] = "double"
    """How precisely to compute. `single` is about twice as fast, and keeps about six digits of the range of
    the data."""


class _Matching(ElasticDistance):
    epsilon: float | None = Field(None, ge=0, le=1e60)
    """Two values match if they are no further apart than this. If left out, it is a quarter of the typical
    (median) standard deviation of the series."""


class LcssDistance(_Matching):
    """Compares series by the longest sequence of values that they have in common, skipping outliers.

    It is the share of the shorter series that is left out of that sequence.
    """

    name: Literal["lcss"]
    """Selects this distance."""


class EditDistance(_Matching):
    """Counts the values that must be inserted, deleted or replaced to turn one series into the other.

    The count is given as a share of the longer series.
    """

    name: Literal["edit"]
    """Selects this distance."""


class MsmDistance(ElasticDistance):
    """Move, split and merge: compares shapes as `dtw` does, but charges for each stretching of time.

    With no `radius`, it obeys the triangle inequality.
    """

    name: Literal["msm"]
    """Selects this distance."""
    cost: float | None = Field(None, gt=0, le=1e60)
    """The charge for each split or merge of a point. If left out, it is the typical (median) standard
    deviation of the series."""


class SbdDistance(DistanceSpec):
    """Shape-based distance: compares shapes whatever their size, after sliding one series along the other.

    It is 1 minus the highest cross-correlation of the z-normalised series.
    """

    name: Literal["sbd"]
    """Selects this distance."""


class SaxDistance(DistanceSpec):
    """Turns each series into a word, with a letter for the level of each stretch, and compares the words.

    This is MINDIST between SAX words, a lower bound on the Euclidean distance of the z-normalised series.
    """

    name: Literal["sax"]
    """Selects this distance."""
    segments: int | None = Field(None, ge=1, le=10_000)
    """How many letters a word has. If left out, it is a quarter of the series' median length, and at most
    64."""
    alphabet: int = Field(8, ge=3, le=26)
    """How many different letters, and so levels, there are."""


class AcfDistance(DistanceSpec):
    """Compares how each series depends on its own past.

    It is the Euclidean distance between autocorrelations.
    """

    has_coordinates = True
    name: Literal["acf"]
    """Selects this distance."""
    max_lag: int | None = Field(None, ge=1, le=10_000)
    """How many steps back the autocorrelations go. If left out, it is a third of the series' median length,
    and at most 50."""


class _Spectral(DistanceSpec):
    length: int | None = Field(None, ge=4, le=100_000)
    """Sets which cycle lengths are compared: those that fit a whole number of times into this many steps. If
    left out, it is the series' median length."""


class PeriodogramDistance(_Spectral):
    """Compares the cycles that the series contain, whatever their size and timing.

    It is the Euclidean distance between periodograms, each divided by its series' variance.
    """

    has_coordinates = True
    name: Literal["periodogram"]
    """Selects this distance."""
    log: bool = False
    """Whether to compare logarithms, so that weak cycles count as much as strong ones."""


class SpectralDivergenceDistance(_Spectral):
    """Compares the cycles that the series contain, by Kakizawa's symmetric divergence of smoothed spectra."""

    name: Literal["spectral_divergence"]
    """Selects this distance."""
    half_width: int | None = Field(None, ge=0, le=10_000)
    """How much each spectrum is smoothed: the number of frequencies on each side that are averaged. If left
    out, it is half the square root of each series' length."""


class PiccoloDistance(DistanceSpec):
    """Fits each series as a linear function of its own past values, and compares the coefficients."""

    has_coordinates = True
    name: Literal["piccolo"]
    """Selects this distance."""
    max_order: int | None = Field(None, ge=1, le=100)
    """The most past values that a fit may use; AICc chooses how many. If left out, it is 10 log₁₀ of the
    series' median length."""


class MaharajDistance(DistanceSpec):
    """Measures the evidence that two series depend on their own past values in different ways.

    It is the χ² statistic for the hypothesis that they have the same autoregression.
    """

    name: Literal["maharaj"]
    """Selects this distance."""
    max_order: int | None = Field(None, ge=1, le=30)
    """The most past values that a fit may use; AICc chooses how many. If left out, it is 10 log₁₀ of the
    series' median length, and at most 13."""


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
