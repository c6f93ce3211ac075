"""The Theta method (Assimakopoulos and Nikolopoulos, 2000), in the form of Hyndman and Billah (2003).

It is simple exponential smoothing that drifts at half the fitted slope, on the seasonally adjusted series.
The usual intervals ignore that drift and are far too narrow, so here they come from the errors that the
method made at each distance in the series' own past. A kernel sums those, as there are n·h of them.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from app.limits import LONGEST_MODELLED_PERIOD
from worker.engine.arrays import FloatArray
from worker.engine.decompose.classical import classical
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.after_stl import fit_after_stl
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.ets.estimate import Form, Sample
from worker.engine.forecast.ets.likelihood import ALPHA, smooth
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.standardize import as_series, standardize

_SIMPLE = Form("additive", "none", "none")
_CLASSIC_SHARE = 0.5
_NO_VALUE = np.array([np.nan])
_SEASON_SIGNIFICANCE = 0.1  # The level at which the original method tests for a season.
_MOST_ERRORS = 500_000_000  # About a second's work.


@dataclass(frozen=True)
class ThetaModel(Model):
    """Simple exponential smoothing with the gain `alpha` and a `drift` for each step.

    The seasonal figure, the starting level and the past errors are those of the history at hand.
    """

    period: int
    alpha: float
    drift: float
    share: float  # Of the fitted slope that the drift is.
    additive: bool = False  # Whether the season is added even to positive values.

    def apply(self, history: History) -> Fit:
        """Estimate the history's season and level, and forecast with the stored α and drift."""
        history.require(3, "theta")
        periods = settle_periods(history.values, [self.period]) if self.period > 1 else ()
        return _fit(history.values, max(periods, default=1), self.share, self.additive, self)


def fit_theta(history: History, *, share: float = _CLASSIC_SHARE) -> Fit:
    """Fit the Theta method, whose forecast drifts at `share` of the series' least-squares slope.

    `share` is 1 − 1/θ. The classic method has θ = 2, and so drifts at half the slope.
    """
    history.require(4, "theta")
    if len(history.periods) > 1 or max(history.periods, default=1) > LONGEST_MODELLED_PERIOD:
        return fit_after_stl(history, partial(fit_theta, share=share))
    additive = history.transform.name != "none"  # Ratios of logs would depend on the unit.
    return _fit(history.values, max(history.periods, default=1), share, additive, None)


def _fit(values: FloatArray, period: int, share: float, additive: bool, given: ThetaModel | None) -> Fit:
    """Remove the season and the drift, and smooth the rest. A model that is `given` fixes α and the drift."""
    values = as_series(values)
    n = len(values)
    offsets, factors, season_freedom = _estimate_season(values, period, additive)
    series = standardize(_adjust(values, offsets, factors, 0.0))
    drift = given.drift if given else share * series.scale * _slope(series.values)
    detrended = _adjust(values, offsets, factors, drift)
    sample = Sample(detrended)
    estimate = sample.estimate(_SIMPLE, fixed=(given.alpha, 0.0, 0.0, 1.0) if given else None)
    alpha = float(estimate.theta[ALPHA])
    y = sample.scaled(_SIMPLE)
    levels = np.empty(len(y) + 1)  # Each is the level before its position, so the last is the forecast.
    smooth(np.concatenate([y, _NO_VALUE]), estimate.theta, False, levels, np.empty_like(estimate.theta))
    residuals = _residuals(y, levels, sample.scale, factors, sample.first, n)
    sigma = sample.scale * math.sqrt(estimate.squares / sample.count)
    exact = series.constant or sample.is_exact(estimate) or sigma <= series.resolution * series.scale
    # Errors within the sample are too small, by the share of the values that went into the parameters.
    unit = (
        0.0 if exact else sample.scale * math.sqrt(sample.count / max(sample.count - 2 - season_freedom, 1))
    )

    def forecast(horizon: int) -> Normal:
        skipped = n - sample.stop
        level = sample.origin(_SIMPLE) + sample.scale * levels[-1]
        variances = _past_variances(y, levels, alpha, estimate.squares / sample.count, skipped + horizon)
        return Normal(*_with_drift_and_season(level, drift, offsets, factors, n, unit, variances[skipped:]))

    period_used = period if season_freedom else None
    method = "Theta" if share == _CLASSIC_SHARE else "Smoothing with drift"
    summary = Summary(
        "theta",
        f"{method}[{period}]" if period_used else method,
        period=period_used,
        coefficients=(Coefficient("alpha", alpha), Coefficient("drift", drift)),
        sigma2=unit * unit * estimate.squares / sample.count,
    )
    return Fit(ThetaModel(period_used or 1, alpha, drift, share, additive), summary, residuals, forecast)


