"""Rolling origins, and how far forecasts fell from what came.

MASE is Hyndman and Koehler's (2006), and MSIS is Gneiting and Raftery's interval score (2007) on the same
scale, as in the M4 competition. The quantile loss is twice the pinball loss, so that a median's is its
absolute error. A score that does not exist is NaN here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.prediction import Prediction
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import trim_missing

_FEWEST_VALUES = 4
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Trial:
    """One origin of a backtest: the positions before it that a model sees, and the values that then came.

    `scale` is the history's mean absolute change over a season, and NaN if it has none.
    """

    window: range
    actual: FloatArray
    scale: float


@dataclass(frozen=True)
class Accuracy:
    """The scores of a model's forecasts. `coverage`, in percent, and `msis` have an entry for each level."""

    mae: float
    rmse: float
    rmsle: float
    smape: float
    mase: float
    quantile_loss: float
    scaled_quantile_loss: float
    bias: float
    scaled_bias: float
    coverage: tuple[float, ...]
    msis: tuple[float, ...]

    def to_array(self) -> FloatArray:
        """Put the scores in one row, in the order of the fields."""
        return np.hstack(list(vars(self).values()))

    @classmethod
    def from_array(cls, scores: FloatArray) -> "Accuracy":
        """Undo `to_array`."""
        singles = scores[:_SINGLE_SCORES].tolist()
        by_level = [tuple(half.tolist()) for half in np.split(scores[_SINGLE_SCORES:], 2)]
        return cls(*singles, *by_level)


_SINGLE_SCORES = len(fields(Accuracy)) - 2


def no_scores(level_count: int) -> FloatArray:
    """Make the row of `Accuracy.to_array` for a model that failed."""
    return np.full(_SINGLE_SCORES + 2 * level_count, np.nan)


def rolling_origins(
    values: FloatArray, horizon: int, count: int, step: int, window: int | None, period: int, least: float = 0
) -> list[Trial]:
    """Make trials of up to `count` origins `step` apart, earliest first.

    The last one's horizon ends with the last value. Each has `window` positions of history, or all that came
    before. All but the last keep the share `least` of the series as history. With no such share, it warns of
    origins that cannot be had.
    """
    trimmed, first = trim_missing(values)
    last = first + len(trimmed) - horizon
    needed = window or _FEWEST_VALUES
    earliest = first + max(needed, min(math.ceil(least * len(trimmed)), last - first))
    trials = trials_at(values, range(last, earliest - 1, -step)[:count][::-1], horizon, window, period)
    if not trials:
        options = "`horizon` or `window`" if window else "`horizon`"
        raise InputError(
            "too_short",
            f"To test a forecast on the past, a series needs {needed} values to learn from and then "
            f"{horizon} steps to compare with. This one has {np.count_nonzero(~np.isnan(trimmed))} values. "
            f"Shorten {options}.",
        )
    if len(trials) < count and not least:
        warn(
            "origins_dropped",
            f"Only {len(trials)} of the {count} test forecasts could be made, as the series is too "
            "short or has too many gaps for the others.",
        )
    return trials


def trials_at(
    values: FloatArray, origins: Sequence[int], horizon: int, window: int | None, period: int
) -> list[Trial]:
    """Make a trial of each origin that has enough values before it, and one in its horizon."""
    needed = min(window or _FEWEST_VALUES, _FEWEST_VALUES)
    trials = []
    for origin in origins:
        if origin <= 0:
            continue
        positions = range(max(origin - window, 0) if window else 0, origin)
        history = values[positions.start : origin]
        actual = values[origin : origin + horizon]
        if np.count_nonzero(~np.isnan(history)) >= needed and not np.isnan(actual).all():
            trials.append(Trial(positions, actual, _naive_error(history, period)))
    return trials


def _naive_error(history: FloatArray, period: int) -> float:
    """Return the mean absolute change over a period, or else over a step. It is NaN in place of zero."""
    for lag in (period, 1):
        changes = np.abs(history[lag:] - history[:-lag])
        if len(changes := changes[~np.isnan(changes)]):
            return float(changes.mean()) or math.nan
    return math.nan


def score(
    trials: Sequence[Trial],
    predictions: Sequence[Prediction],
    levels: Sequence[float],
    probabilities: Sequence[float] = (),
) -> Accuracy:
    """Score a prediction for each trial, over every value that came.

    `probabilities` are those of the predictions' quantiles. A scaled score leaves out the origins whose
    history never changed.
    """
    actual = np.concatenate([trial.actual for trial in trials])
    came = ~np.isnan(actual)
    actual = actual[came]
    scale = np.concatenate([np.full(len(trial.actual), trial.scale) for trial in trials])[came]
    mean = np.concatenate([prediction.mean for prediction in predictions])[came]
    lower = np.hstack([prediction.lower for prediction in predictions])[:, came]
    upper = np.hstack([prediction.upper for prediction in predictions])[:, came]
    losses = np.full(len(actual), np.nan)
    if probabilities:
        shortfalls = actual - np.hstack([prediction.quantiles for prediction in predictions])[:, came]
        losses = 2 * (shortfalls * (np.array(probabilities)[:, None] - (shortfalls < 0))).mean(axis=0)

    error = np.abs(actual - mean)
    size = np.abs(actual) + np.abs(mean)
    # An interval of no width around a perfect forecast may miss by rounding, which is not a miss.
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    covered = miss <= _ROUNDING * np.abs(actual).max()
    penalties = 200 / (100 - np.array(levels, dtype=np.float64))
    logs = np.log1p(actual) - np.log1p(np.maximum(mean, 0)) if actual.min() >= 0 else np.array([np.nan])
    return Accuracy(
        mae=float(error.mean()),
        rmse=_root_mean_square(error),
        rmsle=_root_mean_square(logs),
        smape=float(200 * np.divide(error, size, out=np.zeros_like(size), where=size > 0).mean()),
        mase=_mean(error / scale),
        quantile_loss=_mean(losses),
        scaled_quantile_loss=_mean(losses / scale),
        bias=_mean(mean - actual),
        scaled_bias=_mean((mean - actual) / scale),
        coverage=tuple((100 * covered.mean(axis=1)).tolist()),
        msis=tuple(map(_mean, (upper - lower + penalties[:, None] * miss) / scale)),
    )


def pool_scores(scores: FloatArray) -> Accuracy:
    """Average the scores of many series, given a row of `Accuracy.to_array` for each.

    All that have a score weigh the same in it. The two root mean squares are pooled as such.
    """
    pooled = np.array([_mean(column) for column in scores.T])
    for column, field in enumerate(fields(Accuracy)):
        if field.name in ("rmse", "rmsle"):
            pooled[column] = _root_mean_square(scores[:, column])
    return Accuracy.from_array(pooled)


def _mean(values: FloatArray) -> float:
    """Return the mean of the values that are not NaN, or NaN if there is none."""
    values = values[~np.isnan(values)]
    return float(values.mean()) if len(values) else math.nan


def _root_mean_square(values: FloatArray) -> float:
    """Return the root mean square of the values that are not NaN, scaled so that no square overflows."""
    unit = _mean(np.abs(values)) or 1.0
    return unit * math.sqrt(_mean((values / unit) ** 2))
