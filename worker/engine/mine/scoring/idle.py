"""The phases of the shortest season at which a series is zero: a shop's nights, or the hours between jobs.

Zero is expected there. Those zeros say nothing of the level or the noise of the other phases, and would bring
the scale to nothing, so they are kept from both.
"""

import math
from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.jit import kernel

# A phase stays idle if it is not zero once in so many cycles.
_ZEROS_PER_EXCEPTION = 20


def idle_state_size(periods: Sequence[int]) -> int:
    """Return how many numbers `next_idle` remembers: for each phase, its zeros and its other values."""
    return 2 * min(periods, default=0)


def idle_points(values: FloatArray, periods: Sequence[int]) -> BoolArray:
    """Tell which points of a whole series lie at an idle phase. One value there does not make it busy."""
    if not periods:
        return np.zeros(len(values), bool)
    phases = np.arange(len(values)) % min(periods)
    zeros = np.bincount(phases, values == 0)
    others = np.bincount(phases, np.abs(values) > 0)
    return np.asarray(
        ((others <= np.maximum(zeros // _ZEROS_PER_EXCEPTION, 1)) & (zeros > 2 * others))[phases]
    )


def next_idle(values: FloatArray, first: int, state: FloatArray) -> BoolArray:
    """Tell from the past alone which values, from position `first` on, lie at an idle phase.

    `state` starts as zeros, and is updated in place.
    """
    idle = np.zeros(len(values), bool)
    if len(state):
        _next_idle(values, first, state, idle)
    return idle


@kernel
def _next_idle(values: FloatArray, first: int, state: FloatArray, idle: BoolArray) -> None:
    """Mark each point whose phase has nearly always been zero, and then count it among that phase's."""
    period = len(state) // 2
    zeros = state[:period]
    others = state[period:]
    for t in range(len(values)):
        if math.isnan(values[t]):
            continue
        phase = (first + t) % period
        is_zero = values[t] == 0
        is_known = zeros[phase] >= _ZEROS_PER_EXCEPTION / 2
        idle[t] = (is_zero or is_known) and others[phase] <= zeros[phase] / _ZEROS_PER_EXCEPTION + 0.5
        zeros[phase] += is_zero
        others[phase] += not is_zero
