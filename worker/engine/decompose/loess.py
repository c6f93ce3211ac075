"""Loess on a regular grid, as STL runs it: Cleveland, Cleveland, McRae and Terpenning (1990), section 2.

A kernel, because statsmodels' cannot skip gaps or fit beyond the ends. On a complete series it follows
the authors' Fortran, which R runs. Where values are missing, the neighbours are the nearest that are present.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel

# A power of the distance is left out of a parabola if the lower powers leave less than this share of it.
_COLLINEAR = 1e-10


def loess(y: FloatArray, weights: FloatArray, window: int, degree: int, jump: int) -> FloatArray:
    """Smooth a series by local polynomials of `degree`, each through its `window` nearest values.

    A polynomial is fitted at every `jump`-th position, and the positions between are interpolated. `weights`
    has a robustness weight for each value. The result has no gaps.
    """
    return loess_by_phase(y, weights, 1, window, degree, jump)[1:-1]


def loess_by_phase(
    y: FloatArray, weights: FloatArray, period: int, window: int, degree: int, jump: int
) -> FloatArray:
    """Smooth each phase on its own, and one cycle beyond each end: the result is two periods longer.

    Deep in a gap a local line would be extrapolated wildly, so the fit there joins the gap's edges instead.
    A phase with no value at all joins the phases on either side.
    """
    fit = np.empty(len(y) + 2 * period)
    _fit(y, weights, period, window, degree, jump, np.empty((4, len(y) // period + 1)), fit)
    if _fill_gaps(fit, period):
        _fill_gaps(fit, 1)
    return fit


@kernel
def _fit(
    y: FloatArray,
    weights: FloatArray,
    period: int,
    q: int,
    degree: int,
    jump: int,
    work: FloatArray,
    fit: FloatArray,
) -> None:
    """Fill `fit` with the local regression at every `jump`-th position x of each phase, and NaN elsewhere.

    The regression is a weighted polynomial through the q nearest points. A point at distance d weighs w = (1
    − (d / h)³)³ times its robustness weight, where h is the distance of the farthest. The sums are sᵢ = Σ w
    dⁱ and t₁ = Σ w d y. In a phase of n points, x runs from −1 to n, one step beyond each end. `work` is four
    rows of scratch space.
    """
    xs = work[0]
    ys = work[1]
    ws = work[2]
    symmetric_weights = work[3]
    for t in range(len(fit)):
        fit[t] = math.nan
    half = q // 2
    total = 0.0
    # How far into a gap a fit is trusted. A parabola strays sooner than a line.
    reach = jump + (half if degree < 2 else half // 2)
    if q <= len(symmetric_weights):
        for j in range(q):
            symmetric_weights[j] = _tricube(float(abs(j - half)), float(half))
            total += symmetric_weights[j]
    for phase in range(period):
        n = (len(y) - phase - 1) // period + 1
        count = 0
        unweighted = True
        for i in range(n):
            at = np.uint64(phase + i * period)  # An unsigned index needs no check for wrapping round.
            xs[count] = i
            ys[count] = y[at]
            ws[count] = weights[at]
            count += y[at] == y[at]  # A missing value is overwritten by the next.
            unweighted &= weights[at] == 1
        size = q if q < count else count
        # As in the Fortran, points that lie closer together than this determine no slope.
        least_variance = (0.001 * (n - 1)) * (0.001 * (n - 1))
        left = 0
        nearest = 0
        x = -1
        while x <= n and count > 0:
            if count == n:
                nearest = min(max(x, 0), n - 1)
                # The Fortran fits the last point from the window of the fit before it.
                if x != n - 1 or x % jump == 0:
                    left = min(max(x - half, 0), n - size)
            else:
                while left + size < count and x - xs[left] > xs[left + size] - x:
                    left += 1
                while nearest + 1 < count and x - xs[nearest] > xs[nearest + 1] - x:
                    nearest += 1
            first = np.uint64(left)
            below = x - xs[left]
            above = xs[left + size - 1] - x
            level = 0.0
            if degree < 2 and unweighted and below == half and above == half and size == q:
                # In a full and symmetric window the line's slope drops out, and the weights are known.
                for k in range(np.uint64(q)):
                    level += symmetric_weights[k] * ys[first + k]
                level /= total
            elif abs(xs[nearest] - x) <= reach:
                h = (below if below > above else above) + (q - size) // 2
                s0 = s1 = s2 = t1 = 0.0
                for k in range(first, first + np.uint64(size)):
                    d = xs[k] - x
                    w = ws[k] * _tricube(abs(d), h)
                    s0 += w
                    s1 += w * d
                    s2 += w * d * d
                    level += w * ys[k]
                    t1 += w * d * ys[k]
                center = s1 / s0
                variance = s2 / s0 - center * center
                level /= s0
                if s0 == 0:
                    level = ys[nearest] if 0 <= x < n else math.nan
                elif degree == 2:
                    level += _slope_and_curvature(work, left, left + size, x, h, center, level)
                elif degree > 0 and variance > least_variance:
                    level -= center * (t1 / s0 - center * level) / variance
            else:
                level = math.nan
            fit[phase + (x + 1) * period] = level
            # Both ends, and the steps beyond them, are always fitted.
            x = min(x + jump, n - 1) if 0 <= x < n - 1 else x + 1


@kernel
def _slope_and_curvature(
    work: FloatArray, start: int, stop: int, x: int, h: float, center: float, mean: float
) -> float:
    """Return what a weighted parabola adds at x to the weighted `mean` of the points from start to stop.

    With u the distance from the points' weighted center, 1, u and u² − (m₃ / m₂) u − m₂ / m₀ are orthogonal,
    where mᵢ = Σ w uⁱ. So each is fitted alone, and one that the points do not determine is left out.
    """
    m0 = 0.0
    m2 = 0.0
    m3 = 0.0
    m4 = 0.0
    y_u = 0.0
    y_u2 = 0.0
    for k in range(start, stop):
        d = work[0, k] - x
        u = d - center
        w = work[2, k] * _tricube(abs(d), h)
        m0 += w
        m2 += w * u * u
        m3 += w * u * u * u
        m4 += w * u * u * u * u
        y_u += w * u * (work[1, k] - mean)
        y_u2 += w * u * u * (work[1, k] - mean)
    if m2 <= _COLLINEAR * m0:
        return 0.0
    line = -center * y_u / m2
    skew = m3 / m2
    norm = m4 - skew * m3 - m2 * m2 / m0
    if norm <= _COLLINEAR * m4:
        return line
    curvature = (y_u2 - skew * y_u) / norm
    return line + curvature * (center * center + skew * center - m2 / m0)


@kernel
def _tricube(distance: float, h: float) -> float:
    """Return (1 − (distance / h)³)³, rounded to 1 and 0 within a thousandth of each end as in the Fortran."""
    u = distance / h
    v = 1 - u * u * u
    weight = v * v * v if distance <= 0.999 * h else 0.0
    return 1.0 if distance <= 0.001 * h else weight


@kernel
def _fill_gaps(y: FloatArray, period: int) -> bool:
    """Fill each phase's gaps in place: by lines, and at the ends with the nearest value.

    Returns whether some phase is empty.
    """
    empty = False
    for phase in range(period):
        last = -1
        t = phase
        while t < len(y):
            value = y[np.uint64(t)]
            if value == value:
                step = (value - y[last]) * period / (t - last) if last >= 0 else 0.0
                gap = t - period
                while gap > last:
                    value -= step
                    y[np.uint64(gap)] = value
                    gap -= period
                last = t
            t += period
        empty |= last < 0
        while 0 <= last < len(y) - period:
            y[last + period] = y[last]
            last += period
    return empty
