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
LATER_SCORES = ("quantile_loss", "scaled_quantile_loss", "bias", "scaled_bias")
"""The export has these after `error`, so that the columns of release 0.1.0 keep their places."""

_EXAMPLE: dict[str, Any] = {
    "series": [{"id": "a", "values": [12, 15, 19, 14, 13, 17, 22, 15, 14, 18, 23, 17, 16, 19, 25, 18]}],
    "models": [{"name": "theta"}, {"name": "seasonal_naive"}],
    "periods": [4],
    "horizon": 2,
}


def label(model: ForecastModel) -> str:
    """Its name, and whatever options it does not leave at their defaults."""
    options = model.model_dump(exclude={"name"}, exclude_defaults=True)
    listed = ", ".join(f"{name}={json.dumps(value).strip(chr(34))}" for name, value in options.items())
    return f"{model.name}({listed})" if listed else model.name


class BacktestSpec(HierarchyOptions):
    """Forecast from several past origins, and score each model on what came next."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    models: Annotated[list[ModelSpec], Field(max_length=20)] = [
        AutoModel(name="auto"),
        SeasonalNaiveModel(name="seasonal_naive"),
    ]
    """The models to compare. `naive` is always added, as the baseline, and takes no `transform`."""
    origins: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How many origins. The last is one horizon before the last value. If left out there are up to 5, all in
    the second half of the series."""
    step: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The steps from one origin to the next. By default the horizon, so that no value is scored twice."""
    window: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Fit to this many steps before each origin: a sliding window. Left out, the window grows."""
    include_forecasts: bool = False
    """Also return every forecast, and the values that came."""
    quantiles: Annotated[Probabilities, Field(min_length=1)] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    """The probabilities, between 0 and 1, whose quantiles the quantile loss is taken over."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if len(set(map(label, self.models))) < len(self.models):
            raise ValueError("models holds the same model twice.")
        if self.regressors and not any(model.takes_regressors for model in self.models):
            raise ValueError("None of the models takes regressors. Add arima or stl_arima.")
        return self

    def contestants(self) -> list[ForecastModel]:
        """The models in their order, and the baseline last."""
        return [*(model for model in self.models if model != BASELINE), BASELINE]

    def idle_fields(self) -> Mapping[str, str]:
        idle = dict(super().idle_fields())
        if not any(model.takes_drivers for model in self.models):
            idle |= self.idle_drivers("these `models`")
        return idle


class IntervalAccuracy(Reply):
    """How good the intervals of one level were."""

    level: float
    """The share of the values that they should hold, in percent."""
    coverage: float
    """The share that they held, in percent."""
    msis: float | None
    """Their width plus a penalty for each miss, on the scale of MASE. Lower is better."""


class ForecastAccuracy(Reply):
    """Errors over all origins and steps."""

    model_config = added_later(*LATER_SCORES)

    mae: float
    """The mean absolute error."""
    rmse: float
    """The root mean squared error."""
    rmsle: float | None
    """The same of log(1 + value), with negative forecasts as zero. Null where a value is negative."""
    smape: float
    """The mean of 200·|error| / (|value| + |forecast|), from 0 to 200."""
    mase: float | None
    """The MAE over the history's mean absolute change from one season to the next. Null if that is zero."""
    intervals: list[IntervalAccuracy]
    """One for each of `levels`."""
    quantile_loss: float | None = None
    """Twice the mean pinball loss over `quantiles`, in the data's unit. For 0.5 it is the median's MAE."""
    scaled_quantile_loss: float | None = None
    """The same on the scale of MASE, and null where that is."""
    bias: float | None = None
    """The mean of the forecast less the value. Above zero, the forecasts were too high."""
    scaled_bias: float | None = None
    """The same on the scale of MASE, and null where that is."""


class PastForecast(Reply):
    """One model's forecast from one origin."""

    model_config = added_later("quantiles")

    description: str
    """The model that was fitted there."""
    mean: list[float]
    """The point forecast at each step."""
    intervals: list[Interval]
    """One for each of `levels`."""
    quantiles: list[ForecastQuantile] = []
    """One for each of `quantiles`."""


