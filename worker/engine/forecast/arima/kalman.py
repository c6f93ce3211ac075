"""The Kalman filter of an ARIMA model, which skips missing values and so also forecasts.

The state is Harvey's, with the differencing inside the autoregression. Its start is exactly diffuse (Durbin
and Koopman 2012, section 5.2), where R takes a large variance. statsmodels has this filter, at a cost of
milliseconds for each model that is set up.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel

# The filter has settled once the state's variance exceeds that of the newest noise by no more than this.
STEADY_STATE_TOLERANCE = 1e-10
_LEAST_DIFFUSE_VARIANCE = 1e-6


@kernel
def kalman(
    y: FloatArray, a: FloatArray, b: FloatArray, gamma: FloatArray, delta: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the one-step predictions of a(B)·δ(B)·y = b(B)·e, and their variances for unit noise.

    `gamma` holds the autocovariances of δ(B)·y. A variance is infinite where the differencing still lacks an
    earlier value.
    """
    p = len(a) - 1
    unknown = len(delta) - 1
    r = max(p + unknown, len(b))
    phi = np.zeros(r)
    theta = np.zeros(r)
    no_noise = np.zeros(r)
    for i in range(p + 1):
        for j in range(0 if i else 1, unknown + 1):
            phi[i + j - 1] -= a[i] * delta[j]
    for i in range(len(b)):
        theta[i] = b[i]
    known = _stationary_covariance(a, theta, gamma)
    diffuse = np.zeros((r + 1, r + 1))
    for shift in range(unknown):
        for i in range(p + 1):
            for j in range(i, p + 1):
                diffuse[shift + i, shift + j] += a[i] * a[j]

    state = np.zeros(r + 1)
    gain = np.zeros(r)
    spare = np.zeros(r)
    predictions = np.empty(len(y))
    variances = np.empty(len(y))
    settled = False
    for t in range(len(y)):
        missing = np.isnan(y[t])
        is_diffuse = unknown > 0 and diffuse[0, 0] > _LEAST_DIFFUSE_VARIANCE
        predictions[t] = state[0]
        variances[t] = np.inf if is_diffuse else known[0, 0]
        value = state[0] if missing else y[t]
        error = value - state[0]
        source = diffuse if is_diffuse else known
        precision = 1.0 / source[0, 0]
        for i in range(r):
            gain[i] = -phi[i] if missing else source[0, i + 1] * precision
        for i in range(r):
            state[i] = state[i + 1] + phi[i] * value + gain[i] * error
        if missing or not settled:
            settled = _advance(known, gain, theta, spare) < STEADY_STATE_TOLERANCE and unknown == 0
        if unknown > 0:
            _advance(diffuse, gain, no_noise, spare)
            unknown -= is_diffuse and not missing
    return predictions, variances


@kernel
def _stationary_covariance(a: FloatArray, theta: FloatArray, gamma: FloatArray) -> FloatArray:
    """Solve P = T·P·T′ + θθ′ for the upper triangle of P. The last row and column are padding."""
    r = len(gamma) - 1
    p = len(a) - 1
    covariance = np.zeros((len(theta) + 1, len(theta) + 1))
    for j in range(r):
        for i in range(min(j, p) + 1):
            covariance[0, j] += a[i] * gamma[j - i]
    for i in range(r - 1, 0, -1):
        phi_i = -a[i + 1] if i < p else 0.0
        for j in range(i, r):
            phi_j = -a[j + 1] if j < p else 0.0
            carried = phi_i * (phi_j * gamma[0] + covariance[0, j + 1]) + phi_j * covariance[0, i + 1]
            covariance[i, j] = covariance[i + 1, j + 1] + carried + theta[i] * theta[j]
    return covariance


@kernel
def _advance(covariance: FloatArray, u: FloatArray, theta: FloatArray, m: FloatArray) -> float:
    """Advance the state's covariance P by one step, in place, and return the trace of P − θθ′.

    P[i, j] ← P[i+1, j+1] − uᵢmⱼ − mᵢuⱼ + uᵢuⱼP[0, 0] + θᵢθⱼ, where mⱼ = P[0, j+1]. With u = −φ this is the
    step over a missing value, and with the gain the step over an observed one.
    """
    r = len(u)
    variance = covariance[0, 0]
    excess = 0.0
    one = np.uint64(1)  # Unsigned positions need no check for wrapping, so the loop is vectorised.
    for j in range(r):
        m[j] = covariance[0, j + 1]
    for i in range(r):
        u_i = u[i]
        rest = u[i] * variance - m[i]
        theta_i = theta[i]
        for j in range(np.uint64(i), np.uint64(r)):
            covariance[i, j] = covariance[i + 1, j + one] - u_i * m[j] + rest * u[j] + theta_i * theta[j]
        excess += covariance[i, i] - theta_i * theta_i
    return excess
