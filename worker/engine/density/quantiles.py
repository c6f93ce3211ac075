"""Ranks and quantiles of simulated paths.

Kernels, because each series needs several of these, and a call of `np.interp` costs more than its work.
"""

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.jit import exact_kernel
from worker.engine.prepare.standardize import as_series

_ALL_BUT_THE_SIGN = 2**63 - 1


def sample_quantiles(ordered: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Read quantiles from two or more sorted values. The i-th of n stands at the probability (i + ½) / n."""
    quantiles: FloatArray = path_quantiles(as_series(ordered[None]), probabilities)[0]
    return quantiles


@exact_kernel
def path_quantiles(ordered: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Read `sample_quantiles` from each step's sorted values, and return them as steps by probabilities."""
    count = ordered.shape[1]
    quantiles = np.empty((len(ordered), len(probabilities)))
    for j in range(len(probabilities)):
        place = min(max(probabilities[j] * count - 0.5, 0.0), count - 1.0)
        below = min(int(place), count - 2)
        for t in range(len(ordered)):
            lower = ordered[t, below]
            upper = ordered[t, below + 1]
            quantiles[t, j] = min(lower + (place - below) * (upper - lower), upper)
    return quantiles


@exact_kernel
def interpolate(x: FloatArray, knots: FloatArray, heights: FloatArray) -> FloatArray:
    """Read a broken line at each x, as `np.interp` does. Of equal knots the last counts.

    Each search starts where the one before ended, so it is quickest if x rises.
    """
    last = len(knots) - 1
    found = np.empty(len(x))
    k = 0
    for i in range(len(x)):
        while k > 0 and knots[k] > x[i]:
            k -= 1
        while k < last and knots[k + 1] <= x[i]:
            k += 1
        found[i] = heights[k]
        if k < last and x[i] > knots[k]:
            found[i] += (x[i] - knots[k]) / (knots[k + 1] - knots[k]) * (heights[k + 1] - heights[k])
    return found


def order_of_paths(paths: FloatArray) -> IntArray:
    """Return `paths.argsort(axis=1)`, but for the order of values that all but tie.

    NumPy sorts numbers several times as fast as it finds their order. So each value's position is written
    over its last few binary digits, and is read back after a plain sort.
    """
    position_bits = (1 << paths.shape[1].bit_length()) - 1
    keys = _sort_keys(as_series(paths), position_bits)
    keys.sort(axis=1)
    keys &= position_bits
    return keys


@exact_kernel
def _sort_keys(paths: FloatArray, position_bits: int) -> IntArray:
    """Turn each step's values into integers that sort in the same order, and that end in their positions."""
    keys = np.empty(paths.shape, np.int64)
    for t in range(len(paths)):
        level = paths[t, 0]  # Taken out, so that a high level does not use up the digits.
        for b in range(paths.shape[1]):
            bits = np.float64(paths[t, b] - level).view(np.int64)
            rising = bits if bits >= 0 else bits ^ _ALL_BUT_THE_SIGN  # A negative float's bits fall.
            keys[t, b] = rising & ~position_bits | b
    return keys
