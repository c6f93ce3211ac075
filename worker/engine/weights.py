"""Weights for the models of an average, from their scores, and the average that they give."""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel, subkernel


@kernel
def softmax(scores: FloatArray) -> FloatArray:
    """Return weights in proportion to exp(score), whose sum is 1. Kernels cannot call SciPy's."""
    best = -math.inf
    for i in range(len(scores)):
        best = scores[i] if scores[i] > best else best
    weights = np.empty(len(scores))
    total = 0.0
    for i in range(len(scores)):
        weights[i] = math.exp(scores[i] - best)
        total += weights[i]
    for i in range(len(scores)):
        weights[i] /= total
    return weights


@subkernel
def weighted_rows(weights: FloatArray, table: FloatArray) -> FloatArray:
    """Return `weights @ table`, which numba is slow to compile."""
    total = np.zeros(table.shape[1])
    for row in range(len(weights)):
        for column in range(len(total)):
            total[column] += weights[row] * table[row, column]
    return total
