"""The last stage of a clustering: its result, and the lists that its routes read."""

import math

import numpy as np

from app.clusters.names import cluster_names
from app.schemas.base import nullable
from app.schemas.clustering_algorithms import GeneralizedWardAlgorithm
from app.schemas.clustering_results import (
    AlphaPoint,
    Cluster,
    ClusteringResult,
    PartitionScore,
    SeriesCluster,
    SpatialTradeOff,
)
from app.schemas.clusterings import ClusteringSpec
from app.store.clusterings import CLUSTER_IDS, KS, LABELS, SERIES, TREE, TreeArrays
from worker.engine.arrays import FloatArray
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.lock_step import Euclidean
from worker.engine.distance.sbd import Sbd
from worker.engine.segment.generalized_ward import generalized_variances
from worker.jobs.clusterings.algorithms import Partitions
from worker.jobs.clusterings.comparing import Comparison
from worker.jobs.clusterings.following import Previous, find_changes
from worker.jobs.clusterings.grouping import Grouping
from worker.jobs.clusterings.members import Members
from worker.jobs.clusterings.wording import summarize, warn_of_statuses
from worker.jobs.shared.preparation import ENTRIES, Entry
from worker.runtime.job import Job


def report(
    job: Job[ClusteringSpec],
    comparison: Comparison,
    members: Members,
    grouping: Grouping,
    previous: Previous | None,
) -> ClusteringResult:
    """Store the partitions and each series' entry, and return the rest of the result."""
    ids = members.inputs.ids
    headings = members.inputs.headings
    _keep_partitions(job, grouping.partitions)
    cluster_ids = list(range(grouping.k))
    if previous:
        cluster_ids = previous.ids_for(ids, grouping.chosen.labels).tolist()
        job.results[CLUSTER_IDS].add(np.array(cluster_ids))
    entries = _entries(job, members, grouping, cluster_ids, previous)
    for entry in entries:
        job.results[SERIES].add(entry)
    if headings:
        warn_of_statuses(ids, headings)

    grouped_by = comparison.description + (", and by place" if job.spec.constraint else "")
    clusters = _clusters(members, grouping, cluster_ids)
    result = ClusteringResult(
        summary=summarize(clusters, grouped_by, grouping.distinct, headings),
        compared=comparison.description,
        k=grouping.k,
        k_chosen_by=grouping.chosen_by,
        clusters=clusters,
        scores=[
            PartitionScore(
                k=k,
                silhouette=score.silhouette if k > 1 else None,
                dunn=score.dunn if math.isfinite(score.dunn) else None,
            )
            for k, score in grouping.scores.items()
        ],
        distance=comparison.distance,
        horizon=comparison.distance.get("horizon"),
        compare=comparison.distance.get("compare"),
        sampled=comparison.sampled,
    )
    if isinstance(job.spec.algorithm, GeneralizedWardAlgorithm):
        each, overall = generalized_variances(members.vectors, grouping.chosen.labels, job.spec.algorithm.r)
        result.generalized_variance = overall
        result.clusters = [
            Cluster(**vars(cluster) | {"generalized_variance": variance})
            for cluster, variance in zip(result.clusters, nullable(each), strict=True)
        ]
    result.clusters.sort(key=lambda cluster: cluster.id)
    if previous:
        result.changes = find_changes(previous, entries, result.clusters, result.distance)
    if grouping.alpha is not None:
        curve = [AlphaPoint.model_validate(point, from_attributes=True) for point in grouping.curve]
        result.spatial = SpatialTradeOff(alpha=grouping.alpha, curve=curve)
    return result


def _clusters(members: Members, grouping: Grouping, ids: list[int]) -> list[Cluster]:
    """Describe each cluster of the chosen partition, by label."""
    k = grouping.k
    labels = grouping.chosen.labels
    headings = members.inputs.headings
    names = cluster_names(labels, headings, ids)
    sizes = np.bincount(labels)
    medoids = grouping.partitions.medoids.get(k, grouping.chosen.medoids)
    silhouettes = np.bincount(labels, grouping.chosen.silhouettes) / sizes
    forecasts = headings.of_clusters(labels) if headings else None
    stabilities = None if grouping.stability is None else nullable(grouping.stability)
    centroids = [_by_channel(members, centroid) for centroid in grouping.partitions.centroids.get(k, ())]
    channels = len(centroids[0]) if centroids else 0
    return [
        Cluster(
            id=id,
            name=names[label],
            size=sizes[label],
            medoid=members.inputs.ids[medoids[label]],
            silhouette=silhouettes[label] if k > 1 else None,
            stability=stabilities[label] if stabilities else None,
            forecast=forecasts[label] if forecasts else None,
            centroid=centroids[label][0].tolist() if channels == 1 else None,
            channel_centroids=centroids[label].tolist() if channels > 1 else None,
        )
        for label, id in enumerate(ids)
    ]


def _by_channel(members: Members, centroid: FloatArray) -> FloatArray:
    """Give a centroid a row for each channel, in the data's unit where the distance compares values."""
    measure = members.points.distance
    if isinstance(measure, Euclidean):
        table = centroid.reshape(-1, members.points.items.values.shape[1] - 1)
        return (table * math.sqrt(len(table)) if measure.average else table).T
    return centroid.T if isinstance(measure, Dtw | Sbd) else centroid.reshape(1, -1)


def _keep_partitions(job: Job[ClusteringSpec], partitions: Partitions) -> None:
    """Store the tree, or the labels for each k, so that the API can give any of the partitions."""
    job.results[KS].add(np.array(partitions.ks))
    if tree := partitions.tree:
        job.results[TREE].add(TreeArrays(linkage=tree.linkage, order=tree.order, joins=tree.joins))
    for labels in partitions.labels.values():
        job.results[LABELS].add(labels)


def _entries(
    job: Job[ClusteringSpec],
    members: Members,
    grouping: Grouping,
    cluster_ids: list[int],
    previous: Previous | None,
) -> list[SeriesCluster]:
    """Make an entry for each series of the input, whether it was clustered or failed."""
    ids = members.inputs.ids
    headings = members.inputs.headings
    positions = {id: position for position, id in enumerate(ids)}
    labels = grouping.chosen.labels.tolist()
    silhouettes = nullable(grouping.chosen.silhouettes)
    prepared = list(job.scratch[ENTRIES]) or [Entry(id=id, error=None, warnings=[]) for id in ids]
    entries = [SeriesCluster.model_validate(fields) for fields in prepared]
    for entry in entries:
        entry.previous_cluster = previous.clusters.get(entry.id) if previous else None
        if (position := positions.get(entry.id)) is not None:
            entry.cluster = cluster_ids[labels[position]]
            entry.moved = None if entry.previous_cluster is None else entry.previous_cluster != entry.cluster
            entry.silhouette = silhouettes[position] if grouping.k > 1 else None
            if headings:
                entry.forecast = headings.of_series(position)
                entry.status = headings.statuses[position]
    return entries
