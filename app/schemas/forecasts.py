"""Forecasts with intervals, by a model that is named, chosen or taken from an earlier job."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from app.schemas.base import Reply, added_later
from app.schemas.forecast_models import AutoModel, ModelSpec
from app.schemas.hierarchies import HierarchyNode, HierarchyOptions, Reconciliation
from app.schemas.jobs import Bounds, Columns, JobResult, SeriesResult
from app.schemas.planning import (
    ForecastPart,
    ForecastQuantile,
    ForecastTotal,
    Probabilities,
    Span,
    Totals,
)

_AUTO = AutoModel(name="auto")
_EXAMPLE: dict[str, Any] = {
    "frequency": "P3M",
    "series": [
        {"id": "sales", "start": "2022-01", "values": [21, 30, 35, 24, 23, 33, 39, 25, 26, 35, 41, 29]}
    ],
    "horizon": 4,
}


class ForecastSpec(HierarchyOptions):
    """Forecasts the next values of each series, with ranges that show how uncertain they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    model: ModelSpec = _AUTO
    """The model to fit to each series. The default chooses and blends models by itself."""
    models_from: str | None = None
    """The id of an earlier forecast job, whose fitted models are applied to the series with the same ids,
    without fitting again. If that job had only one series, its model is applied to every series. Its
    `regressors` still apply, and so do its `bounds` unless you give new ones."""
    model_series_id: str | None = None
    """The id of one series in the job of `models_from`, whose model is then applied to every series."""
    quantiles: Probabilities | None = None
    """The probabilities, between 0 and 1, at which to report each step and each total. For 0.9 you get the
    value that the outcome has a 90% chance of not exceeding."""
    totals: Totals | None = None
    """Also forecasts sums of steps, with their own ranges. `true` or `horizon` sums all the steps. `day`,
    `week`, `month`, `quarter` or `year` sums those of each calendar period. A list asks for several of
    these."""
    explain: bool = False
    """Whether to split each forecast into what comes from the level and trend, the seasons, the holidays and
    each covariate."""

    @model_validator(mode="after")
    def _one_source_of_models(self) -> Self:
        if self.models_from is None:
            if self.model_series_id is not None:
                raise ValueError("model_series_id goes with models_from. Give that too, or leave it out.")
            if self.regressors and not self.model.takes_regressors:
                raise ValueError(f"The model {self.model.name} takes no regressors. Use arima or stl_arima.")
            return self
        for name in ("model", "periods", "transform", "bias_adjust", "repair"):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} cannot be set with models_from, whose models are already fitted.")
        return self

    def earlier_jobs(self) -> Mapping[str, str]:
        """Name the job whose models are applied."""
        return {self.models_from: "forecasts"} if self.models_from is not None else {}

    def idle_fields(self) -> Mapping[str, str]:
        """Also name the periods and the drivers, if the model has no use for them."""
        idle = dict(super().idle_fields())
        if self.periods and not self.model.uses_periods:
            idle["periods"] = f"this `{self.model.name}` has no season, so they only set the default horizon"
        if not self.model.takes_drivers:
            idle |= self.idle_drivers(f"the model `{self.model.name}`")
        return idle


class Interval(Reply):
    """A forecast range, which should hold the actual value with a given chance."""

    level: float
    """The chance that the actual value lies in the range, in percent."""
    lower: list[float]
    """The lower end of the range at each step."""
    upper: list[float]
    """The upper end of the range at each step."""


class FittedCoefficient(Reply):
    """One number that was estimated in fitting a model."""

    name: str
    """The coefficient's name, such as `ar1`, `sma1`, `intercept`, `drift`, `alpha`, or the id of a
    regressor."""
    value: float
    """The coefficient's estimated value."""
    standard_error: float | None
    """How uncertain the estimate is, judged from the curvature of the likelihood. It is null where that
    cannot be told."""


