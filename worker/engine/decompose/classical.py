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
    """The trend is NaN for half the longest period at each end, and each season is the same in every cycle.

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
        _repeat_figure(_phase_means(remove(rest, trend), period), multiplicative, seasonal[row])
        rest = remove(rest, seasonal[row])
    return Decomposition(y, periods, trend, seasonal, multiplicative)


def _phase_means(detrended: FloatArray, period: int) -> FloatArray:
    """A phase with no value takes the line between its neighbours, round the cycle."""
    means = _means_by_phase(detrended, period)
    if (count := count_present(means)) == period:
        return means
    if count == 0:
        raise InputError(
            "too_short",
            f"No value lies {period // 2} steps or more from both ends, where a `classical` trend exists. "
            "Use the method `stl`.",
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
def _repeat_figure(figure: FloatArray, multiplicative: bool, seasonal: FloatArray) -> None:
    """Fill `seasonal` with cycles of the figure, less its mean or else over it."""
    mean = 0.0
    for phase in range(len(figure)):
        mean += figure[phase]
    mean /= len(figure)
    for phase in range(len(figure)):
        for t in range(phase, len(seasonal), len(figure)):
            seasonal[t] = figure[phase] / mean if multiplicative else figure[phase] - mean
