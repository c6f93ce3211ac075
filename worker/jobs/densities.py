"""Densities: simulate each series' future, then report its steps and its last step's density."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from app.admission.horizons import default_horizon
from app.calendar.panel import Series
from app.schemas.densities import DensityOptions, DensityResult, DensitySpec, SeriesDensity
from app.schemas.panel_models import PanelModelSpec
from worker.engine.density.default import default_density, density_of_fit
from worker.engine.density.forecast import DensityForecast, DensitySettings, forecast_density
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.model import History
from worker.engine.notes import muting
from worker.jobs.shared.cleaned_panel import CleanedPanel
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
    spec = job.spec
    horizon = spec.horizon or default_horizon(job.panel, spec.periods)
    forecaster = DensityForecaster(job, spec, horizon)

    def density(series: Series) -> SeriesDensity:
        with recording_findings(job, series.id):
            forecast = forecaster.forecast(series)
        return describe_density(series, spec, forecast)

    job.each_series(density)
    sum_up_findings(job, len(job.panel))
    return DensityResult(horizon=horizon)


class DensityForecaster:
    """Forecasts the densities of a job's series. Make it before the stage that asks for them.

    `rescale` is what the job does to a series before it asks.
    """

    def __init__(
        self,
        job: Job[Any],
        options: DensityOptions,
        horizon: int,
        rescale: Callable[[Series], Series] = lambda series: series,
    ) -> None:
        self._job = job
        self._options = options
        self._histories = Histories(job, options, horizon)
        self._model = None
        if isinstance(options.model, PanelModelSpec):
            periods = None if options.periods is None else tuple(options.periods)
            reading = AutoOptions(periods, tuple(job.panel.suggested_periods), options.repair != "none")
            cleaned = CleanedPanel(self._histories, job.panel, reading, rescale=rescale)
            self._model = PanelModel.prepare(options.model.members, cleaned)

    def forecast(self, series: Series) -> DensityForecast:
        """Forecast one series from its end."""
        history = self._histories.of(series)
        horizon = self._histories.horizon
        rng = self._job.rng(series.id)
        if self._model is None:
            return forecast_history(history, self._options, horizon, rng)
        lesson = self._model.read(history)
        fit = self._model.fit_cleaned(series, history, lesson, range(len(series.values)))
        with muting(*self._model.muted_codes(history)):
            settings = _settings(self._options, history)
            return density_of_fit(history, lesson.prepared, fit, horizon, rng, settings)


def forecast_history(
    history: History, options: DensityOptions, horizon: int, rng: np.random.Generator
) -> DensityForecast:
    """Forecast one series' density. Only the default reads the history, and no named bootstrap."""
    settings = _settings(options, history)
    if options.bootstrap.name == "auto":
        return default_density(history, horizon, rng, settings, repair=options.repair != "none")
    return forecast_density(history.values, horizon, rng, settings)


def _settings(options: DensityOptions, history: History) -> DensitySettings:
    bootstrap = options.bootstrap
    bounds = options.bounds
    return DensitySettings(
        bootstrap=bootstrap.name,
        **bootstrap.model_dump(exclude={"name"}),
        replicates=options.replicates,
        transform=options.transform,
        differences=options.differences,
        periods=options.periods,
        suggested_periods=history.cycles,
        lower=-math.inf if bounds is None or bounds.lower is None else bounds.lower,
        upper=math.inf if bounds is None or bounds.upper is None else bounds.upper,
    )


def describe_density(series: Series, options: DensityOptions, forecast: DensityForecast) -> SeriesDensity:
    """Make a series' entry in the result."""
    distribution = forecast.distribution
    means = forecast.means.tolist()
    times: Sequence[str | None] = series.future_times(len(means)) or (None,) * len(means)
    quantiles = forecast.quantiles(np.array(options.quantiles)).tolist()
    chances = forecast.exceedance(np.array(options.thresholds)).tolist() if options.thresholds else []
    steps = [
        {
            "step": step,
            "time": time,
            "mean": mean,
            "quantiles": [
                {"probability": p, "value": value} for p, value in zip(options.quantiles, values, strict=True)
            ],
        }
        for step, (time, mean, values) in enumerate(zip(times, means, quantiles, strict=True), 1)
    ]
    return SeriesDensity.model_validate(
        {
            "id": series.id,
            "time": times[-1],
            "grid": distribution.grid.tolist(),
            "density": distribution.density.tolist(),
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
    )
