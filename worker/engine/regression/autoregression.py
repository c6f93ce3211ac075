"""Least-squares autoregression on any lags, with the order chosen by AICc (Hurvich and Tsai, 1989).

One Cholesky factor of the cross-products holds the fit of every nested order, so a search costs one
regression. Kernels form it straight from the series, with no design matrix, and skip rows with a gap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.jit import kernel, subkernel
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import Standardized, standardize
from worker.engine.regression.cholesky import cholesky

# A lag of which the earlier ones leave less than this share unexplained adds nothing, and gets no weight.
_COLLINEAR = 1e-12


@dataclass(frozen=True)
class Autoregression:
    """A fit of y(t) = intercept + Σ coefficient · y(t − lag) + residual(t).

    `residuals` is as long as the series, and NaN where a lag is missing. `sigma2` is their mean square.
    """

    lags: tuple[int, ...]
    coefficients: FloatArray
    intercept: float
    residuals: FloatArray
    sigma2: float
    aicc: float
    regression: "LagRegression"


@dataclass(frozen=True)
class LagRegression:
    """The regressions of a standardised series on a constant and its first 0, 1, … lags, over the same rows.

    `factor` is the lower Cholesky factor of the cross-products of (1, lags…, series). `variances` are the
    mean squared residuals of each of those regressions.
    """

    rows: int
    factor: FloatArray
    variances: list[float]

    def solve(self) -> FloatArray:
        """Return the constant and the coefficients of the regression on all the lags."""
        solution = np.zeros(len(self.factor) - 1)
        _back_substitute(self.factor, solution)
        return solution


def regress_on_lags(series: Standardized, lags: Sequence[int]) -> LagRegression:
    """Regress a series on a constant and on ever more of `lags`, over the rows that have them all."""
    least_variance = max(series.resolution**2, _COLLINEAR)
    rows, factor, variances = _regress(series.values, np.array([0, *lags, 0], np.int64), least_variance)
    return LagRegression(rows, factor, variances.tolist())


def usual_max_lag(count: int) -> int:
    """Return 10 log₁₀ n, the highest lag that R considers by default for a series of n values."""
    return int(10 * math.log10(count))


def fit_autoregression(y: FloatArray, lags: Sequence[int]) -> Autoregression:
    """Fit an autoregression on exactly these lags, skipping the rows in which one is missing."""
    return _fit(standardize(y), tuple(sorted(set(lags))))


def select_autoregression(y: FloatArray, max_order: int | None = None, min_order: int = 0) -> Autoregression:
    """Fit an autoregression on lags 1 to p, with the order p that has the least AICc.

    Orders up to `max_order`, or as many as the data bear, are compared on the same rows. It is
    `usual_max_lag` if left out.
    """
    series = standardize(y)
    if max_order is None:
        max_order = usual_max_lag(series.count)
    regression = widest_regression(series, max_order, min_order)
    order = _best_order(np.array(regression.variances), regression.rows, min_order)
    return _fit(series, tuple(range(1, order + 1)))


def widest_regression(series: Standardized, max_order: int, min_order: int) -> LagRegression:
    """Regress on lags 1 to p, for the highest p up to `max_order` that the data bear.

    That leaves two rows for each coefficient, and does not lose most of the rows to gaps.
    """
    order = max(min(max_order, (series.count - 4) // 3), min_order)
    while True:
        regression = regress_on_lags(series, range(1, order + 1))
        if order == min_order or regression.rows >= max(2 * order + 4, series.count // 2):
            return regression
        order = max(order * 2 // 3, min_order)


def _fit(series: Standardized, lags: tuple[int, ...]) -> Autoregression:
    regression = regress_on_lags(series, lags)
    rows = regression.rows
    if lags and rows < len(lags) + 2:
        raise InputError(
            "too_short",
            f"An autoregression on lags {list(lags)} needs {len(lags) + 2} values for which all of those "
            f"earlier values are known ({lags[-1] + len(lags) + 2} points without gaps), but the series has "
            f"{rows}. Use fewer `lags`.",
        )
    solution, residuals, squares = _solve(regression.factor, series.values, np.array(lags, np.int64))
    constant, *weights = solution.tolist()
    intercept = series.center * (1 - sum(weights)) + series.scale * constant
    aicc = _aicc(regression.variances[-1], rows, len(lags)) + 2 * rows * math.log(series.scale)
    sigma2 = squares / rows * series.scale * series.scale
    return Autoregression(lags, solution[1:], intercept, residuals * series.scale, sigma2, aicc, regression)


@kernel
def _regress(z: FloatArray, shifts: IntArray, least_variance: float) -> tuple[int, FloatArray, FloatArray]:
    """Return the fields of a `LagRegression`. `shifts` is 0 for the constant, the lags, and 0 for `z`."""
    gram = np.zeros((len(shifts), len(shifts)))
    rows = _cross_products(z, shifts, gram)
    return rows, gram, _factorize(gram, least_variance)


@subkernel
def _aicc(variance: float, rows: int, order: int) -> float:
    """Return the AICc of an autoregression from the mean square of its residuals."""
    k = order + 2  # With the constant and the variance.
    return rows * (math.log(2 * math.pi * variance) + 1) + 2 * k + 2 * k * (k + 1) / max(rows - k - 1, 0.5)


@subkernel
def _cross_products(z: FloatArray, shifts: IntArray, gram: FloatArray) -> int:
    """Fill the lower triangle over the complete rows, and count them. Column 0 is the constant.

    Complete rows come in runs. Shifting both lags by one changes a run's sum only at its two ends, so
    consecutive lags cost O(n p) and not O(n p²).
    """
    n = len(z)
    first = 0
    for a in range(len(shifts)):
        first = shifts[a] if shifts[a] > first else first
    edges = np.empty(n + 2, np.int64)  # Where each run starts, and where it stops.
    last_gap = -1
    ends = 0
    rows = 0
    for t in range(n + 1):
        if t < n and z[t] != z[t]:
            last_gap = t
        complete = first <= t < n
        if complete and t - last_gap <= first:
            for shift in shifts:
                complete &= z[t - shift] == z[t - shift]
        rows += complete
        if complete != (ends % 2 == 1):
            edges[ends] = t
            ends += 1
    gram[0, 0] = rows
    for a in range(1, len(shifts)):
        for b in range(a + 1):
            i = shifts[a]
            j = shifts[b]
            shifted = b > 1 and i == shifts[a - 1] + 1 and j == shifts[b - 1] + 1
            total = gram[a - 1, b - 1] if shifted else 0.0
            for run in range(0, ends, 2):
                start = edges[run]
                stop = edges[run + 1]
                if shifted:
                    total += z[start - i] * z[start - j] - z[stop - i] * z[stop - j]
                else:
                    for t in range(start, stop):  # An unsigned index lets the loop be vectorised.
                        total += z[np.uint64(t - i)] * (z[np.uint64(t - j)] if b > 0 else 1.0)
            gram[a, b] = total
    return rows


@subkernel
def _factorize(gram: FloatArray, floor: float) -> FloatArray:
    """Replace the cross-products by their Cholesky factor, and give the `variances` of a `LagRegression`."""
    last = len(gram) - 1
    rows = max(gram[0, 0], 1.0)
    squares = gram[last, last]
    cholesky(gram, _COLLINEAR)
    variances = np.empty(last)
    for j in range(last):
        squares -= gram[last, j] * gram[last, j]
        variances[j] = max(squares / rows, floor)
    return variances


@kernel
def _best_order(variances: FloatArray, rows: int, min_order: int) -> int:
    """Give the lowest order of least AICc."""
    best = min_order
    for order in range(min_order + 1, len(variances)):
        if _aicc(variances[order], rows, order) < _aicc(variances[best], rows, best):
            best = order
    return best


@kernel
def _back_substitute(factor: FloatArray, solution: FloatArray) -> None:
    """Fill `solution` from L′·solution = the factor's last row. A collinear term gets 0."""
    size = len(solution)
    for j in range(size - 1, -1, -1):
        rest = factor[size, j]
        for i in range(j + 1, size):
            rest -= factor[i, j] * solution[i]
        solution[j] = rest / factor[j, j] if factor[j, j] > 0 else 0.0


@kernel
def _solve(factor: FloatArray, z: FloatArray, lags: IntArray) -> tuple[FloatArray, FloatArray, float]:
    """Return the constant and coefficients, the residuals of `z`, and the sum of their squares."""
    solution = np.zeros(len(lags) + 1)
    _back_substitute(factor, solution)
    residuals = np.empty(len(z))
    squares = 0.0
    for t in range(len(z)):
        rest = z[t] - solution[0]
        for j in range(len(lags)):
            rest -= solution[j + 1] * z[t - lags[j]] if t >= lags[j] else math.nan
        residuals[t] = rest
        squares += rest * rest if rest == rest else 0.0
    return solution, residuals, squares
