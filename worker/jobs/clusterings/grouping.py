"""The third stage of a clustering: run the algorithm, score its partitions, and settle k and α."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.schemas.clustering_constraints import SpatialConstraint
from app.schemas.clusterings import WITNESSES, ClusteringSpec
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.points import sample
from worker.engine.cluster.scores import Score, choose_k, score, score_against
from worker.engine.cluster.spatial import TradeOff, choose_alpha, trade_off_curve
from worker.engine.cluster.stability import stability
from worker.engine.cluster.tendency import SAMPLE_SIZE, has_groups
from worker.engine.cluster.tree import report_inversions
from worker.engine.notes import InputError, collect_notes, warn
from worker.jobs.clusterings.algorithms import Partitions, partition
from worker.jobs.clusterings.material import Material
from worker.runtime.job import Job

Rule = Literal["silhouette", "dunn", "increase"]


@dataclass(frozen=True)
class Grouping:
    k: int
    chosen_by: Rule | None
    partitions: Partitions
    scores: dict[int, Score]
    alpha: float | None
    curve: list[TradeOff]
    stability: FloatArray | None


def group(job: Job[ClusteringSpec], material: Material) -> Grouping:
    spec = job.spec
    alpha = (spec.constraint.alpha or 0.0) if isinstance(spec.constraint, SpatialConstraint) else None
    found = partition(
        spec.algorithm, material, [spec.k] if spec.k else spec.ks(len(material)), spec.seed, alpha
    )
    scores = _score(job, material, found)
    k, chosen_by = _settle_k(spec, found, scores)

    curve = []
    if isinstance(spec.constraint, SpatialConstraint):
        curve = trade_off_curve(material.matrix, material.places, k)
        if spec.constraint.alpha is None:
            best = choose_alpha(curve)
            alpha, found = best.alpha, Partitions.of(best.tree)
            scores = _score(job, material, found)

    _report_doubts(job, material, found, scores[k], k)
    held = _stability(job, material, scores[k].labels, k, alpha) if spec.stability else None
    return Grouping(k, chosen_by, found, scores, alpha, curve, held)


def _score(job: Job[ClusteringSpec], material: Material, found: Partitions) -> dict[int, Score]:
    spec = job.spec
    if spec.k is not None and spec.k not in found.ks:
        nearest = sorted(sorted(found.ks, key=lambda k: abs(k - (spec.k or 0)))[:4])
        raise InputError(
            "no_such_stage",
            f"No stage of generalized_ward has {spec.k} groups, as a new group takes r + 1 series at once. "
            f"Give one of {nearest} as k, or leave it out.",
        )
    # Components that cannot merge, or the strides of generalised Ward, may leave none of the usual k.
    ks = [k for k in spec.ks(len(material)) if k in found.ks]
    ks = sorted({*ks, spec.k or (ks or found.ks)[0]})
    partitions = {k: found.cut(k) for k in ks}
    if material.whole.matrix is not None:
        return score(material.matrix, partitions)
    witnesses = np.sort(material.by_id[sample(len(material), WITNESSES, job.rng("witnesses"))])
    warn(
        "sampled",
        f"{len(material):,} series are above the limit on pairs (MORROW_MAX_PAIRWISE_SERIES), so silhouettes "
        f"and scores are measured against a seeded sample of {len(witnesses):,}, and no distances are kept.",
    )
    return score_against(material.points, witnesses, partitions)


def _settle_k(spec: ClusteringSpec, found: Partitions, scores: dict[int, Score]) -> tuple[int, Rule | None]:
    if spec.k is not None:
        return spec.k, None
    if spec.choose_k_by is None and found.best_k is not None and found.best_k in scores:
        return found.best_k, "increase"
    by = spec.choose_k_by or "silhouette"
    return choose_k(scores, by), by


def _report_doubts(
    job: Job[ClusteringSpec], material: Material, found: Partitions, chosen: Score, k: int
) -> None:
    # Generalised Ward seeks lines and planes: its groups need not be compact, nor its steps rise.
    if job.spec.algorithm.name == "generalized_ward":
        return
    if found.tree is not None:
        report_inversions(found.tree)
        if found.tree.roots > 1:
            warn(
                "disconnected",
                f"The neighbours form {found.tree.roots} components, and no cluster spans two. The "
                "dendrogram hangs them from its top, and there is no partition into fewer.",
            )
    if chosen.separation == 0 and job.spec.constraint is None:
        warn(
            "identical_series_split",
            f"Some series at distance 0 from each other are in different clusters, in order to make {k}. "
            "A smaller k, or another distance, may suit the data better.",
        )
    rng = job.rng("tendency")
    some = material.take(material.by_id[sample(len(material), SAMPLE_SIZE, rng)])
    if k > 1 and len(material) > 3 and not has_groups(some.matrix, k, rng):
        warn(
            "no_clear_groups",
            "Outliers aside, the series form compact groups no more than evenly spread ones would. Read the "
            "clusters as slices of a continuum, or try another distance.",
        )


def _stability(
    job: Job[ClusteringSpec], material: Material, labels: IntArray, k: int, alpha: float | None
) -> FloatArray:
    def recluster(half: IntArray) -> IntArray:
        wanted = min(k, len(half))
        try:
            found = partition(
                job.spec.algorithm, material.take(material.by_id[half]), [wanted], job.spec.seed, alpha
            )
        except InputError as error:
            raise InputError(error.code, f"stability clusters half of the series. {error.message}") from None
        return found.cut(min(found.ks, key=lambda other: abs(other - wanted)))

    with collect_notes():
        return stability(labels[material.by_id], recluster, job.spec.stability, job.rng("stability"))
