"""A regression with seasonal ARIMA errors, in the conventions of R's `arima` (Box and Jenkins 1970).

φ(B)·Φ(Bˢ)·(1 − B)ᵈ·(1 − Bˢ)ᴰ·(y − Xβ) = θ(B)·Θ(Bˢ)·e, with minus signs in φ and Φ and plus signs in θ and Θ.
The constant is a column of X: the mean of an undifferenced series, or the drift per step of another.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.arima.kalman import kalman
from worker.engine.forecast.arima.polynomials import autocovariances
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.model import Coefficient, Fit, History, Model, Summary
from worker.engine.lanes import NARROW_LANES
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import count_present, interpolate_gaps
from worker.engine.regression.criteria import gaussian_criteria


@dataclass(frozen=True)
class ArimaModel(Model):
    """The coefficients of a regression with seasonal ARIMA errors. `sigma` is the noise's deviation."""

    ar: tuple[float, ...] = ()
    d: int = 0
    ma: tuple[float, ...] = ()
    seasonal_ar: tuple[float, ...] = ()
    seasonal_d: int = 0
    seasonal_ma: tuple[float, ...] = ()
    period: int = 1
    constant: bool = False
    regressors: tuple[str, ...] = ()
    beta: tuple[float, ...] = ()  # The constant's, if any, and then the regressors'.
    sigma: float = 1.0
    # In the order ar, ma, seasonal_ar, seasonal_ma, beta. Empty if they are not known.
    standard_errors: tuple[float | None, ...] = ()

    def apply(self, history: History) -> Fit:
        """Run the Kalman filter over what the regression leaves of the history. Gaps are skipped."""
        delta = differencing(self.d, self.seasonal_d, self.period)
        history.require(len(delta), self.description)
        a = _product([-c for c in self.ar], [-c for c in self.seasonal_ar], self.period)
        b = _product(list(self.ma), list(self.seasonal_ma), self.period)
        gamma = autocovariances(a.repeat(NARROW_LANES), b.repeat(NARROW_LANES))[::NARROW_LANES].copy()
        n = len(history.values)
        errors = history.values - self._regression(history, n)
        start = int(np.isnan(errors).argmin())
        errors = anchor_phases(errors[start:], self.period if self.seasonal_d else 1)
        # Differencing removes any level, and the filter keeps its precision without one.
        level = errors[0] if len(delta) > 1 else 0.0
        errors = errors - level
        predictions, variances = kalman(errors, a, b, gamma, delta)
        variances[variances == np.inf] = np.nan
        residuals = np.full(n, np.nan)
        residuals[start:] = (errors - predictions) / np.sqrt(variances)

        def forecast(horizon: int) -> Normal:
            means, spreads = kalman(np.concatenate([errors, np.full(horizon, np.nan)]), a, b, gamma, delta)
            if spreads[-horizon:].max() == np.inf:
                raise InputError(
                    "too_short",
                    f"Too many values are missing for the model {self.description}. Fill the gaps, or "
                    "lower `d` or `seasonal_d`.",
                )
            mean = means[-horizon:] + level + self._regression(history, n + horizon)[n:]
            return Normal(mean, self.sigma * np.sqrt(spreads[-horizon:]))

        used = ~np.isnan(residuals[start:])
        return Fit(self, self._summary(residuals[start:][used], variances[used]), residuals, forecast)

    @property
    def is_seasonal(self) -> bool:
        """Whether the model has any seasonal term or difference."""
        return bool(self.seasonal_ar or self.seasonal_d or self.seasonal_ma)

    @property
    def description(self) -> str:
        """The model in R's notation, such as `ARIMA(0,1,1)(0,1,1)[12]`."""
        text = f"ARIMA({len(self.ar)},{self.d},{len(self.ma)})"
        if self.is_seasonal:
            text += f"({len(self.seasonal_ar)},{self.seasonal_d},{len(self.seasonal_ma)})[{self.period}]"
        if self.constant:
            text += " with drift" if self.d + self.seasonal_d else " with mean"
        return f"Regression on {', '.join(self.regressors)}; errors {text}" if self.regressors else text

    def _regression(self, history: History, length: int) -> FloatArray:
        """Return Xβ at the first `length` positions."""
        if not self.beta:
            return np.zeros(length)
        columns = regression_columns(
            history, self.regressors, self.constant, self.d + self.seasonal_d, length
        )
        return np.asarray(np.array(self.beta) @ columns)

    def _summary(self, residuals: FloatArray, variances: FloatArray) -> Summary:
        """Describe the model, given its standardised residuals and their variances for unit noise."""
        blocks = {"ar": self.ar, "ma": self.ma, "sar": self.seasonal_ar, "sma": self.seasonal_ma}
        named = [(f"{prefix}{lag}", c) for prefix, block in blocks.items() for lag, c in enumerate(block, 1)]
        constant_name = "drift" if self.d + self.seasonal_d else "intercept"
        column_names = (constant_name, *self.regressors) if self.constant else self.regressors
        named += zip(column_names, self.beta, strict=True)
        errors = self.standard_errors or (None,) * len(named)
        return Summary(
            name="arima",
            description=self.description,
            p=len(self.ar),
            d=self.d,
            q=len(self.ma),
            seasonal_p=len(self.seasonal_ar),
            seasonal_d=self.seasonal_d,
            seasonal_q=len(self.seasonal_ma),
            period=self.period if self.period > 1 else None,
            constant=self.constant,
            coefficients=tuple(Coefficient(*term, error) for term, error in zip(named, errors, strict=True)),
            sigma2=self.sigma * self.sigma,
            **gaussian_criteria(residuals, float(np.log(variances).sum()), self.sigma, len(named) + 1),
        )


