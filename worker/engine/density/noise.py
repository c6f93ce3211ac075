"""The residuals' kernel density, from which the bootstraps draw (steps 3 and 4 of the paper's algorithm).

The bandwidth is Sheather and Jones's (1991). The estimate is made on an arcsinh scale, so that the kernel
widens in the tails (Wand, Marron and Ruppert, 1991), and is then shrunk back to the sample's variance.
Kernels on binned data, because SciPy's `gaussian_kde` has neither and costs more than a whole forecast.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.quantiles import interpolate
from worker.engine.jit import kernel, subkernel
from worker.engine.prepare.standardize import as_series

_BINS = 256
# The scale is linear within about this many robust deviations of the median, and logarithmic beyond.
_LINEAR_SPAN = 2.0
# Shrinking removes most of a wide kernel's bias, so the best width is above the usual one.
_WIDENING = 1.1
# The kernel is cut off at this many bandwidths.
_REACH = 4.0
# Independent draws are taken from this many evenly spread quantiles.
_SAMPLE_SLICES = 4096
_NORMAL_IQR = 1.349
# The knots' range is cut into this many even cells, to find a value's knot without a search.
_INDEX_CELLS = 2048


@dataclass(frozen=True)
class Noise:
    """A distribution of mean zero, as its cumulative probability at rising knots."""

    knots: FloatArray
    cumulative: FloatArray

    def mixed_cdf(
        self, x: FloatArray, centers: FloatArray, scales: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """Return the probability of at most each x under a weighted mixture of centre + scale · noise."""
        if not math.isfinite(self.knots[-1] - self.knots[0]):  # The kernel's index would have no cells.
            return np.full(len(x), np.nan)
        return _mixed_cdf(self.knots, self.cumulative, as_series(x), centers, scales, weights)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the value below which each probability lies."""
        return interpolate(probabilities, self.cumulative, self.knots)

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> FloatArray:
        """Draw independent values."""
        slices = _slices(self.knots, self.cumulative, _SAMPLE_SLICES)
        return slices[rng.integers(_SAMPLE_SLICES, size=shape, dtype=np.uint16)]

    def shocks(self, steps: int, count: int, rng: np.random.Generator) -> FloatArray:
        """Draw a Latin hypercube, steps by replicates.

        Each step shuffles the same `count` quantiles, whatever steps follow.
        """
        shocks = rng.random((steps, count))
        _shuffle_into(_slices(self.knots, self.cumulative, count), shocks)
        return shocks


NO_NOISE = Noise(np.zeros(2), np.array([0.0, 1.0]))


def smooth_residuals(residuals: FloatArray) -> Noise:
    """Estimate the kernel density of the centred residuals, none of which may be missing."""
    knots, cumulative = _smooth(np.sort(residuals))
    return Noise(knots, cumulative) if len(knots) else NO_NOISE


