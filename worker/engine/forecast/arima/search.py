"""Choosing the orders that were left out, as R's `auto.arima` does with `approximation = FALSE`.

Hyndman and Khandakar (2008), "Automatic time series forecasting: the forecast package for R". Tests choose
the differences, and an information criterion chooses the rest.
"""

from dataclasses import dataclass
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
from worker.engine.forecast.arima.order_search import OrderSearch
from worker.engine.forecast.model import Fit, History
from worker.engine.notes import InputError, warn
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import count_present, interpolate_gaps, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import standardize

_LONGEST_LAG = 800
_MOST_FILTER_WORK = 4e9  # Values times the square of the longest lag: about a second for each pass.
_MOST_EXACT_SEARCH_WORK = 5e5  # In the same terms. With gaps, a search is then some 0.2 s.
_MOST_GAP_SHARE_TO_FILL = 0.2
_MOST_ORDER = 5
_MOST_SEASONAL_ORDER = 2
# A searched term needs this many values, or cycles, and any model needs this many beyond its parameters.
_VALUES_PER_TERM = 3
_SPARE_VALUES = 3


@dataclass(frozen=True)
class ArimaOptions:
    """What the user fixed of an ARIMA model. Whatever is None is searched.

    The `quick` search is that of `auto`'s member, and the API does not offer it. See `OrderSearch`.
    """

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
        """The four ARMA orders, in the order of `Orders`."""
        return self.p, self.seasonal_p, self.q, self.seasonal_q


_AUTOMATIC = ArimaOptions()


def fit_arima(history: History, options: ArimaOptions = _AUTOMATIC) -> Fit:
    """Fit a seasonal ARIMA model, searching for whatever `options` leave open.

    A long season, or several, are removed by STL first, unless a seasonal order is given.
    """
    seasonal = (options.seasonal_p, options.seasonal_d, options.seasonal_q)
    periods = history.periods
    if seasonal == (0, 0, 0) or not periods:
        if any(seasonal):
            warn(
                "period_dropped",
                "The seasonal orders were ignored, as the series has no season to use them on. Give its "
                "length in `periods`, and at least two full cycles of history.",
            )
        return _choose_model(history, 1, options).apply(history)
    if not any(seasonal) and (len(periods) > 1 or periods[0] > LONGEST_MODELLED_PERIOD):
        warn(
            "fallback",
            f"`arima` can choose a model for one season of up to {LONGEST_MODELLED_PERIOD} steps, and this "
            f"series has {', '.join(map(str, periods))}. So the seasonal pattern was taken out first and "
            "added back to the forecast, as `stl_arima` does.",
        )
        return fit_stl_arima(history, options)
    for period in periods[1:]:
        warn(
            "period_dropped",
            f"The season of {period} steps was not used, as seasonal orders apply to the shortest season "
            "only. `stl_arima` can use several.",
        )
    return _choose_model(history, periods[0], options).apply(history)


def fit_stl_arima(history: History, options: ArimaOptions = _AUTOMATIC) -> Fit:
    """Remove the history's seasons by STL, and fit ARIMA to the rest."""
    return fit_after_stl(history, lambda adjusted: fit_arima(adjusted, options))


def _choose_model(history: History, period: int, options: ArimaOptions) -> ArimaModel:
    """Choose the differences by tests, and then the orders and the constant by a search."""
    least = _least_orders(period, options)
    needed = _require_fittable(history, period, least, options)
    y, first = trim_missing(history.values)
    count = count_present(y)
    if count > MOST_FITTED_VALUES:
        warn(
            "history_shortened",
            f"The series is very long, so the model learnt from its last {MOST_FITTED_VALUES:,} values only.",
        )
        dropped = int(np.flatnonzero(~np.isnan(y))[-MOST_FITTED_VALUES])
        y = y[dropped:]
        first += dropped
    spare = min(count, MOST_FITTED_VALUES) - needed
    d, seasonal_d = _choose_differences(_regression_residuals(history, y, first), period, options, spare)
    y = anchor_phases(y, period if seasonal_d else 1)

    designs: dict[bool, Design] = {}
    for constant in _constants_to_try(options.constant, d + seasonal_d):
        try:
            designs[constant] = make_design(history, y, first, d, seasonal_d, period, constant)
        except InputError:  # A regressor may stand in for a drift that was not asked for.
            if not (constant and d + seasonal_d and options.constant is None):
                raise
    for design in reversed(designs.values()):
        if not design.scale:  # The regression alone fits perfectly.
            return design.estimate(least, np.zeros(sum(least) + design.columns))

    most = _most_orders(count, period, options)
    compared = designs if least == most else _designs_for_search(designs, history, y, first, most)
    search = OrderSearch(compared, least, most, options.criterion, is_quick=options.search == "quick")
    if options.search == "full":
        search.try_all()
    else:
        search.step_by_step(count)
    return search.winner(designs)


