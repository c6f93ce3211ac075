"""What a clustering refuses: options that do not go together, and more than its series allow."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.admission.clustering_costs import is_sampled, member_count
from app.admission.entities import attribute_text, group_series
from app.admission.matrices import check_matrix
from app.admission.places import check_components, check_places, listed_edges
from app.admission.rules import Earlier
from app.calendar.panel import Attributes, Panel
from app.schemas.clustering_algorithms import (
    AgglomerativeAlgorithm,
    GeneralizedWardAlgorithm,
    KMeansAlgorithm,
)
from app.schemas.clustering_constraints import ContiguousConstraint, NeighborPair, SpatialConstraint
from app.schemas.clustering_distances import (
    WITH_COORDINATES,
    ForecastDensityDistance,
    PrecomputedDistance,
    ReusedDistance,
)
from app.schemas.clusterings import ClusteringSpec
from app.schemas.problems import ProblemError, check_limit

_FIELDS_THAT_CHANGE_SERIES = (
    "series_ids",
    "exclude_ids",
    "variable",
    "start",
    "end",
    "normalize",
    "by_entity",
)


def check_clustering(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> None:
    """Refuse a clustering that cannot run, with the first fault that is found."""
    if isinstance(spec.distance, ForecastDensityDistance):
        _check_forecast_density(spec, spec.distance)
    if isinstance(spec.distance, PrecomputedDistance | ReusedDistance):
        _check_ready_distances(spec, spec.distance, earlier)
    _check_coordinates(spec)
    _check_algorithm_takes_constraint(spec)
    n = member_count(spec, panel, earlier)
    check_count(spec, n)
    _check_counts_of_others(spec, n)
    if not is_sampled(spec, n):
        cure = "k_medoids and k_means can take more, with no constraint, from a dataset or inline series."
        check_limit("max_pairwise_series", n, "series in a clustering that needs every pair", cure)
    _check_map(spec, panel, earlier)


def check_count(spec: ClusteringSpec, n: int, noun: str = "series") -> None:
    """Refuse to cluster `n` series if that is fewer than two, or fewer than `k`."""
    if n < 2:
        raise ProblemError("too_few_series", f"A clustering needs at least 2 {noun}, but has {n}. Give more.")
    if spec.k is not None and spec.k > n:
        detail = (
            f"k is {spec.k}, but there are only {n:,} {noun}. Give a k of at most {n:,}, or leave it out."
        )
        raise ProblemError("too_few_series", detail, pointer="/k")


def member_attributes(spec: ClusteringSpec, panel: Panel, ids: Sequence[str]) -> dict[str, Attributes]:
    """Return the attributes of these series or entities, by id. An entity has those of all its channels."""
    entities: dict[str | None, dict[str, Any]] = {}
    for own in panel.attributes:
        known = {name: value for name, value in own.items() if value is not None}
        entities.setdefault(attribute_text(own.get("entity")), {}).update(known)
    series = {} if spec.by_entity else dict(zip(panel.ids, panel.attributes, strict=True))
    return {id: series.get(id, entities.get(id, {})) for id in ids}


def incompatible(pointer: str, detail: str) -> ProblemError:
    """Make the refusal of an option that does not go with another."""
    return ProblemError("invalid_request", detail, pointer=pointer)


def _check_forecast_density(spec: ClusteringSpec, distance: ForecastDensityDistance) -> None:
    """Refuse entities, and options that mean nothing once the series have been rescaled."""
    if spec.by_entity:
        detail = "forecast_density takes single series. With by_entity use another distance, such as dtw."
        raise incompatible("/by_entity", detail)
    if spec.normalize == "none":
        return
    needs_own_values = {
        "transform": distance.transform == "log",
        "compare": distance.compare == "growth",
        "bounded": bool(distance.bounded),
        "bounds": distance.bounds is not None,
        "thresholds": bool(distance.thresholds),
    }
    for field, clashes in needs_own_values.items():
        if clashes:
            detail = f"This {field} needs the series' own values, which normalize replaces. Leave one out."
            raise incompatible(f"/distance/{field}", detail)


def _check_ready_distances(
    spec: ClusteringSpec, distance: PrecomputedDistance | ReusedDistance, earlier: Earlier
) -> None:
    """Refuse options that would need the distances to be computed again, and distances that are unusable."""
    for field in _FIELDS_THAT_CHANGE_SERIES:
        if getattr(spec, field) != ClusteringSpec.model_fields[field].default:
            detail = f"{field} cannot change the ready distances of {distance.name}. Leave it out."
            raise incompatible(f"/{field}", detail)
    if isinstance(distance, PrecomputedDistance):
        check_matrix(distance.ids, distance.matrix, "/distance")
    elif earlier[distance.job_id].result["sampled"]:
        raise ProblemError(
            "no_matrix",
            f"Job {distance.job_id} had too many series to compare every pair, so it has no distances to "
            "reuse. Name its dataset and distance again.",
            pointer="/distance/job_id",
        )


def _check_coordinates(spec: ClusteringSpec) -> None:
    """Refuse an algorithm that averages series, under a distance that gives it nothing to average."""
    algorithm = spec.algorithm
    distance = spec.distance
    usable = list(WITH_COORDINATES)
    if isinstance(algorithm, KMeansAlgorithm):
        usable += ["dtw", "sbd"]
    if isinstance(distance, ForecastDensityDistance):
        can_average = distance.metric == "wasserstein"
        given = f"the metric {distance.metric}"
    else:
        can_average = distance.name in usable
        given = distance.name
    if algorithm.needs_coordinates and not can_average:
        raise incompatible(
            "/algorithm",
            f"{algorithm.name} averages series, which has no meaning under {given}. Use k_medoids, "
            f"agglomerative, divisive or spectral, which take any distance; or use "
            f"{', '.join(usable)}, or forecast_density with the metric wasserstein.",
        )
    if distance.name == "last_value" and getattr(algorithm, "r", 1) > 1 and not spec.by_entity:
        detail = (
            "last_value gives each series one coordinate, and r cannot be more than that. Give an r of 1."
        )
        raise incompatible("/algorithm/r", detail)


def _check_algorithm_takes_constraint(spec: ClusteringSpec) -> None:
    algorithm = spec.algorithm
    is_ward = isinstance(algorithm, AgglomerativeAlgorithm) and algorithm.linkage == "ward"
    if isinstance(spec.constraint, SpatialConstraint) and not is_ward:
        raise incompatible(
            "/constraint",
            "The spatial constraint is a form of Ward's method. Use agglomerative with the linkage ward, "
            "or the contiguous constraint, which takes any linkage.",
        )
    merges = isinstance(algorithm, AgglomerativeAlgorithm | GeneralizedWardAlgorithm)
    if isinstance(spec.constraint, ContiguousConstraint) and not merges:
        detail = "The contiguous constraint limits merges. Use agglomerative or generalized_ward."
        raise incompatible("/constraint", detail)


def _check_counts_of_others(spec: ClusteringSpec, n: int) -> None:
    """Refuse an option that asks for more other series than there are."""
    counts = {
        "/algorithm/neighbors": getattr(spec.algorithm, "neighbors", None),
        "/algorithm/r": getattr(spec.algorithm, "r", None),
        "/constraint/nearest": getattr(spec.constraint, "nearest", None),
    }
    for pointer, count in counts.items():
        if count is not None and count >= n:
            name = pointer.rpartition("/")[2]
            detail = f"{name} is {count}, but there are only {n} series. Give {n - 1} or less."
            raise ProblemError("too_few_series", detail, pointer=pointer)


def _check_map(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> None:
    """Refuse a constraint whose places or neighbours do not fit the series."""
    constraint = spec.constraint
    if constraint is None:
        return
    attributes = _all_attributes(spec, panel, earlier)
    if not isinstance(constraint, ContiguousConstraint) or constraint.neighbors is None:
        check_places(constraint, attributes)
        return
    # A job on some of the series may well be given the neighbours of the whole dataset.
    if not (spec.series_ids or spec.exclude_ids or isinstance(spec.distance, ReusedDistance)):
        _check_neighbors_exist(constraint.neighbors, attributes)
    ids = list(attributes)
    check_components(ids, listed_edges(constraint, ids), spec.k or spec.max_k, "k" if spec.k else "max_k")


def _all_attributes(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> dict[str, Attributes]:
    """Return the attributes of all that is clustered. `reuse` with no dataset has the stored ones."""
    if isinstance(spec.distance, PrecomputedDistance):
        return member_attributes(spec, panel, spec.distance.ids)
    if not isinstance(spec.distance, ReusedDistance):
        return member_attributes(spec, panel, list(group_series(panel, spec.by_entity)))
    source = earlier[spec.distance.job_id]
    ids = source.read("ids")[0]
    if len(panel):
        return member_attributes(spec, panel, ids)
    return dict(zip(ids, source.read("places")[0], strict=True))


def _check_neighbors_exist(pairs: Sequence[NeighborPair], known: Mapping[str, Attributes]) -> None:
    for position, pair in enumerate(pairs):
        for end, id in (("a", pair.a), ("b", pair.b)):
            if id not in known:
                detail = f"There is no series {id!r}. Correct or remove neighbors[{position}]."
                pointer = f"/constraint/neighbors/{position}/{end}"
                raise ProblemError("series_not_found", detail, pointer=pointer)
