"""`anomalies`: score each series' points, gather the odd ones in episodes, and combine all in one alarm."""

import heapq
from dataclasses import replace
from typing import Any

import numpy as np

from app.calendar.panel import Series
from app.calendar.timeline import zone_named
from app.calendar.zones import to_wall
from app.limits import MOST_BAND_POINTS
from app.schemas.anomalies import (
    MOST_PANEL_EPISODES,
    AlarmEpisode,
    Anomaly,
    AnomalyAlarm,
    AnomalyResult,
    AnomalySpec,
    Episode,
    PanelEpisode,
    RaisedAlarm,
    SeriesAnomalies,
)
from app.schemas.base import nullable
from app.schemas.forecasts import ForecastSpec
from app.store.anomalies import BANDS, UNEVEN_TIMES, Band
from app.store.lists import Key, model_key
from worker.engine.arrays import FloatArray
from worker.engine.mine.scoring import episodes as engine
from worker.engine.mine.scoring.alarm import combined_alarm
from worker.engine.mine.scoring.anomalies import Scoring, check_scorable, find_anomalies, usable_periods
from worker.engine.mine.scoring.expectation import NO_EFFECTS
from worker.engine.mine.scoring.known_effects import NamedEffects, effects_in_history, effects_of_the_clock
from worker.engine.mine.scoring.real_time import refuse_too_large
from worker.engine.mine.scoring.verdict import AnomalyScores
from worker.engine.notes import collect_notes, warn
from worker.jobs.shared.forecaster import Forecaster
from worker.jobs.shared.histories import Histories
from worker.jobs.shared.time_axis import TimeAxis, keep_alarm
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"mode": "real_time"}]

# In `scratch`, for each series that could be scored.
_IDS = Key[str]("ids")
_SCORE_SIZES = Key[FloatArray]("scores")
_EPISODES = model_key("episodes", PanelEpisode)
"""Its worst episodes, which may be among the panel's."""


def run(job: Job[AnomalySpec]) -> AnomalyResult:
    """Find the anomalies and the episodes of every series, and then those of the panel.

    Stages: any that the spec's `model` needs, then the scoring of each series.
    """
    spec = job.spec
    scoring = Scoring(spec.cutoff, spec.mode == "real_time", spec.scale == "robust")
    forecaster = _forecaster(job)
    keeps_bands = not spec.include_scores and job.panel.lengths.sum() <= MOST_BAND_POINTS

    def score(series: Series) -> SeriesAnomalies:
        y = series.values
        with collect_notes():
            check_scorable(y, scoring.real_time)
        entry = SeriesAnomalies(id=series.id)
        effects, entry.effects = (NO_EFFECTS, []) if forecaster else _known_effects(job, series)
        plain = y if scoring.real_time else effects.remove(y)
        # On uneven times, the effects of the clock stand in for seasons.
        has_clock_effects = job.panel.irregular and spec.periods is None and entry.effects
        given = [] if has_clock_effects else spec.periods
        entry.periods = list(usable_periods(plain, given, series.suggested_periods, series.steps_per_year))
        forecasts = None
        if forecaster:
            refuse_too_large(y)
            fit = forecaster.fit(series, range(len(y)))
            forecasts = y - fit.residuals
            entry.model = fit.summary.description
        cycle = min(series.suggested_periods, default=None) if spec.periods is None else None
        scored, episodes = find_anomalies(y, entry.periods, scoring, effects, forecasts, cycle)
        _report(entry, series, scored, episodes, spec)
        if keeps_bands:
            job.results[BANDS].add(Band(series.id, scored.expected, scored.lower, scored.upper))
        job.scratch[_IDS].add(series.id)
        job.scratch[_SCORE_SIZES].add(np.abs(scored.scores))
        for episode in (entry.episodes or [])[:MOST_PANEL_EPISODES]:
            job.scratch[_EPISODES].add(PanelEpisode(**vars(episode), series_id=series.id))
        return entry

    job.each_series(score)
    worst = heapq.nlargest(MOST_PANEL_EPISODES, job.scratch[_EPISODES], lambda episode: episode.score)
    return AnomalyResult(threshold=spec.cutoff, episodes=worst, alarm=_alarm(job))


