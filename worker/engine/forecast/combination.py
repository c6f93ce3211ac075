"""Several unlike classical models, averaged with equal weights (Bates and Granger, 1969).

Which model is best cannot be told from one short series, and their errors partly cancel. The interval adds
what each leaves out: that the others disagree with it, and that its parameters are estimates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.after_stl import fit_after_stl
from worker.engine.forecast.arima.search import ArimaOptions, fit_arima
from worker.engine.forecast.autoregression import fit_ar
from worker.engine.forecast.baselines import fit_naive
from worker.engine.forecast.distributions import Distribution, StudentT
from worker.engine.forecast.ets.model import fit_ets
from worker.engine.forecast.model import Fit, Fitter, History, Model, Summary
from worker.engine.forecast.theta import fit_theta
from worker.engine.forecast.transformed import fit_transformed
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel
from worker.engine.notes import InputError, collect_notes, warn
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.gaps import count_present
from worker.engine.prepare.order_statistics import extremes

LONGEST_SHORT_PERIOD = 12

# Forecast errors have heavier tails than a normal's, since the variance itself changes and is estimated.
_DEGREES_OF_FREEDOM = 6.0
# No member counts as further from the members' median than this many of their typical spreads.
_MOST_SPREADS_FROM_MEDIAN = 3.0
# Far ahead, half the members may explode and take the median along. So no spread counts as more than this
# many times the lower median.
_MOST_SPREAD_RATIO = 20.0
# In an average, what a longer search or a closer fit would find forecasts no better.
_ETS_TOLERANCE = 0.1
_QUICK_SEARCH = ArimaOptions(search="quick")


@dataclass(frozen=True)
class Combination(Model):
    """The mean of several fitted models."""

    members: tuple[Model, ...]

    def apply(self, history: History) -> Fit:
        """Apply each member that suits the history, and average them."""
        fitters = {f"Member {number}": member.apply for number, member in enumerate(self.members, 1)}
        return _combine(history, fitters)


def fit_combination(history: History) -> Fit:
    """Fit the members that suit the history's periods, and average them."""
    is_raw = history.transform.name == "none"
    positive = is_raw and has_ratios(history.values)
    if _has_long_seasons(history):
        if positive:  # Roots let the spread follow the cycle, as that of counts and loads does.
            return _on_roots(history, partial(_fit_long_seasons, has_zero_counts=False))
        return _fit_long_seasons(history, has_zero_counts=is_raw and extremes(history.values)[0] == 0)
    members: dict[str, Fitter] = {
        "`ets`": _fit_quick_ets,
        "`arima`": _fit_quick_arima,
        "`theta`": partial(fit_transformed, fitter=fit_theta, transform="log" if positive else "none"),
        "Smoothing with drift": partial(fit_theta, share=1.0),
    }
    return _combine(history, members)


def fit_steady_trend(history: History) -> Fit:
    """Average the members that keep up a trend, for a series that has kept to one."""
    members: dict[str, Fitter] = {
        "`ets`": _fit_quick_ets,
        "`arima`": _fit_quick_arima,
        "Smoothing with drift": partial(fit_theta, share=1.0),
    }
    if _has_long_seasons(history):
        members = {name: partial(fit_after_stl, fitter=fitter) for name, fitter in members.items()}
    return _combine(history, members)


def _fit_quick_ets(history: History) -> Fit:
    return fit_ets(history, trend="damped", tolerance=_ETS_TOLERANCE)


def _fit_quick_arima(history: History) -> Fit:
    return fit_arima(history, _QUICK_SEARCH)


def _has_long_seasons(history: History) -> bool:
    return len(history.periods) > 1 or max(history.periods, default=1) > LONGEST_SHORT_PERIOD


def _on_roots(history: History, fitter: Fitter) -> Fit:
    """Run `fitter` on the square roots of the values."""
    return fit_transformed(history, fitter, "box_cox", power=0.5)


def _fit_long_seasons(history: History, has_zero_counts: bool) -> Fit:
    """Average the members that suit a long season, or several.

    STL's seasons are steady, while an autoregression on the same hour of recent days follows what changed.

    Roots of counts that reach zero would understate their rate, so with `has_zero_counts` only one member
    takes them. It offsets the others, which read every past burst as part of the season.
    """
    lags = _seasonal_lags(history)
    theta = partial(fit_after_stl, fitter=fit_theta)
    members: dict[str, Fitter] = {
        "`theta`": partial(_on_roots, fitter=theta) if has_zero_counts else theta,
        "`arima`": partial(fit_after_stl, fitter=_fit_quick_arima),
    }
    if lags:
        members["`ar`"] = partial(fit_ar, lags=lags)
        members["`ar` after STL"] = partial(fit_after_stl, fitter=partial(fit_ar, lags=lags))
    return _combine(history, members)


