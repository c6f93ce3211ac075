"""Distances between forecast densities (Vilar, Alonso and Vilar, "Dissimilarity measures").

Each density is reduced to one vector, its signature, and a kernel compares two stacks of signatures.
No library compares densities that have different grids, and one grid cannot serve a panel whose spreads
are a million times apart.
"""

from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.distribution import GRID_POINTS, Distribution
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel, kernel
from worker.engine.notes import InputError

Metric = Literal["wasserstein", "l1", "l2", "hellinger"]
Compare = Literal["level", "change", "growth"]

_SLICES = 64
_POINTS_IN_A_SLICE = 16
_PROBABILITIES = (np.arange(_SLICES * _POINTS_IN_A_SLICE) + 0.5) / (_SLICES * _POINTS_IN_A_SLICE)
_CELLS = GRID_POINTS + 1
_PAIRS_IN_A_CALL = 500_000
_COLUMNS_IN_CACHE = 48
_BEYOND = 1e300
_ROUNDING = 1e-12


def in_terms_of(distribution: Distribution, last_value: float, compare: Compare) -> Distribution:
    """The distribution of X, of X − last, or of (X − last) / last."""
    if compare == "level":
        return distribution
    if compare == "growth" and last_value <= 0:
        raise InputError(
            "not_positive",
            f"Growth is measured from the last value, which is {last_value:g}. Set compare to change.",
        )
    unit = last_value if compare == "growth" else 1.0
    change = distribution.mean - last_value
    if distribution.sd == 0:
        return Distribution.point_mass(change / unit if abs(change) > _ROUNDING * abs(last_value) else 0.0)
    grid = (distribution.grid - last_value) / unit
    return Distribution(grid, distribution.density * unit, change / unit, distribution.sd / unit)


def signature(distribution: Distribution, metric: Metric) -> FloatArray:
    """The vector that `density_distances` compares. Its length depends on the metric alone."""
    if metric == "wasserstein":
        slices: FloatArray = distribution.quantiles(_PROBABILITIES).reshape(_SLICES, -1).sum(axis=1)
        return slices / _POINTS_IN_A_SLICE
    grid, width = distribution.grid, np.diff(distribution.grid)
    height = np.sqrt(distribution.density) if metric == "hellinger" else distribution.density
    left, right = height[:-1], height[1:]
    square = float(width @ (left * left + left * right + right * right)) / 3
    if metric == "hellinger":
        height, square = height / np.sqrt(square), 1.0
    # A broken line. Cell k ends at grid[k], and the two cells outside the grid are zero.
    cells = np.zeros((_CELLS, 3))
    cells[:-1, 0], cells[-1, 0] = grid, _BEYOND
    cells[1:-1, 1], cells[1:-1, 2] = height[1:], np.diff(height) / width
    return np.append(cells, 1.0 if metric == "l1" else square)


def density_distances(rows: FloatArray, columns: FloatArray, metric: Metric) -> FloatArray:
    """The distance from each signature in `rows` to each in `columns`.

    `wasserstein` is ∫|F⁻¹ − G⁻¹|, `l1` is ∫|f − g|, `l2` is ∫(f − g)² with no root, as in the paper, and
    `hellinger` is the root of ½∫(√f − √g)².
    """
    rows, columns = (np.require(stack, np.float64, ["C", "W"]) for stack in (rows, columns))
    length = _SLICES if metric == "wasserstein" else 3 * _CELLS + 1
    if rows.shape[1:] != (length,) or columns.shape[1:] != (length,):
        raise ValueError(f"These are not stacks of {metric} signatures.")
    block = np.empty((len(rows), len(columns)))
    stride = max(1, _PAIRS_IN_A_CALL // max(1, len(columns)))
    for first in range(0, len(rows), stride):
        checkpoint()
        part = slice(first, first + stride)
        if metric == "wasserstein":
            _mean_gaps(rows[part], columns, block[part])
        else:
            _integrated_gaps(rows[part], columns, metric != "l1", block[part])
    if metric == "l1":
        np.minimum(block, 2.0, out=block)
    elif metric == "hellinger":
        np.sqrt(np.minimum(block / 2, 1.0), out=block)
    return block


@kernel
def _mean_gaps(rows: FloatArray, columns: FloatArray, out: FloatArray) -> None:
    for first in range(0, len(columns), _COLUMNS_IN_CACHE):
        for a in range(len(rows)):
            for b in range(first, min(first + _COLUMNS_IN_CACHE, len(columns))):
                total = 0.0
                for k in range(rows.shape[1]):
                    total += abs(rows[a, k] - columns[b, k])
                out[a, b] = total / _SLICES


@exact_kernel
def _integrated_gaps(rows: FloatArray, columns: FloatArray, squared: bool, out: FloatArray) -> None:
    """∫|f − g| or ∫(f − g)² of two broken lines, over the merge of their grids."""
    one, two, cell, last = np.uint64(1), np.uint64(2), np.uint64(3), 3 * (GRID_POINTS - 1)
    for b in range(len(columns)):
        g = columns[b]
        for a in range(len(rows)):
            f = rows[a]
            if f[last] <= g[0] or g[last] <= f[0]:
                out[a, b] = f[-1] + g[-1]
                continue
            i, j, before, total = np.uint64(0), np.uint64(0), min(f[0], g[0]), 0.0
            for _ in range(2 * GRID_POINTS):
                x = min(f[i], g[j])
                end = f[i + one] + f[i + two] * (x - f[i]) - (g[j + one] + g[j + two] * (x - g[j]))
                start = end - (f[i + two] - g[j + two]) * (x - before)
                if squared:
                    total += (x - before) * (start * start + start * end + end * end)
                else:
                    total += (x - before) * (abs(start) + abs(end))
                step = cell * np.uint64(f[i] <= g[j])
                i, j, before = i + step, j + cell - step, x
            out[a, b] = total / (3 if squared else 2)
