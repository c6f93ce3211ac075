"""Estimating one form of exponential smoothing: its units, its starting point and its bounds."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from app.limits import MOST_FITTED_VALUES
from worker.engine.arrays import FloatArray
from worker.engine.forecast.ets.likelihood import ALPHA, BETA, GAMMA, LEVEL, PHI, SEASON, SLOPE, maximise
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.gaps import interpolate_gaps, trim_missing
from worker.engine.prepare.standardize import standardize

Error = Literal["additive", "multiplicative"]
Trend = Literal["none", "additive", "damped"]
Season = Literal["none", "additive", "multiplicative"]

TOLERANCE = 1e-3
"""A search ends once its steps gain less log-likelihood than this."""

_LETTERS = {"none": "N", "additive": "A", "damped": "Ad", "multiplicative": "M"}
# α, β/α, γ/(1 − α) and φ: the bounds are those of R's `ets`.
_LOWER = (1e-4, 1e-4, 1e-4, 0.8)
_START = (0.3, 0.1, 0.1, 0.95)
_UPPER = (0.9999, 0.9999, 0.9999, 0.98)
# A slope that follows the last few changes fits a short series a little better and forecasts it worse. So
# β/α passes this bound only if a likelihood-ratio test asks for it: χ² with one degree of freedom, at 1%.
_USUAL_MOST_BETA_SHARE = 0.2
_CRITICAL_DEVIANCE = 6.63


class Form(NamedTuple):
    """The kinds of a model's error, trend and season.

    It prints in the usual notation, as `ETS(M,Ad,M)[12]`.
    """

    error: Error
    trend: Trend
    season: Season
    period: int = 1

    @property
    def multiplicative(self) -> bool:
        """Whether the error or the season is multiplicative, so that the values must be positive."""
        return "multiplicative" in (self.error, self.season)

    @property
    def size(self) -> int:
        """How many numbers are estimated: the parameters, the starting states and the variance."""
        of_trend = {"none": 0, "additive": 2, "damped": 3}[self.trend]
        return 3 + of_trend + (0 if self.season == "none" else self.period)

    def __str__(self) -> str:
        letters = ",".join(_LETTERS[part] for part in (self.error, self.trend, self.season))
        return f"ETS({letters})" if self.season == "none" else f"ETS({letters})[{self.period}]"


@dataclass(frozen=True)
class Estimate:
    """A form at its most likely parameters and starting states, in the sample's units."""

    form: Form
    theta: FloatArray
    squares: float


class Sample:
    """The stretch of a history from its first value to its last, in units of its standard deviation."""

    def __init__(self, values: FloatArray) -> None:
        trimmed, self.first = trim_missing(values)
        self.stop = self.first + len(trimmed)
        series = standardize(trimmed)
        if series.count > MOST_FITTED_VALUES:
            warn(
                "history_shortened",
                f"The series is very long, so the model learnt from its last {MOST_FITTED_VALUES:,} values "
                "only.",
            )
            self.first = int(np.flatnonzero(~np.isnan(values))[-MOST_FITTED_VALUES])
            series = standardize(values[self.first : self.stop])
        self.values = values
        self.count = series.count
        self._series = series
        self.has_ratios = has_ratios(values)
        self.scale = (abs(series.center) or 1.0) if series.constant else series.scale
        # Sums of squares below this are rounding, so that the simplest of several perfect fits wins.
        self._floor = self.count * series.resolution**2
        self._filled = interpolate_gaps(series.values, report=False)

    def origin(self, form: Form) -> float:
        """Return the value, in the data's unit, that is zero in `scaled`."""
        return 0.0 if form.multiplicative else self._series.center

    def scaled(self, form: Form) -> FloatArray:
        """Return the values that a form is fitted to. They are centred unless it is multiplicative."""
        return self._series.values + self._offset(form)

    def is_exact(self, estimate: Estimate) -> bool:
        """Tell whether an estimate's errors are no more than rounding."""
        return estimate.squares <= self._floor

    def deviance(self, estimate: Estimate) -> float:
        """Return −2 times an estimate's log-likelihood, in the data's unit."""
        variance = estimate.squares / self.count
        return self.count * (math.log(2 * math.pi * variance) + 1 + 2 * math.log(self.scale))

    def estimate(
        self, form: Form, fixed: tuple[float, ...] | None = None, tolerance: float = TOLERANCE
    ) -> Estimate:
        """Maximise the likelihood of a form, over the starting states alone if the smoothing is `fixed`."""
        checkpoint()
        multiplicative_error = form.error == "multiplicative"
        multiplicative_season = form.season == "multiplicative"
        offset = self._offset(form)
        y = self._series.values + offset
        theta = _start(self._filled, offset, form.period, multiplicative_season, form.trend != "none")
        box = _box(form, fixed).copy()
        widest = box[1, BETA]
        box[1, BETA] = widest if fixed else min(widest, _USUAL_MOST_BETA_SHARE)

        def climb(start: FloatArray) -> Estimate:
            end = start.copy()
            return Estimate(
                form,
                end,
                maximise(y, end, box, multiplicative_error, multiplicative_season, self._floor, tolerance),
            )

        best = climb(theta)
        if best.squares == math.inf:  # A forecast was negative. Those that only follow the level are not.
            theta[ALPHA] = 0.9
            theta[BETA] = 0.0
            theta[GAMMA] = 0.0
            theta[LEVEL] = y[0]
            theta[SLOPE] = 0.0
            theta[SEASON:] = 1.0 if multiplicative_season else 0.0
            best = climb(theta)
        if best.theta[BETA] == box[1, BETA] < widest:
            box[1, BETA] = widest
            freed = climb(best.theta)
            if freed.squares < best.squares * math.exp(-_CRITICAL_DEVIANCE / self.count):
                return freed
        return best

    def _offset(self, form: Form) -> float:
        """Return what takes the standardised values to those of `scaled`."""
        return self._series.center / self.scale if form.multiplicative else 0.0


