"""What was expected of each point, and how far from that a value lies.

A count's error is skewed: where 1 is expected 5 is no wonder, and where 20 are expected 0 is. Anscombe's
residual, which compares the two to the power 2/3, is nearly normal for counts. Kernels, because a
stream asks this of a few points at a time.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.jit import exact_kernel

_ANSCOMBE_POWER = 2 / 3
_LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True)
class Expectation:
    """The value that was expected of each point, and its usual error. Both are NaN where nothing was."""

    expected: FloatArray
    scale: FloatArray
    """The usual size of an error. It is 0 where there has been none."""

    def deviations(self, values: FloatArray, is_count: BoolArray | bool) -> FloatArray:
        """Return how many scales each value lies above what was expected."""
        return _deviations(values, self.expected, self.scale, for_each(is_count, values))

    def value_at(self, deviations: FloatArray, is_count: BoolArray | bool) -> FloatArray:
        """Return the values that would have these deviations."""
        return _values_at(deviations, self.expected, self.scale, for_each(is_count, deviations))


@dataclass(frozen=True)
class KnownEffects:
    """What the calendar and the covariates do to each point: its value is `factor` × the rest + `offset`."""

    factor: FloatArray | float = 1.0
    offset: FloatArray | float = 0.0

    def at(self, positions: IntArray) -> "KnownEffects":
        """Give the effects at some of the points."""
        parts = (self.factor, self.offset)
        return KnownEffects(*(part[positions] if isinstance(part, np.ndarray) else part for part in parts))

    def remove(self, values: FloatArray) -> FloatArray:
        """Take the effects out of the values."""
        return (values - self.offset) / self.factor

    def restore(self, rest: FloatArray) -> FloatArray:
        """Put the effects back on."""
        return rest * self.factor + self.offset

    def restore_expectation(self, of_rest: Expectation) -> Expectation:
        """Put the effects on an expectation. An effect that lowers the level is too unsure to narrow it."""
        return Expectation(self.restore(of_rest.expected), of_rest.scale * np.maximum(self.factor, 1.0))


NO_EFFECTS = KnownEffects()


def could_be_counts(values: FloatArray) -> BoolArray:
    """Tell for each value whether it is missing, or else whole and not negative."""
    return np.asarray(np.isnan(values) | ((values >= 0) & (values == np.floor(values))))


def for_each(flags: BoolArray | bool, values: FloatArray) -> BoolArray:
    """Give a flag for each value, where one may stand for all."""
    return flags if isinstance(flags, np.ndarray) else np.full(len(values), flags)


@exact_kernel
def deviation(error: float, expected: float, scale: float, is_count: bool) -> float:
    """Return one error in scales. For a count it is mean · ((value / mean)^p − 1) / p, with p = 2/3."""
    mean = _count_mean(expected, scale)
    if is_count and mean > 0 and math.isfinite(error / mean):
        growth = math.expm1(_ANSCOMBE_POWER * math.log1p(max(error / mean, -1.0)))
        error = mean * growth / _ANSCOMBE_POWER
    return error if scale == 0 else error / scale


@exact_kernel
def _count_mean(expected: float, scale: float) -> float:
    """Return the expected count, raised to the least that could vary by as much as the scale says."""
    return max(expected, scale * min(scale, 1.0))


@exact_kernel
def _deviations(
    values: FloatArray, expected: FloatArray, scale: FloatArray, is_count: BoolArray
) -> FloatArray:
    """Apply `deviation` to every point."""
    out = np.empty(len(values))
    for t in range(len(values)):
        out[t] = deviation(values[t] - expected[t], expected[t], scale[t], is_count[t])
    return out


@exact_kernel
def _values_at(
    deviations: FloatArray, expected: FloatArray, scale: FloatArray, is_count: BoolArray
) -> FloatArray:
    """Invert `_deviations`. A value that would overflow becomes the largest finite one."""
    out = np.empty(len(deviations))
    for t in range(len(deviations)):
        error = deviations[t] * scale[t]
        mean = _count_mean(expected[t], scale[t])
        if is_count[t] and mean > 0 and math.isfinite(error / mean):
            error = mean * math.expm1(math.log1p(max(_ANSCOMBE_POWER * error / mean, -1.0)) / _ANSCOMBE_POWER)
        out[t] = expected[t] + error
        if math.isinf(out[t]):
            out[t] = math.copysign(_LARGEST, out[t])
    return out
