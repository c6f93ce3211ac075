"""Holt-Winters smoothers on a grid of fixed gains, each run once over a series.

Nothing is estimated, so a season needs only one cycle, gaps cost nothing, and every past forecast is a true
one, made without the values that came later. A kernel, as the recursion cannot be vectorised.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.prepare.gaps import count_present

# From the mean of all values to nearly the last one, with memories about 2.5 times apart.
_LEVEL_GAINS = (0.0, 0.02, 0.06, 0.15, 0.4, 0.85)
# A season's gain, and how many cycles without a season it starts from. The last repeats the latest cycle.
_SEASON_GAINS = ((0.05, 1.0), (0.05, 0.0), (0.15, 0.0), (0.4, 0.0), (1.0, 0.0))
_SLOPE_GAIN = 0.05
_DAMPING = 0.97
# With fewer changes over the first cycle than this, their noise is judged from single steps.
_FEWEST_CHANGES = 4


@dataclass(frozen=True)
class Priors:
    """What is believed of a series before any error is seen."""

    season: float
    """The share of the weight that the smoothers with a season have."""
    steady_level: float
    """How many times as much a level that is the mean of all values weighs as any other."""
    trend: bool
    """Whether each smoother has a twin that follows a damped slope."""


@dataclass(frozen=True)
class Grid:
    """The states of each smoother after each value, as smoothers by positions.

    `seasons[i, t]` is the effect of position t's phase. Until its first cycle is complete, a smoother
    forecasts without a season.
    """

    period: int
    levels: FloatArray
    slopes: FloatArray
    seasons: FloatArray
    priors: FloatArray
    """The weight of each smoother before any error is seen."""

    def forecasts(self, origin: int, horizon: int) -> FloatArray:
        """Return each smoother's forecasts of the `horizon` steps after `origin`, as smoothers by steps."""
        return _forecasts(self.levels, self.slopes, self.seasons, self.period, origin, horizon)


def run_grid(values: FloatArray, period: int, priors: Priors, largest_error: float) -> Grid:
    """Run every smoother over `values`, which start with a value and hold at least one `period`.

    No error moves a smoother by more than one of `largest_error` would.
    """
    gains, weights = _smoothers(period > 1, priors)
    states = np.zeros((3, len(weights), len(values)))
    levels = states[0, : len(gains)]
    slopes = states[1, : len(gains)]
    seasons = states[2, : len(gains)]
    _smooth_all(values, _first_cycle(values, period), gains, largest_error, levels, slopes, seasons)
    _fill_unseen_phases(seasons, values, period)
    if priors.trend:
        states[:, len(gains) :] = states[:, : len(gains)]
    slopes[:] = 0.0  # Only the twins follow them.
    return Grid(period, states[0], states[1], states[2], weights)


@lru_cache
def _smoothers(has_season: bool, priors: Priors) -> tuple[FloatArray, FloatArray]:
    """List each smoother's α, γ and prior cycles, and the prior weights of them and then of their twins.

    A smoother without a season has γ = 0. Prior cycles count as if seen with no season, and so shrink it. The
    arrays are shared, so do not change them.
    """
    kinds = [(0.0, 0.0, 1 - priors.season)]
    if has_season:
        kinds += [(*gains, priors.season / len(_SEASON_GAINS)) for gains in _SEASON_GAINS]
    gains = []
    weights = []
    for (gamma, prior_cycles, share), alpha in product(kinds, _LEVEL_GAINS):
        gains.append((alpha, gamma, prior_cycles))
        weights.append(share * (1.0 if alpha else priors.steady_level))
    return np.array(gains), np.array(weights * (2 if priors.trend else 1))


def _fill_unseen_phases(seasons: FloatArray, values: FloatArray, period: int) -> None:
    """Interpolate the season at each phase that never has a value, from the nearest phases that do."""
    if count_present(values[:period]) == period:
        return
    phases = np.arange(len(values)) % period
    is_seen = np.bincount(phases, ~np.isnan(values))[phases] > 0
    if not is_seen.all():
        for row in seasons:
            row[~is_seen] = np.interp(np.flatnonzero(~is_seen), np.flatnonzero(is_seen), row[is_seen])


@kernel
def damped_steps(steps: int) -> float:
    """Return how many slopes a damped trend adds over this many steps."""
    return float(_DAMPING * (1 - _DAMPING ** float(steps)) / (1 - _DAMPING))


