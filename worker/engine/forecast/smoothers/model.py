"""The weighted smoothers as a forecast model, with ranges from the errors that they made in the past."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.forecast.distributions import TABLE_PROBABILITIES, Distribution, StudentT, Tabulated
from worker.engine.forecast.model import Fit, History, Model, Summary
from worker.engine.forecast.smoothers.echo import fit_echo
from worker.engine.forecast.smoothers.grid import Priors, run_grid
from worker.engine.forecast.smoothers.weighting import WeightedGrid, recency_weights, weigh
from worker.engine.jit import kernel
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import count_present, drop_missing, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import standardize

FEWEST_VALUES = 4

_MOST_VALUES = 30_000
# A long cycle is rounded down to whole short ones if that leaves this share of it.
_LEAST_SHARE_OF_LONG_CYCLE = 0.99
_PRIORS = Priors(season=0.75, steady_level=1.0, trend=True)
# Ones and zeros say little each, so a pattern in the times of sales needs more evidence.
_PRIORS_OF_ZEROS = Priors(season=0.1, steady_level=5.0, trend=False)
_FEWEST_CYCLES_OF_ZEROS = 8
# No error moves a smoother by more than this many of the series' mean steps.
_LARGEST_ERROR_IN_STEPS = 5.0
# The size of an error counts half as much once it lies this share of the series back.
_SPREAD_HALF_LIFE = 0.25
# Errors follow Student's t. The second number is the mean of its absolute value.
_DEGREES_OF_FREEDOM = 5.0
_MEAN_ABSOLUTE_T = 0.949
# This share of the median past error is expected again.
_RECURRING_BIAS_SHARE = 0.5
# The variance at step h, from n values, is raised by this many times h/n.
_PARAMETER_VARIANCE_FACTOR = 2.0
# Beyond the distances that were measured, the spread grows as a power of the step, between these.
_LEAST_SPREAD_POWER = 0.05
_GREATEST_SPREAD_POWER = 0.7


@dataclass(frozen=True)
class SmoothersModel(Model):
    """The weighted smoothers, with a season of `period` steps and a longer one of `echo_lag`.

    A 1 in either stands for no season. The weights and the errors are those of the history at hand.
    """

    period: int
    echo_lag: int

    @classmethod
    def choose(cls, history: History) -> Self:
        """Choose the seasons among the history's periods and the calendar's cycles that it covers."""
        length = min(len(trim_missing(history.values)[0]), _MOST_VALUES)
        cycles = sorted(cycle for cycle in {*history.periods, *history.cycles} if cycle <= length)
        if history.periods and history.periods[0] not in history.cycles:
            cycles = [cycle for cycle in cycles if cycle >= history.periods[0]]
        if len(cycles) < 2:
            return cls(min(cycles, default=1), 1)
        period = max(cycle for cycle in cycles[:-1] if cycle % cycles[0] == 0)
        # A year of days is 52 weeks and one day, and the weekday matters more.
        whole_periods = cycles[-1] // period * period
        is_near = whole_periods > _LEAST_SHARE_OF_LONG_CYCLE * cycles[-1]
        return cls(period, whole_periods if is_near else cycles[-1])

    def apply(self, history: History) -> Fit:
        """Run the smoothers over the history, weight them by their errors, and fit any longer season."""
        history.require(FEWEST_VALUES, "auto")
        recent, stop = _recent(history.values)
        # Roots let the spread follow the level, as that of counts and sales does.
        on_roots = history.transform.name == "none" and (has_ratios(recent) or extremes(recent)[0] == 0)
        series = standardize(np.sqrt(recent) if on_roots else recent)
        z = series.values
        period = self.period if self.period <= len(z) else 1
        mean_step = float(np.abs(difference(drop_missing(z))).sum()) / (series.count - 1)
        largest_error = _LARGEST_ERROR_IN_STEPS * mean_step
        weighted = weigh(run_grid(z, period, _PRIORS, largest_error), z)
        echo = fit_echo(weighted, z, self.echo_lag) if 1 < self.echo_lag <= len(z) - period else None
        errors = echo.errors if echo else weighted.errors
        skipped = len(history.values) - stop

        def restore(standardized: FloatArray) -> FloatArray:
            values = series.restore(standardized)
            return np.maximum(values, 0.0) ** 2 if on_roots else values

        def forecast(horizon: int) -> Distribution:
            steps = skipped + horizon
            biases, scales = _error_distribution(weighted, errors, steps)
            center = weighted.forecast(len(z) - 1, steps) + biases
            if echo:
                center += echo.forecast(steps)
            standardized = StudentT(center[skipped:], scales[skipped:], _DEGREES_OF_FREEDOM)
            return Tabulated(
                restore(standardized.mean()), restore(standardized.quantiles(TABLE_PROBABILITIES))
            )

        residuals = np.full(len(history.values), np.nan)
        residuals[stop - len(z) : stop] = recent - restore(z - errors[0])
        seasons = [period] if period > 1 else []
        if echo:
            seasons.append(self.echo_lag)
        description = f"Weighted smoothers{seasons}" if seasons else "Weighted smoothers"
        return Fit(self, Summary("auto", description, period=min(seasons, default=None)), residuals, forecast)


def fit_smoothers(history: History) -> Fit:
    """Fit the weighted smoothers, with the seasons that the history can bear."""
    return SmoothersModel.choose(history).apply(history)


def forecast_zero_chance(history: History, horizon: int) -> FloatArray:
    """Forecast the chance that each step is zero, by smoothing the past's ones and zeros.

    With a forecast of the other values, this is the method of Teunter, Syntetos and Babai (2011).
    """
    recent, stop = _recent(history.values)
    is_zero = np.where(np.isnan(recent), np.nan, recent == 0)
    period = SmoothersModel.choose(history).period
    # A one or a zero is too noisy for an echo, so a longer season that was seen often enough is used whole.
    longer = [
        each
        for each in history.periods
        if each % period == 0 and each * _FEWEST_CYCLES_OF_ZEROS <= len(recent)
    ]
    grid = run_grid(is_zero, max(longer, default=period), _PRIORS_OF_ZEROS, largest_error=math.inf)
    skipped = len(history.values) - stop
    chances = weigh(grid, is_zero, squared=True).forecast(len(recent) - 1, skipped + horizon)
    return chances[skipped:].clip(0.0, 1.0)


def _recent(values: FloatArray) -> tuple[FloatArray, int]:
    """Return the stretch that is smoothed, which starts and ends with a value, and the position after it."""
    if count_present(values) == len(values):
        return values[-_MOST_VALUES:], len(values)
    present = np.flatnonzero(~np.isnan(values))
    stop = int(present[-1]) + 1
    first = min(int(np.searchsorted(present, stop - _MOST_VALUES)), max(len(present) - FEWEST_VALUES, 0))
    return values[present[first] : stop], stop


def _error_distribution(
    weighted: WeightedGrid, errors: FloatArray, horizon: int
) -> tuple[FloatArray, FloatArray]:
    """Return the error's location and scale at each step, from the past `errors` at each distance."""
    # Gaps are sorted last. They have no weight, and as NaN they would slow the sort severalfold.
    by_distance = _biases_and_scales(errors, np.fmin(errors, np.inf).argsort())
    by_step = weighted.by_step(by_distance, horizon)
    _widen_far_steps(by_step, by_distance, weighted.distances[-1], errors.shape[1])
    return by_step[:, 0], by_step[:, 1]


