"""Keeping the `auto` bootstrap from logs, differences and orders under which its paths would explode.

The tests that choose them ask what describes the past. The rules here ask what is safe to extrapolate.
None depends on the horizon or on the unit.
"""

import math

import numpy as np

from worker.engine.density import constants
from worker.engine.density.recursion import run_forward
from worker.engine.density.stationary import Stationary
from worker.engine.regression.autoregression import Autoregression, select_autoregression, usual_max_lag


def select_pilot(series: Stationary) -> Autoregression:
    """Fit a least-squares autoregression of AICc's order, among the orders that the length can support."""
    supported = series.count // constants.VALUES_PER_LAG
    return select_autoregression(series.values, max_order=min(usual_max_lag(series.count), supported))


def drop_needless_difference(series: Stationary) -> Stationary:
    """Undo a second difference, unless the growth changes smoothly from step to step.

    On a short series the tests mistake noise in the growth for a lasting change of it, and the paths would
    carry the last step's growth on for ever.
    """
    if series.differences < 2 or series.scale == 0:
        return series
    once = series.differenced(1)
    is_smooth = series.scale**2 <= constants.SECOND_DIFFERENCE_VARIANCE_SHARE * once.scale**2
    return series if is_smooth else once


def spreads_too_fast(logs: Stationary) -> bool:
    """Tell whether differenced logs would soon spread further than their whole history does.

    That happens when noise is taken for lasting change, and undoing the log then multiplies it up. Steady
    growth or decay passes, since its history covers a wide range.
    """
    if logs.differences == 0:
        return False
    pilot = select_pilot(logs)
    impulse = np.zeros((constants.LOG_SPREAD_STEPS, 1))
    impulse[0] = math.sqrt(pilot.sigma2) * logs.unit
    coefficients = np.append(0.0, pilot.coefficients)[:, None]
    response = run_forward(np.zeros(len(pilot.lags)), coefficients, impulse)
    for _ in range(logs.differences):
        response = response.cumsum(axis=0)
    least, most = constants.LOG_SPREAD_LIMITS
    return float(np.linalg.norm(response)) > min(max(logs.level_scale, least), most)


def returns_to_mean(levels: Stationary) -> bool:
    """Tell whether a series' autoregression is so far from a unit root that no replicate will draw one.

    The statistic is n (1 − Σφ), Dickey and Fuller's normalised bias.
    """
    persistence = float(select_pilot(levels).coefficients.sum())
    return levels.count * (1 - persistence) > constants.LEAST_MEAN_REVERSION


def overshoots_record(logs: Stationary, log_record: float) -> bool:
    """Tell whether logs, spread evenly about their mean and season, would often lie far above the record.

    Values near zero have very low logs. They widen the logs' spread and season upwards too, where the series
    has never been.
    """
    seasonal_peak = sum(float(cycle.max()) for cycle in logs.seasons)
    usual_high = logs.level_center + seasonal_peak + 2 * logs.level_scale
    return usual_high > log_record + math.log(constants.LOG_OVERSHOOT_LIMIT)
