"""A clustering that follows an earlier one: its clusters keep their ids, and it says which series moved."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.schemas.clustering_changes import MOST_LISTED, Changes, Move
from app.schemas.clustering_results import Cluster, SeriesCluster
from app.schemas.clusterings import ClusteringSpec
from app.store.clusterings import SERIES
from app.words import counted
from worker.engine.arrays import IntArray
from worker.engine.cluster.succession import ABSENT, inherit_ids
from worker.engine.notes import warn
from worker.runtime.job import Job

_MOST_TOLD = 3
"""The summary names so many flows between clusters, and so many series in each."""
_TERMS = ("name", "compare", "horizon", "window", "metric")
"""The options of a distance that change what the clusters mean."""


@dataclass(frozen=True)
class Previous:
    """The clustering that a job's `previous_job_id` names."""

    job_id: str
    names: dict[int, str]
    """Each cluster's name, by id."""
    clusters: dict[str, int]
    """The id of each clustered series' cluster."""
    medians: dict[str, float]
    """The median forecast of each series that had one."""
    distance: dict[str, object]

    @property
    def k(self) -> int:
        """Count the clusters."""
        return len(self.names)

    def ids_for(self, series_ids: Sequence[str], labels: IntArray) -> IntArray:
        """Give an id to each of today's clusters, which `labels` numbers from 0."""
        earlier = np.array([self.clusters.get(id, ABSENT) for id in series_ids])
        if (earlier == ABSENT).all():
            warn(
                "no_series_in_common",
                f"None of these series was in job {self.job_id}, so all the clusters are new. Check "
                "previous_job_id, and that the series have the same ids.",
            )
        return inherit_ids(labels, earlier, np.array(sorted(self.names)))


def read_previous(job: Job[ClusteringSpec]) -> Previous | None:
    """Read the clustering that the job follows, if there is one."""
    job_id = job.spec.previous_job_id
    if job_id is None:
        return None
    earlier = job.earlier(job_id)
    clusters = {}
    medians = {}
    for entry in earlier.results[SERIES]:
        if entry.cluster is not None:
            clusters[entry.id] = entry.cluster
        if entry.forecast is not None:
            medians[entry.id] = entry.forecast.median
    result = earlier.result
    names = {one["id"]: one.get("name") or f"Cluster {one['id']}" for one in result["clusters"]}
    return Previous(job_id, names, clusters, medians, result["distance"])


def find_changes(
    previous: Previous,
    entries: Sequence[SeriesCluster],
    clusters: Sequence[Cluster],
    distance: dict[str, object],
) -> Changes:
    """Compare today's entries and clusters with the previous ones."""
    _warn_of_other_terms(previous, distance)
    earlier_medians = previous.medians if previous.distance.get("compare") == distance.get("compare") else {}
    names = {cluster.id: cluster.name or "" for cluster in clusters}
    moves = [
        Move(
            id=entry.id,
            from_cluster=entry.previous_cluster,
            from_name=previous.names[entry.previous_cluster],
            to_cluster=entry.cluster,
            to_name=names[entry.cluster],
            previous_median=earlier_medians.get(entry.id),
            median=entry.forecast.median if entry.forecast else None,
        )
        for entry in entries
        if entry.moved and entry.cluster is not None and entry.previous_cluster is not None
    ]
    moves.sort(key=_size_of_move, reverse=True)
    clustered = {entry.id for entry in entries if entry.cluster is not None}
    left_ids = [id for id in previous.clusters if id not in clustered]
    in_both = len(previous.clusters) - len(left_ids)
    joined_count = len(clustered) - in_both
    sentences = [_tell_moves(moves, in_both), *_tell_clusters(previous.names, names)]
    if joined_count or left_ids:
        sentences.append(f"{joined_count:,} series joined, and {len(left_ids):,} left.")
    return Changes(
        previous_job_id=previous.job_id,
        summary=" ".join(sentences),
        moved_count=len(moves),
        stayed_count=in_both - len(moves),
        joined_count=joined_count,
        left_ids=left_ids[:MOST_LISTED],
        moves=moves[:MOST_LISTED],
    )


def _size_of_move(move: Move) -> float:
    """Tell how far a series' median moved. To gain or to lose a forecast is the greatest move of all."""
    if move.median is None or move.previous_median is None:
        return 0.0 if move.median == move.previous_median else np.inf
    return abs(move.median - move.previous_median)


def _warn_of_other_terms(previous: Previous, distance: dict[str, object]) -> None:
    """Warn if the two jobs compared different things, since that alone can move series."""
    changed = [
        f"{option} was {previous.distance[option]} and is {distance[option]}"
        for option in _TERMS
        if previous.distance.get(option) not in (None, distance.get(option)) and option in distance
    ]
    if changed:
        warn(
            "compared_differently",
            f"The previous job compared the series in another way, which can move them too: the distance's "
            f"{', and its '.join(changed)}. To compare alike, post its result's `distance` again.",
        )


def _tell_moves(moves: Sequence[Move], in_both: int) -> str:
    """Write how many series moved, and the commonest flows with their first series."""
    if not moves:
        return "No series moved."
    flows = Counter((move.from_cluster, move.to_cluster) for move in moves)
    phrases = []
    for flow, size in flows.most_common(_MOST_TOLD):
        own = [move for move in moves if (move.from_cluster, move.to_cluster) == flow]
        who = ", ".join(move.id for move in own) if size <= _MOST_TOLD else f"{size:,} series"
        phrases.append(f"{who} from “{own[0].from_name}” to “{own[0].to_name}”")
    if untold := len(moves) - sum(size for _, size in flows.most_common(_MOST_TOLD)):
        phrases.append(f"and {counted(untold, 'other')}")
    return f"{len(moves):,} of {in_both:,} series moved: {'; '.join(phrases)}."


def _tell_clusters(before: dict[int, str], now: dict[int, str]) -> list[str]:
    """Write which clusters are new, which are gone, and which are heading elsewhere than they were."""
    sentences = [f"“{name}” is a new group." for id, name in now.items() if id not in before]
    sentences += [f"The group “{name}” is gone." for id, name in before.items() if id not in now]
    sentences += [
        f"The group that was “{before[id]}” is now “{name}”."
        for id, name in now.items()
        if id in before and _direction(before[id]) != _direction(name)
    ]
    if len(sentences) > _MOST_TOLD + 1:
        return [*sentences[:_MOST_TOLD], f"{len(sentences) - _MOST_TOLD:,} more groups changed."]
    return sentences


def _direction(name: str) -> str:
    """Give a cluster's name without the figure in brackets that tells it from a namesake."""
    return name.partition(" (")[0]
