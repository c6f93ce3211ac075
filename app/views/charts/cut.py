"""A clustering at the k that was asked for, with the words that all its charts use."""

from functools import cached_property

import numpy as np

from app.views.charts.canvas import Canvas, Legend
from app.views.charts.groups import MOST_GROUPS
from app.views.charts.subject import Subject
from app.views.charts.text import counted, number
from app.views.charts.theme import BOX, color_of, shape_of
from app.views.charts.thinning import Numbers, Positions, largest
from app.views.clusterings import StoredClustering

_MOST_KEYS = 24


def _basis(distance: str) -> str:
    return "the given distances" if distance == "precomputed" else f"their {distance} distance"


class Cut:
    def __init__(self, subject: Subject, canvas: Canvas) -> None:
        self._subject, self._canvas = subject, canvas
        self.clustering = StoredClustering(subject.stored)
        self.ids = self.clustering.ids
        self.k: int = subject.k or subject.result["k"]
        self.labels = self.clustering.labels(self.k)
        self.sizes = np.bincount(self.labels)
        canvas.meta["cluster_colors"] = [color_of(cluster) for cluster in range(self.k)]
        if left_out := subject.count - len(self.ids):
            canvas.note(f"{left_out:,} more could not be clustered; the result says why.")

    @cached_property
    def outlooks(self) -> Numbers | None:
        """For each series, in the terms of `compare`: its mean, its median, then the job's quantiles."""
        lists = self._subject.stored.results
        return lists.one("outlooks") if lists.count("outlooks") else None

    @cached_property
    def order(self) -> Positions:
        """The series, cluster by cluster: as the tree has them, if there is one."""
        if self._subject.stored.results.count("tree"):
            return np.asarray(self.clustering.tree.order)
        return np.argsort(self.labels, kind="stable")

    @property
    def about(self) -> str:
        result = self._subject.result
        basis = _basis(result["distance"]["name"])
        if result["compare"]:
            basis = f"their forecast {result['compare']}, {self._canvas.steps(result['horizon'])} ahead"
        if result["spatial"]:
            basis += f", and by place (α = {result['spatial']['alpha']:g})"
        return f"{len(self.ids):,} series in {counted(self.k, 'cluster')}, by {basis}."

    def members(self, cluster: int) -> Positions:
        return self.order.compress(self.labels[self.order] == cluster)

    def name(self, cluster: int) -> str:
        """With its size, and its members' mean median forecast."""
        name = f"Cluster {cluster}: {self.sizes[cluster]:,} series"
        if self.outlooks is None:
            return name
        median, compare = (
            float(self.outlooks[self.labels == cluster, 1].mean()),
            self._subject.result["compare"],
        )
        if compare == "level":
            return f"{name}, to {number(median)}"
        amount = f"{abs(median):,.1%}" if compare == "growth" else number(abs(median))
        return f"{name}, {'−' if median < 0 else '+'}{amount}"

    def legend(self, shaped: bool = False) -> Legend:
        """Empty for very many clusters."""
        clusters = range(self.k if self.k <= _MOST_KEYS else 0)
        return [(self.name(c), color_of(c), shape_of(c) if shaped else BOX) for c in clusters]

    def paneled(self) -> list[int]:
        """The clusters that get a panel each."""
        if self.k > MOST_GROUPS:
            self._canvas.thinned(f"these are the {MOST_GROUPS} largest of the {self.k:,} clusters")
        return list(largest(self.sizes, MOST_GROUPS).tolist())
