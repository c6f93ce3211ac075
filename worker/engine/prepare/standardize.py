"""Mean 0 and standard deviation 1, whatever the unit.

A kernel, because every method starts here and NumPy's `nanmean` and `nanstd` cost some fifty times as much
on a short series.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel, subkernel
from worker.engine.notes import InputError

# Values that differ by less than this share of their size differ by rounding only.
_ROUNDING = 8 * float(np.finfo(np.float64).eps)
_FINEST_RESOLUTION = 1e-10
# Dividing by a smaller range would overflow.
_LEAST_RANGE = 1e-300
_FLOAT64 = np.dtype(np.float64)


# Not frozen, which would make it several times as slow to build: a forecast builds dozens.
@dataclass(slots=True)
class Standardized:
    """A series as (y − `center`) / `scale`, with its gaps kept. `count` values are present.

    `scale` is the population standard deviation, or 1 for a constant series.
    """

    values: FloatArray
    center: float
    scale: float
    constant: bool
    count: int

    def restore(self, z: FloatArray) -> FloatArray:
        """Turn standardised values back into the series' unit."""
        return self.center + self.scale * z

    @property
    def resolution(self) -> float:
        """The size, in standardised units, below which a difference or a residual is rounding noise."""
        if self.constant:
            return _FINEST_RESOLUTION
        return max(_FINEST_RESOLUTION, _ROUNDING * abs(self.center) / self.scale)


def as_series(y: FloatArray) -> FloatArray:
    """Return `y` in the one layout that kernels are compiled for, copied only if need be."""
    series = np.ascontiguousarray(y, _FLOAT64)
    return series if series.flags.writeable else series.copy()


def standardize(y: FloatArray) -> Standardized:
    """Give a series mean 0 and standard deviation 1. A constant one becomes zeros, and gaps stay."""
    values = np.empty(len(y))
    count, center, scale = standardize_into(as_series(y), values)
    if count == 0:
        raise no_values()
    return Standardized(values, center, scale or 1.0, scale == 0, count)


def is_constant(y: FloatArray) -> bool:
    """Tell whether the values that are present are all equal, but for rounding."""
    count, is_flat = _count_and_flatness(as_series(y))
    if count == 0:
        raise no_values()
    return is_flat


def no_values() -> InputError:
    """Make the error for a series in which every value is missing."""
    return InputError("no_values", "The series has no values. Leave it out, or widen `start` and `end`.")


@kernel
def standardize_into(y: FloatArray, z: FloatArray) -> tuple[int, float, float]:
    """Fill `z` with `y` standardised, and return the count, the mean and the standard deviation.

    The last is 0 for a constant series. Moments are taken of (y − low) / range, which neither cancels at a
    high level nor overflows.
    """
    count, low, width = _count_and_range(y)
    if width == 0:
        for t in range(len(y)):
            z[t] = 0.0 if y[t] == y[t] else math.nan
        return count, low, 0.0
    mean = 0.0
    for t in range(len(y)):
        z[t] = (y[t] - low) / width
        mean += z[t] if z[t] == z[t] else 0.0
    mean /= count
    squares = 0.0
    for t in range(len(y)):
        z[t] -= mean
        squares += z[t] * z[t] if z[t] == z[t] else 0.0
    deviation = math.sqrt(squares / count)
    for t in range(len(y)):
        z[t] /= deviation
    return count, low + mean * width, deviation * width


@kernel
def _count_and_flatness(y: FloatArray) -> tuple[int, bool]:
    count, _, width = _count_and_range(y)
    return count, width == 0


@subkernel
def _count_and_range(y: FloatArray) -> tuple[int, float, float]:
    """Return the number of values, the least, and their range. A range that is mere rounding is 0."""
    count = 0
    low = math.inf
    high = -math.inf
    for t in range(len(y)):
        count += y[t] == y[t]
        low = y[t] if y[t] < low else low
        high = y[t] if y[t] > high else high
    width = high - low
    is_flat = count == 0 or width <= _ROUNDING * abs(low) or width < _LEAST_RANGE
    return count, low, 0.0 if is_flat else width
