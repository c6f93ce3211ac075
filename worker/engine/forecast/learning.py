"""A history as the models that learn across series see it, and the zeros and limits that they must keep."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.auto import AutoOptions, PreparedHistory, prepare
from worker.engine.forecast.distributions import Bounded, Distribution, Tabulated, WithZeros
from worker.engine.forecast.effects.closings import is_closed
from worker.engine.forecast.effects.features import slice_or_hold
from worker.engine.forecast.model import History
from worker.engine.forecast.spliced import splice

# Of intermittent demand, what is nearer to zero than to this quantile of the sales is no sale.
_SMALL_SALE_QUANTILE = 0.1


@dataclass(frozen=True)
class CleanedHistory:
    """A history that has been read, for the models that learn across series.

    Unlike `auto`, such a model gets the values with their effects and level shifts left in.
    """

    prepared: PreparedHistory
    history: History
    """What a forecast goes on from: NaN wherever the reading found that a value says nothing."""
    outcomes: FloatArray
    """What a model should have forecast. Shocks and breaks in trade count, as they will come again."""
    was_closed: BoolArray
    """Where the series was zero because it was closed. Both of the above are NaN there."""

    def is_closed(self, horizon: int) -> BoolArray:
        """Flag the coming steps at which the series is sure to be zero."""
        return np.asarray(self.prepared.zero_chances(horizon) == 1)

    def distribution(
        self, probabilities: FloatArray, quantiles: FloatArray, widening: float = 1.0
    ) -> Distribution:
        """Make a whole distribution from a few quantiles, of shape (k, h), that were learnt from open steps.

        The point forecast is the median, but for intermittent demand the mean, which is its rate. `widening`
        stretches the quantiles away from the median, and leaves the point forecast as it is.
        """
        reading = self.prepared.reading
        table = splice(probabilities, quantiles)
        median = table[len(table) // 2]
        point = median.clip(reading.lower, reading.upper)
        if reading.intermittent:
            point = Tabulated(point, table.clip(reading.lower, reading.upper)).expectation()
        forecast = Tabulated(point, (median + widening * (table - median)).clip(reading.lower, reading.upper))
        start = len(self.history.values)
        horizon = table.shape[1]
        chances = self.is_closed(horizon).astype(float)
        for closing in self.prepared.closings:
            holds = slice_or_hold(closing.cause.values, start, start + horizon) > 0
            chances = np.maximum(chances, closing.chance * holds)
        return _with_zeros(forecast, chances)

    def apply_limits(self, forecast: Distribution, horizon: int) -> Distribution:
        """Hold a forecast within the series' floor and ceiling, and at zero where it is closed."""
        reading = self.prepared.reading
        bounded: Distribution = Bounded(forecast, reading.lower, reading.upper)
        if reading.intermittent:
            # Trees and means give slivers where there is no sale, and each would count as demand.
            tabulated = Tabulated.of(bounded)
            small_sale = np.quantile(reading.kept[reading.kept > 0], _SMALL_SALE_QUANTILE)
            bounded = replace(
                tabulated, table=np.where(tabulated.table < small_sale / 2, 0.0, tabulated.table)
            )
        return _with_zeros(bounded, self.is_closed(horizon).astype(float))

    def without(self, driver: str, history: History) -> Self:
        """Return a copy with this `history`, which lacks one driver, and without that driver's closings.

        `driver` is the name of a covariate, "holidays" or "events".
        """
        closings = tuple(each for each in self.prepared.closings if each.cause.part != driver)
        return replace(self, history=history, prepared=replace(self.prepared, closings=closings))


def _with_zeros(forecast: Distribution, chances: FloatArray) -> Distribution:
    return WithZeros(forecast, chances) if chances.any() else forecast


def keeps_shocks(history: History) -> bool:
    """Tell whether a history has drivers, which may cause shocks that one series cannot tell from chance."""
    return bool(history.covariates or history.occasions)


def clean_history(history: History, options: AutoOptions) -> CleanedHistory:
    """Read a history for the models that learn across series, with the warnings that `auto` gives."""
    prepared = prepare(history, options)
    reading = prepared.reading
    length = len(history.values)
    seen = replace(history, periods=prepared.history.periods, cycles=prepared.history.cycles)
    is_set_aside = np.isnan(reading.repaired)
    if is_set_aside.all():
        return CleanedHistory(prepared, seen, history.values, np.zeros(length, bool))

    may_be_closed = (reading.closure.chances_between(0, length) == 1) | is_closed(prepared.closings, length)
    was_closed = may_be_closed & (history.values == 0)
    outcomes = np.where(was_closed, np.nan, history.values.clip(min=reading.lower))
    # What comes before a launch, and a last value that is unfinished or wild, teach nothing.
    first, last = np.flatnonzero(~is_set_aside)[[0, -1]]
    outcomes[:first] = np.nan
    if prepared.kind != "ended":
        outcomes[last + 1 :] = np.nan
    # Steps that are only mostly closed keep their values, from which the models learn how often.
    is_set_aside &= reading.closure.is_open(0, length)
    if keeps_shocks(history):
        is_set_aside &= outcomes == 0
    return CleanedHistory(
        prepared, seen.with_values(np.where(is_set_aside, np.nan, outcomes)), outcomes, was_closed
    )
