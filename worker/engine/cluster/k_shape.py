"""k-Shape (Paparrizos and Gravano, 2015): k-means under the shape-based distance.

A cluster's centroid is the shape whose squared correlations with its members, each shifted to fit it, add
up to the most. That is the leading eigenvector of the shifted members' scatter matrix. Power iteration finds
it from the centroid of the round before, so no matrix of length × length is formed. It is a kernel, because
it takes many small steps for each cluster and channel.
"""

import math

import numpy as np

from app.limits import ALIGNED_MEANS_STARTS, ALIGNED_MEANS_TRIAL_SIZE
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.k_means import KMeansFit, Search, search_centroids
from worker.engine.cluster.points import Points
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sbd import align_to
from worker.engine.jit import kernel

# A centroid is as long as all but the longest tenth of the series.
_LENGTH_QUANTILE = 0.9
_MOST_POWER_STEPS = 30
# Power iteration stops once a step moves the unit vector by less than this.
_POWER_TOLERANCE = 1e-4


def k_shape(points: Points, k: int, rng: np.random.Generator) -> KMeansFit:
    """Form exactly k clusters of series that `Sbd` has prepared.

    A centroid has a column for each channel, with mean 0 and standard deviation 1.
    """
    search = Search(
        extract_shape,
        starts=ALIGNED_MEANS_STARTS,
        trial_size=ALIGNED_MEANS_TRIAL_SIZE,
        most_rounds=100,
        tolerance=1e-3,
        first_centroids=_shapes_of_random_groups,
        choose=most_typical,
    )
    found = search_centroids(points, k, rng, search)
    z_normalized = [centroid * math.sqrt(len(centroid)) for centroid in found.centroids]
    return KMeansFit(z_normalized, found.labels, found.cost)


def extract_shape(members: Prepared, centroid: FloatArray) -> FloatArray:
    """Refine a centroid by k-Shape's shape extraction. Each channel is shifted alone, as in the distance.

    Where `centroid` is zero, nothing is shifted.
    """
    shapes = centroid.T.copy()
    for aligned, shape in zip(align_to(members, centroid), shapes, strict=True):
        aligned -= aligned.mean(axis=1, keepdims=True)
        if not shape.any():
            shape[:] = aligned[np.abs(aligned).sum(axis=1).argmax()]
        _power_iteration(aligned, shape, np.empty(len(shape)))
        # An eigenvector has two signs, and the members agree with one.
        if (aligned @ shape).sum() < 0:
            shape *= -1
    return shapes.T


def most_typical(outcomes: list[KMeansFit]) -> KMeansFit:
    """Choose the outcome that agrees with the others on the most pairs of series, and of those the cheapest.

    The cheapest of all often spends a cluster on a few odd series.
    """

    def rank(outcome: KMeansFit) -> tuple[int, float]:
        return sum(_disputed_pairs(outcome.labels, other.labels) for other in outcomes), outcome.cost

    return min(outcomes, key=rank)


def _disputed_pairs(a: IntArray, b: IntArray) -> int:
    """Count the pairs that are together under one labelling and apart under the other."""

    def together(labels: IntArray) -> int:
        sizes = np.unique(labels, return_counts=True)[1]
        return int(sizes @ (sizes - 1)) // 2

    return together(a) + together(b) - 2 * together(a * len(b) + b)


def _shapes_of_random_groups(points: Points, k: int, rng: np.random.Generator) -> list[FloatArray]:
    """Start as the paper does. Far-apart starts, as in k-means++, would pick the noisiest series."""
    length = int(np.quantile(points.items.lengths, _LENGTH_QUANTILE))
    blank = np.zeros((length, points.items.values.shape[1]))
    shuffled = rng.permutation(len(points))
    return [extract_shape(points.items.take(shuffled[group::k]), blank) for group in range(k)]


@kernel
def _power_iteration(x: FloatArray, shape: FloatArray, product: FloatArray) -> None:
    """Repeat shape ← xᵀx shape / |xᵀx shape|, in place. The shape becomes zero if every row of x is."""
    for _ in range(_MOST_POWER_STEPS):
        for t in range(len(shape)):
            product[t] = 0.0
        for i in range(len(x)):
            correlation = 0.0
            for t in range(len(shape)):
                correlation += x[i, t] * shape[t]
            for t in range(len(shape)):
                product[t] += correlation * x[i, t]
        squares = 0.0
        for t in range(len(shape)):
            squares += product[t] * product[t]
        scale = 1 / math.sqrt(squares) if squares > 0 else 0.0
        moved = 0.0
        for t in range(len(shape)):
            step = product[t] * scale - shape[t]
            moved += step * step
            shape[t] = product[t] * scale
        if moved < _POWER_TOLERANCE * _POWER_TOLERANCE:
            return
