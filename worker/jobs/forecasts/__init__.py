"""Forecasts: fit each series' model, or take it from an earlier job, then read the fit.

With a hierarchy its aggregates are forecast too, and all are then reconciled.
"""

from collections.abc import Sequence
from typing import Any

from app.admission.horizons import default_horizon
from app.admission.models import targets
from app.calendar.panel import Series
from app.schemas.forecasts import ForecastResult, ForecastSpec, HiddenVariable, SeriesForecast
from app.schemas.jobs import Bounds
from app.schemas.planning import spans_of
from worker.engine.notes import warn
from worker.engine.prepare.gaps import trim_missing
from worker.jobs.forecasts.entries import Reporter
from worker.jobs.forecasts.explaining import part_columns
from worker.jobs.forecasts.reconciling import forecast_hierarchy
from worker.jobs.forecasts.summing import caution_spans, caution_unfinished
from worker.jobs.shared.aggregates import hierarchy_of
from worker.jobs.shared.ends import warn_of_early_ends
from worker.jobs.shared.findings import recording_findings, sum_up_findings, watching_notes
from worker.jobs.shared.forecaster import EarlierModels, Forecaster
from worker.jobs.shared.hidden_variables import HiddenPanel
from worker.jobs.shared.histories import Histories, aligned
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [
    {},
    {"model": {"name": "arima"}, "transform": "box_cox"},
    *({"model": {"name": name}} for name in ("ets", "theta", "ar", "seasonal_naive", "drift")),
]


def run(job: Job[ForecastSpec]) -> ForecastResult:
    """Forecast every series of a job that is not a regressor.

    Stages: any that the model needs, then the forecast of each series, or those of `forecast_hierarchy`.
    """
    spec = job.spec
    regressors = list(job.companions)
    panel = targets(job.panel, [regressor.id for regressor in regressors])
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    bounds = spec.bounds
    earlier = None
    if spec.models_from is not None:
        earlier = EarlierModels(job, spec.models_from, spec.model_series_id)
        earlier_bounds = job.earlier(spec.models_from).result["bounds"]
        bounds = bounds or (Bounds(**earlier_bounds) if earlier_bounds else None)

    hierarchy = None if spec.hierarchy is None else hierarchy_of(job, panel, spec.hierarchy)
    ago = 0
    if hierarchy:
        panel = hierarchy.panel
        (total,) = panel.series([0])
        ago = len(total.values) - _origin(total, regressors, horizon)

    def windows_of(series: Series) -> list[range]:
        if hierarchy:
            return [range(max(len(series.values) - ago, 0))]
        return [range(_origin(series, regressors, horizon))]

    histories = Histories(job, spec, horizon)
    forecaster = Forecaster.prepare(histories, spec.model, spec, panel, windows_of, regressors, earlier)
    hidden = forecaster.hidden()
    reporter = Reporter(job, horizon, bounds or Bounds(), regressors)

    def forecast(series: Series) -> SeriesForecast:
        (window,) = windows_of(series)
        with recording_findings(job, series), watching_notes() as notes:
            fit = forecaster.fit(series, window)
            entry = reporter.entry(series, window.stop, fit, reporter.bounds)
        caution_unfinished(entry, [note.code for note in notes])
        forecaster.keep(series, fit)
        return entry

    reconciliation = None
    if hierarchy:
        reconciliation = forecast_hierarchy(hierarchy, ago, forecaster, reporter)
    else:
        job.each_series(forecast, panel)
        warn_of_early_ends(panel)
    sum_up_findings(job, len(panel))
    caution_spans(spans_of(spec.totals), panel)
    forecaster.keep_shared()
    return ForecastResult(
        horizon=horizon,
        frequency=panel.frequency_text,
        levels=spec.levels,
        bounds=bounds,
        regressors=[regressor.id for regressor in regressors],
        hidden_variables=hidden and _describe_hidden(hidden),
        quantiles=spec.quantiles or [],
        totals=spans_of(spec.totals),
        part_columns=part_columns(job),
        reconciliation=reconciliation,
    )


def _origin(series: Series, regressors: Sequence[Series], horizon: int) -> int:
    """Find the position of step 1. It follows the last time, unless a table's blank rows are the future."""
    length = len(series.values)
    if all(len(aligned(regressor, series)) >= length + horizon for regressor in regressors):
        return length
    values, first = trim_missing(series.values)
    if first + len(values) < length:
        warn(
            "origin_moved",
            f"The regressors do not run {horizon} steps past the series' last time, so the forecast starts "
            f"after its last value, at position {first + len(values)}.",
        )
    return first + len(values)


def _describe_hidden(hidden: HiddenPanel) -> list[HiddenVariable]:
    return [
        HiddenVariable(share=share, description=variable.fit.summary.description)
        for share, variable in zip(hidden.projection.shares, hidden.variables, strict=True)
    ]
