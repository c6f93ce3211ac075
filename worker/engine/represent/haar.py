"""The orthonormal Haar transform, for any length: Aggarwal, Data Mining (2015), section 14.2.4.1.

Neighbouring stretches are paired level by level, and an odd one out waits for the next level (the unbalanced
Haar basis of Girardi and Sweldens, 1997). PyWavelets pads instead, which adds coefficients and energy. For a
power of two the two agree.
"""

from functools import lru_cache

import numpy as np

from worker.engine.arrays import FloatArray, IntArray


def haar(y: FloatArray) -> FloatArray:
    """Return the Haar coefficients along the last axis: the constant, then details from coarse to fine."""
    length = y.shape[-1]
    level = y.mean(axis=-1, keepdims=True)
    means = y - level
    details = []
    for left, right in _pair_sizes(length):
        paired = 2 * len(left)
        a = means[..., 0:paired:2]
        b = means[..., 1:paired:2]
        details.append((a - b) * np.sqrt(left * right / (left + right)))
        means = np.concatenate([(left * a + right * b) / (left + right), means[..., paired:]], axis=-1)
    return np.concatenate([(level + means) * np.sqrt(length), *reversed(details)], axis=-1)


def inverse_haar(coefficients: FloatArray) -> FloatArray:
    """Rebuild one series from all its Haar coefficients, in the order in which `haar` gives them."""
    means: FloatArray = coefficients[:1] / np.sqrt(len(coefficients))
    for left, right in reversed(_pair_sizes(len(coefficients))):
        pairs = len(left)
        gap = coefficients[len(means) : len(means) + pairs] / np.sqrt(left * right * (left + right))
        split = np.column_stack([means[:pairs] + right * gap, means[:pairs] - left * gap])
        means = np.concatenate([split.ravel(), means[pairs:]])
    return means


def haar_spans(length: int) -> IntArray:
    """Return the positions that each Haar coefficient compares, as a row (first, middle, stop).

    The coefficient sets the values from first up to middle against those from middle up to stop.
    """
    levels = [np.array([[0, length, length]])]
    for left, right in reversed(_pair_sizes(length)):
        stop = np.cumsum(left + right)
        levels.append(np.column_stack([stop - left - right, stop - right, stop]))
    return np.concatenate(levels).astype(np.int64)


@lru_cache(maxsize=4)
def _pair_sizes(length: int) -> list[tuple[FloatArray, FloatArray]]:
    """List the lengths of the left and right stretch of every pair, for each level from the finest."""
    sizes = np.ones(length)
    levels = []
    while len(sizes) > 1:
        paired = len(sizes) // 2 * 2
        left = sizes[0:paired:2]
        right = sizes[1:paired:2]
        levels.append((left, right))
        sizes = np.concatenate([left + right, sizes[paired:]])
    return levels
