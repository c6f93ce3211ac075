"""The first stage of a clustering: turn each series, or each entity, into what its distance compares."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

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
from app.store.lists import deferred_key
from worker.engine.density.forecast import DensityForecast
from worker.engine.density.heading import Heading, Terms, find_heading
from worker.engine.distance.base import Distance
from worker.engine.distance.forecast_density import DensityDistance
from worker.engine.interleave import Outcome, Resumable, interleave
from worker.engine.prepare.normalize import normalize
from worker.jobs.clusterings.keys import SERIES_OUTLOOKS, STALE, TERMS, Outlook
from worker.jobs.clusterings.survey import find_stale, survey_panel, warn_of_ends
from worker.jobs.clusterings.terms import settle_terms
from worker.jobs.densities import DensityForecaster, density_entry
from worker.jobs.shared import distances
from worker.jobs.shared.findings import recording_findings, sum_up_findings
from worker.jobs.shared.preparation import prepare_entities, record_prepared
from worker.runtime.failures import Attempt, attempt
from worker.runtime.job import Job, shared_by_length

ComputedDistance = ForecastDensityDistance | SeriesDistance
"""A distance that is computed from the series, as opposed to a ready matrix."""

_Described = tuple[dict[str, Any], Heading]
"""A series' `density_entry`, and where it is heading."""

_PLAIN_DENSITIES = deferred_key(DENSITIES.name)
"""`DENSITIES`, for writing. Few of a clustering's are ever read, so their JSON is left until then."""
# Series are forecast in turns: this many at a time, or as many as have about this many numbers between them.
_LARGEST_BATCH = 32
_NUMBERS_IN_A_BATCH = 1_000_000
# About how many numbers a fit keeps for each value of its series.
_NUMBERS_PER_VALUE = 50


def measure_of(distance: ComputedDistance) -> Distance | DensityDistance:
    """Build the engine's object that compares prepared series."""
    if isinstance(distance, ForecastDensityDistance):
        return DensityDistance(distance.metric)
    return distances.build(distance)


def prepare(job: Job[ClusteringSpec], given: ComputedDistance) -> ComputedDistance:
    """Prepare every series, and return the distance with the options that the data settled.

    Stages: the options or terms, any of `DensityForecaster.prepare`, and then the series.
    """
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
    """Settle what is compared with what, then forecast each series.

    Stages: the terms, those of `DensityForecaster.prepare`, and then the series.
    """
    panel = job.panel
    terms = job.once(TERMS, lambda: _settle(job, given))
    distance = given.model_copy(update=vars(terms))
    forecaster = DensityForecaster.prepare(job, distance, terms.horizon, partial(_rescale, job))

    def forecast_some(positions: range) -> None:
        stale = set(job.scratch[STALE].one().tolist())
        chunk = panel.select(np.array(positions))
        numbers = terms.horizon * distance.replicates + _NUMBERS_PER_VALUE * int(chunk.lengths.max())
        batch_size = max(min(_NUMBERS_IN_A_BATCH // numbers, _LARGEST_BATCH), 1)
        waiting = zip(chunk, (position in stale for position in positions), strict=True)
        while batch := list(islice(waiting, batch_size)):
            _forecast_batch(job, forecaster, batch, distance, terms)

    job.spread(len(panel), forecast_some, shared_by_length(density_cost(distance, panel).seconds, panel))
    sum_up_findings(job, len(panel))
    return distance


def _rescale(job: Job[ClusteringSpec], series: Series) -> Series:
    if job.spec.normalize == "none":
        return series
    return replace(series, values=normalize(series.values, job.spec.normalize))


def _settle(job: Job[ClusteringSpec], given: ForecastDensityDistance) -> Terms:
    """Choose the terms, and note the series that are out of date."""
    survey = survey_panel(job.panel)
    terms = settle_terms(job.panel, survey, given, job.spec.normalize)
    stale = find_stale(job.panel, survey, terms)
    job.scratch[STALE].add(stale)
    warn_of_ends(job.panel, survey, terms.horizon, stale)
    return terms


def _forecast_batch(
    job: Job[ClusteringSpec],
    forecaster: DensityForecaster,
    batch: list[tuple[Series, bool]],
    distance: ForecastDensityDistance,
    terms: Terms,
) -> None:
    """Forecast some series in turns, and record them in their order. Each comes with whether it is stale."""
    probabilities = np.array(distance.quantiles)

    def forecast(series: Series) -> Resumable[DensityForecast]:
        return (yield from forecaster.forecast(_rescale(job, series)))

    def describe(series: Series, is_stale: bool, outcome: Outcome[DensityForecast]) -> _Described:
        with recording_findings(job, series):
            found = outcome.result()
        heading = find_heading(
            found.paths, found.distribution, found.history, terms, distance.metric, probabilities, is_stale
        )
        return density_entry(series, distance, found), heading

    outcomes = interleave(forecast(series) for series, _ in batch)
    attempts = [
        attempt(partial(describe, series, is_stale, outcome))
        for (series, is_stale), outcome in zip(batch, outcomes, strict=True)
    ]
    for (series, _), described in zip(batch, attempts, strict=True):
        _record(job, series.id, described, terms)


def _record(job: Job[ClusteringSpec], id: str, described: Attempt[_Described], terms: Terms) -> None:
    """Store one series' density and its heading, or else its error."""
    heading = None
    if described.value is None:
        job.results[DENSITIES].add(SeriesDensity(id=id, error=described.error, warnings=described.warnings))
    else:
        entry, heading = described.value
        entry["warnings"] = [warning.model_dump() for warning in described.warnings]
        job.results[_PLAIN_DENSITIES].add(entry)
        job.scratch[SERIES_OUTLOOKS].add(Outlook(heading.outlook, heading.status))
    if terms.needs_paths:
        job.results[CURVES].add(heading.curve if heading else None)
    record_prepared(job, id, described, heading.signature[None, :] if heading else None)
