"""The exact likelihood of a regression with ARMA errors, with its slope and curvature.

With the noise's variance concentrated out, minus the log-likelihood is n/2·log(Σr²/n) plus a constant,
where r are the standardised innovations times the 2n-th root of the product of their variances (Ansley
1979). One SIMD lane runs the model itself, and each other lane runs it with one parameter nudged by
`DIFFERENCE_STEP`, so a single pass over the data gives the Jacobian of r.

Complete data go through the Chandrasekhar form of the filter (Morf, Sidhu and Kailath 1974; Mélard 1984),
whose cost at each step grows with the length of the state, not with its square.
"""

from typing import NamedTuple

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.arima.kalman import STEADY_STATE_TOLERANCE, kalman
from worker.engine.forecast.arima.polynomials import ZERO, autocovariances, expand, raise_order
from worker.engine.jit import kernel
from worker.engine.lanes import NARROW_LANES as LANES
from worker.engine.lanes import narrow_load as load
from worker.engine.lanes import narrow_repeat as repeat
from worker.engine.lanes import sqrt, store

# p, seasonal p, q, seasonal q. Parameters come in this order, and the regression's follow.
Orders = tuple[int, int, int, int]

DIFFERENCE_STEP = 1e-7
# Variances are multiplied, which is cheaper than adding their logs, until the product nears overflow.
_LARGEST_PRODUCT = 1e200


class Problem(NamedTuple):
    """The data whose likelihood is maximised, in a form that a kernel can take."""

    rows: FloatArray  # The series, then its regressors.
    delta: FloatArray  # The differencing polynomial. It is empty if the rows are complete and differenced.
    period: int
    size: int  # The number of innovations.


@kernel
def coefficient_lanes(x: FloatArray, orders: Orders, first: int) -> FloatArray:
    """Return the coefficients at x in lane 0, and in lane j + 1 with parameter `first` + j nudged.

    An ARMA parameter in x is the inverse tanh of a partial autocorrelation.
    """
    c = np.empty(len(x) * LANES)
    terms = orders[0] + orders[1] + orders[2] + orders[3]
    for i in range(len(x)):
        value = np.tanh(x[i]) if i < terms else x[i]
        store(c, i, repeat(value))
        if 0 <= i - first < LANES - 1:
            c[i * LANES + i - first + 1] += DIFFERENCE_STEP * (1.0 - value * value if i < terms else 1.0)
    start = ZERO
    for count in orders:
        for j in range(count):
            raise_order(c, start, j)
        start += count
    return c


@kernel
def evaluate(
    problem: Problem, orders: Orders, x: FloatArray, slope: FloatArray, curvature: FloatArray
) -> float:
    """Return minus the log-likelihood at x, up to a constant.

    `slope` and `curvature` are filled in with its gradient and its Gauss-Newton Hessian.
    """
    k = len(x)
    n = problem.size
    r = np.empty((k + 1, n))  # The last row is r, and the others are its derivatives.
    for first in range(0, max(k, 1), LANES - 1):
        used = min(LANES, k - first + 1)
        errors, log_determinants = _innovations(problem, orders, coefficient_lanes(x, orders, first), used)
        root = np.exp(log_determinants[0] / (2 * n))
        for t in range(n):
            r[k, t] = errors[t * LANES] * root
        for lane in range(1, used):
            root = np.exp(log_determinants[lane] / (2 * n))
            for t in range(n):
                r[first + lane - 1, t] = (errors[t * LANES + lane] * root - r[k, t]) / DIFFERENCE_STEP
    squares = 0.0
    for i in range(k, -1, -1):
        for j in range(i, k + 1):
            total = 0.0
            for t in range(n):
                total += r[i, t] * r[j, t]
            if i == k:
                squares = total
            elif j == k:
                slope[i] = n * total / squares
            else:
                curvature[i, j] = curvature[j, i] = n * total / squares
    return float(n / 2 * np.log(squares / n))


@kernel
def sum_of_squares(problem: Problem, orders: Orders, x: FloatArray) -> float:
    """Return the sum of the squared standardised innovations at x."""
    errors, _ = _innovations(problem, orders, coefficient_lanes(x, orders, ZERO), ZERO + 1)
    total = 0.0
    for t in range(problem.size):
        total += errors[t * LANES] * errors[t * LANES]
    return total