@kernel
def _start(z: FloatArray, offset: float, m: int, multiplicative_season: bool, has_trend: bool) -> FloatArray:
    """Return a start for z + `offset`: the first cycles' rough season, and a line through the rest."""
    n = min(max(10, 4 * m), len(z))
    theta = np.zeros(SEASON + m)
    for j in range(LEVEL):
        theta[j] = _START[j]
    y = np.empty(n)
    for t in range(n):
        y[t] = math.log(max(z[t] + offset, 1e-12)) if multiplicative_season else z[t] + offset
    if m > 1:
        _remove_rough_season(y, theta[SEASON:])
    if multiplicative_season:
        for t in range(n):
            y[t] = math.exp(y[t])
        for j in range(SEASON, SEASON + m):
            theta[j] = math.exp(theta[j])

    for t in range(n if has_trend else 0):
        theta[SLOPE] += (t - (n - 1) / 2) * (y[t] - offset) * 12 / (n * (n * n - 1))
    for t in range(min(3, n)):
        theta[LEVEL] += y[t] / min(3, n)
    theta[LEVEL] -= 2 * theta[SLOPE]
    return theta


@kernel
def _remove_rough_season(y: FloatArray, season: FloatArray) -> None:
    """Fill `season`, which starts as zeros, with each phase's mean departure, and take that out of y.

    The departures are from the centred mean over a cycle, which is held level at both ends.
    """
    n = len(y)
    m = len(season)
    means = np.zeros(max(n - m + 1, 1))
    for first in range(len(means)):
        for t in range(first, min(first + m, n)):
            means[first] += y[t] / m
    last = len(means) - 1
    for t in range(n):
        level = (means[min(max(t - m // 2, 0), last)] + means[min(max(t - (m - 1) // 2, 0), last)]) / 2
        season[t % m] += (y[t] - level) / ((n - 1 - t % m) // m + 1)
    mean = 0.0
    for phase in range(m):
        mean += season[phase] / m
    for phase in range(m):
        season[phase] -= mean
    for t in range(n):
        y[t] -= season[t % m]


@lru_cache
def _box(form: Form, fixed: tuple[float, ...] | None) -> FloatArray:
    """Return the parameters' lower and upper bounds, as two rows. The array is shared, so do not change it.

    What the form lacks is pinned where it has no effect.
    """
    box = np.empty((2, SEASON + form.period))
    box[0] = -np.inf
    box[1] = np.inf
    box[:, :LEVEL] = (fixed, fixed) if fixed else (_LOWER, _UPPER)
    if form.trend != "damped":
        box[:, PHI] = 1.0
    if form.trend == "none":
        box[:, BETA] = box[:, SLOPE] = 0.0
    if form.season == "none":
        box[:, GAMMA] = box[:, SEASON] = 0.0
    return box
