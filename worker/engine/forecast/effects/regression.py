"""Choosing and estimating effects by forward selection, apart from the series' level and season.

The level and the season are taken out of the values and of every candidate by the same linear filter, which
leaves the regression unchanged (Frisch and Waugh, 1933). The errors' autocorrelation is taken out likewise
(Cochrane and Orcutt, 1949), or a smooth covariate would seem surer than it is.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.effects.features import Feature
from worker.engine.interrupt import checkpoint

_MOST_TERMS = 40
_FREEDOM_PER_TERM = 4
_REWEIGHTINGS = 3
# The median of |x| for a standard normal x.
_NORMAL_MEDIAN_SIZE = 0.6745
# Errors count up to this many robust deviations, so that one outlier cannot make an effect of its date.
_LARGEST_ERROR_IN_DEVIATIONS = 3.0
# A candidate that the filter or the terms before it leave less than this share of is one of them.
_LEAST_INDEPENDENT_SHARE = 0.02
_MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class Filter:
    """A linear filter that removes the level and the season, using only the `present` positions.

    The level is a running mean over `window` steps, and the season is the mean of each phase of `period`.
    """

    present: BoolArray
    window: int
    period: int

    @property
    def freedom(self) -> float:
        """How many independent values are left."""
        count = np.count_nonzero(self.present)
        phases = len(np.unique(np.flatnonzero(self.present) % self.period))
        return float(count - count / self.window - phases)

    def level(self, rows: FloatArray) -> FloatArray:
        """Return the running mean of each row's present values, at every position."""
        totals = scipy.ndimage.uniform_filter1d(
            np.where(self.present, rows, 0.0), self.window, mode="constant"
        )
        counts = scipy.ndimage.uniform_filter1d(self.present * 1.0, self.window, mode="constant")
        return np.asarray(totals / np.maximum(counts, 0.5 / self.window))

    def season(self, rows: FloatArray) -> FloatArray:
        """Return the mean of each row's present values at the phase of every position."""
        length = len(self.present)
        table = np.zeros((len(rows) + 1, math.ceil(length / self.period) * self.period))
        table[:-1, :length] = np.where(self.present, rows, 0.0)
        table[-1, :length] = self.present
        totals = table.reshape(len(table), -1, self.period).sum(axis=1)
        return np.asarray((totals[:-1] / np.maximum(totals[-1], 1))[:, np.arange(length) % self.period])

    def apply(self, rows: FloatArray) -> FloatArray:
        """Filter each row, and keep its present positions."""
        # The first season keeps a gap from moving the level, and the second mends what a trend did to it.
        rest = rows - self.season(rows)
        rest -= self.level(rest)
        return np.asarray((rest - self.season(rest))[:, self.present])


@dataclass(frozen=True)
class Term:
    """A feature that was chosen, with its coefficient and the variance of that."""

    feature: Feature
    coefficient: float
    variance: float


def select_terms(values: FloatArray, features: list[Feature], filter_: Filter) -> tuple[list[Term], float]:
    """Choose the features that explain `values`. Return their terms, and the mean absolute error left."""
    columns = np.array([feature.values[: len(values)] for feature in features])
    sizes = columns[:, filter_.present].var(axis=1) * np.count_nonzero(filter_.present)
    y = filter_.apply(values[None])[0]
    x = filter_.apply(columns)
    rounding = 1e-20 * np.abs(columns).max(axis=1) ** 2
    x[_sums_of_squares(x) <= _LEAST_INDEPENDENT_SHARE * sizes + rounding] = 0.0
    clipped = _winsorize(y)
    autocorrelation = float(
        np.clip(clipped[1:] @ clipped[:-1] / (clipped @ clipped or 1.0), 0, _MOST_AUTOCORRELATION)
    )
    y = y[1:] - autocorrelation * y[:-1]
    x = x[:, 1:] - autocorrelation * x[:, :-1]

    chosen = _select_forward(y, x, features, filter_.freedom)
    if not chosen:
        return [], float(np.abs(y).mean())
    coefficients, variances, errors = _fit_robustly(y, x[chosen], filter_.freedom - len(chosen))
    # What was chosen for being large is partly luck, the more so the less sure it is.
    kept = np.maximum(1 - variances / np.maximum(coefficients**2, 1e-300), 0.0)
    estimates = zip(chosen, (kept * coefficients).tolist(), variances.tolist(), strict=True)
    terms = [Term(features[row], coefficient, variance) for row, coefficient, variance in estimates]
    return [term for term in terms if term.coefficient], float(np.abs(errors).mean())


