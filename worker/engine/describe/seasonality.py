"""Finding seasonal periods: the calendar's first, and failing those the spectrum's.

A trend or a random walk has most of its power at low frequencies, where it passes for a long season. So the
series is whitened first, and a period must then pass one of two tests: its phases have different means (any
shape, given enough cycles), or its frequency stands above the neighbouring ones (a smooth shape, even long).
Kernels, because this runs on every series of nearly every job.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import lagged_products
from worker.engine.jit import kernel
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

# The chance that noise passes one test of a period that the calendar suggests.
_CALENDAR_LEVEL = 1e-3
# The same for a period that is searched for, before it is shared among all that might have been found.
_SEARCH_LEVEL = 1e-3
_NEIGHBORS = 8


def detect_periods(y: FloatArray, suggested: Sequence[int] = ()) -> tuple[int, ...]:
    series = standardize(interpolate_gaps(y, report=False))
    if series.count < 6:
        return ()
    e = series.values
    if not _whiten(e, series.resolution):
        return ()
    found: list[int] = []
    for period in sorted(set(suggested)):
        if (
            2 <= period <= len(e) // 2
            and min(_phase_test(e, period), _peak_test(e, period)) < _CALENDAR_LEVEL
        ):
            found.append(period)
            e = e - np.resize(_phase_means(e, period)[0], len(e))
    if found or len(e) < 12:
        return tuple(found)
    period = _search(e)
    return (period,) if period else ()


def _search(e: FloatArray) -> int:
    n = len(e)
    products = lagged_products(e, n // 3)
    lag = int(products[2:].argmax()) + 2
    candidates = [d for d in range(2, lag + 1) if lag % d == 0]
    period = min(candidates, key=lambda m: _phase_test(e, m))
    return period if min(_phase_test(e, period), _peak_test(e, period)) < _SEARCH_LEVEL / n else 0


def _phase_means(e: FloatArray, period: int) -> tuple[FloatArray, float]:
    means = np.zeros(period)
    return means, _explained_by_phase(e, means)


def _phase_test(e: FloatArray, period: int) -> float:
    """The p-value of the analysis of variance by phase."""
    share = _phase_means(e, period)[1]
    return float(special.betainc((len(e) - period) / 2, (period - 1) / 2, max(1 - share, 0.0)))


def _peak_test(e: FloatArray, period: int) -> float:
    """The p-value of the power at 1 / period against its neighbours'. Whole cycles leak none."""
    cycles = len(e) // period
    power = (np.abs(np.fft.rfft(e[-cycles * period :])[: cycles + _NEIGHBORS + 1]) ** 2).tolist()
    around = [power[k] for k in range(max(cycles - _NEIGHBORS, 1), len(power)) if k % cycles]
    background = sum(around)
    return (background / (background + power[cycles])) ** len(around) if power[cycles] > 0 else 1.0


@kernel
def _explained_by_phase(e: FloatArray, means: FloatArray) -> float:
    """Fill in each phase's mean, and return the share of the variance that they explain."""
    n, period = len(e), len(means)
    total = squares = between = 0.0
    for first in range(0, n, period):
        cycle = e[first : first + period]
        for phase in range(len(cycle)):
            means[phase] += cycle[phase]
            total += cycle[phase]
            squares += cycle[phase] * cycle[phase]
    for phase in range(period):
        count = n // period + (phase < n % period)
        means[phase] /= count
        between += count * means[phase] * means[phase]
    variation = squares - total * total / n
    return (between - total * total / n) / variation if variation > 1e-20 else 0.0


@kernel
def _whiten(e: FloatArray, resolution: float) -> bool:
    """In place: remove a line, clip wild values, and apply 1 − φB, again while φ stays high.

    Returns whether anything but rounding noise is left.
    """
    n = len(e)
    for stage in range(3):
        level = slope = size = 0.0
        for t in range(n):
            level += e[t] / n
            slope += e[t] * (t - (n - 1) / 2) * 12 / (n * (n * float(n) - 1))
        for t in range(n):
            e[t] -= level + slope * (t - (n - 1) / 2)
            size += abs(e[t]) / n
        if size <= resolution:
            return False
        lagged = squares = 0.0
        for t in range(n):
            e[t] = e[t] if abs(e[t]) < 5 * size else math.copysign(5 * size, e[t])
            lagged += e[t] * e[t - 1] if t > 0 else 0.0
            squares += e[t] * e[t]
        phi = lagged / squares if lagged > -0.5 * squares else -0.5
        if stage == 2 or (stage == 1 and phi < 0.7):
            break
        for t in range(n - 1, 0, -1):
            e[t] -= phi * e[t - 1]
        e[0] = e[1]
    return True
