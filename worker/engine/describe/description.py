"""Everything that a first look at a series asks for, in one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.decompose.stl import stl
from worker.engine.describe.autocorrelation import acf, partial_correlations
from worker.engine.describe.residual_tests import jarque_bera, ljung_box, mcleod_li, shape_moments
from worker.engine.describe.significance import Significance
from worker.engine.describe.spectrum import Spectrum, lightly_smoothed_spectrum, spectral_entropy
from worker.engine.describe.stationarity import adf, differences_needed, kpss, seasonal_differences_needed
from worker.engine.notes import warn
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.standardize import standardize
from worker.engine.regression.autoregression import select_autoregression, usual_max_lag
from worker.engine.represent.paa import paa

_FEWEST_VALUES = 8
_MOST_DEFAULT_LAGS = 400
_NORMAL_95 = 1.96
# Residuals are rounding below this many times the series' resolution, or this share of its deviation.
_ROUNDING_RESOLUTIONS = 10
_ROUNDING_SHARE = 1e-6


@dataclass(frozen=True)
class Moments:
    """The summary statistics of a series' values, whatever their order.

    `sd` divides by n − 1. What does not exist for one value, or for equal values, is None.
    """

    observation_count: int
    missing_count: int
    mean: float
    sd: float | None
    skewness: float | None
    excess_kurtosis: float | None
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float


@dataclass(frozen=True)
class Dynamics:
    """How the values depend on each other. `acf` and `pacf` start at lag 0."""

    acf: FloatArray
    pacf: FloatArray
    correlation_bound: float
    spectrum: Spectrum
    spectral_entropy: float
    tests: dict[str, Significance | None]
    differences: int
    seasonal_differences: int
    differences_after_seasonal: int
    trend_strength: float
    seasonal_strengths: tuple[float, ...]


def moments(y: FloatArray) -> Moments:
    """Summarise the values that are present. Quartiles are interpolated, as in NumPy and R."""
    series = standardize(y)
    n = series.count
    quartiles = np.interp(np.arange(5) * ((n - 1) / 4), np.arange(n), np.sort(y)[:n]).tolist()
    if series.constant:
        sd = None if n == 1 else 0.0
        return Moments(n, len(y) - n, series.center, sd, None, None, *quartiles)
    sd = series.scale * math.sqrt(n / (n - 1))
    skewness, excess_kurtosis = shape_moments(y)
    return Moments(n, len(y) - n, series.center, sd, skewness, excess_kurtosis, *quartiles)


def dynamics(
    y: FloatArray, periods: Sequence[int], max_lag: int | None, test_lags: int, spectrum_size: int
) -> Dynamics | None:
    """Measure how a series' values depend on each other: correlations, spectrum, tests and seasons.

    `test_lags` is for the tests of autocorrelation, and the spectrum is averaged down to `spectrum_size`
    points. Returns None, with a warning, if the values are too few or all equal.
    """
    y, _ = trim_missing(y)
    series = standardize(y)
    n = series.count
    if series.constant and n > 1:
        warn("constant_series", "The series is constant, so it has no correlations, spectrum or tests.")
        return None
    if n < _FEWEST_VALUES:
        warn(
            "too_short",
            f"Correlations, the spectrum and the tests need {_FEWEST_VALUES} values, but the series has {n}.",
        )
        return None

    if max_lag is None:
        max_lag = max(usual_max_lag(n), min(2 * max(periods, default=0), _MOST_DEFAULT_LAGS))
    elif max_lag >= len(y):
        warn("option_reduced", f"`max_lag` was cut to {len(y) - 1}, the longest lag in the series.")
    correlations = acf(y, min(max_lag, len(y) - 1))

    differences = differences_needed(y)
    after_seasonal = differences
    seasonal_differences = seasonal_differences_needed(y, periods[0]) if periods else 0
    if seasonal_differences and not np.isnan(steps := difference(y, periods[0])).all():
        is_exact = np.nanmax(steps) - np.nanmin(steps) <= series.resolution * series.scale
        after_seasonal = 0 if is_exact else differences_needed(steps)

    parts = stl(y, periods)
    return Dynamics(
        acf=correlations,
        pacf=partial_correlations(correlations),
        correlation_bound=_NORMAL_95 / math.sqrt(n),
        spectrum=_shortened(lightly_smoothed_spectrum(y), spectrum_size),
        spectral_entropy=spectral_entropy(y),
        tests={
            "kpss": kpss(y),
            "adf": adf(y) if np.count_nonzero(~np.isnan(difference(y))) >= _FEWEST_VALUES - 1 else None,
            "ljung_box": ljung_box(y, test_lags),
            "mcleod_li": mcleod_li(y, test_lags),
            "linearity": _linearity(y, test_lags),
            "jarque_bera": jarque_bera(y),
        },
        differences=differences,
        seasonal_differences=seasonal_differences,
        differences_after_seasonal=after_seasonal,
        trend_strength=parts.trend_strength,
        seasonal_strengths=parts.seasonal_strengths,
    )


def _linearity(y: FloatArray, lags: int) -> Significance | None:
    """Run McLeod and Li's test on what the best autoregression leaves, unless that is only rounding."""
    series = standardize(y)
    fit = select_autoregression(series.values)
    if math.sqrt(fit.sigma2) <= max(_ROUNDING_RESOLUTIONS * series.resolution, _ROUNDING_SHARE):
        return None
    return mcleod_li(fit.residuals, lags)


def _shortened(spectrum: Spectrum, size: int) -> Spectrum:
    """Average a spectrum over equal bands, so that it has at most `size` points."""
    if len(spectrum.power) <= size:
        return spectrum
    return Spectrum(paa(spectrum.frequencies, size), np.maximum(paa(spectrum.power, size), 0.0))
