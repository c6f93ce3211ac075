"""The third stage of a clustering: run the algorithm, score its partitions, and settle k and α."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.admission.clustering_costs import SCORING_SAMPLE_SIZE
from app.clusters.headings import MEDIAN, Headings
from app.schemas.clustering_constraints import SpatialConstraint
from app.schemas.clusterings import ClusteringSpec
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.bands import choose_bands, find_gaps
from worker.engine.cluster.points import sample
from worker.engine.cluster.scores import Score, choose_k, score, score_against
from worker.engine.cluster.spatial import TradeOff, choose_alpha, trade_off_curve
from worker.engine.cluster.stability import stability
from worker.engine.cluster.tendency import SAMPLE_SIZE, has_groups
from worker.engine.cluster.tree import report_inversions
from worker.engine.notes import InputError, collect_notes, warn
from worker.jobs.clusterings.algorithms import Partitions, partition
from worker.jobs.clusterings.members import Members
from worker.jobs.clusterings.wording import Distinct, continuum
from worker.runtime.job import Job

Rule = Literal["silhouette", "dunn", "increase"]

_FEWEST_TO_JUDGE = 4
_SILHOUETTE_FOR_CONTINUITY = 0.05
"""A job gives up so much of the mean silhouette to keep the k of the job that it follows."""


@dataclass(frozen=True)
class Grouping:
    """The partitions that were made, the one that was chosen, and how far it can be trusted."""

    k: int
    chosen_by: Rule | None
    partitions: Partitions
    scores: dict[int, Score]
    alpha: float | None
    curve: list[TradeOff]
    stability: FloatArray | None
    distinct: Distinct | None
    """How many of the clusters are real groups; None where that cannot be judged."""

    @property
    def chosen(self) -> Score:
        """Return the partition into k clusters, with its scores."""
        return self.scores[self.k]


def group(job: Job[ClusteringSpec], members: Members, previous_k: int | None) -> Grouping:
    """Form the clusters, choose among the partitions, and judge the one chosen."""
    spec = job.spec
    alpha = (spec.constraint.alpha or 0.0) if isinstance(spec.constraint, SpatialConstraint) else None
    found = partition(
        spec.algorithm, members, [spec.k] if spec.k else spec.ks(len(members)), spec.seed, alpha
    )
    scores = _score(job, members, found)
    k, chosen_by = _settle_k(spec, found, scores, members.inputs.headings)
    if chosen_by is not None and previous_k is not None and _is_nearly_as_good(scores, previous_k, k):
        k = previous_k

    curve = []
    if isinstance(spec.constraint, SpatialConstraint):
        curve = trade_off_curve(members.matrix, members.places, k)
        if spec.constraint.alpha is None:
            best = choose_alpha(curve)
            alpha = best.alpha
            found = Partitions.of(best.tree)
            scores = _score(job, members, found)

    distinct = None
    # Generalised Ward seeks lines and planes: its groups need not be compact, nor its steps rise.
    if spec.algorithm.name != "generalized_ward":
        _report_doubts(spec, found, scores[k], k)
        distinct = _judge_groups(job, members, scores[k].labels, k)
    held = _stability(job, members, scores[k].labels, k, alpha) if spec.stability else None
    return Grouping(k, chosen_by, found, scores, alpha, curve, held, distinct)


def _score(job: Job[ClusteringSpec], members: Members, found: Partitions) -> dict[int, Score]:
    """Score the partitions that are worth choosing from, and the one that was asked for."""
    spec = job.spec
    if spec.k is not None and spec.k not in found.ks:
        nearest = sorted(sorted(found.ks, key=lambda k: abs(k - (spec.k or 0)))[:4])
        raise InputError(
            "no_such_stage",
            f"`generalized_ward` cannot make exactly {spec.k} groups, as it starts each group with `r` + 1 "
            f"series at once. Give one of {nearest} as `k`, or leave it out.",
        )
    # Components that cannot merge, or the strides of generalised Ward, may leave none of the usual k.
    ks = [k for k in spec.ks(len(members)) if k in found.ks]
    if spec.k:
        ks = sorted({*ks, spec.k})
    elif not ks:
        ks = [found.ks[0]]
    partitions = {k: found.cut(k) for k in ks}
    if members.inputs.matrix is not None:
        return score(members.matrix, partitions)
    sampled = np.sort(members.by_id[sample(len(members), SCORING_SAMPLE_SIZE, job.rng("scoring"))])
    warn(
        "sampled",
        f"{len(members):,} series are too many to compare each with every other "
        "(MORROW_MAX_PAIRWISE_SERIES). All are grouped, but how well they fit is measured against a random "
        f"sample of {len(sampled):,}, and no distances are kept.",
    )
    return score_against(members.points, sampled, partitions)


def _settle_k(
    spec: ClusteringSpec, found: Partitions, scores: dict[int, Score], headings: Headings | None
) -> tuple[int, Rule | None]:
    """Choose k, unless the spec gives it. Returns k, and the rule that chose it."""
    if spec.k is not None:
        return spec.k, None
    if spec.choose_k_by is None and found.best_k is not None and found.best_k in scores:
        return found.best_k, "increase"
    by = spec.choose_k_by or "silhouette"
    if headings and headings.bounded and headings.is_ordinary.sum() >= _FEWEST_TO_JUDGE:
        growth = np.where(headings.is_ordinary, headings.as_compared[:, MEDIAN], np.nan)
        return choose_bands(scores, growth, by), by
    return choose_k(scores, by), by


def _is_nearly_as_good(scores: dict[int, Score], k: int, best: int) -> bool:
    """Tell whether k clusters fit almost as well as the `best` number."""
    return k in scores and scores[k].silhouette >= scores[best].silhouette - _SILHOUETTE_FOR_CONTINUITY


def _report_doubts(spec: ClusteringSpec, found: Partitions, chosen: Score, k: int) -> None:
    """Warn of what makes the tree, or its cut, misleading."""
    if found.tree is not None:
        report_inversions(found.tree)
        if found.tree.roots > 1:
            warn(
                "disconnected",
                f"The neighbours form {found.tree.roots} separate islands, and no group can span two, so "
                "there cannot be fewer groups than that. The tree joins them only at its very top.",
            )
    if chosen.separation == 0 and spec.constraint is None:
        warn(
            "identical_series_split",
            f"Some series that look exactly alike were put in different groups, in order to make {k}. "
            "A smaller `k`, or another distance, may suit the data better.",
        )


def _judge_groups(job: Job[ClusteringSpec], members: Members, labels: IntArray, k: int) -> Distinct | None:
    """Tell how many of the clusters are real groups, and warn if none is.

    Series that start or stop always stand apart, so the question is asked of the others.
    """
    headings = members.inputs.headings
    judged = members.by_id
    if headings:
        judged = judged[headings.is_ordinary[judged]]
    if k == 1 or len(judged) < _FEWEST_TO_JUDGE:
        return None
    gaps = []
    # Clusters that are held together by place overlap in their forecasts, whatever groups those form.
    if headings and job.spec.constraint is None:
        gaps = find_gaps(labels[judged], headings.as_compared[judged, MEDIAN])
    rng = job.rng("tendency")
    some = members.take(judged[sample(len(judged), SAMPLE_SIZE, rng)])
    if (not gaps or any(gaps)) and has_groups(some.matrix, k, rng):
        return "all" if all(gaps) else "some"
    warn("no_clear_groups", f"There are no clear groups. These are {continuum(headings)}.")
    return "none"


def _stability(
    job: Job[ClusteringSpec], members: Members, labels: IntArray, k: int, alpha: float | None
) -> FloatArray:
    """Measure how well each cluster holds when random halves of the series are clustered again."""

    def recluster(half: IntArray) -> IntArray:
        wanted = min(k, len(half))
        try:
            found = partition(
                job.spec.algorithm, members.take(members.by_id[half]), [wanted], job.spec.seed, alpha
            )
        except InputError as error:
            message = f"To measure `stability`, half of the series are grouped again. {error.message}"
            raise InputError(error.code, message) from None
        return found.cut(min(found.ks, key=lambda other: abs(other - wanted)))

    with collect_notes():
        return stability(labels[members.by_id], recluster, job.spec.stability, job.rng("stability"))
