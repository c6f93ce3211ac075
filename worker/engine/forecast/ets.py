"""Exponential smoothing as a state space model, chosen by AICc (Hyndman and others, 2008, chapter 7)."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Literal, NamedTuple, get_args

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution, Normal
from worker.engine.forecast.ets_likelihood import (
    ALPHA,
    BETA,
    GAMMA,
    LEVEL,
    PHI,
    SEASON,
    SLOPE,
    maximise,
    project,
    smooth,
)
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, warn

Error = Literal["additive", "multiplicative"]
Trend = Literal["none", "additive", "damped"]
Season = Literal["none", "additive", "multiplicative"]

LONGEST_PERIOD = 24
_RECENT_VALUES = 5000
_LETTERS = {"none": "N", "additive": "A", "damped": "Ad", "multiplicative": "M"}
# The bounds of R's `ets` on α, β/α, γ/(1 − α) and φ.
_LOWER, _UPPER = (1e-4, 1e-4, 1e-4, 0.8), (0.9999, 0.9999, 0.9999, 0.98)
_STARTS = ((0.3, 0.1, 0.1, 0.95),)
# Where the level is this many times the spread, the multiplicative models are the additive ones.
_FLAT_RATIO = 1e4


class Form(NamedTuple):
    error: Error
    trend: Trend
    season: Season
    period: int = 1

    @property
    def multiplicative(self) -> bool:
        return "multiplicative" in (self.error, self.season)

    @property
    def size(self) -> int:
        """How many numbers are estimated: the parameters, the starting states and the variance."""
        of_trend = {"none": 0, "additive": 2, "damped": 3}[self.trend]
        return 3 + of_trend + (0 if self.season == "none" else self.period)

    def __str__(self) -> str:
        letters = ",".join(_LETTERS[part] for part in (self.error, self.trend, self.season))
        return f"ETS({letters})" + ("" if self.season == "none" else f"[{self.period}]")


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
        history.require(2 * self.period, str(form))
        sample = Sample(history.values, self.period)
        if form.multiplicative:
            sample.require_positive()
        return sample.estimate(form, held=self.smoothing).to_fit(self.sigma)


def fit_ets(
    history: History, *, error: Error | None = None, trend: Trend | None = None, season: Season | None = None
) -> Fit:
    """The model of least AICc among those with the parts that are named."""
    periods = () if season == "none" else history.periods
    if len(periods) > 1 or max(periods, default=1) > LONGEST_PERIOD:
        return _fit_after_stl(history, error, trend, season)
    if not periods and season not in (None, "none"):
        warn("period_dropped", "No period was given or found, so ets has no season. Set periods to add one.")
        season = "none"
    return estimate_forms(History(history.values, periods), error, trend, season)[0].to_fit()


def estimate_forms(
    history: History, error: Error | None = None, trend: Trend | None = None, season: Season | None = None
) -> list["Estimate"]:
    """Every model with the named parts that suits a history of one short period at most, the best first."""
    period = max(history.periods, default=1)
    forms = [
        Form(e, t, s, 1 if s == "none" else period)
        for e, t, s in product(
            [error] if error else get_args(Error),
            [trend] if trend else get_args(Trend),
            [season] if season else get_args(Season) if period > 1 else ["none"],
        )
        # Additive errors make a multiplicative season unstable, so that pair must be asked for.
        if (e, s) != ("additive", "multiplicative") or (error and season)
    ]
    history.require(min(form.size for form in forms) + 2, "ets")
    sample = Sample(history.values, period)
    if "multiplicative" in (error, season):
        sample.require_positive()
    elif not 0 < sample.least < _FLAT_RATIO * sample.scale:
        forms = [form for form in forms if not form.multiplicative]
    forms = [form for form in forms if form.size + 2 <= sample.count]
    if period > 1 and all(form.season == "none" for form in forms):
        warn("period_dropped", f"The series is too short for ets to estimate a season of period {period}.")
    return sorted((sample.estimate(form) for form in forms), key=lambda estimate: estimate.aicc)


def _fit_after_stl(history: History, error: Error | None, trend: Trend | None, season: Season | None) -> Fit:
    from worker.engine.forecast.after_stl import fit_after_stl

    if season == "multiplicative":
        raise InputError(
            "period_too_long",
            f"A multiplicative season needs one period of {LONGEST_PERIOD} at most, not "
            f"{list(history.periods)}. Leave season out and set transform to log.",
        )
    warn(
        "fallback",
        f"ets holds one period of {LONGEST_PERIOD} at most, so STL took out the seasons first.",
    )
    return fit_after_stl(history, partial(fit_ets, error=error, trend=trend))


class Sample:
    """The stretch of a history that ETS is fitted to, in units of its spread."""

    def __init__(self, values: FloatArray, period: int) -> None:
        present = np.flatnonzero(~np.isnan(values))
        if len(present) > _RECENT_VALUES:
            warn("recent_values_only", f"Smoothing was fitted to the last {_RECENT_VALUES:,} values.")
            present = present[-_RECENT_VALUES:]
        self.values, self.period, self.count = values, period, len(present)
        self.first, self.stop = int(present[0]), int(present[-1]) + 1
        known = values[present]
        self.least, self.greatest = float(known.min()), float(known.max())
        self.scale = self.greatest - self.least or abs(self.least) or 1.0
        self.filled = np.interp(np.arange(self.first, self.stop), present, (known - self.least) / self.scale)
        # Sums of squares below this are rounding, so that the simplest of several perfect fits wins.
        self.floor = self.count * (1e-10 + 1e-15 * abs(self.least) / self.scale) ** 2
        self._starts: dict[tuple[Season, bool], FloatArray] = {}

    def require_positive(self) -> None:
        if self.least <= 0:
            position = self.first + int(np.argmax(self.values[self.first :] <= 0))
            raise InputError(
                "not_positive",
                f"A multiplicative error or season needs positive values, and position {position} holds "
                f"{self.values[position]:g}. Choose additive.",
            )

    def origin(self, form: Form) -> float:
        return 0.0 if form.multiplicative else self.least

    def scaled(self, form: Form) -> FloatArray:
        return (self.values[self.first : self.stop] - self.origin(form)) / self.scale

    def estimate(self, form: Form, held: tuple[float, ...] | None = None) -> "Estimate":
        """Maximise the likelihood: over the starting states alone, if the smoothing parameters are `held`."""
        checkpoint()
        y, states = self.scaled(form), self._start(form)
        flags = form.error == "multiplicative", form.season == "multiplicative"
        box = np.empty((2, len(states)))
        box[0], box[1] = -np.inf, np.inf
        box[:, :LEVEL] = (held, held) if held else (_LOWER, _UPPER)
        if form.trend != "damped":
            box[:, PHI] = 1.0
        if form.trend == "none":
            box[:, BETA] = box[:, SLOPE] = 0.0
        if form.season == "none":
            box[:, GAMMA] = box[:, SEASON] = 0.0
        best = None
        for smoothing in [held] if held else _STARTS:
            theta = states.copy()
            theta[:LEVEL] = smoothing
            theta = np.minimum(np.maximum(theta, box[0]), box[1])
            squares = maximise(y, theta, box, *flags, self.floor)
            if best is None or squares < best.squares:
                best = Estimate(self, form, theta, squares)
        return best

    def _start(self, form: Form) -> FloatArray:
        """Starting states from a classical decomposition of the first cycles, and a line through them."""
        key = form.season, form.trend == "none"
        if key not in self._starts:
            m = form.period
            y = self.filled[: max(10, 4 * m)]
            n = len(y)
            theta = np.zeros(SEASON + m)
            times = form.season == "multiplicative"
            if times:
                y = np.log(y + self.least / self.scale)
            if m > 1:
                level = np.convolve(y, np.full(m, 1 / m), "valid")
                level = np.interp(np.arange(n), np.arange(len(level)) + (m - 1) / 2, level)
                phases = np.arange(n) % m
                season = np.bincount(phases, y - level) / np.bincount(phases)
                season -= season.mean()
                y = y - season[phases]
                theta[SEASON:] = np.exp(season) if times else season
            if times:
                y = np.exp(y) - self.least / self.scale
            if form.trend != "none":
                t = np.arange(n) - (n - 1) / 2
                theta[SLOPE] = t @ y / (t @ t)
            theta[LEVEL] = y[:3].mean() - 2 * theta[SLOPE]
            self._starts[key] = theta
        theta = self._starts[key].copy()
        theta[LEVEL] += (self.least - self.origin(form)) / self.scale
        return theta


@dataclass(frozen=True)
class Estimate:
    """One form at its most likely parameters and starting states, in the sample's units."""

    sample: Sample
    form: Form
    theta: FloatArray
    squares: float

    @cached_property
    def loglik(self) -> float:
        n = self.sample.count
        return -n / 2 * (math.log(2 * math.pi * self.squares / n) + 1) - n * math.log(self.sample.scale)

    @property
    def aicc(self) -> float:
        n, k = self.sample.count, self.form.size
        return -2 * self.loglik + 2 * k * n / (n - k - 1)

    def to_fit(self, sigma: float | None = None) -> Fit:
        """`sigma` is estimated from the errors unless it is given."""
        sample, form, n, k = self.sample, self.form, self.sample.count, self.form.size
        times_error, times_season = form.error == "multiplicative", form.season == "multiplicative"
        y = sample.scaled(form)
        mu, state = np.empty_like(y), np.empty_like(self.theta)
        smooth(y, self.theta, times_season, mu, state)
        state[SEASON:] = np.roll(state[SEASON:], -len(y))
        residuals = np.full(len(sample.values), np.nan)
        residuals[sample.first : sample.stop] = (y - mu) * sample.scale
        unit = 1.0 if times_error else sample.scale
        if sigma is None:
            errors = (y - mu) / mu if times_error else y - mu
            exact = self.squares <= sample.floor
            sigma = 0.0 if exact else unit * math.sqrt(np.nansum(errors**2) / (n - k + 1))
        sigma2, skipped = (sigma / unit) ** 2, len(sample.values) - sample.stop

        def forecast(horizon: int) -> Distribution:
            mean, variance = project(state, sigma2, times_error, times_season, skipped + horizon)[:, skipped:]
            return Normal(sample.origin(form) + sample.scale * mean, sample.scale * np.sqrt(variance))

        scored = sample.floor < self.squares < math.inf and n > k + 1
        summary = Summary(
            "ets",
            str(form),
            period=form.period if form.period > 1 else None,
            coefficients=self._coefficients(),
            sigma2=sigma**2,
            loglik=self.loglik if scored else None,
            aic=-2 * self.loglik + 2 * k if scored else None,
            aicc=self.aicc if scored else None,
            bic=-2 * self.loglik + k * math.log(n) if scored else None,
        )
        return Fit(EtsModel(*form, tuple(self.theta[:LEVEL].tolist()), sigma), summary, residuals, forecast)

    def _coefficients(self) -> tuple[Coefficient, ...]:
        alpha, beta, gamma, phi = self.theta[:LEVEL].tolist()
        values = {"alpha": alpha}
        if self.form.trend != "none":
            values["beta"] = alpha * beta
        if self.form.season != "none":
            values["gamma"] = (1 - alpha) * gamma
        if self.form.trend == "damped":
            values["phi"] = phi
        return tuple(Coefficient(name, value) for name, value in values.items())
