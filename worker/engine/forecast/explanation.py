"""Splitting any model's point forecast into its level and trend, its seasons, and the effects of regressors.

A blend or a boosted model has no level or season of its own to report. So they are read from the forecast
itself, and the history only says what the forecast is too short to show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.model import Summary
from worker.engine.notes import collect_notes
from worker.engine.prepare.gaps import interpolate_gaps, trim_missing

# The shape of a season is taken from no more than this many of the latest cycles.
_MOST_CYCLES = 8
# After STL's usual two passes, some of a trend is still in the last cycle of the season.
_CONVERGED_STL = StlOptions(inner_iterations=6)
# A season below this share of the forecast is rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Split:
    """Parts that add up to a forecast. `seasons` are by period, shortest first."""

    level_and_trend: FloatArray
    seasons: dict[int, FloatArray]


def split_seasons(
    forecast: FloatArray,
    values: FloatArray,
    model_period: int | None,
    given_periods: Sequence[int] | None,
    calendar_periods: Sequence[int],
    steps_per_year: float | None = None,
) -> Split:
    """Take the seasons out of a point forecast that follows the history `values`, shortest first.

    The period that the model names is always taken out. Another, of the history or the calendar, is taken out
    only if the forecast follows the history's season. So a naive forecast is all level.
    """
    with collect_notes():  # The model has already reported on these periods and gaps.
        candidates = calendar_periods if given_periods is None else given_periods
        found = settle_periods(values, given_periods, calendar_periods, steps_per_year)
        periods = sorted({period for period in (*found, *candidates, model_period or 1) if period > 1})
        shapes = _past_seasons(values, periods, len(forecast))
    level = forecast
    seasons: dict[int, FloatArray] = {}
    for period, shape in shapes.items():
        for shorter in seasons:
            shape = _without_season(shape, shorter, np.zeros_like(shape))
        season = level - _without_season(level, period, shape)
        is_visible = np.abs(season).max() > _ROUNDING * np.abs(forecast).max()
        if is_visible and (period == model_period or _follows(level, shape, period)):
            seasons[period] = season
            level = level - season
    return Split(level, seasons)


def regressor_effects(
    summary: Summary, mean: FloatArray, regressors: Mapping[str, FloatArray], origin: int
) -> dict[str, FloatArray]:
    """Return what each regressor that has a coefficient adds to `mean`, in the data's unit.

    `regressors` start with the history, and step 1 is at `origin`. One of zeros and ones is measured from
    zero, and any other from its past mean. Under a transform they are taken off one after another.
    """
    coefficients = {coefficient.name: coefficient.value for coefficient in summary.coefficients}
    effects = {}
    for name, values in regressors.items():
        if name not in coefficients:
            continue
        past = values[:origin][~np.isnan(values[:origin])]
        usual = 0.0 if np.isin(past, (0, 1)).all() else past.mean()
        effects[name] = coefficients[name] * (values[origin : origin + len(mean)] - usual)
    transform = summary.transform
    if transform.name == "none":
        return effects
    for name, effect in effects.items():
        # A mean that was stopped at zero has no log, and nothing left to take off.
        positive = mean > 0
        without = mean.copy()
        without[positive] = transform.invert(transform.apply(mean[positive]) - effect[positive])
        effects[name] = mean - without
        mean = without
    return effects


def _past_seasons(values: FloatArray, periods: Sequence[int], horizon: int) -> dict[int, FloatArray]:
    """Repeat through the horizon the history's last cycle of each period that it has seen whole."""
    trimmed, first = trim_missing(values)
    skipped = len(values) - first - len(trimmed)
    seen = [period for period in periods if period <= len(trimmed)]
    if not seen:
        return {}
    recent = interpolate_gaps(trimmed, report=False)[-_MOST_CYCLES * seen[-1] :]
    parts = stl(recent, [period for period in seen if 2 * period <= len(recent)], _CONVERGED_STL)
    rows = dict(zip(parts.periods, parts.seasonal, strict=True))
    shapes = {}
    for period in seen:
        cycle = rows.get(period, parts.adjusted)[-period:]
        shapes[period] = (cycle - cycle.mean())[(skipped + np.arange(horizon)) % period]
    return shapes


def _follows(forecast: FloatArray, shape: FloatArray, period: int) -> bool:
    """Tell whether a forecast's ups and downs within a period are nearer to those of `shape` than to none."""
    flat = np.zeros_like(forecast)
    own = forecast - _without_season(forecast, period, flat)
    past = shape - _without_season(shape, period, flat)
    unit = max(np.abs(own).max(), np.abs(past).max())
    if unit <= _ROUNDING * np.abs(forecast).max():
        return False
    return bool(np.linalg.norm((own - past) / unit) < np.linalg.norm(own / unit))


def _without_season(forecast: FloatArray, period: int, shape: FloatArray) -> FloatArray:
    """Return the centred mean over one period, which is exact for a line plus a repeating season.

    Past its ends the forecast is continued at the slope that it has there from one cycle to the next. One of
    no more than a cycle shows no such slope, and gets the line that fits it best once `shape` is taken off.
    """
    horizon = len(forecast)
    if horizon == 1:
        return forecast - shape
    if horizon <= period:
        steps = np.arange(horizon)
        return np.asarray(np.polyval(np.polyfit(steps, forecast - shape, 1), steps))
    changes = forecast[period:] - forecast[:-period]
    before = forecast[:period] - changes[:period].mean()
    after = forecast[-period:] + changes[-period:].mean()
    weights = np.convolve(np.ones(period) / period, [1.0] if period % 2 else [0.5, 0.5])
    return np.convolve(np.concatenate([before, forecast, after]), weights, "same")[period:-period]
