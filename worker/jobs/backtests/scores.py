"""From the scores of each series and model to those of all series."""

import math
from collections.abc import Sequence

import numpy as np

from app.schemas.backtests import BacktestSpec, ForecastAccuracy, IntervalAccuracy, OverallBacktest, label
from app.store.lists import Key
from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.accuracy import Accuracy, pool_scores
from worker.engine.notes import InputError, warn

SCORES = Key[FloatArray]("scores")
"""In `scratch`: for each series that has origins, its scores by model and measure."""
_TIE_TOLERANCE = 1e-9


def summarize(scores: FloatArray, spec: BacktestSpec) -> tuple[list[OverallBacktest], int, str | None]:
    """Compare the models over all series. Returns their entries, the number of series compared, and the best.

    `scores` are by series, model and measure.
    """
    scored = ~np.isnan(scores[:, :, 0])
    if not scored.any():
        raise InputError("not_finite", "No model could forecast any series, not even `naive`.")
    winners = [least(row) for row in scores[:, :, 0]]
    models = spec.contestants()
    entries = []
    ranks = np.full((2, len(models)), np.nan)
    for index, (model, accuracy) in enumerate(zip(models, pool_models(scores), strict=True)):
        if accuracy:
            ranks[:, index] = accuracy.mase, accuracy.mae
        if failed := int(np.count_nonzero(~scored[:, index])):
            cost = "To keep it fair, those are left out of `overall` for all models."
            if failed == len(scores):
                cost = "It has no scores."
            warn(
                "model_failed", f"{label(model)} has an error on {failed:,} of {len(scores):,} series. {cost}"
            )
        entries.append(
            OverallBacktest(
                model=label(model),
                accuracy=accuracy and accuracy_reply(accuracy, spec.levels),
                failed_count=failed,
                best_count=winners.count(index),
            )
        )
    best = least(ranks[1] if np.isnan(ranks[0]).all() else ranks[0])
    return entries, int(compared(scores).sum()), None if best is None else entries[best].model


def compared(scores: FloatArray) -> BoolArray:
    """Mark the series that every working model has scored, or a model would gain by failing on hard ones."""
    scored = ~np.isnan(scores[:, :, 0])
    return np.asarray(scored[:, scored.any(axis=0)].all(axis=1) & scored.any(axis=1))


def pool_models(scores: FloatArray) -> list[Accuracy | None]:
    """Pool each model's scores over the compared series. A model with no score there gets None."""
    by_model = scores[compared(scores)].swapaxes(0, 1)
    return [None if np.isnan(rows[:, 0]).all() else pool_scores(rows) for rows in by_model]


def least(errors: FloatArray) -> int | None:
    """Find the least error. Of those that tie it is the last, so a model must beat the baseline to win."""
    ties = np.flatnonzero(errors <= np.fmin.reduce(errors) * (1 + _TIE_TOLERANCE))
    return int(ties[-1]) if len(ties) else None


def accuracy_reply(accuracy: Accuracy, levels: Sequence[float]) -> ForecastAccuracy:
    """Write scores as a reply has them, with null for those that do not exist."""

    def optional(value: float) -> float | None:
        return None if math.isnan(value) else value

    by_level = zip(levels, accuracy.coverage, accuracy.msis, strict=True)
    return ForecastAccuracy(
        mae=accuracy.mae,
        rmse=accuracy.rmse,
        rmsle=optional(accuracy.rmsle),
        smape=accuracy.smape,
        mase=optional(accuracy.mase),
        intervals=[IntervalAccuracy(level=level, coverage=c, msis=optional(m)) for level, c, m in by_level],
        quantile_loss=accuracy.quantile_loss,
        scaled_quantile_loss=optional(accuracy.scaled_quantile_loss),
        bias=accuracy.bias,
        scaled_bias=optional(accuracy.scaled_bias),
    )
