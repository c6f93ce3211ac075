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
    """Groups series: by default, by where they are heading."""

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
    """What makes two series alike."""
    algorithm: Annotated[Algorithm, Field(discriminator="name")] = AgglomerativeAlgorithm(
        name="agglomerative"
    )
    """How the clusters are formed."""
    constraint: Annotated[SpatialConstraint | ContiguousConstraint, Field(discriminator="name")] | None = None
    """Ties the clusters to a map."""
    k: int | None = Field(None, ge=1, le=1_000_000)
    """The number of clusters. Left out, it is chosen."""
    max_k: int = Field(10, ge=2, le=200)
    """The largest k that is tried, and that a tree's `scores` go up to."""
    choose_k_by: Literal["silhouette", "dunn"] | None = None
    """The score that chooses k. Left out it is `silhouette`, but `generalized_ward` goes by its own rule."""
    normalize: Normalize = "none"
    """Rescales each series first: `z` to mean 0 and standard deviation 1, `range` to 0..1."""
    stability: int = Field(0, ge=0, le=1000)
    """How many random halves to cluster again, to see how well each cluster holds."""
    by_entity: bool = False
    """Cluster entities: series that share an `entity` attribute are the channels of one."""
    previous_job_id: str | None = None
    """An earlier clustering to follow. Clusters keep its ids, and `changes` says which series moved."""

    def needs_series(self) -> bool:
        return not isinstance(self.distance, PrecomputedDistance | ReusedDistance)

    def needs_grid(self) -> bool:
        return self.needs_series() and self.distance.needs_grid

    def earlier_jobs(self) -> Mapping[str, str]:
        reused = self.distance.job_id if isinstance(self.distance, ReusedDistance) else None
        return {id: "clusterings" for id in (reused, self.previous_job_id) if id is not None}

    def drivers(self) -> Drivers | None:
        return self.distance if isinstance(self.distance, ForecastDensityDistance) else None

    def ks(self, n: int) -> range:
        """The numbers of clusters that are worth scoring."""
        return range(2, max(min(self.max_k, n - 1), 2) + 1)

    def idle_fields(self) -> Mapping[str, str]:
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
