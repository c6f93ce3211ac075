"""`anomalies`: score each series' points, report those above the threshold, and combine them in one alarm."""

from typing import Any

import numpy as np

from app.calendar.panel import Series
from app.schemas.anomalies import (
    Anomaly,
    AnomalyAlarm,
    AnomalyResult,
    AnomalySpec,
    RaisedAlarm,
    SeriesAnomalies,
)
from app.schemas.base import nullable
from worker.engine.mine.scoring.alarm import combined_alarm
from worker.engine.mine.scoring.anomalies import score_points, usable_periods
from worker.jobs.shared.time_axis import TimeAxis, keep_alarm
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"mode": "real_time"}]


def run(job: Job[AnomalySpec]) -> AnomalyResult:
    spec = job.spec

    def score(series: Series) -> SeriesAnomalies:
        y = series.values
        periods = usable_periods(y, spec.periods, series.suggested_periods)
        found = score_points(y, periods, spec.mode == "real_time", spec.scale == "robust")
        sizes = np.abs(found.scores)
        anomalies = [
            Anomaly(position=t, time=series.time(t), value=y[t], expected=found.expected[t], score=sizes[t])
            for t in np.flatnonzero(sizes > spec.cutoff).tolist()
        ]
        entry = SeriesAnomalies(id=series.id, anomalies=anomalies, periods=list(periods))
        if spec.include_scores:
            entry.times = series.times()
            entry.values, entry.expected, entry.scores = map(nullable, (y, found.expected, sizes))
        job.scratch.add("ids", series.id)
        job.scratch.add("scores", sizes)
        return entry

    job.each_series(score)
    axis, ids = TimeAxis(job.panel), job.scratch.read("ids")
    scored = zip(map(axis.places, ids), job.scratch.iterate("scores"), strict=True)
    alarm, times = combined_alarm(scored, len(axis), spec.combine, spec.cutoff), axis.labels()
    raised = [
        RaisedAlarm(
            position=t,
            time=times[t] if times else None,
            score=alarm.levels[t],
            series_id=ids[alarm.leaders[t]],
        )
        for t in np.flatnonzero(alarm.levels > alarm.threshold).tolist()
    ]
    curve = keep_alarm(job, times, alarm.levels, spec.include_scores)
    return AnomalyResult(
        threshold=spec.cutoff, alarm=AnomalyAlarm(threshold=alarm.threshold, raised=raised, **curve)
    )
