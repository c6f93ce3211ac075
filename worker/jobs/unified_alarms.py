"""A stream's one alarm over all its series: Aggarwal, Data Mining (2015), equations 14.23 and 14.24.

It is the alarm of `anomalies`, or with weights that of `events`, however the values are cut into batches.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.admission.weights import Weighting
from app.schemas.streams import KEPT, NewStream, Stream
from app.schemas.unified_alarms import UnifiedAlarm, UnifiedLevel
from app.store.streams import AlarmRun, WorkerState
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.mine.scoring.alarm import Alarm, combined_alarm
from worker.engine.mine.scoring.episodes import JOINED_WITHIN
from worker.engine.mine.scoring.events import composite_alarm, deviations
from worker.engine.mine.scoring.real_time import new_state, score_next

_LARGEST_SCORE = float(np.finfo(np.float64).max)


@dataclass(frozen=True)
class Unified:
    """What a batch did to the unified alarm."""

    level: UnifiedLevel
    count: int
    """At how many positions it was raised."""
    alarms: list[UnifiedAlarm]
    """The last of those, which will be kept."""


def raise_unified_alarm(
    stream: Stream, spec: NewStream, state: WorkerState, batch: FloatArray, scores: Sequence[FloatArray]
) -> Unified:
    """Make one alarm from the batch, given each series' own `scores`. What it remembers goes in `state`."""
    if weighting := state.get("weighting"):
        alarm = _weighted_alarm(weighting, state, batch)
        joined_within = weighting["tolerance"] + 1
    else:
        steps = np.arange(batch.shape[1])
        with np.errstate(over="ignore"):
            alarm = combined_alarm(((steps, own) for own in scores), len(steps), spec.combine, spec.threshold)
        joined_within = JOINED_WITHIN

    # A sum of squares can overflow, and a reply cannot hold infinity.
    levels = np.minimum(alarm.levels, _LARGEST_SCORE)
    threshold = alarm.threshold if spec.unified_threshold is None else spec.unified_threshold
    raised = np.flatnonzero(levels > threshold)
    episode_firsts = _episode_firsts(stream.applied + raised, joined_within, state)
    alarms = [
        UnifiedAlarm(
            number=stream.unified_alarm_count + index,
            position=stream.applied + step,
            time=spec.time(stream.applied + step),
            score=levels[step],
            series_id=spec.series_ids[alarm.leaders[step]],
            episode_first=episode_firsts[index],
        )
        for index, step in enumerate(raised[-KEPT:].tolist(), max(len(raised) - KEPT, 0))
    ]
    latest = None if np.isnan(levels[-1]) else levels[-1]
    return Unified(UnifiedLevel(score=latest, threshold=threshold), len(raised), alarms)


def _weighted_alarm(weighting: Weighting, state: WorkerState, batch: FloatArray) -> Alarm:
    """Score the weighted series as `events` does, each with the seasons that the job removed from it."""
    weighted = weighting["series"]
    tolerance = weighting["tolerance"]
    if "held_scores" not in state:
        state["held_scores"] = np.full((len(weighted), tolerance), np.nan)
        for series in weighted:
            if not series["continues"]:
                series["filters"] = new_state(series["periods"])

    new_scores = [score_next(batch[one["row"]], one["filters"], one["periods"]).scores for one in weighted]
    scores = np.hstack([state["held_scores"], new_scores])
    state["held_scores"] = scores[:, scores.shape[1] - tolerance :]
    sizes = np.array([deviations(own, weighting["cap"], tolerance)[tolerance:] for own in scores])

    steps = np.arange(batch.shape[1])
    weights = np.array([series["weight"] for series in weighted])
    rows = np.array([series["row"] for series in weighted])
    levels = composite_alarm(((steps, own) for own in sizes), weights, len(steps))
    leaders = rows[(weights[:, None] * np.nan_to_num(sizes)).argmax(axis=0)]
    return Alarm(levels, leaders, weighting["threshold"])


def _episode_firsts(positions: IntArray, joined_within: int, state: WorkerState) -> list[int]:
    """Give each alarm the position of the first in its episode, which may lie in an earlier batch."""
    firsts = []
    episode = state.get("unified_episode")
    for position in positions.tolist():
        if episode is None or position - episode["last"] > joined_within:
            episode = AlarmRun(first=position, last=position)
        episode["last"] = position
        firsts.append(episode["first"])
    state["unified_episode"] = episode
    return firsts
