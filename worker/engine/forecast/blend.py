"""Which models `auto` fits to a history that has been read, and how it blends their quantiles.

The classical models are best where a few parameters describe a series, as they do for months and quarters.
The weighted smoothers are best on days and weeks, and are the only ones that can use a season seen once.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import ndimage

from app.limits import FEWEST_TO_BOOTSTRAP, LONGEST_MODELLED_PERIOD
from worker.engine.arrays import FloatArray
from worker.engine.forecast.baselines import fit_naive
from worker.engine.forecast.bootstrapped import BootstrapModel
from worker.engine.forecast.combination import LONGEST_SHORT_PERIOD, fit_combination, fit_steady_trend
from worker.engine.forecast.distributions import Averaged, Distribution, Tabulated
from worker.engine.forecast.model import Fit, Fitter, History, Model, Summary, on_own_scale
from worker.engine.forecast.smoothers.model import FEWEST_VALUES, SmoothersModel, fit_smoothers
from worker.engine.forecast.steady_trend import Trend, find_steady_trend
from worker.engine.forecast.transformed import fit_transformed
from worker.engine.notes import warn
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import count_present, drop_missing, interpolate_gaps, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import standardize

Method = Trend | Literal["naive", "smoothers", "bootstrap", "blend"]

# The smoothers' share of the blend, where no cycle is longer than a year of months, and where one is.
_SHARE_WITH_SHORT_CYCLES = 0.3
_SHARE_WITH_LONG_CYCLES = 0.7
# The classical models are left out where more than this share of the values is missing.
_MOST_GAP_SHARE = 0.2
# The bootstrap can bridge at most this share of gaps.
_MOST_GAP_SHARE_TO_BOOTSTRAP = 0.05
# A series is smooth if its steps are this correlated. In a line, all that they differ by is rounding.
_SMOOTH_CORRELATION = 0.8
_ROUNDING = 1e-18
# A steady trend is fast if it has changed the series by this factor.
_FAST_FACTOR = 8.0
# A level is the mean of a cycle, or of at least this many steps.
_SHORTEST_SPAN = 12
# If the level was once the first of these times today's, a blend forgets the past in which it was over the
# second times today's.
_DECLINE_RATIO = 5.0
_SIMILAR_LEVEL_RATIO = 3.0


@dataclass(frozen=True)
class Blend(Model):
    """Each quantile is `share` of the smoothers' and the rest of the classical models'."""

    classical: Model
    smoothers: Model
    share: float

    def apply(self, history: History) -> Fit:
        """Apply both models to the history, and blend their quantiles."""
        return _blend(history, self.classical.apply, self.smoothers.apply, self.share)


@dataclass(frozen=True)
class SteadyRate(Model):
    """A blend on logs, whose rate is kept up for as many steps as it has been seen."""

    on_logs: Model

    def apply(self, history: History) -> Fit:
        """Apply the model of the logs, and stop its growth after as many steps as the history has."""
        return _cap_growth(self.on_logs.apply(history), history)


def choose_method(history: History) -> Method:
    """Choose how to forecast a history, from its length, its gaps and its seasons."""
    series = standardize(history.values)
    if series.count < FEWEST_VALUES or series.constant:
        return "naive"
    length = len(trim_missing(history.values)[0])
    period = SmoothersModel.choose(history).period
    # Of a long season seen twice, STL takes the mean and so shrinks every peak that has moved or grown.
    if period > LONGEST_MODELLED_PERIOD and history.periods and length < 3 * period:
        return "smoothers"
    shortest = min(offered_periods(history), default=1)
    is_raw = history.transform.name == "none"
    trend = find_steady_trend(history.values, shortest, is_raw, within_years=bool(history.cycles))
    gap_share = 1 - series.count / length
    can_bootstrap = gap_share <= _MOST_GAP_SHARE_TO_BOOTSTRAP and not history.periods
    # Over years a smooth series' rate drifts, and the bootstrap follows that. But it would never hold a
    # fast one.
    if trend and (history.cycles or _has_changed_fast(history.values)):
        return trend
    if can_bootstrap and _is_smooth(series.values):
        return "bootstrap"
    if trend:
        return trend

    cycles_needed = 3 if period > LONGEST_MODELLED_PERIOD else 2
    if gap_share > _MOST_GAP_SHARE or length < cycles_needed * period:
        return "smoothers"
    if can_bootstrap and series.count >= FEWEST_TO_BOOTSTRAP and not _may_have_season(history, length):
        return "bootstrap"
    return "blend"


def _has_changed_fast(values: FloatArray) -> bool:
    least, greatest = extremes(values)
    return greatest > _FAST_FACTOR * least


def _may_have_season(history: History, length: int) -> bool:
    """Tell whether a test could have missed a season: in months or quarters, or in a cycle seen only once."""
    is_seen_once = any(cycle <= length < 2 * cycle for cycle in history.cycles)
    return is_seen_once or (bool(history.cycles) and not _has_long_cycle(history))


def fit_chosen(history: History, method: Method | None = None) -> Fit:
    """Fit the `method` that `choose_method` has named, or names now. Errors are in the history's unit."""
    blend = partial(_blend, fit_smoothers=SmoothersModel.choose(history).apply)
    steady = partial(blend, fit_classical=fit_steady_trend, share=_SHARE_WITH_SHORT_CYCLES)
    seasonal = replace(history, periods=offered_periods(history))
    match method or choose_method(history):
        case "naive":
            if (count := standardize(history.values).count) < FEWEST_VALUES:
                warn(
                    "fallback",
                    f"`auto` needs {FEWEST_VALUES} values and has {count}, so the forecast just repeats the "
                    "last one, as `naive` does.",
                )
            return fit_naive(history)
        case "steady_amount":
            return steady(seasonal)
        case "steady_rate":
            return _cap_growth(fit_transformed(seasonal, steady, "log"), history)
        case "smoothers":
            return fit_smoothers(history)
        case "bootstrap":
            return BootstrapModel().apply(history)
        case "blend":
            share = _SHARE_WITH_LONG_CYCLES if _has_long_cycle(history) else _SHARE_WITH_SHORT_CYCLES
            return blend(seasonal, fit_classical=fit_combination, share=share)


