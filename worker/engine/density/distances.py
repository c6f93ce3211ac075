"""Distances between forecast densities (Vilar, Alonso and Vilar, "Dissimilarity measures").

Each density is reduced to one vector, its signature, and a kernel compares two stacks of signatures.
No library compares densities that have different grids, and one grid cannot serve a panel whose spreads
are a million times apart.
"""

import math
from typing import Literal

import numpy as np

from app.limits import GRID_POINTS, QUANTILE_SLICES
from worker.engine.arrays import FloatArray
from worker.engine.density.grid_density import GridDensity
from worker.engine.density.quantiles import sample_quantiles
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.notes import InputError

Metric = Literal["wasserstein", "l1", "l2", "hellinger"]
Compare = Literal["level", "change", "growth"]

_POINTS_IN_A_SLICE = 16
_PROBABILITIES = (np.arange(QUANTILE_SLICES * _POINTS_IN_A_SLICE) + 0.5) / (
    QUANTILE_SLICES * _POINTS_IN_A_SLICE
)
_HALF = np.array([0.5])
_TAILS_AND_QUARTILES = np.array([0.002, 0.25, 0.5, 0.75, 0.998])
_NORMAL_IQR = 1.34
_SILVERMAN_FACTOR = 0.9
_PAIRS_IN_A_CALL = 500_000
_COLUMNS_IN_CACHE = 48
_ROUNDING = 1e-12

# The signature of a broken line is four rows, and then its grid's step, or 0 unless the grid is even and
# the line gentle. Cell k ends at point k, and the two cells outside the grid are empty.
_END, _HEIGHT, _SLOPE, _INTEGRAL = range(4)
_CELLS = GRID_POINTS + 1
_LAST = GRID_POINTS - 1
_BEYOND = 1e300
# A line is gentle if no cell changes it by this share of its top, and a grid even to within the second share.
_GENTLE_RISE = 0.35
_EVEN_TOLERANCE = 1e-3


def in_terms_of(distribution: GridDensity, last_value: float, compare: Compare) -> GridDensity:
    """Turn the density of a level X into that of X, of X − last, or of (X − last) / last."""
    if compare == "level":
        return distribution
    if compare == "growth" and last_value <= 0:
        raise InputError(
            "not_positive",
            f"Growth is measured from the last value, which must be above zero and is {last_value:g}. Set "
            '`compare` to "change" to compare amounts and not percentages.',
        )
    unit = last_value if compare == "growth" else 1.0
    change = distribution.mean - last_value
    grid = (distribution.grid - last_value) / unit
    if distribution.sd == 0 or np.count_nonzero(grid[1:] <= grid[:-1]):
        return GridDensity.point_mass(change / unit if abs(change) > _ROUNDING * abs(last_value) else 0.0)
    return GridDensity(grid, distribution.density * unit, change / unit, distribution.sd / unit)


def kernel_density(ordered: FloatArray, least_bandwidth: float = 0.0) -> GridDensity:
    """Estimate the density of sorted values with a Gaussian kernel, at Silverman's bandwidth.

    The values are first counted into the cells of the grid, with the farthest few drawn in.
    """
    low, first, median, third, high = sample_quantiles(ordered, _TAILS_AND_QUARTILES).tolist()
    spread = (third - first) / _NORMAL_IQR or (high - low) / 6
    silverman = _SILVERMAN_FACTOR * spread * len(ordered) ** -0.2
    bandwidth = max(silverman, (high - low) / GRID_POINTS, least_bandwidth)
    if bandwidth <= _ROUNDING * abs(median):
        return GridDensity.point_mass(median)
    grid = np.linspace(low - 4 * bandwidth, high + 4 * bandwidth, GRID_POINTS)
    step = (grid[-1] - grid[0]) / _LAST
    cells = np.rint((ordered.clip(low, high) - grid[0]) / step).astype(np.int64)
    bell = np.exp(-0.5 * (np.arange(-_LAST, GRID_POINTS) * (step / bandwidth)) ** 2)
    heights = np.convolve(np.bincount(cells, minlength=GRID_POINTS), bell, "valid")
    area = step * (heights.sum() - (heights[0] + heights[-1]) / 2)
    return GridDensity(grid, heights / area, float(ordered.mean()), math.hypot(spread, bandwidth))


