"""Whether the series fall into groups at all.

A fixed bar on the silhouette cannot tell: one bell curve cut in two scores 0.55, and two distinct groups of
long noisy series may score 0.15. So, as in the gap statistic (Tibshirani, Walther and Hastie 2001), the
series are compared with even clouds that have the same spread along each principal axis.
"""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import pdist, squareform

from worker.engine.arrays import FloatArray
from worker.engine.cluster.agglomerative import agglomerate
from worker.engine.cluster.condensed import series_count
from worker.engine.cluster.scores import Score, score

SAMPLE_SIZE = 250
"""Enough series to judge by. The work grows with the cube of their number."""

# The series must score so many standard deviations above the mean of so many clouds.
_CLOUDS = 20
_STANDARD_DEVIATIONS = 3.0
# A few clouds are enough where the series stand far more, or far fewer, deviations above them.
_FIRST_CLOUDS = 6
_DECISIVE_DEVIATIONS = 9.0
_HOPELESS_DEVIATIONS = 0.5
# No cloud of a useful size scores this, so it settles the matter for panels too small for the comparison.
_PLAIN_SILHOUETTE = 0.8
# Outliers against the rest score well, and are not groups.
_LARGEST_SHARE = 0.9
_NEGLIGIBLE_VARIANCE = 1e-6


def has_groups(condensed: FloatArray, k: int, rng: np.random.Generator) -> bool:
    """Tell whether Ward's clusters, k of them or 2 to 10, are clearly better than those of an even cloud."""
    n = series_count(condensed)
    if not condensed.any():
        return False
    ks = sorted({count for count in (*range(2, 11), k) if 2 <= count <= max(2, n // 2)})
    coordinates = _principal_coordinates(condensed / condensed.max())
    cuts = _ward_cuts(coordinates, ks)
    if any(cut.silhouette >= _PLAIN_SILHOUETTE and np.sum(np.bincount(cut.labels) > 1) > 1 for cut in cuts):
        return True
    axis_deviations = coordinates.std(axis=0)
    balanced = np.array([np.bincount(cut.labels).max() <= _LARGEST_SHARE * n for cut in cuts])
    observed = np.array([cut.silhouette for cut in cuts])
    cloud_silhouettes: list[list[float]] = []

    def passes(deviations: float) -> bool:
        """Tell whether some balanced cut beats the clouds so far by this many standard deviations."""
        bars = np.mean(cloud_silhouettes, axis=0) + deviations * np.std(cloud_silhouettes, axis=0, ddof=1)
        return bool((balanced & (observed > bars)).any())

    for count in range(1, _CLOUDS + 1):
        cloud = rng.random(coordinates.shape) * axis_deviations
        cloud_silhouettes.append([cut.silhouette for cut in _ward_cuts(cloud, ks)])
        if count == _FIRST_CLOUDS and passes(_DECISIVE_DEVIATIONS) == passes(_HOPELESS_DEVIATIONS):
            break
    return passes(_STANDARD_DEVIATIONS)


def _principal_coordinates(condensed: FloatArray) -> FloatArray:
    """Find points whose Euclidean distances come nearest to the given ones, by classical scaling."""
    squares = squareform(condensed**2)
    means = squares.mean(axis=0)
    values, vectors = linalg.eigh((means + means[:, None] - means.mean() - squares) / 2)
    kept = values > _NEGLIGIBLE_VARIANCE * values[-1]
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))


def _ward_cuts(coordinates: FloatArray, ks: list[int]) -> list[Score]:
    """Cluster the points by Ward's method, and score the cut at each k."""
    condensed = pdist(np.ascontiguousarray(coordinates))
    tree = agglomerate(condensed)
    return list(score(condensed, {k: tree.cut(k) for k in ks}).values())
