"""Exponential smoothing as a state space model, chosen by AICc (Hyndman and others, 2008, chapter 7)."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import get_args

import numpy as np

from app.limits import LONGEST_MODELLED_PERIOD
from worker.engine.forecast.after_stl import fit_after_stl
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.ets.estimate import TOLERANCE, Error, Estimate, Form, Sample, Season, Trend
from worker.engine.forecast.ets.likelihood import LEVEL, SEASON, project, smooth
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.notes import InputError, warn
from worker.engine.prepare.box_cox import require_above
from worker.engine.prepare.gaps import drop_missing
from worker.engine.regression.criteria import criteria, penalty

_LONGEST_LAST_GAP = 20_000  # The variances cost the square of the steps since the last value.


@dataclass(frozen=True)
class EtsModel(Model):
    """The starting states belong to a series, not to the model, so `apply` finds them for each history."""

    error: Error
    trend: Trend
    season: Season
    period: int
    smoothing: tuple[float, ...]  # α, β/α, γ/(1 − α), φ
    sigma: float  # In the data's unit, or relative for multiplicative errors.

    def apply(self, history: History) -> Fit:
        form = Form(self.error, self.trend, self.season, self.period)
        history.require(max(2, self.period), str(form))
        if form.multiplicative:
            require_above(history.values, 0.0, str(form))
        sample = Sample(history.values)
        return _run(sample, sample.estimate(form, held=self.smoothing), self.sigma)


def fit_ets(
    history: History,
    *,
    error: Error | None = None,
    trend: Trend | None = None,
    season: Season | None = None,
    tolerance: float = TOLERANCE,
) -> Fit:
    """The model of least AICc among those with the parts that are named."""
    periods = () if season == "none" else history.periods
    period = max(periods, default=1)
    if len(periods) > 1 or period > LONGEST_MODELLED_PERIOD:
        return _fit_after_stl(history, error, trend, season)
    if period == 1:
        if season not in (None, "none"):
            warn("period_dropped", "`season` was dropped, as the series has no period to use. Set `periods`.")
        season = "none"
    forms = [
        Form(e, t, s, 1 if s == "none" else period)
        for e, t, s in product(
            [error] if error else get_args(Error),
            [trend] if trend else get_args(Trend),
            [season] if season else get_args(Season),
        )
        # Additive errors make a multiplicative season unstable, so that pair must be asked for.
        if (e, s) != ("additive", "multiplicative") or (error and season)
    ]
    history.require(min(form.size for form in forms) + 2, "ets")
    sample = Sample(history.values)
    if "multiplicative" in (error, season):
        require_above(history.values, 0.0, "A `multiplicative` error or season")
    elif not sample.has_ratios or history.transform.name != "none":  # Ratios of logs depend on the unit.
        forms = [form for form in forms if not form.multiplicative]
    forms = [form for form in forms if form.size + 2 <= sample.count]
    if period > 1 and all(form.season == "none" for form in forms):
        warn("period_dropped", f"Period {period} was dropped: `ets` has too few values to estimate it.")

    def aicc(estimate: Estimate) -> float:
        return sample.deviance(estimate) + penalty("aicc", estimate.form.size, sample.count)

    estimates = [sample.estimate(form, tolerance=tolerance) for form in forms]
    return _run(sample, min(estimates, key=aicc), None)


def _fit_after_stl(history: History, error: Error | None, trend: Trend | None, season: Season | None) -> Fit:
    reason = f"`ets` holds one period of up to {LONGEST_MODELLED_PERIOD} steps"
    periods = ", ".join(map(str, history.periods))
    if season == "multiplicative":
        raise InputError(
            "period_too_long",
            f"{reason}, and this series has {periods}. Leave `season` out, and set `transform` to `log`.",
        )
    if error == "multiplicative":
        require_above(history.values, 0.0, "A `multiplicative` error or season")
    warn("fallback", f"{reason}. The seasons of {periods} were removed by STL instead.")
    return fit_after_stl(history, partial(fit_ets, error=error, trend=trend))


def _run(sample: Sample, estimate: Estimate, sigma: float | None) -> Fit:
    """Smooth the sample from the estimate's starting states. `sigma` is estimated unless it is given."""
    form = estimate.form
    if (skipped := len(sample.values) - sample.stop) > _LONGEST_LAST_GAP:
        raise InputError(
            "gap_too_long",
            f"The last {skipped:,} values are missing, too many for `ets` to cross. Set `end`.",
        )
    if estimate.squares == math.inf:
        raise InputError(
            "not_positive", f"{form} forecasts zero or less within the history. Choose an `additive` error."
        )
    times_error = form.error == "multiplicative"
    times_season = form.season == "multiplicative"
    y = sample.scaled(form)
    mu = np.empty_like(y)
    state = np.empty_like(estimate.theta)
    smooth(y, estimate.theta, times_season, mu, state)
    state[SEASON:] = state[SEASON + (len(y) + np.arange(form.period)) % form.period]
    residuals = np.full(len(sample.values), np.nan)
    residuals[sample.first : sample.stop] = (y - mu) * sample.scale
    unit = 1.0 if times_error else sample.scale
    if sigma is None:
        squares = estimate.squares
        if times_error:
            relative = drop_missing(y / mu - 1)
            squares = float(relative @ relative)
        sigma = (
            0.0 if sample.is_exact(estimate) else unit * math.sqrt(squares / (sample.count - form.size + 1))
        )
    sigma2 = (sigma / unit) ** 2

    def forecast(horizon: int) -> Normal:
        mean, variance = project(state, sigma2, times_error, times_season, skipped + horizon)[:, skipped:]
        return Normal(sample.origin(form) + sample.scale * mean, sample.scale * np.sqrt(variance))

    # A perfect fit has no finite likelihood.
    scores = {} if sample.is_exact(estimate) else criteria(sample.deviance(estimate), form.size, sample.count)
    smoothing = tuple(estimate.theta[:LEVEL].tolist())
    summary = Summary(
        "ets",
        str(form),
        period=form.period if form.period > 1 else None,
        coefficients=_coefficients(form, *smoothing),
        sigma2=sigma * sigma,
        **scores,
    )
    return Fit(EtsModel(*form, smoothing, sigma), summary, residuals, forecast)


def _coefficients(form: Form, alpha: float, beta: float, gamma: float, phi: float) -> tuple[Coefficient, ...]:
    values = {"alpha": alpha}
    if form.trend != "none":
        values["beta"] = alpha * beta
    if form.season != "none":
        values["gamma"] = (1 - alpha) * gamma
    if form.trend == "damped":
        values["phi"] = phi
    return tuple(Coefficient(name, value) for name, value in values.items())
