"""Checking how fast a differenced series' paths spread against its own past errors, several steps ahead.

The paths add up independent shocks. Real errors may cancel, as after a spike, or run on, in ways too faint
for an autoregression to keep, and over many steps that adds up. So the errors are also run through the model
in the order in which they came, from every origin, and the paths' spread is drawn towards the result.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.engine.arrays import FloatArray
from worker.engine.density.recursion import run_forward
from worker.engine.density.volatility import Volatility

_MOST_ORIGINS = 1000
# The model counts for as much as this many past stretches that do not overlap.
_TRUST_IN_MODEL = 10.0
# Errors h steps ahead are larger by about this times h / n than within the n values that were fitted.
_OPTIMISM = 2.0


def replay(
    errors: FloatArray, volatility: Volatility, slopes: FloatArray, differences: int, coming: FloatArray
) -> FloatArray:
    """The mean size that past errors reached at each step, had they come at today's scales.

    `coming` is the seasonal scale of each step. The result stops short of them if the errors do.
    """
    errors = errors[-_MOST_ORIGINS:]
    count, steps = len(errors), min(len(coming), len(errors))
    shocks = sliding_window_view(np.append(errors, np.zeros(steps - 1)), count) * coming[:steps, None]
    coefficients = np.append(0.0, slopes)[:, None].repeat(count, axis=1)
    misses = run_forward(np.zeros(len(slopes)), coefficients, shocks)
    for _ in range(differences):
        misses = misses.cumsum(axis=0)
    scales = volatility.expected(steps, count + 1)
    sizes = np.abs(misses) / scales[:, :-1]
    origins = count - np.arange(steps)
    sizes[np.arange(count) >= origins[:, None]] = 0.0
    return np.asarray(sizes.sum(axis=1) / origins * scales[:, -1])


def calibrate(paths: FloatArray, differences: int, past: FloatArray, rows: int) -> float:
    """Stretch the paths of differences in place, so that their sums spread more as `past` does.

    The first step stays as it is, and no step depends on a later one. Returns the last step's factor.
    """
    sums = paths - paths.mean(axis=1, keepdims=True)
    for _ in range(differences):
        np.cumsum(sums, axis=0, out=sums)
    spreads = np.abs(sums[: len(past)]).mean(axis=1)
    if not (past[0] > 0 and spreads[0] > 0):
        return 1.0
    steps = np.arange(1, len(past) + 1)
    ratios = (past / past[0]) / (spreads / spreads[0]) * (1 + _OPTIMISM * (steps - 1) / rows)
    stretches = min(rows, _MOST_ORIGINS) / steps - 1
    factors = np.ones(len(paths))
    factors[: len(past)] = ratios ** (stretches / (stretches + _TRUST_IN_MODEL))
    sums *= factors[:, None] - 1
    for _ in range(differences):
        sums[1:] = np.diff(sums, axis=0)
    paths += sums
    return float(factors[-1])