@kernel
def _innovations(problem: Problem, orders: Orders, c: FloatArray, used: int) -> tuple[FloatArray, FloatArray]:
    """Return each lane's standardised innovations, and the sum of the logs of their variances.

    Only the first `used` lanes are needed.
    """
    rows = problem.rows
    period = problem.period
    p, seasonal_p, q, seasonal_q = orders
    n = rows.shape[1]
    terms = p + seasonal_p + q + seasonal_q
    y = np.empty(n * LANES)
    for t in range(n):
        value = repeat(rows[0, t])
        for j in range(1, len(rows)):
            value = value - load(c, terms + j - 1) * rows[j, t]
        store(y, t, value)
    a = expand(c, ZERO, p, seasonal_p, period)
    b = expand(c, p + seasonal_p, q, seasonal_q, period)
    gamma = autocovariances(a, b)
    if len(problem.delta):
        return y, _filter_with_gaps(y, a, b, gamma, problem.delta, used)
    for first, count, step in ((0, p, 1), (p, seasonal_p, period)):
        for t in range(n - 1 if count else 0, 0, -1):
            value = load(y, t)
            for j in range(count):
                if t >= (j + 1) * step:
                    value = value - load(c, first + j) * load(y, t - (j + 1) * step)
            store(y, t, value)
    return y, _chandrasekhar(y, a, gamma, q + seasonal_q * period, used)


@kernel
def _chandrasekhar(w: FloatArray, a: FloatArray, gamma: FloatArray, q: int, used: int) -> FloatArray:
    """Turn w = a(B)·y into standardised innovations, in place, and sum the logs of their variances F.

    The state's covariance falls by L·L′/F at each step, so only L and the gain G are carried. With
    ρ = L₀/F: F ← F − ρL₀, Gᵢ ← Gᵢ − ρLᵢ₊₁, Lᵢ ← Lᵢ₊₁ − ρGᵢ. After p steps, only q terms are not zero.
    """
    p = len(a) // LANES - 1
    r = max(p, q)
    state = np.zeros((r + 1) * LANES)
    g = np.zeros((r + 1) * LANES)
    fall = np.zeros((r + 1) * LANES)
    for i in range(r):
        total = repeat(0.0)
        for j in range(min(i, p) + 1):
            total = total + load(a, j) * load(gamma, i + 1 - j)
        store(fall, i, total)
        store(g, i, total + load(a, i + 1) * load(gamma, 0) if i < p else total)
    logs = np.zeros(LANES)
    seen = np.empty(2 * LANES)
    f = load(gamma, 0)
    product = repeat(1.0)
    settled = False
    n = len(w) // LANES
    for t in range(n):
        error = load(w, t) - load(state, 0)
        if settled:
            store(w, t, error)
            for i in range(q):
                store(state, i, load(state, i + 1) + load(g, i) * error)
            continue
        precision = 1.0 / f
        store(w, t, error * sqrt(precision))
        product = product * f
        weight = error * precision
        rho = load(fall, 0) * precision
        f = f - rho * load(fall, 0)
        for i in range(max(q, p - t)):
            g_i = load(g, i)
            next_fall = load(fall, i + 1)
            store(state, i, load(state, i + 1) + g_i * weight)
            store(g, i, g_i - rho * next_fall)
            store(fall, i, next_fall - rho * g_i)
        store(seen, 0, product)
        store(seen, 1, f)
        settled = t >= p - 1 and seen[LANES] < 1.0 + STEADY_STATE_TOLERANCE
        if settled or t == n - 1 or seen[0] > _LARGEST_PRODUCT:
            for lane in range(used):
                logs[lane] += np.log(seen[lane])
            product = repeat(1.0)
    return logs


@kernel
def _filter_with_gaps(
    y: FloatArray, a: FloatArray, b: FloatArray, gamma: FloatArray, delta: FloatArray, used: int
) -> FloatArray:
    """Do what `_chandrasekhar` does by the ordinary filter, lane by lane, for a series with gaps.

    The innovations overwrite the front of y, with no gaps between them.
    """
    logs = np.zeros(LANES)
    for lane in range(used):
        values = _lane(y, lane)
        predictions, variances = kalman(values, _lane(a, lane), _lane(b, lane), _lane(gamma, lane), delta)
        count = 0
        for t in range(len(values)):
            if not np.isnan(values[t]) and variances[t] != np.inf:
                y[count * LANES + lane] = (values[t] - predictions[t]) / np.sqrt(variances[t])
                logs[lane] += np.log(variances[t])
                count += 1
    return logs


@kernel
def _lane(lanes: FloatArray, lane: int) -> FloatArray:
    """Copy the values of one lane into a plain array."""
    values = np.empty(len(lanes) // LANES)
    for i in range(len(values)):
        values[i] = lanes[i * LANES + lane]
    return values
