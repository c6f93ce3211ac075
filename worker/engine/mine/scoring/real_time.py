"""One-step forecasts from the past only: Aggarwal, Data Mining (2015), section 14.6.1.

Each period has a filter of its own, on the series less that season, and one filter has no season. A point is
forecast by the seasonal filter with the smallest scale, or by the plain one until a season has been learnt.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.mine.scoring.expectation import Expectation
from worker.engine.mine.scoring.online_season import CYCLES, next_seasons, season_state_size
from worker.engine.mine.scoring.robust_filter import filter_state_size, next_errors
from worker.engine.notes import InputError

# A longer season is noisier, but holds what the shorter ones miss, such as a weekly job.
_LONGER_PREFERRED = 1.2
# With fewer cycles than this, a season may be the echo of an outlier. It is passed over where it makes a
# point lie so many scales out, and the forecast without it does not.
_TRUSTED_CYCLES = 3
_DOUBTFUL_SCORE = 3.0
_LARGEST = 1e150
# The layout of the state, which streams store: how many points have been seen, and the first value. From
# `_HEAD` on come the plain filter's state, and then a season's and a filter's for each period.
_CLOCK = 0
_ORIGIN = 1
_HEAD = 2


@dataclass(frozen=True)
class PointScores:
    """The forecast of each point, and its error in scales.

    `scores` is (value − expected) / scale, with its sign. Both are NaN where a point has no score.
    """

    expected: FloatArray
    scores: FloatArray


def is_too_large(y: FloatArray) -> bool:
    """Tell whether sums of the values' squares could overflow."""
    return bool((np.abs(y) > _LARGEST).any())


def refuse_too_large(y: FloatArray) -> None:
    """Raise an error if sums of the values' squares could overflow."""
    if is_too_large(y):
        raise InputError("too_large", f"Values beyond {_LARGEST:g} are too large to score. Rescale them.")


def new_state(periods: Sequence[int] = ()) -> FloatArray:
    """Make the state of `forecast_next` for a series of which nothing has been seen.

    Its size never changes.
    """
    seasonal = sum(season_state_size(period) + filter_state_size(period) for period in periods)
    return np.zeros(_HEAD + filter_state_size(0) + seasonal)


def forecast_next(
    y: FloatArray, state: FloatArray, periods: Sequence[int] = ()
) -> tuple[Expectation, FloatArray]:
    """Forecast each of the values that follow those which `state` has seen, and update it in place.

    Gives the season in each forecast too. `periods` are the state's, ascending. However a series is cut into
    calls, its forecasts are the same.
    """
    refuse_too_large(y)
    rows = np.full((3, len(y)), np.nan)
    first = 0
    if state[_CLOCK] == 0:
        present = np.flatnonzero(~np.isnan(y))
        if len(present) == 0:
            return Expectation(rows[0], rows[1]), rows[2]
        first = int(present[0])
        state[_ORIGIN] = y[first]
    rows[:, first:] = _errors_scales_and_seasons(y[first:] - state[_ORIGIN], state, periods)
    state[_CLOCK] += len(y) - first
    errors, scales, seasons = rows
    return Expectation(np.where(np.isnan(scales), np.nan, y - errors), scales), seasons


def score_next(y: FloatArray, state: FloatArray, periods: Sequence[int] = ()) -> PointScores:
    """Give each value's plain error over its scale, as `forecast_next` finds them."""
    forecast, _ = forecast_next(y, state, periods)
    return PointScores(forecast.expected, forecast.deviations(y, is_count=False))


def _errors_scales_and_seasons(x: FloatArray, state: FloatArray, periods: Sequence[int]) -> FloatArray:
    """Run every filter, and give each point the error, scale and season of the best, as three rows."""
    clock = int(state[_CLOCK])
    origin = float(state[_ORIGIN])
    plain = np.zeros((3, len(x)))
    seasons = np.zeros(len(x))
    cycles = np.empty(len(x))
    start = _HEAD + filter_state_size(0)
    next_errors(x, seasons, clock, origin, state[_HEAD:start], plain)
    chosen = plain
    least = np.full(len(x), np.inf)
    for rank, period in enumerate(periods):
        checkpoint()
        middle = start + season_state_size(period)
        stop = middle + filter_state_size(period)
        own = np.empty((3, len(x)))
        next_seasons(x, clock, state[start:middle], np.empty(CYCLES), seasons, cycles)
        next_errors(x, seasons, clock, origin, state[middle:stop], own)
        own[2] = seasons
        size = np.abs(own[0])
        echo = (cycles < _TRUSTED_CYCLES) & (size > _DOUBTFUL_SCORE * own[1])
        echo &= np.abs(chosen[0]) < _DOUBTFUL_SCORE * chosen[1]
        merit = own[1] / _LONGER_PREFERRED**rank
        better = (merit <= least) & ~echo
        chosen = np.where(better, own, chosen)
        least = np.where(better, merit, least)
        start = stop
    return chosen