@kernel
def _biases_and_scales(errors: FloatArray, orders: IntArray) -> FloatArray:
    """Return a row of `_bias_and_scale` for each row of `errors`."""
    by_distance = np.empty((len(errors), 2))
    for row in range(len(errors)):
        weights = recency_weights(errors[row], _SPREAD_HALF_LIFE, 0)
        by_distance[row, 0], by_distance[row, 1] = _bias_and_scale(errors[row], orders[row], weights)
    return by_distance


@kernel
def _widen_far_steps(by_step: FloatArray, by_distance: FloatArray, farthest: int, length: int) -> None:
    """Widen the scales in `by_step`, in place. Both tables have a column of biases and one of scales."""
    growth = (by_distance[-1, 1] + 1e-12) / (by_distance[0, 1] + 1e-12)
    power = math.log(growth) / math.log(max(farthest, 2))
    power = min(max(power, _LEAST_SPREAD_POWER), _GREATEST_SPREAD_POWER)
    for step in range(1, len(by_step) + 1):
        beyond = max(step / farthest, 1.0) ** power
        # Errors at a long distance overlap, so they are few, and the weights were chosen on them.
        by_step[step - 1, 1] *= beyond * math.sqrt(1 + _PARAMETER_VARIANCE_FACTOR * min(step / length, 1.0))


@kernel
def _bias_and_scale(errors: FloatArray, order: IntArray, weights: FloatArray) -> tuple[float, float]:
    """Return the share of the weighted median that is expected again, and the errors' scale about that.

    Each error, in rising `order`, stands at the middle of its weight, so the median moves smoothly with them.
    """
    median = errors[order[0]]
    passed = 0.0
    place_before = 0.0
    for i in range(len(order)):
        error = errors[order[i]]
        place = passed + weights[order[i]] / 2
        if error != error or place_before >= 0.5:
            break
        median += (error - median) * min((0.5 - place_before) / (place - place_before), 1.0)
        passed += weights[order[i]]
        place_before = place
    bias = _RECURRING_BIAS_SHARE * median
    size = 0.0
    for t in range(len(errors)):
        size += weights[t] * abs(errors[t] - bias) if errors[t] == errors[t] else 0.0
    return bias, size / _MEAN_ABSOLUTE_T
