"""Tests of stationarity about a level, and the differences that they call for.

KPSS is Kwiatkowski, Phillips, Schmidt and Shin (1992). ADF's p-values are MacKinnon's (1994). The numbers of
differences follow `ndiffs` and `nsdiffs` of R's forecast package. statsmodels has both tests, at
milliseconds a call.
"""

import math
import operator

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.decompose.stl import stl
from worker.engine.describe.autocorrelation import lagged_products
from worker.engine.describe.significance import Significance
from worker.engine.jit import kernel
from worker.engine.prepare.differences import difference
from worker.engine.prepare.standardize import Standardized, standardize
from worker.engine.regression.autoregression import LagRegression, regress_on_lags, widest_regression

_KPSS_AT_5_PERCENT = 0.463
_KPSS_CRITICAL = np.array([0.347, _KPSS_AT_5_PERCENT, 0.574, 0.739])
_KPSS_LEVELS = np.array([0.10, 0.05, 0.025, 0.01])
_STRONG_SEASON = 0.64
_ADF_LEVEL = 0.01
# MacKinnon's table for a regression with a constant: the range of τ, and where one polynomial gives way to
# the other. Each gives the normal score of the p-value, and has its constant first.
_TAU_RANGE = (-18.83, 2.74)
_TAU_SWITCH = -1.61
_SMALL_P_POLYNOMIAL = (2.1659, 1.4412, 0.038269)
_LARGE_P_POLYNOMIAL = (1.7339, 0.93202, -0.12745, -0.010368)


def kpss(y: FloatArray, lags: int | None = None) -> Significance:
    """Test the null hypothesis that a series is stationary about its level.

    The p-value is read from the paper's table, so it stays between 0.01 and 0.1.
    """
    statistic, lags = _kpss(standardize(y), lags)
    return Significance(statistic, float(np.interp(statistic, _KPSS_CRITICAL, _KPSS_LEVELS)), lags)


def _kpss(series: Standardized, lags: int | None = None) -> tuple[float, int]:
    """Return the KPSS statistic, and the lags of its long-run variance: by default 3√n / 13."""
    n = series.count
    z = series.values
    if lags is None:
        lags = int(3 * math.sqrt(n) / 13)
    if series.constant:
        return 0.0, lags
    if n < len(z):
        z = z[~np.isnan(z)]
    return _kpss_statistic(z, lagged_products(z, lags)), lags


@kernel
def _kpss_statistic(z: FloatArray, products: FloatArray) -> float:
    """Return ΣS² / (n · long-run sum) for z's running sums S, with Bartlett's weights on `products`."""
    long_run = products[0]
    for k in range(1, len(products)):
        long_run += 2 * (1 - k / len(products)) * products[k]
    total = 0.0
    squares = 0.0
    for t in range(len(z)):
        total += z[t]
        squares += total * total
    return float(squares / (len(z) * long_run))


def adf(y: FloatArray, lags: int | None = None) -> Significance:
    """Test the null hypothesis of a unit root, by the augmented Dickey-Fuller regression.

    Left out, `lags` of the differences are chosen by AIC, up to 12 (n / 100)^¼. The regression is run in
    levels. A series with too few complete rows, or a constant one, gives no evidence: the statistic is 0.
    """
    series = standardize(y)
    if lags is None:
        wide = widest_regression(series, math.ceil(12 * (series.count / 100) ** 0.25) + 1, 1)
        aic = [wide.rows * math.log(variance) + 2 * p for p, variance in enumerate(wide.variances[1:])]
        lags = aic.index(min(aic))
    statistic = _unit_root_statistic(regress_on_lags(series, range(1, lags + 2)))
    return Significance(statistic, _mackinnon_p_value(statistic), lags)


def _unit_root_statistic(regression: LagRegression) -> float:
    """Return the t ratio of Σφ − 1 in an autoregression, or 0 if the rows cannot tell.

    Forward substitution gives u = L⁻¹c for c = (0, 1, …, 1). Then Σφ = u · L[-1], with variance σ² u · u.
    """
    *lower, target = regression.factor.tolist()
    u = [0.0]
    for j, row in enumerate(lower[1:], 1):
        u.append((1 - _dot(row, u)) / row[j] if row[j] else 0.0)
    degrees_of_freedom = regression.rows - len(lower)
    if degrees_of_freedom <= 0 or not any(u):
        return 0.0
    variance = regression.variances[-1] * regression.rows / degrees_of_freedom * _dot(u, u)
    return (_dot(u, target) - 1) / math.sqrt(variance)


def _dot(a: list[float], b: list[float]) -> float:
    """Sum the products of two lists, as far as the shorter goes."""
    return float(sum(map(operator.mul, a, b)))


def _mackinnon_p_value(tau: float) -> float:
    if not _TAU_RANGE[0] <= tau <= _TAU_RANGE[1]:
        return float(tau > 0)
    polynomial = _SMALL_P_POLYNOMIAL if tau <= _TAU_SWITCH else _LARGE_P_POLYNOMIAL
    score = sum(coefficient * tau**power for power, coefficient in enumerate(polynomial))
    return math.erfc(-score / math.sqrt(2)) / 2


def differences_needed(y: FloatArray, most: int = 2, confirm: bool = False) -> int:
    """Count the differences, up to `most`, after which KPSS no longer rejects at 5%.

    With `confirm`, a difference is taken only if ADF also keeps its unit root at 1%.
    """
    series = standardize(y)
    rounding = series.resolution
    for taken in range(most):
        if taken:
            steps = difference(series.values)
            if series.count < len(series.values) and np.isnan(steps).all():
                return taken
            series = standardize(steps)
            rounding /= series.scale  # The differences of a line are constant but for rounding.
        if series.count < 3 or rounding >= 1 or _kpss(series)[0] <= _KPSS_AT_5_PERCENT:
            return taken
        if confirm and adf(series.values).p_value < _ADF_LEVEL:
            return taken
    return most


def seasonal_differences_needed(y: FloatArray, period: int) -> int:
    """Return 1 if the season's strength passes 0.64 (Wang, Smith and Hyndman, 2006), else 0."""
    if period < 2 or len(y) - np.count_nonzero(np.isnan(y)) <= 2 * period:
        return 0
    return int(stl(y, [period]).seasonal_strengths[0] > _STRONG_SEASON)
