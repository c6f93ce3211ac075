"""From an algorithm's spec to the partitions that it makes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import assert_never

import numpy as np

from app.schemas.clustering_algorithms import (
    AgglomerativeAlgorithm,
    Algorithm,
    DivisiveAlgorithm,
    GeneralizedWardAlgorithm,
    KMeansAlgorithm,
    KMedoidsAlgorithm,
    SpectralAlgorithm,
)
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.agglomerative import agglomerate
from worker.engine.cluster.contiguous import agglomerate_neighbors
from worker.engine.cluster.divisive import divide
from worker.engine.cluster.k_means import KMeansFit, k_means, warped_k_means
from worker.engine.cluster.k_medoids import clara, faster_pam
from worker.engine.cluster.k_shape import k_shape
from worker.engine.cluster.spatial import spatial_ward
from worker.engine.cluster.spectral import spectral
from worker.engine.cluster.tree import Tree, forest_of
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.sbd import Sbd
from worker.engine.segment.generalized_ward import generalized_ward
from worker.jobs.clusterings.members import Members


@dataclass(frozen=True)
class Partitions:
    """A tree to cut, or the labels for each k."""

    ks: Sequence[int]
    """Those that there are, in rising order."""
    tree: Tree | None = None
    labels: dict[int, IntArray] = field(default_factory=dict)
    medoids: dict[int, IntArray] = field(default_factory=dict)
    centroids: dict[int, list[FloatArray]] = field(default_factory=dict)
    best_k: int | None = None
    """By the algorithm's own rule, if it has one."""

    @classmethod
    def of(cls, tree: Tree) -> "Partitions":
        """Offer every cut of a tree."""
        return cls(range(tree.roots, len(tree.order) + 1), tree)

    def cut(self, k: int) -> IntArray:
        """Return each series' cluster when there are k."""
        return self.tree.cut(k) if self.tree else self.labels[k]


def partition(
    algorithm: Algorithm, members: Members, ks: Sequence[int], seed: int, alpha: float | None = None
) -> Partitions:
    """Run the algorithm for each of `ks`. A tree has every k that it can, whatever `ks` asks for.

    `alpha` is the weight of place, under the spatial constraint.
    """
    match algorithm:
        case AgglomerativeAlgorithm() if alpha is not None:
            return Partitions.of(spatial_ward(members.matrix, members.places, alpha))
        case AgglomerativeAlgorithm() if members.edges is not None:
            return Partitions.of(agglomerate_neighbors(members.matrix, members.edges, algorithm.linkage))
        case AgglomerativeAlgorithm():
            return Partitions.of(agglomerate(members.matrix, algorithm.linkage))
        case DivisiveAlgorithm():
            return Partitions.of(divide(members.matrix))
        case GeneralizedWardAlgorithm():
            found = generalized_ward(members.vectors, algorithm.r, members.edges)
            return Partitions(
                sorted(found.ks), forest_of(found.size, found.linkage()), best_k=found.best_k(max(ks))
            )
        case KMedoidsAlgorithm() | KMeansAlgorithm() | SpectralAlgorithm():
            order = members.by_id
            flat = _flat(algorithm, members.take(order), ks, seed)
            back = np.argsort(order)
            return Partitions(
                ks,
                labels={k: labels[back] for k, labels in flat.labels.items()},
                medoids={k: order[medoids] for k, medoids in flat.medoids.items()},
                centroids=flat.centroids,
            )
    assert_never(algorithm)


def _flat(
    algorithm: KMedoidsAlgorithm | KMeansAlgorithm | SpectralAlgorithm,
    members: Members,
    ks: Sequence[int],
    seed: int,
) -> Partitions:
    """Run an algorithm that makes no tree.

    Each k has its own random numbers, so asking for one k gives what trying several gave for it.
    """
    if isinstance(algorithm, SpectralAlgorithm):
        return Partitions(ks, labels=spectral(members.matrix, ks, seed, algorithm.neighbors))
    if isinstance(algorithm, KMeansAlgorithm):
        means = {k: _k_means(members, k, np.random.default_rng([seed, k])) for k in ks}
        return Partitions(
            ks,
            labels={k: found.labels for k, found in means.items()},
            centroids={k: found.centroids for k, found in means.items()},
        )
    if members.inputs.matrix is None:
        medoids = clara(members.points, ks, seed)
    else:
        medoids = {k: faster_pam(members.matrix, k, np.random.default_rng([seed, k])) for k in ks}
    return Partitions(
        ks,
        labels={k: found.labels for k, found in medoids.items()},
        medoids={k: found.medoids for k, found in medoids.items()},
    )


def _k_means(members: Members, k: int, rng: np.random.Generator) -> KMeansFit:
    """Run k-means with the mean that suits the distance: the plain one, k-Shape's, or DTW's barycentre."""
    if members.inputs.vectors is not None:
        return k_means(members.vectors, k, rng)
    if isinstance(members.points.distance, Sbd):
        return k_shape(members.points, k, rng)
    assert isinstance(members.points.distance, Dtw)
    return warped_k_means(members.points, members.points.distance.path, k, rng)
