"""Finding seasonal periods: the calendar's first, and failing those the spectrum's.

A trend or a random walk has most of its power at low frequencies, where it passes for a long season. So the
series is whitened first, and a period must then pass one of two tests: its phases have different means (any
shape, given enough cycles), or its frequency stands above the neighbouring ones (a smooth shape, even long).
Below, z is the standardised series and e the whitened one.

Kernels, because this runs on every series of nearly every job.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import lagged_products
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.prepare.gaps import interpolate_gaps, trim_missing
from worker.engine.prepare.smoothing import centered_average
from worker.engine.prepare.standardize import standardize

# The chance that noise passes one test of a period that the calendar suggests.
_CALENDAR_LEVEL = 2e-3
# The same for a period that is searched for, before it is shared among all that might have been found.
_SEARCH_LEVEL = 2e-3
_FEWEST_VALUES = 6
_FEWEST_TO_SEARCH = 12
# A searched-for period must fit this many times into the series.
_FEWEST_SEARCHED_CYCLES = 3
# In a dated series, a period that is not within this share of one of the calendar's must fit this many times,
# or else explain this share of what a moving average leaves.
_CALENDAR_TOLERANCE = 0.02
_FEWEST_CYCLES_OFF_CALENDAR = 12
_LEAST_SHARE_OFF_CALENDAR = 0.9
# How many frequencies on each side of a peak make its background.
_NEIGHBORS = 8
# A period of over twice this many steps is also judged by this many of its harmonics.
_HARMONICS = 24
# A season must explain this share of the whitened series.
_LEAST_SHARE = 1e-3
# A searched-for period counts as a second season only if it is this many times the first. A shape that
# changes slowly leaves traces at the nearer multiples, and one that is not a sine has the nearer divisors.
_LEAST_PERIOD_RATIO = 4
# The sinusoid that makes a spectral peak has within this many cycles of the peak's number.
_PEAK_HALF_WIDTH = 0.7
# The top of a smooth ACF is flat, so the sinusoid's period stands unless another has this times its evidence.
_SINUSOID_ADVANTAGE = 1.25
# A season's mean correlation over all its multiples is at least this share of that at its period.
_LEAST_PERSISTENCE = 0.55
# A shorter season inside a longer one explains at least this share of what the longer one does.
_LEAST_INNER_SHARE = 0.4
# Whitening clips values at this many times their mean size, and filters twice if they stay this correlated.
_CLIP_SIZES = 5
_REFILTER_CORRELATION = 0.7
# Up to this length a kernel is quicker than a call of NumPy's FFT.
_LONGEST_DIRECT_TRANSFORM = 400


def detect_periods(
    y: FloatArray, suggested: Sequence[int] = (), steps_per_year: float | None = None
) -> tuple[int, ...]:
    """Find the seasonal periods of a series that starts and ends with a value, shortest first.

    `suggested` are the calendar's. Each of those needs two cycles in the series, and any other period three.
    `steps_per_year` is None for a series without dates.
    """
    series = standardize(y)
    if series.count < _FEWEST_VALUES:
        return ()
    z = series.values if series.count == len(y) else interpolate_gaps(series.values, report=False)
    e = z.copy()
    if not _whiten(e, series.resolution):
        return ()

    found: list[int] = []
    for period in sorted(set(suggested)):
        if 2 <= period <= len(e) // 2 and _shows_season(_without_seasons(e, found), period, e):
            found.append(period)
    while len(found) < 2 and len(e) >= _FEWEST_TO_SEARCH:
        rest = _without_seasons(z, found)
        searched = _search(_without_seasons(e, found), rest, min(found, default=None))
        if searched is None or not _is_credible(rest, searched, suggested, steps_per_year):
            break
        found = [*(found or _inner_season(e, searched)), searched]
    return tuple(found)


def _shows_season(rest: FloatArray, period: int, whole: FloatArray) -> bool:
    """Test a period of the calendar in the `rest` that shorter seasons leave of the `whole` series."""
    if _phase_test(rest, period) >= _CALENDAR_LEVEL and _peak_test(rest, period) >= _CALENDAR_LEVEL / 2:
        return False
    # Where an earlier season leaves no noise, the faintest trace of the filter would be significant.
    return bool(_phase_share(rest, period) * (rest @ rest) > _LEAST_SHARE * (whole @ whole))


def _search(e: FloatArray, z: FloatArray, inner: int | None) -> int | None:
    """Find the best of the periods that the highest autocorrelation and the sharpest spectral peak point to.

    `z` is the standardised series and `e` the whitened one, both without the `inner` season if one is known.
    """
    n = len(e)
    shortest = _LEAST_PERIOD_RATIO * inner if inner else 2
    longest = n // _FEWEST_SEARCHED_CYCLES
    if longest < shortest:
        return None
    level = _SEARCH_LEVEL / n
    standard_error = 1 / math.sqrt(n)
    products = lagged_products(e, longest)
    rho = products / (products[0] or 1.0)
    lag = int(rho[shortest:].argmax()) + shortest
    candidates = _divisors(lag) if rho[lag] > 2 * standard_error else []
    if sinusoid := _period_of_peak(e, z, shortest, level):
        candidates += [sinusoid * multiple for multiple in range(1, _LEAST_PERIOD_RATIO + 1)]

    if candidates := sorted(m for m in set(candidates) if shortest <= m <= longest):
        best = max(candidates, key=lambda m: _evidence(e, m) * (_SINUSOID_ADVANTAGE if m == sinusoid else 1))
        # A known season that changes slowly echoes at all its multiples, the earlier ones more.
        rival = rho[best - inner] + 3 * standard_error if inner else rho[best // 2]
        stands_out = rho[best] > max(2 * standard_error, rival)
        if stands_out and _phase_test(e, best) < level and _keeps_time(e, best, rho[best]):
            return best
    if sinusoid and sinusoid >= shortest and _peak_test(e, sinusoid) < level and _acf_peaks_at(z, sinusoid):
        return sinusoid
    return None


def _is_credible(z: FloatArray, period: int, suggested: Sequence[int], steps_per_year: float | None) -> bool:
    """Tell whether a period that passed the search can be believed of a series with this calendar.

    Nearly every season of a dated series comes from its calendar. A few booms and slumps at roughly even
    intervals pass the tests too, and will not keep time. So any other period needs far more evidence.
    """
    calendar_cycles = [*suggested] if steps_per_year is None else [*suggested, steps_per_year]
    is_of_calendar = any(abs(period - cycle) <= _CALENDAR_TOLERANCE * cycle for cycle in calendar_cycles)
    if is_of_calendar or not calendar_cycles:
        return True
    if len(z) >= _FEWEST_CYCLES_OFF_CALENDAR * period:
        return True
    trend = centered_average(z, period)
    return _share_beyond_chance(trim_missing(z - trend)[0], period) >= _LEAST_SHARE_OFF_CALENDAR


def _period_of_peak(e: FloatArray, z: FloatArray, shortest: int, level: float) -> int | None:
    """Return the whole period nearest to the sharpest spectral peak, if that is significant at `level`."""
    n = len(e)
    # A peak between two frequencies leaks into the next on each side, so those are no part of its background.
    cycles, log_p = _sharpest_peak(_power(e), n // shortest, 1)
    if log_p >= math.log(level):
        return None
    low = max(math.ceil(n / (cycles + _PEAK_HALF_WIDTH)), 2)
    return _best_sinusoid(z, low, int(n / (cycles - _PEAK_HALF_WIDTH)) + 1)


def _keeps_time(e: FloatArray, period: int, rho: float) -> bool:
    """Tell whether distant cycles are about as alike as neighbouring ones, whose correlation is `rho`.

    A season keeps time, where a cycle such as that of the Canadian lynx drifts.
    """
    return _share_beyond_chance(e, period) > _LEAST_PERSISTENCE * rho


def _share_beyond_chance(e: FloatArray, period: int) -> float:
    """Return the share of the variance that the phases explain, less what they would of noise.

    It is the mean correlation over all multiples of the period.
    """
    chance = (period - 1) / (len(e) - 1)
    return (_phase_share(e, period) - chance) / (1 - chance)


def _inner_season(e: FloatArray, period: int) -> list[int]:
    """Find the day inside the week: a much shorter period that explains a good part of what this one does."""
    divisors = [d for d in _divisors(period) if d * _LEAST_PERIOD_RATIO < period]
    if not divisors:
        return []
    inner = max(divisors, key=lambda d: _evidence(e, d))
    return [inner] if _phase_share(e, inner) > _LEAST_INNER_SHARE * _phase_share(e, period) else []


def _divisors(number: int) -> list[int]:
    """List the divisors of a number in rising order, with the number itself and without 1."""
    low = [d for d in range(1, math.isqrt(number) + 1) if number % d == 0]
    return sorted({*low, *(number // d for d in low)} - {1})


def _without_seasons(e: FloatArray, periods: list[int]) -> FloatArray:
    """Subtract the mean of each phase, for each of these periods in turn."""
    for period in periods:
        means = np.zeros(period)
        _explained_by_phase(e, means)
        e = e - means[np.arange(len(e)) % period]
    return e


def _phase_share(e: FloatArray, period: int) -> float:
    """Return the share of the variance that the phases' means explain. It stays below 1."""
    return min(_explained_by_phase(e, np.zeros(period)), 1 - 1e-9)


