"""From a model's spec to its engine function, and from a job's options and a history to a fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from app.schemas.forecast_models import AutoModel, ForecastModel, ForecastOptions
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.arima.search import ArimaOptions, fit_arima, fit_stl_arima
from worker.engine.forecast.auto import AutoOptions, fit_auto
from worker.engine.forecast.autoregression import fit_ar
from worker.engine.forecast.baselines import fit_drift, fit_mean, fit_naive, fit_seasonal_naive
from worker.engine.forecast.blend import offered_periods
from worker.engine.forecast.ets.model import fit_ets
from worker.engine.forecast.hidden_variables import fit_hidden_variables
from worker.engine.forecast.model import Fit, History
from worker.engine.forecast.theta import fit_theta
from worker.engine.forecast.transformed import fit_transformed

# Each function is given the history, and the fields of its spec by name. `auto` is not among them, as it
# reads the history before it settles the periods and the transform, and nor are those of
# `panel_models.py`, which need the whole panel.
MODELS: dict[str, Callable[..., Fit]] = {
    "arima": lambda history, **orders: fit_arima(history, ArimaOptions(**orders)),
    "stl_arima": lambda history, **orders: fit_stl_arima(history, ArimaOptions(**orders)),
    "ets": fit_ets,
    "theta": fit_theta,
    "ar": fit_ar,
    "hidden_variables": lambda history, count: fit_hidden_variables(history),
    "naive": fit_naive,
    "seasonal_naive": fit_seasonal_naive,
    "drift": fit_drift,
    "mean": fit_mean,
}


def fit_model(model: ForecastModel, options: ForecastOptions, history: History) -> Fit:
    """Settle the periods and the transform of one history, and fit the model to it."""
    if isinstance(model, AutoModel):
        return fit_auto(history, auto_options(options, history.cycles))
    if model.seasonal:
        history = _with_periods(model, options, history)
    fields = {name: value for name, value in vars(model).items() if name != "name"}
    fitter = partial(MODELS[model.name], **fields)
    return fit_transformed(history, fitter, options.transform, options.bias_adjust, options.box_cox_power)


def auto_options(options: ForecastOptions, cycles: Sequence[int]) -> AutoOptions:
    """Turn a job's options into those of `auto`. `cycles` are the periods that the calendar suggests."""
    return AutoOptions(
        periods=None if options.periods is None else tuple(options.periods),
        calendar_periods=tuple(cycles),
        repair=options.repair != "none",
        transform=options.transform,
        power=options.box_cox_power,
        bias_adjust=options.bias_adjust,
    )


def _with_periods(model: ForecastModel, options: ForecastOptions, history: History) -> History:
    """Set the periods that were given or found, or else the calendar's if the model can judge it."""
    periods = settle_periods(history.values, options.periods, history.cycles, history.steps_per_year)
    history = replace(history, periods=periods)
    if history.periods or options.periods is not None:
        return history
    return replace(history, periods=offered_periods(history, model.longest_offered_period))
