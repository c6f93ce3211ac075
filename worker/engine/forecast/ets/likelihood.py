"""The recursion of exponential smoothing, and the search for its most likely parameters.

Hyndman, Koehler, Ord and Snyder (2008), "Forecasting with Exponential Smoothing", chapters 2, 5 and 10.
statsmodels takes tenths of a second for one monthly model and refuses gaps. Here the concentrated
likelihood is written as a sum of squares and its derivatives are carried through the recursion, so that
Levenberg-Marquardt finds the smoothing parameters and every starting state in a few steps.

A parameter vector is (α, β/α, γ/(1 − α), φ, l₀, b₀, s₀ … s_{m−1}), so the usual region is a box. A model
with no trend has β = b₀ = 0, and one with no season has one additive state, held at 0.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel

ALPHA, BETA, GAMMA, PHI, LEVEL, SLOPE, SEASON = range(7)
_MOST_STEPS = 60
_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-9
_MOST_DAMPING = 1e6
_LARGEST_VARIANCE = 1e200
# A vectorised sum takes this many terms at a time.
_BLOCK = 16


@kernel
def smooth(
    y: FloatArray, theta: FloatArray, multiplicative_season: bool, mu: FloatArray, state: FloatArray
) -> None:
    """Write the one-step forecasts to `mu`, and `theta` with the last states to `state`.

    With q = l + φb, the forecast is q + s and its error u moves the states to l = q + αu, b = φb + βu and
    s + γu. Under a multiplicative season the forecast is qs, and they move by αu/s, βu/s and γu/q. Both
    kinds of error share this recursion. A missing value has u = 0.
    """
    m = theta.size - SEASON
    for j in range(theta.size):
        state[j] = theta[j]
    alpha = theta[ALPHA]
    phi = theta[PHI]
    beta = alpha * theta[BETA]
    gamma = (1 - alpha) * theta[GAMMA]
    level = theta[LEVEL]
    slope = theta[SLOPE]
    phase = 0
    for t in range(y.size):
        q = level + phi * slope
        s = state[SEASON + phase]
        mu[t] = q * s if multiplicative_season else q + s
        u = 0.0 if math.isnan(y[t]) else y[t] - mu[t]
        by_level, by_season = (u / s, u / q) if multiplicative_season else (u, u)
        level = q + alpha * by_level
        slope = phi * slope + beta * by_level
        state[SEASON + phase] = s + gamma * by_season
        phase = phase + 1 if phase + 1 < m else 0
    state[LEVEL] = level
    state[SLOPE] = slope


@kernel
def _derivatives(y: FloatArray, theta: FloatArray, multiplicative_season: bool, d_mu: FloatArray) -> None:
    """Write ∂μ_t/∂θ_j to `d_mu[t, j]`, by differentiating each line of `smooth`."""
    size = theta.size
    m = theta.size - SEASON
    alpha = theta[ALPHA]
    phi = theta[PHI]
    beta = alpha * theta[BETA]
    gamma = (1 - alpha) * theta[GAMMA]
    state = np.empty(size)
    d = np.zeros((size, size))
    for j in range(size):
        state[j] = theta[j]
        d[j, j] = 1.0
    d_level = d[LEVEL]
    d_slope = d[SLOPE]
    level = theta[LEVEL]
    slope = theta[SLOPE]
    phase = 0
    for t in range(y.size):
        q = level + phi * slope
        s = state[SEASON + phase]
        # The forecast's slopes in q and s; then those of the two corrections, first in q and then in s.
        mu_q, mu_s = (s, q) if multiplicative_season else (1.0, 1.0)
        if math.isnan(y[t]):
            by_level = by_season = level_q = level_s = season_q = season_s = 0.0
        elif multiplicative_season:
            by_level = y[t] / s - q
            by_season = y[t] / q - s
            level_q = -1.0
            level_s = -y[t] / (s * s)
            season_q = -y[t] / (q * q)
            season_s = -1.0
        else:
            by_level = by_season = y[t] - q - s
            level_q = level_s = season_q = season_s = -1.0
        row = SEASON + phase
        d_slope[PHI] += slope / phi
        for j in range(size):
            d_damped = phi * d_slope[j]
            d_s = d[row, j]
            d_q = d_level[j] + d_damped
            d_mu[t, j] = mu_q * d_q + mu_s * d_s
            d_by_level = level_q * d_q + level_s * d_s
            d_level[j] = d_q + alpha * d_by_level
            d_slope[j] = d_damped + beta * d_by_level
            d[row, j] = d_s + gamma * (season_q * d_q + season_s * d_s)
        d_level[ALPHA] += by_level
        d_slope[ALPHA] += theta[BETA] * by_level
        d_slope[BETA] += alpha * by_level
        d[row, ALPHA] -= theta[GAMMA] * by_season
        d[row, GAMMA] += (1 - alpha) * by_season
        level = q + alpha * by_level
        slope = phi * slope + beta * by_level
        state[row] = s + gamma * by_season
        phase = phase + 1 if phase + 1 < m else 0


@kernel
def _squares(y: FloatArray, mu: FloatArray, multiplicative_error: bool) -> tuple[float, float]:
    """Return the sum of squares that the likelihood falls with, and the factor G of the errors in it.

    For additive errors it is Σ(y − μ)². For multiplicative ones it is Σ(G(y − μ)/μ)², where G is the
    geometric mean of the μ, and infinite if one of those is not positive.
    """
    total = 0.0
    log_product = 0.0
    product = 1.0
    count = 0
    for t in range(y.size):
        if math.isnan(y[t]):
            continue
        error = y[t] - mu[t]
        count += 1
        if multiplicative_error:
            if not mu[t] > 0:
                return math.inf, 1.0
            error /= mu[t]
            product *= mu[t]
            if not 1e-100 < product < 1e100:
                log_product = log_product + math.log(product)
                product = 1.0
        total += error * error
    factor = math.exp((log_product + math.log(product)) / count)
    return total * factor * factor, factor


@kernel
def _forgets_its_start(theta: FloatArray) -> bool:
    """Tell whether the additive model is invertible. With trend and season, the box does not ensure that.

    Its moving average polynomial is (1 − φB)(1 − (1 − γ)Bᵐ) + (α(1 − φB) + φβ)(B + … + Bᵐ). The Schur-Cohn
    recursion tests that no root lies inside the unit circle, give or take a thousandth.
    """
    m = theta.size - SEASON
    alpha = theta[ALPHA]
    phi = theta[PHI]
    beta = alpha * theta[BETA]
    gamma = (1 - alpha) * theta[GAMMA]
    if m == 1 or beta == 0:
        return True
    a = np.zeros(m + 2)
    a[0] = 1.0
    a[1] = -phi
    a[m] = gamma - 1
    a[m + 1] = phi * (1 - gamma)
    for j in range(1, m + 1):
        a[j] += alpha + phi * beta
        a[j + 1] -= alpha * phi
    shrink = 1.0
    for j in range(1, m + 2):
        shrink *= 0.999
        a[j] *= shrink
    for order in range(m + 1, 0, -1):
        k = a[order]
        if abs(k) >= 1:
            return False
        for j in range(1, order // 2 + 1):
            low = a[j]
            high = a[order - j]
            a[j] = (low - k * high) / (1 - k * k)
            a[order - j] = (high - k * low) / (1 - k * k)
    return True


@kernel
def _normal_equations(
    y: FloatArray,
    mu: FloatArray,
    d_mu: FloatArray,
    multiplicative_error: bool,
    factor: float,
    system: FloatArray,
) -> None:
    """Write JᵀJ to `system`, and −Jᵀr to its last row, for the errors r that `_squares` sums."""
    size = d_mu.shape[1]
    count = 0
    d_log_factor = np.zeros(size)
    for t in range(y.size):
        if multiplicative_error and not math.isnan(y[t]):
            count += 1
            for j in range(size):
                d_log_factor[j] += d_mu[t, j] / mu[t]
    # The rows are −Jᵀ and then r. Zeros fill them up to whole blocks.
    rows = np.zeros((size + 1, (y.size + _BLOCK - 1) // _BLOCK * _BLOCK))
    for t in range(y.size):
        if math.isnan(y[t]):
            continue
        r = y[t] - mu[t]
        own = 1.0
        shared = 0.0
        if multiplicative_error:
            r *= factor / mu[t]
            own = factor * y[t] / (mu[t] * mu[t])
            shared = r / count
        for j in range(size):
            rows[j, t] = own * d_mu[t, j] - shared * d_log_factor[j]
        rows[size, t] = r
    for i in range(size + 1):
        for j in range(min(i + 1, size)):
            total = 0.0
            for t in range(rows.shape[1]):
                total += rows[i, t] * rows[j, t]
            system[i, j] = total


@kernel
def _step(system: FloatArray, damping: float, theta: FloatArray, box: FloatArray, trial: FloatArray) -> None:
    """Write to `trial` the point after one damped step from `theta`, within the box.

    The equations are solved by Cholesky's method, holding still what presses against a side of the box.
    """
    size = theta.size
    factor = np.zeros((size, size))
    step = np.zeros(size)
    for i in range(size):
        push = system[size, i]
        is_held = theta[i] <= box[0, i] if push < 0 else theta[i] >= box[1, i]
        if is_held:
            continue
        # The constant stops a smoothing parameter that has next to no effect from leaping.
        pivot = system[i, i] * (1 + damping) + (damping * 1e-6 if i < LEVEL else 0.0)
        for j in range(i):
            entry = system[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry * factor[j, j]
            pivot -= factor[i, j] ** 2
            push -= factor[i, j] * step[j]
        if pivot > 0:
            factor[i, i] = 1 / math.sqrt(pivot)  # The diagonal is kept inverted, and 0 where held.
            step[i] = push * factor[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= factor[j, i] * step[j]
        step[i] *= factor[i, i]
        trial[i] = min(max(theta[i] + step[i], box[0, i]), box[1, i])


@kernel
def maximise(
    y: FloatArray,
    theta: FloatArray,
    box: FloatArray,
    multiplicative_error: bool,
    multiplicative_season: bool,
    floor: float,
    tolerance: float,
) -> float:
    """Move `theta` in place to the most likely point between the rows of `box`. Return its sum of squares.

    The search ends after two steps that each gain under `tolerance` in log-likelihood, or at `floor`, below
    which a sum is rounding. It gives infinity if the start is impossible.
    """
    n = y.size
    size = theta.size
    mu = np.empty(n)
    d_mu = np.empty((n, size))
    system = np.empty((size + 1, size))
    trial = np.empty(size)
    state = np.empty(size)
    for j in range(size):
        theta[j] = min(max(theta[j], box[0, j]), box[1, j])
    smooth(y, theta, multiplicative_season, mu, state)
    best, factor = _squares(y, mu, multiplicative_error)
    if not best < math.inf:
        return math.inf
    damping = _FIRST_DAMPING
    slow_steps = 0
    for _ in range(_MOST_STEPS):
        if best <= floor or slow_steps == 2:
            break
        _derivatives(y, theta, multiplicative_season, d_mu)
        _normal_equations(y, mu, d_mu, multiplicative_error, factor, system)
        squares = math.inf
        while not squares < best:
            if damping > _MOST_DAMPING:
                return best
            _step(system, damping, theta, box, trial)
            if _forgets_its_start(trial):
                smooth(y, trial, multiplicative_season, mu, state)
                squares, factor = _squares(y, mu, multiplicative_error)
            damping = max(damping / 4, _LEAST_DAMPING) if squares < best else damping * 8
        slow_steps = slow_steps + 1 if n * (best - squares) < 2 * tolerance * best else 0
        best = squares
        for j in range(size):
            theta[j] = trial[j]
    return max(best, floor)


@kernel
def project(
    state: FloatArray, sigma2: float, multiplicative_error: bool, multiplicative_season: bool, horizon: int
) -> FloatArray:
    """Forecast the means and the variances, as two rows, from states whose first season is the next one.

    An error at step i moves step h by w = α + β(φ + … + φ^(h−i)), plus γ if they share a phase; under a
    multiplicative season the two parts are scaled by s_h/s_i and q_h/q_i. The states' variance is Σw²Var(uᵢ),
    and a multiplicative error has Var(u) = σ²(μ² + the states' variance). This is exact (Hyndman and others
    2008, section 6.3) but for a multiplicative season beyond its first cycle, where it is right to first
    order.
    """
    m = state.size - SEASON
    alpha = state[ALPHA]
    phi = state[PHI]
    beta = alpha * state[BETA]
    gamma = (1 - alpha) * state[GAMMA]
    out = np.empty((2, horizon))
    reach = np.empty(horizon)
    q = np.empty(horizon)
    s = np.empty(horizon)
    shock = np.empty(horizon)
    damped = 0.0
    for h in range(horizon):
        reach[h] = alpha + beta * damped
        damped = phi * (1 + damped)
        q[h] = state[LEVEL] + damped * state[SLOPE]
        s[h] = state[SEASON + h % m]
        out[0, h] = q[h] * s[h] if multiplicative_season else q[h] + s[h]
        spread = 0.0
        for i in range(h):
            spread += (reach[h - i] * (s[h] / s[i] if multiplicative_season else 1.0)) ** 2 * shock[i]
        for i in range(h % m, h, m):
            w = gamma * q[h] / q[i] if multiplicative_season and q[i] != 0 else gamma
            spread += w * (w + 2 * reach[h - i]) * shock[i]
        shock[h] = sigma2 * (out[0, h] ** 2 + spread) if multiplicative_error else sigma2
        out[1, h] = min(spread + shock[h], _LARGEST_VARIANCE)
    return out
