"""Moving averages and exponential smoothing: Aggarwal, Data Mining (2015), section 14.2.2.

Kernels, because `scipy.signal.lfilter` cannot step over gaps.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import exact_kernel, kernel
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import as_series


def trailing_average(y: FloatArray, window: int) -> FloatArray:
    """Average the values present among the last `window` points, at each point.

    The result is NaN until the first window is full.
    """
    _check_window(y, window)
    return _window_means(as_series(y), window, window - 1, False)


def centered_average(y: FloatArray, window: int) -> FloatArray:
    """Average the values present among the `window` points around each point.

    The result is NaN at both ends. An even window takes one more point, and halves the weight of its ends.
    """
    _check_window(y, window)
    return _window_means(as_series(y), window, window // 2, window % 2 == 0)


def _check_window(y: FloatArray, window: int) -> None:
    if window > len(y):
        raise InputError(
            "too_short", f"`window` is {window}, but the series has {len(y)} points. Use a shorter window."
        )


@exact_kernel
def _window_means(y: FloatArray, window: int, shift: int, joins_next: bool) -> FloatArray:
    """Put each window's mean `shift` places after its start. With `joins_next`, it pools two windows.

    Each window is the tail of one block and the head of the next (van Herk, 1992). Nothing is subtracted, as
    it is from a running sum, so a huge value leaves no error once it has passed.
    """
    n = len(y)
    sums = np.empty(n)
    counts = np.empty(n)
    for block in range(0, n - window + 1, window):
        total = 0.0
        count = 0
        for t in range(block + window - 1, block - 1, -1):
            total += y[t] if y[t] == y[t] else 0.0
            count += y[t] == y[t]
            sums[t] = total
            counts[t] = count
        total = 0.0
        count = 0
        for t in range(block + window, min(block + 2 * window - 1, n)):
            total += y[t] if y[t] == y[t] else 0.0
            count += y[t] == y[t]
            sums[t - window + 1] += total
            counts[t - window + 1] += count

    means = np.empty(n)
    for t in range(n):
        first = t - shift
        if not 0 <= first <= n - window - joins_next:
            means[t] = math.nan
        elif joins_next:
            means[t] = (sums[first] + sums[first + 1]) / (counts[first] + counts[first + 1])
        else:
            means[t] = sums[first] / counts[first]
    return means


def exponential_smoothing(y: FloatArray, alpha: float) -> FloatArray:
    """Smooth a series by s(t) = α y(t) + (1 − α) s(t − 1), starting from its first value.

    A gap stays a gap, and the level goes on from where it was.
    """
    smoothed = np.empty(len(y))
    _exponential(as_series(y), float(alpha), smoothed)
    return smoothed


@kernel
def _exponential(y: FloatArray, alpha: float, smoothed: FloatArray) -> None:
    level = math.nan
    for t in range(len(y)):
        smoothed[t] = y[t] if level != level else alpha * y[t] + (1 - alpha) * level
        if y[t] == y[t]:
            level = smoothed[t]
