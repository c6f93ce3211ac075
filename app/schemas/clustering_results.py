"""What a clustering answers."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

from app.schemas.base import Page, Reply, added_later
from app.schemas.clustering_changes import Changes
from app.schemas.clustering_distances import Compare
from app.schemas.densities import Quantile, SeriesDensity
from app.schemas.jobs import Columns, JobResult, SeriesResult

SeriesStatus = Literal["new", "dead", "idle", "stale", "negative"]


class SeriesHeading(Reply):
    """Where one series is heading, as a growth, a change or a level, whichever the result's `compare` says.

    A growth of 0.05 is 5%.
    """

    median: float
    """The middle forecast: the outcome is as likely to be above it as below."""
    quantiles: list[Quantile]
    """The range of outcomes, with one value for each of the distance's `quantiles`."""


class ClusterForecast(Reply):
    """Where a cluster is heading, as a growth, a change or a level, whichever the result's `compare` says.

    A growth of 0.05 is 5%. If the distance is `bounded`, averages are taken on the bounded scale and turned
    back into growth, so that one extreme member cannot dominate them.
    """

    model_config = added_later("measured", "lowest_median", "highest_median")

    mean: float
    """The average of the members' mean forecasts."""
    median: float
    """The average of the members' median forecasts."""
    quantiles: list[Quantile]
    """The range of outcomes for a typical member. Each quantile is the average of the members' own."""
    measured: int | None = None
    """How many members have a `forecast`, and so count in these averages. If none has, the averages are 0 and
    mean nothing."""
    lowest_median: float | None = None
    """The lowest median forecast of any member. It is null if no member has a forecast."""
    highest_median: float | None = None
    """The highest median forecast of any member. It is null if no member has a forecast."""


class Cluster(Reply):
    """A group of series."""

    model_config = added_later("name")

    id: int
    """The cluster's number, counted from 0, and from left to right in a tree. With `previous_job_id`,
    clusters keep the numbers that they had in that job, and one that is gone leaves a gap."""
    name: str | None = None
    """The cluster's name, which no other cluster has. When the distance is `forecast_density`, it says where
    the cluster is heading, such as `Growing fast`."""
    size: int
    """How many series the cluster has."""
    medoid: str
    """The id of the cluster's most typical member, the one that is nearest to all the others."""
    silhouette: float | None
    """How well the cluster stands apart, from −1 to 1. Near 1 it is clearly separate, and near 0 it blends
    into another. It is the average of its members' silhouettes, and is null if there is only one cluster."""
    stability: float | None = None
    """How well the cluster reappears when random halves of the series are clustered again, from 0 to 1 (the
    mean Jaccard match). Trust a cluster at 0.75 or more, and not at 0.5 or less. It is given only if the job
    set `stability`."""
    forecast: ClusterForecast | None = None
    """Where the cluster is heading. It is given only when the distance is `forecast_density`."""
    centroid: list[float] | None = None
    """The cluster's average, given only by the algorithm `k_means`. It is a series for the distances
    `euclidean`, `dtw` and `sbd`, and otherwise the numbers that the distance compares."""
    channel_centroids: list[list[float]] | None = None
    """The cluster's average series for each channel. It takes the place of `centroid` for entities with
    several channels."""
    generalized_variance: float | None = None
    """How far the cluster is from the shape that was sought, such as a line. Lower is closer. It is given
    only by the algorithm `generalized_ward`."""


class SeriesCluster(SeriesResult):
    """The cluster of one series or entity. One that has an error was left out of the clustering."""

    model_config = added_later("forecast", "status", "previous_cluster", "moved")

    cluster: int | None = None
    """The id of the cluster that the series is in."""
    silhouette: float | None = None
    """How well the series fits its cluster, from −1 to 1. Near 1 it clearly belongs, near 0 it lies on a
    border, and below 0 it is nearer to another cluster."""
    forecast: SeriesHeading | None = None
    """Where the series is heading. It is given only when the distance is `forecast_density`. It is null if
    the series has a `status`."""
    status: SeriesStatus | None = None
    """Why the series has no meaningful growth rate. It is in a cluster all the same. It is given only when
    the distance is `bounded`.

    The base is the past stretch that growth is measured against. A `new` series was launched during the base
    or since. A `dead` one has nothing in the base, since then or in its forecast. An `idle` one has nothing
    in the base, but is neither new nor dead. A `stale` one stopped long before the other series. A `negative`
    one has a base below zero.
    """
    previous_cluster: int | None = None
    """The id of the series' cluster in the job of `previous_job_id`. It is null if it was in none."""
    moved: bool | None = None
    """Whether the series has changed cluster since the job of `previous_job_id`. It is null unless the series
    is in a cluster in both jobs."""


