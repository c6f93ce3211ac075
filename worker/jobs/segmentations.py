"""`segmentations`: find every stage of each series, choose one, and fit its segments."""

from typing import Any

import numpy as np

from app.calendar.panel import Series
from app.schemas.base import nullable
from app.schemas.segmentations import (
    EVERY_STAGE_UP_TO,
    OptimalSegments,
    Segment,
    SegmentationResult,
    SegmentationSpec,
    SegmentationStage,
    SeriesSegmentation,
    WardSegments,
)
from worker.engine.arrays import IntArray
from worker.engine.notes import InputError, warn
from worker.engine.prepare.standardize import is_constant
from worker.engine.segment.generalized_ward import generalized_variances, generalized_ward
from worker.engine.segment.optimal import fit_line, optimal_segmentations
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"method": {"name": "generalized_ward", "contiguous": False}}]

# By default a segment has one value more than its fit needs, since with no more it would fit exactly.
_LINE_SIZE = 3
_LEVEL_SIZE = 2


def run(job: Job[SegmentationSpec]) -> SegmentationResult:
    """Cut every series into segments.

    Stages: one, over the series.
    """
    method = job.spec.method
    if isinstance(method, OptimalSegments) and method.min_size is None:
        method = method.model_copy(update={"min_size": _LINE_SIZE if method.fit == "line" else _LEVEL_SIZE})

    def segment(series: Series) -> SeriesSegmentation:
        if is_constant(series.values):
            warn("constant_series", "The series is flat, so no cut in it marks a change of value.")
        if missing := int(np.isnan(series.values).sum()):
            warn(
                "gaps_skipped", f"{missing} of {len(series.values)} values are missing, and are in no group."
            )
        if isinstance(method, OptimalSegments):
            return _optimal(series, job.spec, method)
        return _ward(series, job.spec, method)

    job.each_series(segment)
    return SegmentationResult(method=method)


def _optimal(series: Series, spec: SegmentationSpec, method: OptimalSegments) -> SeriesSegmentation:
    """Find the best cuts for each number of segments, and report those of `k` or of the lowest BIC."""
    assert method.min_size is not None
    sloped = method.fit == "line"
    found = optimal_segmentations(series.values, spec.most, sloped, method.min_size)
    k = spec.k or 1 + int(np.argmin([stage.bic for stage in found]))
    if k > len(found):
        raise InputError(
            "too_short",
            f"{k} segments of {method.min_size} values (`min_size`) need {k * method.min_size}, but the "
            f"series has {len(found[0].segments[0])}. Give a `k` of {len(found)} or less.",
        )
    if spec.k is None and k == spec.max_k > 1:
        warn(
            "max_k_reached",
            f"The best fit uses all {k} segments that `max_k` allows, so there may be more. A season, or "
            "slow swings around the trend, has the same effect: remove the season first, or give `k`.",
        )
    stages = [
        SegmentationStage(
            k=len(stage.segments),
            cost=stage.cost,
            increase=stage.cost - finer.cost if finer else None,
            bic=stage.bic,
            groups=[segment.tolist() for segment in stage.segments],
        )
        for stage, finer in zip(found, [*found[1:], None], strict=True)
    ]
    return _report(series, found[k - 1].segments, stages[::-1], sloped)


def _ward(series: Series, spec: SegmentationSpec, method: WardSegments) -> SeriesSegmentation:
    """Merge the points by generalised Ward, and report the groups at `k` or at the method's own choice."""
    positions = np.flatnonzero(~np.isnan(series.values))
    points = np.column_stack([positions, series.values[positions]])
    n = len(positions)
    chain = np.column_stack([np.arange(n - 1), np.arange(1, n)])
    found = generalized_ward(points, method.r, chain if method.contiguous else None)

    def groups(k: int) -> list[IntArray]:
        labels = found.labels(k)
        return np.split(positions[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])

    stages = [
        SegmentationStage(
            k=step.k,
            cost=step.total,
            increase=step.increase,
            groups=[group.tolist() for group in groups(step.k)],
        )
        for step in found.steps
        if step.k <= spec.most or n <= EVERY_STAGE_UP_TO
    ]
    k = spec.k or found.best_k(spec.max_k)
    entry = _report(series, groups(k), stages, sloped=True)
    variances, entry.generalized_variance = generalized_variances(points, found.labels(k), method.r)
    for segment, variance in zip(entry.segments or (), variances.tolist(), strict=True):
        segment.generalized_variance = variance
    return entry


def _report(
    series: Series, groups: list[IntArray], stages: list[SegmentationStage], sloped: bool
) -> SeriesSegmentation:
    """Make a series' entry, with a line fitted to each group of positions. It is flat unless `sloped`."""
    times = series.times()
    segments = []
    for group in groups:
        first = int(group[0])
        last = int(group[-1])
        line = fit_line(series.values, group, sloped)
        segments.append(
            Segment(
                first=first,
                last=last,
                start=times[first] if times else None,
                end=times[last] if times else None,
                size=len(group),
                slope=line.slope,
                intercept=line.intercept,
            )
        )
    return SeriesSegmentation(
        id=series.id,
        k=len(groups),
        segments=segments,
        stages=stages,
        values=nullable(series.values),
        times=times,
    )
