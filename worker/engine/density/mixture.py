"""The last step's distribution, as an exact mixture.

Given its path so far, a replicate's last value is its centre plus scaled noise, whose density is known. The
mean of those densities needs no second kernel estimate, which would blur it.
"""

from dataclasses import dataclass

import numpy as np

from app.limits import GRID_POINTS
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density.grid_density import GridDensity, cell_densities, cell_edges
from worker.engine.density.noise import Noise, smooth_residuals
from worker.engine.jit import exact_kernel
from worker.engine.prepare.box_cox import Transform
from worker.engine.prepare.standardize import standardize

_COMPONENTS = 100
# Where the last shock makes less of the spread than this, the components are too narrow to join up.
_LEAST_SHARE_OF_SPREAD = 0.45
_TAILS = np.array([1e-4, 1 - 1e-4])
# The grid is even if that puts this many cells between the quartiles, and else closes in on the median.
_CELLS_BETWEEN_QUARTILES = 6
# A narrower distribution, relative to its level, cannot be told from rounding.
_FINEST = 2e-13
_TINY = 1e-290
_EVEN = np.linspace(0, 1, GRID_POINTS)


@dataclass(frozen=True)
class Mixture:
    """The law of transform⁻¹(centre + scale · noise), over weighted components, clipped to the bounds."""

    centers: FloatArray
    scales: FloatArray
    weights: FloatArray
    noise: Noise
    transform: Transform
    lower: float
    upper: float

    def cdf(self, x: FloatArray) -> FloatArray:
        levels = np.log(np.maximum(x, _TINY)) if self.transform.name == "log" else x
        chances = np.minimum(self.noise.mixed_cdf(levels, self.centers, self.scales, self.weights), 1.0)
        if self.lower > -np.inf:
            chances[x < self.lower] = 0.0
        if self.upper < np.inf:
            chances[x >= self.upper] = 1.0
        return chances

    def tabulate(self, values: FloatArray, mean: float) -> GridDensity:
        """`values` are the replicates' last values, sorted. Mass that a bound holds lies in the end cell."""
        n = len(values)
        middle = self.centers[len(self.centers) // 2]
        tails = self.transform.invert(middle + self.weights @ self.scales * self.noise.quantiles(_TAILS))
        low = float(max(min(tails[0], values[0]), self.lower))
        high = float(min(max(tails[1], values[-1]), self.upper))
        marks = (low, values[n // 4], values[n // 2], values[3 * n // 4], high)
        if (marks[3] - marks[1]) * GRID_POINTS >= _CELLS_BETWEEN_QUARTILES * (high - low):
            grid = low + (high - low) * _EVEN
        elif self.transform.name == "log" and 0 < 2 * low < high:
            grid = np.exp(_closing_in(*np.log(marks)))
        else:
            grid = _closing_in(*marks)
        grid[0] = low
        grid[-1] = high
        cumulative = self.cdf(cell_edges(grid))
        if low == self.lower:
            cumulative[0] = 0.0
        return GridDensity(grid, cell_densities(grid, cumulative), mean, standardize(values).scale)


def _closing_in(low: float, first: float, median: float, third: float, high: float) -> FloatArray:
    """A grid that is fine between the first and third quartiles, and widens geometrically beyond."""
    core = max((third - first) / 2 or 1e-3 * (high - low), _FINEST * abs(median), 1e-10 * (high - low))
    start = np.arcsinh((low - median) / core)
    end = np.arcsinh((high - median) / core)
    return np.asarray(median + core * np.sinh(start + (end - start) * _EVEN))


def is_point_mass(ordered: FloatArray) -> bool:
    return bool(ordered[-1] - ordered[0] <= max(_FINEST * abs(ordered[0]), _TINY))


def last_step_mixture(
    levels: FloatArray,
    shocks: FloatArray,
    scales: FloatArray,
    noise: Noise,
    transform: Transform,
    bounds: tuple[float, float],
) -> Mixture:
    """`levels` are the last values before the transform is undone, and end with `shocks`."""
    spread = standardize(levels)
    last = standardize(shocks)
    if last.constant or last.scale < _LEAST_SHARE_OF_SPREAD * spread.scale:
        one = np.ones(1)
        return Mixture(
            spread.center * one, spread.scale * one, one, smooth_residuals(spread.values), transform, *bounds
        )
    centers = levels - shocks
    return Mixture(*_pool(centers, scales, centers.argsort()), noise, transform, *bounds)


@exact_kernel
def _pool(
    centers: FloatArray, scales: FloatArray, order: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Pool neighbouring centres, which bounds the work. Gives each pool's mean, first scale and share."""
    count = min(_COMPONENTS, len(order))
    means = np.empty(count)
    first_scales = np.empty(count)
    shares = np.empty(count)
    for pool in range(count):
        start = pool * len(order) // count
        stop = (pool + 1) * len(order) // count
        first = centers[order[start]]
        excess = 0.0  # Sums of the centres themselves would lose digits at a high level.
        for i in range(start, stop):
            excess += centers[order[i]] - first
        means[pool] = first + excess / (stop - start)
        first_scales[pool] = scales[order[start]]
        shares[pool] = (stop - start) / len(order)
    return means, first_scales, shares
