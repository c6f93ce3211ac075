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
    """Where one series is heading, in the terms of `compare`: a growth of 0.05 is 5%."""

    median: float
    """The outcome that is as likely to be passed as not."""
    quantiles: list[Quantile]
    """One for each of the distance's `quantiles`."""


class ClusterForecast(Reply):
    """Where a cluster is heading, in the terms of `compare`: a growth of 0.05 is 5%.

    Under `bounded`, means are taken on the bounded scale and turned back into growth.
    """

    model_config = added_later("measured", "lowest_median", "highest_median")

    mean: float
    """The mean of its members' means."""
    median: float
    """The mean of its members' medians."""
    quantiles: list[Quantile]
    """The means of its members' quantiles."""
    measured: int | None = None
    """How many members have a `forecast`, and so count here. If none has, the means are 0 and say nothing."""
    lowest_median: float | None = None
    """The lowest of its members' medians; null if none has one."""
    highest_median: float | None = None
    """The highest of its members' medians; null if none has one."""


class Cluster(Reply):
    """A group of series."""

    model_config = added_later("name")

    id: int
    """Its number, from 0. In a tree, clusters are numbered from left to right. With `previous_job_id` they
    keep that job's numbers instead, and one that is gone leaves a gap."""
    name: str | None = None
    """No other cluster has it. Under `forecast_density` it says where it is heading, as `Growing fast`."""
    size: int
    """How many series it has."""
    medoid: str
    """The id of the member that is nearest to the others."""
    silhouette: float | None
    """The mean of its members' silhouettes; null if it is the only cluster."""
    stability: float | None = None
    """With `stability`: its mean Jaccard match in random halves. Trust 0.75 or more, and not 0.5 or less."""
    forecast: ClusterForecast | None = None
    """Under `forecast_density`: where it is heading."""
    centroid: list[float] | None = None
    """Its `k_means` average: a series for `euclidean`, `dtw` and `sbd`, else the distance's features."""
    channel_centroids: list[list[float]] | None = None
    """In place of `centroid`, where that is a series with several channels: one list for each."""
    generalized_variance: float | None = None
    """Under `generalized_ward`: the generalised variance of the group."""


class SeriesCluster(SeriesResult):
    """Where one series, or one entity, was put. One that has an error was left out."""

    model_config = added_later("forecast", "status", "previous_cluster", "moved")

    cluster: int | None = None
    """The id of its cluster."""
    silhouette: float | None = None
    """From −1 to 1: how much nearer it is to its own cluster than to the next."""
    forecast: SeriesHeading | None = None
    """Under `forecast_density`: where it is heading. Null if it has a `status`."""
    status: SeriesStatus | None = None
    """Under `bounded`: why its growth has no meaning. It is in a cluster all the same.

    `new` was launched within the base or since. `dead` has nothing in the base, since or ahead.
    `idle` has nothing in the base, and is neither of these. `stale` stopped long before the other series.
    `negative` has a base below zero.
    """
    previous_cluster: int | None = None
    """With `previous_job_id`: the id of its cluster in that job; null if it was in none."""
    moved: bool | None = None
    """With `previous_job_id`: whether its cluster has changed; null unless it is in one in both jobs."""


class PartitionScore(Reply):
    """How well k clusters fit the distances. Higher is better."""

    k: int
    """The number of clusters."""
    silhouette: float | None
    """The mean silhouette; null for one cluster."""
    dunn: float | None
    """The least distance between clusters over the largest within one; null where that is infinite."""


class AlphaPoint(Reply):
    """What k clusters explain at one weight of place."""

    alpha: float
    """The weight of place."""
    explained_feature: float
    """The share of the inertia of the series' distances."""
    explained_space: float
    """The share of the inertia of the places."""


class SpatialTradeOff(Reply):
    """The weight of place, and what other weights would give."""

    alpha: float
    """The weight that was used."""
    curve: list[AlphaPoint]
    """For α = 0, 0.1, … 1."""


class ClusteringResult(JobResult[SeriesCluster]):
    """The clusters, and the cluster of each series."""

    model_config = added_later("compared", "changes")

    summary: str | None = None
    """In plain words: what was compared with what, and whether the groups are distinct."""
    compared: str | None = None
    """The part of `summary` that holds for any k: what the series were grouped by."""
    k: int
    """The number of clusters."""
    k_chosen_by: Literal["silhouette", "dunn", "increase"] | None
    """The rule that chose k; null if it was given. `increase` is generalised Ward's own. Where α
    is chosen too, k is chosen first, at α = 0, while `scores` are those at the chosen α."""
    clusters: list[Cluster]
    """The clusters, by id."""
    scores: list[PartitionScore]
    """For each k that was tried."""
    distance: dict[str, Any]
    """The distance, with the options that were chosen from the data. Under `reuse`, the earlier job's."""
    horizon: int | None = None
    """Under `forecast_density`: how many steps ahead the densities are."""
    compare: Compare | None = None
    """Under `forecast_density`: the terms in which they were compared."""
    sampled: bool
    """Whether there were too many series for every pair, so that scores come from a sample."""
    spatial: SpatialTradeOff | None = None
    """With a `spatial` constraint."""
    generalized_variance: float | None = None
    """Under `generalized_ward`: the generalised variance of the partition."""
    changes: Changes | None = None
    """With `previous_job_id`: which series moved since that job, and from where to where."""

    def columns(self) -> Columns:
        columns: Columns = {"cluster": int, "silhouette": float, "is_medoid": bool}
        return columns | {"previous_cluster": int, "moved": bool} if self.changes else columns

    def rows(self, entry: SeriesCluster) -> Iterable[Sequence[Any]]:
        row = (entry.cluster, entry.silhouette, entry.id in self._medoids)
        return [(*row, entry.previous_cluster, entry.moved) if self.changes else row]

    @cached_property
    def _medoids(self) -> set[str]:
        return {cluster.medoid for cluster in self.clusters}


class Membership(Reply):
    """The cluster of one series."""

    id: str
    """The series' id."""
    cluster: int
    """The id of its cluster."""


class Partition(Reply):
    """The series in k clusters."""

    k: int
    """The number of clusters."""
    ids: list[int]
    """The clusters' ids in rising order, which the next lists follow. They are 0 to k − 1, unless some are
    kept from `previous_job_id`, as they are for the job's own k."""
    names: list[str]
    """The name of each cluster, by id."""
    sizes: list[int]
    """How many series each cluster has, by id."""
    forecasts: list[ClusterForecast] | None
    """Under `forecast_density`: where each cluster is heading, by id."""
    series: list[Membership]
    """The series that were clustered, in input order."""


class DistancePage(Page):
    """Some rows of the square matrix of distances."""

    ids: list[str]
    """All the series that were clustered, in input order: the columns, and the rows of the whole matrix."""
    first_row: int
    """The position in `ids` of this page's first row."""
    matrix: list[list[float]]
    """This page's rows."""


class DensityPage(Page):
    """Some of the forecast densities that were compared."""

    items: list[SeriesDensity]
    """In input order, and in the series' units after `normalize`: `compare` has not been applied."""
