"""Checking how fast a differenced series' paths spread against its own past errors, several steps ahead.

The paths add up independent shocks. Real errors may cancel, as after a spike, or run on, in ways too faint
for an autoregression to keep, and over many steps that adds up. So the errors are also run through the model
in the order in which they came, from every origin, and the paths' spread is drawn towards the result.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.density.recursion import accumulate, run_forward
from worker.engine.density.volatility import Volatility

# Bounds the work on a long series.
_MOST_ORIGINS = 1000


def replay(
    errors: FloatArray, volatility: Volatility, slopes: FloatArray, differences: int, phase_scales: FloatArray
) -> FloatArray:
    """Return the mean absolute error that past forecasts made at each step, rescaled to today's volatility.

    `errors` are the one-step errors of an autoregression with these `slopes`, on a series differenced
    `differences` times. `phase_scales` has one for each step. The result is no longer than `errors`.
    """
    errors = errors[-_MOST_ORIGINS:]
    count = len(errors)
    steps = min(len(phase_scales), len(errors))
    shocks = sliding_window_view(np.append(errors, np.zeros(steps - 1)), count) * phase_scales[:steps, None]
    coefficients = np.append(0.0, slopes)[:, None].repeat(count, axis=1)
    misses = run_forward(np.zeros(len(slopes)), coefficients, shocks)
    for _ in range(differences):
        accumulate(misses)
    scales = volatility.expected(steps, count + 1)
    sizes = np.abs(misses) / scales[:, :-1]
    origins = count - np.arange(steps)
    sizes[np.arange(count) >= origins[:, None]] = 0.0
    return np.asarray(sizes.sum(axis=1) / origins * scales[:, -1])


def calibrate(paths: FloatArray, differences: int, past: FloatArray, rows: int) -> float:
    """Stretch the paths of differences in place, so that their sums spread more as `past` does.

    `paths` is steps by replicates, `past` comes from `replay`, and `rows` is the number of errors fitted.
    The first step stays as it is, and no step depends on a later one. Returns the last step's factor.
    """
    sums = paths - paths.mean(axis=1, keepdims=True)
    for _ in range(differences):
        accumulate(sums)
    spreads = np.abs(sums[: len(past)]).mean(axis=1)
    if not (past[0] > 0 and spreads[0] > 0):
        return 1.0
    steps = np.arange(1, len(past) + 1)
    optimism = 1 + constants.IN_SAMPLE_OPTIMISM * (steps - 1) / rows
    ratios = optimism * (past / past[0]) / (spreads / spreads[0])
    disjoint_stretches = min(rows, _MOST_ORIGINS) / steps - 1
    factors = np.ones(len(paths))
    factors[: len(past)] = ratios ** (
        disjoint_stretches / (disjoint_stretches + constants.MODEL_WEIGHT_IN_STRETCHES)
    )
    sums *= factors[:, None] - 1
    for _ in range(differences):
        sums[1:] = np.diff(sums, axis=0)
    paths += sums
    return float(factors[-1])