def _forecaster(job: Job[AnomalySpec]) -> Forecaster | None:
    """Prepare the model that the spec names, if it names one, as `forecasts` would fit it.

    Stages: those of `Forecaster.prepare`.
    """
    spec = job.spec
    if spec.model is None:
        return None
    if spec.mode == "real_time":
        warn(
            "fitted_in_hindsight",
            "Each point is forecast from its past, but the model was tuned on the whole series, so it knows "
            "more than a live alarm would. Leave `model` out to replay a live alarm.",
        )
    options = ForecastSpec(periods=spec.periods)
    forecaster = Forecaster.prepare(Histories(job, options, 0), spec.model, options, job.panel, lambda _: [])
    forecaster.hidden()
    return forecaster


def _known_effects(job: Job[AnomalySpec], series: Series) -> NamedEffects:
    """Find what the calendar and the covariates explain, and warn of those that were given in vain."""
    spec = job.spec
    real_time = spec.mode == "real_time"
    timeline = series.timeline
    if timeline is not None and timeline.times is not None:
        if spec.periods is not None:
            return NO_EFFECTS, []
        zone = timeline.calendar.timezone
        clock = to_wall(timeline.times, zone_named(zone)) if zone else timeline.times
        return effects_of_the_clock(series.values, clock, real_time)
    history = Histories(job, spec.drivers() or spec, 0).of(series)
    if spec.periods == []:
        history = replace(history, cycles=())
    effects, names = effects_in_history(history, real_time)
    given = [covariate.name for covariate in history.covariates]
    given += dict.fromkeys("holidays" if occasion.is_holiday else "events" for occasion in history.occasions)
    if unused := [name for name in given if name not in names]:
        warn(
            "no_effect_found",
            f"The series shows no effect of {', '.join(unused)}, so the expected values make no "
            "allowance for that.",
        )
    return effects, names


def _report(
    entry: SeriesAnomalies,
    series: Series,
    scored: AnomalyScores,
    episodes: list[engine.Episode],
    spec: AnomalySpec,
) -> None:
    """Fill in the entry's anomalies and episodes, and every point if the spec asks for that."""
    sizes: FloatArray = np.abs(scored.scores)
    anomalies = {
        t: Anomaly(
            position=t,
            time=series.time(t),
            value=series.values[t],
            expected=scored.expected[t],
            lower=scored.lower[t],
            upper=scored.upper[t],
            score=sizes[t],
        )
        for t in np.flatnonzero(sizes > spec.cutoff).tolist()
    }
    entry.anomalies = list(anomalies.values())
    entry.episodes = [
        Episode(
            first=episode.first,
            last=episode.last,
            start=series.time(episode.first),
            end=series.time(episode.last),
            peak=anomalies[episode.peak],
            direction="up" if episode.is_up else "down",
            size=episode.size,
            score=episode.score,
        )
        for episode in episodes
    ]
    if spec.include_scores:
        entry.times = series.times()
        entry.values = nullable(series.values)
        entry.expected = nullable(scored.expected)
        entry.lower = nullable(scored.lower)
        entry.upper = nullable(scored.upper)
        entry.scores = nullable(sizes)


def _alarm(job: Job[AnomalySpec]) -> AnomalyAlarm:
    """Combine the series' scores at each time."""
    spec = job.spec
    axis = TimeAxis(job.panel)
    ids = list(job.scratch[_IDS])
    placed = zip(map(axis.places, ids), job.scratch[_SCORE_SIZES], strict=True)
    alarm = combined_alarm(placed, len(axis), spec.combine, spec.cutoff)
    times = axis.labels()
    if job.panel.irregular:
        job.results[UNEVEN_TIMES].add(axis.times)
    above = np.flatnonzero(alarm.levels > alarm.threshold)
    raised = {
        t: RaisedAlarm(
            position=t,
            time=times[t] if times else None,
            score=alarm.levels[t],
            series_id=ids[alarm.leaders[t]],
        )
        for t in above.tolist()
    }
    episodes = [
        AlarmEpisode(
            first=first,
            last=last,
            start=raised[first].time,
            end=raised[last].time,
            peak=raised[first + int(np.nanargmax(alarm.levels[first : last + 1]))],
        )
        for first, last in engine.spans_of(above, engine.JOINED_WITHIN)
    ]
    return AnomalyAlarm(
        threshold=alarm.threshold,
        raised=list(raised.values()),
        episodes=sorted(episodes, key=lambda episode: -episode.peak.score),
        **keep_alarm(job, times, alarm.levels, spec.include_scores),
    )
