"""Forecast densities, with the methods by which every other distance compares prepared items."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.distances import Metric, density_distances
from worker.engine.distance.prepared import Prepared


@dataclass(frozen=True)
class DensityDistance:
    """Compares items that are each one row: the signature of a series' heading."""

    metric: Metric

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the distance from each item of `a` (rows) to each item of `b` (columns)."""
        return density_distances(a.values, b.values, self.metric)

    def within(self, a: Prepared) -> FloatArray:
        """Return the distances among the items of `a`: exactly symmetric, and zero on the diagonal."""
        above = np.triu(self.between(a, a), 1)
        return np.asarray(above + above.T)

    def coordinates(self, a: Prepared) -> FloatArray:
        """Return the signatures, which under `wasserstein` are quantile functions.

        The mean of those is the barycentre of the densities.
        """
        return a.values
