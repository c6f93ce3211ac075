"""The last stage of a clustering: its result, and the lists that its routes read."""

import math
from typing import Any

import numpy as np

from app.schemas.base import nullable
from app.schemas.clustering_algorithms import GeneralizedWardAlgorithm
from app.schemas.clustering_results import (
    AlphaPoint,
    Cluster,
    ClusterForecast,
    ClusteringResult,
    PartitionScore,
    SeriesCluster,
    SpatialTradeOff,
)
from app.schemas.clusterings import ClusteringSpec
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.lock_step import Euclidean
from worker.engine.segment.generalized_ward import generalized_variances
from worker.jobs.clusterings.algorithms import Partitions
from worker.jobs.clusterings.comparing import Comparison
from worker.jobs.clusterings.grouping import Grouping
from worker.jobs.clusterings.material import Material
from worker.runtime.job import Job


def report(
    job: Job[ClusteringSpec], comparison: Comparison, material: Material, grouping: Grouping
) -> ClusteringResult:
    k, ids, chosen = grouping.k, material.whole.ids, grouping.scores[grouping.k]
    _keep_partitions(job, grouping.partitions)
    _keep_entries(job, ids, chosen.labels, chosen.silhouettes if k > 1 else np.full(len(ids), np.nan))

    sizes = np.bincount(chosen.labels)
    medoids = grouping.partitions.medoids.get(k, chosen.medoids)
    silhouettes = np.bincount(chosen.labels, chosen.silhouettes) / sizes
    clusters = [
        Cluster(id=c, size=sizes[c], medoid=ids[medoids[c]], silhouette=silhouettes[c] if k > 1 else None)
        for c in range(k)
    ]
    result = ClusteringResult(
        k=k,
        k_chosen_by=grouping.chosen_by,
        clusters=[],
        scores=[
            PartitionScore(
                k=count,
                silhouette=score.silhouette if count > 1 else None,
                dunn=score.dunn if math.isfinite(score.dunn) else None,
            )
            for count, score in grouping.scores.items()
        ],
        distance=comparison.distance,
        horizon=comparison.distance.get("horizon"),
        compare=comparison.distance.get("compare"),
        sampled=comparison.sampled,
    )
    extras: dict[str, list[Any]] = {}
    if grouping.stability is not None:
        extras["stability"] = nullable(grouping.stability)
    if job.results.count("outlooks"):
        extras["forecast"] = ClusterForecast.of_each(
            chosen.labels, job.results.one("outlooks"), comparison.distance["quantiles"]
        )
    if k in grouping.partitions.centroids:
        extras |= _centroids(material, grouping.partitions.centroids[k])
    if isinstance(job.spec.algorithm, GeneralizedWardAlgorithm):
        each, overall = generalized_variances(material.vectors, chosen.labels, job.spec.algorithm.r)
        extras["generalized_variance"], result.generalized_variance = nullable(each), overall
    if grouping.alpha is not None:
        curve = [AlphaPoint.model_validate(point, from_attributes=True) for point in grouping.curve]
        result.spatial = SpatialTradeOff(alpha=grouping.alpha, curve=curve)
    result.clusters = [
        Cluster(**vars(cluster) | {name: values[cluster.id] for name, values in extras.items()})
        for cluster in clusters
    ]
    return result


def _keep_partitions(job: Job[ClusteringSpec], found: Partitions) -> None:
    job.results.add("ks", np.array(found.ks))
    if found.tree is not None:
        job.results.add(
            "tree", {"linkage": found.tree.linkage, "order": found.tree.order, "joins": found.tree.joins}
        )
    for labels in found.labels.values():
        job.results.add("labels", labels)


def _keep_entries(
    job: Job[ClusteringSpec], ids: list[str], labels: IntArray, silhouettes: FloatArray
) -> None:
    placed = {
        id: {"cluster": label, "silhouette": silhouette}
        for id, label, silhouette in zip(ids, labels.tolist(), nullable(silhouettes), strict=True)
    }
    for entry in job.scratch.read("entries") or [{"id": id} for id in ids]:
        job.results.add("series", SeriesCluster.model_validate(entry | placed.get(entry["id"], {})))


def _centroids(material: Material, centroids: list[FloatArray]) -> dict[str, list[Any]]:
    """As series in the data's own unit, where the distance compares values."""
    measure = material.points.distance
    if isinstance(measure, Euclidean):
        channels = material.points.items.values.shape[1] - 1
        tables = [centroid.reshape(-1, channels) for centroid in centroids]
        centroids = [table * math.sqrt(len(table)) if measure.average else table for table in tables]
    if isinstance(measure, Euclidean | Dtw) and centroids[0].shape[1] > 1:
        return {"channel_centroids": [centroid.T.tolist() for centroid in centroids]}
    return {"centroid": [centroid.ravel().tolist() for centroid in centroids]}
