"""The forecasts that every other must beat (Hyndman and Athanasopoulos, 2021, sections 5.2 and 5.5).

None fills a gap: a forecast starts from the last value that there is, and is wider the older that value.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution, Normal, StudentT
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.gaps import count_present, interpolate_gaps
from worker.engine.prepare.standardize import as_series, standardize

_DESCRIPTIONS = {
    "naive": "Naive",
    "drift": "Random walk with drift",
    "seasonal_naive": "Seasonal naive[{period}]",
}


class _Walk(NamedTuple):
    """A history as the steps of a random walk in each phase of its cycle."""

    changes: FloatArray
    """For each position, the change since the last value in its phase. NaN if either is missing."""
    cycles: FloatArray
    """For each position, how many cycles that change took."""
    last: FloatArray
    """For each phase, its last value."""
    age: FloatArray
    """For each phase, the number of cycles from that value to its next position."""
    variance: float
    """The mean squared change for each cycle, or NaN if there is no change."""


@dataclass(frozen=True)
class RandomWalk(Model):
    """Each value is the one a period before it, plus any drift, plus noise."""

    period: int
    sigma: float
    drift: float | None = None
    drift_error: float = 0.0

    def apply(self, history: History) -> Fit:
        """Go on from the last value in each phase of the history."""
        history.require(self.period, self.name)
        return self.fit_of(_walk(history.values, self.period))

    @property
    def name(self) -> str:
        """The model's name in the API."""
        if self.period > 1:
            return "seasonal_naive"
        return "naive" if self.drift is None else "drift"

    def fit_of(self, walk: _Walk) -> Fit:
        """Do what `apply` does, for a history whose changes have been taken already."""
        drift = self.drift or 0.0

        def forecast(horizon: int) -> Distribution:
            moments = np.empty((2, horizon))
            _project(walk.last, walk.age, len(walk.changes), drift, self.sigma, self.drift_error, moments)
            return Normal(moments[0], moments[1])

        summary = Summary(
            self.name,
            _DESCRIPTIONS[self.name].format(period=self.period),
            period=self.period if self.period > 1 else None,
            coefficients=() if self.drift is None else (Coefficient("drift", drift, self.drift_error),),
            sigma2=self.sigma**2,
        )
        return Fit(self, summary, walk.changes - drift * walk.cycles if drift else walk.changes, forecast)


@dataclass(frozen=True)
class MeanModel(Model):
    """Each value is the mean plus noise. `count` values went into the estimates of `mean` and `sigma`."""

    mean: float
    sigma: float
    count: int

    def apply(self, history: History) -> Fit:
        """Forecast the stored mean, whatever the history's own is."""
        history.require(1, "mean")
        scale = self.sigma * math.sqrt(1 + 1 / self.count)

        def forecast(horizon: int) -> Distribution:
            return StudentT(np.full(horizon, self.mean), np.full(horizon, scale), self.count - 1)

        coefficient = Coefficient("mean", self.mean, self.sigma / math.sqrt(self.count))
        summary = Summary("mean", "Mean", coefficients=(coefficient,), sigma2=self.sigma**2)
        return Fit(self, summary, history.values - self.mean, forecast)


def fit_naive(history: History) -> Fit:
    """Fit the model that repeats the last value."""
    history.require(1, "naive")
    return _fit_walk(history, 1)


def fit_seasonal_naive(history: History) -> Fit:
    """Fit the model that repeats the last cycle. Of several periods it takes the longest."""
    if not history.periods:
        warn(
            "fallback",
            "No season was given or found, so `seasonal_naive` just repeats the last value. To repeat a "
            "cycle, give its length in `periods`.",
        )
        return fit_naive(history)
    history.require(history.periods[-1], "seasonal_naive")
    return _fit_walk(history, history.periods[-1])


def fit_drift(history: History) -> Fit:
    """Fit the model that goes on along the line through the first value and the last."""
    history.require(3, "drift")
    walk = _walk(history.values, 1)
    known = ~np.isnan(walk.changes)
    changes = walk.changes[known]
    steps = walk.cycles[known]
    drift = float(changes.sum() / steps.sum())
    sigma = math.sqrt(((changes - drift * steps) ** 2 / steps).sum() / (len(changes) - 1))
    return RandomWalk(1, sigma, drift, sigma / math.sqrt(steps.sum())).fit_of(walk)


def fit_mean(history: History) -> Fit:
    """Fit the model that forecasts the mean of all the values."""
    history.require(2, "mean")
    moments = standardize(history.values)
    sigma = 0.0 if moments.constant else moments.scale * math.sqrt(moments.count / (moments.count - 1))
    return MeanModel(moments.center, sigma, moments.count).apply(history)


def _fit_walk(history: History, period: int) -> Fit:
    """Fit a random walk without drift."""
    walk = _walk(history.values, period)
    if math.isnan(walk.variance):
        warn(
            "too_short",
            "The history is too short to show how much the series varies, so the forecast has no range "
            "around it. Give more history.",
        )
        return RandomWalk(period, 0.0).fit_of(walk)
    return RandomWalk(period, math.sqrt(walk.variance)).fit_of(walk)


def _walk(y: FloatArray, period: int) -> _Walk:
    """Take the changes within each phase. A phase that never has a value gets its neighbours' last ones."""
    changes = np.empty(len(y))
    cycles = np.empty(len(y))
    last = np.empty(period)
    age = np.empty(period)
    variance = _walk_phases(as_series(y), changes, cycles, last, age)
    if count_present(last) < period:
        warn(
            "gaps_interpolated",
            "Some steps of the cycle, such as a day of the week, never have a value. Their forecasts "
            "were filled in from the steps on either side.",
        )
        last = interpolate_gaps(np.tile(last, 3), report=False)[period : 2 * period]
    return _Walk(changes, cycles, last, age, variance)


@kernel
def _walk_phases(
    y: FloatArray, changes: FloatArray, cycles: FloatArray, last: FloatArray, age: FloatArray
) -> float:
    """Fill the arrays of a `_Walk`, and return its variance."""
    period = len(last)
    squares = 0.0
    count = 0.0
    for phase in range(period):
        last[phase] = math.nan
        age[phase] = 1.0
        for t in range(phase, len(y), period):
            changes[t] = y[t] - last[phase]
            cycles[t] = age[phase]
            if changes[t] == changes[t]:
                squares += changes[t] * changes[t] / cycles[t]
                count += 1
            age[phase] += 1
            if y[t] == y[t]:
                last[phase] = y[t]
                age[phase] = 1.0
    return squares / count


@kernel
def _project(
    last: FloatArray,
    age: FloatArray,
    start: int,
    drift: float,
    sigma: float,
    drift_error: float,
    moments: FloatArray,
) -> None:
    """Fill the two rows of `moments` with the means and standard deviations from the position `start` on."""
    period = len(last)
    for step in range(moments.shape[1]):
        phase = (start + step) % period
        cycles = age[phase] + step // period
        moments[0, step] = last[phase] + drift * cycles
        moments[1, step] = math.hypot(sigma * math.sqrt(cycles), drift_error * cycles)