def _is_smooth(values: FloatArray) -> bool:
    """Tell whether each step is much like the one before, as in a population.

    Models that smooth the level only lag behind such a series, where an autoregression follows its bend.
    """
    steps = difference(drop_missing(values))
    steps -= steps.sum() / len(steps)
    return bool(steps[1:] @ steps[:-1] > _SMOOTH_CORRELATION * (steps @ steps) + _ROUNDING)


def _has_long_cycle(history: History) -> bool:
    return max((*history.periods, *history.cycles), default=1) > LONGEST_SHORT_PERIOD


def offered_periods(history: History, longest: int = LONGEST_MODELLED_PERIOD) -> tuple[int, ...]:
    """Return the periods that were found, or else the calendar's shortest, which a test could have missed.

    That is for a model that judges a period itself, if it is no longer than `longest`.
    """
    longest = min(longest, len(trim_missing(history.values)[0]) // 2)
    return history.periods or tuple(cycle for cycle in history.cycles[:1] if cycle <= longest)


def _cap_growth(on_logs: Fit, history: History) -> Fit:
    """Hold a forecast on logs level once it has run as long as the history, or it would run away."""
    seen = len(trim_missing(history.values)[0])
    period = on_logs.summary.period or 1

    def forecast(horizon: int) -> Distribution:
        if horizon <= seen:
            return on_logs.forecast(horizon)
        warn(
            "growth_held",
            f"The series has grown or shrunk at a steady rate for {seen:,} steps. The forecast keeps that "
            "up for as many steps again, and then stays level, as the history cannot support more. To keep "
            "the rate up for longer, name a `model` and set `transform` to log.",
        )
        steps = np.arange(horizon)
        steps[seen:] = seen - period + (steps[seen:] - seen) % period
        grown = Tabulated.of(on_logs.forecast(seen))
        return Tabulated(grown.point[steps], grown.table[:, steps])

    return replace(on_own_scale(on_logs, history.values), model=SteadyRate(on_logs.model), forecast=forecast)


def _blend(history: History, fit_classical: Fitter, fit_smoothers: Fitter, share: float) -> Fit:
    """Fit the classical models and the smoothers, and give the smoothers `share` of each quantile."""
    history = history.with_values(_values_since_decline(history))
    filled = _fill_by_phase(history.values, min(history.periods, default=1))
    classical = on_own_scale(fit_classical(history.with_values(filled)), filled)
    if filled is not history.values or count_present(filled) < len(filled):
        residuals = np.where(np.isnan(history.values), np.nan, classical.residuals)
        classical = replace(classical, residuals=residuals)
    # A model that makes no error at all has found the rule, and the smoothers can only spoil it.
    if classical.has_exact_member or classical.summary.sigma2 == 0:
        return classical
    smoothers = fit_smoothers(history)
    weights = (share, 1 - share)
    description = (
        f"{share:.0%} {smoothers.summary.description}; {1 - share:.0%} {classical.summary.description}"
    )
    return Fit(
        Blend(classical.model, smoothers.model, share),
        Summary("auto", description, period=classical.summary.period or smoothers.summary.period),
        share * smoothers.residuals + (1 - share) * classical.residuals,
        lambda horizon: Averaged((smoothers.forecast(horizon), classical.forecast(horizon)), weights),
    )


def _values_since_decline(history: History) -> FloatArray:
    """Leave out the years in which a series that is never negative was many times as large as it is now.

    The models would take the size of their season and of their errors from those.
    """
    values = history.values
    least, greatest = extremes(values)
    if history.transform.name != "none" or least < 0 or greatest <= _DECLINE_RATIO * least:
        return values
    known = np.flatnonzero(~np.isnan(values))
    covered = [cycle for cycle in history.cycles if cycle <= len(known)]
    span = max([*history.periods, *covered, _SHORTEST_SPAN])
    if len(known) <= 3 * span:
        return values
    levels = ndimage.uniform_filter1d(values[known], span, origin=(span - 1) // 2)[span - 1 :]
    if levels.max() <= _DECLINE_RATIO * levels[-1]:
        return values
    last_large = np.flatnonzero(levels > _SIMILAR_LEVEL_RATIO * levels[-1])[-1] + span // 2
    first_kept = known[min(last_large, len(known) - 3 * span)]
    return np.where(np.arange(len(values)) < first_kept, np.nan, values)


def _fill_by_phase(values: FloatArray, period: int) -> FloatArray:
    """Fill each gap from the same phase of the cycles around it, since gaps slow seasonal ARIMA tenfold.

    A phase that never has a value, such as a closed day, is filled from its neighbours.
    """
    if period == 1 or count_present(values) == len(values):
        return values
    filled = values.copy()
    span = trim_missing(filled)[0]
    joined = interpolate_gaps(span, report=False)
    for phase in range(min(period, len(span))):
        own = span[phase::period]
        if np.isnan(own).all():
            own[:] = joined[phase::period]
        else:
            inner = trim_missing(own)[0]
            inner[:] = interpolate_gaps(inner, report=False)
    return filled
