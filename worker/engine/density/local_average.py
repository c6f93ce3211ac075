"""What a linear autoregression misses in one lag, as an average of kernel regressions.

Nadaraya-Watson and local linear fits, at several bandwidths, are weighted with the straight line by their
leave-one-out error. One kernel makes them all from binned moments, in time linear in the series' length.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density import constants
from worker.engine.density.recursion import NO_CURVE, Curve, squash, unsquash
from worker.engine.jit import kernel, subkernel
from worker.engine.prepare.order_statistics import extremes
from worker.engine.weights import weighted_rows

# The points at which a curve is tabulated.
_BINS = 40
# A bin's count, and its sums of x, x², r and r·x.
_MOMENTS = 5
_RIDGE = constants.CURVE_RIDGE
_BANDWIDTHS = np.array(constants.BANDWIDTHS_AT_200_VALUES)
_LOG_PRIOR_PENALTIES = np.array(constants.CURVE_LOG_PRIOR_PENALTIES)
_LAGS = len(_LOG_PRIOR_PENALTIES)
# For each bandwidth a Nadaraya-Watson fit, and then a local linear one.
_FITS = 2 * len(_BANDWIDTHS)


@dataclass(frozen=True)
class LocalAverage:
    """A `curve` to add to a linear autoregression, and the `residuals` that both leave.

    `bandwidth` is the weighted mean of the fits' own, or None if there is no curve.
    """

    curve: Curve
    residuals: FloatArray
    bandwidth: float | None = None


def average_local_fits(z: FloatArray, residuals: FloatArray, slopes: FloatArray) -> LocalAverage:
    """Fit a curve to what a linear autoregression leaves, in the lag where a curve helps most.

    `z` is the standardised series. `residuals` is as long, and `slopes` holds the weights of lags 1, 2, ….
    """
    bandwidths = _BANDWIDTHS * (len(z) / 200) ** -0.2
    least, greatest = extremes(z)
    low = squash(least)
    high = squash(greatest)
    lag, heights, left, bandwidth = _average_fits(z, residuals, slopes, low, high, bandwidths)
    if lag == 0:
        return LocalAverage(NO_CURVE, residuals)
    return LocalAverage(Curve(lag, low, high, heights), left, bandwidth)


@kernel
def _average_fits(
    z: FloatArray, residuals: FloatArray, slopes: FloatArray, low: float, high: float, bandwidths: FloatArray
) -> tuple[int, FloatArray, FloatArray, float]:
    """Return the best lag, its average curve, the residuals that this leaves, and the mean bandwidth.

    The curve is a table from `low` to `high`. The lag is 0 if no curve is worth having.
    """
    step = (high - low) / (_BINS - 1)
    bells = _bells(step, bandwidths)
    clipped = _clip(residuals)
    heights = np.zeros((_LAGS, _FITS, _BINS))
    fitted = np.zeros((_LAGS, _FITS, len(z)))
    scores = np.empty((_LAGS, _FITS))
    best = 0
    top = -math.inf
    for j in range(_LAGS):
        slope = slopes[j] if j < len(slopes) else 0.0
        _fit_lag(z[: -j - 1], clipped[j + 1 :], slope, low, step, bells, heights[j], fitted[j], scores[j])
        for fit in range(_FITS):
            scores[j, fit] -= _LOG_PRIOR_PENALTIES[j]
            if scores[j, fit] > top:
                best = j
                top = scores[j, fit]

    # The straight line scores 0, and has as much prior weight as all of one lag's fits.
    top = top if top > 0 else 0.0
    weights = np.empty(_FITS)
    total = 0.0
    weighted_bandwidths = 0.0
    for fit in range(_FITS):
        weights[fit] = math.exp(scores[best, fit] - top)
        total += weights[fit]
        weighted_bandwidths += weights[fit] * bandwidths[fit // 2]
    for fit in range(_FITS):
        weights[fit] /= total + _FITS * math.exp(-top)
    left = weighted_rows(weights, fitted[best])
    for t in range(len(z)):
        left[t] = residuals[t] - left[t]
    lag = 0 if total < constants.LEAST_CURVE_ODDS * _FITS else best + 1
    return lag, weighted_rows(weights, heights[best]), left, weighted_bandwidths / total


@subkernel
def _bells(step: float, bandwidths: FloatArray) -> FloatArray:
    """Tabulate each bandwidth's Gaussian kernel at whole numbers of bins, with its top in the middle."""
    bells = np.empty((len(bandwidths), 2 * _BINS - 1))
    for k in range(len(bandwidths)):
        for i in range(_BINS):
            distance = i * step / bandwidths[k]
            bells[k, _BINS - 1 + i] = bells[k, _BINS - 1 - i] = math.exp(-0.5 * distance * distance)
    return bells


