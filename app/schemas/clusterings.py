"""`clusterings`: the spec of a job that groups series. Its result is in `clustering_results`."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, JsonValue

from app.schemas.clustering_algorithms import (
    AgglomerativeAlgorithm,
    Algorithm,
)
from app.schemas.clustering_constraints import ContiguousConstraint, SpatialConstraint
from app.schemas.clustering_distances import (
    ClusteringDistance,
    ForecastDensityDistance,
    PrecomputedDistance,
    ReusedDistance,
)
from app.schemas.distances import Normalize
from app.schemas.drivers import Drivers
from app.schemas.jobs import JobSpec

_EXAMPLE_SERIES: JsonValue = [
    {"id": "north", "values": [10, 11, 13, 14, 16, 17, 19, 21, 22, 24, 25, 27]},
    {"id": "east", "values": [52, 57, 66, 71, 78, 87, 94, 103, 111, 118, 127, 135]},
    {"id": "south", "values": [30, 29, 29, 27, 26, 26, 24, 23, 23, 21, 20, 19]},
    {"id": "west", "values": [90, 88, 84, 82, 79, 75, 73, 71, 66, 64, 62, 58]},
]


class ClusteringSpec(Drivers, JobSpec):
    """Sorts series into groups, called clusters. By default it groups them by where they are heading."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"series": _EXAMPLE_SERIES},
                {
                    "series": _EXAMPLE_SERIES,
                    "distance": {"name": "dtw"},
                    "algorithm": {"name": "k_medoids"},
                    "normalize": "z",
                    "k": 2,
                },
            ]
        }
    )

    distance: Annotated[ClusteringDistance, Field(discriminator="name")] = ForecastDensityDistance(
        name="forecast_density"
    )
    """What makes two series alike. The default forecasts each series and compares the growth ahead. Others
    compare past values, shapes or cycles."""
    algorithm: Annotated[Algorithm, Field(discriminator="name")] = AgglomerativeAlgorithm(
        name="agglomerative"
    )
    """How the clusters are formed from the distances. The default builds a tree, which can be cut into any
    number of clusters."""
    constraint: Annotated[SpatialConstraint | ContiguousConstraint, Field(discriminator="name")] | None = None
    """Ties the clusters to a map, so that their members lie near or next to each other."""
    k: int | None = Field(None, ge=1, le=1_000_000)
    """How many clusters to make. If left out, the number that fits best is chosen."""
    max_k: int = Field(10, ge=2, le=200)
    """The largest number of clusters to try. The `scores` of a tree also go up to it."""
    choose_k_by: Literal["silhouette", "dunn"] | None = None
    """The score that chooses the number of clusters when `k` is left out. By default it is `silhouette`,
    except that `generalized_ward` has a rule of its own."""
    normalize: Normalize = "none"
    """Rescales each series first, so that shape counts and size does not. `z` gives it a mean of 0 and a
    standard deviation of 1, and `range` makes it run from 0 to 1."""
    stability: int = Field(0, ge=0, le=1000)
    """How many times to cluster a random half of the series again, to test how well each cluster holds. At 0
    there is no such test."""
    by_entity: bool = False
    """Whether to cluster whole entities, such as a store with several measures. Series that share an `entity`
    attribute are then taken together, as its channels."""
    previous_job_id: str | None = None
    """The id of an earlier clustering to compare with. The clusters keep the ids that they had there, and the
    result's `changes` says which series have moved."""

    def needs_series(self) -> bool:
        """Require series, unless the distances are ready."""
        return not isinstance(self.distance, PrecomputedDistance | ReusedDistance)

    def needs_grid(self) -> bool:
        """Require regular times if the distance does."""
        return self.needs_series() and self.distance.needs_grid

    def earlier_jobs(self) -> Mapping[str, str]:
        """Name the clusterings whose distances are reused, or whose clusters are followed."""
        reused = self.distance.job_id if isinstance(self.distance, ReusedDistance) else None
        return {id: "clusterings" for id in (reused, self.previous_job_id) if id is not None}

    def drivers(self) -> Drivers | None:
        """Return the distance if it forecasts, since it holds the drivers."""
        return self.distance if isinstance(self.distance, ForecastDensityDistance) else None

    def ks(self, n: int) -> range:
        """List the numbers of clusters that are worth scoring for `n` series."""
        return range(2, max(min(self.max_k, n - 1), 2) + 1)

    def idle_fields(self) -> Mapping[str, str]:
        """Name the options that a `level`, the bootstrap or a given `k` leaves without effect."""
        idle = {}
        if isinstance(self.distance, ForecastDensityDistance) and self.distance.compare == "level":
            idle["distance.base_lag"] = "a `level` has no base"
        if isinstance(self.distance, ForecastDensityDistance):
            idle |= {f"distance.{name}": reason for name, reason in self.distance.idle_options().items()}
        if self.k is not None:
            idle["choose_k_by"] = "`k` is given"
        if self.k is not None and not self.algorithm.makes_tree:
            idle["max_k"] = "`k` is given, and no other is tried"
        return idle
