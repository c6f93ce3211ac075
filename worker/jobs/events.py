"""`events`: score each series from its past, weigh the series, and raise the alarm that they make."""

from dataclasses import dataclass
from typing import Any, NamedTuple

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
from app.store.anomalies import SCORER_STATES, WEIGHTS, ScorerState, SeriesWeight
from app.store.lists import Key, entries_key, tuple_key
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


class _Response(NamedTuple):
    """How much further one series strays at the events than it does overall."""

    id: str
    difference: float


_DRAFTS = entries_key(SeriesDeviations)
"""In `scratch`: each series' entry, less its weight."""
_RESPONSES = tuple_key("differences", _Response)
"""In `scratch`: one for each series that could be scored."""
_DEVIATIONS = Key[FloatArray]("deviations")
"""Beside `_RESPONSES`: how far the series strays at each of its points."""


@dataclass(frozen=True)
class _Tuning:
    """The options of the alarm."""

    cap: float
    tolerance: int
    threshold: float | None
    """None if it is still to be chosen."""
    weights: dict[str, float] | None = None
    """By series id. None if they are still to be learnt."""


def run(job: Job[EventSpec]) -> EventResult:
    """Weigh the series by how they respond to the labelled events, and raise one alarm from them all.

    Stages: the scoring of each series.
    """
    spec = job.spec
    axis = TimeAxis(job.panel)
    events = _places_of_events(spec, job.panel, axis)
    tuning = _tuning(job)
    _score_each_series(job, axis, events, tuning)
    weights = _settle_weights(job, tuning)

    placed = zip(map(axis.places, weights), job.scratch[_DEVIATIONS], strict=True)
    alarm = composite_alarm(placed, list(weights.values()), len(axis))
    tolerance = tuning.tolerance
    threshold = best_threshold(alarm, events, tolerance) if tuning.threshold is None else tuning.threshold

    times = axis.labels()
    return EventResult(
        frequency=job.panel.frequency_text,
        tolerance=tolerance,
        cap=tuning.cap,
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


def _tuning(job: Job[EventSpec]) -> _Tuning:
    """Take the alarm's options from the earlier job, or else from the spec."""
    spec = job.spec
    if not spec.weights_from:
        tolerance = DEFAULT_TOLERANCE if spec.tolerance is None else spec.tolerance
        return _Tuning(spec.cap or DEFAULT_CAP, tolerance, spec.threshold)
    earlier = job.earlier(spec.weights_from)
    learnt = earlier.result
    threshold = learnt["alarm"]["threshold"] if spec.threshold is None else spec.threshold
    return _Tuning(learnt["cap"], learnt["tolerance"], threshold, dict(earlier.results[WEIGHTS]))


def _score_each_series(job: Job[EventSpec], axis: TimeAxis, events: IntArray, tuning: _Tuning) -> None:
    """Measure how far each series strays from its forecasts, at the events and overall.

    Stages: one, over the series.
    """
    spec = job.spec
    earlier = job.earlier(spec.weights_from) if spec.weights_from else None
    known = {id: index for index, id in enumerate(tuning.weights or ())}

    def score(series: Series) -> SeriesDeviations:
        if earlier and series.id not in known:
            raise InputError("no_model", "The earlier job has no weight for this series, so it is left out.")
        before = earlier.results[SCORER_STATES].one(known[series.id]) if earlier else None
        scores, after = _score(series, spec, before)
        own = np.flatnonzero(np.isin(axis.places(series.id), events))
        event_mean, overall_mean = mean_deviations(scores, own, tuning.cap, tuning.tolerance)
        if event_mean is None and not earlier:
            warn(
                "event_unscored",
                "The series has no score at any of the events, so its weight is 0 and the alarm ignores it.",
            )
        difference = 0.0 if event_mean is None or overall_mean is None else event_mean - overall_mean
        job.results[SCORER_STATES].add(after)
        job.scratch[_RESPONSES].add(_Response(series.id, difference))
        job.scratch[_DEVIATIONS].add(deviations(scores, tuning.cap, tuning.tolerance))
        return SeriesDeviations(
            id=series.id, event_mean=event_mean, overall_mean=overall_mean, periods=after["periods"]
        )

    job.each_series(score, drafts=_DRAFTS)


def _places_of_events(spec: EventSpec, panel: Panel, axis: TimeAxis) -> IntArray:
    """Find where on the axis the labelled events lie, in rising order and each place once."""
    given = [axis.place_of_span(*span) for span in event_spans(spec, panel)]
    if repeats := len(given) - len(set(given)):
        warn(
            "duplicates_dropped",
            f"{repeats} of the events fall on the same step as another, and count as one.",
        )
    return np.unique(np.array(given, np.int64))


def _settle_weights(job: Job[EventSpec], tuning: _Tuning) -> dict[str, float]:
    """Return the weight of each series that was scored, by id.

    They are also stored in the entries, and in a list that a later job can read without those.
    """
    ids, differences = zip(*job.scratch[_RESPONSES], strict=True)
    if tuning.weights is None:
        weights = dict(zip(ids, event_weights(np.array(differences)).tolist(), strict=True))
    else:
        weights = {id: tuning.weights[id] for id in ids}
    for entry in job.scratch[_DRAFTS]:
        entry.weight = weights.get(entry.id)
        job.entries.add(entry)
    for id, weight in weights.items():
        job.results[WEIGHTS].add(SeriesWeight(id, weight))
    return weights


def _score(series: Series, spec: EventSpec, before: ScorerState | None) -> tuple[FloatArray, ScorerState]:
    """Score each point of a series from its past, and return the state that it ends in too.

    A series that goes on where the earlier job's ended keeps the state from `before`, and needs no warm-up.
    """
    y = series.values
    periods = (
        before["periods"]
        if before
        else list(usable_periods(y, spec.periods, series.suggested_periods, series.steps_per_year))
    )
    if before and series.timeline and before["next_times"] == series.times(range(2)):
        state = before["state"]
    else:
        check_scorable(y, real_time=True)
        state = new_state(periods)
    scores = score_next(y, state, periods).scores
    return scores, ScorerState(periods=periods, state=state, next_times=series.future_times(2))


def _labelled(
    events: IntArray, levels: FloatArray, threshold: float, times: list[str] | None
) -> list[LabeledEvent]:
    """Report whether the alarm caught each labelled event. `levels` has the alarm's score at each."""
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
            "the values there are missing, or are among a series' first 12, which only teach the alarm what "
            "is normal.",
        )
    return labelled