class PartitionScore(Reply):
    """How well one number of clusters fits the series. Higher scores are better."""

    k: int
    """The number of clusters."""
    silhouette: float | None
    """How well the clusters stand apart, from −1 to 1: the average silhouette of all the series. It is null
    for a single cluster."""
    dunn: float | None
    """The Dunn index: the smallest distance between two clusters, divided by the largest distance within one.
    It is null where that would be infinite."""


class AlphaPoint(Reply):
    """How good the clusters are at one weight of place."""

    alpha: float
    """How much place counts, from 0 to 1."""
    explained_feature: float
    """The share of the differences between the series (their inertia) that the clusters explain, from 0 to
    1."""
    explained_space: float
    """The share of the differences between the places that the clusters explain, from 0 to 1."""


class SpatialTradeOff(Reply):
    """How much place counted, and what other weights would have given."""

    alpha: float
    """The weight of place that was used, from 0 to 1."""
    curve: list[AlphaPoint]
    """How good the clusters are at each weight of place from 0 to 1, in steps of 0.1."""


class ClusteringResult(JobResult[SeriesCluster]):
    """The clusters, and the cluster of each series."""

    model_config = added_later("compared", "changes")

    summary: str | None = None
    """The answer in plain words: what was compared, which groups were found, and whether they are
    distinct."""
    compared: str | None = None
    """What the series were grouped by, in plain words. Unlike `summary`, it holds for any number of
    clusters."""
    k: int
    """The number of clusters."""
    k_chosen_by: Literal["silhouette", "dunn", "increase"] | None
    """The score that chose the number of clusters. It is null if the job gave `k`. `increase` is the own rule
    of `generalized_ward`. If a spatial constraint's `alpha` is chosen too, k is chosen first, without regard
    to place, while `scores` are those at the chosen `alpha`."""
    clusters: list[Cluster]
    """The clusters, in order of id."""
    scores: list[PartitionScore]
    """How well each number of clusters that was tried fits the series."""
    distance: dict[str, Any]
    """The distance that was used, with the options that were chosen from the data filled in. If the job
    reused an earlier job's distances, this is the distance of that earlier job."""
    horizon: int | None = None
    """How many steps ahead the series were forecast. It is given only when the distance is
    `forecast_density`."""
    compare: Compare | None = None
    """Whether the forecasts were compared as a `level`, a `change` or a `growth`. It is given only when the
    distance is `forecast_density`."""
    sampled: bool
    """Whether there were too many series to compare every pair. If so, the scores are based on a sample of
    them."""
    spatial: SpatialTradeOff | None = None
    """How much place counted. It is given only with the constraint `spatial`."""
    generalized_variance: float | None = None
    """How far the clusters together are from the shape that was sought. Lower is closer. It is given only by
    the algorithm `generalized_ward`."""
    changes: Changes | None = None
    """Which series have moved since the job of `previous_job_id`, and from where to where. It is null if the
    job named none."""

    def columns(self) -> Columns:
        """Name the columns. Those of the previous job are there only if one was followed."""
        columns: Columns = {"cluster": int, "silhouette": float, "is_medoid": bool}
        return columns | {"previous_cluster": int, "moved": bool} if self.changes else columns

    def rows(self, entry: SeriesCluster) -> Iterable[Sequence[Any]]:
        """Return the one row of a series."""
        row = (entry.cluster, entry.silhouette, entry.id in self._medoids)
        return [(*row, entry.previous_cluster, entry.moved) if self.changes else row]

    @cached_property
    def _medoids(self) -> set[str]:
        return {cluster.medoid for cluster in self.clusters}


class Membership(Reply):
    """The cluster of one series."""

    id: str
    """The id of the series."""
    cluster: int
    """The id of the cluster that the series is in."""


class Partition(Reply):
    """The series divided into a given number of clusters."""

    k: int
    """The number of clusters."""
    ids: list[int]
    """The ids of the clusters, in rising order. `names`, `sizes` and `forecasts` are in the same order. They
    run from 0 to k − 1, except that at the job's own k the clusters keep any ids that they took over from
    `previous_job_id`."""
    names: list[str]
    """The name of each cluster, in the order of `ids`."""
    sizes: list[int]
    """How many series each cluster has, in the order of `ids`."""
    forecasts: list[ClusterForecast] | None
    """Where each cluster is heading, in the order of `ids`. It is given only when the distance is
    `forecast_density`."""
    series: list[Membership]
    """The cluster of each series that was clustered, in the order of the input."""


class DistancePage(Page):
    """Some rows of the table of distances between every two series."""

    ids: list[str]
    """The ids of all the series that were clustered, in the order of the input. They name the columns, and
    also the rows of the whole table."""
    first_row: int
    """The position in `ids` of this page's first row."""
    matrix: list[list[float]]
    """The rows on this page. Each has the distance from one series to every series in `ids`."""


class DensityPage(Page):
    """Some of the forecasts that the series were compared by."""

    items: list[SeriesDensity]
    """The forecast of each series, in the order of the input. They are in the series' own unit, after any
    `normalize`, and have not been turned into a growth or a change."""
