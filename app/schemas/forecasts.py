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
    """Forecast each series."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    model: ModelSpec = _AUTO
    """The model to fit to each series."""
    models_from: str | None = None
    """The id of an earlier forecast job. Its fitted models are applied to the series of the same ids,
    without refitting. If it had only one series, that model is applied to every series. Its `regressors`
    hold, and so do its `bounds` unless they are given again."""
    model_series_id: str | None = None
    """With `models_from`: apply the model of this one series to every series."""
    quantiles: Probabilities | None = None
    """Probabilities, between 0 and 1, whose quantiles are given at each step and for each total."""
    totals: Totals | None = None
    """Also give the distribution of sums of steps. `true` or `horizon` sums them all; `day`, `week`, `month`,
    `quarter` or `year` sums those of each calendar period. A list asks for several."""
    explain: bool = False
    """Also split each forecast into level and trend, seasons, holidays and each covariate."""

    @model_validator(mode="after")
    def _one_source_of_models(self) -> Self:
        if self.models_from is None:
            if self.model_series_id is not None:
                raise ValueError("model_series_id goes with models_from.")
            if self.regressors and not self.model.takes_regressors:
                raise ValueError(f"The model {self.model.name} takes no regressors. Use arima or stl_arima.")
            return self
        for name in ("model", "periods", "transform", "bias_adjust", "repair"):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} cannot be set with models_from, whose models are already fitted.")
        return self

    def earlier_jobs(self) -> Mapping[str, str]:
        return {self.models_from: "forecasts"} if self.models_from is not None else {}

    def idle_fields(self) -> Mapping[str, str]:
        idle = dict(super().idle_fields())
        if self.periods and not self.model.uses_periods:
            idle["periods"] = f"this `{self.model.name}` has no season, so they only set the default horizon"
        if not self.model.takes_drivers:
            idle |= self.idle_drivers(f"the model `{self.model.name}`")
        return idle


class Interval(Reply):
    """The central range that should hold the future value with a given probability."""

    level: float
    """That probability, in percent."""
    lower: list[float]
    """The lower limit at each step."""
    upper: list[float]
    """The upper limit at each step."""


class FittedCoefficient(Reply):
    """One estimated parameter."""

    name: str
    """Such as `ar1`, `sma1`, `intercept`, `drift`, `alpha`, or the id of a regressor."""
    value: float
    """Its estimate."""
    standard_error: float | None
    """From the curvature of the likelihood; null where there is none."""


class FittedModel(Reply):
    """The model of one series. What does not apply to it is null."""

    name: str
    """The kind of model that was fitted."""
    description: str
    """Its usual notation, such as `ARIMA(0,1,1)(0,1,1)[12]`."""
    p: int | None
    """The number of autoregressive terms; for `ar`, the longest lag."""
    d: int | None
    """The number of differences."""
    q: int | None
    """The number of moving average terms."""
    seasonal_p: int | None
    """The number of seasonal autoregressive terms."""
    seasonal_d: int | None
    """The number of seasonal differences."""
    seasonal_q: int | None
    """The number of seasonal moving average terms."""
    period: int | None
    """The seasonal period; of several, the shortest."""
    constant: bool | None
    """Whether it has a mean or a drift."""
    transform: str
    """What it was fitted to. Its coefficients, scores and residuals are on that scale."""
    coefficients: list[FittedCoefficient]
    """Its parameters. Moving average terms have a plus sign, as in R."""
    r_squared: float | None
    """The share of the series' variance that the one-step forecasts explain."""
    sigma2: float | None
    """The variance of the one-step errors."""
    loglik: float | None
    """The log-likelihood; null for a perfect fit."""
    aic: float | None
    """Akaike's information criterion."""
    aicc: float | None
    """The same, corrected for small samples."""
    bic: float | None
    """The Bayesian information criterion."""


class ResidualChecks(Reply):
    """Whether the one-step errors look like white noise, as those of a good model do."""

    count: int
    """How many errors there are."""
    mean: float
    """Their mean. Far from zero, the forecasts are biased."""
    lags: int
    """How many autocorrelations were examined."""
    correlation_bound: float
    """1.96/√count. White noise has 95% of its autocorrelations within plus or minus this."""
    outside_bound: int
    """How many of the autocorrelations are outside it."""
    ljung_box_statistic: float
    """The Ljung-Box statistic over those lags."""
    ljung_box_p_value: float
    """Below 0.05, the model has left some autocorrelation unused."""
    jarque_bera_p_value: float
    """Below 0.05, the errors are not normal, and intervals that assume so are less exact."""


class SeriesForecast(SeriesResult):
    """The forecast of one series, or of an aggregate of a hierarchy."""

    model_config = added_later("quantiles", "totals", "explanation", "node", "unreconciled_mean")

    times: list[str] | None = None
    """The time of each step; null for a series without times."""
    mean: list[float] | None = None
    """The point forecast at each step."""
    intervals: list[Interval] | None = None
    """One for each of `levels`."""
    residual_checks: ResidualChecks | None = None
    """Null where the errors are too few to check, or all zero."""
    model: FittedModel | None = None
    """What was fitted."""
    quantiles: list[ForecastQuantile] | None = None
    """One for each of `quantiles`."""
    totals: list[ForecastTotal] | None = None
    """With `totals`: for each span that was asked for, its periods in order."""
    explanation: list[ForecastPart] | None = None
    """With `explain`: parts that add up to `mean`."""
    node: HierarchyNode | None = None
    """With `hierarchy`: its place there. An entry with an error has it too."""
    unreconciled_mean: list[float] | None = None
    """With `hierarchy`: the model's own point forecast, before it was made to add up."""


class HiddenVariable(Reply):
    """A principal component of the standardised series."""

    share: float
    """The share of their variance that it held when it was fitted."""
    description: str
    """The model that forecasts it."""


class ForecastResult(JobResult[SeriesForecast]):
    """The forecasts."""

    model_config = added_later("quantiles", "totals", "part_columns", "reconciliation")

    horizon: int
    """How many steps each has."""
    frequency: str | None
    """The length of a step, which data that these models are applied to must share."""
    levels: list[float]
    """The levels of the intervals."""
    bounds: Bounds | None
    """The bounds that were applied."""
    regressors: list[str]
    """The series that were used as regressors."""
    hidden_variables: list[HiddenVariable] | None
    """For the model `hidden_variables`: the components, the largest first."""
    quantiles: list[float] = []
    """The probabilities of the quantiles."""
    totals: list[Span] = []
    """The spans of the totals."""
    part_columns: list[str] = []
    """With `explain`: the export's columns for the parts that any series has."""
    reconciliation: Reconciliation | None = None
    """With `hierarchy`: how the forecasts were made to add up."""

    def columns(self) -> Columns:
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
        """Give a row for each step, and then one for each total.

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
