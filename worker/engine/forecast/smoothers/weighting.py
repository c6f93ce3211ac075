"""Weighting a grid of smoothers by their past errors, separately for near and far steps.

A smoother that is best for tomorrow is seldom best for next quarter. So errors are measured at the distances
1, 2, 4 and so on, and whatever is learnt at those is interpolated to the steps between.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.smoothers.grid import Grid, damped_steps
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.weights import softmax

# An error counts half as much once it lies this share of the series back.
_HALF_LIFE_SHARE = 0.5
# A smoother's weight is its loss to the power −_SHARPNESS·√n, for n errors.
_SHARPNESS = 1.5
# Errors from before the season was known are scored too, if there would be fewer than this without them.
_FEWEST_ERRORS = 8


@dataclass(frozen=True)
class WeightedGrid:
    """A grid with its weights. `weights` and `errors` have a row for each of `distances`."""

    grid: Grid
    distances: list[int]
    weights: FloatArray
    errors: FloatArray
    """Of the weighted forecast, at each position. NaN where there is none."""

    def forecast(self, origin: int, horizon: int) -> FloatArray:
        """Return the weighted mean of the smoothers' forecasts of the `horizon` steps after `origin`."""
        weights = self.by_step(self.weights, horizon)
        return np.asarray(np.vecdot(weights, self.grid.forecasts(origin, horizon).T))

    def by_step(self, by_distance: FloatArray, horizon: int) -> FloatArray:
        """Interpolate an array that has a row for each distance to one that has a row for each step."""
        return np.asarray(_shares_of_distances(len(self.distances), horizon) @ by_distance)


@lru_cache(maxsize=16)
def _shares_of_distances(count: int, horizon: int) -> FloatArray:
    """Share each step between the nearest of the distances 1, 2, 4, …, by its logarithm."""
    places = np.minimum(np.log2(np.arange(1, horizon + 1)), count - 1)
    return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0))


def weigh(grid: Grid, values: FloatArray, squared: bool = False) -> WeightedGrid:
    """Weight the smoothers that were run over `values` by their absolute or their squared errors."""
    length = len(values)
    distances = [2**power for power in range(max(int(math.log2(length / 2)), 0) + 1)]
    weights = np.empty((len(distances), len(grid.priors)))
    errors = np.empty((len(distances), length))
    states = (grid.levels, grid.slopes, grid.seasons)
    for row, distance in enumerate(distances):
        checkpoint()
        _weigh_at(values, *states, grid.priors, grid.period, distance, squared, weights[row], errors[row])
    return WeightedGrid(grid, distances, weights, errors)


@kernel
def _weigh_at(
    y: FloatArray,
    levels: FloatArray,
    slopes: FloatArray,
    seasons: FloatArray,
    priors: FloatArray,
    period: int,
    distance: int,
    squared: bool,
    weights: FloatArray,
    errors: FloatArray,
) -> None:
    """Fill in the smoothers' `weights` at one distance, and the `errors` of their weighted forecast."""
    start = max(distance, min(period - 1 + distance, len(y) - _FEWEST_ERRORS))
    own_errors = _past_errors(y, levels, slopes, seasons, period, distance, start)
    shares = softmax(_scores(own_errors, recency_weights(y, _HALF_LIFE_SHARE, start), priors, squared))
    for t in range(len(y)):
        errors[t] = math.nan if t < start else 0.0
    scored = errors[start:]
    for row in range(len(shares)):
        share = shares[row]
        weights[row] = share
        for t in range(len(scored)):
            scored[t] += share * own_errors[row, t]


@kernel
def recency_weights(values: FloatArray, half_life: float, start: int) -> FloatArray:
    """Weight the positions from `start` on, halving every `half_life` of the length.

    Gaps get 0, and the sum is 1.
    """
    decay = 0.5 ** (1 / (half_life * len(values)))
    later = values[start:]
    weights = np.empty(len(later))
    weight = 1.0
    total = 0.0
    for t in range(len(later) - 1, -1, -1):
        weights[t] = weight if later[t] == later[t] else 0.0
        total += weights[t]
        weight *= decay
    for t in range(len(later)):
        weights[t] /= total
    return weights


@kernel
def _past_errors(
    y: FloatArray,
    levels: FloatArray,
    slopes: FloatArray,
    seasons: FloatArray,
    period: int,
    distance: int,
    start: int,
) -> FloatArray:
    """Return each smoother's error at every position t from `start` on, forecast d = `distance` steps before.

    That is y(t) − l(t − d) − reach · b(t − d), less the latest season of t's phase once a cycle was known.
    """
    reach = damped_steps(distance)
    later = y[start:]
    errors = np.empty((len(levels), len(later)))
    first_seasonal = min(max(start, period - 1 + distance), len(y))
    back = (distance + period - 1) // period * period
    for row in range(len(levels)):
        level = levels[row, start - distance :]
        slope = slopes[row, start - distance :]
        for t in range(len(later)):
            errors[row, t] = later[t] - (level[t] + reach * slope[t])
        seasonal_errors = errors[row, first_seasonal - start :]
        season = seasons[row, first_seasonal - back :]
        for t in range(len(seasonal_errors)):
            seasonal_errors[t] -= season[t]
    return errors


@kernel
def _scores(errors: FloatArray, recency: FloatArray, priors: FloatArray, squared: bool) -> FloatArray:
    """Return the log of each smoother's weight, from its prior and its weighted mean loss."""
    concentration = 0.0  # One over the effective number of errors.
    for t in range(len(recency)):
        concentration += recency[t] * recency[t]
    scores = np.empty(len(errors))
    for row in range(len(errors)):
        loss = 0.0
        for t in range(len(recency)):
            size = abs(errors[row, t]) if errors[row, t] == errors[row, t] else 0.0
            loss += recency[t] * (size * size if squared else size)
        # The offset gives smoothers without any error equal weights, where they would have infinite ones.
        scores[row] = math.log(priors[row]) - _SHARPNESS / math.sqrt(concentration) * math.log(loss + 1e-12)
    return scores
