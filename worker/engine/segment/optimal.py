"""The least-squares segmentation into k lines or levels, by Bellman's (1961) dynamic programme.

C(k, t), the least cost of k segments over the first t points, is the least C(k − 1, s) + cost(s, t). Cutting
a segment never raises its cost, so for every s in a block that ends at b

    C(k − 1, s) + cost(s, t) ≥ min over the block of [C(k − 1, s) + cost(s, b)] + cost(b, t).

The minimum is worked out once for blocks of 2, 4, 8, … points. A block whose bound is no better than the best
so far is skipped whole, which keeps the answer exact. No library does this for a fixed k, hence the kernels.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel
from worker.engine.lanes import inlined
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import standardize

# The rounding error of a cost, as a share of the whole series' sum of squares.
_ROUNDING = 4e-15
_PAIRS_PER_CALL = 200_000_000


@dataclass(frozen=True)
class Line:
    """A least-squares line: value = intercept + slope · position."""

    slope: float
    intercept: float
    squares: float
    """The sum of the squared residuals."""


@dataclass(frozen=True)
class Segmentation:
    """A series cut into segments, with their summed squared residuals as `cost`. A lower `bic` is better."""

    segments: list[IntArray]
    """The positions in each, which leave out those of missing values."""
    cost: float
    bic: float


def fit_line(y: FloatArray, positions: IntArray, sloped: bool = True) -> Line:
    """Fit a line to the values at `positions` by least squares, or only a level unless `sloped`."""
    middle = positions.mean()
    rises = y[positions] - y[positions[0]]
    x = positions - middle
    mean = rises.mean()
    slope = float(x @ (rises - mean) / (x @ x)) if sloped and len(positions) > 1 else 0.0
    residuals = rises - mean - slope * x
    return Line(slope, float(y[positions[0]] + mean - slope * middle), float(residuals @ residuals))


def optimal_segmentations(y: FloatArray, most: int, sloped: bool, min_size: int) -> list[Segmentation]:
    """Find the least-squares segmentation for each k from 1 to `most`, or as many as there is room for.

    A segment is a line if `sloped`, and else a level. It has at least `min_size` values that are present.
    """
    series = standardize(y)
    x = np.flatnonzero(~np.isnan(y))
    n = len(x)
    if n < min_size:
        raise InputError(
            "too_short",
            f"A segment needs {min_size} values, but the series has {n}. Lower `min_size`, or give a longer "
            "series.",
        )
    # Every segment can absorb the overall line, and without it the running sums keep more digits.
    overall = fit_line(series.values, x, sloped)
    z = series.values[x] - overall.intercept - overall.slope * x
    noise = _ROUNDING * overall.squares + n * series.resolution**2
    starts = _last_starts(x - (x[0] + x[-1]) // 2, z, min(most, n // min_size), sloped, min_size, noise)
    found = []
    for k in range(1, len(starts) + 1):
        cuts = [n]
        for layer in starts[k - 1 : 0 : -1]:
            cuts.insert(0, int(layer[cuts[0]]))
        segments = np.split(x, cuts[:-1])
        squares = sum(fit_line(series.values, segment, sloped).squares for segment in segments)
        squares = squares if squares > noise else 0.0
        parameters = k * (3 if sloped else 2)  # With the cuts and the variance.
        variance = max(squares, 2 * len(starts) * noise) / n
        # Without AICc's factor for small samples, BIC cuts a third or more of short series of pure noise.
        penalty = parameters * math.log(n) * n / max(n - parameters - 1, 1)
        bic = n * (math.log(variance) + 2 * math.log(series.scale)) + penalty
        found.append(Segmentation(segments, squares * series.scale * series.scale, bic))
    return found


def _last_starts(
    x: IntArray, z: FloatArray, most: int, sloped: bool, min_size: int, noise: float
) -> IntArray:
    """Run the dynamic programme on values `z` at positions `x`.

    Entry [k − 1, t] of the result is where the last of the best k segments over the first t points starts.
    Costs that differ by less than `noise` are tied.
    """
    n = len(x)
    # Row t of `moments` has x(t), and Σx and Σx² over the points before t. That of `sums` has Σz, Σz², Σxz.
    moments = np.zeros((n + 1, 3), np.int64)
    sums = np.zeros((n + 1, 3))
    moments[:-1, 0] = x
    moments[1:, 1:] = np.cumsum([x, x * x], axis=1).T
    sums[1:] = np.cumsum([z, z * z, x * z], axis=1, dtype=np.longdouble).T
    starts = np.zeros((most, n + 1), np.int64)
    bounds = np.empty(2 * n + 2)
    before = np.append(0.0, np.full(n, np.inf))
    step = _PAIRS_PER_CALL // n + 1
    for layer in starts:
        costs = np.full(n + 1, np.inf)
        _bound_blocks(moments, sums, sloped, before, bounds)
        for first in range(min_size, n + 1, step):
            checkpoint()
            stop = min(first + step, n + 1)
            _extend(moments, sums, sloped, before, bounds, min_size, noise, first, stop, costs, layer)
        before = costs
    return starts


@inlined
def _cost(moments: IntArray, sums: FloatArray, sloped: bool, s: int, t: int) -> float:
    """Return the squared residuals of one segment over points s to t − 1.

    Positions are taken from x(s) in whole numbers, which lose nothing.
    """
    m = t - s
    z = sums[t, 0] - sums[s, 0]
    mean = z / m
    cost = sums[t, 1] - sums[s, 1] - z * mean
    if sloped and m > 1:
        origin = moments[s, 0]
        total = moments[t, 1] - moments[s, 1]
        x = total - m * origin
        xx = moments[t, 2] - moments[s, 2] - origin * (total + x)
        xz = sums[t, 2] - sums[s, 2] - total * mean
        cost -= xz * xz / (xx - x * (x / m))
    return float(cost)


@exact_kernel
def _bound_blocks(
    moments: IntArray, sums: FloatArray, sloped: bool, before: FloatArray, bounds: FloatArray
) -> None:
    """Fill `bounds` with each block's least C(k − 1, s) + cost(s, b), where `before` is C(k − 1, ·).

    The block of `width` starts that ends at b, a multiple of the width, has the place 2 b − width.
    """
    n = len(before) - 1
    width = 1
    while width <= n:
        for b in range(width, n + 1, width):
            least = np.inf
            for s in range(b - width, b):
                least = min(least, before[s] + _cost(moments, sums, sloped, s, b))
            bounds[2 * b - width] = least
        width *= 2


@exact_kernel
def _extend(
    moments: IntArray,
    sums: FloatArray,
    sloped: bool,
    before: FloatArray,
    bounds: FloatArray,
    min_size: int,
    noise: float,
    first: int,
    stop: int,
    costs: FloatArray,
    starts: IntArray,
) -> None:
    """Compute C(k, t) = min over s of C(k − 1, s) + cost(s, t), for t from `first` to `stop` − 1.

    `before` is C(k − 1, ·). The minimum goes into `costs`, and its s into `starts`. The start that suited t −
    1 is tried first, so that most blocks can be skipped.
    """
    for t in range(first, stop):
        start = starts[t - 1]
        best = before[start] + _cost(moments, sums, sloped, start, t)
        b = t - min_size
        while b > 0:
            tail = _cost(moments, sums, sloped, b, t)
            if before[b] + tail < best - noise:
                start = b
                best = before[b] + tail
            width = b & -b  # The widest block that ends at b.
            while width > 1 and bounds[2 * b - width] + tail < best - noise:
                width //= 2
            b -= width
        costs[t] = best
        starts[t] = start
