"""Backtests: how well each of several models would have forecast the end of each series."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Notice, Reply, added_later
from app.schemas.forecast_models import (
    AutoModel,
    ForecastModel,
    ModelSpec,
    NaiveModel,
    SeasonalNaiveModel,
)
from app.schemas.forecasts import Interval
from app.schemas.hierarchies import HierarchyNode, HierarchyOptions
from app.schemas.jobs import Columns, JobResult, SeriesResult
from app.schemas.planning import ForecastQuantile, Probabilities

BASELINE = NaiveModel(name="naive")
DEFAULT_ORIGINS = 5
_FIRST_SCORES = ("mae", "rmse", "rmsle", "smape", "mase")
LATER_SCORES = ("quantile_loss", "scaled_quantile_loss", "bias", "scaled_bias")
"""The export has these after `error`, so that the columns of release 0.1.0 keep their places."""

_EXAMPLE: dict[str, Any] = {
    "series": [{"id": "a", "values": [12, 15, 19, 14, 13, 17, 22, 15, 14, 18, 23, 17, 16, 19, 25, 18]}],
    "models": [{"name": "theta"}, {"name": "seasonal_naive"}],
    "periods": [4],
    "horizon": 2,
}


def label(model: ForecastModel) -> str:
    """Write a model's name with the options that are not at their defaults, as in `arima(d=1)`."""
    options = model.model_dump(exclude={"name"}, exclude_defaults=True)
    listed = ", ".join(f"{name}={_unquoted(value)}" for name, value in options.items())
    return f"{model.name}({listed})" if listed else model.name


def _unquoted(value: Any) -> str:
    return json.dumps(value).strip('"')


class BacktestSpec(HierarchyOptions):
    """Tests forecast models on the past.

    Each model forecasts from several earlier points in time, called origins, and is scored on what really
    came next.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    models: Annotated[list[ModelSpec], Field(max_length=20)] = [
        AutoModel(name="auto"),
        SeasonalNaiveModel(name="seasonal_naive"),
    ]
    """The models to compare. `naive`, which repeats the last value, is always added as the baseline to beat.
    It ignores `transform`."""
    origins: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How many past points in time to forecast from. The last lies one horizon before the end of the series.
    If left out, there are up to 5, all in the second half of the series."""
    step: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How many steps lie between one origin and the next. By default it is the horizon, so that no value is
    scored twice."""
    window: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Fit each model to only this many steps before each origin. If left out, all the history before the
    origin is used."""
    include_forecasts: bool = False
    """Whether to return every past forecast beside the values that really came, and not only the scores."""
    quantiles: Annotated[Probabilities, Field(min_length=1)] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    """The probabilities, between 0 and 1, at which the forecast range is scored for `quantile_loss`."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if len(set(map(label, self.models))) < len(self.models):
            raise ValueError("models holds the same model twice. Name each once.")
        if self.regressors and not any(model.takes_regressors for model in self.models):
            raise ValueError("None of the models takes regressors. Add arima or stl_arima.")
        return self

    def contestants(self) -> list[ForecastModel]:
        """List the models in their order, with the baseline last."""
        return [*(model for model in self.models if model != BASELINE), BASELINE]

    def idle_fields(self) -> Mapping[str, str]:
        """Also name the drivers, if none of the models can use them."""
        idle = dict(super().idle_fields())
        if not any(model.takes_drivers for model in self.models):
            idle |= self.idle_drivers("these `models`")
        return idle


class IntervalAccuracy(Reply):
    """How good the forecast ranges of one level were."""

    level: float
    """The share of the actual values that the ranges should have held, in percent."""
    coverage: float
    """The share of the actual values that the ranges did hold, in percent. It should be close to `level`."""
    msis: float | None
    """The mean scaled interval score: the width of the ranges plus a penalty for each miss, scaled as `mase`
    is. Lower is better."""


class ForecastAccuracy(Reply):
    """How far the forecasts were from the actual values, over all origins and steps. Lower is better."""

    model_config = added_later(*LATER_SCORES)

    mae: float
    """The mean absolute error: how far off a forecast was on average, in the data's unit."""
    rmse: float
    """The root mean squared error, in the data's unit. It is like `mae`, but large misses count for more."""
    rmsle: float | None
    """The root mean squared error of log(1 + value), which measures misses in proportion to the value. A
    negative forecast counts as zero. It is null if an actual value is negative."""
    smape: float
    """The symmetric mean absolute percentage error, from 0 to 200. It is the mean of 200·|error| / (|value| +
    |forecast|)."""
    mase: float | None
    """The mean absolute scaled error, which can be compared between series. It is `mae` divided by the
    history's average change from one season to the next, so below 1 the error is smaller than that change. It
    is null if the history never changes in that way."""
    intervals: list[IntervalAccuracy]
    """How good the forecast ranges were, for each of the job's `levels`."""
    quantile_loss: float | None = None
    """The error of the whole forecast range, in the data's unit. It is twice the mean pinball loss over the
    job's `quantiles`. For 0.5 alone, it is the mean absolute error of the median."""
    scaled_quantile_loss: float | None = None
    """`quantile_loss`, scaled as `mase` is so that it can be compared between series. It is null where `mase`
    is."""
    bias: float | None = None
    """The average of the forecast minus the actual value. Above zero the forecasts were too high, and below
    zero too low."""
    scaled_bias: float | None = None
    """`bias`, scaled as `mase` is so that it can be compared between series. It is null where `mase` is."""


