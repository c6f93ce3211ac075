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
    """A form of exponential smoothing, with its smoothing parameters and the size of its errors.

    The starting states belong to a series, not to the model, so `apply` finds them for each history.
    """

    error: Error
    trend: Trend
    season: Season
    period: int
    smoothing: tuple[float, ...]  # α, β/α, γ/(1 − α), φ
    sigma: float  # In the data's unit, or relative for multiplicative errors.

    def apply(self, history: History) -> Fit:
        """Estimate the starting states for this history, and smooth it with the stored parameters."""
        form = Form(self.error, self.trend, self.season, self.period)
        history.require(max(2, self.period), str(form))
        if form.multiplicative:
            require_above(history.values, 0.0, str(form))
        sample = Sample(history.values)
        return _run(sample, sample.estimate(form, fixed=self.smoothing), self.sigma)


def fit_ets(
    history: History,
    *,
    error: Error | None = None,
    trend: Trend | None = None,
    season: Season | None = None,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Fit exponential smoothing: the form of least AICc among those with the parts that are named.

    A long season, or several, are removed by STL first. Each fit ends once its steps gain less log-likelihood
    than `tolerance`.
    """
    periods = () if season == "none" else history.periods
    period = max(periods, default=1)
    if len(periods) > 1 or period > LONGEST_MODELLED_PERIOD:
        return _fit_after_stl(history, error, trend, season)
    if period == 1:
        if season not in (None, "none"):
            warn(
                "period_dropped",
                "`season` was ignored, as no season was given or found. Give its length in `periods`.",
            )
        season = "none"
    forms = _forms(error, trend, season, period)
    history.require(min(form.size for form in forms) + 2, "ets")
    sample = Sample(history.values)
    if "multiplicative" in (error, season):
        require_above(history.values, 0.0, "A `multiplicative` error or season")
    elif not sample.has_ratios or history.transform.name != "none":  # Ratios of logs depend on the unit.
        forms = [form for form in forms if not form.multiplicative]
    forms = [form for form in forms if form.size + 2 <= sample.count]
    if period > 1 and all(form.season == "none" for form in forms):
        warn(
            "period_dropped",
            f"The season of {period} steps was not used, as `ets` has too few values to learn it from.",
        )

    def aicc(estimate: Estimate) -> float:
        return sample.deviance(estimate) + penalty("aicc", estimate.form.size, sample.count)

    estimates = [sample.estimate(form, tolerance=tolerance) for form in forms]
    return _run(sample, min(estimates, key=aicc), None)


def _forms(error: Error | None, trend: Trend | None, season: Season | None, period: int) -> list[Form]:
    """List the forms that have the parts which are named, the simplest first."""
    errors = [error] if error else get_args(Error)
    trends = [trend] if trend else get_args(Trend)
    seasons = [season] if season else get_args(Season)
    forms = []
    for own_error, own_trend, own_season in product(errors, trends, seasons):
        # Additive errors make a multiplicative season unstable, so that pair must be asked for.
        is_unstable = own_error == "additive" and own_season == "multiplicative"
        if not is_unstable or (error and season):
            forms.append(Form(own_error, own_trend, own_season, 1 if own_season == "none" else period))
    return forms


def _fit_after_stl(history: History, error: Error | None, trend: Trend | None, season: Season | None) -> Fit:
    """Fit a form with no season to the seasonally adjusted series, and warn of that."""
    reason = f"`ets` can model one season of up to {LONGEST_MODELLED_PERIOD} steps"
    periods = ", ".join(map(str, history.periods))
    if season == "multiplicative":
        raise InputError(
            "period_too_long",
            f"{reason}, and this series has {periods}. Leave `season` out, and set `transform` to `log`.",
        )
    if error == "multiplicative":
        require_above(history.values, 0.0, "A `multiplicative` error or season")
    warn(
        "fallback",
        f"{reason}, and this series has {periods}. So the seasonal pattern was taken out first, by STL, and "
        "added back to the forecast.",
    )
    return fit_after_stl(history, partial(fit_ets, error=error, trend=trend))


def _run(sample: Sample, estimate: Estimate, sigma: float | None) -> Fit:
    """Smooth the sample from the estimate's starting states. `sigma` is estimated unless it is given."""
    form = estimate.form
    if (skipped := len(sample.values) - sample.stop) > _LONGEST_LAST_GAP:
        raise InputError(
            "gap_too_long",
            f"The last {skipped:,} values are missing, too many for `ets` to forecast across. Set `end` to "
            "the time of the last value.",
        )
    if estimate.squares == math.inf:
        raise InputError(
            "not_positive",
            f"The model {form} needs positive values, but it falls to zero or less within the history. "
            "Set `error` to `additive`.",
        )
    multiplicative_error = form.error == "multiplicative"
    multiplicative_season = form.season == "multiplicative"
    y = sample.scaled(form)
    mu = np.empty_like(y)
    state = np.empty_like(estimate.theta)
    smooth(y, estimate.theta, multiplicative_season, mu, state)
    state[SEASON:] = state[SEASON + (len(y) + np.arange(form.period)) % form.period]
    residuals = np.full(len(sample.values), np.nan)
    residuals[sample.first : sample.stop] = (y - mu) * sample.scale
    unit = 1.0 if multiplicative_error else sample.scale
    if sigma is None:
        squares = estimate.squares
        if multiplicative_error:
            relative = drop_missing(y / mu - 1)
            squares = float(relative @ relative)
        freedom = sample.count - form.size + 1
        sigma = 0.0 if sample.is_exact(estimate) else unit * math.sqrt(squares / freedom)
    sigma2 = (sigma / unit) ** 2

    def forecast(horizon: int) -> Normal:
        mean, variance = project(
            state, sigma2, multiplicative_error, multiplicative_season, skipped + horizon
        )[:, skipped:]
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
    """Name the smoothing parameters that the form has, given α, β/α, γ/(1 − α) and φ."""
    values = {"alpha": alpha}
    if form.trend != "none":
        values["beta"] = alpha * beta
    if form.season != "none":
        values["gamma"] = (1 - alpha) * gamma
    if form.trend == "damped":
        values["phi"] = phi
    return tuple(Coefficient(name, value) for name, value in values.items())
