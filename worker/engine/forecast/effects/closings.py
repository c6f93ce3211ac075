"""Zeros that have a known cause: a covariate that says closed, a holiday, an event, or a fixed date."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.effects.features import Days, Feature, date_features, occasion_features
from worker.engine.forecast.model import History

# A cause must have come with a zero this often, and be this unlikely by chance. There are many dates to try.
_LEAST_ZERO_SHARE = 0.9
_SIGNIFICANCE = 0.05
_SIGNIFICANCE_OF_A_DATE = 0.005


@dataclass(frozen=True)
class Closing:
    """A cause of zeros: a flag over the history and the horizon, and the chance of a zero where it is set."""

    cause: Feature
    chance: float


def closed_by_covariates(history: History, length: int) -> list[Closing]:
    """Find the states of the known-ahead covariates, such as `Open` being 0, in which the series is zero.

    The flags have `length` positions, which cover the history and the horizon.
    """
    return _select_closings(history.values, _states(history, length), _SIGNIFICANCE_OF_A_DATE)


def closed_by_dates(values: FloatArray, history: History, days: Days, fixed_dates: bool) -> list[Closing]:
    """Find the occasions and dates on which `values` are zero. Closed weekdays must be NaN in them."""
    occasions = (each for each in occasion_features(history, days) if each.detail == "0")
    # All holidays together come first, so that one which has not been seen yet counts too.
    closings = _select_closings(values, sorted(occasions, key=lambda each: each.name != ""), _SIGNIFICANCE)
    if fixed_dates:
        values = np.where(is_closed(closings, len(values)), np.nan, values)
        dates = days.dates_by_step[: len(values), 0]
        repeated = np.flatnonzero(np.bincount(dates[values == 0]) >= 2)
        closings += _select_closings(values, date_features(days, repeated), _SIGNIFICANCE_OF_A_DATE)
    return closings


def is_closed(closings: Iterable[Closing], length: int) -> BoolArray:
    """Flag the first `length` positions at which any of the causes holds."""
    flags = np.zeros(length, dtype=np.bool_)
    for closing in closings:
        flags |= closing.cause.values[:length] > 0
    return flags


def _states(history: History, length: int) -> Iterator[Feature]:
    """Yield a flag for each state of a known-ahead covariate that might close the series."""
    for covariate in history.covariates:
        if not covariate.known_ahead:
            continue
        x = covariate.values[:length]
        states = {"zero": x == 0}
        if np.nanmax(x, initial=0) <= 1:
            states["one"] = x == 1
        if covariate.categories is not None:
            codes = np.unique(x[: len(history.values)][history.values == 0])
            states = {f"is {covariate.categories[int(code)]}": x == code for code in codes[~np.isnan(codes)]}
        for detail, flags in states.items():
            yield Feature("covariate", covariate.name, detail, flags * 1.0, 0.0)


def _select_closings(values: FloatArray, causes: Iterable[Feature], significance: float) -> list[Closing]:
    """Keep the causes that nearly always came with a zero, the one with the most zeros first."""
    is_zero = values == 0
    remaining = ~np.isnan(values)
    flagged = [(cause, cause.values[: len(values)] > 0) for cause in causes]
    closings = []
    for cause, flags in sorted(flagged, key=lambda pair: -np.count_nonzero(pair[1] & is_zero)):
        count = np.count_nonzero(flags & remaining)
        zeros = np.count_nonzero(flags & remaining & is_zero)
        others = remaining & ~flags
        share_elsewhere = (np.count_nonzero(others & is_zero) + 0.5) / (np.count_nonzero(others) + 1)
        is_mostly_zero = count > 0 and zeros >= _LEAST_ZERO_SHARE * count
        if is_mostly_zero and share_elsewhere < 0.5 and share_elsewhere**zeros < significance:
            closings.append(Closing(cause, zeros / count))
            remaining = others
    return closings
