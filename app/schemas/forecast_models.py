"""The forecast models, and the options that `forecasts` and `backtests` share."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from app.limits import LONGEST_MODELLED_PERIOD
from app.schemas.drivers import Drivers
from app.schemas.jobs import Bounds, Horizon, JobSpec, Periods, Repair
from app.schemas.model_base import AutoModel as AutoModel
from app.schemas.model_base import ForecastModel as ForecastModel
from app.schemas.panel_models import EnsembleModel, PooledModel, PretrainedModel

TransformChoice = Literal["none", "log", "log1p", "box_cox", "auto"]


class _ArimaOrders(ForecastModel):
    takes_regressors = True
    p: Annotated[int, Field(ge=0, le=50)] | None = None
    """How many past values the model uses: its autoregressive order. If left out, it is chosen from 0 to
    5."""
    d: Annotated[int, Field(ge=0, le=3)] | None = None
    """How many times the series is replaced by its changes from step to step, to remove a trend. If left out,
    the KPSS test chooses from 0 to 2."""
    q: Annotated[int, Field(ge=0, le=50)] | None = None
    """How many past errors the model uses: its moving average order. If left out, it is chosen from 0 to
    5."""
    constant: bool | None = None
    """Whether the model has a mean, or a steady drift if `d` is 1. By default a mean is kept, and a drift is
    tried."""
    criterion: Literal["aicc", "aic", "bic"] = "aicc"
    """The score by which candidate models are compared. Each weighs fit against complexity, and `bic` favours
    simpler models the most."""
    search: Literal["stepwise", "full"] = "stepwise"
    """How candidate models are tried. `stepwise` moves from the best so far to similar ones. `full` tries
    every model with up to five free terms, and is slower."""


class ArimaModel(_ArimaOrders):
    """Seasonal ARIMA, which forecasts from past values and past errors.

    It is fitted by exact likelihood. Any order that you leave out is chosen from the data.
    """

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["arima"]
    """Selects this model."""
    seasonal_p: Annotated[int, Field(ge=0, le=5)] | None = None
    """How many values from past seasonal cycles the model uses. If left out, it is chosen from 0 to 2."""
    seasonal_d: Annotated[int, Field(ge=0, le=2)] | None = None
    """How many times the series is replaced by its changes from one cycle to the next. If left out, it is 1
    if the season is strong, and otherwise 0."""
    seasonal_q: Annotated[int, Field(ge=0, le=5)] | None = None
    """How many errors from past seasonal cycles the model uses. If left out, it is chosen from 0 to 2."""

    @property
    def uses_periods(self) -> bool:
        """Use periods, unless every seasonal order is set to 0."""
        return (self.seasonal_p, self.seasonal_d, self.seasonal_q) != (0, 0, 0)


class StlArimaModel(_ArimaOrders):
    """Removes the seasons by STL, forecasts the rest by ARIMA, and repeats each season's last cycle."""

    name: Literal["stl_arima"]
    """Selects this model."""


class EtsModel(ForecastModel):
    """Exponential smoothing, which follows a level, a trend and a season, and trusts recent values most.

    Any part that you leave out is chosen from the data, by AICc.
    """

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["ets"]
    """Selects this model."""
    error: Literal["additive", "multiplicative"] | None = None
    """Whether the errors keep one size (`additive`), or grow with the level (`multiplicative`)."""
    trend: Literal["none", "additive", "damped"] | None = None
    """The kind of trend. An `additive` one continues in a straight line, and a `damped` one flattens over the
    horizon."""
    season: Literal["none", "additive", "multiplicative"] | None = None
    """Whether the seasonal swings keep one size (`additive`), grow with the level (`multiplicative`), or are
    absent."""

    @property
    def uses_periods(self) -> bool:
        """Use periods, unless the season is set to `none`."""
        return self.season != "none"


class ThetaModel(ForecastModel):
    """Smooths the seasonally adjusted series, and lets it drift at half its long-term slope."""

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["theta"]
    """Selects this model."""


class ArModel(ForecastModel):
    """An autoregression: forecasts each value as a weighted sum of past values, fitted by least squares."""

    seasonal = False
    name: Literal["ar"]
    """Selects this model."""
    lags: Annotated[list[Annotated[int, Field(ge=1, le=10**7)]], Field(max_length=200)] | None = None
    """Which past values to use, as steps back, such as `[1, 2, 12]`. If left out, `lag_selection` chooses
    them."""
    lag_selection: Literal["aicc", "autocorrelation"] = "aicc"
    """How the past values are chosen if `lags` is left out. `aicc` takes the latest few, as many as AICc
    favours. `autocorrelation` takes those that the series follows most closely, however far back, which suits
    a series that repeats."""

    @model_validator(mode="after")
    def _lags_are_given_or_chosen(self) -> Self:
        if self.lags is not None and self.lag_selection != "aicc":
            raise ValueError("lag_selection chooses the lags, and lags gives them. Leave one of the two out.")
        return self