class ModelBacktest(Reply):
    """How one model did on one series."""

    model_config = added_later("unreconciled_accuracy")

    model: str
    """Its name, with any options, such as `arima(d=1)`."""
    error: Notice | None = None
    """Why it has no scores. A model is scored on all of a series' origins or on none."""
    accuracy: ForecastAccuracy | None = None
    """Its scores."""
    forecasts: list[PastForecast] | None = None
    """With `include_forecasts`: one for each origin."""
    unreconciled_accuracy: ForecastAccuracy | None = None
    """With `hierarchy`: the scores of its forecasts before they were made to add up."""


class BacktestOrigin(Reply):
    """A point in the past that was forecast from."""

    position: int
    """The position of step 1. Only earlier values were fitted."""
    time: str | None
    """Its time; null for a series without times."""
    actual: list[float | None] | None
    """With `include_forecasts`: the values that came."""


class SeriesBacktest(SeriesResult):
    """The backtest of one series, or of an aggregate of a hierarchy."""

    model_config = added_later("node")

    origins: list[BacktestOrigin] | None = None
    """The origins, earliest first."""
    best: str | None = None
    """The model with the least MAE. The baseline wins a tie."""
    models: list[ModelBacktest] | None = None
    """Each model in order, and the baseline last."""
    node: HierarchyNode | None = None
    """With `hierarchy`: its place there."""


class OverallBacktest(Reply):
    """How one model did on all series."""

    model: str
    """Its name, with any options."""
    accuracy: ForecastAccuracy | None
    """Means over the compared series, and root mean squares for RMSE and RMSLE. Null if it scored on none."""
    failed_count: int
    """On how many series it has an error."""
    best_count: int
    """On how many series it was the best."""


class LevelBacktest(Reply):
    """How one model did on one level of a hierarchy."""

    level: str
    """`total`, the attribute that makes the groups, or `series`."""
    model: str
    """Its name, with any options."""
    compared_count: int
    """How many entries of that level are behind the scores."""
    accuracy: ForecastAccuracy | None
    """Of the forecasts that add up, pooled as in `overall`. Null if it scored on none."""
    unreconciled_accuracy: ForecastAccuracy | None
    """The same of the forecasts before they were made to add up."""


class BacktestResult(JobResult[SeriesBacktest]):
    """The scores, overall and for each series."""

    model_config = added_later("by_level")

    horizon: int
    """How many steps each forecast has."""
    step: int
    """The steps between origins."""
    levels: list[float]
    """The levels of the intervals."""
    best: str | None
    """The model with the least overall MASE, or failing that MAE. Null if no series could be compared."""
    compared_count: int
    """How many series are behind `overall`: those scored by every model that scored on any."""
    overall: list[OverallBacktest]
    """Each model in order, and the baseline last."""
    by_level: list[LevelBacktest] | None = None
    """With `hierarchy`: each level from the top down, and for each the models in order. `overall` and `best`
    then leave the aggregates out."""

    def columns(self) -> Columns:
        scores = dict.fromkeys(("mae", "rmse", "rmsle", "smape", "mase"), float)
        intervals = {f"{name}_{level:.15g}": float for level in self.levels for name in ("coverage", "msis")}
        columns = {"model": str, "origins": int, "best": bool, **scores, **intervals, "model_error": str}
        return columns | self.later_columns()

    def later_columns(self) -> Columns:
        """Give the last of `columns`, which the export has after `error`."""
        columns: Columns = dict.fromkeys(LATER_SCORES, float)
        return columns | ({"unreconciled_mae": float, "level": str, "parent": str} if self.by_level else {})

    def rows(self, entry: SeriesBacktest) -> Iterable[Sequence[Any]]:
        for each in entry.models or ():
            scores: list[float | None] = [None] * (5 + 2 * len(self.levels))
            if of := each.accuracy:
                scores = [of.mae, of.rmse, of.rmsle, of.smape, of.mase]
                scores += [value for interval in of.intervals for value in (interval.coverage, interval.msis)]
            later = [of and getattr(of, name) for name in LATER_SCORES]
            if entry.node:
                before = each.unreconciled_accuracy
                later += [before and before.mae, entry.node.level, entry.node.parent]
            origins = len(entry.origins or ())
            is_best = each.model == entry.best
            yield each.model, origins, is_best, *scores, each.error and each.error.message, *later
