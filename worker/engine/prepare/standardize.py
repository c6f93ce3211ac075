"""Mean 0 and standard deviation 1, whatever the unit.

A kernel, because every method starts here and NumPy's `nanmean` and `nanstd` cost some fifty times as much
on a short series.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.notes import InputError

# Values that differ by less than this share of their size differ by rounding only.
_ROUNDING = 8 * float(np.finfo(np.float64).eps)
_FINEST_RESOLUTION = 1e-10


@dataclass(frozen=True)
class Standardized:
    """`values` keeps the gaps. `scale` is the population standard deviation, or 1 for a constant series."""

    values: FloatArray
    center: float
    scale: float
    constant: bool
    count: int

    def restore(self, z: FloatArray) -> FloatArray:
        return self.center + self.scale * z

    @property
    def resolution(self) -> float:
        """The size, in standardised units, below which a difference or a residual is rounding noise."""
        return (
            _FINEST_RESOLUTION
            if self.constant
            else max(_FINEST_RESOLUTION, _ROUNDING * abs(self.center) / self.scale)
        )


def as_series(y: FloatArray) -> FloatArray:
    """`y` in the one layout that kernels are compiled for, copied only if need be."""
    series = np.ascontiguousarray(y, dtype=np.float64)
    return series if series.flags.writeable else series.copy()


def standardize(y: FloatArray) -> Standardized:
    values = np.empty(len(y))
    count, center, scale = _standardize(as_series(y), values)
    if count == 0:
        raise no_values()
    return Standardized(values, center, scale or 1.0, scale == 0, count)


def is_constant(y: FloatArray) -> bool:
    return standardize(y).constant


def no_values() -> InputError:
    return InputError("no_values", "The series has no values. Leave it out, or widen `start` and `end`.")


@kernel
def _standardize(y: FloatArray, z: FloatArray) -> tuple[int, float, float]:
    """Moments are taken of (y − low) / range, which neither cancels at a high level nor overflows."""
    count = 0
    low = math.inf
    high = -math.inf
    for value in y:
        count += value == value
        low = value if value < low else low
        high = value if value > high else high
    width = high - low
    if count == 0 or width <= _ROUNDING * abs(low) or width < 1e-300:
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