def _least_orders(period: int, options: ArimaOptions) -> Orders:
    """Return the orders that were given, with 0 for those that are searched or have no season to act on."""
    p, seasonal_p, q, seasonal_q = (order or 0 for order in options.orders)
    return (p, seasonal_p, q, seasonal_q) if period > 1 else (p, 0, q, 0)


def _require_fittable(history: History, period: int, least: Orders, options: ArimaOptions) -> int:
    """Return how many values the smallest model needs. Raise `InputError` if it is too big for the series."""
    p, seasonal_p, q, seasonal_q = least
    lost = options.d or 0
    if period > 1:
        lost += period * (options.seasonal_d or 0)
    reach = max(p + seasonal_p * period + lost, q + seasonal_q * period)
    if reach > _LONGEST_LAG or len(history.values) * reach**2 > _MOST_FILTER_WORK:
        raise InputError(
            "period_too_long",
            f"With a season of {period:,} steps, these orders look back {reach:,} steps. That would take too "
            f"long to fit on {len(history.values):,} values. Use `stl_arima`, or lower orders.",
        )
    parameters = sum(least) + bool(options.constant) + len(history.regressors)
    needed = lost + parameters + _SPARE_VALUES
    may_have_mean = options.constant is None and not lost
    history.require(needed + 1 if may_have_mean else needed, "arima")
    return needed


def _designs_for_search(
    designs: dict[bool, Design], history: History, y: FloatArray, first: int, most: Orders
) -> dict[bool, Design]:
    """Return the designs on which orders are compared.

    A long search fills in a few gaps, since a series with gaps needs the slow filter.
    """
    regression_only = next(iter(designs.values())).regression_only
    gaps = len(y) - count_present(y)
    reach = most[0] + (most[1] + regression_only.seasonal_d) * regression_only.period + regression_only.d
    if not 0 < gaps <= _MOST_GAP_SHARE_TO_FILL * len(y) or len(y) * reach**2 <= _MOST_EXACT_SEARCH_WORK:
        return designs
    warn(
        "gaps_interpolated",
        f"{gaps:,} missing values were filled in from their neighbours to choose the model faster. The "
        "chosen model was then fitted to the real values alone.",
    )
    season = stl(y, [regression_only.period]).seasonal[0] if regression_only.period > 1 else 0.0
    filled = interpolate_gaps(y - season, report=False) + season
    complete = {
        constant: make_design(
            history,
            filled,
            first,
            regression_only.d,
            regression_only.seasonal_d,
            regression_only.period,
            constant,
        )
        for constant in designs
    }
    return complete if all(design.scale for design in complete.values()) else designs


def _regression_residuals(history: History, y: FloatArray, first: int) -> FloatArray:
    """Return what the regressors leave of y, which is what the tests for differencing look at."""
    if not history.regressors:
        return y
    columns = [history.regressor(regressor.name, first + len(y))[first:] for regressor in history.regressors]
    x = np.column_stack([np.ones(len(y)), *(standardize(column).values for column in columns)])
    series = standardize(y)
    present = ~np.isnan(y)
    left: FloatArray = series.values - x @ np.linalg.lstsq(x[present], series.values[present])[0]
    return left if np.abs(left[present]).max() > series.resolution else left * 0.0


def _choose_differences(y: FloatArray, period: int, options: ArimaOptions, spare: int) -> tuple[int, int]:
    """Return d and the seasonal d. `spare` is how many more values can be lost to differencing."""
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


def _constants_to_try(given: bool | None, differences: int) -> tuple[bool, ...]:
    """List whether the models to try have a constant, with the preferred choice first."""
    if differences > 1:
        if given:
            warn(
                "constant_dropped",
                "`constant` was ignored. In a model with two differences, it would make the forecast curve "
                "ever more steeply.",
            )
        return (False,)
    if given is not None:
        return (given,)
    # R also tries a mean of zero, which makes the model depend on the origin of the unit.
    return (True, False) if differences else (True,)


def _most_orders(n: int, period: int, options: ArimaOptions) -> Orders:
    """Return the highest orders to try on n values. An order that was given is its own limit."""
    most_seasonal = 0
    if 1 < period <= LONGEST_MODELLED_PERIOD:
        most_seasonal = min(_MOST_SEASONAL_ORDER, n // (_VALUES_PER_TERM * period))

    def limits(order: int | None, seasonal_order: int | None) -> tuple[int, int]:
        if seasonal_order is None or period == 1:
            seasonal_order = most_seasonal
        if order is None:
            order = min(_MOST_ORDER, n // _VALUES_PER_TERM)
            if seasonal_order:  # An ordinary lag must not reach the seasonal one.
                order = min(order, period - 1)
        return order, seasonal_order

    return *limits(options.p, options.seasonal_p), *limits(options.q, options.seasonal_q)