@lru_cache(maxsize=64)
def differencing(d: int, seasonal_d: int, period: int) -> FloatArray:
    """Return the coefficients of (1 − B)ᵈ·(1 − Bˢ)ᴰ. The array is shared, so do not change it."""
    ordinary = [(-1.0) ** j * math.comb(d, j) for j in range(1, d + 1)]
    seasonal = [(-1.0) ** j * math.comb(seasonal_d, j) for j in range(1, seasonal_d + 1)]
    return _product(ordinary, seasonal, period)


def regression_columns(
    history: History, names: tuple[str, ...], constant: bool, differences: int, length: int
) -> FloatArray:
    """Return the first `length` values of the constant and of each named regressor, one in a row.

    After any `differences` the constant is a drift, and so its row counts the steps.
    """
    columns = np.empty((constant + len(names), length))
    if constant:
        columns[0] = np.arange(length) if differences else 1.0
    for row, name in enumerate(names, constant):
        columns[row] = history.regressor(name, length)
    return columns


def anchor_phases(y: FloatArray, period: int) -> FloatArray:
    """Give a phase that has no value at all, such as every January, one value between its neighbours.

    Seasonal differences can say nothing of such a phase.
    """
    if period == 1 or count_present(y) == len(y):
        return y
    missing = np.isnan(y)
    empty = np.setdiff1d(np.arange(min(period, len(y))), np.flatnonzero(~missing) % period)
    if not len(empty):
        return y
    warn(
        "gaps_interpolated",
        f"{len(empty)} of the {period} steps in the season never have a value, as when every January is "
        "blank. One value for each was filled in from the steps on either side.",
    )
    last = len(y) - 1 - int(missing[::-1].argmin())
    positions = empty + np.maximum(last - empty, 0) // period * period
    anchored = y.copy()
    anchored[positions] = interpolate_gaps(y, report=False)[positions]
    return anchored


def _product(ordinary: list[float], seasonal: list[float], period: int) -> FloatArray:
    """Multiply 1 + c₁B + … by 1 + C₁Bˢ + …, given the coefficients c and C."""
    product = [0.0] * (len(ordinary) + len(seasonal) * period + 1)
    for j, outer in enumerate([1.0, *seasonal]):
        for i, inner in enumerate([1.0, *ordinary]):
            product[j * period + i] += outer * inner
    return np.array(product)
