"""`events`: score each series from its past, weigh the series, and raise the alarm that they make."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.admission.kinds.events import event_spans
from app.calendar.panel import Panel, Series
from app.schemas.anomalies import AlarmCurve
from app.schemas.base import nullable
from app.schemas.events import (
    DEFAULT_CAP,
    DEFAULT_TOLERANCE,
    Detection,
    EventResult,
    EventSpec,
    LabeledEvent,
    SeriesDeviations,
)
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.mine.scoring.anomalies import check_scorable, usable_periods
from worker.engine.mine.scoring.events import (
    at_events,
    best_threshold,
    composite_alarm,
    deviations,
    episodes,
    event_weights,
    mean_deviations,
)
from worker.engine.mine.scoring.real_time import new_state, score_next
from worker.engine.notes import InputError, warn
from worker.jobs.shared.time_axis import TimeAxis, keep_alarm
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = []
"""Its kernels are those of `anomalies`."""


def run(job: Job[EventSpec]) -> EventResult:
    spec = job.spec
    axis = TimeAxis(job.panel)
    events = _places_of_events(spec, job.panel, axis)
    earlier = job.earlier(spec.weights_from) if spec.weights_from else None
    learnt = earlier.summary if earlier else {}
    cap = learnt.get("cap", spec.cap or DEFAULT_CAP)
    tolerance = learnt.get("tolerance", DEFAULT_TOLERANCE if spec.tolerance is None else spec.tolerance)
    learnt_weights = dict(earlier.results.iterate("weights")) if earlier else {}
    known = {id: index for index, id in enumerate(learnt_weights)}

    def score(series: Series) -> SeriesDeviations:
        if earlier and series.id not in known:
            raise InputError("no_model", "The earlier job has no weight for this series, so it is left out.")
        memory = earlier.results.one("memories", known[series.id]) if earlier else None
        scores, memory = _score(series, spec, memory)
        own = np.flatnonzero(np.isin(axis.places(series.id), events))
        event_mean, overall_mean = mean_deviations(scores, own, cap, tolerance)
        if event_mean is None and not earlier:
            warn("event_unscored", "The series has no score at any of the events, so its weight is 0.")
        difference = 0.0 if event_mean is None or overall_mean is None else event_mean - overall_mean
        job.results.add("memories", memory)
        job.scratch.add("differences", [series.id, difference])
        job.scratch.add("deviations", deviations(scores, cap, tolerance))
        return SeriesDeviations(
            id=series.id, event_mean=event_mean, overall_mean=overall_mean, periods=memory["periods"]
        )

    job.each_series(score, into=job.scratch)
    ids, differences = zip(*job.scratch.iterate("differences"), strict=True)
    weights = [learnt_weights[id] for id in ids] if earlier else event_weights(np.array(differences)).tolist()
    _keep_weights(job, dict(zip(ids, weights, strict=True)))
    placed = zip(map(axis.places, ids), job.scratch.iterate("deviations"), strict=True)
    alarm = composite_alarm(placed, weights, len(axis))
    threshold = spec.threshold
    if threshold is None:
        threshold = learnt["alarm"]["threshold"] if earlier else best_threshold(alarm, events, tolerance)

    times = axis.labels()
    return EventResult(
        frequency=job.panel.frequency_text,
        tolerance=tolerance,
        cap=cap,
        alarm=AlarmCurve(threshold=threshold, **keep_alarm(job, times, alarm, spec.include_scores)),
        detections=[
            Detection(
                first=episode.first,
                last=episode.last,
                start=times[episode.first] if times else None,
                end=times[episode.last] if times else None,
                score=episode.level,
                labeled=episode.labelled if len(events) else None,
            )
            for episode in episodes(alarm, threshold, events, tolerance)
        ],
        events=_labelled(events, at_events(alarm, events, tolerance), threshold, times),
    )


def _places_of_events(spec: EventSpec, panel: Panel, axis: TimeAxis) -> IntArray:
    given = [axis.place_of_span(*span) for span in event_spans(spec, panel)]
    if repeats := len(given) - len(set(given)):
        warn(
            "duplicates_dropped",
            f"{repeats} of the events fall on the same step as another, and count as one.",
        )
    return np.unique(np.array(given, np.int64))


def _keep_weights(job: Job[EventSpec], weights: Mapping[str, float]) -> None:
    """In the series' entries, and in a list that a later job can read without them."""
    for entry in map(SeriesDeviations.model_validate_json, job.scratch.iterate_json("series")):
        entry.weight = weights.get(entry.id)
        job.results.add("series", entry)
    for pair in weights.items():
        job.results.add("weights", pair)


def _score(
    series: Series, spec: EventSpec, memory: Mapping[str, Any] | None
) -> tuple[FloatArray, dict[str, Any]]:
    """A series that goes on where the earlier job's ended keeps its state, and needs no warm-up."""
    y = series.values
    periods = memory["periods"] if memory else list(usable_periods(y, spec.periods, series.suggested_periods))
    if memory and series.timeline and memory["next_times"] == series.times(range(2)):
        state = memory["state"]
    else:
        check_scorable(y, real_time=True)
        state = new_state(periods)
    scores = score_next(y, state, periods).scores
    return scores, {"periods": periods, "state": state, "next_times": series.future_times(2)}


def _labelled(
    events: IntArray, levels: FloatArray, threshold: float, times: list[str] | None
) -> list[LabeledEvent]:
    labelled = [
        LabeledEvent(
            position=t,
            time=times[t] if times else None,
            score=level,
            detected=level is not None and level > threshold,
        )
        for t, level in zip(events.tolist(), nullable(levels), strict=True)
    ]
    if unscored := [event for event in labelled if event.score is None]:
        first = unscored[0].time or unscored[0].position
        warn(
            "event_unscored",
            f"{len(unscored)} of the events have no score, the first at {first}: "
            "the values there are missing, or are among a series' first 12.",
        )
    return labelled