class PastForecast(Reply):
    """One model's forecast from one origin."""

    model_config = added_later("quantiles")

    description: str
    """The model that was fitted at this origin."""
    mean: list[float]
    """The forecast value at each step."""
    intervals: list[Interval]
    """The forecast range, for each of the job's `levels`."""
    quantiles: list[ForecastQuantile] = []
    """The forecast's quantile at each step, for each of the job's `quantiles`."""


class ModelBacktest(Reply):
    """How one model did on one series."""

    model_config = added_later("unreconciled_accuracy")

    model: str
    """The model's name, with any options that were set, such as `arima(d=1)`."""
    error: Notice | None = None
    """Why the model has no scores on this series. A model is scored on all of a series' origins or on
    none."""
    accuracy: ForecastAccuracy | None = None
    """The model's errors on this series."""
    forecasts: list[PastForecast] | None = None
    """The model's forecast from each origin. They are given only with `include_forecasts`."""
    unreconciled_accuracy: ForecastAccuracy | None = None
    """The errors of the forecasts before they were adjusted to add up. They are given only with
    `hierarchy`."""


class BacktestOrigin(Reply):
    """A point in the past from which forecasts were made."""

    position: int
    """The position in the series of the first step that was forecast. The models saw only earlier values."""
    time: str | None
    """The time of the first step that was forecast. It is null if the series has no times."""
    actual: list[float | None] | None
    """The values that really came. They are given only with `include_forecasts`."""


class SeriesBacktest(SeriesResult):
    """The backtest of one series, or of a total or subtotal in a hierarchy."""

    model_config = added_later("node")

    origins: list[BacktestOrigin] | None = None
    """The points in the past from which forecasts were made, earliest first."""
    best: str | None = None
    """The model with the lowest mean absolute error on this series. The baseline wins a tie."""
    models: list[ModelBacktest] | None = None
    """How each model did, in the order of the request, with the baseline last."""
    node: HierarchyNode | None = None
    """Where this entry lies in the hierarchy. It is given only with `hierarchy`."""


class OverallBacktest(Reply):
    """How one model did on all the series together."""

    model: str
    """The model's name, with any options that were set."""
    accuracy: ForecastAccuracy | None
    """The model's errors, averaged over the series that were compared (`rmse` and `rmsle` as root mean
    squares). It is null if the model could be scored on none."""
    failed_count: int
    """The number of series on which the model could not be scored."""
    best_count: int
    """The number of series on which the model was the best."""


class LevelBacktest(Reply):
    """How one model did on one level of a hierarchy."""

    level: str
    """The level of the hierarchy: `total`, the attribute that makes its groups, or `series`."""
    model: str
    """The model's name, with any options that were set."""
    compared_count: int
    """How many of the level's entries the scores are based on."""
    accuracy: ForecastAccuracy | None
    """The errors of the forecasts that add up, averaged as in `overall`. It is null if the model could be
    scored on none."""
    unreconciled_accuracy: ForecastAccuracy | None
    """The errors of the forecasts before they were adjusted to add up."""


class BacktestResult(JobResult[SeriesBacktest]):
    """How well each model would have forecast, overall and for each series."""

    model_config = added_later("by_level")

    horizon: int
    """How many steps ahead each forecast went."""
    step: int
    """How many steps lay between one origin and the next."""
    levels: list[float]
    """The levels of the forecast ranges that were scored, in percent."""
    best: str | None
    """The model with the lowest overall `mase`, or the lowest `mae` if there is no `mase`. It is null if no
    series could be compared."""
    compared_count: int
    """How many series `overall` is based on. To keep the comparison fair, a series counts only if every model
    that worked anywhere also worked on it."""
    overall: list[OverallBacktest]
    """How each model did on all the series together, in the order of the request, with the baseline last."""
    by_level: list[LevelBacktest] | None = None
    """How each model did on each level of the hierarchy, from the top down. It is given only with
    `hierarchy`, and `overall` and `best` then leave out the totals and subtotals."""

    def columns(self) -> Columns:
        """Name the columns: the model, its scores, and those of each level's intervals."""
        scores = dict.fromkeys(_FIRST_SCORES, float)
        intervals = {f"{name}_{level:.15g}": float for level in self.levels for name in ("coverage", "msis")}
        columns = {"model": str, "origins": int, "best": bool, **scores, **intervals, "model_error": str}
        return columns | self.later_columns()

    def later_columns(self) -> Columns:
        """Name the last of `columns`, which the export puts after `error`."""
        columns: Columns = dict.fromkeys(LATER_SCORES, float)
        return columns | ({"unreconciled_mae": float, "level": str, "parent": str} if self.by_level else {})

    def rows(self, entry: SeriesBacktest) -> Iterable[Sequence[Any]]:
        """Yield a row for each model."""
        for each in entry.models or ():
            accuracy = each.accuracy
            scores = [accuracy and getattr(accuracy, name) for name in _FIRST_SCORES]
            if accuracy is None:
                scores += [None, None] * len(self.levels)
            else:
                for interval in accuracy.intervals:
                    scores += [interval.coverage, interval.msis]
            later = [accuracy and getattr(accuracy, name) for name in LATER_SCORES]
            if entry.node:
                before = each.unreconciled_accuracy
                later += [before and before.mae, entry.node.level, entry.node.parent]
            origins = len(entry.origins or ())
            is_best = each.model == entry.best
            yield each.model, origins, is_best, *scores, each.error and each.error.message, *later