def _select_forward(y: FloatArray, x: FloatArray, features: list[Feature], freedom: float) -> list[int]:
    """Choose rows of `x` one at a time, each the one that passes its penalty by most, until none does.

    Each is projected out of the rest. The calendar's candidates are judged on winsorised errors.
    """
    penalties = np.array([feature.penalty for feature in features])
    is_calendar = np.array([feature.source == "calendar" for feature in features])
    floor = 1e-9 * float(np.abs(y).max()) + 1e-12
    rest = x.copy()
    least_squares = _LEAST_INDEPENDENT_SHARE * _sums_of_squares(x)
    chosen: list[int] = []
    while len(chosen) < min(_MOST_TERMS, freedom / _FREEDOM_PER_TERM):
        checkpoint()
        clipped = _winsorize(y)
        variance = float(clipped @ clipped) / (freedom - len(chosen)) + floor**2
        squares = _sums_of_squares(rest)
        products = np.where(is_calendar, rest @ clipped, rest @ y)
        scores = products**2 / np.where(squares > least_squares, squares, np.inf) / variance
        best = int(np.argmax(np.where(scores > penalties, scores / np.sqrt(penalties), -1)))
        if scores[best] <= penalties[best]:
            break
        direction = rest[best] / math.sqrt(squares[best])
        y = y - (direction @ y) * direction
        rest -= np.outer(rest @ direction, direction)
        chosen.append(best)
    return chosen


def _fit_robustly(y: FloatArray, x: FloatArray, freedom: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Regress y on the rows of `x` by Huber's method. Return the coefficients, variances and errors."""
    scales = np.sqrt(_sums_of_squares(x))
    x = x / scales[:, None]
    weights = np.ones(len(y))
    for _ in range(_REWEIGHTINGS):
        inverse = np.linalg.pinv((x * weights) @ x.T, hermitian=True)
        coefficients = inverse @ (x @ (weights * y))
        errors = y - coefficients @ x
        clipped = _winsorize(errors)
        weights = np.divide(clipped, errors, out=np.ones(len(y)), where=errors != 0)
    variances = np.diag(inverse) * float(clipped @ clipped) / freedom
    return coefficients / scales, variances / scales**2, errors


def _sums_of_squares(rows: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _winsorize(errors: FloatArray) -> FloatArray:
    """Cut the errors off at a few robust standard deviations."""
    sizes = np.abs(errors)
    median_size = float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2])
    deviation = max(median_size / _NORMAL_MEDIAN_SIZE, sizes.mean() / 2)
    return errors.clip(-_LARGEST_ERROR_IN_DEVIATIONS * deviation, _LARGEST_ERROR_IN_DEVIATIONS * deviation)


def likely_dates(values: FloatArray, filter_: Filter, dates: np.ndarray, count: int) -> np.ndarray:
    """Return the `count` dates on which the values depart most consistently from their level and season.

    `dates` has a row for each position, with the dates of its days.
    """
    errors = _winsorize(filter_.apply(values[None])[0])
    own = dates[filter_.present]
    totals = np.bincount(own.ravel(), np.repeat(errors, own.shape[1]))
    times = np.bincount(own.ravel())
    scores = np.where(times >= 2, totals**2 / np.maximum(times, 1), 0.0)
    best = np.argsort(-scores, kind="stable")[:count]
    return np.sort(best[scores[best] > 0])
