"""k-means by Lloyd's iteration (Aggarwal 2015, section 14.5.2.1), for vectors and for series under DTW.

SciPy's `kmeans2` knows only vectors, makes one start, and can leave a cluster empty. Under DTW the average
is DBA (Petitjean, Ketterlin and Gançarski 2011).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from app.limits import ALIGNED_MEANS_STARTS, ALIGNED_MEANS_TRIAL_SIZE, K_MEANS_STARTS, K_MEANS_TRIAL_SIZE
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.points import Points, sample
from worker.engine.cluster.seeding import k_means_plus_plus
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint

WarpingPath = Callable[[FloatArray, FloatArray], IntArray]
"""Aligns two series, and gives a row of two positions for each pair of points that it matches."""


@dataclass(frozen=True)
class KMeansFit:
    """The centroids that k-means found, and the cluster of each series."""

    centroids: list[FloatArray]
    labels: IntArray
    cost: float
    """The sum of squared distances to the centroids, before their last move."""


def _far_apart_series(points: Points, k: int, rng: np.random.Generator) -> list[FloatArray]:
    """Choose k of the series as the first centroids, by k-means++."""

    def costs_from(i: int) -> FloatArray:
        return np.asarray(np.square(points.distance.between(points.items.span(i, i + 1), points.items)[0]))

    return [points.items.item(seed) for seed in k_means_plus_plus(len(points), k, costs_from, rng)]


def _cheapest(outcomes: list[KMeansFit]) -> KMeansFit:
    return min(outcomes, key=lambda outcome: outcome.cost)


@dataclass(frozen=True)
class Search:
    """How a kind of k-means starts, how it averages series, and how long it looks."""

    average: Callable[[Prepared, FloatArray], FloatArray]
    """A better centroid for some members, given their present one."""
    starts: int
    """How many times Lloyd's iteration is started afresh."""
    trial_size: int
    """Starts are compared on a sample of this size; only the best goes on to the whole panel."""
    most_rounds: int
    tolerance: float
    """Stop once a round saves less than this share of the cost."""
    first_centroids: Callable[[Points, int, np.random.Generator], list[FloatArray]] = _far_apart_series
    choose: Callable[[list[KMeansFit]], KMeansFit] = _cheapest
    """Picks the best from the outcomes of the starts."""


class _Euclidean:
    """The Euclidean distance between items that are each one row of coordinates."""

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        return np.asarray(cdist(a.values, b.values))


def k_means(vectors: FloatArray, k: int, rng: np.random.Generator) -> KMeansFit:
    """Form exactly k clusters of the rows, numbered in the order of their first members."""
    points = Points(Prepared(vectors, np.arange(len(vectors) + 1)), _Euclidean())
    search = Search(
        average=lambda members, _: members.values.mean(axis=0, keepdims=True),
        starts=K_MEANS_STARTS,
        trial_size=K_MEANS_TRIAL_SIZE,
        most_rounds=100,
        tolerance=1e-5,
    )
    found = search_centroids(points, k, rng, search)
    return KMeansFit([centroid[0] for centroid in found.centroids], found.labels, found.cost)


def warped_k_means(points: Points, path: WarpingPath, k: int, rng: np.random.Generator) -> KMeansFit:
    """Form exactly k clusters under DTW. A centroid has the length of the series that it started from."""
    average = partial(barycenter, path=path)
    search = Search(
        average,
        starts=ALIGNED_MEANS_STARTS,
        trial_size=ALIGNED_MEANS_TRIAL_SIZE,
        most_rounds=30,
        tolerance=1e-3,
    )
    return search_centroids(points, k, rng, search)


def barycenter(members: Prepared, centroid: FloatArray, path: WarpingPath) -> FloatArray:
    """Make one step of DBA: move each point of the centroid to the mean of the values warped onto it."""
    totals = np.zeros_like(centroid)
    counts = np.zeros(len(centroid))
    for index in range(len(members)):
        checkpoint()
        member = members.item(index)
        in_centroid, in_member = path(centroid, member).T
        np.add.at(totals, in_centroid, member[in_member])
        counts += np.bincount(in_centroid, minlength=len(centroid))
    return totals / counts[:, None]


def search_centroids(points: Points, k: int, rng: np.random.Generator, search: Search) -> KMeansFit:
    """Run Lloyd's iteration from several starts, and number the clusters by their first members."""
    trial = points.take(sample(len(points), max(search.trial_size, 4 * k), rng))
    starts = (search.first_centroids(trial, k, rng) for _ in range(search.starts))
    best = search.choose([_lloyd(trial, centroids, search) for centroids in starts])
    if len(trial) < len(points):
        best = _lloyd(points, best.centroids, search)
    order = np.argsort(np.unique(best.labels, return_index=True)[1])
    return KMeansFit(
        [best.centroids[cluster] for cluster in order], np.argsort(order)[best.labels], best.cost
    )


def _lloyd(points: Points, centroids: list[FloatArray], search: Search) -> KMeansFit:
    """Assign each series to its nearest centroid and average the clusters, until the cost stops falling."""
    cost = np.inf
    for _ in range(search.most_rounds):
        labels, distances = points.nearest(Prepared.pack(centroids))
        _fill_empty_clusters(labels, distances, len(centroids))
        centroids = [
            search.average(points.items.take(np.flatnonzero(labels == cluster)), centroid)
            for cluster, centroid in enumerate(centroids)
        ]
        before = cost
        cost = float(distances @ distances)
        if cost >= before * (1 - search.tolerance):
            break
    return KMeansFit(centroids, labels, cost)


def _fill_empty_clusters(labels: IntArray, distances: FloatArray, k: int) -> None:
    """Give each empty cluster the series farthest from its centroid, by changing `labels` in place.

    A series that is alone in its cluster is never taken.
    """
    sizes = np.bincount(labels, minlength=k)
    for cluster in np.flatnonzero(sizes == 0):
        mover = np.argmax(np.where(sizes[labels] > 1, distances, -1))
        sizes[labels[mover]] -= 1
        labels[mover] = cluster
        sizes[cluster] = 1
