"""The distribution of sums of a forecast's steps, from paths through the steps' own distributions.

The steps are joined by a Gaussian copula. The error at step h is Σ ψⱼ·εₕ₋ⱼ (Box and Jenkins, 1970), so its
variance grows by ψ² at each step, and the weights ψ can be read from how any model's forecast widens. For a
linear model that is exact. The ranks of the bootstrap's paths know nothing of the model, and on daily sales
they made totals far too wide.
"""

import re
from collections.abc import Sequence

import numpy as np
import scipy  # Its parts load on first use, and `optimize` would slow a worker's start.

from worker.engine.arrays import FloatArray
from worker.engine.density.recursion import run_forward
from worker.engine.forecast.arima.model import differencing
from worker.engine.forecast.distributions import TABLE_SCORES, TABLE_WEIGHTS, Distribution, Tabulated
from worker.engine.forecast.model import Fit, Summary, on_own_scale
from worker.engine.forecast.prediction import Prediction, wanted_probabilities

# A forecast's spread may follow its season as one of these powers of its mean, which is not growth.
_SPREAD_POWERS = (0.0, 0.5, 1.0)
# The shocks' autocorrelation is taken from this many of the latest errors, with this share cut off each end.
_FEWEST_ERRORS = 8
_MOST_ERRORS = 400
_WINSORIZED_SHARE = 0.02
# Blends raise the variance at step h by about this many times h/n for their parameters, and not for shocks.
_PARAMETER_VARIANCE_FACTOR = 1.5
# A level from n values is in error by about this many times 1/n of the variance, at all steps alike.
_LEVEL_VARIANCE_FACTOR = 4.0
# The same for a model that has no one-step errors to show how its level drifts, as for intermittent demand.
_RATE_VARIANCE_FACTOR = 10.0


def simulate_paths(
    fit: Fit, values: FloatArray, forecast: Distribution, count: int, rng: np.random.Generator
) -> FloatArray:
    """Draw `count` paths, as steps by paths, whose steps have the distributions of `forecast`.

    `forecast` is that of `fit` within any bounds, and `values` is the history. A single classical model is
    taken at its word that its shocks are independent. Any other gets the autocorrelation of its own past
    errors, and an error in its level that all steps share.
    """
    horizon = len(forecast.mean())
    present = np.count_nonzero(~np.isnan(values))
    is_classical = fit.summary.sigma2 is not None
    weights = _arima_weights(fit.summary, horizon)
    if weights is None:
        parameter_share = 0.0 if is_classical else _PARAMETER_VARIANCE_FACTOR / present
        weights = _weights_from_spread(fit.forecast(horizon), parameter_share)
    if is_classical:
        shocks = rng.normal(size=(horizon, count))
        level_variance = 1.0 if fit.summary.name == "mean" else 0.0
    else:
        errors = on_own_scale(fit, values).residuals
        level_variance = _LEVEL_VARIANCE_FACTOR
        if np.count_nonzero(np.isfinite(errors)) < _FEWEST_ERRORS:
            errors = values - np.nanmean(values)
            level_variance = _RATE_VARIANCE_FACTOR
        shocks = _correlated_noise(_autocorrelations(errors, horizon), count, rng)
    # Each step's error is the convolution of the shocks with the weights.
    size = scipy.fft.next_fast_len(len(shocks) + len(weights), real=True)
    spectra = np.fft.rfft(shocks, size, axis=0) * np.fft.rfft(weights, size)[:, None]
    scores = np.fft.irfft(spectra, size, axis=0)[:horizon]
    scores = scores / scores.std(axis=1, keepdims=True) + np.sqrt(level_variance / present) * rng.normal(
        size=count
    )

    # The scores give only the ranks. The values are the quantiles of each step's own distribution.
    ordered = Tabulated.of(forecast).quantiles((np.arange(count) + 0.5) / count).T
    paths = np.empty((horizon, count))
    np.put_along_axis(paths, scores.argsort(axis=1), ordered, axis=1)
    return paths


def predict_totals(
    mean: FloatArray,
    paths: FloatArray,
    spans: Sequence[range],
    levels: Sequence[float],
    probabilities: Sequence[float],
) -> Prediction:
    """Sum `paths`, which are steps by paths, into a prediction with a column for each span of steps.

    A sum's point forecast is the sum of the steps' own, `mean`, whether those are means or medians.
    """
    wanted = wanted_probabilities(levels, probabilities)
    rows = np.quantile(sum_spans(paths, spans), wanted, axis=1, method="hazen")
    return Prediction.of(sum_spans(mean, spans), rows, len(levels))