@kernel
def _forecasts(
    levels: FloatArray, slopes: FloatArray, seasons: FloatArray, period: int, origin: int, horizon: int
) -> FloatArray:
    """Return l + (φ + … + φʰ) · b at each step h, plus its phase's latest season once a cycle is known."""
    forecasts = np.empty((len(levels), horizon))
    for step in range(horizon):
        reach = damped_steps(step + 1)
        same_phase = origin + 1 - period + step % period
        for row in range(len(levels)):
            season = seasons[row, same_phase] if origin >= period - 1 else 0.0
            forecasts[row, step] = levels[row, origin] + reach * slopes[row, origin] + season
    return forecasts


@kernel
def _first_cycle(values: FloatArray, period: int) -> FloatArray:
    """Return the level's line through the first cycle, so that a trend is not taken for a season.

    A season ends where it began, so the slope is the change over a cycle, shrunk by its own noise.
    """
    lag = min(period, len(values) - 1)
    changes = np.empty(min(period, len(values) - lag))
    for t in range(len(changes)):
        changes[t] = values[t + lag] - values[t]
    count, change, variance = _moments(changes)
    slope = 0.0
    if 0 < count < _FEWEST_CHANGES:
        variance = _moments(_first_steps(values, 2 * period - 1))[2]
    if count and change * change > 0:
        slope = change / lag * change * change / (change * change + variance / count)

    line = np.empty(period)
    for t in range(period):
        line[t] = values[t] - slope * t
    intercept = _moments(line)[1]
    for t in range(period):
        line[t] = intercept + slope * t
    return line


@kernel
def _first_steps(values: FloatArray, most: int) -> FloatArray:
    """Return up to `most` changes from one value to the next, across any gaps. The first must be present."""
    steps = np.empty(most)
    count = 0
    previous = values[0]
    for t in range(1, len(values)):
        if count < most and values[t] == values[t]:
            steps[count] = values[t] - previous
            previous = values[t]
            count += 1
    return steps[:count]


@kernel
def _moments(values: FloatArray) -> tuple[int, float, float]:
    """Return the count, the mean and the variance of the values that are present."""
    count = 0
    total = 0.0
    for value in values:
        count += value == value
        total += value if value == value else 0.0
    mean = total / count
    squares = 0.0
    for value in values:
        squares += (value - mean) * (value - mean) if value == value else 0.0
    return count, mean, squares / count


@kernel
def _smooth_all(
    y: FloatArray,
    first_cycle: FloatArray,
    gains: FloatArray,
    largest_error: float,
    levels: FloatArray,
    slopes: FloatArray,
    seasons: FloatArray,
) -> None:
    """Fill a row of each of the states for each row of `gains`."""
    for row in range(len(gains)):
        alpha = gains[row, 0]
        gamma = gains[row, 1]
        start = first_cycle[: len(first_cycle) if gamma else 0]
        _smooth(y, start, alpha, gamma, gains[row, 2], largest_error, levels[row], slopes[row], seasons[row])


@kernel
def _smooth(
    y: FloatArray,
    first_cycle: FloatArray,
    alpha: float,
    gamma: float,
    prior_cycles: float,
    largest_error: float,
    levels: FloatArray,
    slopes: FloatArray,
    seasons: FloatArray,
) -> None:
    """Fill the states: e = y − l − s, then l += αe and s += γ(1 − α)e, while b averages the moves of l.

    Each gain starts as that of a plain mean, 1/n, and stops falling at its own value. `first_cycle` is the
    level through the first cycle, and is empty if there is no season.
    """
    period = len(first_cycle)
    cycles_seen = np.zeros(period)
    level = y[0]
    slope = 0.0
    count = 0.0
    phase = 0
    for t in range(len(y)):
        if 0 < period <= t:
            seasons[t] = seasons[t - period]
        if y[t] == y[t]:
            count += 1
            # The first value of a phase shows its season, and so says nothing of the level.
            is_new_phase = 0 < period <= t and cycles_seen[phase] == 0
            error = min(max(y[t] - level - seasons[t], -largest_error), largest_error)
            move = 0.0 if is_new_phase else max(alpha, 1 / count) * error
            level += move
            slope += max(_SLOPE_GAIN, 1 / (count + 2)) * (move - slope)
            if period:
                cycles_seen[phase] += 1
                gain = max(gamma, 1 / (cycles_seen[phase] + prior_cycles))
                if t < period:
                    seasons[t] = gain * (y[t] - first_cycle[t])
                else:
                    seasons[t] += gain * (y[t] - level if is_new_phase else error - move)
        if t == period - 1:
            level = first_cycle[t]
            slope = (first_cycle[t] - first_cycle[0]) / period
        levels[t] = level
        slopes[t] = slope
        phase = phase + 1 if phase + 1 < period else 0