def _phase_test(e: FloatArray, period: int) -> float:
    """Return the p-value of the analysis of variance by phase."""
    return float(special.betainc((len(e) - period) / 2, (period - 1) / 2, 1 - _phase_share(e, period)))


def _evidence(e: FloatArray, period: int) -> float:
    """Return Chernoff's exponent for `_phase_test`, which still ranks periods when p-values underflow."""
    share = _phase_share(e, period)
    chance = (period - 1) / (len(e) - 1)
    if share <= chance:
        return 0.0
    return chance * math.log(chance / share) + (1 - chance) * math.log((1 - chance) / (1 - share))


def _peak_test(e: FloatArray, period: int) -> float:
    """Return the p-value of the power at 1 / period against its neighbours', over whole cycles.

    Whole cycles leak no power to the neighbours. A long period may show only in its first harmonics, as when
    weekends flatten a smooth daily cycle. Their p-values are joined by Fisher's method.
    """
    cycles = len(e) // period
    power = _power(e[-cycles * period :])
    first = math.exp(_log_p_of_peak(power, cycles, cycles, 0))
    if period <= 2 * _HARMONICS:
        return first
    joined = sum(_log_p_of_peak(power, j * cycles, cycles, 0) for j in range(1, _HARMONICS + 1))
    return 2 * min(first, float(special.chdtrc(2 * _HARMONICS, -2 * joined)))


