"""Densities: simulate each series' future, then report its steps and its last step's density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from app.admission.horizons import default_horizon
from app.calendar.panel import Series
from app.schemas.densities import DensityOptions, DensityResult, DensitySpec, SeriesDensity
from app.schemas.panel_models import PanelModelSpec
from worker.engine.density.default import default_density, density_of_fit
from worker.engine.density.forecast import DensityForecast, DensitySettings, forecast_density
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.model import History
from worker.engine.interleave import Resumable, complete
from worker.engine.notes import muting
from worker.jobs.shared.cleaned_panel import CleanedPanel
from worker.jobs.shared.ends import warn_of_early_ends
from worker.jobs.shared.findings import recording_findings, sum_up_findings
from worker.jobs.shared.histories import Histories
from worker.jobs.shared.panel_models import PanelModel
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [
    {},
    {"bootstrap": {"name": "conditional"}, "replicates": 10},
    {"model": {"name": "pooled"}},
]


def run(job: Job[DensitySpec]) -> DensityResult:
    """Forecast the density of every series.

    Stages: those of `DensityForecaster.prepare`, and then each series.
    """
    spec = job.spec
    horizon = spec.horizon or default_horizon(job.panel, spec.periods)
    forecaster = DensityForecaster.prepare(job, spec, horizon)

    def density(series: Series) -> SeriesDensity:
        with recording_findings(job, series):
            forecast = complete(forecaster.forecast(series))
        return SeriesDensity.model_validate(density_entry(series, spec, forecast))

    job.each_series(density)
    warn_of_early_ends(job.panel)
    sum_up_findings(job, len(job.panel))
    return DensityResult(horizon=horizon)


@dataclass(frozen=True)
class DensityForecaster:
    """Forecasts the densities of a job's series. `model` is None unless it learns across series."""

    histories: Histories
    options: DensityOptions
    settings: DensitySettings
    model: PanelModel | None

    @classmethod
    def prepare(
        cls,
        job: Job[Any],
        options: DensityOptions,
        horizon: int,
        rescale: Callable[[Series], Series] = lambda series: series,
    ) -> Self:
        """Make the forecaster of a job. `rescale` is what the job does to a series before it asks.

        Stages: those of `PanelModel.prepare`, for a model that learns across series.
        """
        histories = Histories(job, options, horizon)
        calendar_periods = tuple(job.panel.suggested_periods)
        model = None
        if isinstance(options.model, PanelModelSpec):
            periods = None if options.periods is None else tuple(options.periods)
            reading = AutoOptions(periods, calendar_periods, options.repair != "none")
            cleaned = CleanedPanel(histories, job.panel, reading, rescale=rescale)
            model = PanelModel.prepare(options.model.members, cleaned)
        return cls(histories, options, _settings(options, calendar_periods, job.panel.steps_per_year), model)

    def forecast(self, series: Series) -> Resumable[DensityForecast]:
        """Forecast one series from its end, in steps that `complete` or `interleave` takes."""
        history = self.histories.of(series)
        horizon = self.histories.horizon
        rng = self.histories.job.rng(series.id)
        yield
        if self.model is None:
            return (yield from _forecast(history, self.options, self.settings, horizon, rng))
        cleaned = self.model.read(history)
        fit = self.model.fit_cleaned(series, history, cleaned, range(len(series.values)))
        with muting(*self.model.muted_codes(history)):
            return (yield from density_of_fit(history, cleaned.prepared, fit, horizon, rng, self.settings))


def forecast_history(
    history: History, options: DensityOptions, horizon: int, rng: np.random.Generator
) -> DensityForecast:
    """Forecast one series' density. Only the default reads the history, and no named bootstrap."""
    settings = _settings(options, history.cycles, history.steps_per_year)
    return complete(_forecast(history, options, settings, horizon, rng))


def _forecast(
    history: History,
    options: DensityOptions,
    settings: DensitySettings,
    horizon: int,
    rng: np.random.Generator,
) -> Resumable[DensityForecast]:
    if options.bootstrap.name == "auto":
        return (yield from default_density(history, horizon, rng, settings, repair=options.repair != "none"))
    return forecast_density(history.values, horizon, rng, settings)


def _settings(
    options: DensityOptions, calendar_periods: tuple[int, ...], steps_per_year: float | None
) -> DensitySettings:
    """Put the options of a request in the engine's terms."""
    bootstrap = options.bootstrap
    bounds = options.bounds
    return DensitySettings(
        bootstrap=bootstrap.name,
        **bootstrap.model_dump(exclude={"name"}),
        replicates=options.replicates,
        transform=options.transform,
        differences=options.differences,
        periods=options.periods,
        suggested_periods=calendar_periods,
        steps_per_year=steps_per_year,
        lower=-math.inf if bounds is None or bounds.lower is None else bounds.lower,
        upper=math.inf if bounds is None or bounds.upper is None else bounds.upper,
    )


def density_entry(series: Series, options: DensityOptions, forecast: DensityForecast) -> dict[str, Any]:
    """Return every field of a series' `SeriesDensity`, as plain data and with no warnings yet.

    A clustering stores it as it is, since a model for each quantile costs more than the quantile.
    """
    distribution = forecast.distribution
    grid = distribution.grid.tolist()
    density = distribution.density.tolist()
    means = forecast.means.tolist()
    times: Sequence[str | None] = series.future_times(len(means)) or (None,) * len(means)
    quantiles = forecast.quantiles(np.array(options.quantiles)).tolist()
    chances = forecast.exceedance(np.array(options.thresholds)).tolist() if options.thresholds else []
    steps = []
    for step, (time, mean, values) in enumerate(zip(times, means, quantiles, strict=True), 1):
        points = [{"probability": p, "value": q} for p, q in zip(options.quantiles, values, strict=True)]
        steps.append({"step": step, "time": time, "mean": mean, "quantiles": points})
    entry = {
        "id": series.id,
        "error": None,
        "warnings": [],
        "time": times[-1],
        "grid": grid,
        "density": density,
        "mean": distribution.mean,
        "sd": distribution.sd,
        "steps": steps,
        "exceedance": [
            {"threshold": threshold, "probability": chance}
            for threshold, chance in zip(options.thresholds, chances, strict=True)
        ],
        "paths": forecast.paths[:, : options.paths].T.tolist(),
        "linearity_p_value": forecast.linearity_p_value,
        "model": vars(forecast.model) | {"quantiles_from": forecast.description},
    }
    scalars = [distribution.sd, forecast.linearity_p_value or 0.0, forecast.model.bandwidth or 0.0]
    if not math.isfinite(sum(map(sum, [grid, density, means, chances, scalars, *quantiles]))):
        SeriesDensity.model_validate(entry)  # Its error names the field that is not finite.
    return entry
