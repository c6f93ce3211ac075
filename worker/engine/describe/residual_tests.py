"""Tests of white noise (Ljung and Box, 1978), linearity (McLeod and Li, 1983) and normality (Jarque-Bera).

A constant series gives no evidence against any of them: the statistic is 0 and the p-value 1.
"""

import math

from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import acf
from worker.engine.describe.significance import Significance
from worker.engine.prepare.gaps import count_present, drop_missing
from worker.engine.prepare.standardize import standardize


def ljung_box(y: FloatArray, lags: int, fitted: int = 0) -> Significance:
    """Test whether the first `lags` autocorrelations are zero.

    Each `fitted` term of the model that left these residuals costs a degree of freedom.
    """
    n = count_present(y)
    lags = max(min(lags, n - 1), 0)
    return ljung_box_of(acf(y, lags)[1:], n, fitted)


def ljung_box_of(correlations: FloatArray, count: int, fitted: int) -> Significance:
    """Make the Ljung-Box test from the autocorrelations of `count` values, at lags 1, 2, …."""
    lags = len(correlations)
    statistic = count * (count + 2) * sum(r * r / (count - k) for k, r in enumerate(correlations.tolist(), 1))
    return Significance(float(statistic), float(special.chdtrc(max(lags - fitted, 1), statistic)), lags)


def mcleod_li(y: FloatArray, lags: int) -> Significance:
    """Test a linear model's residuals for what it missed, by Ljung-Box on their centred squares."""
    return ljung_box(standardize(y).values ** 2, lags)


def jarque_bera(y: FloatArray) -> Significance:
    """Test whether the values have the skewness and the kurtosis of a normal distribution."""
    skewness, excess_kurtosis = shape_moments(y)
    n = count_present(y)
    statistic = n / 6 * (skewness**2 + excess_kurtosis**2 / 4)
    return Significance(statistic, math.exp(-statistic / 2))


def shape_moments(y: FloatArray) -> tuple[float, float]:
    """Return the skewness and the excess kurtosis, with no correction for the sample's size."""
    series = standardize(y)
    if series.constant:
        return 0.0, 0.0
    z = drop_missing(series.values)
    squares = z * z
    return float(squares @ z) / len(z), float(squares @ squares) / len(z) - 3
