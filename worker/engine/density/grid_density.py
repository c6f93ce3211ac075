"""A forecast distribution, tabulated on a grid of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.limits import GRID_POINTS
from worker.engine.arrays import FloatArray
from worker.engine.density.quantiles import interpolate
from worker.engine.jit import exact_kernel

# A point mass is drawn as a triangle: this half-width relative to its level, or the second at zero.
_POINT_WIDTH = 1e-6
_POINT_WIDTH_AT_ZERO = 1e-15


@dataclass(frozen=True)
class GridDensity:
    """A density at the points of a rising `grid`, which need not be even.

    `density` is the mean over the cell around each point, so the trapezoid rule gives 1. `sd` is zero for a
    point mass, and only then.
    """

    grid: FloatArray
    density: FloatArray
    mean: float
    sd: float

    @classmethod
    def point_mass(cls, value: float, lower: float = -np.inf, upper: float = np.inf) -> Self:
        """Make the density of a value that is certain, as a narrow triangle within the bounds."""
        width = _POINT_WIDTH * abs(value) or _POINT_WIDTH_AT_ZERO
        grid = np.linspace(max(value - width, lower), min(value + width, upper), GRID_POINTS)
        height = np.maximum(1 - np.abs(grid - value) / width, 0)
        return cls(grid, height / np.trapezoid(height, grid), value, 0.0)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the value below which each probability lies. It is even within each cell."""
        if self.sd == 0:
            return np.full(len(probabilities), self.mean)
        return _quantiles(self.grid, self.density, probabilities)


@exact_kernel
def cell_edges(grid: FloatArray) -> FloatArray:
    """Return the grid's two ends, and the midpoints between."""
    last = len(grid) - 1
    edges = np.empty(len(grid) + 1)
    for k in range(len(grid) + 1):
        edges[k] = (grid[min(k, last)] + grid[max(k - 1, 0)]) / 2
    return edges


@exact_kernel
def cell_widths(grid: FloatArray) -> FloatArray:
    """Return the cells' widths from the grid's steps, which are exact at a high level, unlike midpoints."""
    last = len(grid) - 1
    widths = np.empty(len(grid))
    for k in range(len(grid)):
        widths[k] = (grid[k] - grid[max(k - 1, 0)]) / 2 + (grid[min(k + 1, last)] - grid[k]) / 2
    return widths


@exact_kernel
def cell_densities(grid: FloatArray, cumulative: FloatArray) -> FloatArray:
    """Return the `density` whose cumulative probability at the cells' edges is in proportion to this."""
    widths = cell_widths(grid)
    density = np.empty(len(grid))
    total = 0.0
    for k in range(len(grid)):
        mass = cumulative[k + 1] - cumulative[k]
        density[k] = 0.0 if mass < 0 else mass
        total += density[k]
    for k in range(len(grid)):
        density[k] /= total * widths[k]
    return density


@exact_kernel
def _quantiles(grid: FloatArray, density: FloatArray, probabilities: FloatArray) -> FloatArray:
    widths = cell_widths(grid)
    cumulative = np.empty(len(widths) + 1)
    cumulative[0] = 0.0
    for k in range(len(widths)):
        cumulative[k + 1] = cumulative[k] + widths[k] * density[k]
    return interpolate(probabilities, cumulative, cell_edges(grid))
