"""A clustering cut into the k clusters that were asked for, with the words that all its charts use."""

from functools import cached_property

import numpy as np

from app.clusters.words import amounts_between, what_was_compared
from app.schemas.clustering_results import ClusterForecast
from app.views.charts.canvas import Canvas
from app.views.charts.frame import Legend
from app.views.charts.groups import MOST_GROUPS
from app.views.charts.names import SeriesNames
from app.views.charts.subject import Subject
from app.views.charts.theme import BOX, color_of, shape_of
from app.views.charts.thinning import Positions, largest
from app.views.clusterings import StoredClustering
from app.words import counted

_MOST_IN_A_LEGEND = 24
_NARROWEST_FOR_CAPTIONS = 400


def source_of(subject: Subject) -> Subject:
    """Find the job that compared the series: under `reuse` an earlier one, for as long as that is kept."""
    while subject.spec["distance"]["name"] == "reuse":
        if (earlier := subject.earlier(subject.spec["distance"]["job_id"])) is None:
            break
        subject = earlier
    return subject


class Cut:
    """The clusters that a chart draws. A cluster is known by its label, from 0 to k − 1.

    Making one readies the canvas: it gets the calendar and the names of the series that were compared, the
    clusters' colours, and the notes that every chart of the clustering needs.
    """

    def __init__(self, subject: Subject, canvas: Canvas) -> None:
        self._subject = subject
        self._canvas = canvas
        self.source = source_of(subject)
        self.clustering = StoredClustering(subject.stored)
        self.ids = self.clustering.ids
        self.headings = self.clustering.headings
        self.k: int = subject.k or subject.result["k"]
        self.labels = self.clustering.labels(self.k)
        """For each of `ids`."""
        self.sizes = np.bincount(self.labels)
        self.numbers = self.clustering.cluster_ids(self.k)
        """The id that each label is shown with, which also gives it its colour and shape."""

        canvas.calendar = self.source.calendar
        if len(self.source.panel):
            canvas.name = SeriesNames(self.source.panel)
        canvas.meta["cluster_colors"] = [color_of(number) for number in range(max(self.numbers) + 1)]
        self._add_notes()

    @cached_property
    def order(self) -> Positions:
        """The positions in `ids`, cluster by cluster: as the tree has them, if there is one."""
        if self.clustering.has_tree:
            return np.asarray(self.clustering.tree.order)
        return np.argsort(self.labels, kind="stable")

    @property
    def compared(self) -> str:
        """What the series were grouped by, in words that follow "by"."""
        result = self._subject.result
        return result.get("compared") or what_was_compared(result["distance"], self._canvas.frequency)

    @property
    def subtitle(self) -> str:
        """How many series are in how many groups, and by what."""
        return f"{len(self.ids):,} series in {counted(self.k, 'group')}, by {self.compared}."

    def members(self, cluster: int) -> Positions:
        """Return the positions in `ids` of a cluster's series, in `order`."""
        return self.order.compress(self.labels[self.order] == cluster)

    def color(self, cluster: int) -> str:
        """Return a cluster's colour."""
        return color_of(self.numbers[cluster])

    def name(self, cluster: int) -> str:
        """Write a cluster's number and name. One that has no forecast is named by its number already."""
        return f"{self.numbers[cluster]}. {self._names[cluster]}" if self.headings else self._names[cluster]

    def title(self, cluster: int) -> str:
        """Write a cluster's number, name and size."""
        return f"{self.name(cluster)}: {self.sizes[cluster]:,} series"

    def size_and_range(self, cluster: int) -> str:
        """Write a cluster's size, and the range of its members' medians if most of them have one."""
        size = f"{self.sizes[cluster]:,} series"
        if self.headings is None:
            return size
        forecast = self._forecasts[cluster]
        low = forecast.lowest_median
        high = forecast.highest_median
        if low is None or high is None or 2 * (forecast.measured or 0) < self.sizes[cluster]:
            return size
        return f"{size}, {amounts_between(low, high, self.headings.compare)}"

    def caption(self, cluster: int) -> str:
        """Write a cluster's number, name, size and range in one line."""
        return f"{self.name(cluster)}: {self.size_and_range(cluster)}"

    def legend(self, shaped: bool = False) -> Legend:
        """Return a key for each cluster, or none if there are very many."""
        if self.k > _MOST_IN_A_LEGEND:
            return []
        label_of = self.caption if self._canvas.width >= _NARROWEST_FOR_CAPTIONS else self.name
        return [
            (label_of(cluster), color_of(number), shape_of(number) if shaped else BOX)
            for cluster, number in enumerate(self.numbers)
        ]

    def with_a_panel(self) -> list[int]:
        """Pick the clusters that get a panel each: all, or the largest if there are too many."""
        if self.k > MOST_GROUPS:
            self._canvas.thinned(f"the {MOST_GROUPS} largest of the {self.k:,} groups have a panel")
        return list(largest(self.sizes, MOST_GROUPS).tolist())

    @cached_property
    def _names(self) -> list[str]:
        return self.clustering.names(self.k)

    @cached_property
    def _forecasts(self) -> list[ClusterForecast]:
        return self.headings.of_clusters(self.labels) if self.headings else []

    def _add_notes(self) -> None:
        """Say what a reader must know of any picture of these clusters."""
        subject = self._subject
        if self.k == subject.result["k"]:
            if summary := subject.result.get("summary"):
                self._canvas.details.append(summary)
            if any(warning.code == "no_clear_groups" for warning in subject.stored.job.warnings):
                self._canvas.note("There are no clear gaps between these groups: one shades into the next.")
        if spatial := subject.result["spatial"]:
            self._canvas.note(f"Where the series lie counts too, with a weight of α = {spatial['alpha']:g}.")
        if left_out := subject.count - len(self.ids):
            self._canvas.note(f"{left_out:,} more series could not be grouped; the result says why.")
