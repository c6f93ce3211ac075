"""Agglomerative clustering, by SciPy. `ward` is R's `ward.D2`."""

from typing import Literal

from scipy.cluster import hierarchy

from worker.engine.arrays import FloatArray
from worker.engine.cluster.tree import Tree, tree_of

Linkage = Literal["ward", "average", "single", "complete", "centroid"]


def agglomerate(condensed: FloatArray, linkage: Linkage = "ward") -> Tree:
    """Merge the two closest clusters until one is left. SciPy works on a copy of the matrix."""
    return tree_of(hierarchy.linkage(condensed, linkage))
