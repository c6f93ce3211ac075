"""What a linear autoregression misses in one lag, as an average of kernel regressions.

Nadaraya-Watson and local linear fits, at several bandwidths, are weighted with the straight line by their
leave-one-out error. One kernel makes them all from binned moments, in time linear in the series' length.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density.recursion import Curve, squash, unsquash
from worker.engine.jit import kernel

_BINS = 40
_MOMENTS = 5
_FEWEST_ROWS = 20
# In standard deviations, for 200 rows.
_BANDWIDTHS = np.array([0.16, 0.27, 0.45, 0.75])
# Below 1, so that fits of nearly equal error are averaged, not chosen between.
_SHARPNESS = 0.7
# The log of the prior odds against a curve, in each lag.
_DOUBTS = np.array([[1.0], [3.0], [3.0]])
_LAGS = len(_DOUBTS)
# Residuals are clipped to this many mean absolute deviations.
_CLIP = 3.0
# Each local fit is drawn towards the straight line, as by this many points on it.
_RIDGE = 1.0
_NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class LocalAverage:
    """`curve` adds to the linear model, and leaves `residuals`. `bandwidth` is the fits' weighted mean."""

    curve: Curve
    residuals: FloatArray
    bandwidth: float | None = None


def average_local_fits(z: FloatArray, residuals: FloatArray, slopes: FloatArray) -> LocalAverage:
    """`residuals` and `slopes` are those of a linear autoregression of the standardised series `z`."""
    bandwidths = _BANDWIDTHS * (len(z) / 200) ** -0.2
    fits = 2 * len(bandwidths)
    heights, fitted = np.zeros((_LAGS, fits, _BINS)), np.zeros((_LAGS, fits, len(z)))
    gains, work = np.full((_LAGS, fits), -np.inf), np.zeros((_LAGS, 2 * _MOMENTS + 1, _BINS))
    size = np.abs(residuals[~np.isnan(residuals)])
    limit = _CLIP * size.sum() / len(size)
    clipped = np.minimum(np.maximum(residuals, -limit), limit)
    low, high = squash(float(np.fmin.reduce(z))), squash(float(np.fmax.reduce(z)))
    for j in range(_LAGS):
        slope, bins = slopes[j] if j < len(slopes) else 0.0, np.empty(len(z) - j - 1, np.int64)
        _fit_all(
            z[: -j - 1],
            clipped[j + 1 :],
            slope,
            low,
            high,
            bandwidths,
            bins,
            work[j],
            heights[j],
            fitted[j],
            gains[j],
        )
    scores = _SHARPNESS * gains - _DOUBTS
    j = int(scores.argmax()) // fits
    top = max(float(scores[j].max()), 0.0)
    weights = np.exp(scores[j] - top)
    share = float(weights.sum())
    if share < _NEGLIGIBLE * fits:
        return LocalAverage(Curve(), residuals)
    bandwidth = float(weights @ bandwidths.repeat(2)) / share
    weights /= share + fits * math.exp(-top)
    return LocalAverage(
        Curve(j + 1, low, high, weights @ heights[j]), residuals - weights @ fitted[j], bandwidth
    )


@kernel
def _fit_all(
    x: FloatArray,
    r: FloatArray,
    slope: float,
    low: float,
    high: float,
    bandwidths: FloatArray,
    bins: IntArray,
    work: FloatArray,
    heights: FloatArray,
    fitted: FloatArray,
    gains: FloatArray,
) -> None:
    """Regress the residuals r on the lagged values x, twice at each bandwidth.

    Each fit gets its table, its leave-one-out values, and its gain in log-likelihood over the straight line.
    """
    step, lag = (high - low) / (_BINS - 1), fitted.shape[1] - len(x)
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
            rows, total, squares = rows + 1, total + r[t], squares + r[t] * r[t]
    # The line's own leave-one-out error, roughly: it has a constant, and a slope that is partly shrunk.
    line_error = (squares - total * total / rows) * (1 + 3 / rows)
    if rows < _FEWEST_ROWS or line_error <= 0:
        return
    near, bell = work[_MOMENTS:], work[2 * _MOMENTS]
    for k in range(len(bandwidths)):
        for i in range(_BINS):
            bell[i] = math.exp(-0.5 * (i * step / bandwidths[k]) * (i * step / bandwidths[k]))
        for i in range(_BINS):
            w = wx = wxx = wr = wrx = 0.0
            for j in range(_BINS):
                weight = bell[abs(i - j)]
                w, wx, wxx = w + weight * work[0, j], wx + weight * work[1, j], wxx + weight * work[2, j]
                wr, wrx = wr + weight * work[3, j], wrx + weight * work[4, j]
            near[0, i], near[1, i], near[2, i], near[3, i], near[4, i] = w, wx, wxx, wr, wrx
            at = unsquash(low + i * step)
            heights[2 * k, i], heights[2 * k + 1, i] = _local_fits(w, wx, wxx, wr, wrx, at, slope)
        flat_error = sloped_error = 0.0
        for t in range(len(x)):
            i, at, own = bins[t], x[t], r[t]
            if i >= 0:
                w, wx, wxx = near[0, i] - 1, near[1, i] - at, near[2, i] - at * at
                flat, sloped = _local_fits(w, wx, wxx, near[3, i] - own, near[4, i] - own * at, at, slope)
                fitted[2 * k, t + lag], fitted[2 * k + 1, t + lag] = flat, sloped
                flat_error += (own - flat) * (own - flat)
                sloped_error += (own - sloped) * (own - sloped)
        gains[2 * k] = rows / 2 * math.log(line_error / flat_error)
        gains[2 * k + 1] = rows / 2 * math.log(line_error / sloped_error)


@kernel
def _local_fits(
    w: float, wx: float, wxx: float, wr: float, wrx: float, x: float, slope: float
) -> tuple[float, float]:
    """The Nadaraya-Watson and the local linear fit at x, less the straight line, from weighted sums."""
    s0, s1, s2 = w + _RIDGE, wx - x * w, wxx - x * (2 * wx - x * w) + _RIDGE
    return (wr + slope * s1) / s0, (s2 * wr - s1 * (wrx - x * wr)) / (s0 * s2 - s1 * s1)
