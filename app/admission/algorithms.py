"""What each way of forming clusters costs, once the distances are known."""

import math
from dataclasses import dataclass

from app import limits
from app.admission.rules import NANOSECOND
from app.schemas.clustering_algorithms import (
    Algorithm,
    DivisiveAlgorithm,
    GeneralizedWardAlgorithm,
    KMeansAlgorithm,
    KMedoidsAlgorithm,
    SpectralAlgorithm,
)

_AGGLOMERATIVE_PAIR_SECONDS = 70 * NANOSECOND
_DIVISIVE_PAIR_SECONDS = 100 * NANOSECOND
_SWAP_PAIR_SECONDS = 30 * NANOSECOND
_USUAL_ROUNDS = 30
_USUAL_ALIGNED_ROUNDS = 10


@dataclass(frozen=True)
class Workload:
    """The size of one run of an algorithm."""

    n: int
    """How many series are clustered."""
    ks: range
    """The numbers of clusters that are tried."""
    length: float
    """How many values a series has, or whatever stands for it."""
    pair_seconds: float
    distance_name: str
    contiguous: bool
    """Whether only neighbours may merge."""
    has_matrix: bool
    """Whether the distances of all pairs are at hand."""

    @property
    def pairs(self) -> float:
        """Count the pairs of series."""
        return self.n * (self.n - 1) / 2


def algorithm_seconds(algorithm: Algorithm, work: Workload) -> float:
    """Estimate what one core takes to form the clusters."""
    match algorithm:
        case KMedoidsAlgorithm():
            return _faster_pam_seconds(work) if work.has_matrix else _clara_seconds(work)
        case KMeansAlgorithm():
            return _k_means_seconds(work)
        case GeneralizedWardAlgorithm():
            return generalized_ward_seconds(work.n, algorithm.r, round(work.length), work.contiguous)
        case DivisiveAlgorithm():
            return work.pairs * _DIVISIVE_PAIR_SECONDS
        case SpectralAlgorithm():
            for_each_k = work.n * sum(k * (k + 100) for k in work.ks) * 100 * NANOSECOND
            return work.pairs * _AGGLOMERATIVE_PAIR_SECONDS + for_each_k
    return work.pairs * _AGGLOMERATIVE_PAIR_SECONDS


def generalized_ward_seconds(n: int, r: int, dimensions: int, contiguous: bool) -> float:
    """Estimate what generalised Ward takes over `n` points."""
    rank = min(dimensions, n)
    one_group = 2e-8 * rank * rank if r <= 2 else 1e-7 * rank * rank + 1e-9 * rank**3
    # The caps on the exponents only keep a hopeless request from overflowing.
    if contiguous:
        return n * (3e-4 + 3.0 ** min(r + 1, 40) * one_group)
    subsets = math.exp(min(math.log(max(math.comb(n, r + 1), 1)), 200))
    return n * 1e-3 + n * n * (1e-6 + one_group / 6) + subsets * (4e-8 + 3e-9 * rank)


def _faster_pam_seconds(work: Workload) -> float:
    affordable_starts = limits.CELLS_FOR_MEDOID_STARTS // (2 * work.pairs)
    starts = min(max(affordable_starts, 1), limits.MOST_MEDOID_STARTS)
    swapping = len(work.ks) * work.pairs * _SWAP_PAIR_SECONDS
    seeding = (100 * work.n + 1e5) * sum(work.ks) * NANOSECOND
    return starts * (swapping + seeding)


def _clara_seconds(work: Workload) -> float:
    sample_size = min(work.n, max(limits.CLARA_SAMPLE_SIZE, 4 * work.ks[-1]))
    sampled_pairs = limits.CLARA_SAMPLES * sample_size**2 / 2
    evaluated = limits.CLARA_SAMPLES * min(work.n, limits.CLARA_EVALUATION_SIZE)
    assigned_pairs = (work.n + evaluated) * sum(work.ks)
    swapping = len(work.ks) * sampled_pairs * _SWAP_PAIR_SECONDS
    return (sampled_pairs + assigned_pairs) * work.pair_seconds + swapping


def _k_means_seconds(work: Workload) -> float:
    """Count how often a series is visited, and price a visit: a comparison with each centroid, and a mean."""
    centroids = sum(work.ks)
    runs = len(work.ks)
    if work.distance_name not in ("dtw", "sbd"):
        in_trials = limits.K_MEANS_STARTS * min(work.n, limits.K_MEANS_TRIAL_SIZE)
        visits = _USUAL_ROUNDS * (work.n + in_trials)
        return visits * (centroids + 4 * runs) * (10 + work.length / 2) * NANOSECOND
    in_trials = limits.ALIGNED_MEANS_STARTS * min(work.n, limits.ALIGNED_MEANS_TRIAL_SIZE)
    visits = _USUAL_ALIGNED_ROUNDS * (work.n + in_trials)
    if work.distance_name == "sbd":
        return visits * (centroids + 4 * runs) * work.pair_seconds + 0.01 * centroids
    return visits * (centroids * work.pair_seconds + runs * (8 * work.pair_seconds + 3e-5))
