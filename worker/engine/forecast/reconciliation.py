"""Making the forecasts of a hierarchy add up, by MinT (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

The errors' correlations are shrunk to zero by Schäfer and Strimmer's rule (2005). Their covariance is then a
diagonal plus a product of the past errors, and is kept in that form. So time and memory grow only in step
with the number of series, where `hierarchicalforecast` needs its square.

MinT takes every forecast to be unbiased. An aggregate's is not when it misses what a member knows, such as a
launch or a closure. So `reconcile_guarded` ignores an aggregate's forecast at the steps where that shows,
and limits how far a series can be moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.forecast.distributions import TABLE_WEIGHTS, Distribution, Tabulated
from worker.engine.forecast.prediction import Prediction
from worker.engine.forecast.totals import sum_spans

FEWEST_ERRORS = 8
"""Fewer past errors than this give neither a variance nor correlations."""
MOST_ERRORS = 1000
"""Older errors than these are not used."""

# Without some shrinkage the covariance is singular whenever there are more series than past errors.
_LEAST_SHRINKAGE = 1e-4
# No aggregate's variance is below this share of its members', or two exact ones could contradict each other.
_LEAST_VARIANCE_SHARE = 1e-8
# A forecast whose quantiles at these two probabilities are equal has met a bound there.
_TAILS = np.array([1e-9, 1e-3])
# In standard deviations: a gap between an aggregate and its members counts in full up to the first of these,
# and not at all from the second.
_FULLY_TRUSTED_GAP = 2.0
_UNTRUSTED_GAP = 3.0
# In the same unit: how much its members may launch or close before an aggregate's forecast is ignored.
_MOST_LAUNCHED_OR_CLOSED = 0.5
# A gap below this share of the forecast is rounding.
_ROUNDING = 1e-6
_SCORE_95 = 1.96


@dataclass(frozen=True)
class BaseForecast:
    """What reconciliation needs of one node's own forecast."""

    mean: FloatArray
    floor: FloatArray
    """The least possible value at each step, which may be infinite, as may the `ceiling`."""
    ceiling: FloatArray
    variance: float
    """Of the one-step errors."""
    errors: FloatArray
    """The latest one-step errors, up to the origin, with NaN for none. Empty if the model has too few."""
    leeway: FloatArray
    """Two rows: how far the mean can fall, and rise, before its 95% interval no longer holds `mean`."""
    news: FloatArray
    """How much of each step comes from a launch or a closure, which the history of a sum hardly shows."""

    @property
    def spread(self) -> FloatArray:
        """The standard deviation of each step, as its 95% interval implies."""
        return np.asarray(self.leeway.mean(axis=0) / _SCORE_95)

    @classmethod
    def of(
        cls, forecast: Distribution, residuals: FloatArray, kept: int, values: FloatArray | None = None
    ) -> "BaseForecast":
        """Read a forecast and its model's residuals, in the data's unit, and keep the last `kept` of those.

        A model without residuals, such as that of intermittent demand, gets its forecast's variance.
        `values` is the history. Without it there is no `news`.
        """
        floor, ceiling = _possible_range(forecast)
        mean = forecast.mean()
        recent = residuals[-MOST_ERRORS:]
        present = recent[np.isfinite(recent)]
        is_certain = floor == ceiling
        errors = np.empty(0)
        if is_certain.all():
            variance = 0.0
        elif len(present) < FEWEST_ERRORS:
            variance = _first_variance(forecast)
        else:
            variance = float(present.var())
            errors = np.where(np.isfinite(recent), recent - present.mean(), np.nan)
            errors = errors[max(len(errors) - kept, 0) :]
        leeway = np.where(is_certain, 0.0, _leeway(forecast, variance))
        news = np.zeros(len(mean)) if values is None else _launched_or_closed(values, mean, is_certain)
        return cls(mean, floor, ceiling, variance, errors, leeway, news)

    @classmethod
    def stand_in(cls, values: FloatArray, horizon: int) -> "BaseForecast":
        """Stand in for a series that has no forecast, with its recent mean, or with zero if it has none."""
        recent = values[~np.isnan(values)][-max(horizon, FEWEST_ERRORS) :]
        zeros = np.zeros(horizon)
        if not len(recent):
            return cls(zeros, zeros, zeros, 0.0, np.empty(0), np.zeros((2, horizon)), zeros)
        floor = np.full(horizon, 0.0 if recent.min() >= 0 else -np.inf)
        mean = np.full(horizon, recent.mean())
        ceiling = np.full(horizon, np.inf)
        leeway = np.full((2, horizon), _SCORE_95 * recent.std())
        news = _launched_or_closed(values, mean, floor == ceiling)
        return cls(mean, floor, ceiling, float(recent.var()), np.empty(0), leeway, news)


