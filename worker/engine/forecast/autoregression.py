"""An autoregression on any set of lags, by least squares (Aggarwal 2015, section 14.3.1).

The forecast is a kernel because a sparse set of long lags, such as 1, 24 and 8,760, is a recursion that
SciPy's `lfilter` would run over every lag in between.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, special

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.describe.autocorrelation import acf
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.jit import kernel
from worker.engine.prepare.standardize import standardize
from worker.engine.regression.autoregression import fit_autoregression, regress_on_lags, select_autoregression
from worker.engine.regression.criteria import gaussian_criteria

# The chance that any lag of white noise passes for correlated.
_FALSE_LAG_PROBABILITY = 0.05
_MOST_CANDIDATE_LAGS = 50
_FEWEST_VALUES = 4


@dataclass(frozen=True)
class ArModel(Model):
    """Each value is the intercept, plus a coefficient times the value at each of `lags`, plus noise."""

    lags: tuple[int, ...]
    coefficients: tuple[float, ...]
    standard_errors: tuple[float | None, ...]
    intercept: float
    sigma: float

    def apply(self, history: History) -> Fit:
        """Predict each value from the ones before it. A position that lacks one of its lags has no error."""
        history.require(max(self.lags, default=1), "ar")
        lags = np.array(self.lags, dtype=np.int64)
        phi = np.array(self.coefficients, dtype=np.float64)
        values = history.values
        center = standardize(history.values).center
        filled = values.copy()
        residuals = values - _predict(filled, lags, phi, self.intercept, center)
        for lag in self.lags:
            residuals[:lag] = np.nan
            residuals[lag:][np.isnan(values[:-lag])] = np.nan

        def forecast(horizon: int) -> Normal:
            future = np.concatenate([filled, np.full(horizon, np.nan)])
            _predict(future, lags, phi, self.intercept, center)
            # The errors build up from the last value, through any gap at the end.
            last_gap = int(np.isnan(values[::-1]).argmin())
            response = np.full(last_gap + horizon, np.nan)
            response[0] = 1.0
            _predict(response, lags, phi, 0.0, 0.0)
            with np.errstate(over="ignore", invalid="ignore"):  # An explosive fit is refused when it is read.
                return Normal(future[-horizon:], self.sigma * np.sqrt(np.cumsum(response**2))[-horizon:])

        return Fit(self, self._summary(residuals[~np.isnan(residuals)]), residuals, forecast)

    def _summary(self, residuals: FloatArray) -> Summary:
        order = max(self.lags, default=0)
        terms = zip(self.lags, self.coefficients, self.standard_errors, strict=True)
        coefficients = [Coefficient(f"ar{lag}", value, error) for lag, value, error in terms]
        return Summary(
            name="ar",
            description=f"AR({order})" if order == len(self.lags) else f"AR on lags {list(self.lags)}",
            p=order,
            constant=True,
            coefficients=(*coefficients, Coefficient("constant", self.intercept)),
            sigma2=self.sigma * self.sigma,
            **gaussian_criteria(residuals, 0.0, self.sigma, len(self.lags) + 2),
        )


def fit_ar(
    history: History,
    lags: Sequence[int] | None = None,
    lag_selection: Literal["aicc", "autocorrelation"] = "aicc",
) -> Fit:
    """Fit an autoregression. Without `lags`, it takes 1 to p by AICc, or the most autocorrelated ones."""
    fewest = _FEWEST_VALUES if lags is None else max(lags, default=0) + len(set(lags)) + 2
    history.require(fewest, "ar")
    y = history.values
    if lags is None and lag_selection == "autocorrelation":
        lags = most_autocorrelated_lags(y)
    fitted = select_autoregression(y) if lags is None else fit_autoregression(y, lags)
    series = standardize(y)
    regression = fitted.regression
    sigma = math.sqrt(fitted.sigma2 * regression.rows / (regression.rows - len(fitted.lags) - 1))
    sigma = sigma if sigma > series.resolution * series.scale else 0.0
    errors: list[float | None] = [None] * len(fitted.lags)
    factor = np.tril(regression.factor[:-1, :-1])
    if sigma and factor.diagonal().all():
        inverse = linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
        errors = (sigma / series.scale * np.linalg.norm(inverse, axis=0)[1:]).tolist()
    coefficients = tuple(fitted.coefficients.tolist())
    return ArModel(fitted.lags, coefficients, tuple(errors), float(fitted.intercept), sigma).apply(history)


def most_autocorrelated_lags(y: FloatArray) -> list[int]:
    """Choose the lags with the highest absolute autocorrelation, up to a third of the series' length.

    The candidates are those that stand out from white noise, with Bonferroni's correction for the number of
    lags that were looked at. They enter strongest first, and BIC decides how many.
    """
    series = standardize(y)
    longest = series.count // 3
    strengths = np.abs(acf(y, longest)[1:])
    noise_bound = -special.ndtri(_FALSE_LAG_PROBABILITY / (2 * longest)) / math.sqrt(series.count)
    strongest = np.argsort(-strengths, kind="stable")[:_MOST_CANDIDATE_LAGS]
    candidates: list[int] = (strongest[strengths[strongest] > noise_bound] + 1).tolist()

    # A row needs all of its lags, so with gaps each further candidate costs rows.
    regression = regress_on_lags(series, candidates)
    while candidates and regression.rows < max(2 * len(candidates) + 4, series.count // 3):
        candidates = candidates[: len(candidates) * 2 // 3]
        regression = regress_on_lags(series, candidates)

    penalties = math.log(regression.rows) * np.arange(len(candidates) + 1)
    bic = regression.rows * np.log(regression.variances) + penalties
    return sorted(candidates[: int(bic.argmin())])


@kernel
def _predict(y: FloatArray, lags: IntArray, phi: FloatArray, intercept: float, before: float) -> FloatArray:
    """Return the one-step predictions, and fill y's gaps with them in place.

    The values before the start of y count as `before`.
    """
    predictions = np.empty(len(y))
    for t in range(len(y)):
        total = intercept
        for j in range(len(lags)):
            total += phi[j] * (y[t - lags[j]] if t >= lags[j] else before)
        predictions[t] = total
        if np.isnan(y[t]):
            y[t] = total
    return predictions
