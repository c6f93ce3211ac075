"""Forecasting a panel through its principal components (Aggarwal 2015, section 14.3.3).

Aggarwal takes the series as they are. Here they are standardised, so that no unit outweighs another.
What the components leave of a series is taken for noise about its mean, and widens its intervals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import linalg

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.model import Coefficient, Fit, Fitter, HiddenVariableFit, History, Model, Summary
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

_ENOUGH_VARIANCE_SHARE = 0.95
_MOST_CHOSEN_COMPONENTS = 10
_NEGLIGIBLE_SHARE = 1e-12
# With missing values, the components and those values are estimated in turn.
_ROUNDS = 3
_IMPUTING_STEPS = 10


@dataclass(frozen=True)
class Projection:
    """The map from a panel to its hidden variables, with each one's share of the variance and its model.

    The variables are `directions @ ((panel − centers) / scales)`.
    """

    centers: FloatArray
    scales: FloatArray
    directions: FloatArray  # Orthonormal rows.
    shares: tuple[float, ...]
    models: tuple[Model, ...]

    def apply(self, panel: FloatArray) -> tuple[HiddenVariableFit, ...]:
        """Compute the hidden variables of a panel, and run each one's model over it.

        `panel` has a row for each series, with some values in each.
        """
        z = (_interpolated(panel) - self.centers[:, None]) / self.scales[:, None]
        _impute(z, np.isnan(panel), self.directions)
        hidden = []
        for values, model in zip(self.directions @ z, self.models, strict=True):
            fit = model.apply(History(values))
            hidden.append(
                HiddenVariableFit(values, replace(fit, forecast=cache(fit.forecast)))
            )  # Every series asks.
        return tuple(hidden)


def find_projection(panel: FloatArray, fitter: Fitter, count: int | None = None) -> Projection:
    """Find the leading principal components of the panel's rows, and fit a model to each with `fitter`.

    Without a `count`, it takes the fewest that hold nearly all the variance.
    """
    filled = _interpolated(panel)
    missing = np.isnan(panel)
    for rounds_left in range(_ROUNDS if missing.any() else 0, -1, -1):
        checkpoint()
        rows = [standardize(row) for row in filled]
        centers, scales = np.array([[row.center, row.scale] for row in rows]).T
        z = np.array([row.values for row in rows])
        directions, shares = _components(z, count)
        _impute(z, missing, directions)
        if rounds_left:
            filled = centers[:, None] + scales[:, None] * z
    if count and len(shares) < count:
        warn(
            "fallback",
            f"`count` asks for {count} hidden variables, but {len(shares)} already describe these series "
            "fully, so only those were used.",
        )
    models = tuple(fitter(History(values)).model for values in directions @ z)
    return Projection(centers, scales, directions, tuple(shares.tolist()), models)


def _components(z: FloatArray, count: int | None) -> tuple[FloatArray, FloatArray]:
    """Return the leading components' directions and their shares of the variance.

    They come from the smaller of the two cross-product matrices.
    """
    gram = z @ z.T if len(z) <= z.shape[1] else z.T @ z
    size = len(gram)
    variances, vectors = linalg.eigh(
        gram, subset_by_index=(size - min(count or _MOST_CHOSEN_COMPONENTS, size), size - 1)
    )
    shares = variances[::-1] / (gram.trace() or 1.0)
    kept = int(np.count_nonzero(shares > _NEGLIGIBLE_SHARE))
    if count is None:
        kept = min(kept, int(np.searchsorted(shares.cumsum(), _ENOUGH_VARIANCE_SHARE)) + 1)
    directions = vectors[:, ::-1][:, :kept].T
    if len(z) > z.shape[1]:
        directions = directions @ z.T
    # An eigenvector's sign is arbitrary. Let each variable rise with most of the series.
    signs = np.where(directions.sum(axis=1) < 0, -1.0, 1.0)
    return directions * (signs / np.linalg.norm(directions, axis=1))[:, None], shares[:kept]


def _impute(z: FloatArray, missing: BoolArray, directions: FloatArray) -> None:
    """Move each missing value, in place, to where the components put it given the others at its time."""
    times = np.flatnonzero(missing.any(axis=0))
    part = z[:, times]
    unknown = missing[:, times]
    for _ in range(_IMPUTING_STEPS):
        checkpoint()
        part = np.where(unknown, directions.T @ (directions @ part), part)
    z[:, times] = part


@dataclass(frozen=True)
class Loadings(Model):
    """One series as intercept + Σ loading · hidden variable + noise."""

    intercept: float
    loadings: tuple[float, ...]
    sigma: float

    def apply(self, history: History) -> Fit:
        """Forecast the series as the weighted sum of the forecasts of the history's hidden variables."""
        history.require(1, "hidden_variables")
        n = len(history.values)
        loadings = np.array(self.loadings)
        predicted = _rows([(each.values - each.fit.residuals)[-n:] for each in history.hidden], n)

        def forecast(horizon: int) -> Normal:
            ahead = [each.fit.forecast(horizon) for each in history.hidden]
            means = _rows([each.mean() for each in ahead], horizon)
            spreads = _rows([each.spread() for each in ahead], horizon)
            variance = loadings**2 @ spreads**2 + self.sigma * self.sigma
            return Normal(self.intercept + loadings @ means, np.sqrt(variance))

        terms = [Coefficient(f"hidden{number}", value) for number, value in enumerate(self.loadings, 1)]
        summary = Summary(
            name="hidden_variables",
            description=f"{len(terms)} hidden variable{'' if len(terms) == 1 else 's'}",
            coefficients=(Coefficient("intercept", self.intercept), *terms),
            sigma2=float(forecast(1).scale[0] ** 2),
        )
        return Fit(self, summary, history.values - self.intercept - loadings @ predicted, forecast)


def fit_hidden_variables(history: History) -> Fit:
    """Regress a series on the history's hidden variables. A complete series gets its principal loadings."""
    n = len(history.values)
    size = len(history.hidden) + 1
    history.require(size + 1, "hidden_variables")
    series = standardize(history.values)
    present = ~np.isnan(history.values)
    x = np.array([np.ones(n), *(each.values[-n:] for each in history.hidden)]).T[present]
    solution = np.linalg.lstsq(x, series.values[present])[0]
    rest = series.values[present] - x @ solution
    sigma = series.scale * math.sqrt(float(rest @ rest) / (series.count - size))
    intercept, *loadings = (series.scale * solution).tolist()
    return Loadings(series.center + intercept, tuple(loadings), sigma).apply(history)


def _interpolated(panel: FloatArray) -> FloatArray:
    """Return the panel with each row's gaps interpolated, and warn if there were any."""
    if not panel.size:
        raise InputError(
            "no_values", "No series has any values that `hidden_variables` can use. Check `start` and `end`."
        )
    if missing := int(np.count_nonzero(np.isnan(panel))):
        warn("gaps_interpolated", f"{missing:,} missing values were filled in to find the hidden variables.")
        return np.array([interpolate_gaps(row, report=False) for row in panel])
    return panel


def _rows(rows: Sequence[FloatArray], length: int) -> FloatArray:
    """Stack the rows in an array that has `length` columns even if there is no row."""
    return np.array(rows).reshape(len(rows), length)