@kernel
def _smooth(ordered: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the fields of a `Noise`, or empty arrays if all values are equal. `ordered` is overwritten."""
    deviation = _warp(ordered)
    if deviation == 0:
        return np.empty(0), np.empty(0)
    bandwidth = _WIDENING * sheather_jones(ordered)
    low = ordered[0] - _REACH * bandwidth
    high = ordered[-1] + _REACH * bandwidth
    step = (high - low) / (_BINS - 1)
    mass = _blur(_bin(ordered, low, step), bandwidth / step)
    return _accumulate(mass, low, step, deviation)


@subkernel
def sheather_jones(ordered: FloatArray) -> float:
    """Return the direct plug-in bandwidth of a sorted sample, as R's `bw.SJ` with `dpi`."""
    low = float(ordered[0])
    step = (float(ordered[-1]) - low) / (_BINS - 1)
    quartile_spread, deviation = _spreads(ordered, 1.0)
    scale = max(min(quartile_spread, deviation) / step, 2.0)
    return step * _solve_bandwidth(_bin(ordered, low, step), float(len(ordered)), scale)


@subkernel
def _warp(ordered: FloatArray) -> float:
    """Map a sorted sample to arcsinh((x − median − c) / s), in place, and give its standard deviation.

    Skew moves c to the short side and narrows s.
    """
    n = len(ordered)
    median = ordered[n // 2]
    for i in range(n):
        ordered[i] -= median
    quartile_spread, deviation = _spreads(ordered, 0.0)
    if deviation == 0:
        return 0.0
    below = -float(ordered[n // 20])
    above = float(ordered[-1 - n // 20])
    skew = (above - below) / (above + below) if above + below else 0.0
    skew = math.copysign(max(abs(skew) - n**-0.5, 0.0), skew)
    center = min(max(-2 * skew * min(below, above), -below), above)
    # Most residuals of an intermittent series are equal, which leaves no interquartile range.
    spread = min(max(quartile_spread, deviation / 100), deviation)
    span = _LINEAR_SPAN * spread * math.exp(-2 * abs(skew))
    for i in range(n):
        ordered[i] = math.asinh((ordered[i] - center) / span)
    return deviation


@subkernel
def _spreads(ordered: FloatArray, spent: float) -> tuple[float, float]:
    """Estimate a sorted sample's standard deviation from its interquartile range, and in the usual way.

    The second divides the squares by their number less `spent`.
    """
    n = len(ordered)
    mean = 0.0
    for i in range(n):
        mean += ordered[i] / n
    squares = 0.0
    for i in range(n):
        squares += (ordered[i] - mean) * (ordered[i] - mean)
    if squares == 0:
        return 0.0, 0.0
    below = (n - 1) // 4
    inner = ordered[n - 2 - below] - ordered[below + 1]
    outer = ordered[n - 1 - below] - ordered[below]
    return (outer + (n - 1) % 4 / 4 * (inner - outer)) / _NORMAL_IQR, math.sqrt(squares / (n - spent))


@subkernel
def _bin(x: FloatArray, low: float, step: float) -> FloatArray:
    """Share each value between the two nearest bins."""
    counts = np.zeros(_BINS)
    for value in x:
        place = (value - low) / step
        k = int(place) if place < _BINS - 1 else _BINS - 2
        counts[k] += k + 1 - place
        counts[k + 1] += place - k
    return counts


@subkernel
def _solve_bandwidth(counts: FloatArray, n: float, scale: float) -> float:
    """Return h = (2√π n ψ₄)^(−1/5), in bins, with ψ₄'s pilot bandwidth set by ψ₆.

    Each ψ sums over the pairs of values. `scale` is the sample's spread, in bins. The numbers are Sheather
    and Jones's.
    """
    pairs = np.zeros(_BINS)
    for k in range(_BINS):
        later = counts[k:]
        total = 0.0
        for i in range(len(later)):
            total += counts[i] * later[i]
        pairs[k] = (2.0 if k else 1.0) * total / (n * (n - 1) * math.sqrt(2 * math.pi))
    pilot = (2.394 / (n * _psi(pairs, 1.23 * scale * n ** (-1 / 9), 1.0))) ** (1 / 7)
    return float((2 * math.sqrt(math.pi) * n * _psi(pairs, pilot, 0.0)) ** -0.2)


@subkernel
def _psi(pairs: FloatArray, g: float, sixth: float) -> float:
    """Estimate ψ₄, or −ψ₆ if `sixth` is 1, from the share of `pairs` at each distance and the bandwidth g."""
    total = 0.0
    bell = 1.0
    factor = math.exp(-0.5 / (g * g))
    decay = math.exp(-1 / (g * g))
    for k in range(_BINS):
        u = k * k / (g * g)
        if u > 60:  # The bell is below 1e-13 from here on.
            break
        total += pairs[k] * bell * ((15 - u * (45 - u * (15 - u))) / (g * g) if sixth else 3 - u * (6 - u))
        bell *= factor
        factor *= decay
    return float(total / g**5.0)


@subkernel
def _blur(counts: FloatArray, width: float) -> FloatArray:
    """Convolve the counts with a Gaussian kernel, whose deviation is `width` bins."""
    mass = np.zeros(_BINS)
    for k in range(_BINS):
        if k > _REACH * width:
            break
        weight = math.exp(-0.5 * k * k / (width * width)) * (1.0 if k else 0.5)
        later_mass = mass[k:]
        later_counts = counts[k:]
        for i in range(len(later_mass)):
            later_mass[i] += weight * counts[i]
        for i in range(len(later_mass)):
            mass[i] += weight * later_counts[i]
    return mass


@subkernel
def _accumulate(mass: FloatArray, low: float, step: float, deviation: float) -> tuple[FloatArray, FloatArray]:
    """Return the fields of a `Noise`: the bins' edges, unwarped to a mean of zero and the given deviation."""
    knots = np.empty(_BINS + 1)
    rising = math.exp(low - step / 2)
    ratio = math.exp(step)
    for k in range(_BINS + 1):
        knots[k] = (rising - 1 / rising) / 2
        rising *= ratio
    cumulative = np.zeros(_BINS + 1)
    mean = square = 0.0
    for k in range(_BINS):
        middle = (knots[k] + knots[k + 1]) / 2
        cumulative[k + 1] = cumulative[k] + mass[k]
        mean += mass[k] * middle
        square += mass[k] * middle * middle
    total = cumulative[_BINS]
    mean /= total
    stretch = deviation / math.sqrt(square / total - mean * mean)
    for k in range(_BINS + 1):
        knots[k] = (knots[k] - mean) * stretch
        cumulative[k] /= total
    return knots, cumulative


@kernel
def _slices(knots: FloatArray, cumulative: FloatArray, count: int) -> FloatArray:
    """Return the quantiles at (i + ½) / `count`, with an outermost one moved so that their mean is zero."""
    values = np.empty(count)
    excess = 0.0
    k = 0
    for i in range(count):
        probability = (i + 0.5) / count
        while k < len(knots) - 2 and cumulative[k + 1] <= probability:
            k += 1
        share = (probability - cumulative[k]) / (cumulative[k + 1] - cumulative[k])
        values[i] = knots[k] + share * (knots[k + 1] - knots[k])
        excess += values[i]
    values[0 if excess > 0 else count - 1] -= excess
    return values


@kernel
def _mixed_cdf(
    knots: FloatArray,
    cumulative: FloatArray,
    x: FloatArray,
    centers: FloatArray,
    scales: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """Return Σ weight · F((x − centre) / scale), where F joins the knots' probabilities by lines."""
    last = len(knots) - 1
    low = knots[0]
    high = knots[last]
    cells_per_unit = _INDEX_CELLS / (high - low) if high > low else 0.0
    # A value in a cell lies after the knot that `starts` names, and mostly before the next but one.
    starts = np.empty(_INDEX_CELLS + 2, np.int64)
    slopes = np.empty(last)
    ends = np.empty(last)
    cell = 0
    for k in range(last):
        slopes[k] = (cumulative[k + 1] - cumulative[k]) / (knots[k + 1] - knots[k])
        ends[k] = knots[k + 1] if k < last - 1 else math.inf
        while cell <= _INDEX_CELLS + 1 and cell <= (ends[k] - low) * (cells_per_unit or 1.0):
            starts[cell] = k
            cell += 1

    chances = np.zeros(len(x))
    places = np.empty(len(x))
    cells = np.empty(len(x), np.int32)
    for c in range(len(centers)):
        center = centers[c]
        scale = scales[c]
        weight = weights[c]
        # The cells are found in a loop of their own, which can be vectorised as the look-ups cannot.
        for i in range(len(x)):
            place = (x[i] - center) / scale
            place = place if place > low else low
            place = place if place < high else high
            places[i] = place
            cells[i] = np.int32((place - low) * cells_per_unit)
        for i in range(len(x)):
            place = places[i]
            at = np.uint64(starts[np.uint64(cells[i])])  # An unsigned position needs no check for wrapping.
            at += np.uint64(place > ends[at])
            while place > ends[at]:
                at += np.uint64(1)
            chances[i] += weight * (cumulative[at] + slopes[at] * (place - knots[at]))
    return chances


@kernel
def _shuffle_into(values: FloatArray, uniforms: FloatArray) -> None:
    """Replace each row of uniform numbers by the shuffle of `values` that it picks (Fisher-Yates)."""
    for t in range(len(uniforms)):
        row = uniforms[t]
        for i in range(len(values)):
            j = np.uint64(int(row[i] * (i + 1)))  # An unsigned position needs no check for wrapping.
            row[i] = row[j]
            row[j] = values[i]
