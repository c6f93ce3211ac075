"""`transforms`: run the steps on each series, and gather the outcomes into a dataset."""

from typing import Any, NamedTuple

import numpy as np

from app.admission.kinds.transforms import calendar_after
from app.calendar.panel import Panel, Series
from app.schemas.base import Notice, nullable
from app.schemas.transforms import AppliedStep, TransformedSeries, TransformResult, TransformSpec
from app.store.lists import tuple_key
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import no_values
from worker.jobs.transforms.steps import Span, apply_step, extended
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{"steps": [{"name": "exponential_smoothing"}]}]


class _Transformed(NamedTuple):
    """One series after the last step. `start`, `day` and `times` are those of its `Timeline`."""

    id: str
    values: FloatArray
    start: int = 0
    day: int = 0
    times: IntArray | None = None


_TRANSFORMED = tuple_key("made", _Transformed)
"""In `scratch`: each series that came through every step."""


def run(job: Job[TransformSpec]) -> TransformResult:
    """Transform every series, and store those that come through as a new dataset.

    Stages: one, over the series.
    """
    spec = job.spec
    panel = job.panel
    span = Span(panel.calendar, *panel.span.tolist()) if panel.calendar and panel.lengths.any() else None

    def work(series: Series) -> TransformedSeries:
        series, applied = transform(series, spec, span)
        entry = TransformedSeries(
            id=series.id,
            steps=applied,
            length=len(series.values),
            missing_count=int(np.count_nonzero(np.isnan(series.values))),
            times=series.times() if spec.include_values else None,
            values=nullable(series.values) if spec.include_values else None,
        )
        made = _Transformed(series.id, series.values)
        if line := series.timeline:
            made = made._replace(start=line.start, day=line.day, times=line.times)
        job.scratch[_TRANSFORMED].add(made)
        return entry

    job.each_series(work)
    made = _gather(job)
    warnings = []
    if lost := len(panel) - len(made):
        message = f"{lost:,} of {len(panel):,} series failed a step of the transform, and were left out."
        warnings.append(Notice(code="series_failed", message=message))
    dataset = job.create_dataset(made, spec.name, warnings)
    return TransformResult(dataset_id=dataset.id, dataset=dataset)


def transform(series: Series, spec: TransformSpec, span: Span | None) -> tuple[Series, list[AppliedStep]]:
    """Run the spec's steps on one series. Returns the new series, and what each step chose."""
    if not len(series.values) or (np.isnan(series.values).all() and spec.steps[0].name != "fill_zeros"):
        raise no_values()
    applied = []
    for index, step in enumerate(spec.steps):
        checkpoint()
        try:
            if span and spec.extends_at(index):
                series = extended(series, span)
            with np.errstate(over="ignore"):
                series, chosen = apply_step(series, step, span)
            if np.isnan(series.values).all():
                raise InputError("no_values", "It leaves no value. Fill the gaps first, or use more data.")
            if np.isinf(series.values).any():
                raise InputError(
                    "not_finite", "Some values become too large to store. Put `normalize` first."
                )
        except InputError as error:
            raise InputError(error.code, f"Step {index} ({step.name}): {error.message}") from error
        applied.append(chosen)
    return series, applied


def _gather(job: Job[TransformSpec]) -> Panel:
    """Pack the transformed series into a panel, with the attributes that they had."""
    ids, values, starts, days, times = zip(*job.scratch[_TRANSFORMED], strict=True)
    attributes = dict(zip(job.panel.ids, job.panel.attributes, strict=True))
    return Panel.packed(
        list(ids),
        [len(y) for y in values],
        np.concatenate(values),
        calendar=calendar_after(job.spec, job.panel.calendar),
        starts=starts,
        days=days,
        times=None if times[0] is None else np.concatenate(times),
        attributes=[attributes[id] for id in ids],
    )
