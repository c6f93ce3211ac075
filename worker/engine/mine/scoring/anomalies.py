"""The anomalies of one series.

The plain score is that of Aggarwal, Data Mining (2015), section 14.6.1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.periods import settle_periods
from worker.engine.mine.scoring.episodes import Episode, Stretch, find_episodes, find_stretches
from worker.engine.mine.scoring.expectation import NO_EFFECTS, Expectation, KnownEffects
from worker.engine.mine.scoring.monitor import forecast_live, new_memory, watch_forecasts
from worker.engine.mine.scoring.real_time import new_state
from worker.engine.mine.scoring.retrospect import Baselines, judge_in_retrospect, local_scales, look_back
from worker.engine.mine.scoring.robust_filter import MEMORY, WARM_UP
from worker.engine.mine.scoring.robust_scale import past_scales
from worker.engine.mine.scoring.verdict import AnomalyScores
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.standardize import Standardized, standardize

_FEWEST_VALUES = 5
FEWEST_CYCLES = 3
"""How often a thing must be seen to be a season, and not an anomaly."""


@dataclass(frozen=True)
class Scoring:
    """How points are judged."""

    threshold: float
    real_time: bool = False
    robust: bool = True
    """If not, a score is the error less the mean error, over the errors' standard deviation."""


def find_anomalies(
    y: FloatArray,
    periods: Sequence[int],
    scoring: Scoring,
    effects: KnownEffects = NO_EFFECTS,
    forecasts: FloatArray | None = None,
    cycle: int | None = None,
) -> tuple[AnomalyScores, list[Episode]]:
    """Score every point, and gather those above the threshold into episodes.

    `forecasts` are a model's, one step ahead and without the effects. They take the place of Morrow's own.
    `cycle` is the calendar's shortest period, with which spikes may recur even if it is not among `periods`.
    """
    check_scorable(y, scoring.real_time)
    rest = effects.remove(y)
    if forecasts is not None:
        baselines = _by_model(rest, forecasts, periods, scoring.real_time)
    elif scoring.real_time:
        forecast, season = forecast_live(rest, 0, new_state(periods), new_memory(periods), periods)
        baselines = Baselines(forecast, None, season)
    else:
        baselines = look_back(rest, periods, cycle if cycle and len(y) >= FEWEST_CYCLES * cycle else None)

    stretches: list[Stretch] = []
    if not scoring.robust:
        verdict = _standard_scores(y, effects.restore(baselines.forecast.expected), scoring)
    elif scoring.real_time:
        watched = watch_forecasts(
            y, 0, baselines.forecast, baselines.season, new_memory(periods), scoring.threshold, effects
        )
        verdict = watched.verdict
        stretches = list(find_stretches(watched.trace, scoring.threshold))
    else:
        verdict, stretches = judge_in_retrospect(y, baselines, effects, scoring.threshold)
    return verdict, find_episodes(y, verdict, stretches, scoring.threshold)


def check_scorable(y: FloatArray, real_time: bool) -> Standardized:
    """Refuse a series that is too short to score, warn of a flat one, and return it standardised."""
    series = standardize(y)
    needed = WARM_UP + 3 if real_time else _FEWEST_VALUES
    if series.count < needed:
        raise InputError(
            "too_short",
            f"Scoring {'in real time' if real_time else 'anomalies'} needs {needed} values, but the "
            f"series has {series.count}. Give a longer series.",
        )
    if series.constant:
        warn("constant_series", "The series is flat, so no point of it is odd.")
    return series


def usable_periods(
    y: FloatArray,
    given: Sequence[int] | None,
    suggested: Sequence[int] = (),
    steps_per_year: float | None = None,
) -> tuple[int, ...]:
    """Settle the seasonal periods, and drop with a warning those that fit fewer than three times.

    Of two cycles that differ, neither can be called the odd one.
    """
    periods = settle_periods(y, given, suggested, steps_per_year)
    y = trim_missing(y)[0]
    for period in periods:
        if len(y) < FEWEST_CYCLES * period:
            warn(
                "period_dropped",
                f"Period {period} was dropped: telling a season from an anomaly takes {FEWEST_CYCLES} "
                f"cycles, which is {FEWEST_CYCLES * period} points, and the series has {len(y)}.",
            )
    return tuple(period for period in periods if len(y) >= FEWEST_CYCLES * period)


def _by_model(y: FloatArray, forecasts: FloatArray, periods: Sequence[int], real_time: bool) -> Baselines:
    """Measure a model's errors. Its forecast stands for the season, so runs are found in the errors."""
    errors = y - forecasts
    rounding = standardize(y).resolution * standardize(y).scale
    errors[np.abs(errors) <= rounding] = 0.0
    needed = WARM_UP + 1 if real_time else _FEWEST_VALUES - 1
    if np.count_nonzero(~np.isnan(errors)) < needed:
        raise InputError(
            "too_short",
            f"The model forecasts fewer than {needed} of the points, which is too few to measure its errors "
            "by. Give a longer series, or leave `model` out.",
        )
    if real_time:
        scales = past_scales(errors, y, WARM_UP, MEMORY)
    else:
        scales = local_scales(errors, y, (np.nan_to_num(forecasts),), periods)
    return Baselines(Expectation(y - errors, scales), None, forecasts)


def _standard_scores(y: FloatArray, expected: FloatArray, scoring: Scoring) -> AnomalyScores:
    """Score by Aggarwal's equation 14.22: the error less the mean error, over the errors' deviation.

    In real time the mean and the deviation are those of the errors so far.
    """
    has_floor = ~np.logical_or.accumulate(y < 0) if scoring.real_time else not (y < 0).any()
    expected = np.where(has_floor, np.maximum(expected, 0.0), expected)
    expected[np.isnan(y)] = np.nan
    unit = standardize(y).scale
    errors = (y - expected) / unit
    present = ~np.isnan(errors)
    counts = np.maximum(np.cumsum(present), 1)
    if scoring.real_time:
        mean = np.nancumsum(errors) / counts
        deviation = np.sqrt(np.maximum(np.nancumsum(errors * errors) / counts - mean * mean, 0.0))
    else:
        mean = np.full(len(y), np.nanmean(errors))
        deviation = np.full(len(y), np.nanstd(errors))
    usual = Expectation(expected + mean * unit, deviation * unit)
    reach = np.full(len(y), scoring.threshold)
    verdict = AnomalyScores(
        expected=expected,
        lower=usual.value_at(-reach, is_count=False),
        upper=usual.value_at(reach, is_count=False),
        scores=(errors - mean) / np.where(deviation > 0, deviation, 1.0),
    )
    verdict.keep_from_negative(has_floor)
    return verdict
