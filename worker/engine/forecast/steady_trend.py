"""Telling whether a series follows a steady trend, by equal amounts or at an equal rate.

Most series that have risen slow down, so the default forecast carries on only part of a trend. One that the
series has kept to closely deserves more. A rate needs the strongest evidence, as it runs away: in M3, logs
raise the error of the series that merely look exponential by half.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.jit import kernel
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.standardize import standardize

Trend = Literal["steady_amount", "steady_rate"]

_FEWEST_VALUES = 12
_LONGEST_GAP_SHARE = 0.25
# The mean error of the logs. Beyond this, a line through them is as likely a run of luck.
_MOST_LOG_ERROR_OF_GROWTH = 0.3
# A series keeps to a line if the slope is this many standard errors, and its errors are less correlated.
_LEAST_SCORE = 8.0
_MOST_CORRELATION = 0.35
# A series is curved if its level changes by this factor, and a line through its values errs this many times
# as much as one through its logs.
_LEAST_FACTOR = 2.0
_LEAST_ERROR_RATIO = 2.0
# Growth must keep to its line for this many values, or be curved for the second number, or else be both.
_FEWEST_ON_LINE = 24
_FEWEST_CURVED = 36
# The rate over the latest quarter of a curved history must be within these multiples of the whole's.
_RECENT_RATES = (0.7, 1.5)


class _Line(NamedTuple):
    """A least-squares line that has an intercept for each phase."""

    slope: float
    errors: FloatArray
    score: float
    """The slope's size in standard errors."""
    mean_error: float
    is_followed: bool
    """Whether the slope is clear, and the series does not wander from the line."""


def find_steady_trend(
    values: FloatArray, period: int, logs_allowed: bool, within_years: bool
) -> Trend | None:
    """Tell whether `values` or their logs follow a straight line, apart from a season of this `period`.

    Return `steady_amount` for the values, `steady_rate` for the logs, and None for neither. `within_years`
    says that the steps are shorter than a year. Then a short run of growth is believed too.
    """
    times = (~np.isnan(values)).nonzero()[0]
    if len(times) < max(_FEWEST_VALUES, 2 * period):
        return None
    # Two clumps of values always lie on a line.
    if len(times) < len(values) and np.diff(times).max() > _LONGEST_GAP_SHARE * (times[-1] - times[0]):
        return None
    series = standardize(values[times])
    line = _fit_line(times, series.values, period)
    is_long = len(times) >= _FEWEST_ON_LINE
    if logs_allowed and has_ratios(values):
        logs = np.log(values[times])
        log_line = _fit_line(times, logs, period)
        # Times the geometric mean, errors of logs are comparable with those of values (Box and Cox, 1964).
        geometric_mean = math.exp(logs.sum() / len(logs))
        fits_better = log_line.mean_error * geometric_mean < line.mean_error * series.scale
        is_on_line = is_long and log_line.is_followed and fits_better
        is_steady = is_on_line or _is_curved(times, log_line, within_years)
        if is_steady and (log_line.slope < 0 or log_line.mean_error < _MOST_LOG_ERROR_OF_GROWTH):
            return "steady_rate"
    return "steady_amount" if is_long and line.is_followed else None


def _is_curved(times: IntArray, log_line: _Line, within_years: bool) -> bool:
    """Tell whether the series plainly bends as one with a steady rate does, and still does so at its end."""
    log_change = abs(log_line.slope) * (times[-1] - times[0])
    if log_line.score < _LEAST_SCORE or log_change < math.log(_LEAST_FACTOR):
        return False
    adjusted = np.exp(log_line.slope * (times - times.mean()) + log_line.errors)
    if _fit_line(times, adjusted, 1).mean_error < _LEAST_ERROR_RATIO * log_line.mean_error:
        return False
    recent = slice(-max(len(times) // 4, 6), None)
    recent_rate = 1 + _fit_line(times[recent], log_line.errors[recent], 1).slope / log_line.slope
    is_decay = log_line.slope < 0  # Which cannot run away.
    is_believed = is_decay or len(times) >= _FEWEST_CURVED or (log_line.is_followed and within_years)
    return is_believed and _RECENT_RATES[0] < recent_rate < _RECENT_RATES[1]


def _fit_line(times: IntArray, values: FloatArray, period: int) -> _Line:
    return _Line(*_least_squares(times, values, period))


@kernel
def _least_squares(
    times: IntArray, values: FloatArray, period: int
) -> tuple[float, FloatArray, float, float, bool]:
    """Return the fields of a `_Line`. Its slope is Σxy / Σx², for x and y less their phases' means."""
    n = len(times)
    counts = np.zeros(period)
    time_sums = np.zeros(period)
    value_sums = np.zeros(period)
    for i in range(n):
        phase = times[i] % period
        counts[phase] += 1
        time_sums[phase] += times[i]
        value_sums[phase] += values[i]

    x = np.empty(n)
    errors = np.empty(n)
    spread = 0.0
    products = 0.0
    for i in range(n):
        phase = times[i] % period
        x[i] = times[i] - time_sums[phase] / counts[phase]
        errors[i] = values[i] - value_sums[phase] / counts[phase]
        spread += x[i] * x[i]
        products += x[i] * errors[i]
    spread = spread if spread else 1.0
    slope = products / spread

    sizes = 0.0
    squares = 0.0
    lagged = 0.0
    for i in range(n):
        errors[i] -= slope * x[i]
        sizes += abs(errors[i])
        squares += errors[i] * errors[i]
        lagged += errors[i] * errors[i - 1] if i else 0.0
    score = abs(slope) * math.sqrt(spread / (squares / max(n - period - 1, 1) + 1e-30))
    # Without noise, only rounding is left to be correlated.
    is_white = lagged < _MOST_CORRELATION * (squares + 1e-20)
    return slope, errors, score, sizes / n, is_white and score >= _LEAST_SCORE
