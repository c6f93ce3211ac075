"""The engine's predictions as replies give them, and back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from app.schemas.forecasts import Interval
from app.schemas.planning import ForecastQuantile
from worker.engine.forecast.model import Fit
from worker.engine.forecast.prediction import Prediction


def forecasting_once(fit: Fit) -> Fit:
    """Make a fit keep its forecast, which totals, explanations and reconciliation each ask for again."""
    return replace(fit, forecast=cache(fit.forecast))


def intervals_of(prediction: Prediction, levels: Sequence[float]) -> list[Interval]:
    """Write a prediction's interval at each level, as a reply has it."""
    limits = zip(levels, prediction.lower.tolist(), prediction.upper.tolist(), strict=True)
    return [Interval(level=level, lower=lower, upper=upper) for level, lower, upper in limits]


def quantiles_of(prediction: Prediction, probabilities: Sequence[float]) -> list[ForecastQuantile]:
    """Write a prediction's quantile at each probability, as a reply has it."""
    rows = zip(probabilities, prediction.quantiles.tolist(), strict=True)
    return [ForecastQuantile(probability=probability, values=values) for probability, values in rows]


def prediction_from(
    mean: Sequence[float], intervals: Sequence[Interval], quantiles: Sequence[ForecastQuantile]
) -> Prediction:
    """Read a prediction back from a reply."""
    rows = [interval.lower for interval in intervals]
    rows += [interval.upper for interval in intervals]
    rows += [quantile.values for quantile in quantiles]
    return Prediction.of(np.array(mean), np.reshape(rows, (len(rows), len(mean))), len(intervals))
