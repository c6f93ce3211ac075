"""The sample ACF and PACF, as R's `acf` and `pacf` with `na.pass`.

Kernels, because statsmodels' calls cost more than the millisecond that a whole series may take.
"""

import numpy as np
from scipy import fft

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.standardize import standardize

_MOST_DIRECT_LAGS = 150


def acf(y: FloatArray, max_lag: int) -> FloatArray:
    """Return the autocorrelations at lags 0 to `max_lag`, skipping the pairs with a missing value.

    They are 0 for a constant series, and at a lag with no pair.
    """
    series = standardize(y)
    z = trim_missing(series.values)[0]
    if series.count == len(z):
        correlations = lagged_products(z, max_lag) / len(z)
    else:
        present = ~np.isnan(z)
        pairs = lagged_products(present.astype(np.float64), max_lag)
        products = lagged_products(np.where(present, z, 0.0), max_lag)
        correlations = np.clip(products / (pairs + np.arange(max_lag + 1)), -1.0, 1.0)
    correlations[0] = 1.0
    return correlations


def partial_correlations(correlations: FloatArray) -> FloatArray:
    """Turn the autocorrelations at lags 0, 1, … into the partial ones at the same lags."""
    size = len(correlations)
    partial = np.zeros(size)
    _durbin_levinson(correlations, partial, np.zeros(size), np.zeros(size))
    return partial


def lagged_products(z: FloatArray, max_lag: int) -> FloatArray:
    """Return Σ z(t) z(t + k) for k = 0 to `max_lag`, of a series without gaps."""
    products = np.zeros(max_lag + 1)
    reached = products[: len(z)]
    if max_lag <= _MOST_DIRECT_LAGS:
        _lagged_products(z, reached)
    else:
        size = fft.next_fast_len(len(z) + len(reached), real=True)
        reached[:] = fft.irfft(np.abs(fft.rfft(z, size)) ** 2, size)[: len(reached)]
    return products


@kernel
def _lagged_products(z: FloatArray, products: FloatArray) -> None:
    for k in range(len(products)):
        later = z[k:]
        total = 0.0
        for t in range(len(later)):
            total += z[t] * later[t]
        products[k] = total


@kernel
def _durbin_levinson(rho: FloatArray, partial: FloatArray, phi: FloatArray, before: FloatArray) -> None:
    """Fill `partial` with φ(k,k) = (ρ(k) − Σ φ(k−1,j) ρ(k−j)) / v(k−1), until v is used up.

    `phi` and `before` are room for the coefficients of this order and of the one before.
    """
    partial[0] = 1.0
    v = 1.0
    for k in range(1, len(rho)):
        unexplained = rho[k]
        for j in range(1, k):
            unexplained -= phi[j] * rho[k - j]
            before[j] = phi[j]
        # Correlations taken over gaps need not be those of any process.
        if abs(unexplained) >= v:
            partial[k] = 1.0 if unexplained > 0 else -1.0
            return
        phi[k] = partial[k] = unexplained / v
        for j in range(1, k):
            phi[j] = before[j] - phi[k] * before[k - j]
        v *= 1 - phi[k] * phi[k]
