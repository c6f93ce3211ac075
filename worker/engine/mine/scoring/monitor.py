"""Anomalies from the past only, for `real_time` and for streams.

A series is watched with two arrays of fixed size: its filters, which forecast, and its memory of how far it
ordinarily strays. However the series is cut into calls, the answers are the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.jit import kernel
from worker.engine.mine.scoring.episodes import JOINED_WITHIN, RunTrace
from worker.engine.mine.scoring.expectation import NO_EFFECTS, Expectation, KnownEffects, could_be_counts
from worker.engine.mine.scoring.idle import idle_state_size, next_idle
from worker.engine.mine.scoring.real_time import forecast_next, new_state
from worker.engine.mine.scoring.runs import (
    RECOVERY_STATE_SIZE,
    RUN_STATE_SIZE,
    next_runs,
    run_points,
    run_threshold,
    without_recoveries,
)
from worker.engine.mine.scoring.tails import TAIL_STATE_SIZE, Rarity, next_widening, widened
from worker.engine.mine.scoring.verdict import AnomalyScores, judge_points

# A run raises its alarm at a point that itself lies so many scales out, and so not after it has ended.
_DEPARTURE_SCALES = 1.0
# A spike is ordinary once five blocks have had one, and one block in six. Whoever was woken five times in
# short order has heard enough, but a failure in every few hundred points is no habit.
_SUDDEN = Rarity(blocks=6, times=5)
_LASTING = Rarity(blocks=24, times=3)

# The layout of the memory. Streams store it, so these positions must not change. First come single numbers:
# whether any value was no count, or negative; the highest value, and the highest seen twice; the latest
# scale. Then come pairs, for up and for down: whether the present run has been reported, the position of the
# last alarm, and the start of its episode. The states of the other modules follow.
_NOT_COUNTS = 0
_NEGATIVE = 1
_HIGHEST = 2
_HIGHEST_TWICE = 3
_SCALE = 4
_RUN_REPORTED = 5
_LAST_ALARM = 7
_EPISODE = 9
_RECOVERIES = 11
_POINT_TAILS = _RECOVERIES + RECOVERY_STATE_SIZE
_RUN_TAILS = _POINT_TAILS + TAIL_STATE_SIZE
_RUNS = _RUN_TAILS + TAIL_STATE_SIZE
_IDLE = _RUNS + RUN_STATE_SIZE


@dataclass(frozen=True)
class LiveScores:
    """The scores of some further points, and what they were made from."""

    verdict: AnomalyScores
    episode_starts: IntArray
    """At each alarm, the position at which its episode began."""
    forecast: Expectation
    """The filter's own. Its plain deviations are what `events` weighs."""
    trace: RunTrace


def new_memory(periods: Sequence[int]) -> FloatArray:
    """Make the memory of a series of which nothing has been seen."""
    memory = np.zeros(_IDLE + idle_state_size(periods))
    memory[_SCALE] = np.nan
    memory[[_HIGHEST, _HIGHEST_TWICE, _LAST_ALARM, _LAST_ALARM + 1]] = -np.inf
    return memory


def rebuild_memory(past: FloatArray, stop: int, periods: Sequence[int], threshold: float) -> FloatArray:
    """Make the memory of a series from its values up to position `stop`, which may be none."""
    memory = new_memory(periods)
    if len(past):
        watch(past, stop - len(past), new_state(periods), memory, periods, threshold)
        memory[_LAST_ALARM : _LAST_ALARM + 2] = -np.inf
        memory[_RUN_REPORTED : _RUN_REPORTED + 2] = 0.0
    return memory


def watch(
    values: FloatArray,
    first: int,
    filters: FloatArray,
    memory: FloatArray,
    periods: Sequence[int],
    threshold: float,
) -> LiveScores:
    """Score the values from position `first` on, and update `filters` and `memory` in place.

    `filters` come from `real_time.new_state`, with the same `periods`.
    """
    forecast, season = forecast_live(values, first, filters, memory, periods)
    return watch_forecasts(values, first, forecast, season, memory, threshold)


def forecast_live(
    values: FloatArray, first: int, filters: FloatArray, memory: FloatArray, periods: Sequence[int]
) -> tuple[Expectation, FloatArray]:
    """Forecast each value, and give the season in that. At an idle phase the season is NaN."""
    idle = next_idle(values, first, memory[_IDLE:])
    forecast, season = forecast_next(np.where(idle, np.nan, values), filters, periods)
    known = np.append(memory[_SCALE], forecast.scale)
    latest = known[np.maximum.accumulate(np.where(np.isnan(known), 0, np.arange(len(known))))]
    memory[_SCALE] = latest[-1]
    # After a past with no error at all, any error is as surprising as that past is long.
    scale = np.where(
        latest[1:] == 0, np.abs(values) / (np.abs(first + np.arange(len(values))) + 1), latest[1:]
    )
    expectation = Expectation(np.where(idle, 0.0, forecast.expected), np.where(idle, scale, forecast.scale))
    return expectation, np.where(idle, np.nan, season)


