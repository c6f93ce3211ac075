"""`auto`: several unlike models, averaged with equal weights (Bates and Granger, 1969).

Which model is best cannot be told from one short series, and their errors partly cancel. The interval adds
what each leaves out: that the others disagree with it, and that its parameters are estimates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.after_stl import fit_after_stl
from worker.engine.forecast.arima.search import fit_arima
from worker.engine.forecast.autoregression import fit_ar
from worker.engine.forecast.baselines import fit_naive
from worker.engine.forecast.distributions import Bounded, Distribution, StudentT
from worker.engine.forecast.ets.model import fit_ets
from worker.engine.forecast.model import Fit, Fitter, History, Model, Summary
from worker.engine.forecast.theta import fit_theta
from worker.engine.forecast.transformed import fit_transformed
from worker.engine.forecast.wild_values import drop_wild_values
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, collect_notes, warn
from worker.engine.prepare.box_cox import Transform, has_ratios
from worker.engine.prepare.standardize import standardize

_FEWEST_VALUES = 4
_LONGEST_SHORT_PERIOD = 12
# Forecast errors have heavier tails than a normal's, since the variance itself changes and is estimated.
_FREEDOM = 6.0
# No member counts as further from the members' median than this many of their typical spreads.
_REACH = 3.0
# Far ahead, half the members may explode and take the median along. This many times the rest is the most.
_EXPLODED = 20.0


@dataclass(frozen=True)
class Combination(Model):
    members: tuple[Model, ...]

    def apply(self, history: History) -> Fit:
        fitters = {f"Member {number}": member.apply for number, member in enumerate(self.members, 1)}
        return _combine(history, fitters)


@dataclass(frozen=True)
class AutoModel(Model):
    periods: tuple[int, ...]
    inner: Model

    def apply(self, history: History) -> Fit:
        return _fit_guarded(history, self.periods, self.inner.apply)


def fit_auto(history: History) -> Fit:
    history.require(1, "auto")
    if history.regressors:
        warn("fallback", "Of the models in `auto` only `arima` takes regressors, so it was used alone.")
        return fit_arima(history)
    series = standardize(history.values)
    if series.count < _FEWEST_VALUES:
        warn("fallback", f"`auto` needs {_FEWEST_VALUES} values and has {series.count}, so it used `naive`.")
        return fit_naive(history)
    return _fit_guarded(history, history.periods, _fit_members)


def _fit_guarded(history: History, periods: tuple[int, ...], fitter: Fitter) -> Fit:
    """Keep wild values from the fit, and the forecast from passing a zero that the series rests on."""
    values = drop_wild_values(history.values, periods, history.transform)
    inner = fitter(history.with_values(values))
    # The roots are `auto`'s own affair: the caller may have a transform too, and wants errors on its scale.
    roots, residuals = inner.summary.transform, inner.residuals
    if roots.name != "none":
        residuals = values - roots.invert(roots.apply(values) - residuals)
    summary = replace(inner.summary, name="auto", coefficients=(), transform=Transform())
    fit = Fit(AutoModel(periods, inner.model), summary, residuals, inner.forecast)
    # Under a log or a power, a zero here is a 1 in the data.
    keeps_zero = history.transform.name in ("none", "log1p")
    if not keeps_zero or np.count_nonzero(values == 0) < 2 or (values < 0).any():
        return fit
    warn("bounded_at_zero", "The series often is zero and never less, so its forecast is never less either.")
    return replace(fit, forecast=lambda horizon: Bounded(inner.forecast(horizon), lower=0.0))


def _fit_members(history: History) -> Fit:
    if standardize(history.values).constant:
        return fit_naive(history)
    positive = has_ratios(history.values)
    if len(history.periods) > 1 or max(history.periods, default=1) > _LONGEST_SHORT_PERIOD:
        if positive:  # Roots let the spread follow the cycle, as that of counts and loads does.
            return _on_roots(history, partial(_fit_long_seasons, counts=False))
        return _fit_long_seasons(history, counts=np.fmin.reduce(history.values) == 0)
    members: dict[str, Fitter] = {
        "`ets`": partial(fit_ets, trend="damped"),
        "`arima`": fit_arima,
        "`theta`": partial(fit_transformed, fitter=fit_theta, transform="log" if positive else "none"),
        "Smoothing with drift": partial(fit_theta, share=1.0),
    }
    return _combine(history, members)


def _on_roots(history: History, fitter: Fitter) -> Fit:
    return fit_transformed(history, fitter, "box_cox", power=0.5)


def _fit_long_seasons(history: History, counts: bool) -> Fit:
    """STL's seasons are steady. An autoregression on the same hour of recent days follows what changed.

    Roots of `counts` that reach zero would understate their rate, so only one member takes them. It offsets
    the others, which read every past burst as part of the season.
    """
    lags, theta = _seasonal_lags(history), partial(fit_after_stl, fitter=fit_theta)
    members: dict[str, Fitter] = {
        "`theta`": partial(_on_roots, fitter=theta) if counts else theta,
        "`arima`": partial(fit_after_stl, fitter=fit_arima),
    }
    if lags:
        members["`ar`"] = partial(fit_ar, lags=lags)
        members["`ar` after STL"] = partial(fit_after_stl, fitter=partial(fit_ar, lags=lags))
    return _combine(history, members)


def _seasonal_lags(history: History) -> list[int]:
    """The last three steps, and the same phase and the one before it in the last few cycles.

    There are none if the history is too short to learn the longest period from.
    """
    count, periods = standardize(history.values).count, history.periods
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
    fits = [fit for name, fitter in fitters.items() if (fit := _attempt(name, fitter, history))]
    if not fits:
        warn("fallback", "None of the models in `auto` suits this series, so it used `naive`.")
        return fit_naive(history)
    # A model that makes no error at all has found the rule, and the others can only spoil it.
    fits = [fit for fit in fits if fit.summary.sigma2 == 0][:1] or fits
    unchanged = [fit.residuals for fit in fits if fit.summary.transform.name == "none"]
    residuals = np.mean(unchanged, axis=0) if unchanged else np.full(len(history.values), np.nan)
    description = "; ".join(fit.summary.description for fit in fits)
    summary = Summary(
        "auto",
        f"Mean of {description}" if len(fits) > 1 else description,
        period=min((fit.summary.period for fit in fits if fit.summary.period), default=None),
    )
    count = standardize(history.values).count
    return Fit(
        Combination(tuple(fit.model for fit in fits)),
        summary,
        residuals,
        lambda horizon: _pool([fit.forecast(horizon) for fit in fits], count),
    )


def _attempt(name: str, fitter: Fitter, history: History) -> Fit | None:
    """A member with no use for the period has not dropped it for the others, so that is not passed on."""
    checkpoint()
    try:
        with collect_notes() as notes:
            fit = fitter(history)
    except InputError as error:
        warn("fallback", f"{name} was left out of `auto`. {error.message.split('. ')[0].rstrip('.')}.")
        return None
    for note in notes:
        if note.code != "period_dropped":
            warn(note.code, note.message)
    return fit


def _pool(members: list[Distribution], count: int) -> Distribution:
    """Student's t at the members' mean, with their mean variance and the variance between them.

    The members take their parameters as known. A drift estimated from n values adds h/n of the variance at
    step h, and that stands here for all of them.
    """
    with np.errstate(over="ignore", invalid="ignore"):  # A member that explodes is reined in just below.
        means = np.array([member.mean() for member in members])
        spreads = np.nan_to_num([member.spread() for member in members], nan=np.inf)
    spreads = np.minimum(spreads, _EXPLODED * np.sort(spreads, axis=0)[(len(members) - 1) // 2])
    middle, typical = _median(np.nan_to_num(means, nan=np.inf)), _median(spreads)
    unit = np.where(typical > 0, typical, 1.0)
    offsets = np.fmax(np.fmin(means - middle, _REACH * typical), -_REACH * typical) / unit
    within = (np.minimum(spreads, _REACH * typical) / unit) ** 2
    steps = np.arange(1, means.shape[1] + 1)
    variance = within.mean(axis=0) * (1 + steps / count) + offsets.var(axis=0)
    scale = unit * np.sqrt(variance) * math.sqrt(1 - 2 / _FREEDOM)
    return StudentT(middle + unit * offsets.mean(axis=0), scale, _FREEDOM)


def _median(rows: FloatArray) -> FloatArray:
    ordered = np.sort(rows, axis=0)
    return np.asarray(ordered[(len(rows) - 1) // 2] / 2 + ordered[len(rows) // 2] / 2)