@dataclass(frozen=True)
class Move:
    """How reconciliation moved one node's point forecast, and the range that it had to keep to."""

    before: FloatArray
    after: FloatArray
    floor: FloatArray
    ceiling: FloatArray

    def apply(self, prediction: Prediction) -> Prediction:
        """Move a prediction's limits and quantiles as far as its mean has moved.

        One that rests on a bound while the mean does not, as a zero of intermittent demand does, stays there.
        """
        quantiles = np.vstack([prediction.lower, prediction.upper, prediction.quantiles])
        on_floor = (quantiles <= self.floor) & (self.before > self.floor)
        on_ceiling = (quantiles >= self.ceiling) & (self.before < self.ceiling)
        moved = np.where(on_floor | on_ceiling, quantiles, quantiles + (self.after - self.before))
        return Prediction.of(self.after, moved.clip(self.floor, self.ceiling), len(prediction.lower))

    def summed(self, spans: Sequence[range]) -> "Move":
        """Return the move of the sum over each of these spans of steps."""
        return Move(*(sum_spans(steps, spans) for steps in vars(self).values()))


def summing_matrix(ancestors: IntArray) -> sparse.csr_array:
    """Make the matrix of aggregates by series that adds them up, from each series' row of aggregates."""
    columns = np.repeat(np.arange(len(ancestors)), ancestors.shape[1])
    return sparse.csr_array((np.ones(ancestors.size), (ancestors.ravel(), columns)))


def reconcile_guarded(
    sums: sparse.csr_array,
    aggregates: Sequence[BaseForecast | None],
    series: Sequence[BaseForecast],
    left_out: Sequence[int] = (),
) -> tuple[list[Move], float, BoolArray]:
    """Reconcile as `reconcile` does, but ignoring untrusted aggregates and moving no series too far.

    No series moves beyond its `leeway`. Return a move for each node, aggregates first; the shrinkage; and
    flags, by node and step, of where an aggregate was overruled or a series was held back.
    """
    discounted, overruled = _discount_aggregates(sums, aggregates, series)
    lowest = np.array([base.mean - base.leeway[0] for base in series])
    highest = np.array([base.mean + base.leeway[1] for base in series])
    moves, shrinkage = reconcile(sums, discounted, series, left_out, (lowest, highest))
    for node, base in enumerate(aggregates):
        if base is not None:
            moves[node] = replace(moves[node], before=base.mean)
    after = np.array([move.after for move in moves[len(aggregates) :]])
    has_moved = ~np.isclose(after, [base.mean for base in series], rtol=_ROUNDING, atol=0)
    held_back = has_moved & ((after == lowest) | (after == highest))
    return moves, shrinkage, np.vstack([overruled, held_back])


