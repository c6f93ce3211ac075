"""One series at one choice of differences and constant, ready for ARMA models of any order to be fitted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.arima.likelihood import Orders, Problem, coefficient_lanes, sum_of_squares
from worker.engine.forecast.arima.model import ArimaModel, differencing, regression_columns
from worker.engine.forecast.arima.optimize import coefficient_covariance, minimize
from worker.engine.forecast.model import History
from worker.engine.jit import exact_kernel
from worker.engine.lanes import NARROW_LANES
from worker.engine.notes import InputError
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import standardize

_FINAL_TOLERANCE = 1e-7
_COLLINEARITY_TOLERANCE = 1e-7
_NO_DIFFERENCING = np.empty(0)


@dataclass(frozen=True)
class Design:
    """A series and its regressors, differenced and scaled for the likelihood.

    The likelihood sees the least-squares residuals at unit size, and orthonormal regressors. So any unit of
    the data gives the same problem, and each regression parameter starts from zero.
    """

    problem: Problem
    regression_only: ArimaModel  # With the differences and the least-squares β, but no ARMA terms.
    scale: float  # The size of the least-squares residuals. It is zero for a perfect fit.
    to_beta: FloatArray  # Takes the problem's regression parameters to changes of β.

    @property
    def columns(self) -> int:
        """The number of regression parameters, the constant included."""
        return len(self.regression_only.beta)

    def estimate(self, orders: Orders, x: FloatArray, with_errors: bool = True) -> ArimaModel:
        """Climb from x, in place, to a maximum of the likelihood, and return the model there.

        Standard errors take two more passes for each parameter, so they are left out unless `with_errors`.
        """
        terms = sum(orders)
        n = self.problem.size
        c = np.zeros(len(x))
        sigma = 0.0
        errors: list[float | None] = [None] * len(x)
        if self.scale:
            minimize(self.problem, orders, x, _FINAL_TOLERANCE, math.inf)
            c = coefficient_lanes(x, orders, 0)[::NARROW_LANES]
            if with_errors:
                errors = self._standard_errors(orders, x)
            sigma = self.scale * math.sqrt(sum_of_squares(self.problem, orders, x) / (n - len(x)))
        p, seasonal_p, q, _ = orders
        ar = c[: p + seasonal_p].tolist()
        ma = (0.0 - c[p + seasonal_p : terms]).tolist()
        of_ar = errors[: p + seasonal_p]
        of_ma = errors[p + seasonal_p : terms]
        return replace(
            self.regression_only,
            ar=tuple(ar[:p]),
            ma=tuple(ma[:q]),
            seasonal_ar=tuple(ar[p:]),
            seasonal_ma=tuple(ma[q:]),
            beta=tuple((self.regression_only.beta + self.to_beta @ c[terms:]).tolist()),
            sigma=sigma,
            standard_errors=(*of_ar[:p], *of_ma[:q], *of_ar[p:], *of_ma[q:], *errors[terms:]),
        )

    def _standard_errors(self, orders: Orders, x: FloatArray) -> list[float | None]:
        """Return each coefficient's standard error at the maximum x, or None where it has none."""
        terms = sum(orders)
        covariance = coefficient_covariance(self.problem, orders, x)
        variances = covariance.diagonal().copy()
        variances[terms:] = (self.to_beta @ covariance[terms:, terms:] * self.to_beta).sum(axis=1)
        return [math.sqrt(variance) if 0 < variance < math.inf else None for variance in variances.tolist()]


def make_design(
    history: History, y: FloatArray, first: int, d: int, seasonal_d: int, period: int, constant: bool
) -> Design:
    """Difference a series and its regressors, and take the least-squares regression out of it.

    `y` is the stretch of the history to fit. It begins at position `first`, and both ends are present. Raise
    `InputError` for a regressor that is collinear with the ones before it.
    """
    names = tuple(regressor.name for regressor in history.regressors)
    columns = regression_columns(history, names, constant, d + seasonal_d, first + len(y))[:, first:]
    series = standardize(y)
    differenced = np.concatenate([interpolate_gaps(y, report=False)[None], columns])
    differenced = difference(difference(differenced.T, period, seasonal_d), 1, d).T.copy()
    n = differenced.shape[1]
    least_sizes = _least_sizes(columns, has_regressors=bool(names))
    mix, collinear = _orthonormalize(differenced, least_sizes)
    if collinear:
        raise InputError(
            "collinear_regressors",
            f"The regressor {names[collinear - 1 - constant]} adds nothing: the model's level, trend and "
            "season, or the regressors before it, already say all that it does. Leave it out of "
            "`regressors`.",
        )
    beta = tuple((0.0 - mix[0, 1:]).tolist())
    scale = _root_mean_square(differenced[0])
    rounding = 1e-10 * abs(series.center) if series.constant else series.resolution * series.scale
    if scale <= rounding:
        scale = 0.0
    else:
        differenced[0] /= scale
        mix[0] /= scale

    delta = differencing(d, seasonal_d, period)
    if series.count == len(y):
        problem = Problem(differenced, _NO_DIFFERENCING, period, n)
    else:
        rows = np.concatenate([y[None], columns])
        rows = rows - rows[:, :1] if d + seasonal_d else rows
        gaps = np.isnan(y)
        rows = mix @ np.where(gaps, 0.0, rows)
        rows[0, gaps] = np.nan
        problem = Problem(rows, delta, period, series.count - len(delta) + 1)
    regression_only = ArimaModel(
        d=d, seasonal_d=seasonal_d, period=period, constant=constant, regressors=names, beta=beta
    )
    return Design(problem, regression_only, scale, scale * mix[1:, 1:].T)


def _least_sizes(columns: FloatArray, has_regressors: bool) -> FloatArray:
    """Return the size at or under which what is left of each column is collinear. The series' 0 is first."""
    sizes = np.zeros(len(columns) + 1)
    for i, (least, greatest) in enumerate(map(extremes, columns), 1):
        rounding = 1e-14 * max(-least, greatest) if has_regressors else 0.0
        sizes[i] = max(rounding, _COLLINEARITY_TOLERANCE * (greatest - least) / columns.shape[1])
    return sizes


@exact_kernel
def _orthonormalize(rows: FloatArray, least_sizes: FloatArray) -> tuple[FloatArray, int]:
    """Apply Gram and Schmidt's method in place, with the series, row 0, last and not rescaled.

    Gives `mix`, where the new rows are mix @ the old, and the first row that is collinear, or else 0.
    """
    count, n = rows.shape
    mix = np.zeros((count, count))
    for i in range(count):
        mix[i, i] = 1.0
    for i in range(1, count):
        size = _root_mean_square(rows[i])
        if size <= least_sizes[i]:
            return mix, i
        for t in range(n):
            rows[i, t] /= size
        for k in range(count):
            mix[i, k] /= size
        for later in range(i + 1, count + 1):
            j = later % count
            share = 0.0
            for t in range(n):
                share += rows[i, t] * rows[j, t]
            share /= n
            for t in range(n):
                rows[j, t] -= share * rows[i, t]
            for k in range(count):
                mix[j, k] -= share * mix[i, k]
    return mix, 0


@exact_kernel
def _root_mean_square(values: FloatArray) -> float:
    """Return the root mean square. The values are divided by the largest, so that no square overflows."""
    largest = 0.0
    for t in range(len(values)):
        largest = max(largest, abs(values[t]))
    squares = 0.0
    for t in range(len(values) if largest else 0):
        squares += (values[t] / largest) * (values[t] / largest)
    return largest * math.sqrt(squares / len(values))
