"""Sums of squared or absolute differences between rows.

A kernel, because SciPy's `cdist` does not use the vector lanes, and a product of matrices loses the digits of
rows that lie close together.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.lanes import LANES, aligned_lanes, load, repeat, store
from worker.engine.prepare.standardize import as_series

_TERMS_PER_CALL = 1_000_000_000
_MOST_ROWS_PER_CALL = 256


def summed_differences(a: FloatArray, b: FloatArray, squared: bool) -> FloatArray:
    """Sum the squared or absolute differences between each row of `a` and each row of `b`."""
    if len(b) < min(len(a), LANES):
        return summed_differences(b, a, squared).T.copy()
    a = as_series(a)
    b = as_series(b)
    sums = np.empty((len(a), len(b)))
    y = aligned_lanes(a.shape[1])
    totals = aligned_lanes(1)
    rows = min(_TERMS_PER_CALL // b.size + 1, _MOST_ROWS_PER_CALL)
    for first in range(0, len(a), rows):
        checkpoint()
        _sum(a[first : first + rows], b, squared, y, totals, sums[first : first + rows])
    return sums


@kernel
def _sum(
    a: FloatArray, b: FloatArray, squared: bool, y: FloatArray, totals: FloatArray, sums: FloatArray
) -> None:
    """Fill `sums`, with the rows of `b` in the lanes. `y` and `totals` are aligned room to work in."""
    for first in range(0, len(b), LANES):
        count = min(LANES, len(b) - first)
        for lane in range(count):
            for t in range(b.shape[1]):
                y[t * LANES + lane] = b[first + lane, t]
        for i in range(len(a)):
            total = repeat(0.0)
            for t in range(a.shape[1]):
                gap = a[i, t] - load(y, t)
                total = total + gap * gap if squared else total + abs(gap)
            store(totals, 0, total)
            for lane in range(count):
                sums[i, first + lane] = totals[lane]
