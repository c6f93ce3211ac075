"""Moving averages and exponential smoothing: Aggarwal, Data Mining (2015), section 14.2.2.

Exponential smoothing is a kernel, because `scipy.signal.lfilter` cannot step over gaps.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import as_series


def trailing_average(y: FloatArray, window: int) -> FloatArray:
    """The mean of the values present among the last `window` points. NaN until the first window is full."""
    sums, counts = _window_sums(y, window)
    return np.concatenate([np.full(window - 1, np.nan), _ratio(sums, counts)])


def centered_average(y: FloatArray, window: int) -> FloatArray:
    """The same about each point, and NaN at both ends. An even window takes one more, and halves its ends."""
    sums, counts = _window_sums(y, window)
    if window % 2 == 0:
        sums, counts = sums[1:] + sums[:-1], counts[1:] + counts[:-1]
    ends = np.full(window // 2, np.nan)
    return np.concatenate([ends, _ratio(sums, counts), ends])


def _window_sums(y: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    if window > len(y):
        raise InputError(
            "too_short", f"`window` is {window}, but the series has {len(y)} points. Use a shorter window."
        )
    present = ~np.isnan(y)
    return _sliding_sums(np.where(present, y, 0.0), window), _sliding_sums(present.astype(np.float64), window)


def _sliding_sums(y: FloatArray, window: int) -> FloatArray:
    """Each window is the tail of one block and the head of the next (van Herk, 1992).

    Nothing is subtracted, as it is from a running sum, so a huge value leaves no error once it has passed.
    """
    blocks = np.zeros((len(y) // window + 1, window))
    blocks.reshape(-1)[: len(y)] = y
    sums = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1].copy()
    sums[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.reshape(-1)[: len(y) - window + 1]


def _ratio(sums: FloatArray, counts: FloatArray) -> FloatArray:
    return sums / np.where(counts > 0, counts, np.nan)


def exponential_smoothing(y: FloatArray, alpha: float) -> FloatArray:
    """s(t) = α y(t) + (1 − α) s(t − 1), from the first value. A gap stays a gap, and the level waits."""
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
