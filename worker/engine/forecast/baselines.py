"""The forecasts that every other must beat (Hyndman and Athanasopoulos, 2021, sections 5.2 and 5.5).

None fills a gap: a forecast starts from the last value that there is, and is wider the older that value.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution, Normal, StudentT
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.gaps import count_present, drop_missing, interpolate_gaps
from worker.engine.prepare.standardize import as_series, standardize


@dataclass(frozen=True)
class RandomWalk(Model):
    """Each value is the one a period before it, plus any drift, plus noise."""

    period: int
    sigma: float
    drift: float | None = None
    drift_error: float = 0.0

    def apply(self, history: History) -> Fit:
        m = self.period
        drift = self.drift or 0.0
        n = len(history.values)
        name = "seasonal_naive" if m > 1 else "naive" if self.drift is None else "drift"
        history.require(m, name)
        changes, cycles, last, age = _walk(history.values, m)

        def forecast(horizon: int) -> Distribution:
            steps = np.arange(horizon)
            phases = (n + steps) % m
            ahead = age[phases] + steps // m
            scale = np.hypot(self.sigma * np.sqrt(ahead), self.drift_error * ahead)
            return Normal(last[phases] + drift * ahead, scale)

        summary = Summary(
            name,
            {"naive": "Naive", "drift": "Random walk with drift"}.get(name, f"Seasonal naive[{m}]"),
            period=m if m > 1 else None,
            coefficients=() if self.drift is None else (Coefficient("drift", drift, self.drift_error),),
            sigma2=self.sigma**2,
        )
        return Fit(self, summary, changes - drift * cycles, forecast)


@dataclass(frozen=True)
class MeanModel(Model):
    mean: float
    sigma: float
    count: int

    def apply(self, history: History) -> Fit:
        history.require(1, "mean")
        scale = self.sigma * math.sqrt(1 + 1 / self.count)

        def forecast(horizon: int) -> Distribution:
            return StudentT(np.full(horizon, self.mean), np.full(horizon, scale), self.count - 1)

        coefficient = Coefficient("mean", self.mean, self.sigma / math.sqrt(self.count))
        summary = Summary("mean", "Mean", coefficients=(coefficient,), sigma2=self.sigma**2)
        return Fit(self, summary, history.values - self.mean, forecast)


def fit_naive(history: History) -> Fit:
    history.require(1, "naive")
    return _fit_walk(history, 1)


def fit_seasonal_naive(history: History) -> Fit:
    """Of several periods the longest is repeated, as it holds the shorter ones."""
    if not history.periods:
        warn("fallback", "No period was given or found, so seasonal_naive is naive. Set periods.")
        return fit_naive(history)
    history.require(history.periods[-1], "seasonal_naive")
    return _fit_walk(history, history.periods[-1])


def fit_drift(history: History) -> Fit:
    history.require(3, "drift")
    changes, steps, _, _ = _walk(history.values, 1)
    known = ~np.isnan(changes)
    changes = changes[known]
    steps = steps[known]
    drift = float(changes.sum() / steps.sum())
    sigma = math.sqrt(((changes - drift * steps) ** 2 / steps).sum() / (len(changes) - 1))
    return RandomWalk(1, sigma, drift, sigma / math.sqrt(steps.sum())).apply(history)


def fit_mean(history: History) -> Fit:
    history.require(2, "mean")
    moments = standardize(history.values)
    sigma = 0.0 if moments.constant else moments.scale * math.sqrt(moments.count / (moments.count - 1))
    return MeanModel(moments.center, sigma, moments.count).apply(history)


def _fit_walk(history: History, period: int) -> Fit:
    changes, cycles, _, _ = _walk(history.values, period)
    squares = drop_missing(changes**2 / cycles)
    if not len(squares):
        warn("too_short", "No two values can be compared, so the intervals have no width. Give more history.")
        return RandomWalk(period, 0.0).apply(history)
    return RandomWalk(period, math.sqrt(squares.sum() / len(squares))).apply(history)


def _walk(y: FloatArray, period: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each value's change since the last one in its phase, and how many cycles that took.

    Then, for each phase, its last value and the number of cycles from there to its next position.
    """
    changes, cycles, last, age = _walk_phases(as_series(y), period)
    if count_present(last) < period:
        warn(
            "gaps_interpolated", "Some positions in the cycle never have a value, and take their neighbours'."
        )
        last = interpolate_gaps(np.tile(last, 3), report=False)[period : 2 * period]
    return changes, cycles, last, age


@kernel
def _walk_phases(y: FloatArray, period: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Give the arrays of `_walk`. Before its first value, a phase counts from a NaN one cycle earlier."""
    changes = np.empty(len(y))
    cycles = np.empty(len(y))
    last = np.empty(period)
    age = np.empty(period)
    for phase in range(period):
        last[phase] = math.nan
        age[phase] = 1.0
        for t in range(phase, len(y), period):
            changes[t] = y[t] - last[phase]
            cycles[t] = age[phase]
            age[phase] += 1
            if y[t] == y[t]:
                last[phase] = y[t]
                age[phase] = 1.0
    return changes, cycles, last, age
