"""What each forecast model needs of its input, and what it costs."""

from collections.abc import Sequence

import numpy as np

from app.admission.rules import MICROSECOND, Cost
from app.calendar.panel import Panel
from app.limits import LONGEST_PRETRAINED_CONTEXT, MOST_FITTED_VALUES
from app.schemas.forecast_models import (
    ArimaModel,
    ArModel,
    EtsModel,
    ForecastOptions,
    HiddenVariablesModel,
    StlArimaModel,
    ThetaModel,
)
from app.schemas.model_base import AutoModel, ForecastModel
from app.schemas.panel_models import PanelModelSpec
from app.schemas.problems import ProblemError

MOST_TEACHERS = 300
"""`pooled` trains on a sample of this many series."""
TRAINING_SECONDS = 1.5
_TRAINING_BYTES = 150e6
_PRETRAINED_BYTES = 1e9


def targets(panel: Panel, regressors: Sequence[str] | None) -> Panel:
    """Select the series to forecast, which are all but the regressors. Refuse a job that has none."""
    if not regressors:
        return panel
    positions = [position for position, id in enumerate(panel.ids) if id not in regressors]
    if not positions:
        detail = "Every series is named in regressors, which are not forecast. Add the series to forecast."
        raise ProblemError("nothing_to_forecast", detail, pointer="/regressors")
    return panel.select(positions)


def check_model(model: ForecastModel, panel: Panel) -> None:
    """Refuse a model that cannot be fitted to this input."""
    if isinstance(model, HiddenVariablesModel):
        check_synchronized(panel)


def check_synchronized(panel: Panel) -> None:
    """Refuse series that do not all end at one time, as `hidden_variables` needs them to."""
    ends = panel.ends if panel.calendar else panel.lengths
    if len(other := np.flatnonzero(ends != ends[0])):
        raise ProblemError(
            "not_synchronized",
            f"hidden_variables needs series that end together, but {panel.ids[0]!r} and "
            f"{panel.ids[other[0]]!r} do not. Set end, or pad the shorter one with nulls.",
        )


def may_be_seasonal(panel: Panel, periods: Sequence[int] | None) -> bool:
    """Tell whether seasons will be looked for: those that the spec gives, or else the calendar's."""
    return bool(panel.suggested_periods if periods is None else periods)


def fit_cost(options: ForecastOptions, model: ForecastModel, panel: Panel, horizon: int) -> Cost:
    """Estimate fitting the model once to every series, and reading its forecast and intervals."""
    length = float(np.mean(panel.lengths)) if len(panel) else 0.0
    longest = int(panel.lengths.max(initial=0))
    fitting = fit_microseconds(model, length, may_be_seasonal(panel, options.periods))
    fitting *= 1 + len(options.regressors or ()) / 4
    reading = 400 + length / 2 + horizon * (1 + 2 * len(options.levels)) * 0.3
    shared = shared_cost(model, panel, len(options.covariates or ()))
    seconds = len(panel) * (fitting + reading) * MICROSECOND
    return Cost(seconds + shared.seconds, 200.0 * longest + shared.memory)


def fit_microseconds(model: ForecastModel, length: float, seasonal: bool) -> float:
    """Estimate what one core takes to fit one series. A model that is not listed costs a pass over it."""
    fitted = min(length, MOST_FITTED_VALUES)
    match model:
        case AutoModel():
            return 6000 + 2 * length + fitted * (60 if seasonal else 20)
        case ArimaModel():
            return _arima_microseconds(model, length, seasonal)
        case StlArimaModel():
            return _arima_microseconds(model, length, seasonal=False)
        case EtsModel():
            return 1000 + length / 10 + fitted * (40 if seasonal else 8)
        case ThetaModel():
            return 400 + length
        case ArModel(lag_selection="autocorrelation"):
            return 600 + 2 * length
        case ArModel():
            return 400 + length * (1 + len(model.lags or ()) ** 2 / 4000)
        case HiddenVariablesModel():
            return 300 + 2 * length
        case PanelModelSpec():
            return _panel_model_microseconds(model, length, seasonal)
    return 100 + length / 10


def shared_cost(model: ForecastModel, panel: Panel, covariate_count: int) -> Cost:
    """Estimate the work on the panel as a whole, for one origin. Most models have none."""
    if isinstance(model, HiddenVariablesModel):
        return _principal_components_cost(panel)
    if not isinstance(model, PanelModelSpec):
        return Cost(0)
    seconds = 0.0
    memory = 0.0
    if model.members.pooled:
        distinct_ends = len(np.unique(panel.ends)) if panel.calendar else 1
        seconds += TRAINING_SECONDS * min(distinct_ends, most_trainings(1))
        memory += _TRAINING_BYTES
    if model.members.pretrained:
        # To Chronos each covariate is one more series.
        one_series = _pretrained_microseconds(panel.point_count / max(len(panel), 1))
        seconds += covariate_count * len(panel) * one_series * MICROSECOND
        memory += _PRETRAINED_BYTES
    return Cost(seconds, memory)


def example_count(series_count: int) -> int:
    """Return the number of examples that `pooled` trains on."""
    return min(max(200 * series_count, 20_000), 30_000)


def most_trainings(origins: int) -> int:
    """Return how often `pooled` may be trained in a job that forecasts each series from so many origins."""
    return min(origins + 3, 12)


def _arima_microseconds(model: ArimaModel | StlArimaModel, length: float, seasonal: bool) -> float:
    search = 500 + min(length, MOST_FITTED_VALUES) * (40 if seasonal else 10)
    if model.search == "full":
        search *= 3
    given_terms = (model.p or 0) + (model.q or 0)
    return 600 + length + search * (1 + given_terms**2 / 50)


def _panel_model_microseconds(model: PanelModelSpec, length: float, seasonal: bool) -> float:
    members = model.members
    total = fit_microseconds(AutoModel(name="auto"), length, seasonal) if members.auto else 1000 + 2 * length
    if members.pooled:
        total += 1500 + length
    if members.pretrained:
        total += _pretrained_microseconds(length)
    return total


def _pretrained_microseconds(length: float) -> float:
    return 15_000 + 200 * min(length, LONGEST_PRETRAINED_CONTEXT)


def _principal_components_cost(panel: Panel) -> Cost:
    longest = int(panel.lengths.max(initial=0))
    rank = min(len(panel), longest)
    decomposing = 1e-10 * rank * rank * (len(panel) + longest)
    fitting = 2e-4 * min(longest, MOST_FITTED_VALUES)
    return Cost(decomposing + fitting, 32.0 * len(panel) * longest)