class HiddenVariablesModel(ForecastModel):
    """Forecasts the few movements that all the series share, and derives each series' forecast from those.

    The movements are the leading principal components, and ARIMA forecasts them.
    """

    seasonal = False
    name: Literal["hidden_variables"]
    """Selects this model."""
    count: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many shared movements to use. If left out, it is the fewest that explain 95% of the variance, and
    at most 10."""

    @property
    def uses_periods(self) -> bool:
        """Use periods for the hidden variables, though not for the series themselves."""
        return True


class NaiveModel(ForecastModel):
    """Repeats the last value."""

    seasonal = False
    name: Literal["naive"]
    """Selects this model."""


class SeasonalNaiveModel(ForecastModel):
    """Repeats the last seasonal cycle, so that next March is forecast to equal last March."""

    longest_offered_period = 10**9
    name: Literal["seasonal_naive"]
    """Selects this model."""


class DriftModel(ForecastModel):
    """Continues the straight line through the first value and the last."""

    seasonal = False
    name: Literal["drift"]
    """Selects this model."""


class MeanModel(ForecastModel):
    """Forecasts the average of all the past values."""

    seasonal = False
    name: Literal["mean"]
    """Selects this model."""


ModelSpec = Annotated[
    AutoModel
    | ArimaModel
    | StlArimaModel
    | EtsModel
    | ThetaModel
    | ArModel
    | HiddenVariablesModel
    | NaiveModel
    | SeasonalNaiveModel
    | DriftModel
    | MeanModel
    | PooledModel
    | PretrainedModel
    | EnsembleModel,
    Field(discriminator="name"),
]


def _percent(level: float) -> float:
    if 0 < level < 1:
        raise ValueError(f"Levels are in percent. For {level:g}, write {level * 100:g}.")
    if not 1 <= level < 100:
        raise ValueError(f"A level is a percentage of at least 1 and below 100, not {level:g}.")
    return level


def _distinct(levels: list[float]) -> list[float]:
    return list(dict.fromkeys(levels))


class ForecastOptions(Drivers, JobSpec):
    """The options with which any model is fitted, and its forecast is read."""

    horizon: Horizon | None = None
    """How many steps ahead to forecast, such as 12 for a year of monthly data. By default it is the shortest
    seasonal cycle, or else a tenth of the series' length, and at most a quarter of that length."""
    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly data. If
    left out, they are found from the data. `[]` says that there is no season."""
    levels: Annotated[
        list[Annotated[float, AfterValidator(_percent)]], Field(max_length=100), AfterValidator(_distinct)
    ] = [80.0, 95.0]
    """The forecast ranges to give, in percent. The range for 80 should hold the actual value 80% of the
    time."""
    transform: TransformChoice = "none"
    """Fits the model to the logarithm or a power of the values, which helps if the swings grow with the
    level. `auto` takes logarithms where they do. The model `auto` seldom needs this, as it already tries
    logarithms and roots."""
    box_cox_power: Annotated[float, Field(ge=0, le=2)] | None = None
    """The power for the transform `box_cox`, where 0 is the logarithm and 0.5 the square root. If left out,
    Guerrero's method chooses it between 0 and 1."""
    bias_adjust: bool = False
    """Whether to make `mean` the true average outcome after a `transform`. Otherwise it is the median, which
    is usually a little lower."""
    bounds: Bounds | None = None
    """Limits that the forecasts and their ranges may not pass, such as a floor at zero."""
    repair: Repair | None = None
    """Whether to allow for unusual stretches of history. If left out or `auto`, each series is first examined
    for a launch, an end, closed days, one-off shocks, an unfinished last period and a floor at zero. `none`
    takes every value as it is, as the classical models that you name always do."""
    regressors: Annotated[list[str], Field(max_length=50)] | None = None
    """The ids of series in the input that explain the others, such as a temperature. They must have values
    through the horizon, and are not forecast themselves. The models `arima`, `stl_arima` and `auto` can use
    them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.box_cox_power is not None and self.transform != "box_cox":
            raise ValueError("box_cox_power goes with the transform box_cox. Set that, or leave it out.")
        if self.regressors and len(set(self.regressors)) < len(self.regressors):
            raise ValueError("regressors names a series twice. Name each once.")
        return self

    def idle_fields(self) -> Mapping[str, str]:
        """Name `bias_adjust` if there is no transform."""
        return {"bias_adjust": "it undoes the bias of a `transform`"} if self.transform == "none" else {}
