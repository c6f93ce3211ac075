"""k-medoids by FasterPAM (Schubert and Rousseeuw 2021), and by CLARA (Kaufman and Rousseeuw 1990).

The `kmedoids` package is under the GPL and needs a square matrix. This kernel reads the condensed one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.limits import (
    CELLS_FOR_MEDOID_STARTS,
    CLARA_EVALUATION_SIZE,
    CLARA_SAMPLE_SIZE,
    CLARA_SAMPLES,
    MOST_MEDOID_STARTS,
)
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import pair_index, row_blocks, rows, series_count
from worker.engine.cluster.points import Points, sample
from worker.engine.cluster.seeding import k_means_plus_plus
from worker.engine.jit import exact_kernel

# Starts are repeated while they are cheap: ten up to 2,200 series, and one above 5,000.
_MOST_PASSES = 100
# A swap must save this share of the cost, so that rounding cannot make two medoids trade places for ever.
_LEAST_SAVING = 1e-12


@dataclass(frozen=True)
class Medoids:
    """The positions of the medoids in rising order, and the cluster of each series."""

    medoids: IntArray
    labels: IntArray
    cost: float
    """The total distance from each series to its medoid."""


def faster_pam(condensed: FloatArray, k: int, rng: np.random.Generator, starts: int | None = None) -> Medoids:
    """Find k medoids that no single swap improves, and keep the best of several starts."""
    n = series_count(condensed)
    starts = starts or min(max(CELLS_FOR_MEDOID_STARTS // n**2, 1), MOST_MEDOID_STARTS)
    seeds = (k_means_plus_plus(n, k, lambda i: rows(condensed, i, i + 1)[0], rng) for _ in range(starts))
    return min((_swap_until_stable(condensed, medoids) for medoids in seeds), key=lambda found: found.cost)


def clara(points: Points, ks: Sequence[int], seed: int) -> dict[int, Medoids]:
    """Find medoids for each k without comparing all pairs.

    FasterPAM runs on several samples, and the medoids that serve the whole panel best are kept.
    """
    rng = np.random.default_rng(seed)
    evaluation = points.take(sample(len(points), CLARA_EVALUATION_SIZE, rng))
    candidates: dict[int, list[IntArray]] = {k: [] for k in ks}
    for draw in range(CLARA_SAMPLES):
        members = sample(len(points), max(CLARA_SAMPLE_SIZE, 4 * max(ks)), rng)
        condensed = points.take(members).condensed()
        for k in ks:
            local = faster_pam(condensed, k, np.random.default_rng([seed, k, draw]), starts=1)
            candidates[k].append(members[local.medoids])
    found = {}
    for k in ks:
        medoids = min(candidates[k], key=lambda some: evaluation.nearest(points.take(some).items)[1].sum())
        found[k] = _assigned(medoids, *points.nearest(points.take(medoids).items))
    return found


def _swap_until_stable(condensed: FloatArray, medoids: IntArray) -> Medoids:
    """Improve `medoids` in place, until a whole pass over the series finds no swap worth making."""
    n = series_count(condensed)
    # Row 0 is about each series' nearest medoid, and row 1 about its second nearest.
    which = np.zeros((2, n), dtype=np.int64)
    near = np.empty((2, n))
    _rank_all(condensed, medoids, which, near)
    unchanged = 0
    for _ in range(_MOST_PASSES):
        for first, block in row_blocks(condensed):
            swapped = _try_swaps(condensed, block, first, medoids, which, near)
            unchanged = 0 if swapped else unchanged + len(block)
            if unchanged >= n:
                return _assigned(medoids, which[0], near[0])
    return _assigned(medoids, which[0], near[0])


def _assigned(medoids: IntArray, labels: IntArray, distances: FloatArray) -> Medoids:
    """Number the clusters by their medoids' positions. Identical medoids each keep themselves."""
    labels[medoids] = np.arange(len(medoids))
    return Medoids(np.sort(medoids), np.argsort(np.argsort(medoids))[labels], float(distances.sum()))


@exact_kernel
def _rank(condensed: FloatArray, medoids: IntArray, which: IntArray, near: FloatArray, o: int) -> None:
    """Find the two medoids that are nearest to series o, and write them into `which` and `near`."""
    near[0, o] = near[1, o] = np.inf
    for m in range(len(medoids)):
        distance = 0.0 if medoids[m] == o else condensed[pair_index(near.shape[1], o, medoids[m])]
        _offer_medoid(which, near, o, m, distance)


@exact_kernel
def _offer_medoid(which: IntArray, near: FloatArray, o: int, m: int, distance: float) -> None:
    """Record medoid m as the nearest or second nearest to series o, if it is either."""
    if distance < near[0, o]:
        which[1, o] = which[0, o]
        near[1, o] = near[0, o]
        which[0, o] = m
        near[0, o] = distance
    elif distance < near[1, o]:
        which[1, o] = m
        near[1, o] = distance


@exact_kernel
def _rank_all(condensed: FloatArray, medoids: IntArray, which: IntArray, near: FloatArray) -> None:
    """Find the two nearest medoids of every series."""
    for o in range(near.shape[1]):
        _rank(condensed, medoids, which, near, o)


@exact_kernel
def _try_swaps(
    condensed: FloatArray, block: FloatArray, first: int, medoids: IntArray, which: IntArray, near: FloatArray
) -> bool:
    """Try each row's series as a medoid, in place of the least missed one, and tell whether any was swapped.

    A series gains min(d − d₁, 0) whichever medoid leaves. If its own leaves, it also loses clip(d, d₁, d₂) −
    d₁, where d, d₁ and d₂ are its distances to the newcomer and its two nearest medoids.
    A swap that saves anything is made at once, in `medoids`, `which` and `near`.
    """
    n = block.shape[1]
    k = len(medoids)
    loss = np.empty(k)
    swapped = False
    for row in range(len(block)):
        for m in range(k):
            loss[m] = 0.0
        gain = cost = 0.0
        for o in range(n):
            d = block[row, o]
            d1 = near[0, o]
            cost += d1
            gain += min(d - d1, 0.0)
            loss[which[0, o]] += min(max(d, d1), near[1, o]) - d1
        leaver = 0
        for m in range(k):
            if loss[m] < loss[leaver]:
                leaver = m
        if gain + loss[leaver] < -_LEAST_SAVING * cost:
            swapped = True
            medoids[leaver] = first + row
            for o in range(n):
                if which[0, o] == leaver or which[1, o] == leaver:
                    _rank(condensed, medoids, which, near, o)
                else:
                    _offer_medoid(which, near, o, leaver, block[row, o])
    return swapped