def _best_sinusoid(z: FloatArray, low: int, high: int) -> int:
    """Find the whole period from `low` to `high` that fits best as a line, a sinusoid and AR(1) noise.

    Within one spectral peak the fit has a single best, so the range is bisected.
    """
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
        if misfit(middle + 1) < misfit(middle):
            low = middle + 1
        else:
            high = middle
    return low


def _acf_peaks_at(z: FloatArray, period: int) -> bool:
    """Tell whether the detrended series is more like itself a period later than half a period off."""
    t = np.arange(len(z)) - (len(z) - 1) / 2
    z = z - t * (t @ z) / (t @ t)
    before, at, after = (z[lag:] @ z[:-lag] for lag in (period // 2, period, period + period // 2))
    return bool(2 * at > before + after)


def _power(e: FloatArray) -> FloatArray:
    """Return the squared size of each coefficient of the real Fourier transform."""
    if len(e) <= _LONGEST_DIRECT_TRANSFORM:
        return _goertzel_power(e)
    return np.asarray(np.abs(np.fft.rfft(e)) ** 2)


@kernel
def _goertzel_power(e: FloatArray) -> FloatArray:
    """Run Goertzel's recurrence s(t) = e(t) + 2 cos ω · s(t − 1) − s(t − 2), at all frequencies at once."""
    count = len(e) // 2 + 1
    cosines = np.empty(count)
    for k in range(count):
        cosines[k] = math.cos(2 * math.pi * k / len(e))
    last = np.zeros(count)
    before = np.zeros(count)
    for t in range(len(e)):
        value = e[t]
        for k in range(count):
            s = value + 2 * cosines[k] * last[k] - before[k]
            before[k] = last[k]
            last[k] = s
    power = np.empty(count)
    for k in range(count):
        real = last[k] - cosines[k] * before[k]
        power[k] = real * real + (1 - cosines[k]) * (1 + cosines[k]) * before[k] * before[k]
    return power


@kernel
def _log_p_of_peak(power: FloatArray, k: int, cycles: int, guard: int) -> float:
    """Return the log p-value of the power at frequency k, for noise with a locally flat spectrum.

    The background skips the multiples of `cycles`, and the frequencies within `guard` of k.
    """
    background = 1e-20
    count = 0
    for j in range(k - _NEIGHBORS - guard, k + _NEIGHBORS + guard + 1):
        if 0 < j < len(power) and abs(j - k) > guard and (j < cycles or j % cycles != 0):
            background += power[j]
            count += 1
    return count * math.log(background / (background + power[k]))


@kernel
def _sharpest_peak(power: FloatArray, most_cycles: int, guard: int) -> tuple[int, float]:
    """Return the frequency, from 3 cycles up, that stands highest over its background, and its log p."""
    best = _FEWEST_SEARCHED_CYCLES
    least = 0.0
    for k in range(_FEWEST_SEARCHED_CYCLES, most_cycles + 1):
        if k == _FEWEST_SEARCHED_CYCLES or power[k] >= power[k - 1]:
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
    """Whiten a series in place: remove a line, clip wild values, and apply 1 − φB, twice if φ stays high.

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
            e[t] = e[t] if abs(e[t]) < _CLIP_SIZES * size else math.copysign(_CLIP_SIZES * size, e[t])
            lagged += e[t] * e[t - 1] if t > 0 else 0.0
            squares += e[t] * e[t]
        phi = lagged / squares if lagged > -0.5 * squares else -0.5
        if stage == 2 or (stage == 1 and phi < _REFILTER_CORRELATION):
            break
        for t in range(n - 1, 0, -1):
            e[t] -= phi * e[t - 1]
        e[0] = e[1]
    return True
