"""Maximum likelihood by Levenberg and Marquardt's method, and the standard errors at the maximum.

The Gauss-Newton curvature takes the first, long steps well, but converges only linearly because the
innovations are not small. So close to the maximum it is carried on by BFGS updates (Fletcher and Xu 1987).
SciPy's optimisers spend longer on each step than the whole fit takes here.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.arima.likelihood import (
    DIFFERENCE_STEP,
    Orders,
    Problem,
    coefficient_lanes,
    evaluate,
)
from worker.engine.forecast.arima.polynomials import ZERO, roots_are_beyond
from worker.engine.jit import kernel
from worker.engine.lanes import NARROW_LANES as LANES

_MOST_STEPS = 100
_LONGEST_STEP = 1.0
_LARGEST_PARAMETER = 6.0  # tanh(6) = 0.99999
_SMALL_GAIN = 0.5  # A step that gains less log-likelihood than this is near the maximum.
_HOPELESS_STEPS = 100.0  # A fit is given up if it would need this many more steps to reach its goal.
_SMALLEST_ROOT = 1.01
# The damping is for each innovation. It rises after a step that fails, and falls after one that gains.
_FIRST_DAMPING = 0.01
_LEAST_DAMPING = 1e-9
_LEAST_DAMPING_AFTER_FAILURE = 0.002
_MOST_DAMPING = 1e3
# BFGS keeps at least this share of the curvature that it expected along a step.
_LEAST_CURVATURE_SHARE = 0.2


@kernel
def minimize(problem: Problem, orders: Orders, x: FloatArray, tolerance: float, goal: float) -> float:
    """Move x in place to a minimum of `evaluate`, and return that minimum.

    It stops when the next step promises less than `tolerance`, or only a sliver of the way down to `goal`.
    """
    k = len(x)
    terms = orders[0] + orders[1] + orders[2] + orders[3]
    slope = np.empty(k)
    curvature = np.empty((k, k))
    new_x = np.empty(k)
    new_slope = np.empty(k)
    new_curvature = np.empty((k, k))
    step = np.empty(k)
    factor = np.empty((k, k))
    value = evaluate(problem, orders, x, slope, curvature)
    damping = _FIRST_DAMPING
    for _ in range(_MOST_STEPS):
        promised = _damped_step(curvature, slope, damping * problem.size, factor, step)
        worthwhile = max(tolerance, (value - goal) / _HOPELESS_STEPS)
        if not promised > worthwhile / (1.0 + 100.0 * damping):  # A damped step promises too little.
            break
        longest = _LONGEST_STEP
        for i in range(terms):
            longest = max(longest, abs(step[i]))
        for i in range(k):
            new_x[i] = x[i] + step[i] * _LONGEST_STEP / longest
            new_x[i] = min(max(new_x[i], -_LARGEST_PARAMETER), _LARGEST_PARAMETER) if i < terms else new_x[i]
            step[i] = new_x[i] - x[i]
        new_value = evaluate(problem, orders, new_x, new_slope, new_curvature)
        if not -np.inf < new_value < value:
            damping = max(8.0 * damping, _LEAST_DAMPING_AFTER_FAILURE)
            if damping > _MOST_DAMPING:
                break
            continue
        if value - new_value > _SMALL_GAIN or not _update_bfgs(curvature, step, slope, new_slope):
            curvature, new_curvature = new_curvature, curvature
        slope, new_slope = new_slope, slope
        value = new_value
        damping = max(damping / 5.0, _LEAST_DAMPING)
        for i in range(k):
            x[i] = new_x[i]
    return value


@kernel
def _damped_step(
    curvature: FloatArray, slope: FloatArray, ridge: float, factor: FloatArray, step: FloatArray
) -> float:
    """Solve (curvature + ridge·I)·step = −slope into `step`, and return the fall that it promises.

    `factor` is room for the Cholesky factor.
    """
    k = len(slope)
    promised = 0.0
    for i in range(k):
        for j in range(i + 1):
            total = curvature[i, j] + (ridge if i == j else 0.0)
            for m in range(j):
                total -= factor[i, m] * factor[j, m]
            factor[i, j] = np.sqrt(max(total, ridge)) if i == j else total / factor[j, j]
        total = -slope[i]
        for m in range(i):
            total -= factor[i, m] * step[m]
        step[i] = total / factor[i, i]
        promised += step[i] * step[i] / 2
    for i in range(k - 1, -1, -1):
        for m in range(i + 1, k):
            step[i] -= factor[m, i] * step[m]
        step[i] /= factor[i, i]
    return promised


@kernel
def _update_bfgs(curvature: FloatArray, step: FloatArray, slope: FloatArray, new_slope: FloatArray) -> bool:
    """Update the curvature H in place for a step s that changed the slope by y. Return False if it cannot.

    H += y·y′/(y′s) − Hs·(Hs)′/(s′Hs), with y damped as Powell (1978) does to keep H positive.
    """
    k = len(step)
    expected = np.zeros(k)
    change = np.empty(k)
    expected_along = 0.0
    change_along = 0.0
    for i in range(k):
        for j in range(k):
            expected[i] += curvature[i, j] * step[j]
        change[i] = new_slope[i] - slope[i]
        expected_along += expected[i] * step[i]
        change_along += change[i] * step[i]
    if not expected_along > 0:
        return False
    if change_along < _LEAST_CURVATURE_SHARE * expected_along:
        share = (1 - _LEAST_CURVATURE_SHARE) * expected_along / (expected_along - change_along)
        for i in range(k):
            change[i] = share * change[i] + (1 - share) * expected[i]
        change_along = _LEAST_CURVATURE_SHARE * expected_along
    for i in range(k):
        for j in range(k):
            curvature[i, j] += change[i] * change[j] / change_along
            curvature[i, j] -= expected[i] * expected[j] / expected_along
    return True


@kernel
def clear_of_unit_roots(orders: Orders, x: FloatArray, period: int) -> bool:
    """Tell whether every root of the full polynomials is beyond 1.01, as R asks of a searched model."""
    c = coefficient_lanes(x, orders, ZERO)
    first = ZERO
    for block, count in enumerate(orders):
        if not roots_are_beyond(c, first, count, _SMALLEST_ROOT ** (period if block % 2 else 1)):
            return False
        first += count
    return True


@kernel
def coefficient_covariance(problem: Problem, orders: Orders, x: FloatArray) -> FloatArray:
    """Return the covariance of the coefficients c at the maximum x, or NaN if x is no clear maximum.

    It is D·H⁻¹·D′, where D = ∂c/∂x and H is the Hessian in x, which must be positive definite.
    """
    k = len(x)
    width = 1e-3
    hessian = np.zeros((k, k))
    scratch = np.empty((k, k))
    moved = x.copy()
    slope = np.empty(k)
    for i in range(k):
        for side in (-1.0, 1.0):
            moved[i] = x[i] + side * width
            evaluate(problem, orders, moved, slope, scratch)
            for j in range(k):
                hessian[max(i, j), min(i, j)] += side * slope[j] / (2 * width) * (1.0 if i == j else 0.5)
        moved[i] = x[i]
    # H = L·L′ in place, and row j of `solved` is that of L⁻¹·D′.
    solved = np.empty((k, k))
    covariance = np.zeros((k, k))
    for j in range(k):
        for m in range(j + 1):
            for i in range(m):
                hessian[j, m] -= hessian[j, i] * hessian[m, i]
            hessian[j, m] = np.sqrt(hessian[j, m]) if m == j else hessian[j, m] / hessian[m, m]
        c = coefficient_lanes(x, orders, j)
        for i in range(k):
            total = (c[i * LANES + 1] - c[i * LANES]) / DIFFERENCE_STEP
            for m in range(j):
                total -= hessian[j, m] * solved[m, i]
            solved[j, i] = total / hessian[j, j]
        for i in range(k):
            for m in range(k):
                covariance[i, m] += solved[j, i] * solved[j, m]
    return covariance
