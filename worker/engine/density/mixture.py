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
from worker.engine.density.quantiles import order_of_paths
from worker.engine.jit import exact_kernel
from worker.engine.prepare.box_cox import Transform
from worker.engine.prepare.standardize import standardize

# The replicates are pooled into this many, which bounds the work.
_COMPONENTS = 100
# Where the last shock makes less of the spread than this, the components are too narrow to join up.
_LEAST_SHARE_OF_SPREAD = 0.45
# The grid reaches at least these quantiles of the middle component.
_TAILS = np.array([1e-4, 1 - 1e-4])
# The grid is even if that puts this many cells between the quartiles, and else closes in on the median.
_CELLS_BETWEEN_QUARTILES = 6
# A narrower distribution, relative to its level, cannot be told from rounding.
_FINEST_SHARE = 2e-13
# The fine part of an uneven grid, as a share of its whole range: if the quartiles are equal, and at least.
_CORE_SHARE_IF_TIED = 1e-3
_LEAST_CORE_SHARE = 1e-10
_TINY = 1e-290
_EVEN_STEPS = np.linspace(0, 1, GRID_POINTS)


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
        """Return the chance of each value of `x` or less."""
        levels = np.log(np.maximum(x, _TINY)) if self.transform.name == "log" else x
        chances = np.minimum(self.noise.mixed_cdf(levels, self.centers, self.scales, self.weights), 1.0)
        if self.lower > -np.inf:
            chances[x < self.lower] = 0.0
        if self.upper < np.inf:
            chances[x >= self.upper] = 1.0
        return chances

    def tabulate(self, values: FloatArray, mean: float) -> GridDensity:
        """Tabulate the density. Probability that lies on a bound goes into the end cell.

        `values` are the replicates' last values, sorted, and `mean` is their mean.
        """
        grid = self._grid(values)
        cumulative = self.cdf(cell_edges(grid))
        if grid[0] == self.lower:
            cumulative[0] = 0.0
        return GridDensity(grid, cell_densities(grid, cumulative), mean, standardize(values).scale)

    def _grid(self, values: FloatArray) -> FloatArray:
        """Choose a grid that covers the sorted `values` and the noise's tails, within the bounds."""
        n = len(values)
        least, first, median, third, greatest = values.take((0, n // 4, n // 2, 3 * n // 4, -1)).tolist()
        middle = self.centers[len(self.centers) // 2]
        tails = middle + self.weights.dot(self.scales) * self.noise.quantiles(_TAILS)
        lower_tail, upper_tail = self.transform.invert(tails).tolist()
        low = max(min(lower_tail, least), self.lower)
        high = min(max(upper_tail, greatest), self.upper)
        marks = (low, first, median, third, high)
        if (third - first) * GRID_POINTS >= _CELLS_BETWEEN_QUARTILES * (high - low):
            grid = low + (high - low) * _EVEN_STEPS
        elif self.transform.name == "log" and 0 < 2 * low < high:
            grid = np.exp(_closing_in(*np.log(marks)))
        else:
            grid = _closing_in(*marks)
        grid[0] = low
        grid[-1] = high
        return grid


def _closing_in(low: float, first: float, median: float, third: float, high: float) -> FloatArray:
    """Make a grid that is fine between the first and third quartiles, and widens geometrically beyond."""
    core = (third - first) / 2 or _CORE_SHARE_IF_TIED * (high - low)
    core = max(core, _FINEST_SHARE * abs(median), _LEAST_CORE_SHARE * (high - low))
    start = np.arcsinh((low - median) / core)
    end = np.arcsinh((high - median) / core)
    return np.asarray(median + core * np.sinh(start + (end - start) * _EVEN_STEPS))


def is_point_mass(ordered: FloatArray) -> bool:
    """Tell whether sorted values are all equal, but for rounding."""
    return bool(ordered[-1] - ordered[0] <= max(_FINEST_SHARE * abs(ordered[0]), _TINY))


def last_step_mixture(
    levels: FloatArray,
    shocks: FloatArray,
    scales: FloatArray,
    noise: Noise,
    transform: Transform,
    bounds: tuple[float, float],
) -> Mixture:
    """Make the last step's distribution from each replicate's last value.

    `levels` are those values before the transform is undone. Each includes its entry of `shocks`, which is
    its entry of `scales` times a draw of `noise`. Where the shocks are a small part of the spread, the result
    is a kernel estimate of the levels.
    """
    spread = standardize(levels)
    last = standardize(shocks)
    if last.constant or last.scale < _LEAST_SHARE_OF_SPREAD * spread.scale:
        one = np.ones(1)
        return Mixture(
            spread.center * one, spread.scale * one, one, smooth_residuals(spread.values), transform, *bounds
        )
    centers = levels - shocks
    return Mixture(*_pool(centers, scales, order_of_paths(centers[None])[0]), noise, transform, *bounds)


@exact_kernel
def _pool(
    centers: FloatArray, scales: FloatArray, order: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Pool the centres that are neighbours in `order`, and return each pool's mean, first scale and share."""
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
