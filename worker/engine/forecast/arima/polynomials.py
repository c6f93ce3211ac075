"""The lag polynomials of an ARMA process a(B)·y = b(B)·e, and the autocovariances that they imply.

A factor 1 − c₁B − … − cₚBᵖ is parametrised by its partial autocorrelations. Its roots are outside the unit
circle exactly when these are within ±1 (Jones 1980), so every model that is tried is stationary and
invertible. These are kernels because they run for each value of the likelihood, on one model in each SIMD
lane (see `lanes.py`).
"""

from typing import cast

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.lanes import NARROW_LANES as LANES
from worker.engine.lanes import narrow_load as load
from worker.engine.lanes import narrow_repeat as repeat
from worker.engine.lanes import store

# For arguments. Given a literal 0, numba compiles the callee once more for that very value.
ZERO = cast(int, np.int64(0))


@kernel
def raise_order(c: FloatArray, first: int, j: int) -> None:
    """Take Durbin and Levinson's step, in place: c[i] −= κ·c[j−1−i] for i < j, where κ = c[j].

    Positions count from `first`, where the factor starts.
    """
    kappa = load(c, first + j)
    for i in range((j + 1) // 2):
        low = load(c, first + i)
        high = load(c, first + j - 1 - i)
        store(c, first + i, low - kappa * high)
        store(c, first + j - 1 - i, high - kappa * low)


@kernel
def lower_order(c: FloatArray, j: int) -> None:
    """Undo `raise_order` in place, for a factor that starts the array."""
    kappa = load(c, j)
    scale = 1.0 / (1.0 - kappa * kappa)
    for i in range((j + 1) // 2):
        low = load(c, i)
        high = load(c, j - 1 - i)
        store(c, i, (low + kappa * high) * scale)
        store(c, j - 1 - i, (high + kappa * low) * scale)


@kernel
def expand(c: FloatArray, first: int, count: int, seasonal_count: int, period: int) -> FloatArray:
    """Multiply an ordinary factor by the seasonal one that follows it in `c`.

    They have `count` and `seasonal_count` coefficients, from `first` on. The product starts with its 1.
    """
    product = np.zeros((count + seasonal_count * period + 1) * LANES)
    for j in range(seasonal_count + 1):
        seasonal = 0.0 - load(c, first + count + j - 1) if j else repeat(1.0)
        lag = j * period
        store(product, lag, load(product, lag) + seasonal)
        for i in range(1, count + 1):
            store(product, lag + i, load(product, lag + i) - seasonal * load(c, first + i - 1))
    return product


@kernel
def autocovariances(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the autocovariances γ₀ … γᵣ for noise of unit variance, where r = max(p, q + 1).

    Those of the autoregression alone come from its partial autocorrelations, and are then convolved with
    those of the moving average. No linear system is solved, so none can be singular.
    """
    p = len(a) // LANES - 1
    q = len(b) // LANES - 1
    r = max(p, q + 1)
    c = np.empty(p * LANES)
    for j in range(p):
        store(c, j, 0.0 - load(a, j + 1))
    variance = repeat(1.0)
    for j in range(p - 1, -1, -1):
        lower_order(c, j)
        variance = variance / (1.0 - load(c, j) * load(c, j))
    of_ar = np.empty((r + q + 1) * LANES)
    store(of_ar, 0, variance)
    for j in range(r + q):
        total = repeat(0.0)
        for i in range(min(j, p)):
            total = total + load(c, i) * load(of_ar, j - i)
        if j < p:
            kappa = load(c, j)
            total = total + kappa * variance
            variance = variance * (1.0 - kappa * kappa)
            raise_order(c, ZERO, j)
        store(of_ar, j + 1, total)
    gamma = np.zeros((r + 1) * LANES)
    seen = np.empty(LANES)
    for lag in range(q + 1):
        of_ma = repeat(0.0)
        for i in range(q + 1 - lag):
            of_ma = of_ma + load(b, i) * load(b, i + lag)
        of_ma = of_ma * (1.0 if lag else 0.5)
        store(seen, 0, abs(of_ma))
        size = 0.0
        for lane in range(LANES):
            size += seen[lane]
        for k in range(r + 1 if size else 0):  # Most lags of a seasonal model are zero.
            store(gamma, k, load(gamma, k) + of_ma * (load(of_ar, k + lag) + load(of_ar, abs(k - lag))))
    return gamma


@kernel
def roots_are_beyond(c: FloatArray, first: int, count: int, radius: float) -> bool:
    """Tell whether all roots of the first lane's factor lie beyond `radius`, by Schur and Cohn's test."""
    scaled = np.empty(count * LANES)
    power = 1.0
    for j in range(count):
        power *= radius
        store(scaled, j, load(c, first + j) * power)
    for j in range(count - 1, -1, -1):
        if not abs(scaled[j * LANES]) < 1.0:
            return False
        lower_order(scaled, j)
    return True
