"""What a linear autoregression misses in one lag, as an average of kernel regressions.

Nadaraya-Watson and local linear fits, at several bandwidths, are weighted with the straight line by their
leave-one-out error. One kernel makes them all from binned moments, in time linear in the series' length.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.density.recursion import Curve, squash, unsquash
from worker.engine.jit import kernel
from worker.engine.prepare.order_statistics import extremes

# The points at which a curve is tabulated.
_BINS = 40
# A bin's count, and its sums of x, x², r and r·x.
_MOMENTS = 5
_RIDGE = constants.CURVE_RIDGE
_BANDWIDTHS = np.array(constants.BANDWIDTHS_AT_200_VALUES)
_LOG_PRIOR_PENALTIES = np.array(constants.CURVE_LOG_PRIOR_PENALTIES)[:, None]
_LAGS = len(_LOG_PRIOR_PENALTIES)


@dataclass(frozen=True)
class LocalAverage:
    """`curve` adds to the linear model, and leaves `residuals`. `bandwidth` is the fits' weighted mean."""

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
    fits = 2 * len(bandwidths)
    heights = np.zeros((_LAGS, fits, _BINS))
    fitted = np.zeros((_LAGS, fits, len(z)))
    gains = np.empty((_LAGS, fits))
    clipped = _clip(residuals)
    for j in range(_LAGS):
        slope = slopes[j] if j < len(slopes) else 0.0
        _fit_all(z[: -j - 1], clipped[j + 1 :], slope, low, high, bandwidths, heights[j], fitted[j], gains[j])

    # The straight line scores 0, and has as much prior weight as all of one lag's fits.
    scores = gains - _LOG_PRIOR_PENALTIES
    best, best_fit = divmod(int(scores.argmax()), fits)
    top = max(float(scores[best, best_fit]), 0.0)
    weights = np.exp(scores[best] - top)
    total = float(weights.sum())
    if total < constants.LEAST_CURVE_ODDS * fits:
        return LocalAverage(Curve(), residuals)
    bandwidth = float(weights @ bandwidths.repeat(2)) / total
    weights /= total + fits * math.exp(-top)
    curve = Curve(best + 1, low, high, weights @ heights[best])
    return LocalAverage(curve, residuals - weights @ fitted[best], bandwidth)


@kernel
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


@kernel
def _fit_all(
    x: FloatArray,
    r: FloatArray,
    slope: float,
    low: float,
    high: float,
    bandwidths: FloatArray,
    heights: FloatArray,
    fitted: FloatArray,
    gains: FloatArray,
) -> None:
    """Regress the residuals r on the lagged values x, by Nadaraya-Watson and local linear fits.

    Each fit fills a row of `heights` with its table from `low` to `high`, a row of `fitted` with its
    leave-one-out values, and an entry of `gains` with its log-likelihood less the straight line's.
    `slope` is that line's. With too few rows, the gains are −∞.
    """
    step = (high - low) / (_BINS - 1)
    lag = fitted.shape[1] - len(x)
    bins = np.empty(len(x), np.int64)
    work = np.zeros((_MOMENTS, _BINS))
    rows = total = squares = 0.0
    for t in range(len(x)):
        bins[t] = -1
        if x[t] == x[t] and r[t] == r[t]:
            i = bins[t] = int((squash(x[t]) - low) / step + 0.5)
            work[0, i] += 1
            work[1, i] += x[t]
            work[2, i] += x[t] * x[t]
            work[3, i] += r[t]
            work[4, i] += r[t] * x[t]
            rows += 1
            total += r[t]
            squares += r[t] * r[t]
    # The line's own leave-one-out error, roughly: it has a constant, and a slope that is partly shrunk.
    line_error = (squares - total * total / rows) * (1 + 3 / rows)
    if rows < constants.FEWEST_KERNEL_ROWS or line_error <= 0:
        for k in range(len(gains)):
            gains[k] = -math.inf
        return
    near = np.empty((_MOMENTS, _BINS))
    bell = np.empty(2 * _BINS - 1)  # Its top is in the middle, so that the loop over bins runs straight.
    for k in range(len(bandwidths)):
        for i in range(_BINS):
            distance = i * step / bandwidths[k]
            bell[_BINS - 1 + i] = bell[_BINS - 1 - i] = math.exp(-0.5 * distance * distance)
        for i in range(_BINS):
            around = bell[_BINS - 1 - i :]
            w = wx = wxx = wr = wrx = 0.0
            for j in range(_BINS):
                weight = around[j]
                w += weight * work[0, j]
                wx += weight * work[1, j]
                wxx += weight * work[2, j]
                wr += weight * work[3, j]
                wrx += weight * work[4, j]
            near[0, i] = w
            near[1, i] = wx
            near[2, i] = wxx
            near[3, i] = wr
            near[4, i] = wrx
            at = unsquash(low + i * step)
            heights[2 * k, i], heights[2 * k + 1, i] = _local_fits(w, wx, wxx, wr, wrx, at, slope)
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


@kernel
def _local_fits(
    w: float, wx: float, wxx: float, wr: float, wrx: float, x: float, slope: float
) -> tuple[float, float]:
    """Give the Nadaraya-Watson and the local linear fit at x, each less the straight line.

    The first five arguments are the kernel-weighted sums of 1, x, x², r and r·x.
    """
    s0 = w + _RIDGE
    s1 = wx - x * w
    s2 = wxx - x * (2 * wx - x * w) + _RIDGE
    return (wr + slope * s1) / s0, (s2 * wr - s1 * (wrx - x * wr)) / (s0 * s2 - s1 * s1)
