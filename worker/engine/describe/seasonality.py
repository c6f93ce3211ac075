"""Finding seasonal periods: the calendar's first, and failing those the spectrum's.

A trend or a random walk has most of its power at low frequencies, where it passes for a long season. So the
series is whitened first, and a period must then pass one of two tests: its phases have different means (any
shape, given enough cycles), or its frequency stands above the neighbouring ones (a smooth shape, even long).
Kernels, because this runs on every series of nearly every job.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import lagged_products
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

# The chance that noise passes one test of a period that the calendar suggests.
_CALENDAR_LEVEL = 2e-3
# The same for a period that is searched for, before it is shared among all that might have been found.
_SEARCH_LEVEL = 2e-3
# How many frequencies on each side of a peak make its background.
_NEIGHBORS = 8
_HARMONICS = 24
_FAINTEST = 1e-3
# A searched-for period counts as a second season only if it is this many times the first. A shape that
# changes slowly leaves traces at the nearer multiples, and one that is not a sine has the nearer divisors.
_APART = 4


def detect_periods(y: FloatArray, suggested: Sequence[int] = ()) -> tuple[int, ...]:
    """Shortest first. A suggested period needs two cycles in the series, and any other three."""
    series = standardize(y)
    if series.count < 6:
        return ()
    z = series.values if series.count == len(y) else interpolate_gaps(series.values, report=False)
    e = z.copy()
    if not _whiten(e, series.resolution):
        return ()

    found: list[int] = []
    for period in sorted(set(suggested)):
        if 2 <= period <= len(e) // 2 and _passes(_without(e, found), period, e):
            found.append(period)
    while len(found) < 2 and len(e) >= 3 * (shortest := _APART * found[0] if found else 2) and len(e) >= 12:
        searched = _search(_without(e, found), _without(z, found), shortest, found[0] if found else None)
        if searched is None:
            break
        found = [*(found or _inner_season(e, searched)), searched]
    return tuple(found)


def _passes(rest: FloatArray, period: int, whole: FloatArray) -> bool:
    if _phase_test(rest, period) >= _CALENDAR_LEVEL and _peak_test(rest, period) >= _CALENDAR_LEVEL / 2:
        return False
    # Where an earlier season leaves no noise, the faintest trace of the filter would be significant.
    return bool(_share(rest, period) * (rest @ rest) > _FAINTEST * (whole @ whole))


def _search(e: FloatArray, z: FloatArray, shortest: int, inner: int | None) -> int | None:
    """The best of the periods that the highest autocorrelation and the sharpest spectral peak point to."""
    n = len(e)
    level = _SEARCH_LEVEL / n
    longest = n // 3
    error = 1 / math.sqrt(n)
    products = lagged_products(e, longest)
    rho = products / (products[0] or 1.0)
    lag = int(rho[shortest:].argmax()) + shortest
    candidates = _divisors(lag) if rho[lag] > 2 * error else []

    power = _power(np.fft.rfft(e))
    # A peak between two frequencies leaks into the next on each side, so those are no part of its background.
    cycles, log_p = _sharpest_peak(power, n // shortest, 1)
    smooth = None
    if log_p < math.log(level):
        smooth = _best_sinusoid(z, max(math.ceil(n / (cycles + 0.7)), 2), int(n / (cycles - 0.7)) + 1)
        candidates += [smooth * multiple for multiple in range(1, _APART + 1)]

    if candidates := sorted(m for m in set(candidates) if shortest <= m <= longest):
        # The top of a smooth ACF is flat, so the sinusoid's period stands unless another is clearly better.
        best = max(candidates, key=lambda m: _evidence(e, m) * (1.25 if m == smooth else 1.0))
        # A known season that changes slowly echoes at all its multiples, the earlier ones more.
        rival = rho[best - inner] + 3 * error if inner else rho[best // 2]
        if (
            rho[best] > max(2 * error, rival)
            and _phase_test(e, best) < level
            and _keeps_time(e, best, rho[best])
        ):
            return best
    if smooth and smooth >= shortest and _peak_test(e, smooth) < level and _acf_peaks_at(z, smooth):
        return smooth
    return None


def _keeps_time(e: FloatArray, period: int, rho: float) -> bool:
    """A season is as like its distant cycles as the next one, where a cycle such as the lynx's drifts.

    The share that the phases explain beyond chance is the mean correlation over all multiples of the period.
    """
    chance = (period - 1) / (len(e) - 1)
    return (_share(e, period) - chance) / (1 - chance) > 0.55 * rho


def _inner_season(e: FloatArray, period: int) -> list[int]:
    """The day inside the week: a much shorter period that explains a good part of what this one does."""
    divisors = [d for d in _divisors(period) if d * _APART < period]
    if not divisors:
        return []
    inner = max(divisors, key=lambda d: _evidence(e, d))
    return [inner] if _share(e, inner) > 0.4 * _share(e, period) else []


def _divisors(number: int) -> list[int]:
    low = [d for d in range(1, math.isqrt(number) + 1) if number % d == 0]
    return sorted({*low, *(number // d for d in low)} - {1})


def _without(e: FloatArray, periods: list[int]) -> FloatArray:
    for period in periods:
        means = np.zeros(period)
        _explained_by_phase(e, means)
        e = e - means[np.arange(len(e)) % period]
    return e


def _share(e: FloatArray, period: int) -> float:
    return min(_explained_by_phase(e, np.zeros(period)), 1 - 1e-9)


def _phase_test(e: FloatArray, period: int) -> float:
    """The p-value of the analysis of variance by phase."""
    return float(special.betainc((len(e) - period) / 2, (period - 1) / 2, 1 - _share(e, period)))


def _evidence(e: FloatArray, period: int) -> float:
    """Chernoff's exponent for that p-value, which still ranks periods when the p-values underflow."""
    share = _share(e, period)
    chance = (period - 1) / (len(e) - 1)
    if share <= chance:
        return 0.0
    return chance * math.log(chance / share) + (1 - chance) * math.log((1 - chance) / (1 - share))


