"""A forecast distribution, tabulated on a grid of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.engine.arrays import FloatArray

GRID_POINTS = 128

# A point mass is drawn as a triangle: this half-width relative to its level, or the second at zero.
_POINT_WIDTH = 1e-6
_POINT_WIDTH_AT_ZERO = 1e-15


@dataclass(frozen=True)
class Distribution:
    """`density` is the mean over the cell around each point of `grid`, so the trapezoid rule gives 1.

    The grid rises, but need not be even. `sd` is zero for a point mass, and only then.
    """

    grid: FloatArray
    density: FloatArray
    mean: float
    sd: float

    @classmethod
    def point_mass(cls, value: float, lower: float = -np.inf, upper: float = np.inf) -> Self:
        width = _POINT_WIDTH * abs(value) or _POINT_WIDTH_AT_ZERO
        grid = np.linspace(max(value - width, lower), min(value + width, upper), GRID_POINTS)
        height = np.maximum(1 - np.abs(grid - value) / width, 0)
        return cls(grid, height / np.trapezoid(height, grid), value, 0.0)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        if self.sd == 0:
            return np.full(len(probabilities), self.mean)
        edges = cell_edges(self.grid)
        cumulative = np.zeros(len(edges))
        np.cumsum(self.density * cell_widths(self.grid), out=cumulative[1:])
        values: FloatArray = np.interp(probabilities, cumulative, edges)
        return values


def cell_edges(grid: FloatArray) -> FloatArray:
    """The grid's two ends, and the midpoints between."""
    edges = np.empty(len(grid) + 1)
    edges[0], edges[1:-1], edges[-1] = grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]
    return edges


def cell_widths(grid: FloatArray) -> FloatArray:
    """Taken from the grid's own steps, which are exact even at a high level, where midpoints are rounded."""
    halves, widths = (grid[1:] - grid[:-1]) / 2, np.zeros(len(grid))
    widths[1:] = halves
    widths[:-1] += halves
    return widths