def sum_spans(steps: FloatArray, spans: Sequence[range]) -> FloatArray:
    """Sum the first axis over each span."""
    return np.array([steps[span.start : span.stop].sum(axis=0) for span in spans])


def _impulse(length: int) -> FloatArray:
    """Make a one, followed by zeros."""
    return np.append(1.0, np.zeros(length - 1))


def _arima_weights(summary: Summary, horizon: int) -> FloatArray | None:
    """Return the weights ψ of a model with ARMA terms, where they can be negative, and else None."""
    period = summary.period or 1
    polynomials = {name: _impulse(horizon) for name in ("ar", "ma", "sar", "sma")}
    terms = [
        (match[1], int(match[2]), coefficient.value)
        for coefficient in summary.coefficients
        if (match := re.fullmatch(r"(s?ar|s?ma)([1-9]\d*)", coefficient.name))
    ]
    if not terms:
        return None
    for name, order, value in terms:
        lag = order * period if name.startswith("s") else order
        polynomials[name][lag : lag + 1] = -value if name.endswith("ar") else value
    ar, ma, seasonal_ar, seasonal_ma = (np.trim_zeros(each, "b") for each in polynomials.values())
    differences = differencing(summary.d or 0, summary.seasonal_d or 0, period)
    divisor = np.convolve(np.convolve(ar, seasonal_ar), differences)
    shocks = np.convolve(np.convolve(ma, seasonal_ma), _impulse(horizon))[:horizon]
    coefficients = np.append(0.0, -divisor[1:])
    return run_forward(np.zeros(len(divisor)), coefficients[:, None].copy(), shocks[:, None])[:, 0]


def _weights_from_spread(forecast: Distribution, parameter_share: float) -> FloatArray:
    """Return the weights ψ as the root of what each step adds to the forecast's variance.

    `parameter_share` of the variance is added at each step for the model's parameters, and does not count.
    Steps with no spread, such as closed days, are passed over.
    """
    table = Tabulated.of(forecast)
    mean = table.point
    deviations = np.abs(table.table - table.table[len(TABLE_SCORES) // 2])
    spreads = np.average(deviations, axis=0, weights=TABLE_WEIGHTS)
    spreads /= np.sqrt(1 + parameter_share * np.arange(len(mean)))
    steps = np.flatnonzero((spreads > 0) & np.isfinite(spreads))
    if len(steps) < 2:
        return _impulse(len(mean))
    candidates = [np.log(spreads[steps])]
    if (mean[steps] > 0).all():
        candidates = [candidates[0] - power * np.log(mean[steps]) for power in _SPREAD_POWERS]
    # The spread of an error never falls, so the power that fits is the one under which it falls least.
    logs = min(candidates, key=lambda logs: round(float(np.maximum(-np.diff(logs), 0).sum()), 6))
    logs = np.interp(np.arange(len(mean)), steps, scipy.optimize.isotonic_regression(logs).x)
    return np.asarray(np.sqrt(np.diff(np.exp(2 * (logs - logs[-1])), prepend=0.0).clip(0)))


def _autocorrelations(errors: FloatArray, horizon: int) -> FloatArray:
    """Estimate the errors' autocorrelations at lags 0 to `horizon` − 1.

    They are taken about zero, so that a lasting bias counts, and shrunk by James and Stein's rule, which
    leaves little of what white noise would show.
    """
    correlations = _impulse(horizon)
    recent = errors[np.isfinite(errors)][-_MOST_ERRORS:]
    recent = recent.clip(*np.quantile(recent, [_WINSORIZED_SHARE, 1 - _WINSORIZED_SHARE]))
    lags = min(horizon - 1, len(recent) // 4)
    if not lags or not recent.any():
        return correlations
    recent = recent / np.abs(recent).max()
    sample = np.correlate(recent, recent, "full")[len(recent) :][:lags] / (recent @ recent)
    evidence = len(recent) * (sample @ sample)
    if evidence > lags:
        correlations[1 : lags + 1] = (1 - lags / evidence) * sample
    return correlations


def _correlated_noise(correlations: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """Draw Gaussian columns with about these autocorrelations, by circulant embedding."""
    circle = np.concatenate([correlations, [0.0], correlations[:0:-1]])
    gains = np.sqrt(np.fft.rfft(circle).real.clip(0))
    spectra = np.fft.rfft(rng.normal(size=(len(circle), count)), axis=0)
    return np.asarray(np.fft.irfft(gains[:, None] * spectra, axis=0)[: len(correlations)])