def _discount_aggregates(
    sums: sparse.csr_array, aggregates: Sequence[BaseForecast | None], series: Sequence[BaseForecast]
) -> tuple[list[BaseForecast | None], BoolArray]:
    """Draw each aggregate's forecast to the sum of its members' at the steps where it cannot be trusted.

    That is where the gap between the two is more than their spreads allow, or where members launch or close.
    The unit is the gap's standard deviation if all errors were independent. Its weight redescends as in
    Hampel's estimator (1974). Also flag, by aggregate and step, where over one such unit was overruled.
    """
    members = sums @ np.array([base.mean for base in series])
    variances = sums @ np.array([base.spread for base in series]) ** 2
    news = sums @ np.array([base.news for base in series])
    discounted = list(aggregates)
    overruled = np.zeros(members.shape, bool)
    for node, base in enumerate(aggregates):
        if base is None:
            continue
        gap = base.mean - members[node]
        unit = np.maximum(np.sqrt(base.spread**2 + variances[node]), _ROUNDING * np.abs(base.mean))
        size = np.divide(np.abs(gap), unit, out=np.full(len(gap), np.inf), where=unit > 0)
        trust = np.interp(size, [_FULLY_TRUSTED_GAP, _UNTRUSTED_GAP], [1.0, 0.0])
        trust[news[node] > _MOST_LAUNCHED_OR_CLOSED * unit] = 0.0
        dropped = (1 - trust) * gap
        discounted[node] = replace(base, mean=base.mean - dropped)
        overruled[node] = np.abs(dropped) > unit
    return discounted, overruled


def reconcile(
    sums: sparse.csr_array,
    aggregates: Sequence[BaseForecast | None],
    series: Sequence[BaseForecast],
    left_out: Sequence[int] = (),
    limits: tuple[FloatArray, FloatArray] | None = None,
) -> tuple[list[Move], float]:
    """Move the aggregates and the series so that they add up. Return the moves and the shrinkage.

    `sums` is the `summing_matrix`, and the moves list the aggregates first. A series that would leave its
    possible range stops at the edge, and the aggregates are summed afterwards (Di Fonzo and Girolimetto,
    2023). An aggregate that is None is only summed. The series at the positions `left_out` take their share
    of the adjustment, but are no part of the final sums. `limits` are the least and the most that each
    series' mean may become at each step.
    """
    known = [position for position, base in enumerate(aggregates) if base is not None]
    bases = [*(base for base in aggregates if base is not None), *series]
    adjusted, shrinkage = _minimize_trace(sums[known], bases)
    if limits is not None:
        adjusted = adjusted.clip(*limits)
    floors = np.array([base.floor for base in series])
    ceilings = np.array([base.ceiling for base in series])
    bottom = np.array([adjusted.clip(floors, ceilings), floors, ceilings])
    bottom[:, list(left_out)] = 0.0
    # From here on, each has a row for every node.
    after, floors, ceilings = (np.vstack([sums @ rows, rows]) for rows in bottom)
    moves = [
        Move(after[node] if base is None else base.mean, after[node], floors[node], ceilings[node])
        for node, base in enumerate([*aggregates, *series])
    ]
    return moves, shrinkage


def _minimize_trace(sums: sparse.csr_array, bases: Sequence[BaseForecast]) -> tuple[FloatArray, float]:
    """Return the series' rows of ŷ − W·Cᵀ·(C·W·Cᵀ)⁻¹·C·ŷ, and the shrinkage of W.

    C·ŷ is each aggregate less its members. With W = D + F·Fᵀ, the sparse C·D·Cᵀ is factorised, and Woodbury's
    identity brings in C·F.
    """
    count = sums.shape[0]
    means = np.array([base.mean for base in bases])
    if not count:
        return means, 1.0
    diagonal, factors, shrinkage = _shrunk_covariance(bases)
    of_members = sums @ diagonal[count:]
    # Where no member can move, any positive variance gives the same answer.
    least = np.where(of_members > 0, _LEAST_VARIANCE_SHARE * of_members, 1.0)
    diagonal[:count] = np.maximum(diagonal[:count], least)

    constraints = sparse.hstack([sparse.eye_array(count), -sums], format="csr")
    system = constraints @ sparse.diags_array(diagonal) @ constraints.T
    # The system is positive definite, so it needs no pivoting, and this order keeps a tree's factors sparse.
    solver = splu(system.tocsc(), "COLAMD", diag_pivot_thresh=0.0)
    weights = solver.solve(constraints @ means)
    if factors.size:
        loadings = constraints @ factors
        solved = solver.solve(loadings)
        inner = np.eye(factors.shape[1]) + loadings.T @ solved
        weights -= solved @ np.linalg.solve(inner, loadings.T @ weights)
    pulls = constraints.T @ weights
    adjusted = means - diagonal[:, None] * pulls - factors @ (factors.T @ pulls)
    return adjusted[count:], shrinkage


