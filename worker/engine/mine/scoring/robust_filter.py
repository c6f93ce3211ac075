"""One-step forecasts that an outlier does not disturb, after Gelper, Fried and Croux (2010).

Several of Holt's smoothers run side by side, from a slow mean to a fast line, and the one with the least
recent error forecasts. Nothing is fitted, so the first points can be scored and a step costs the same at any
age.

A far-off point may be an outlier or a new level, and only later points can tell. So the smoothers jump to it
and keep a copy of themselves from before. If the series comes back, the copy is restored and the return is no
surprise. A kernel, because each step depends on the last.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.mine.scoring.robust_scale import clipped_scale

WARM_UP = 10
"""How many errors a scale needs."""
MEMORY = 400
"""How many of the latest errors it is taken from."""

# Each of Holt's smoothers has a column: the shares of an error that go into its level and its slope.
_LEVEL_GAINS = np.array([0.02, 0.1, 0.3, 0.6, 1.0, 0.1, 0.3, 0.6, 1.0, 1.0])
_SLOPE_GAINS = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.003, 0.03, 0.15, 0.03, 0.8])
_SMOOTHERS = len(_LEVEL_GAINS)
# The weight of the latest error in a smoother's running loss, and in a phase's running variance.
_LOSS_GAIN = 0.02
_PHASE_GAIN = 0.15
# An error of this many scales is a jump.
_JUMP_SCALES = 3.5
# For so many points a new level is still measured from the old one; for so many, the way back is open.
_DOUBT_STEPS = 3
_RETURN_STEPS = 100
_ROUNDING = 16 * float(np.finfo(np.float64).eps)

# The layout of the state. Streams store it, so these positions must not change. First come the count of
# values, the scale, the values' recent size, whether the last value jumped, and how many steps each copy has
# left. Then come the smoothers' losses; three copies of their levels and slopes (now, before the latest jump,
# before the first of several); the latest errors and values; and each phase's share of the variance.
_COUNT = 0
_SCALE = 1
_SIZE = 2
_JUMPED = 3
_LEFT = 4
_LOSSES = _LEFT + 3
_COPIES = _LOSSES + _SMOOTHERS
_COPY = 2 * _SMOOTHERS
_ERRORS = _COPIES + 3 * _COPY
_VALUES = _ERRORS + MEMORY
_PHASES = _VALUES + MEMORY


def filter_state_size(period: int) -> int:
    """Return how many numbers `next_errors` remembers. `period` is 0 for a filter with no season."""
    return _PHASES + period


@kernel
def next_errors(
    x: FloatArray, seasons: FloatArray, clock: int, origin: float, state: FloatArray, out: FloatArray
) -> None:
    """Fill the rows of `out` with each point's error and the scale from before it; NaN where unknown.

    `x` is the series less `origin`, and `clock` counts the points before it. `state` starts as zeros.
    """
    work = np.empty(MEMORY)
    phases = state[_PHASES:]
    for t in range(len(x)):
        out[0, t] = out[1, t] = math.nan
        _advance(state)
        adjusted = x[t] - seasons[t]
        count = int(state[_COUNT])
        if adjusted != adjusted:
            continue
        state[_SIZE] = max(abs(x[t]) + abs(seasons[t]), 0.9 * state[_SIZE])
        rounding = _ROUNDING * abs(origin) + 1e-10 * state[_SIZE]
        known = count - 2  # The first two points set the level and the slope.
        phase = (clock + t) % max(len(phases), 1)
        scale = state[_SCALE] * (math.sqrt(1 + max(phases[phase], 0.0)) if len(phases) else 1.0)
        bound = max(_JUMP_SCALES * scale, rounding) if known >= 4 else math.inf
        error, reported = _observe(state, adjusted, bound)
        if known < 0:
            continue

        size = abs(error) if abs(error) > rounding else 0.0
        out[0, t] = reported if abs(reported) > rounding else 0.0
        if known >= WARM_UP:
            # After a past with no error at all, any error is as surprising as that past is long.
            out[1, t] = scale if scale > 0 else abs(out[0, t]) / known
        if len(phases) and known >= WARM_UP and scale > 0:
            phases[phase] += _PHASE_GAIN * ((min(size, bound) / state[_SCALE]) ** 2 - 1 - phases[phase])
        state[_ERRORS + known % MEMORY] = size
        state[_VALUES + known % MEMORY] = x[t]
        # The scale is costly, so it is renewed less often as it settles, but always after a jump.
        if known < 32 or known % (8 if known < MEMORY else 32) == 0 or size > bound:
            held = min(known + 1, MEMORY)
            usual = clipped_scale(state[_ERRORS : _ERRORS + held], state[_VALUES : _VALUES + held], work)
            state[_SCALE] = usual * (1 + 4 / held)  # Few errors may all be small by chance.


@kernel
def _advance(state: FloatArray) -> None:
    """Move every copy of the smoothers one step on, by level ← level + slope, and age the copies."""
    for copy in range(3):
        first = _COPIES + copy * _COPY
        for k in range(first, first + _SMOOTHERS):
            state[k] += state[k + _SMOOTHERS]
        state[_LEFT + copy] = max(state[_LEFT + copy] - 1, 0.0)


@kernel
def _observe(state: FloatArray, x: float, bound: float) -> tuple[float, float]:
    """Update the smoothers with the value x, and return its error and the error to report.

    Holt's update is level += level_gain · error and slope += slope_gain · error. An error beyond `bound` is a
    jump. While a jump is in doubt, the error to report is measured from the old level. `left` says how much
    longer each copy is kept.
    """
    losses = state[_LOSSES:]
    now = state[_COPIES:]
    left = state[_LEFT:]
    best = 0
    for k in range(_SMOOTHERS):
        best = k if losses[k] < losses[best] * (1 - 1e-4) else best
    # Restore an earlier copy if the series has come back to it.
    for copy in range(1, 3):
        error = abs(x - now[best])
        old_error = abs(x - now[copy * _COPY + best])
        in_doubt = left[copy] > _RETURN_STEPS - _DOUBT_STEPS
        if left[copy] > 0 and old_error < error and (in_doubt or old_error <= bound < error):
            for k in range(_COPY):
                now[k] = now[copy * _COPY + k]
            if left[2] >= left[copy]:
                left[2] = 0.0
            left[1] = 0.0
            state[_JUMPED] = 0.0

    error = x - now[best]
    in_doubt = left[1] > _RETURN_STEPS - _DOUBT_STEPS
    reported = x - now[_COPY + best] if in_doubt else error
    jump = abs(error) > bound
    # Before following a jump, keep a copy to come back to.
    for copy in range(1, 3):
        if jump and not in_doubt and (copy == 1 or left[copy] == 0):
            for k in range(_COPY):
                now[copy * _COPY + k] = now[k]
            left[copy] = _RETURN_STEPS

    n = state[_COUNT] = state[_COUNT] + 1
    for k in range(_SMOOTHERS):
        own = x - now[k]
        if n > 2:
            losses[k] += max(_LOSS_GAIN, 1 / (n - 2)) * (min(abs(own), bound) - losses[k])
        # While n is small, these gains give the least-squares mean or line.
        level_gain = max(_LEVEL_GAINS[k], 1 / n)
        slope_gain = _SLOPE_GAINS[k]
        if slope_gain > 0 and n > 1:
            level_gain = max(level_gain, (4 * n - 2) / (n * (n + 1)))
            slope_gain = max(slope_gain, 6 / (n * (n + 1)))
        if jump:  # Jumps in a row may be a new slope, which the fastest smoother tries.
            level_gain = 1.0
            slope_gain = state[_JUMPED] if k == _SMOOTHERS - 1 else 0.0
        now[k] += level_gain * own
        now[k + _SMOOTHERS] += slope_gain * own if n > 1 else 0.0
    state[_JUMPED] = jump
    return error, reported