@subkernel
def _clip(residuals: FloatArray) -> FloatArray:
    """Clip the residuals at a few times their mean size. Gaps stay."""
    rows = 0
    sizes = 0.0
    for t in range(len(residuals)):
        rows += residuals[t] == residuals[t]
        sizes += abs(residuals[t]) if residuals[t] == residuals[t] else 0.0
    limit = constants.CURVE_RESIDUAL_LIMIT * sizes / rows
    clipped = np.empty(len(residuals))
    for t in range(len(residuals)):
        clipped[t] = math.copysign(limit, residuals[t]) if abs(residuals[t]) > limit else residuals[t]
    return clipped


@subkernel
def _fit_lag(
    x: FloatArray,
    r: FloatArray,
    slope: float,
    low: float,
    step: float,
    bells: FloatArray,
    heights: FloatArray,
    fitted: FloatArray,
    gains: FloatArray,
) -> None:
    """Regress the residuals r on the lagged values x, by Nadaraya-Watson and local linear fits.

    Each fit fills a row of `heights` with its table from `low` on, a row of `fitted` with its leave-one-out
    values, and an entry of `gains` with its log-likelihood less the straight line's. `slope` is that line's.
    With too few rows, the gains are −∞.
    """
    bins, moments, rows, line_error = _bin_moments(x, r, low, step)
    if rows < constants.FEWEST_KERNEL_ROWS or line_error <= 0:
        for fit in range(_FITS):
            gains[fit] = -math.inf
        return
    lag = fitted.shape[1] - len(x)
    for k in range(len(bells)):
        near = _weighted_moments(moments, bells[k])
        for i in range(_BINS):
            at = unsquash(low + i * step)
            fits = _local_fits(near[0, i], near[1, i], near[2, i], near[3, i], near[4, i], at, slope)
            heights[2 * k, i], heights[2 * k + 1, i] = fits
        flat_error = sloped_error = 0.0
        for t in range(len(x)):
            i = bins[t]
            at = x[t]
            own = r[t]
            if i >= 0:
                w = near[0, i] - 1
                wx = near[1, i] - at
                wxx = near[2, i] - at * at
                flat, sloped = _local_fits(w, wx, wxx, near[3, i] - own, near[4, i] - own * at, at, slope)
                fitted[2 * k, t + lag] = flat
                fitted[2 * k + 1, t + lag] = sloped
                flat_error += (own - flat) * (own - flat)
                sloped_error += (own - sloped) * (own - sloped)
        gains[2 * k] = rows / 2 * math.log(line_error / flat_error)
        gains[2 * k + 1] = rows / 2 * math.log(line_error / sloped_error)


@subkernel
def _bin_moments(
    x: FloatArray, r: FloatArray, low: float, step: float
) -> tuple[IntArray, FloatArray, float, float]:
    """Sort the rows into bins by x.

    Returns each row's bin (−1 if it has a gap), the bins' moments, the number of rows, and the straight
    line's sum of squared leave-one-out errors.
    """
    bins = np.empty(len(x), np.int64)
    moments = np.zeros((_MOMENTS, _BINS))
    rows = total = squares = 0.0
    for t in range(len(x)):
        bins[t] = -1
        if x[t] == x[t] and r[t] == r[t]:
            i = bins[t] = int((squash(x[t]) - low) / step + 0.5)
            moments[0, i] += 1
            moments[1, i] += x[t]
            moments[2, i] += x[t] * x[t]
            moments[3, i] += r[t]
            moments[4, i] += r[t] * x[t]
            rows += 1
            total += r[t]
            squares += r[t] * r[t]
    # Only roughly that error: the line has a constant, and a slope that is partly shrunk.
    return bins, moments, rows, (squares - total * total / rows) * (1 + 3 / rows)


@subkernel
def _weighted_moments(moments: FloatArray, bell: FloatArray) -> FloatArray:
    """Add up the moments of the bins around each bin, weighted by the kernel."""
    near = np.empty((_MOMENTS, _BINS))
    for i in range(_BINS):
        around = bell[_BINS - 1 - i :]
        w = wx = wxx = wr = wrx = 0.0
        for j in range(_BINS):
            weight = around[j]
            w += weight * moments[0, j]
            wx += weight * moments[1, j]
            wxx += weight * moments[2, j]
            wr += weight * moments[3, j]
            wrx += weight * moments[4, j]
        near[0, i] = w
        near[1, i] = wx
        near[2, i] = wxx
        near[3, i] = wr
        near[4, i] = wrx
    return near


@subkernel
def _local_fits(
    w: float, wx: float, wxx: float, wr: float, wrx: float, x: float, slope: float
) -> tuple[float, float]:
    """Return the Nadaraya-Watson and the local linear fit at x, each less the straight line.

    The first five arguments are the kernel-weighted sums of 1, x, x², r and r·x.
    """
    s0 = w + _RIDGE
    s1 = wx - x * w
    s2 = wxx - x * (2 * wx - x * w) + _RIDGE
    return (wr + slope * s1) / s0, (s2 * wr - s1 * (wrx - x * wr)) / (s0 * s2 - s1 * s1)
