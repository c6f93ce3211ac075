"""One batch of a stream: score its values, slide the window, and update the clusters."""

from functools import partial

import numpy as np

from app.admission.weights import Weighting
from app.schemas.streams import (
    KEPT,
    MembershipChange,
    NewStream,
    Stream,
    StreamAlarm,
    StreamCluster,
    StreamSeries,
    StreamState,
)
from app.store.streams import Applied, WorkerState
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.predictability import (
    choose_clusters,
    inherit_names,
    prediction_errors,
    update_clusters,
)
from worker.engine.mine.scoring.monitor import LiveScores, rebuild_memory, watch
from worker.engine.mine.scoring.real_time import new_state
from worker.engine.notes import InputError
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize
from worker.jobs.unified_alarms import raise_unified_alarm
from worker.runtime.failures import attempt


def apply_batch(stream: Stream, spec: NewStream, state: WorkerState | None, batch: FloatArray) -> Applied:
    """Apply the next batch, which has a row for each series. `state` is changed in place."""
    if state is None or "window" not in state:  # Before the first batch, it holds at most the weighting.
        state = _first_state(spec, state.get("weighting") if state else None)
    watched = _watch(stream, spec, state, batch)
    alarm_count, alarms = _raise_alarms(stream, spec, watched, batch)
    unified = raise_unified_alarm(stream, spec, state, batch, [one.verdict.scores for one in watched])
    state["window"] = np.hstack([state["window"], batch])[:, -spec.window :]
    before = state["names"].copy()
    summary = _update_clusters(spec, state)
    summary.unified_alarm = unified.level
    changes = _changes(stream, spec, before, state["names"], stream.applied + batch.shape[1] - 1)
    return Applied(
        batch.shape[1], state, summary, alarm_count, alarms, changes, unified.count, unified.alarms
    )


def _changes(
    stream: Stream, spec: NewStream, before: IntArray, after: IntArray, position: int
) -> list[MembershipChange]:
    """List the series that were in a cluster `before`, and are in another `after` this position."""
    moved = np.flatnonzero((before >= 0) & (before != after))
    return [
        MembershipChange(
            number=number,
            series_id=spec.series_ids[i],
            position=position,
            time=spec.time(position),
            from_cluster=before[i],
            to_cluster=after[i],
        )
        for number, i in enumerate(moved, stream.change_count)
    ]


def _first_state(spec: NewStream, weighting: Weighting | None) -> WorkerState:
    """Make the state of a stream that has had no values yet."""
    count = len(spec.series_ids)
    state = WorkerState(
        window=np.empty((count, 0)),
        filters=np.tile(new_state(spec.seasons), (count, 1)),
        represents=np.zeros(count, bool),
        names=np.full(count, -1),
        unused_name=0,
    )
    if weighting:
        state["weighting"] = weighting
    return state


def _watch(stream: Stream, spec: NewStream, state: WorkerState, batch: FloatArray) -> list[LiveScores]:
    """Score each series' part of the batch. Its filters and its memory move on."""
    if "memories" not in state:  # The stream is new, or was stored before there were any.
        state["memories"] = np.array(
            [rebuild_memory(past, stream.applied, spec.seasons, spec.threshold) for past in state["window"]]
        )
    return [
        watch(values, stream.applied, filters, memory, spec.seasons, spec.threshold)
        for values, filters, memory in zip(batch, state["filters"], state["memories"], strict=True)
    ]


def _raise_alarms(
    stream: Stream, spec: NewStream, watched: list[LiveScores], batch: FloatArray
) -> tuple[int, list[StreamAlarm]]:
    """Count the alarms that the batch raises, and return those that will be kept too."""
    scored = [one.verdict for one in watched]
    raised = np.argwhere(spec.threshold < np.abs([points.scores for points in scored]).T).tolist()
    alarms = [
        StreamAlarm(
            number=number,
            series_id=spec.series_ids[i],
            position=stream.applied + step,
            time=spec.time(stream.applied + step),
            value=batch[i, step],
            expected=scored[i].expected[step],
            score=abs(scored[i].scores[step]),
            lower=scored[i].lower[step],
            upper=scored[i].upper[step],
            episode_first=watched[i].episode_starts[step],
        )
        for number, (step, i) in enumerate(raised[-KEPT:], stream.alarm_count + max(0, len(raised) - KEPT))
    ]
    return len(raised), alarms


def _update_clusters(spec: NewStream, state: WorkerState) -> StreamState:
    """Group the series by how well they predict each other in the window. The clusters in `state` move on."""
    prepared = [attempt(partial(_prepare, spec, values)) for values in state["window"]]
    series = [
        StreamSeries(id=id, error=outcome.error, warnings=outcome.warnings)
        for id, outcome in zip(spec.series_ids, prepared, strict=True)
    ]
    usable = np.flatnonzero([outcome.value is not None for outcome in prepared])
    if not len(usable):
        return StreamState(series=series)
    errors = prediction_errors(np.array([prepared[i].value for i in usable]), spec.max_lag)
    current = np.flatnonzero(state["represents"][usable])
    if spec.k is None:
        grouping = choose_clusters(errors, current, spec.max_k)
    else:
        grouping = update_clusters(errors, current, min(spec.k, len(usable)))
    names = inherit_names(grouping.labels, state["names"][usable], state["unused_name"])
    state["represents"] = np.isin(np.arange(len(series)), usable[grouping.representatives])
    state["names"][usable] = names[grouping.labels]
    state["unused_name"] = max(state["unused_name"], int(names.max()) + 1)
    for own, (i, label) in enumerate(zip(usable, grouping.labels, strict=True)):
        series[i].cluster = int(names[label])
        series[i].r_squared = 1 - float(errors[grouping.representatives[label], own])
    clusters = [
        StreamCluster(id=name, representative=spec.series_ids[usable[own]], size=size)
        for name, own, size in zip(names, grouping.representatives, np.bincount(grouping.labels), strict=True)
    ]
    return StreamState(clusters=sorted(clusters, key=lambda cluster: cluster.id), series=series)


def _prepare(spec: NewStream, values: FloatArray) -> FloatArray:
    """Fill, difference and standardise one series' window, or raise why it cannot be clustered."""
    if (present := np.count_nonzero(~np.isnan(values))) < spec.least_values:
        raise InputError(
            "too_short", f"It has {present} values in the window, and a cluster needs {spec.least_values}."
        )
    standard = standardize(np.diff(interpolate_gaps(values), spec.differences))
    if standard.constant:
        raise InputError(
            "constant_series", "It does not vary in the window, so it cannot be put in a cluster."
        )
    return standard.values