def _peak_test(e: FloatArray, period: int) -> float:
    """The p-value of the power at 1 / period against its neighbours'. Whole cycles leak none.

    A long period may show only in its first harmonics, as when weekends flatten a smooth daily cycle. Their
    p-values are joined by Fisher's method.
    """
    cycles = len(e) // period
    power = _power(np.fft.rfft(e[-cycles * period :]))
    first = math.exp(_log_p_of_peak(power, cycles, cycles, 0))
    if period <= 2 * _HARMONICS:
        return first
    joined = sum(_log_p_of_peak(power, j * cycles, cycles, 0) for j in range(1, _HARMONICS + 1))
    return 2 * min(first, float(special.chdtrc(2 * _HARMONICS, -2 * joined)))


def _best_sinusoid(z: FloatArray, low: int, high: int) -> int:
    """The whole period that fits best as a line, a sinusoid and AR(1) noise. Within a peak it has one top."""
    t = np.arange(len(z))

    def misfit(period: int) -> float:
        angle = t * (2 * math.pi / period)
        basis = np.array([np.ones(len(z)), t / len(z), np.cos(angle), np.sin(angle)])
        rest = z - np.linalg.lstsq(basis @ basis.T, basis @ z, rcond=1e-12)[0] @ basis
        phi = rest[1:] @ rest[:-1] / (rest @ rest or 1.0)
        return float(np.square(rest[1:] - phi * rest[:-1]).sum())

    while low < high:
        checkpoint()
        middle = (low + high) // 2
        low, high = (middle + 1, high) if misfit(middle + 1) < misfit(middle) else (low, middle)
    return low


def _acf_peaks_at(z: FloatArray, period: int) -> bool:
    """Whether the detrended series is more like itself a period later than half a period to either side."""
    t = np.arange(len(z)) - (len(z) - 1) / 2
    z = z - t * (t @ z) / (t @ t)
    before, at, after = (z[lag:] @ z[:-lag] for lag in (period // 2, period, period + period // 2))
    return bool(2 * at > before + after)


@kernel
def _power(spectrum: NDArray[np.complex128]) -> FloatArray:
    power = np.empty(len(spectrum))
    for k in range(len(spectrum)):
        power[k] = spectrum[k].real * spectrum[k].real + spectrum[k].imag * spectrum[k].imag
    return power


@kernel
def _log_p_of_peak(power: FloatArray, k: int, cycles: int, guard: int) -> float:
    """For noise with a locally flat spectrum. The background skips multiples of `cycles`, and k ± `guard`."""
    background = 1e-20
    count = 0
    for j in range(k - _NEIGHBORS - guard, k + _NEIGHBORS + guard + 1):
        if 0 < j < len(power) and abs(j - k) > guard and (j < cycles or j % cycles != 0):
            background += power[j]
            count += 1
    return count * math.log(background / (background + power[k]))


@kernel
def _sharpest_peak(power: FloatArray, most_cycles: int, guard: int) -> tuple[int, float]:
    """The frequency, from 3 cycles up, that stands highest over its background, and its log p-value."""
    best = 3
    least = 0.0
    for k in range(3, most_cycles + 1):
        if k == 3 or power[k] >= power[k - 1]:
            log_p = _log_p_of_peak(power, k, len(power), guard)
            if log_p < least:
                best = k
                least = log_p
    return best, least


@kernel
def _explained_by_phase(e: FloatArray, means: FloatArray) -> float:
    """Fill in each phase's mean, and return the share of the variance that they explain."""
    n = len(e)
    period = len(means)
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
