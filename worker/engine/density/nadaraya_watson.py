"""Nadaraya-Watson autoregression on any lags, with the bandwidth and the lags chosen by cross-validation.

The kernel is Gaussian, and the bandwidth is in standard deviations of the series. Weights are taken relative
to the nearest row's, so they never all underflow. statsmodels' `KernelReg` does give 0/0 there, and takes
hundreds of times as long.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.limits import MOST_CROSS_VALIDATED_ROWS
from worker.engine.arrays import FloatArray
from worker.engine.density.constants import FEWEST_KERNEL_ROWS
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel

# Each is the one before over √2, so that its weights are the squares of the ones before.
_BANDWIDTHS = 4.0 * 2.0 ** (-np.arange(14) / 2)
_LAGS_TRIED = 6
_MOST_LAGS = 3
# What a lag other than the first must add to the log-likelihood.
_LOG_LIKELIHOOD_PENALTY_PER_LAG = 3.0
# Mean squared errors tie if they differ by less than this share, or by less than the second number.
_TIE = 1e-9
_ROUNDING = 1e-12
_WEIGHTS_IN_A_CALL = 200_000_000


@dataclass(frozen=True)
class KernelFit:
    """A Nadaraya-Watson autoregression, which is its data and its bandwidth.

    `design` has a column for each complete row of the series: its value, then its lags.
    """

    lags: tuple[int, ...]
    bandwidth: float
    design: FloatArray

    def predict(self, points: FloatArray) -> FloatArray:
        """Estimate the next value at each column of `points`, which has a row for each lag."""
        return kernel_means(self.design[None], points, self.bandwidth)

    def residuals(self, z: FloatArray) -> FloatArray:
        """Return the one-step errors of the fitted series `z`, with NaN where a lag is missing."""
        positions = np.where(np.isnan(z), np.nan, np.arange(len(z)))
        times = complete_rows(positions, self.lags)[0].astype(np.int64)
        residuals = np.full(len(z), np.nan)
        residuals[times] = self.design[0] - self.predict(self.design[1:])
        return residuals


def complete_rows(z: FloatArray, lags: Sequence[int]) -> FloatArray:
    """Return the `design` of a `KernelFit`: the values of `z` whose `lags` are all present, and those."""
    rows = max(len(z) - max(lags), 0)
    design = np.stack([z[max(lags) - lag :][:rows] for lag in (0, *lags)])
    return np.ascontiguousarray(design[:, ~np.isnan(design).any(axis=0)])


def fit_kernel(z: FloatArray, lags: Sequence[int], bandwidth: float | None = None) -> KernelFit:
    """Fit a kernel autoregression on these lags. Left out, the bandwidth is cross-validated."""
    design = complete_rows(z, lags)
    return KernelFit(tuple(lags), bandwidth or _best_bandwidth(design), design)


def choose_lags(z: FloatArray, periods: Sequence[int] = ()) -> tuple[int, ...]:
    """Choose up to three lags, by adding the one that lowers the leave-one-out error most.

    The candidates are the first six lags and `periods`. A lag is added only while one helps clearly. The
    result is empty if gaps leave too few rows for any.
    """
    present = len(z) - int(np.isnan(z).sum())
    candidates: list[int] = []
    for lag in sorted({*range(1, _LAGS_TRIED + 1), *periods}):
        if complete_rows(z, [*candidates, lag]).shape[1] >= max(FEWEST_KERNEL_ROWS, present // 2):
            candidates.append(lag)
    if not candidates:
        return ()
    design = complete_rows(z, candidates)
    rows = min(design.shape[1], MOST_CROSS_VALIDATED_ROWS)

    def cost(chosen: list[int]) -> float:
        error = _left_out_errors(design[[0, *chosen]]).min()
        penalized_lags = 0 if chosen == [1] else len(chosen)
        return rows / 2 * math.log(error + _ROUNDING) + _LOG_LIKELIHOOD_PENALTY_PER_LAG * penalized_lags

    chosen: list[int] = []
    least = math.inf
    for _ in range(min(_MOST_LAGS, len(candidates))):
        score, place = min((cost([*chosen, j]), j) for j in range(1, len(design)) if j not in chosen)
        if score >= least:
            break
        least = score
        chosen = [*chosen, place]
    return tuple(sorted(candidates[j - 1] for j in chosen))


def kernel_means(designs: FloatArray, points: FloatArray, bandwidth: float) -> FloatArray:
    """Return the estimate at each column of `points`: from one design, or from a design for each."""
    means = np.empty(points.shape[1])
    points = np.ascontiguousarray(points.T)
    stride = max(1, _WEIGHTS_IN_A_CALL // designs[0].size)
    for first in range(0, len(points), stride):
        checkpoint()
        rows = slice(first, first + stride)
        _means(designs[rows] if len(designs) > 1 else designs, points[rows], bandwidth, means[rows])
    return means


def _best_bandwidth(design: FloatArray) -> float:
    """Return the bandwidth of least leave-one-out error, or the widest of those that tie."""
    errors = _left_out_errors(design)
    k = int(np.argmax(errors <= errors.min() * (1 + _TIE) + _ROUNDING))
    if k in (0, len(errors) - 1):
        return float(_BANDWIDTHS[k])
    wider, best, narrower = errors[k - 1 : k + 2]
    shift = min((wider - narrower) / (wider - 2 * best + narrower) / 2, 0.5)  # The parabola's lowest point.
    return float(_BANDWIDTHS[k] * 2 ** (-shift / 2))


def _left_out_errors(design: FloatArray) -> FloatArray:
    """Return the mean squared leave-one-out error of the latest rows, at each of the bandwidths."""
    checkpoint()
    errors = np.zeros(len(_BANDWIDTHS))
    _leave_one_out(design, max(design.shape[1] - MOST_CROSS_VALIDATED_ROWS, 0), _BANDWIDTHS[0], errors)
    return errors


@kernel
def _weights(design: FloatArray, point: FloatArray, bandwidth: float, left_out: int, w: FloatArray) -> None:
    """Fill `w` with exp(−|row − point|² / 2h²) over its largest value, and with about 0 at `left_out`.

    exp(x) is taken as exp(x / 256) squared eight times, which can be vectorised.
    """
    for t in range(len(w)):
        w[t] = 0.0
    for j in range(len(point)):
        lagged = design[j + 1]
        for t in range(len(w)):
            w[t] += (lagged[t] - point[j]) * (lagged[t] - point[j])
    if left_out >= 0:
        w[left_out] = 1e200
    # Non-negative floats order as their bits do, and a minimum of integers is vectorised.
    bits = w.view(np.int64)
    nearest = np.int64(2**63 - 1)
    for t in range(len(bits)):
        nearest = min(nearest, bits[t])
    least = np.int64(nearest).view(np.float64)
    rate = 0.5 / 256 / (bandwidth * bandwidth)
    for t in range(len(w)):
        x = (w[t] - least) * rate
        x = x if x < 1.0 else 1.0
        e = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24))))
        for _ in range(8):
            e *= e
        w[t] = e


@kernel
def _means(designs: FloatArray, points: FloatArray, bandwidth: float, means: FloatArray) -> None:
    w = np.zeros(designs.shape[2])
    no_row = -len(means)  # Not a literal, for which numba would compile `_weights` a second time.
    for b in range(len(means)):
        design = designs[b % len(designs)]
        _weights(design, points[b], bandwidth, no_row, w)
        total = weighted = 0.0
        for t in range(len(w)):
            total += w[t]
            weighted += w[t] * design[0, t]
        means[b] = weighted / total


@kernel
def _leave_one_out(design: FloatArray, first: int, widest: float, errors: FloatArray) -> None:
    """Add to `errors` the mean squared error of the rows from `first` on, at each bandwidth."""
    w = np.zeros(design.shape[1])
    point = np.zeros(len(design) - 1)
    for i in range(first, len(w)):
        for j in range(len(point)):
            point[j] = design[j + 1, i]
        _weights(design, point, widest, i, w)
        for k in range(len(errors)):
            total = weighted = 0.0
            for t in range(len(w)):
                total += w[t]
                weighted += w[t] * design[0, t]
                w[t] = w[t] * w[t] if w[t] > 1e-30 else 0.0
            miss = design[0, i] - weighted / total
            errors[k] += miss * miss / (len(w) - first)
