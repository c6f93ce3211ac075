"""Backtests: how well each of several models would have forecast the end of each series."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from app.calendar.panel import Panel
from app.schemas.base import Notice, Reply
from app.schemas.forecast_models import (
    AutoModel,
    ForecastModel,
    ForecastOptions,
    ModelSpec,
    NaiveModel,
    SeasonalNaiveModel,
    targets,
)
from app.schemas.forecasts import Interval
from app.schemas.jobs import Columns, Cost, EarlierJob, JobResult, SeriesResult, default_horizon

BASELINE = NaiveModel(name="naive")
DEFAULT_ORIGINS = 5
_BYTES_PER_NUMBER = 80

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


class BacktestSpec(ForecastOptions):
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

    def check(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> None:
        for model in self.models:
            self.check_model(model, panel)

    def cost(self, panel: Panel, earlier: Mapping[str, EarlierJob]) -> Cost:
        panel = targets(panel, self.regressors)
        horizon = self.horizon or default_horizon(panel, self.periods)
        room = np.maximum(panel.lengths - horizon, 0) // (self.step or horizon) + 1
        origins = np.minimum(room, self.origins or DEFAULT_ORIGINS)
        fitted = replace(panel, lengths=np.minimum(panel.lengths, self.window)) if self.window else panel
        costs = [self.fit_cost(model, fitted, horizon) for model in self.contestants()]
        numbers = int(origins.max()) * horizon * (2 + 2 * len(self.levels))
        held = numbers * (_BYTES_PER_NUMBER * len(costs) if self.include_forecasts else 32)
        return Cost(
            sum(cost.seconds for cost in costs) * float(origins.mean()),
            max(cost.memory for cost in costs) + held,
            "Use fewer origins, models or series (series_ids), or a sliding window.",
        )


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


class PastForecast(Reply):
    """One model's forecast from one origin."""

    description: str
    """The model that was fitted there."""
    mean: list[float]
    """The point forecast at each step."""
    intervals: list[Interval]
    """One for each of `levels`."""


class ModelBacktest(Reply):
    """How one model did on one series."""

    model: str
    """Its name, with any options, such as `arima(d=1)`."""
    error: Notice | None = None
    """Why it has no scores. A model is scored on all of a series' origins or on none."""
    accuracy: ForecastAccuracy | None = None
    """Its scores."""
    forecasts: list[PastForecast] | None = None
    """With `include_forecasts`: one for each origin."""


class BacktestOrigin(Reply):
    """A point in the past that was forecast from."""

    position: int
    """The position of step 1. Only earlier values were fitted."""
    time: str | None
    """Its time; null for a series without times."""
    actual: list[float | None] | None
    """With `include_forecasts`: the values that came."""


class SeriesBacktest(SeriesResult):
    """The backtest of one series."""

    origins: list[BacktestOrigin] | None = None
    """The origins, earliest first."""
    best: str | None = None
    """The model with the least MAE. The baseline wins a tie."""
    models: list[ModelBacktest] | None = None
    """Each model in order, and the baseline last."""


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


class BacktestResult(JobResult[SeriesBacktest]):
    """The scores, overall and for each series."""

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

    def columns(self) -> Columns:
        scores = dict.fromkeys(("mae", "rmse", "rmsle", "smape", "mase"), float)
        intervals = {f"{name}_{level:.15g}": float for level in self.levels for name in ("coverage", "msis")}
        return {"model": str, "origins": int, "best": bool, **scores, **intervals, "model_error": str}

    def rows(self, entry: SeriesBacktest) -> Iterable[Sequence[Any]]:
        for each in entry.models or ():
            scores: list[float | None] = [None] * (5 + 2 * len(self.levels))
            if of := each.accuracy:
                scores = [of.mae, of.rmse, of.rmsle, of.smape, of.mase]
                scores += [value for interval in of.intervals for value in (interval.coverage, interval.msis)]
            origins, best = len(entry.origins or ()), each.model == entry.best
            yield each.model, origins, best, *scores, each.error and each.error.message