def sample_signature(
    ordered: FloatArray, metric: Metric, spread_weight: float = 1.0, least_bandwidth: float = 0.0
) -> FloatArray:
    """Make the `signature` of the distribution that sorted values were drawn from."""
    median = float(sample_quantiles(ordered, _HALF)[0])
    weighted = median + spread_weight * (ordered - median)
    if metric == "wasserstein":
        return _slice_means(sample_quantiles(weighted, _PROBABILITIES))
    return signature(kernel_density(weighted, least_bandwidth), metric)


@kernel
def _slice_means(quantiles: FloatArray) -> FloatArray:
    """Average the quantiles at `_PROBABILITIES` within each slice of equal probability."""
    means = np.empty(QUANTILE_SLICES)
    for k in range(QUANTILE_SLICES):
        total = 0.0
        for i in range(_POINTS_IN_A_SLICE):
            total += quantiles[k * _POINTS_IN_A_SLICE + i]
        means[k] = total / _POINTS_IN_A_SLICE
    return means


def _with_spread(distribution: GridDensity, weight: float) -> GridDensity:
    """Move each quantile to `weight` times its distance from the median."""
    if weight == 1 or distribution.sd == 0:
        return distribution
    median = float(distribution.quantiles(_HALF)[0])
    grid = median + weight * (distribution.grid - median)
    if (grid[1:] <= grid[:-1]).any():
        return GridDensity.point_mass(median)
    mean = median + weight * (distribution.mean - median)
    return GridDensity(grid, distribution.density / weight, mean, weight * distribution.sd)


