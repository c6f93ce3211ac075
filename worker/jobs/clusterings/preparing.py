"""The first stage of a clustering: turn each series, or each entity, into what its distance compares."""

from dataclasses import replace
from functools import partial

import numpy as np

from app.admission.clustering_costs import preparing_seconds
from app.admission.entities import group_series
from app.admission.kinds.densities import density_cost
from app.calendar.panel import Series
from app.schemas.clustering_distances import ForecastDensityDistance
from app.schemas.clusterings import ClusteringSpec
from app.schemas.densities import SeriesDensity
from app.schemas.distances import SeriesDistance
from app.store.clusterings import CURVES, DENSITIES
from worker.engine.density.heading import Heading, Terms, find_heading
from worker.engine.distance.base import Distance
from worker.engine.distance.forecast_density import DensityDistance
from worker.engine.prepare.normalize import normalize
from worker.jobs.clusterings.keys import SERIES_OUTLOOKS, STALE, TERMS, Outlook
from worker.jobs.clusterings.survey import find_stale, survey_panel, warn_of_ends
from worker.jobs.clusterings.terms import settle_terms
from worker.jobs.densities import DensityForecaster, describe_density
from worker.jobs.shared import distances
from worker.jobs.shared.findings import recording_findings, sum_up_findings
from worker.jobs.shared.preparation import prepare_entities, record_prepared
from worker.runtime.failures import attempt
from worker.runtime.job import Job, shared_by_length

ComputedDistance = ForecastDensityDistance | SeriesDistance
"""A distance that is computed from the series, as opposed to a ready matrix."""


def measure_of(distance: ComputedDistance) -> Distance | DensityDistance:
    """Build the engine's object that compares prepared series."""
    if isinstance(distance, ForecastDensityDistance):
        return DensityDistance(distance.metric)
    return distances.build(distance)


def prepare(job: Job[ClusteringSpec], given: ComputedDistance) -> ComputedDistance:
    """Prepare every series, and give the distance with the options that the data settled."""
    if isinstance(given, ForecastDensityDistance):
        return _prepare_headings(job, given)
    spec = job.spec

    def settle_options() -> dict[str, float]:
        groups = list(group_series(job.panel, spec.by_entity).items())
        return distances.settled_options(given, job.panel, groups, spec.normalize)

    distance = given.model_copy(update=job.once(distances.OPTIONS, settle_options))
    seconds = preparing_seconds(spec, job.panel)
    prepare_entities(job, distances.build(distance).prepare, spec.by_entity, spec.normalize, seconds)
    return distance


def _prepare_headings(job: Job[ClusteringSpec], given: ForecastDensityDistance) -> ForecastDensityDistance:
    """Settle what is compared with what, then forecast each series."""
    panel = job.panel
    terms = job.once(TERMS, lambda: _settle(job, given))
    distance = given.model_copy(update=vars(terms))
    forecaster = DensityForecaster(job, distance, terms.horizon, partial(_rescale, job))

    def forecast_some(positions: range) -> None:
        stale = set(job.scratch[STALE].one().tolist())
        for position, series in zip(positions, panel.select(np.array(positions)), strict=True):
            _forecast(job, forecaster, series, distance, terms, is_stale=position in stale)

    job.spread(len(panel), forecast_some, shared_by_length(density_cost(distance, panel).seconds, panel))
    sum_up_findings(job, len(panel))
    return distance


def _rescale(job: Job[ClusteringSpec], series: Series) -> Series:
    return replace(series, values=normalize(series.values, job.spec.normalize))


def _settle(job: Job[ClusteringSpec], given: ForecastDensityDistance) -> Terms:
    """Choose the terms, and note the series that are out of date."""
    survey = survey_panel(job.panel)
    terms = settle_terms(job.panel, survey, given, job.spec.normalize)
    stale = find_stale(job.panel, survey, terms)
    job.scratch[STALE].add(stale)
    warn_of_ends(job.panel, survey, terms.horizon, stale)
    return terms


def _forecast(
    job: Job[ClusteringSpec],
    forecaster: DensityForecaster,
    series: Series,
    distance: ForecastDensityDistance,
    terms: Terms,
    is_stale: bool,
) -> None:
    """Forecast one series, and record its density and its heading, or else its error."""

    def work() -> tuple[SeriesDensity, Heading]:
        scaled = _rescale(job, series)
        with recording_findings(job, series.id):
            forecast = forecaster.forecast(scaled)
        heading = find_heading(
            forecast.paths,
            forecast.distribution,
            forecast.history,
            terms,
            distance.metric,
            np.array(distance.quantiles),
            is_stale,
        )
        return describe_density(scaled, distance, forecast), heading

    outcome = attempt(work)
    density, heading = outcome.value or (SeriesDensity(id=series.id, error=outcome.error), None)
    density.warnings = outcome.warnings
    job.results[DENSITIES].add(density)
    if terms.needs_paths:
        job.results[CURVES].add(heading.curve if heading else None)
    record_prepared(job, series.id, outcome, heading.signature[None, :] if heading else None)
    if heading:
        job.scratch[SERIES_OUTLOOKS].add(Outlook(heading.outlook, heading.status))