class FittedModel(Reply):
    """The model that was fitted to one series. A field that does not apply to this kind of model is null."""

    name: str
    """The kind of model that was fitted."""
    description: str
    """The model in its usual notation, such as `ARIMA(0,1,1)(0,1,1)[12]`."""
    p: int | None
    """How many past values the model uses. For `ar`, it is how far back the earliest of them lies."""
    d: int | None
    """How many times the series was replaced by its changes from step to step."""
    q: int | None
    """How many past errors the model uses."""
    seasonal_p: int | None
    """How many values from past seasonal cycles the model uses."""
    seasonal_d: int | None
    """How many times the series was replaced by its changes from one cycle to the next."""
    seasonal_q: int | None
    """How many errors from past seasonal cycles the model uses."""
    period: int | None
    """The length of the seasonal cycle, in steps. If there are several, it is the shortest."""
    constant: bool | None
    """Whether the model has a mean or a steady drift."""
    transform: str
    """The transform of the values that the model was fitted to. Its coefficients, scores and errors are on
    that scale."""
    coefficients: list[FittedCoefficient]
    """The numbers that were estimated. Moving average terms have a plus sign, as in R."""
    r_squared: float | None
    """The share of the series' variance that the model explains when it forecasts one step ahead. 1 is a
    perfect fit."""
    sigma2: float | None
    """The variance of the model's errors when it forecasts one step ahead."""
    loglik: float | None
    """The log-likelihood, a measure of fit in which higher is better. It is null for a perfect fit."""
    aic: float | None
    """Akaike's information criterion, which weighs fit against complexity. Among models of one kind on one
    series, lower is better."""
    aicc: float | None
    """Akaike's information criterion, corrected for short series. Lower is better."""
    bic: float | None
    """The Bayesian information criterion, which penalises complexity more than `aic` does. Lower is
    better."""


class ResidualChecks(Reply):
    """Checks of the model's past errors, one step ahead. Those of a good model look like pure noise."""

    count: int
    """How many errors were checked."""
    mean: float
    """The average error. If it is far from zero, the forecasts are too high or too low on the whole."""
    lags: int
    """How many steps back the errors were checked for correlation with each other."""
    correlation_bound: float
    """A correlation that is nearer to zero than this may well be chance. It is 1.96 / √count, within which
    pure noise has 95% of them."""
    outside_bound: int
    """How many of the errors' correlations are further from zero than `correlation_bound`."""
    ljung_box_statistic: float
    """The statistic of the Ljung-Box test, which sums up those correlations."""
    ljung_box_p_value: float
    """The p-value of the Ljung-Box test. Below 0.05, the errors have a pattern that the model has not
    used."""
    jarque_bera_p_value: float
    """The p-value of the Jarque-Bera test. Below 0.05, the errors do not follow a normal bell curve, so
    ranges that assume one are less exact."""


class SeriesForecast(SeriesResult):
    """The forecast of one series, or of a total or subtotal in a hierarchy."""

    model_config = added_later("quantiles", "totals", "explanation", "node", "unreconciled_mean")

    times: list[str] | None = None
    """The time of each step that is forecast. It is null if the series has no times."""
    mean: list[float] | None = None
    """The forecast value at each step."""
    intervals: list[Interval] | None = None
    """The forecast range, for each of the job's `levels`."""
    residual_checks: ResidualChecks | None = None
    """Checks of the model's past errors. It is null if they are too few to check, or are all zero."""
    model: FittedModel | None = None
    """The model that was fitted."""
    quantiles: list[ForecastQuantile] | None = None
    """The forecast's quantile at each step, for each of the job's `quantiles`."""
    totals: list[ForecastTotal] | None = None
    """The forecast sums that the job's `totals` asked for. Those of each kind of period are in order of
    time."""
    explanation: list[ForecastPart] | None = None
    """The parts that add up to `mean`, such as trend and season. They are given only with `explain`."""
    node: HierarchyNode | None = None
    """Where this entry lies in the hierarchy. It is given only with `hierarchy`, and then also for an entry
    that has an error."""
    unreconciled_mean: list[float] | None = None
    """The model's own forecast, before it was adjusted to add up. It is given only with `hierarchy`."""