def _estimate_season(values: FloatArray, period: int, additive: bool) -> tuple[FloatArray, FloatArray, float]:
    """Return what each phase adds, what it multiplies by, and the degrees of freedom that this spends.

    The classical figure is tested by analysis of variance, and shrunk by the share 1/F of it that noise would
    explain (Miller and Williams, 2003). The original test, of one autocorrelation, misses a plain season in
    three cycles.
    """
    zeros = np.zeros(period)
    ones = np.ones(period)
    if period == 1:
        return zeros, ones, 0.0
    y, first = trim_missing(values)
    multiplicative = not additive and has_ratios(y)
    parts = classical(y, [period], multiplicative=multiplicative)
    figure = parts.seasonal[0, -first % period :][:period] - (1.0 if multiplicative else 0.0)
    noise = standardize(parts.remainder)
    freedom = noise.count - period
    between = noise.count * float(figure @ figure) / period / (period - 1)
    kept = 1.0
    if freedom > 0 and between > 0:
        noise_variance = 0.0 if noise.constant else noise.scale * noise.scale
        noise_share = noise_variance * noise.count / freedom / between
        significant = special.fdtr(freedom, period - 1, noise_share) < _SEASON_SIGNIFICANCE
        kept = 1 - noise_share if significant else 0.0
    if not kept or not between:
        warn(
            "period_dropped",
            f"The season of {period} steps was not used by `theta`, as the history shows no clear pattern "
            "that repeats at that length.",
        )
        return zeros, ones, 0.0
    season_freedom = kept * (period - 1)
    if multiplicative:
        return zeros, 1 + kept * figure, season_freedom
    return kept * figure, ones, season_freedom


@kernel
def _adjust(values: FloatArray, offsets: FloatArray, factors: FloatArray, drift: float) -> FloatArray:
    """Return (y(t) − offset) / factor − drift · t, with the offset and the factor of t's phase."""
    adjusted = np.empty(len(values))
    for phase in range(len(offsets)):
        for t in range(phase, len(values), len(offsets)):
            adjusted[t] = (values[t] - offsets[phase]) / factors[phase] - drift * t
    return adjusted


@kernel
def _with_drift_and_season(
    level: float,
    drift: float,
    offsets: FloatArray,
    factors: FloatArray,
    start: int,
    unit: float,
    variances: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Undo `_adjust` on a level forecast from the position `start` on, and give its means and deviations."""
    means = np.empty(len(variances))
    deviations = np.empty(len(variances))
    for step in range(len(variances)):
        phase = (start + step) % len(offsets)
        means[step] = (level + drift * (start + step)) * factors[phase] + offsets[phase]
        deviations[step] = unit * factors[phase] * math.sqrt(variances[step])
    return means, deviations


@kernel
def _slope(z: FloatArray) -> float:
    """Return the least-squares slope of a series whose mean is zero, skipping its gaps."""
    count = 0.0
    times = 0.0
    for t in range(len(z)):
        count += z[t] == z[t]
        times += t if z[t] == z[t] else 0
    products = 0.0
    squares = 0.0
    for t in range(len(z)):
        if z[t] == z[t]:
            products += (t - times / count) * z[t]
            squares += (t - times / count) * (t - times / count)
    return products / squares


@kernel
def _residuals(
    y: FloatArray, levels: FloatArray, scale: float, factors: FloatArray, first: int, length: int
) -> FloatArray:
    """Return the errors of y, which starts at the position `first`, in the data's unit. The rest is NaN."""
    residuals = np.empty(length)
    for t in range(length):
        i = t - first
        residuals[t] = (y[i] - levels[i]) * scale * factors[t % len(factors)] if 0 <= i < len(y) else math.nan
    return residuals


@kernel
def _past_variances(
    y: FloatArray, levels: FloatArray, alpha: float, sigma2: float, horizon: int
) -> FloatArray:
    """Return the mean squared error at each step ahead, over all past origins.

    The errors' weights halve every quarter of y. Where the past has nothing to say, as beyond half its
    length, the variance grows as the model's does, σ²(1 + α²(k − 1)), from the last distance that was seen.
    """
    n = y.size
    variances = np.empty(horizon)
    decay = 0.5 ** (4 / n)
    for k in range(horizon):
        growth = 1 + alpha * alpha * k
        if 2 * k < n and k * n < _MOST_ERRORS:
            squares = weight = 0.0
            for t in range(k, n):
                squares = squares * decay
                weight = weight * decay
                if not math.isnan(y[t]):
                    squares += (y[t] - levels[t - k]) ** 2
                    weight += 1.0
            sigma2 = squares / weight / growth
        variances[k] = sigma2 * growth
    return variances
