"""The usual size of a forecast error, which outliers do not inflate and ties do not bring to zero.

It is the root mean square of the errors, each clipped at three robust deviations (a τ-scale: Yohai and Zamar,
1988). The median deviation alone is zero for counts that are mostly zero, and then every 1 is an anomaly.
A kernel, because the real-time filter calls it as it goes.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel

MEDIAN_TO_DEVIATION = 1.4826
"""The standard deviation of normal errors, over their median size."""

_CLIP = 3 * MEDIAN_TO_DEVIATION
_MEAN_TO_DEVIATION = math.sqrt(math.pi / 2)
# A series moves in steps if this share of its values repeat the one before, and this share miss by a step.
_LEAST_TIED_SHARE = 1 / 3
_LEAST_MOVED_SHARE = 0.03
# A scale from the past is renewed so many times while its errors are replaced.
_RENEWALS = 12


def robust_scale(errors: FloatArray, values: FloatArray) -> float:
    """Return the usual size of the errors that are present, for a series with these values.

    It is 0 only if all the errors are.
    """
    present = ~np.isnan(errors)
    count = int(present.sum())
    return clipped_scale(np.abs(errors[present]), values[present], np.empty(count)) if count else 0.0


def past_scales(errors: FloatArray, values: FloatArray, fewest: int, most: int) -> FloatArray:
    """Return each point's scale from the `most` errors before it, or NaN while there are not the `fewest`."""
    present = np.flatnonzero(~np.isnan(errors))
    sizes = np.abs(errors[present])
    values = values[present]
    scales = np.full(len(errors), np.nan)
    known = fewest
    while known < len(present):
        held = min(known, most)
        past = slice(known - held, known)
        ahead = slice(known, known + max(held // _RENEWALS, 1))
        scale = clipped_scale(sizes[past], values[past], np.empty(held)) * (1 + 4 / held)
        # After a past with no error at all, any error is as surprising as that past is long.
        scales[present[ahead]] = scale or sizes[ahead] / known
        known = ahead.stop
    return scales


@kernel
def clipped_scale(sizes: FloatArray, values: FloatArray, work: FloatArray) -> float:
    """Return √mean(min(size, bound)²) of the absolute errors in `sizes`: Yohai and Zamar's τ-scale.

    The bound is three robust deviations, or more for a series that moves in steps. If it is 0, the scale
    comes from the mean size. `work` is scratch space as long as `sizes`.
    """
    n = len(sizes)
    step = _step(sizes, values, work)
    for t in range(n):
        work[t] = sizes[t]
    bound = _CLIP * max(select(work, n, n // 2), step)
    total = 0.0
    if bound == 0:
        for t in range(n):
            total += sizes[t]
        return _MEAN_TO_DEVIATION * total / n
    for t in range(n):
        total += min(sizes[t] / bound, 1.0) ** 2
    return max(bound * math.sqrt(total / n), step / 3)


@kernel
def _step(sizes: FloatArray, values: FloatArray, work: FloatArray) -> float:
    """Return a small change of a series that often stands still, such as 1 for counts. Otherwise 0.

    It is 0 too if the changes are foreseen, as a nightly job's are, and so leave errors of smaller `sizes`.
    """
    n = len(values)
    changes = 0
    for t in range(1, n):
        work[changes] = abs(values[t] - values[t - 1])
        changes += work[changes] > 0
    if changes == 0 or changes > (1 - _LEAST_TIED_SHARE) * (n - 1):
        return 0.0
    step = select(work, changes, (changes - 1) // 4)
    moved = 0
    for t in range(n):
        moved += sizes[t] > step / 2
    return step if moved >= max(3.0, _LEAST_MOVED_SHARE * n) else 0.0


@kernel
def select(work: FloatArray, count: int, rank: int) -> float:
    """Return the value of this `rank`, from 0, among the first `count` of `work`, which it reorders.

    This is Hoare's selection. numba's own takes seconds to compile.
    """
    low = 0
    high = count - 1
    while low < high:
        pivot = work[rank]
        i = low
        j = high
        while i <= j:
            while work[i] < pivot:
                i += 1
            while work[j] > pivot:
                j -= 1
            if i <= j:
                work[i], work[j] = work[j], work[i]
                i = i + 1
                j = j - 1
        low = i if j < rank else low
        high = j if rank < i else high
    return float(work[rank])
