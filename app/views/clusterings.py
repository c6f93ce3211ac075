"""What a finished clustering has stored: its partitions, its tree, its distances and its densities."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.clusters.headings import Headings
from app.clusters.names import cluster_names
from app.schemas.clustering_results import DistancePage, Membership, Partition
from app.schemas.problems import ProblemError
from app.store.clusterings import CLUSTER_IDS, IDS, KS, LABELS, TILING, TREE, read_headings
from app.store.jobs import StoredJob
from app.store.lists import Lists
from app.views.dendrogram import StoredTree

_CELLS_IN_A_PAGE = 1_000_000
_MOST_KS_LISTED = 20


class StoredClustering:
    """Reads a clustering that has succeeded. What it lacks raises a problem that says how to get it."""

    def __init__(self, stored: StoredJob) -> None:
        self._job = stored.job
        self._lists = stored.results
        self.summary = stored.result

    @cached_property
    def ids(self) -> list[str]:
        """The series that were clustered, in input order."""
        return self._lists[IDS].one()

    @cached_property
    def headings(self) -> Headings | None:
        """Where each of `ids` is heading; None unless they were compared by `forecast_density`."""
        return read_headings(self._lists, self.summary["distance"])

    @property
    def has_tree(self) -> bool:
        """Whether the algorithm made one."""
        return bool(self._lists[TREE])

    @cached_property
    def tree(self) -> StoredTree:
        """The tree, if the algorithm made one."""
        if not self.has_tree:
            raise self._lacks(
                "no_dendrogram",
                f"used {self._job.spec['algorithm']['name']}, which makes no tree. Read /partitions/{{k}}, "
                "or cluster again with agglomerative or divisive; the distance reuse spares the pairs.",
            )
        return StoredTree(self.ids, **self._lists[TREE].one(), headings=self.headings)

    def labels(self, k: int) -> NDArray[np.int64]:
        """Label each of `ids` with its cluster, from 0 to k − 1. See `cluster_ids`."""
        ks = self._lists[KS].one().tolist()
        if k not in ks:
            detail = (
                f"Job {self._job.id} has no partition into {k} clusters. It has those for k = {_listed(ks)}."
            )
            raise ProblemError("partition_not_found", detail, status=404)
        return self.tree.cut(k) if self.has_tree else self._lists[LABELS].one(ks.index(k))

    def cluster_ids(self, k: int) -> list[int]:
        """Give the id that each of the k labels goes by: itself, unless the job follows an earlier one."""
        if k == self.summary["k"] and self._lists[CLUSTER_IDS]:
            return list(self._lists[CLUSTER_IDS].one().tolist())
        return list(range(k))

    def names(self, k: int) -> list[str]:
        """Name each of the k clusters, by label."""
        return cluster_names(self.labels(k), self.headings, self.cluster_ids(k))

    def assignments(self, k: int) -> list[int]:
        """Give the id of the cluster of each of `ids`, when there are k."""
        labels = self.labels(k)
        return list(np.array(self.cluster_ids(k))[labels].tolist())

    def partition(self, k: int) -> Partition:
        """Describe the cut into k clusters."""
        labels = self.labels(k)
        ids = self.cluster_ids(k)
        by_id = np.argsort(ids).tolist()
        names = self.names(k)
        forecasts = self.headings.of_clusters(labels) if self.headings else None
        members = zip(self.ids, self.assignments(k), strict=True)
        return Partition(
            k=k,
            ids=sorted(ids),
            names=[names[label] for label in by_id],
            sizes=np.bincount(labels)[by_id].tolist(),
            forecasts=forecasts and [forecasts[label] for label in by_id],
            series=[Membership(id=id, cluster=cluster) for id, cluster in members],
        )

    def distances(self, first: int, limit: int) -> DistancePage:
        """Return up to `limit` rows of the distances from the row `first`, and fewer if they are long."""
        if self.summary["sampled"]:
            raise self._lacks(
                "no_matrix",
                "was above the limit on pairs (MORROW_MAX_PAIRWISE_SERIES), so it has no matrix. Cluster "
                "fewer series, with series_ids, to get their distances.",
            )
        tiling = self._lists[TILING].one()
        first = min(first, tiling.n)
        rows = min(limit, max(_CELLS_IN_A_PAGE // tiling.n, 1))
        stop = min(first + rows, tiling.n)
        return DistancePage(
            ids=self.ids,
            first_row=first,
            matrix=tiling.rows(self._lists, first, stop).tolist(),
            next_cursor=str(stop) if stop < tiling.n else None,
        )

    def densities(self) -> Lists:
        """Return the job's lists, once it is sure that `densities` is among them."""
        distance: dict[str, Any] = self._job.spec["distance"]
        if distance["name"] == "reuse":
            raise self._lacks(
                "no_densities", f"reused distances. Ask job {distance['job_id']} for its densities."
            )
        if distance["name"] != "forecast_density":
            raise self._lacks(
                "no_densities",
                f"compared series by {distance['name']}. Only forecast_density makes densities.",
            )
        return self._lists

    def _lacks(self, code: str, reason: str) -> ProblemError:
        return ProblemError(code, f"Job {self._job.id} {reason}", status=409)


def _listed(ks: list[int]) -> str:
    """Write rising numbers as `2 to 10` if none is left out between them, and else list the first."""
    if len(ks) > 2 and ks[-1] - ks[0] == len(ks) - 1:
        return f"{ks[0]} to {ks[-1]}"
    first = ", ".join(map(str, ks[:_MOST_KS_LISTED]))
    return f"{first}, …" if len(ks) > _MOST_KS_LISTED else first