def watch_forecasts(
    values: FloatArray,
    first: int,
    forecast: Expectation,
    season: FloatArray,
    memory: FloatArray,
    threshold: float,
    effects: KnownEffects = NO_EFFECTS,
) -> LiveScores:
    """Do as `watch` does, given each point's forecast and the season in it, both without the effects."""
    is_count = ~_ever(~could_be_counts(values), memory, _NOT_COUNTS)
    has_floor = ~_ever(values < 0, memory, _NEGATIVE)
    whole = effects.restore_expectation(forecast)
    expected = np.clip(whole.expected, np.where(has_floor, 0.0, -np.inf), _ceilings(values, memory))
    whole = Expectation(expected, whole.scale)
    deviations = whole.deviations(values, is_count)
    widening = next_widening(deviations, whole.scale, _SUDDEN, memory[_POINT_TAILS:_RUN_TAILS])
    verdict = judge_points(whole, deviations, widening, is_count, threshold)

    scored = np.flatnonzero(~np.isnan(deviations + season))
    rest = effects.remove(values)
    scales = forecast.scale[scored]
    points = run_points(rest, season, forecast, forecast.scale)[:, scored]
    runs = next_runs(points, is_count[scored], memory[_RUNS:_IDLE])
    runs = without_recoveries(runs, threshold, memory[_RECOVERIES:_POINT_TAILS])
    widening = next_widening(runs.evidence, scales, _LASTING, memory[_RUN_TAILS:_RUNS])
    runs = replace(runs, evidence=widened(runs.evidence, widening))
    trace = RunTrace(scored, (rest - season)[scored], scales, season, effects, runs)

    evidence = np.full(len(values), np.nan)
    evidence[scored] = runs.evidence
    widths = np.zeros(len(values), np.int64)
    widths[scored] = runs.width
    departs = np.zeros(len(values), bool)
    departs[scored] = np.sign(runs.evidence) * (trace.levels - runs.level) > _DEPARTURE_SCALES * scales
    for_run = np.zeros(len(values), bool)
    starts = np.zeros(len(values), np.int64)
    odd = np.where(np.abs(verdict.scores) > threshold, verdict.scores, 0.0)
    _raise_alarms(first, odd, evidence, widths, departs, run_threshold(threshold), memory, for_run, starts)
    for entry in np.flatnonzero(for_run[scored]).tolist():
        verdict.stand_for_run(scored[entry], runs.evidence[entry], trace.expected(entry, entry)[0])
    verdict.keep_from_negative(has_floor)
    return LiveScores(verdict, starts, forecast, trace)


def _ever(happens: BoolArray, memory: FloatArray, slot: int) -> BoolArray:
    """Tell for each point whether something has happened at it or before, and remember that."""
    so_far = np.logical_or.accumulate(np.append(memory[slot] > 0, happens))
    memory[slot] = so_far[-1]
    return so_far[1:]


def _ceilings(values: FloatArray, memory: FloatArray) -> FloatArray:
    """Take the highest value so far for a ceiling, such as 100%, once it has been reached twice."""
    highest = np.fmax.accumulate(np.append(memory[_HIGHEST], values))
    again = np.where(values == highest[:-1], values, -np.inf)
    twice = np.maximum.accumulate(np.append(memory[_HIGHEST_TWICE], again))
    memory[_HIGHEST] = highest[-1]
    memory[_HIGHEST_TWICE] = twice[-1]
    return np.where(twice == highest, highest, np.inf)[1:]


@kernel
def _raise_alarms(
    first: int,
    odd: FloatArray,
    evidence: FloatArray,
    widths: IntArray,
    departs: BoolArray,
    threshold: float,
    memory: FloatArray,
    for_run: BoolArray,
    starts: IntArray,
) -> None:
    """Mark the points at which a run raises an alarm, and give every alarm the start of its episode.

    `odd` has the scores of the points that are anomalies by themselves, and else 0. `threshold` is the runs'.
    A run raises one alarm, and none if a point in it has. It is over when its evidence has halved.
    """
    reported = memory[_RUN_REPORTED:]
    last_alarm = memory[_LAST_ALARM:]
    episode = memory[_EPISODE:]
    for t in range(len(odd)):
        position = first + t
        is_odd = odd[t] != 0
        side = int((odd[t] if is_odd else evidence[t]) < 0)
        own = -evidence[t] if side else evidence[t]
        if abs(evidence[t]) <= threshold / 2:
            reported[0] = reported[1] = 0.0
        continues = reported[side] > 0
        start = position
        if own > threshold and not continues:
            start = position + 1 - widths[t]
            continues = last_alarm[side] >= start
            for_run[t] = departs[t] and not (is_odd or continues)
            reported[side] = is_odd or continues or for_run[t]
        if is_odd or for_run[t]:
            if not continues and position - last_alarm[side] > JOINED_WITHIN:
                episode[side] = position if is_odd else start
            last_alarm[side] = position
            starts[t] = int(episode[side])
