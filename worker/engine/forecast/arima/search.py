"""Choosing the orders that were left out, as R's `auto.arima` does with `approximation = FALSE`.

Hyndman and Khandakar (2008), "Automatic time series forecasting: the forecast package for R". Tests choose
the differences, and an information criterion chooses the rest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from app.limits import LONGEST_MODELLED_PERIOD, MOST_FITTED_VALUES
from worker.engine.arrays import FloatArray
from worker.engine.decompose.stl import stl
from worker.engine.describe.stationarity import differences_needed, seasonal_differences_needed
from worker.engine.forecast.after_stl import fit_after_stl
from worker.engine.forecast.arima.estimate import Design, make_design
from worker.engine.forecast.arima.likelihood import Orders
from worker.engine.forecast.arima.model import ArimaModel, anchor_phases
from worker.engine.forecast.arima.optimize import clear_of_unit_roots, minimize
from worker.engine.forecast.model import Fit, History
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, warn
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import count_present, interpolate_gaps, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import standardize
from worker.engine.regression.criteria import penalty

_LONGEST_LAG = 800
_MOST_FILTER_WORK = 4e9  # Values times the square of the longest lag: about a second for each pass.
_MOST_EXACT_SEARCH_WORK = 5e5  # In the same terms. With gaps, a search is then some 0.2 s.
_FEW_GAPS = 0.2
_MOST_STEPWISE_MODELS = 94
_MOST_TERMS_IN_FULL = 5
_TOLERANCE = 1e-4

# R's moves in R's order, as changes to (p, seasonal p, q, seasonal q).
_PAIRS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOVES = (*((0, ar, 0, ma) for ar, ma in _PAIRS), *((ar, 0, ma, 0) for ar, ma in _PAIRS))
_SINGLE_MOVES = tuple(move for move in _MOVES if np.count_nonzero(move) == 1)


@dataclass(frozen=True)
class ArimaOptions:
    """Whatever is None is searched."""

    p: int | None = None
    d: int | None = None
    q: int | None = None
    seasonal_p: int | None = None
    seasonal_d: int | None = None
    seasonal_q: int | None = None
    constant: bool | None = None
    criterion: Literal["aic", "aicc", "bic"] = "aicc"
    search: Literal["stepwise", "full", "quick"] = "stepwise"

    @property
    def orders(self) -> tuple[int | None, ...]:
        return self.p, self.seasonal_p, self.q, self.seasonal_q


_AUTOMATIC = ArimaOptions()


def fit_arima(history: History, options: ArimaOptions = _AUTOMATIC) -> Fit:
    seasonal = (options.seasonal_p, options.seasonal_d, options.seasonal_q)
    periods = history.periods
    if seasonal == (0, 0, 0) or not periods:
        if any(seasonal):
            warn(
                "period_dropped",
                "The seasonal orders were dropped, as the series has no period to use. Set `periods`, and "
                "give at least two cycles.",
            )
        return _choose(history, 1, options).apply(history)
    if not any(seasonal) and (len(periods) > 1 or periods[0] > LONGEST_MODELLED_PERIOD):
        warn(
            "fallback",
            f"`arima` searches one period of up to {LONGEST_MODELLED_PERIOD} steps. The seasons of "
            f"{', '.join(map(str, periods))} were removed by STL instead, as in `stl_arima`.",
        )
        return fit_stl_arima(history, options)
    for period in periods[1:]:
        warn("period_dropped", f"Period {period} was dropped: seasonal orders take one. See `stl_arima`.")
    return _choose(history, periods[0], options).apply(history)


def fit_stl_arima(history: History, options: ArimaOptions = _AUTOMATIC) -> Fit:
    return fit_after_stl(history, lambda adjusted: fit_arima(adjusted, options))


def _choose(history: History, period: int, options: ArimaOptions) -> ArimaModel:
    p, seasonal_p, q, seasonal_q = (order or 0 for order in options.orders)
    seasonal_p, seasonal_q = (seasonal_p, seasonal_q) if period > 1 else (0, 0)
    least = (p, seasonal_p, q, seasonal_q)
    parameters = sum(least) + bool(options.constant) + len(history.regressors)
    lost = (options.d or 0) + (period * (options.seasonal_d or 0) if period > 1 else 0)
    reach = max(p + seasonal_p * period + lost, q + seasonal_q * period)
    if reach > _LONGEST_LAG or len(history.values) * reach**2 > _MOST_FILTER_WORK:
        raise InputError(
            "period_too_long",
            f"With period {period} these orders reach back {reach} steps, which is too far for an exact "
            f"filter over {len(history.values):,} values. Use `stl_arima`, or lower orders.",
        )
    needed = lost + parameters + 3
    history.require(needed + (options.constant is None and not lost), "arima")

    y, first = trim_missing(history.values)
    count = count_present(y)
    if count > MOST_FITTED_VALUES:
        warn("history_shortened", f"The model was estimated on the last {MOST_FITTED_VALUES:,} values.")
        dropped = int(np.flatnonzero(~np.isnan(y))[-MOST_FITTED_VALUES])
        y = y[dropped:]
        first += dropped
    spare = min(count, MOST_FITTED_VALUES) - needed
    d, seasonal_d = _differences(_unexplained(history, y, first), period, options, spare)
    y = anchor_phases(y, period if seasonal_d else 1)

    designs: dict[bool, Design] = {}
    for constant in _constants(options.constant, d + seasonal_d):
        try:
            designs[constant] = make_design(history, y, first, d, seasonal_d, period, constant)
        except InputError:  # A regressor may stand in for a drift that was not asked for.
            if not (constant and d + seasonal_d and options.constant is None):
                raise
    for design in reversed(designs.values()):
        if not design.scale:
            return design.estimate(least, np.zeros(sum(least) + design.columns))

    most = _most_orders(count, period, options)
    search = _Search(
        _screening(designs, history, y, first, most) if least != most else designs,
        least,
        most,
        options.criterion,
        is_quick=options.search == "quick",
    )
    if options.search == "full":
        search.try_all()
    else:
        search.step_by_step(count)
    return search.winner(designs)


def _screening(
    designs: dict[bool, Design], history: History, y: FloatArray, first: int, most: Orders
) -> dict[bool, Design]:
    """What the orders are compared on. A long search fills a few gaps in, as their filter is the slow one."""
    blank = next(iter(designs.values())).blank
    gaps = len(y) - count_present(y)
    reach = most[0] + (most[1] + blank.seasonal_d) * blank.period + blank.d
    if not 0 < gaps <= _FEW_GAPS * len(y) or len(y) * reach**2 <= _MOST_EXACT_SEARCH_WORK:
        return designs
    warn(
        "gaps_interpolated",
        f"{gaps} missing values were interpolated to choose the orders, and only for that.",
    )
    season = stl(y, [blank.period]).seasonal[0] if blank.period > 1 else 0.0
    filled = interpolate_gaps(y - season, report=False) + season
    complete = {
        constant: make_design(history, filled, first, blank.d, blank.seasonal_d, blank.period, constant)
        for constant in designs
    }
    return complete if all(design.scale for design in complete.values()) else designs


def _unexplained(history: History, y: FloatArray, first: int) -> FloatArray:
    """What the regressors leave of y. The tests for differencing look at that."""
    if not history.regressors:
        return y
    columns = [history.regressor(regressor.name, first + len(y))[first:] for regressor in history.regressors]
    x = np.column_stack([np.ones(len(y)), *(standardize(column).values for column in columns)])
    series = standardize(y)
    present = ~np.isnan(y)
    left: FloatArray = series.values - x @ np.linalg.lstsq(x[present], series.values[present])[0]
    return left if np.abs(left[present]).max() > series.resolution else left * 0.0


def _differences(y: FloatArray, period: int, options: ArimaOptions, spare: int) -> tuple[int, int]:
    """`spare` is how many more values can be lost to differencing."""
    seasonal_d = options.seasonal_d if period > 1 else 0
    if seasonal_d is None:
        seasonal_d = seasonal_differences_needed(y, period) if spare >= period else 0
        spare -= period * seasonal_d
    if options.d is not None:
        return options.d, seasonal_d
    rest = difference(y, period, seasonal_d)
    if 2 * np.count_nonzero(np.isnan(difference(rest))) > len(rest):  # Too few differences can be taken.
        rest = difference(interpolate_gaps(y, report=False), period, seasonal_d)
    series = standardize(y)
    least, greatest = extremes(rest)
    if greatest - least <= series.resolution * series.scale:
        return 0, seasonal_d
    return differences_needed(rest, min(2, spare)), seasonal_d


def _constants(given: bool | None, differences: int) -> tuple[bool, ...]:
    if differences > 1:
        if given:
            warn("constant_dropped", "`constant` was dropped: after two differences it makes a curved trend.")
        return (False,)
    if given is not None:
        return (given,)
    # R also tries a mean of zero, which makes the model depend on the origin of the unit.
    return (True, False) if differences else (True,)


def _most_orders(n: int, period: int, options: ArimaOptions) -> Orders:
    searched = min(2, n // (3 * period)) if 1 < period <= LONGEST_MODELLED_PERIOD else 0
    most = []
    for order, seasonal_order in ((options.p, options.seasonal_p), (options.q, options.seasonal_q)):
        seasonal = searched if seasonal_order is None or period == 1 else seasonal_order
        most += [min(5, n // 3, period - 1 if seasonal else 5) if order is None else order, seasonal]
    return most[0], most[1], most[2], most[3]


class _Search:
    """The models that were tried, and the best of them."""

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
        """Fit a model that is new, and keep it if it is the best so far."""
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
        allowed = sum(self.least) + _MOST_TERMS_IN_FULL
        ranges = (range(low, high + 1) for low, high in zip(self.least, self.most, strict=True))
        for p, seasonal_p, q, seasonal_q in sorted(product(*ranges), key=sum):
            if p + seasonal_p + q + seasonal_q <= allowed:
                for constant in self.designs:
                    self.improves((p, seasonal_p, q, seasonal_q), constant)

    def step_by_step(self, n: int) -> None:
        constant = next(iter(self.designs))
        if not self.is_quick:
            self.improves(self._nearest((2, 1, 2, 1) if n >= 10 else (1, 0, 1, 0)), constant)
        for start in ((0, 0, 0, 0), (1, 1, 0, 0), (0, 0, 1, 1)):
            self.improves(self._nearest(start), constant)
        self.improves(self.least, False)  # As in R, the walk sets out with the constant even if this wins.
        while len(self.tried) < _MOST_STEPWISE_MODELS:
            if not any(self.improves(orders, constant) for orders in self._neighbors()):
                if not self.improves(self.orders, not constant):
                    break
                constant = not constant

    def winner(self, designs: dict[bool, Design]) -> ArimaModel:
        """The best model. If all were rejected, the smallest that the fixed orders allow."""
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
                f"{model.description} has a root close to the unit circle, so its coefficients are "
                "unreliable. Try other differences or fewer terms, or leave the orders out.",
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
        p, seasonal_p, q, seasonal_q = map(min, map(max, orders, self.least), self.most)
        return p, seasonal_p, q, seasonal_q

    def _neighbors(self) -> Iterator[Orders]:
        (p, seasonal_p, q, seasonal_q), least, most = self.orders, self.least, self.most
        for a, b, c, d in _SINGLE_MOVES if self.is_quick else _MOVES:
            if (
                least[0] <= p + a <= most[0]
                and least[1] <= seasonal_p + b <= most[1]
                and least[2] <= q + c <= most[2]
                and least[3] <= seasonal_q + d <= most[3]
            ):
                yield p + a, seasonal_p + b, q + c, seasonal_q + d


def _best_start(design: Design, orders: Orders) -> FloatArray:
    """A mixed model's likelihood can have several peaks. Climb from zero, and from each half's own best."""
    p, seasonal_p, q, seasonal_q = orders
    starts = [np.zeros(sum(orders) + design.columns)]
    if p + seasonal_p and q + seasonal_q:
        for half, first in (((p, seasonal_p, 0, 0), 0), ((0, 0, q, seasonal_q), p + seasonal_p)):
            x = np.zeros(sum(half) + design.columns)
            minimize(design.problem, half, x, _TOLERANCE, math.inf)
            starts.append(np.zeros(len(starts[0])))
            starts[-1][first : first + sum(half)] = x[: sum(half)]
    return min(starts, key=lambda x: minimize(design.problem, orders, x, _TOLERANCE, math.inf))