def signature(distribution: GridDensity, metric: Metric, spread_weight: float = 1.0) -> FloatArray:
    """Make the vector that `density_distances` compares. Its length depends on the metric alone.

    Each quantile is first moved to `spread_weight` times its distance from the median.
    """
    if metric == "wasserstein":
        slices = _slice_means(distribution.quantiles(_PROBABILITIES))
        if spread_weight == 1:
            return slices
        median = (slices[QUANTILE_SLICES // 2 - 1] + slices[QUANTILE_SLICES // 2]) / 2
        return np.asarray(median + spread_weight * (slices - median))
    distribution = _with_spread(distribution, spread_weight)
    grid = distribution.grid
    width = np.diff(grid)
    height = np.sqrt(distribution.density) if metric == "hellinger" else distribution.density
    power = height if metric == "l1" else height * height
    rows = np.zeros((4, _CELLS))
    rows[_END, :-1] = grid
    rows[_END, -1] = _BEYOND
    rows[_HEIGHT, :-1] = height
    rows[_SLOPE, 1:-1] = np.diff(height) / width
    rows[_INTEGRAL, 1:-1] = np.cumsum(width * (power[1:] + power[:-1]) / 2)
    is_gentle = np.abs(np.diff(height, prepend=0, append=0)).max() < _GENTLE_RISE * height.max()
    is_even = np.ptp(width) < _EVEN_TOLERANCE * width[0]
    return np.append(rows, (grid[-1] - grid[0]) / _LAST if is_even and is_gentle else 0.0)


def density_distances(rows: FloatArray, columns: FloatArray, metric: Metric) -> FloatArray:
    """Return the distance from each signature in `rows` to each in `columns`.

    `wasserstein` is ∫|F⁻¹ − G⁻¹|, `l1` is ∫|f − g|, `l2` is ∫(f − g)² with no root, as in Vilar, Alonso and
    Vilar, and `hellinger` is the root of ½∫(√f − √g)².
    """
    rows, columns = (np.require(stack, np.float64, ["C", "W"]) for stack in (rows, columns))
    length = QUANTILE_SLICES if metric == "wasserstein" else 4 * _CELLS + 1
    if rows.shape[1:] != (length,) or columns.shape[1:] != (length,):
        raise ValueError(f"These are not stacks of {metric} signatures.")
    block = np.empty((len(rows), len(columns)))
    stride = max(1, _PAIRS_IN_A_CALL // max(1, len(columns)))
    for first in range(0, len(rows), stride):
        checkpoint()
        strip = slice(first, first + stride)
        if metric == "wasserstein":
            _mean_gaps(rows[strip], columns, block[strip])
        else:
            _integrated_gaps(rows[strip], columns, metric != "l1", block[strip])
    if metric == "l1":
        np.minimum(block, 2.0, out=block)
    elif metric == "hellinger":
        np.sqrt(np.minimum(block / 2, 1.0), out=block)
    return block


@kernel
def _mean_gaps(rows: FloatArray, columns: FloatArray, out: FloatArray) -> None:
    """Fill `out` with the mean absolute difference between each row and each column."""
    for first in range(0, len(columns), _COLUMNS_IN_CACHE):
        for a in range(len(rows)):
            for b in range(first, min(first + _COLUMNS_IN_CACHE, len(columns))):
                total = 0.0
                for k in range(QUANTILE_SLICES):
                    total += abs(rows[a, k] - columns[b, k])
                out[a, b] = total / QUANTILE_SLICES


@kernel
def _integrated_gaps(rows: FloatArray, columns: FloatArray, squared: bool, out: FloatArray) -> None:
    """Fill `out` with ∫|f − g| or ∫(f − g)², for the broken lines f in `rows` and g in `columns`."""
    whole = _INTEGRAL * _CELLS + _LAST
    for b in range(len(columns)):
        for a in range(len(rows)):
            f = rows[a]
            g = columns[b]
            k = 0  # The first place where they differ settles ties, so a pair's order cannot matter.
            while k < whole and f[k] == g[k]:
                k += 1
            if g[-1] < f[-1] or (g[-1] == f[-1] and g[k] < f[k]):
                f, g = g, f
            if k == whole:
                out[a, b] = 0.0
            elif f[_LAST] <= g[0] or g[_LAST] <= f[0]:
                out[a, b] = f[whole] + g[whole]
            elif f[-1] > 0:
                out[a, b] = _on_finer_grid(f, g, squared)
            else:
                out[a, b] = _on_merged_grids(f, g, squared)


@kernel
def _on_finer_grid(f: FloatArray, g: FloatArray, squared: bool) -> float:
    """Integrate by the trapezoid rule on f's grid, and add what g has outside it.

    Both grids are even, so no point needs a search.
    """
    start = (f[0] - g[0]) / g[-1]
    stride = f[-1] / g[-1]
    total = 0.0
    for k in range(GRID_POINTS):
        place = start + k * stride
        gap = f[_HEIGHT * _CELLS + k]
        if 0 <= place <= _LAST:
            gap -= _between(g, _HEIGHT * _CELLS, place)
        total += gap * gap if squared else abs(gap)
    below = _between(g, _INTEGRAL * _CELLS, max(start, 0.0))
    inside = _between(g, _INTEGRAL * _CELLS, min(start + _LAST * stride, float(_LAST))) - below
    return float(total * f[-1] + max(g[_INTEGRAL * _CELLS + _LAST] - inside, 0.0))


@kernel
def _between(g: FloatArray, row: int, place: float) -> float:
    """Interpolate the row of a signature that starts at `row`, at a fractional position."""
    k = int(place)
    left = g[np.uint64(row + k)]
    return float(left + (place - k) * (g[np.uint64(row + k + 1)] - left))


@kernel
def _on_merged_grids(f: FloatArray, g: FloatArray, squared: bool) -> float:
    """Integrate over any two grids, at several times the cost of even ones.

    Between two neighbouring points of the merged grids, f − g is a straight line.
    """
    i = 0
    j = 0
    before = min(f[0], g[0])
    total = 0.0
    for _ in range(2 * GRID_POINTS):
        x = min(f[i], g[j])
        f_slope = f[_SLOPE * _CELLS + i]
        g_slope = g[_SLOPE * _CELLS + j]
        f_end = f[_HEIGHT * _CELLS + i] + f_slope * (x - f[i]) if 0 < i <= _LAST else 0.0
        g_end = g[_HEIGHT * _CELLS + j] + g_slope * (x - g[j]) if 0 < j <= _LAST else 0.0
        end = f_end - g_end
        start = end - (f_slope - g_slope) * (x - before)
        if squared:
            total += (x - before) * (start * start + start * end + end * end) / 3
        else:
            total += (x - before) * (abs(start) + abs(end)) / 2
        before = x
        if f[i] <= g[j]:
            i += 1
        else:
            j += 1
    return total
