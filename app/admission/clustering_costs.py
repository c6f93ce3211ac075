"""What a clustering costs, and how many of its series would fit if that is too much."""

from bisect import bisect_right
from dataclasses import replace

from app.admission.algorithms import Workload, algorithm_seconds
from app.admission.distances import pair_seconds
from app.admission.entities import group_series
from app.admission.kinds.densities import density_cost
from app.admission.rules import Cost, Earlier
from app.admission.spans import longest_default_horizon
from app.calendar.panel import Panel
from app.limits import GRID_POINTS, QUANTILE_SLICES
from app.schemas.clustering_algorithms import GeneralizedWardAlgorithm
from app.schemas.clustering_constraints import ContiguousConstraint, SpatialConstraint
from app.schemas.clustering_distances import ForecastDensityDistance, PrecomputedDistance, ReusedDistance
from app.schemas.clusterings import ClusteringSpec
from app.settings import settings

SCORING_SAMPLE_SIZE = 1_000
"""Above the limit on pairs, each series' silhouette is measured against this many others."""
STORED_PAIR_SECONDS = 30e-9

_SCORED_PAIR_SECONDS = 15e-9
_SPATIAL_TREES = 12
"""The spatial constraint builds about this many trees, to try each weight of place."""


def member_count(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> int:
    """Count what is clustered: the series, the entities, or the rows of ready distances."""
    if isinstance(spec.distance, PrecomputedDistance):
        return len(spec.distance.ids)
    if isinstance(spec.distance, ReusedDistance):
        return sum(cluster["size"] for cluster in earlier[spec.distance.job_id].result["clusters"])
    return len(group_series(panel, by_entity=True)) if spec.by_entity else len(panel)


def is_sampled(spec: ClusteringSpec, n: int) -> bool:
    """Tell whether `n` series are clustered without a matrix of all pairs."""
    return spec.needs_series() and not spec.algorithm.needs_every_pair and n > settings().max_pairwise_series


def preparing_seconds(spec: ClusteringSpec, panel: Panel) -> float:
    """Estimate the work on each series alone, before any two are compared."""
    return _preparing_cost(spec, panel).seconds


def member_pair_seconds(spec: ClusteringSpec, panel: Panel, n: int) -> float:
    """Estimate the distance between two of the `n` series or entities. Ready distances cost nothing."""
    if not spec.needs_series():
        return 0.0
    channels = len(panel) // n if spec.by_entity else 1
    return pair_seconds(spec.distance, float(panel.lengths.mean()), channels)


def clustering_cost(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> Cost:
    """Estimate the whole job. If it is over a limit, the cure says how many of the series would fit."""
    n = member_count(spec, panel, earlier)
    allowed_seconds = spec.timeout_seconds or settings().max_job_seconds
    preparing = _preparing_cost(spec, panel)

    def cost_of(count: int) -> Cost:
        """Estimate the job on only `count` of the n series."""
        work = _workload(spec, panel, n, count)
        seconds = preparing.seconds * count / n + _grouping_seconds(spec, work)
        return Cost(seconds, max(_grouping_bytes(spec, work), preparing.memory))

    def is_too_much(count: int) -> bool:
        cost = cost_of(count)
        return cost.seconds > allowed_seconds or cost.memory > settings().max_job_bytes

    if not is_too_much(n):
        return replace(cost_of(n), chunk_memory=preparing.memory)
    # Just above the limit on pairs the cost drops, so the search starts there if that much fits.
    least = settings().max_pairwise_series + 1
    if not is_sampled(spec, n) or is_too_much(least):
        least = 2
    fitting = least - 1 + bisect_right(range(least, n), False, key=is_too_much)
    fewer = f"use at most {fitting:,} series (series_ids)" if fitting > 1 else "use shorter series"
    return replace(cost_of(n), cure=f"To fit, {', or '.join([fewer, *_other_cures(spec)])}.")


def _preparing_cost(spec: ClusteringSpec, panel: Panel) -> Cost:
    """Estimate the work on the series one by one. A forecast is priced at the longest horizon it may get."""
    distance = spec.distance
    if isinstance(distance, ForecastDensityDistance):
        if distance.horizon is None and distance.compare == "auto":
            distance = distance.model_copy(
                update={"horizon": longest_default_horizon(panel, distance.periods)}
            )
        return density_cost(distance, panel)
    return Cost(2e-4 * len(panel) + 2e-7 * panel.point_count if spec.needs_series() else 0.0)


def _workload(spec: ClusteringSpec, panel: Panel, n: int, count: int) -> Workload:
    """Describe the clustering of `count` of the panel's `n` series or entities."""
    length = panel.point_count / n
    if isinstance(spec.distance, ForecastDensityDistance):
        length = QUANTILE_SLICES if spec.distance.metric == "wasserstein" else 4 * GRID_POINTS
    return Workload(
        n=count,
        ks=spec.ks(count) if spec.k is None else range(spec.k, spec.k + 1),
        length=length,
        pair_seconds=member_pair_seconds(spec, panel, n),
        distance_name=spec.distance.name,
        contiguous=isinstance(spec.constraint, ContiguousConstraint),
        has_matrix=not is_sampled(spec, count),
    )


def _grouping_seconds(spec: ClusteringSpec, work: Workload) -> float:
    """Estimate the distances, the algorithm, and its runs on random halves for `stability`."""
    if work.distance_name == "last_value":
        work = replace(work, length=1)
    pairs = work.pairs if work.has_matrix else work.n * SCORING_SAMPLE_SIZE
    comparing = pairs * (work.pair_seconds + STORED_PAIR_SECONDS + _SCORED_PAIR_SECONDS)
    runs = _SPATIAL_TREES if isinstance(spec.constraint, SpatialConstraint) else 1
    half = replace(work, n=work.n // 2 + 1, ks=work.ks[-1:])
    return (
        comparing
        + runs * algorithm_seconds(spec.algorithm, work)
        + spec.stability * algorithm_seconds(spec.algorithm, half)
    )


def _grouping_bytes(spec: ClusteringSpec, work: Workload) -> float:
    series_bytes = work.n * (48 * work.length + 3000)
    if not work.has_matrix:
        return series_bytes
    matrices = 2.2  # The distances, and the algorithm's copy of them.
    if spec.constraint is not None:
        matrices += 1  # The distances between places.
    if isinstance(spec.constraint, SpatialConstraint):
        matrices += 1  # The mixture of the two.
    return 8 * matrices * work.pairs + series_bytes


def _other_cures(spec: ClusteringSpec) -> list[str]:
    """List the options of this spec that would make it cheaper."""
    cures = {
        "give the distance a small radius": getattr(spec.distance, "radius", 0) is None,
        "ask for fewer replicates": isinstance(spec.distance, ForecastDensityDistance),
        "give k": spec.k is None and not spec.algorithm.makes_tree,
        "lower stability": spec.stability > 0,
        "use a lower r or another algorithm": isinstance(spec.algorithm, GeneralizedWardAlgorithm),
    }
    return [cure for cure, applies in cures.items() if applies]
