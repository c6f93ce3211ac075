"""Comparing ARMA orders by an information criterion, once the differences are settled."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.arima.estimate import Design
from worker.engine.forecast.arima.likelihood import Orders
from worker.engine.forecast.arima.model import ArimaModel
from worker.engine.forecast.arima.optimize import clear_of_unit_roots, minimize
from worker.engine.interrupt import checkpoint
from worker.engine.notes import warn
from worker.engine.regression.criteria import penalty

_MOST_STEPWISE_MODELS = 94
_MOST_TERMS_IN_FULL = 5
_FEWEST_FOR_LARGE_START = 10
_TOLERANCE = 1e-4

# R's moves in R's order, as changes to (p, seasonal p, q, seasonal q).
_PAIRS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOVES = (*((0, ar, 0, ma) for ar, ma in _PAIRS), *((ar, 0, ma, 0) for ar, ma in _PAIRS))
_SINGLE_MOVES = tuple(move for move in _MOVES if np.count_nonzero(move) == 1)


class OrderSearch:
    """The models that were tried, and the best of them: its `score`, `orders`, `constant` and parameters `x`.

    `designs` has a design with a constant, one without, or both. Orders run from `least` to `most`. A quick
    search skips R's large first model, changes one order at a time, starts each fit from the best so far, and
    gives no standard errors.
    """

    def __init__(
        self, designs: dict[bool, Design], least: Orders, most: Orders, criterion: str, is_quick: bool
    ) -> None:
        self.designs = designs
        self.least = least
        self.most = most
        self.criterion = criterion
        self.is_quick = is_quick
        self.tried: set[tuple[Orders, bool]] = set()
        self.score = math.inf
        self.orders = least
        self.constant = next(reversed(designs))
        self.x = np.empty(0)

    def improves(self, orders: Orders, constant: bool) -> bool:
        """Fit a model unless it has been tried, and tell whether it has become the best so far."""
        if (orders, constant) in self.tried or constant not in self.designs:
            return False
        self.tried.add((orders, constant))
        checkpoint()
        design = self.designs[constant]
        problem = design.problem
        x = self._start(orders, constant)
        offset = penalty(self.criterion, len(x) + 1, problem.size) + 2 * problem.size * math.log(design.scale)
        if offset == math.inf or len(x) + 1 >= problem.size:
            return False
        score = 2 * minimize(problem, orders, x, _TOLERANCE, (self.score - offset) / 2) + offset
        if not (score < self.score and clear_of_unit_roots(orders, x, problem.period)):
            return False
        self.score = score
        self.orders = orders
        self.constant = constant
        self.x = x
        return True

    def try_all(self) -> None:
        """Try every model of up to five searched terms, the smallest first."""
        allowed = sum(self.least) + _MOST_TERMS_IN_FULL
        ranges = (range(low, high + 1) for low, high in zip(self.least, self.most, strict=True))
        for p, seasonal_p, q, seasonal_q in sorted(product(*ranges), key=sum):
            if p + seasonal_p + q + seasonal_q <= allowed:
                for constant in self.designs:
                    self.improves((p, seasonal_p, q, seasonal_q), constant)

    def step_by_step(self, n: int) -> None:
        """Start from a few small models, and move to a better neighbour until there is none.

        `n` is the number of values.
        """
        constant = next(iter(self.designs))
        if not self.is_quick:
            self.improves(
                self._nearest((2, 1, 2, 1) if n >= _FEWEST_FOR_LARGE_START else (1, 0, 1, 0)), constant
            )
        for start in ((0, 0, 0, 0), (1, 1, 0, 0), (0, 0, 1, 1)):
            self.improves(self._nearest(start), constant)
        self.improves(self.least, False)  # As in R, the walk sets out with the constant even if this wins.
        while len(self.tried) < _MOST_STEPWISE_MODELS:
            if not any(self.improves(orders, constant) for orders in self._neighbors()):
                if not self.improves(self.orders, not constant):
                    break
                constant = not constant

    def winner(self, designs: dict[bool, Design]) -> ArimaModel:
        """Estimate the best model on `designs`, or the smallest allowed if all were rejected."""
        if self.score < math.inf and self.least != self.most:
            return designs[self.constant].estimate(self.orders, self.x, with_errors=not self.is_quick)
        if self.score == math.inf and len(self.designs) > 1:
            self.constant = False
        design = designs[self.constant]
        x = _best_start(design, self.least)
        model = design.estimate(self.least, x)
        if not clear_of_unit_roots(self.least, x, design.problem.period):
            warn(
                "near_unit_root",
                f"The model {model.description} is close to unstable on this series (it has a root near the "
                "unit circle), so its coefficients are unreliable. Try other differences or fewer terms, "
                "or leave the orders out to have them chosen.",
            )
        return model

    def _start(self, orders: Orders, constant: bool) -> FloatArray:
        """Return the parameters from which a fit sets out: zeros, or in a quick search the best model's."""
        columns = self.designs[constant].columns
        if not (self.is_quick and self.score < math.inf):
            return np.zeros(sum(orders) + columns)
        # A partial autocorrelation of zero adds a term and leaves the model as it is.
        best = self.x.tolist()
        start = []
        for count, best_count in zip(orders, self.orders, strict=True):
            start += best[: min(count, best_count)] + [0.0] * (count - best_count)
            del best[:best_count]
        return np.array(start + (best if constant == self.constant else [0.0] * columns))

    def _nearest(self, orders: Orders) -> Orders:
        """Return the allowed orders that are nearest to these."""
        p, seasonal_p, q, seasonal_q = map(min, map(max, orders, self.least), self.most)
        return p, seasonal_p, q, seasonal_q

    def _neighbors(self) -> Iterator[Orders]:
        """Yield the allowed orders that are one move from the best."""
        p, seasonal_p, q, seasonal_q = self.orders
        least = self.least
        most = self.most
        for a, b, c, d in _SINGLE_MOVES if self.is_quick else _MOVES:
            if (
                least[0] <= p + a <= most[0]
                and least[1] <= seasonal_p + b <= most[1]
                and least[2] <= q + c <= most[2]
                and least[3] <= seasonal_q + d <= most[3]
            ):
                yield p + a, seasonal_p + b, q + c, seasonal_q + d


def _best_start(design: Design, orders: Orders) -> FloatArray:
    """Return the best parameters from three climbs: from zero, and from the best pure AR and pure MA.

    A mixed model's likelihood can have several peaks.
    """
    p, seasonal_p, q, seasonal_q = orders
    starts = [np.zeros(sum(orders) + design.columns)]
    if p + seasonal_p and q + seasonal_q:
        for half, first in (((p, seasonal_p, 0, 0), 0), ((0, 0, q, seasonal_q), p + seasonal_p)):
            x = np.zeros(sum(half) + design.columns)
            minimize(design.problem, half, x, _TOLERANCE, math.inf)
            starts.append(np.zeros(len(starts[0])))
            starts[-1][first : first + sum(half)] = x[: sum(half)]
    return min(starts, key=lambda x: minimize(design.problem, orders, x, _TOLERANCE, math.inf))