def _shrunk_covariance(bases: Sequence[BaseForecast]) -> tuple[FloatArray, FloatArray, float]:
    """Return the diagonal D and the factors F of the errors' covariance D + F·Fᵀ, and the shrinkage.

    The variances are in units of the largest. A missing error counts as the mean, which weakens the
    correlations of a short series.
    """
    variances = np.array([base.variance for base in bases])
    variances /= variances.max() or 1.0
    scores = np.zeros((len(bases), max(len(base.errors) for base in bases)))
    for row, base in zip(scores, bases, strict=True):
        row[len(row) - len(base.errors) :] = np.nan_to_num(base.errors)
    scores = scores[:, scores.any(axis=0)]
    times = scores.shape[1]
    if times < FEWEST_ERRORS:
        return variances, np.empty((len(bases), 0)), 1.0
    sizes = np.sqrt((scores**2).mean(axis=1))
    scores /= np.where(sizes > 0, sizes, 1.0)[:, None]
    shrinkage = _shrinkage(scores)
    shared = np.where(sizes > 0, 1 - shrinkage, 0.0) * variances
    return variances - shared, scores * np.sqrt(shared / times)[:, None], shrinkage


def _shrinkage(scores: FloatArray) -> float:
    """Estimate Σ Var(rᵢⱼ) / Σ rᵢⱼ² over all pairs of rows, whose mean squares are 1, without forming r."""
    times = scores.shape[1]
    squares = scores**2
    squared_correlations = (((scores.T @ scores) ** 2).sum() - (squares.sum(axis=1) ** 2).sum()) / times**2
    if squared_correlations <= 0:
        return 1.0
    squared_products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
    variances = (squared_products - times * squared_correlations) / (times * (times - 1))
    return float(np.clip(variances / squared_correlations, _LEAST_SHRINKAGE, 1.0))


def _possible_range(forecast: Distribution) -> tuple[FloatArray, FloatArray]:
    """Read from a forecast's tails what it keeps to: a bound that has probability, or else the sign."""
    with np.errstate(over="ignore", invalid="ignore"):
        lowest, low, highest, high = forecast.quantiles(np.concatenate([_TAILS, 1 - _TAILS]))
    floor = np.where(lowest == low, lowest, np.where(lowest >= 0, 0.0, -np.inf))
    ceiling = np.where(highest == high, highest, np.inf)
    return np.minimum(floor, forecast.mean()), np.maximum(ceiling, forecast.mean())


def _leeway(forecast: Distribution, variance: float) -> FloatArray:
    """Return how far the 95% interval reaches above the mean, and then below it.

    Very rare demand has no such interval, and gets that of a normal distribution with this variance.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        low, high = forecast.quantiles(special.ndtr(np.array([-_SCORE_95, _SCORE_95])))
    mean = forecast.mean()
    reaches = np.array([high - mean, mean - low]).clip(min=0)
    return np.where(high > low, reaches, _SCORE_95 * np.sqrt(variance))


def _launched_or_closed(values: FloatArray, mean: FloatArray, is_certain: BoolArray) -> FloatArray:
    """Return the whole forecast of a series that was just launched, or else what its closed steps lose."""
    values = np.nan_to_num(values)
    if not values[:-FEWEST_ERRORS].any():
        return np.abs(mean)
    return np.where(is_certain, np.abs(mean - values[-FEWEST_ERRORS:].mean()), 0.0)


def _first_variance(forecast: Distribution) -> float:
    """Return the variance of the first step that has any."""
    table = Tabulated.of(forecast)
    variances = np.average((table.table - table.expectation()) ** 2, axis=0, weights=TABLE_WEIGHTS)
    return float(variances[(variances > 0).argmax()])
