"""Loess on a regular grid, as STL runs it: Cleveland, Cleveland, McRae and Terpenning (1990), section 2.

A kernel, because statsmodels' cannot skip gaps or fit beyond the ends. On a complete series it follows
the authors' Fortran, which R runs. Where values are missing, the neighbours are the nearest that are present.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel


def loess(y: FloatArray, weights: FloatArray, window: int, degree: int, jump: int) -> FloatArray:
    """The smooth at every position, from `window` neighbours, fitted every `jump` steps and interpolated."""
    fit = np.empty(len(y) + 2)
    smooth(y, weights, len(y), window, degree, jump, np.empty((3, len(y))), fit)
    return fit[1:-1]


@kernel
def smooth(
    y: FloatArray,
    weights: FloatArray,
    n: int,
    q: int,
    degree: int,
    jump: int,
    work: FloatArray,
    fit: FloatArray,
) -> None:
    """Smooth y[:n] into fit[1 : n + 1], and one step beyond each end into fit[0] and fit[n + 1].

    Deep in a gap a local line would be extrapolated wildly, so the fit there joins the gap's edges instead.
    With no value at all it is NaN.
    """
    xs, ys, ws = work[0], work[1], work[2]
    count = 0
    for t in range(n):
        xs[count], ys[count], ws[count] = t, y[t], weights[t]
        count += y[t] == y[t]
    for t in range(n + 2):
        fit[t] = math.nan
    if count == 0:
        return
    size = q if q < count else count
    widening = (q - size) // 2
    least_spread = (0.001 * (n - 1)) ** 2
    left, nearest, x = 0, 0, -1
    while x <= n:
        # The Fortran fits the last point from the window of the fit before it.
        if x != n - 1 or x % jump == 0 or count < n:
            while left + size < count and x - xs[left] > xs[left + size] - x:
                left += 1
        while nearest + 1 < count and x - xs[nearest] > xs[nearest + 1] - x:
            nearest += 1
        if abs(xs[nearest] - x) <= q // 2 + jump:
            below, above = x - xs[left], xs[left + size - 1] - x
            h = (below if below > above else above) + widening
            s0 = s1 = s2 = t0 = t1 = 0.0
            for j in range(np.uint64(left), np.uint64(left + size)):  # Unsigned, so that it is vectorised.
                d = xs[j] - x
                r = abs(d)
                u = r / h
                u = 1 - u * u * u
                w = ws[j] * (1.0 if r <= 0.001 * h else u * u * u if r <= 0.999 * h else 0.0)
                s0 += w
                s1 += w * d
                s2 += w * d * d
                t0 += w * ys[j]
                t1 += w * d * ys[j]
            if s0 > 0:
                center, level = s1 / s0, t0 / s0
                spread = s2 / s0 - center * center
                if degree > 0 and spread > least_spread:
                    level -= center * (t1 / s0 - center * level) / spread
                fit[x + 1] = level
            elif 0 <= x < n:
                fit[x + 1] = ys[nearest]
        x = x + 1 if x < 0 or x >= n - 1 else x + jump if x + jump < n else n - 1
    bridge(fit, n + 2)


@kernel
def bridge(y: FloatArray, n: int) -> None:
    """Fill the gaps of y[:n] in place: by lines inside, and with the nearest value at the ends."""
    last = -1
    for t in range(n):
        if y[t] == y[t]:
            if t > last + 1:
                slope = (y[t] - y[last]) / (t - last) if last >= 0 else 0.0
                for gap in range(last + 1, t):
                    y[gap] = y[t] - slope * (t - gap)
            last = t
    if last >= 0:
        for gap in range(last + 1, n):
            y[gap] = y[last]
