"""Extremes, medians and running medians, which skip missing values.

Kernels, because every history is read with dozens of these, and on a short series a call of NumPy or SciPy
costs many times the work. Their inner loops have no branch that depends on the data.
"""

import math

import numpy as np
import scipy

from worker.engine.arrays import FloatArray
from worker.engine.jit import exact_kernel
from worker.engine.prepare.standardize import as_series

# A pivot at this share of the values is a fair one even if they are sorted, or rise and then fall.
_PIVOT_SHARE = 0.382
# In a wider window SciPy's heaps are faster than a sorted array.
_WIDEST_SORTED_WINDOW = 201


def extremes(values: FloatArray) -> tuple[float, float]:
    """Return the least and the greatest value, or ∞ and −∞ if there is none."""
    return _extremes(as_series(values))


def quantile_at(values: FloatArray, share: float) -> float:
    """Return the value of rank ⌊share · n⌋, from 0, among the n that are present, or 0 if there is none."""
    return _select(as_series(values), 0, 1, share)[0]


def median(values: FloatArray) -> float:
    """Return the median of the values that are present, or 0 if there is none."""
    return _select(as_series(values), 0, 1, 0.5)[1]


@exact_kernel
def phase_medians(values: FloatArray, period: int) -> FloatArray:
    """Give each position the median of its phase, or 0 if that phase has no value."""
    medians = np.empty(len(values))
    for t in range(len(values)):
        medians[t] = _select(values, t, period, 0.5)[1] if t < period else medians[t - period]
    return medians


def running_median(values: FloatArray, half_width: int) -> FloatArray:
    """Return the median around each position of a series without gaps, which is mirrored at its ends."""
    width = 2 * half_width + 1
    if width > _WIDEST_SORTED_WINDOW or half_width >= len(values):
        return np.asarray(scipy.ndimage.median_filter(values, width, mode="mirror"))
    return _running_median(as_series(values), half_width)


@exact_kernel
def _extremes(values: FloatArray) -> tuple[float, float]:
    least = math.inf
    greatest = -math.inf
    for t in range(len(values)):
        least = values[t] if values[t] < least else least
        greatest = values[t] if values[t] > greatest else greatest
    return least, greatest


@exact_kernel
def _select(values: FloatArray, first: int, stride: int, share: float) -> tuple[float, float]:
    """Among the n present of `values[first::stride]`, find that of rank ⌊share · n⌋ by Hoare's quickselect.

    Returns it and the median's variant of it, which for an even n is halfway to the value before.
    Each round keeps the side of a pivot that holds the rank.
    """
    kept = np.empty(len(values) // stride + 1)
    present = 0
    for t in range(first, len(values), stride):
        kept[present] = values[t]
        present += values[t] == values[t]
    count = present
    rank = int(share * present)
    before = -math.inf
    while count:
        pivot = kept[int(_PIVOT_SHARE * count)]
        below = 0
        up_to = 0
        for i in range(count):
            below += kept[i] < pivot
            up_to += kept[i] <= pivot
        if below <= rank < up_to:
            if present % 2 or rank > below:
                return pivot, pivot
            for i in range(count):
                before = kept[i] if before < kept[i] < pivot else before
            return pivot, before / 2 + pivot / 2
        goes_below = rank < below
        if not goes_below:
            rank -= up_to
            before = pivot
        left = 0
        for i in range(count):
            value = kept[i]
            kept[left] = value
            left += value < pivot if goes_below else value > pivot
        count = left
    return 0.0, 0.0


@exact_kernel
def _running_median(values: FloatArray, half_width: int) -> FloatArray:
    """Slide a sorted window, which starts full of −∞.

    Without the value that leaves it is r, where rᵢ = wᵢ if wᵢ is below that value, and else wᵢ₊₁. With the
    value x that enters it is wᵢ = max(rᵢ₋₁, min(rᵢ, x)).
    """
    last = len(values) - 1
    width = 2 * half_width + 1
    window = np.empty(width)
    rest = np.empty(width + 1)  # Holds r from its second place on, between −∞ and ∞.
    for i in range(width):
        window[i] = -math.inf
    rest[0] = -math.inf
    rest[width] = math.inf
    medians = np.empty(len(values))
    for t in range(-2 * half_width, len(values)):
        leaving = values[abs(t - half_width - 1)] if t > 0 else -math.inf
        entering = values[abs(last - abs(last - t - half_width))]
        for i in range(width - 1):
            own = window[i]
            following = window[i + 1]
            rest[i + 1] = own if own < leaving else following
        for i in range(width):
            capped = rest[i + 1] if rest[i + 1] < entering else entering
            window[i] = rest[i] if rest[i] > capped else capped
        medians[max(t, 0)] = window[half_width]
    return medians
