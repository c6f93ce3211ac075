"""The spec of a clustering: what goes with what, and what it costs."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, JsonValue

from app.calendar.panel import Attributes, Panel
from app.schemas.clustering_algorithms import (
    AgglomerativeAlgorithm,
    Algorithm,
    GeneralizedWardAlgorithm,
    KMeansAlgorithm,
    Workload,
)
from app.schemas.clustering_constraints import ContiguousConstraint, SpatialConstraint, check_components
from app.schemas.clustering_distances import (
    WITH_COORDINATES,
    ClusteringDistance,
    ForecastDensityDistance,
    PrecomputedDistance,
    ReusedDistance,
)
from app.schemas.distances import DtwDistance, Normalize, SbdDistance
from app.schemas.drivers import Drivers
from app.schemas.entities import attribute_text, group_series
from app.schemas.jobs import Cost, EarlierJob, JobSpec
from app.schemas.matrices import check_matrix
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings

SCORING_SAMPLE_SIZE = 1_000
"""Above the limit on pairs, each series' silhouette is measured against this many others."""
STORED_PAIR_SECONDS = 30e-9

_SCORED_PAIR_SECONDS = 15e-9
_SPATIAL_TREES = 12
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

    def completed(self, earlier: Mapping[str, EarlierJob]) -> Self:
        """Hand the covariates, holidays and events of the top level to the distance."""
        given = {name: value for name in Drivers.model_fields if (value := getattr(self, name)) is not None}
        for name, value in given.items():
            if not isinstance(self.distance, ForecastDensityDistance):
                detail = (
                    f"{name} is for the distance forecast_density, as {self.distance.name} makes no "
                    "forecast. Leave one out."
                )
                raise _incompatible(f"/{name}", detail)
            if getattr(self.distance, name) not in (None, value):
                raise _incompatible(f"/{name}", f"{name} differs from distance.{name}. Give it once.")
        return self.model_copy(update={"distance": self.distance.model_copy(update=given)}) if given else self

    def drivers(self) -> Drivers | None:
        return self.distance if isinstance(self.distance, ForecastDensityDistance) else None

    def ks(self, n: int) -> range:
        """The numbers of clusters that are worth scoring."""
        return range(2, max(min(self.max_k, n - 1), 2) + 1)

    def is_sampled(self, n: int) -> bool:
        """Whether n series are clustered without a matrix of all pairs."""
        return (
            self.needs_series() and not self.algorithm.needs_every_pair and n > settings().max_pairwise_series
        )

    def attributes(self, panel: Panel, ids: Sequence[str] | None = None) -> dict[str, Attributes]:
        """Of these series or entities, or of all in the input. An entity has those of its channels."""
        if ids is None:
            ids = (
                self.distance.ids
                if isinstance(self.distance, PrecomputedDistance)
                else list(group_series(panel, self.by_entity))
            )
        entities: dict[str | None, dict[str, Any]] = {}
        for own in panel.attributes:
            known = {name: value for name, value in own.items() if value is not None}
            entities.setdefault(attribute_text(own.get("entity")), {}).update(known)
        series = {} if self.by_entity else dict(zip(panel.ids, panel.attributes, strict=True))
        return {id: series.get(id, entities.get(id, {})) for id in ids}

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

    def check(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> None:
        self._check_distance(panel, earlier)
        self._check_algorithm()
        n = self._count(panel, earlier)
        self.check_count(n)
        self._check_sizes(n)
        if not self.is_sampled(n):
            cure = "k_medoids and k_means can take more, with no constraint, from a dataset or inline series."
            check_limit("max_pairwise_series", n, "series in a clustering that needs every pair", cure)
        if self.constraint is not None:
            self._check_constraint(panel, earlier)

    def check_count(self, n: int, noun: str = "series") -> None:
        if n < 2:
            raise ProblemError(
                "too_few_series", f"A clustering needs at least 2 {noun}, but has {n}. Give more."
            )
        if self.k is not None and self.k > n:
            detail = (
                f"k is {self.k}, but there are only {n:,} {noun}. Give a k of at most {n:,}, or leave it out."
            )
            raise ProblemError("too_few_series", detail, pointer="/k")

    def cost(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> Cost:
        n = self._count(panel, earlier)
        seconds, memory = self._needs(panel, n, n)
        allowed = self.timeout_seconds or settings().max_job_seconds
        if seconds <= allowed and memory <= settings().max_job_bytes:
            return Cost(seconds, memory, chunk_memory=self._forecasting_memory(panel))

        def too_much(count: int) -> bool:
            seconds, memory = self._needs(panel, n, count)
            return seconds > allowed or memory > settings().max_job_bytes

        # Just above the limit on pairs the cost drops, so the search starts there if that much fits.
        least = settings().max_pairwise_series + 1
        least = least if self.is_sampled(n) and not too_much(least) else 2
        fitting = least - 1 + bisect_right(range(least, n), False, key=too_much)
        cures = [
            f"use at most {fitting:,} series (series_ids)" if fitting > 1 else "use shorter series",
            *self._cures(),
        ]
        return Cost(seconds, memory, f"To fit, {', or '.join(cures)}.")

    def preparing_seconds(self, panel: Panel) -> float:
        """For the work on each series alone."""
        if isinstance(self.distance, ForecastDensityDistance):
            return self.distance.heading_cost(panel).seconds
        return float(2e-4 * len(panel) + 2e-7 * panel.lengths.sum()) if self.needs_series() else 0.0

    def pair_seconds(self, panel: Panel, n: int) -> float:
        if not self.needs_series():
            return 0.0
        return self.distance.pair_seconds(
            float(panel.lengths.mean()), len(panel) // n if self.by_entity else 1
        )

    def _count(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> int:
        if isinstance(self.distance, PrecomputedDistance):
            return len(self.distance.ids)
        if isinstance(self.distance, ReusedDistance):
            return sum(cluster["size"] for cluster in earlier[self.distance.job_id].result["clusters"])
        return len(group_series(panel, by_entity=True)) if self.by_entity else len(panel)

    def _needs(self, panel: Panel, n: int, count: int) -> tuple[float, float]:
        """The seconds and bytes that `count` of the n series would take."""
        tried = self.ks(count) if self.k is None else range(self.k, self.k + 1)
        length = float(panel.lengths.sum()) / n
        if isinstance(self.distance, ForecastDensityDistance):
            length = self.distance.signature_length

        def work(size: int, ks: range) -> Workload:
            return Workload(
                n=size,
                ks=ks,
                length=1 if self.distance.name == "last_value" else length,
                pair_seconds=self.pair_seconds(panel, n),
                warped=isinstance(self.distance, DtwDistance),
                shifted=isinstance(self.distance, SbdDistance),
                contiguous=isinstance(self.constraint, ContiguousConstraint),
                has_matrix=not self.is_sampled(count),
            )

        whole = work(count, tried)
        pairs = whole.pairs if whole.has_matrix else count * SCORING_SAMPLE_SIZE
        seconds = (
            self.preparing_seconds(panel) * count / n
            + pairs * (whole.pair_seconds + STORED_PAIR_SECONDS + _SCORED_PAIR_SECONDS)
            + self.algorithm.seconds(whole)
            * (_SPATIAL_TREES if isinstance(self.constraint, SpatialConstraint) else 1)
            + self.algorithm.seconds(work(count // 2 + 1, tried[-1:])) * self.stability
        )
        # The matrix and the algorithm's copy; the places; their mixture.
        matrices = 2.2 + (self.constraint is not None) + isinstance(self.constraint, SpatialConstraint)
        memory = 8 * matrices * whole.pairs * whole.has_matrix + count * (48 * length + 3000)
        return seconds, max(memory, self._forecasting_memory(panel))

    def _forecasting_memory(self, panel: Panel) -> float:
        if isinstance(self.distance, ForecastDensityDistance):
            return self.distance.heading_cost(panel).memory
        return 0.0

    def _cures(self) -> list[str]:
        cures = {
            "give the distance a small radius": getattr(self.distance, "radius", 0) is None,
            "ask for fewer replicates": isinstance(self.distance, ForecastDensityDistance),
            "give k": self.k is None and not self.algorithm.makes_tree,
            "lower stability": self.stability > 0,
            "use a lower r or another algorithm": isinstance(self.algorithm, GeneralizedWardAlgorithm),
        }
        return [cure for cure, applies in cures.items() if applies]

    def _check_distance(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> None:
        distance = self.distance
        if isinstance(distance, ForecastDensityDistance) and self.by_entity:
            detail = "forecast_density takes single series. With by_entity use another, such as dtw."
            raise _incompatible("/by_entity", detail)
        if isinstance(distance, ForecastDensityDistance) and self.normalize != "none":
            clashes = {
                "transform": distance.transform == "log",
                "compare": distance.compare == "growth",
                "bounded": bool(distance.bounded),
                "bounds": distance.bounds is not None,
                "thresholds": bool(distance.thresholds),
            }
            for field in (field for field, clash in clashes.items() if clash):
                detail = (
                    f"This {field} needs the series' own values, which normalize replaces. Leave one out."
                )
                raise _incompatible(f"/distance/{field}", detail)
        if not self.needs_series():
            for field in ("series_ids", "exclude_ids", "variable", "start", "end", "normalize", "by_entity"):
                if getattr(self, field) != ClusteringSpec.model_fields[field].default:
                    detail = f"{field} cannot change the ready distances of {distance.name}. Leave it out."
                    raise _incompatible(f"/{field}", detail)
        if isinstance(distance, PrecomputedDistance):
            check_matrix(distance.ids, distance.matrix, "/distance")
        if isinstance(distance, ReusedDistance) and earlier[distance.job_id].result["sampled"]:
            raise ProblemError(
                "no_matrix",
                f"Job {distance.job_id} was above the limit on pairs, so it has no distances to reuse. Name "
                "its dataset and distance again.",
                pointer="/distance/job_id",
            )

    def _check_algorithm(self) -> None:
        algorithm = self.algorithm
        distance = self.distance
        usable = [*WITH_COORDINATES, *(["dtw", "sbd"] if isinstance(algorithm, KMeansAlgorithm) else [])]
        by_quantiles = isinstance(distance, ForecastDensityDistance) and distance.metric == "wasserstein"
        if algorithm.needs_coordinates and distance.name not in usable and not by_quantiles:
            given = (
                f"the metric {distance.metric}"
                if isinstance(distance, ForecastDensityDistance)
                else distance.name
            )
            raise _incompatible(
                "/algorithm",
                f"{algorithm.name} averages series, which has no meaning under {given}. Use k_medoids, "
                f"agglomerative, divisive or spectral, which take any distance; or use "
                f"{', '.join(usable)}, or forecast_density with the metric wasserstein.",
            )
        if distance.name == "last_value" and getattr(algorithm, "r", 1) > 1 and not self.by_entity:
            detail = (
                "last_value gives each series one coordinate, and r cannot be more than that. Give an r of 1."
            )
            raise _incompatible("/algorithm/r", detail)
        is_ward = isinstance(algorithm, AgglomerativeAlgorithm) and algorithm.linkage == "ward"
        if isinstance(self.constraint, SpatialConstraint) and not is_ward:
            raise _incompatible(
                "/constraint",
                "The spatial constraint is a form of Ward's method. Use agglomerative with the linkage ward, "
                "or the contiguous constraint, which takes any linkage.",
            )
        if self.constraint is not None and not isinstance(
            algorithm, AgglomerativeAlgorithm | GeneralizedWardAlgorithm
        ):
            detail = "The contiguous constraint limits merges. Use agglomerative or generalized_ward."
            raise _incompatible("/constraint", detail)

    def _check_sizes(self, n: int) -> None:
        """Refuse an option that asks for more other series than there are."""
        sizes = {
            "/algorithm/neighbors": getattr(self.algorithm, "neighbors", None),
            "/algorithm/r": getattr(self.algorithm, "r", None),
            "/constraint/nearest": getattr(self.constraint, "nearest", None),
        }
        for pointer, size in sizes.items():
            if size is not None and size >= n:
                name = pointer.rpartition("/")[2]
                detail = f"{name} is {size}, but there are only {n} series. Give {n - 1} or less."
                raise ProblemError("too_few_series", detail, pointer=pointer)

    def _check_constraint(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> None:
        constraint = self.constraint
        distance = self.distance
        assert constraint is not None
        if not isinstance(distance, ReusedDistance):
            attributes = self.attributes(panel)
        elif len(panel):
            attributes = self.attributes(panel, earlier[distance.job_id].read("ids")[0])
        else:
            ids, places = (earlier[distance.job_id].read(name)[0] for name in ("ids", "places"))
            attributes = dict(zip(ids, places, strict=True))
        if not isinstance(constraint, ContiguousConstraint) or constraint.neighbors is None:
            constraint.check_places(attributes)
        else:
            is_whole = not (self.series_ids or self.exclude_ids or isinstance(distance, ReusedDistance))
            # Of some of the series, the neighbours may well be those of the whole dataset.
            for position, pair in enumerate(constraint.neighbors if is_whole else ()):
                for end, id in (("a", pair.a), ("b", pair.b)):
                    if id not in attributes:
                        detail = f"There is no series {id!r}. Correct or remove neighbors[{position}]."
                        raise ProblemError(
                            "series_not_found", detail, pointer=f"/constraint/neighbors/{position}/{end}"
                        )
            ids = list(attributes)
            check_components(ids, constraint.edges(ids), self.k or self.max_k, "k" if self.k else "max_k")


def _incompatible(pointer: str, detail: str) -> ProblemError:
    return ProblemError("invalid_request", detail, pointer=pointer)
