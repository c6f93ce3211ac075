"""A robust fit of a series' trend and season, against which shocks and level shifts are judged.

The level is a running median and the season is the median of each phase, so that no shock can bend either.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.jit import exact_kernel
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.order_statistics import median, phase_medians, quantile_at, running_median
from worker.engine.prepare.standardize import standardize

JUMP_SCORE = 7.0
"""A change from one value to the next is a jump from this many robust standard deviations on."""

# In a series that is never negative, a smaller change than this share is not worth a repair.
_LEAST_CHANGE = 0.2
# Before logs are taken this share of the median is added, so that a zero is low but not infinitely so.
_LOG_OFFSET = 0.05
_BACKFITTING_ROUNDS = 3
# The upper quartile of |x| for a standard normal x.
_NORMAL_QUARTILE = 1.15
# Noise is never taken for less than this many times the rounding, so an exact series has no shocks.
_LEAST_NOISE_IN_ROUNDINGS = 1000


@dataclass(frozen=True)
class Scale:
    """Logs for a series that is never negative, whose changes are proportional, and else the values."""

    offset: float | None

    @classmethod
    def of(cls, values: FloatArray, nonnegative: bool) -> Self:
        """Choose the scale for these values, of which some must be positive if they are `nonnegative`."""
        return cls(_LOG_OFFSET * median(values[values > 0]) if nonnegative else None)

    def apply(self, values: FloatArray) -> FloatArray:
        """Return the values on this scale."""
        return values if self.offset is None else np.log(values / self.offset + 1)

    def size(self, departures: FloatArray) -> FloatArray:
        """Turn departures on this scale into ones whose noise is about symmetric.

        Logs would make too much of a low count, so a ratio is measured by its square root.
        """
        return departures if self.offset is None else 2 * np.expm1(departures / 2)

    @property
    def least_departure(self) -> float:
        """The smallest departure that is worth a repair."""
        return 0.0 if self.offset is None else _LEAST_CHANGE


@dataclass(frozen=True)
class Profile:
    """A series on its `Scale`, less a straight trend, with and without its season. Gaps are interpolated."""

    scale: Scale
    period: int
    """Of the season that was removed, or 1."""
    cycles: tuple[int, ...]
    """The periods over which a departure may recur."""
    present: BoolArray
    detrended: FloatArray
    adjusted: FloatArray
    noise: float
    """The robust standard deviation of one step of `adjusted`."""

    @property
    def half_cycle(self) -> int:
        """Half of the shortest cycle, which is well longer than a season's peak."""
        return min(self.cycles, default=0) // 2


def fit_profile(values: FloatArray, nonnegative: bool, cycles: Sequence[int]) -> Profile:
    """Fit the robust trend and season to `values`, which start and end with a value.

    A `nonnegative` series is fitted on logs. `cycles` are the periods that it may have.
    """
    scale = Scale.of(values, nonnegative)
    present = ~np.isnan(values)
    scaled = scale.apply(values)
    period = _period_to_remove(len(values), cycles)
    slope = median(difference(scaled, period)) / period
    detrended = _subtract_line(scaled, slope)
    filled = interpolate_gaps(detrended, report=False)
    adjusted = filled
    if period > 1:
        # A median of values that still have their season is rough, so the two fits take turns.
        jumps = _plain_jumps(filled, period)
        for _ in range(_BACKFITTING_ROUNDS):
            level = jumps + running_median(adjusted - jumps, max(period // 2, 3))
            season = phase_medians(detrended - level, period)
            adjusted = detrended - season
            if filled is not detrended:
                adjusted = interpolate_gaps(adjusted, report=False)
    moments = standardize(scaled)
    steps = difference(adjusted[present])
    noise = max(robust_deviation(steps), _LEAST_NOISE_IN_ROUNDINGS * moments.resolution * moments.scale)
    return Profile(scale, period, tuple(cycles), present, filled, adjusted, noise)


def _plain_jumps(filled: FloatArray, period: int) -> FloatArray:
    """Return the running sum of the steps that are far from those at the same phase of two other cycles.

    A running median over a whole cycle would blur such a jump into the season.
    """
    steps = np.zeros(len(filled))
    steps[1:] = difference(filled)
    extra = steps - phase_medians(steps, period)
    return _sum_of_jumps(extra, period, JUMP_SCORE * robust_deviation(extra))


def _period_to_remove(length: int, cycles: Sequence[int]) -> int:
    """Return the shortest period with two cycles, or a multiple of it that has four."""
    usable = [period for period in sorted(cycles) if 2 * period <= length]
    if not usable:
        return 1
    multiples = [period for period in usable if period % usable[0] == 0 and 4 * period <= length]
    return max(multiples, default=usable[0])


def robust_deviation(departures: FloatArray) -> float:
    """Estimate the standard deviation about zero from the upper quartile of the absolute values."""
    return quantile_at(np.abs(departures), 0.75) / _NORMAL_QUARTILE


@exact_kernel
def _subtract_line(values: FloatArray, slope: float) -> FloatArray:
    detrended = np.empty(len(values))
    for t in range(len(values)):
        detrended[t] = values[t] - slope * t
    return detrended


@exact_kernel
def _sum_of_jumps(extra: FloatArray, period: int, limit: float) -> FloatArray:
    """Return the running sum of the `extra` steps beyond `limit`, at the phases that have three cycles."""
    sums = np.empty(len(extra))
    total = 0.0
    for t in range(len(extra)):
        if abs(extra[t]) > limit and t % period + 2 * period < len(extra):
            total += extra[t]
        sums[t] = total
    return sums
