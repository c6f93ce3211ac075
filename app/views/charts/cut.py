"""A clustering at the k that was asked for, with the words that all its charts use."""

from functools import cached_property

import numpy as np

from app.clusters.words import amounts_between, what_was_compared
from app.schemas.clustering_results import ClusterForecast
from app.views.charts.canvas import Canvas, Legend
from app.views.charts.groups import MOST_GROUPS
from app.views.charts.subject import Subject
from app.views.charts.theme import BOX, color_of, shape_of
from app.views.charts.thinning import Positions, largest
from app.views.clusterings import StoredClustering
from app.words import counted

_MOST_KEYS = 24


class Cut:
    """The clusters that a chart draws."""

    def __init__(self, subject: Subject, canvas: Canvas) -> None:
        self._subject = subject
        self._canvas = canvas
        self.clustering = StoredClustering(subject.stored)
        self.ids = self.clustering.ids
        self.headings = self.clustering.headings
        self.k: int = subject.k or subject.result["k"]
        self.labels = self.clustering.labels(self.k)
        self.sizes = np.bincount(self.labels)
        self.numbers = self.clustering.cluster_ids(self.k)
        """The id that each label is shown with, which also gives it its colour and shape."""
        canvas.meta["cluster_colors"] = [color_of(number) for number in range(max(self.numbers) + 1)]
        if left_out := subject.count - len(self.ids):
            canvas.note(f"{left_out:,} more could not be clustered; the result says why.")

    @cached_property
    def order(self) -> Positions:
        """The series, cluster by cluster: as the tree has them, if there is one."""
        if self.clustering.has_tree:
            return np.asarray(self.clustering.tree.order)
        return np.argsort(self.labels, kind="stable")

    @property
    def about(self) -> str:
        """The subtitle: the result's summary, or for another k the part of it that still holds."""
        result = self._subject.result
        summary = result.get("summary") if self.k == result["k"] else None
        if summary is None:
            frequency = self._canvas.calendar.frequency if self._canvas.calendar else None
            compared = result.get("compared") or what_was_compared(result["distance"], frequency)
            summary = f"{len(self.ids):,} series in {counted(self.k, 'group')}, by {compared}."
        if result["spatial"]:
            summary += f" The weight of place is α = {result['spatial']['alpha']:g}."
        return str(summary)

    @cached_property
    def _names(self) -> list[str]:
        return self.clustering.names(self.k)

    @cached_property
    def _forecasts(self) -> list[ClusterForecast]:
        return self.headings.of_clusters(self.labels) if self.headings else []

    def members(self, cluster: int) -> Positions:
        return self.order.compress(self.labels[self.order] == cluster)

    def title(self, cluster: int) -> str:
        """Give a cluster's number, name and size."""
        number = f"{self.numbers[cluster]}. " if self.headings else ""
        return f"{number}{self._names[cluster]}: {self.sizes[cluster]:,} series"

    def caption(self, cluster: int) -> str:
        """Give its title, and the range of its members' medians if most of them have one."""
        if self.headings is None:
            return self.title(cluster)
        low = self._forecasts[cluster].lowest_median
        high = self._forecasts[cluster].highest_median
        measured = self._forecasts[cluster].measured or 0
        if low is None or high is None or 2 * measured < self.sizes[cluster]:
            return self.title(cluster)
        return f"{self.title(cluster)}, {amounts_between(low, high, self.headings.compare)}"

    def legend(self, shaped: bool = False) -> Legend:
        """Empty for very many clusters."""
        numbers = self.numbers if self.k <= _MOST_KEYS else []
        return [
            (self.caption(cluster), color_of(number), shape_of(number) if shaped else BOX)
            for cluster, number in enumerate(numbers)
        ]

    def paneled(self) -> list[int]:
        """The clusters that get a panel each."""
        if self.k > MOST_GROUPS:
            self._canvas.thinned(f"these are the {MOST_GROUPS} largest of the {self.k:,} clusters")
        return list(largest(self.sizes, MOST_GROUPS).tolist())