def _seasonal_lags(history: History) -> list[int]:
    """List the lags of the last three steps, and of the same phase and the one before in recent cycles.

    There are none if the history is too short to learn the longest period from.
    """
    count = count_present(history.values)
    periods = history.periods
    if count < 3 * periods[-1]:
        return []
    cycles = (7,) if len(periods) == 1 else (3,) + (2,) * (len(periods) - 1)
    lags = {1, 2, 3}
    for period, most in zip(periods, cycles, strict=True):
        lags.add(period - 1)
        for lag in range(period, min(most * period, count // 3) + 1, period):
            lags |= {lag, lag + 1}
    return sorted(lags)


def _combine(history: History, fitters: Mapping[str, Fitter]) -> Fit:
    """Fit each named member that suits the history, and average them. With none, fall back to `naive`."""
    fits = [fit for name, fitter in fitters.items() if (fit := _attempt(name, fitter, history))]
    if not fits:
        warn(
            "fallback",
            "None of the models in `auto` suits this series, so the forecast just repeats the last value, "
            "as `naive` does.",
        )
        return fit_naive(history)
    # A model that makes no error at all has found the rule, and the others can only spoil it.
    if exact := [fit for fit in fits if fit.summary.sigma2 == 0]:
        fits = exact[:1]
    untransformed = [fit.residuals for fit in fits if fit.summary.transform.name == "none"]
    residuals = np.full(len(history.values), np.nan)
    if untransformed:
        residuals = sum(untransformed[1:], untransformed[0]) / len(untransformed)
    description = "; ".join(fit.summary.description for fit in fits)
    summary = Summary(
        "auto",
        f"Mean of {description}" if len(fits) > 1 else description,
        period=min((fit.summary.period for fit in fits if fit.summary.period), default=None),
    )
    count = count_present(history.values)
    return Fit(
        Combination(tuple(fit.model for fit in fits)),
        summary,
        residuals,
        lambda horizon: _pool([fit.forecast(horizon) for fit in fits], count),
        has_exact_member=fits[0].summary.sigma2 == 0,
    )


def _attempt(name: str, fitter: Fitter, history: History) -> Fit | None:
    """Fit a member, or warn that it was left out and return None.

    A member with no use for the period has not dropped it for the others, so that is not passed on.
    """
    checkpoint()
    try:
        with collect_notes() as notes:
            fit = fitter(history)
    except InputError as error:
        cause = error.message.split(". ")[0].rstrip(".")  # The cure that follows is for a named model.
        warn("fallback", f"{name} was left out of the models that `auto` averages. {cause}.")
        return None
    for note in notes:
        if note.code != "period_dropped":
            warn(note.code, note.message)
    return fit


def _pool(members: list[Distribution], count: int) -> Distribution:
    """Pool the members' forecasts into one Student's t, for a history of `count` values.

    It lies at the members' mean, and has their mean variance plus the variance between them. The members take
    their parameters as known. A drift estimated from n values adds h/n of the variance at step h, and that
    stands here for all of them.
    """
    with np.errstate(over="ignore", invalid="ignore"):  # A member that explodes is reined in just below.
        means = np.array([member.mean() for member in members])
        spreads = np.array([member.spread() for member in members])
    return StudentT(*_pool_steps(means, spreads, count), _DEGREES_OF_FREEDOM)


@exact_kernel
def _pool_steps(means: FloatArray, spreads: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the pool's location and scale at each step, from arrays that are members by steps."""
    members, horizon = means.shape
    locations = np.empty(horizon)
    scales = np.empty(horizon)
    ordered = np.empty(members)
    for step in range(horizon):
        _sort_column(means, step, ordered)
        middle = ordered[(members - 1) // 2] / 2 + ordered[members // 2] / 2
        _sort_column(spreads, step, ordered)
        widest = _MOST_SPREAD_RATIO * ordered[(members - 1) // 2]
        typical = ordered[(members - 1) // 2] / 2 + min(ordered[members // 2], widest) / 2
        unit = typical if typical > 0 else 1.0
        reach = _MOST_SPREADS_FROM_MEDIAN * typical
        within = 0.0
        total = 0.0
        squares = 0.0
        for i in range(members):
            within += (min(ordered[i], widest, reach) / unit) ** 2 / members
            offset = means[i, step] - middle
            offset = max(offset if offset < reach else reach, -reach) / unit
            total += offset
            squares += offset * offset
        between = max(squares / members - (total / members) ** 2, 0.0)
        locations[step] = middle + unit * total / members
        variance = within * (1 + (step + 1) / count) + between
        scales[step] = unit * math.sqrt(variance * (1 - 2 / _DEGREES_OF_FREEDOM))
    return locations, scales


@exact_kernel
def _sort_column(table: FloatArray, column: int, ordered: FloatArray) -> None:
    """Sort a short column into `ordered`, by insertion. NaN counts as ∞."""
    for i in range(len(table)):
        value = table[i, column] if table[i, column] == table[i, column] else math.inf
        place = i
        while place > 0 and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
