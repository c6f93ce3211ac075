"""The first stage of a clustering: turn each series, or each entity, into what its distance compares."""

from dataclasses import replace
from typing import Any

import numpy as np

from app.calendar.panel import Series
from app.schemas.clustering_distances import ForecastDensityDistance
from app.schemas.clusterings import ClusteringSpec
from app.schemas.densities import SeriesDensity
from app.schemas.distances import SeriesDistance
from app.schemas.entities import group_series
from app.schemas.jobs import default_horizon
from worker.engine.arrays import FloatArray
from worker.engine.density.distances import in_terms_of
from worker.engine.distance.base import Distance
from worker.engine.distance.forecast_density import DensityDistance
from worker.engine.notes import warn
from worker.engine.prepare.normalize import normalize
from worker.jobs.densities import describe_density, forecast_series
from worker.jobs.shared import distances
from worker.jobs.shared.lineup import enter, prepare_entities
from worker.runtime.failures import attempt
from worker.runtime.job import Job, shared_by_length

Measured = ForecastDensityDistance | SeriesDistance


def measure_of(distance: Measured) -> Distance | DensityDistance:
    return (
        DensityDistance(distance.metric)
        if isinstance(distance, ForecastDensityDistance)
        else distances.build(distance)
    )


def prepare(job: Job[ClusteringSpec], given: Measured) -> Measured:
    """Line the series up. Gives the distance with the options that the data settle."""
    panel, seconds = job.panel, job.spec.preparing_seconds(job.panel)
    if isinstance(given, ForecastDensityDistance):
        density = given.model_copy(update=job.once("options", lambda: _settle_density(job, given)))

        def forecast_some(positions: range) -> None:
            for series in panel.select(np.arange(positions.start, positions.stop)):
                _forecast(job, series, density)

        job.spread(len(panel), forecast_some, shared_by_length(seconds, panel))
        return density

    scaling, by_entity = job.spec.normalize, job.spec.by_entity
    options = job.once(
        "options",
        lambda: distances.settled_options(
            given, panel, list(group_series(panel, by_entity).items()), scaling
        ),
    )
    distance = given.model_copy(update=options)
    prepare_entities(job, distances.build(distance).prepare, by_entity, scaling, seconds)
    return distance


def _settle_density(job: Job[ClusteringSpec], distance: ForecastDensityDistance) -> dict[str, Any]:
    """Choose the horizon and the terms, and warn where the forecasts will not be about the same future."""
    panel = job.panel
    horizon = distance.horizon or default_horizon(panel, distance.periods)
    is_positive = job.spec.normalize == "none"
    ages = np.full(len(panel), -1)
    for position, series in enumerate(panel):
        present = np.flatnonzero(~np.isnan(series.values))
        if len(present):
            ages[position] = len(series.values) - 1 - present[-1]
            is_positive = is_positive and series.values[present].min() > 0

    if stale := np.count_nonzero(ages > max(1, horizon // 2)):
        warn(
            "stale_series",
            f"{stale:,} series have had no value for a while, so their forecasts start from old news. "
            f"{panel.ids[int(ages.argmax())]!r} has had none for {ages.max()} steps. Leave them out with "
            "series_ids, or give an earlier end.",
        )
    usable = np.flatnonzero(ages >= 0)
    if panel.calendar is not None and len(usable) and np.ptp(ends := panel.ends[usable]) > 0:
        early, late = panel.series(usable[[ends.argmin(), ends.argmax()]])
        warn(
            "different_ends",
            f"The series end at different times, from {early.time(len(early.values) - 1)} ({early.id!r}) to "
            f"{late.time(len(late.values) - 1)} ({late.id!r}), so their horizons are different dates. Give "
            "the earliest as end to compare them at one date.",
        )
    chosen = "growth" if is_positive else "change"
    return {"horizon": horizon, "compare": chosen if distance.compare == "auto" else distance.compare}


def _forecast(job: Job[ClusteringSpec], series: Series, spec: ForecastDensityDistance) -> None:
    """Its outlook is in the terms of `compare`: the mean, the median, then the spec's quantiles."""

    def work() -> tuple[SeriesDensity, FloatArray, FloatArray]:
        assert spec.horizon is not None
        assert spec.compare != "auto"
        scaled = replace(series, values=normalize(series.values, job.spec.normalize))
        forecast = forecast_series(scaled, spec, spec.horizon, job.rng(series.id))
        compared = in_terms_of(forecast.distribution, forecast.last_value, spec.compare)
        outlook = np.append(compared.mean, compared.quantiles(np.array([0.5, *spec.quantiles])))
        return (
            describe_density(scaled, spec, forecast),
            DensityDistance(spec.metric).prepare(compared),
            outlook,
        )

    outcome = attempt(work)
    entry, item, outlook = outcome.value or (SeriesDensity(id=series.id, error=outcome.error), None, None)
    entry.warnings = outcome.warnings
    job.results.add("densities", entry)
    enter(job, series.id, outcome, item)
    if outlook is not None:
        job.scratch.add("outlooks", outlook)
