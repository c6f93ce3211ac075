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
    """The number of autoregressive terms. Searched up to 5 if left out."""
    d: Annotated[int, Field(ge=0, le=3)] | None = None
    """The number of differences. Chosen by the KPSS test, up to 2, if left out."""
    q: Annotated[int, Field(ge=0, le=50)] | None = None
    """The number of moving average terms. Searched up to 5 if left out."""
    constant: bool | None = None
    """Whether there is a mean, or after one difference a drift. By default a mean is kept, a drift tried."""
    criterion: Literal["aicc", "aic", "bic"] = "aicc"
    """What the search minimises."""
    search: Literal["stepwise", "full"] = "stepwise"
    """`stepwise` moves from the best model to its neighbours. `full` tries all with up to five free terms."""


class ArimaModel(_ArimaOrders):
    """Seasonal ARIMA by exact likelihood. Orders that are left out are searched."""

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["arima"]
    """Selects this model."""
    seasonal_p: Annotated[int, Field(ge=0, le=5)] | None = None
    """The number of seasonal autoregressive terms. Searched up to 2 if left out."""
    seasonal_d: Annotated[int, Field(ge=0, le=2)] | None = None
    """The number of seasonal differences. If left out, 1 where the season is strong and else 0."""
    seasonal_q: Annotated[int, Field(ge=0, le=5)] | None = None
    """The number of seasonal moving average terms. Searched up to 2 if left out."""

    @property
    def uses_periods(self) -> bool:
        return (self.seasonal_p, self.seasonal_d, self.seasonal_q) != (0, 0, 0)


class StlArimaModel(_ArimaOrders):
    """STL takes out the seasons, ARIMA forecasts the rest, and each season repeats its last cycle."""

    name: Literal["stl_arima"]
    """Selects this model."""


class EtsModel(ForecastModel):
    """Exponential smoothing. Parts that are left out are chosen by AICc."""

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["ets"]
    """Selects this model."""
    error: Literal["additive", "multiplicative"] | None = None
    """Whether the errors have one size, or grow with the level."""
    trend: Literal["none", "additive", "damped"] | None = None
    """A `damped` trend flattens over the horizon."""
    season: Literal["none", "additive", "multiplicative"] | None = None
    """Whether the season has one size, or grows with the level."""

    @property
    def uses_periods(self) -> bool:
        return self.season != "none"


class ThetaModel(ForecastModel):
    """Simple exponential smoothing that drifts at half the series' slope, after seasonal adjustment."""

    longest_offered_period = LONGEST_MODELLED_PERIOD
    name: Literal["theta"]
    """Selects this model."""


class ArModel(ForecastModel):
    """An autoregression by least squares."""

    seasonal = False
    name: Literal["ar"]
    """Selects this model."""
    lags: Annotated[list[Annotated[int, Field(ge=1, le=10**7)]], Field(max_length=200)] | None = None
    """Any set of lags, such as `[1, 2, 12]`. If left out, they are chosen by `lag_selection`."""
    lag_selection: Literal["aicc", "autocorrelation"] = "aicc"
    """How lags are chosen if `lags` is left out. `aicc` takes 1 to p, with p by AICc. `autocorrelation`
    takes the lags with the highest absolute autocorrelation, however long, which suits a periodic series."""

    @model_validator(mode="after")
    def _lags_are_given_or_chosen(self) -> Self:
        if self.lags is not None and self.lag_selection != "aicc":
            raise ValueError("lag_selection chooses the lags, and lags gives them. Leave one of the two out.")
        return self


class HiddenVariablesModel(ForecastModel):
    """ARIMA forecasts the leading principal components of all the series, and these are mapped back."""

    seasonal = False
    name: Literal["hidden_variables"]
    """Selects this model."""
    count: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many components. If left out, the fewest that hold 95% of the variance, and 10 at most."""

    @property
    def uses_periods(self) -> bool:
        """For the variables, though not for the series themselves."""
        return True


class NaiveModel(ForecastModel):
    """The last value."""

    seasonal = False
    name: Literal["naive"]
    """Selects this model."""


class SeasonalNaiveModel(ForecastModel):
    """The last value at the same point of the season."""

    longest_offered_period = 10**9
    name: Literal["seasonal_naive"]
    """Selects this model."""


class DriftModel(ForecastModel):
    """The line through the first value and the last."""

    seasonal = False
    name: Literal["drift"]
    """Selects this model."""


class MeanModel(ForecastModel):
    """The mean of the values."""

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
    """What any model is fitted and read with."""

    horizon: Horizon | None = None
    """How many steps ahead. By default the shortest period, else a tenth of the length; at most a quarter."""
    periods: Periods | None = None
    """The seasonal periods, in steps. Left out, they are detected; `[]` means none."""
    levels: Annotated[
        list[Annotated[float, AfterValidator(_percent)]], Field(max_length=100), AfterValidator(_distinct)
    ] = [80.0, 95.0]
    """The coverage of each interval, in percent."""
    transform: TransformChoice = "none"
    """What the model is fitted to. `auto` takes logs where the spread grows with the level. The model `auto`
    seldom needs one, as it already fits some of its members to logs or roots."""
    box_cox_power: Annotated[float, Field(ge=0, le=2)] | None = None
    """The power for `box_cox`. If left out, Guerrero's method chooses it between 0 and 1."""
    bias_adjust: bool = False
    """After a transform, make `mean` the true mean. Otherwise it is the median."""
    bounds: Bounds | None = None
    """Forecasts and intervals are cut off at these."""
    repair: Repair | None = None
    """Left out or `auto`, each history is first read for a launch, an end, closed days, shocks, an unfinished
    last period and a floor at zero. `none` keeps every value, as the named models always do."""
    regressors: Annotated[list[str], Field(max_length=50)] | None = None
    """Ids of series in the input that explain the others, and that run on through the horizon. They are not
    themselves forecast. For `arima`, `stl_arima` and `auto`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.box_cox_power is not None and self.transform != "box_cox":
            raise ValueError("box_cox_power goes with the transform box_cox.")
        if self.regressors and len(set(self.regressors)) < len(self.regressors):
            raise ValueError("regressors names a series twice.")
        return self

    def idle_fields(self) -> Mapping[str, str]:
        return {"bias_adjust": "it undoes the bias of a `transform`"} if self.transform == "none" else {}