class HiddenVariable(Reply):
    """A movement that the series share: a principal component of the standardised series."""

    share: float
    """The share of the series' variance that it explained when it was fitted, from 0 to 1."""
    description: str
    """The model that forecasts this movement."""


class ForecastResult(JobResult[SeriesForecast]):
    """The forecast of each series."""

    model_config = added_later("quantiles", "totals", "part_columns", "reconciliation")

    horizon: int
    """How many steps ahead the series were forecast."""
    frequency: str | None
    """The step between values. Any data that these models are applied to must have the same."""
    levels: list[float]
    """The levels of the forecast ranges, in percent."""
    bounds: Bounds | None
    """The limits that the forecasts were kept within, if any."""
    regressors: list[str]
    """The ids of the series that were used to explain the others."""
    hidden_variables: list[HiddenVariable] | None
    """The movements that the series share, largest first. They are given only by the model
    `hidden_variables`."""
    quantiles: list[float] = []
    """The probabilities at which quantiles are given."""
    totals: list[Span] = []
    """The kinds of period over which totals are given."""
    part_columns: list[str] = []
    """The names of the export's columns for the parts of the explanation. It is empty without `explain`."""
    reconciliation: Reconciliation | None = None
    """How the forecasts were adjusted to add up. It is given only with `hierarchy`."""

    def columns(self) -> Columns:
        """Name the columns: those of a step, then the explanation's, the hierarchy's and the totals'."""
        numbers = ["mean"]
        numbers += [f"{side}_{level:.15g}" for level in self.levels for side in ("lower", "upper")]
        numbers += [f"quantile_{probability}" for probability in self.quantiles]
        columns: Columns = {"step": int, "time": datetime, **dict.fromkeys(numbers, float), "model": str}
        columns |= dict.fromkeys(self.part_columns, float)
        if self.reconciliation:
            columns |= {"unreconciled_mean": float, "level": str, "parent": str}
        if self.totals:
            columns |= {"total_over": str, "total_period": str, "total_steps": int, "total_partial": bool}
            columns |= {f"total_{name}": float for name in [*numbers, "observed"]}
        return columns

    def rows(self, entry: SeriesForecast) -> Iterable[Sequence[Any]]:
        """Yield a row for each step, and then one for each total.

        The totals have columns of their own, so that a sum over `mean` counts nothing twice.
        """
        place = (entry.node.level, entry.node.parent) if entry.node else ()
        columns = self._step_columns(entry)
        totals = [_total_cells(total) for total in entry.totals or ()]
        no_total = [None] * len(totals[0]) if totals else []
        for cells in zip(*columns, strict=False):
            yield *cells, *place, *no_total
        for total in totals:
            yield *[None] * len(columns), *place, *total

    def _step_columns(self, entry: SeriesForecast) -> list[Iterable[Any]]:
        """List the cells of the steps' rows, column by column. A constant column repeats without end."""
        assert entry.mean is not None
        assert entry.model is not None
        columns: list[Iterable[Any]] = [range(1, self.horizon + 1), entry.times or repeat(None), entry.mean]
        columns += [side for interval in entry.intervals or () for side in (interval.lower, interval.upper)]
        columns += [quantile.values for quantile in entry.quantiles or ()]
        columns.append(repeat(entry.model.description))
        for name in self.part_columns:
            parts = [part.values for part in entry.explanation or () if part.column == name]
            columns.append(map(sum, zip(*parts, strict=True)) if parts else repeat(0.0))
        if entry.unreconciled_mean is not None:
            columns.append(entry.unreconciled_mean)
        return columns


def _total_cells(total: ForecastTotal) -> list[Any]:
    limits = [side for interval in total.intervals for side in (interval.lower, interval.upper)]
    numbers = [total.mean, *limits, *(quantile.value for quantile in total.quantiles), total.observed]
    return [total.over, total.period, total.steps, total.partial, *numbers]
