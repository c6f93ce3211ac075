"""Classical decomposition by moving averages, as R's `decompose`."""

from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.decompose.decomposition import Decomposition, check_cycles
from worker.engine.jit import kernel
from worker.engine.notes import InputError
from worker.engine.prepare.box_cox import require_above
from worker.engine.prepare.gaps import count_present, interpolate_gaps
from worker.engine.prepare.smoothing import centered_average


def classical(y: FloatArray, periods: Sequence[int], multiplicative: bool = False) -> Decomposition:
    """Split a series into a moving-average trend, a fixed season for each period, and a remainder.

    The trend is NaN for half the longest period at each end.

    Several periods are taken out in turn, shortest first. Gaps are interpolated for the trend alone.
    """
    if not periods:
        raise InputError(
            "no_period",
            "A `classical` decomposition needs a seasonal period that fits twice into the series, and there "
            "is none. Give `periods`, or use the method `stl`.",
        )
    if multiplicative:
        require_above(y, 0.0, "A `multiplicative` decomposition")
    remove = np.divide if multiplicative else np.subtract
    periods = tuple(sorted(periods))
    for period in periods:
        check_cycles(y, period)

    seasonal = np.empty((len(periods), len(y)))
    rest = y
    for row, period in enumerate(periods):
        trend = centered_average(interpolate_gaps(rest), period)
        _repeat_season(_phase_means(remove(rest, trend), period), multiplicative, seasonal[row])
        rest = remove(rest, seasonal[row])
    return Decomposition(y, periods, trend, seasonal, multiplicative)


def _phase_means(detrended: FloatArray, period: int) -> FloatArray:
    """Average each phase of the cycle. One with no value is interpolated from its neighbours."""
    means = _means_by_phase(detrended, period)
    if (count := count_present(means)) == period:
        return means
    if count == 0:
        raise InputError(
            "too_short",
            f"A `classical` decomposition has no trend for the first and last {period // 2} steps, and the "
            "series has no value between those. Use the method `stl`.",
        )
    seen = np.flatnonzero(~np.isnan(means))
    return np.asarray(np.interp(np.arange(period), seen, means[seen], period=period))


@kernel
def _means_by_phase(values: FloatArray, period: int) -> FloatArray:
    """Give the mean of each phase's values, or NaN if it has none."""
    means = np.empty(period)
    for phase in range(period):
        total = 0.0
        count = 0.0
        for t in range(phase, len(values), period):
            total += values[t] if values[t] == values[t] else 0.0
            count += values[t] == values[t]
        means[phase] = total / count
    return means


@kernel
def _repeat_season(cycle: FloatArray, multiplicative: bool, seasonal: FloatArray) -> None:
    """Fill `seasonal` with copies of one cycle, centred on 0, or on 1 if it is multiplicative."""
    mean = 0.0
    for phase in range(len(cycle)):
        mean += cycle[phase]
    mean /= len(cycle)
    for phase in range(len(cycle)):
        for t in range(phase, len(seasonal), len(cycle)):
            seasonal[t] = cycle[phase] / mean if multiplicative else cycle[phase] - mean
