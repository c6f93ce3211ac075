"""From a fit to its series' entry in the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.calendar.panel import Series
from app.schemas.forecasts import FittedModel, ForecastSpec, ResidualChecks, SeriesForecast
from app.schemas.jobs import Bounds
from app.schemas.planning import spans_of
from worker.engine.arrays import FloatArray
from worker.engine.forecast.model import Fit
from worker.engine.forecast.prediction import predict, within_bounds
from worker.engine.forecast.residual_checks import check_residuals, r_squared
from worker.jobs.forecasts.explaining import explain, past_without_effects
from worker.jobs.forecasts.summing import totals_of
from worker.jobs.shared.predictions import forecasting_once, intervals_of, quantiles_of
from worker.runtime.job import Job


@dataclass(frozen=True)
class Reporter:
    """The maker of one job's entries. `bounds` are those of the series of its input."""

    job: Job[ForecastSpec]
    horizon: int
    bounds: Bounds
    regressors: Sequence[Series]

    def entry(
        self, series: Series, origin: int, fit: Fit, bounds: Bounds, is_aggregate: bool = False
    ) -> SeriesForecast:
        """Make the entry of a series from its fit to the values before the position `origin`.

        An aggregate is explained later, by the parts of its series.
        """
        spec = self.job.spec
        values = series.values[:origin]
        times = series.times(range(origin, origin + self.horizon))
        fit = forecasting_once(fit)
        probabilities = spec.quantiles or []
        prediction = predict(
            fit, values, self.horizon, spec.levels, bounds.lower, bounds.upper, probabilities
        )
        checks = check_residuals(fit)
        entry = SeriesForecast(
            id=series.id,
            times=times,
            mean=prediction.mean.tolist(),
            intervals=intervals_of(prediction, spec.levels),
            quantiles=quantiles_of(prediction, probabilities) or None,
            residual_checks=checks and ResidualChecks(**vars(checks)),
            model=_describe(fit, values),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            if spans_of(spec.totals):
                forecast = within_bounds(fit.forecast(self.horizon), bounds.lower, bounds.upper)
                entry.totals = totals_of(self.job, series, origin, fit, forecast)
            if spec.explain and not is_aggregate:
                past = past_without_effects(self.job, series, origin, fit, self.horizon, self.regressors)
                entry.explanation = explain(self.job, series, past, fit, prediction.mean, self.regressors)
        return entry


def _describe(fit: Fit, values: FloatArray) -> FittedModel:
    """Report a fitted model, with the share of the variation in `values` that it explains."""
    summary = fit.summary
    written = {
        "transform": summary.transform.name,
        "coefficients": [vars(coefficient) for coefficient in summary.coefficients],
        "r_squared": r_squared(fit, values),
    }
    return FittedModel.model_validate(vars(summary) | written)
