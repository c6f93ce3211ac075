"""The Cholesky factor of a few cross-products, for kernels to call."""

import math

from worker.engine.arrays import FloatArray
from worker.engine.jit import subkernel


@subkernel
def cholesky(gram: FloatArray, collinear: float) -> None:
    """Replace the lower triangle of `gram` by L, where L·L′ is the matrix.

    A column of which the earlier ones leave no more than the share `collinear` unexplained is left as zeros.
    """
    for j in range(len(gram)):
        least = collinear * gram[j, j]
        for i in range(j, len(gram)):
            rest = gram[i, j]
            for k in range(j):
                rest -= gram[i, k] * gram[j, k]
            if i == j:
                gram[j, j] = math.sqrt(rest) if rest > least else 0.0
            else:
                gram[i, j] = rest / gram[j, j] if gram[j, j] > 0 else 0.0
