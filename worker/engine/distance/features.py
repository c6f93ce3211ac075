"""Distances that sum up each series in a few numbers, and take the Euclidean distance between those.

`Acf` is Galeano and Peña's (2000), and `Piccolo` is Piccolo's (1990) with the AR(∞) weights cut off at the
order that AICc chooses. The features of several channels are put end to end.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.limits import MOST_DEFAULT_ACF_LAGS
from worker.engine.arrays import FloatArray
from worker.engine.describe.autocorrelation import acf
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity, median_length
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sums import summed_differences
from worker.engine.notes import warn
from worker.engine.regression.autoregression import select_autoregression, usual_max_lag

_FEWEST_TO_CORRELATE = 3
FEWEST_TO_REGRESS = 7
_VALUES_PER_ACF_LAG = 3
_VALUES_PER_COEFFICIENT = 4


class FeatureDistance(Distance):
    """The Euclidean distance between a few numbers that sum up each series."""

    @abstractmethod
    def features(self, y: FloatArray) -> FloatArray:
        """Sum up one channel, which may have gaps, in as many numbers as for any other series."""

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the features, with a column for each channel."""
        return np.column_stack([self.features(channel) for channel in entity.channels()])

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the Euclidean distances between the items' features."""
        return np.sqrt(summed_differences(a.matrix(), b.matrix(), squared=True))

    def coordinates(self, a: Prepared) -> FloatArray:
        """Return each item's features as a row."""
        return a.matrix()


@dataclass(frozen=True)
class LastValue(FeatureDistance):
    """The difference between where two series stand today."""

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Warn if some series end earlier than others. There is no option to settle."""
        latest = max(entity.times[-1] for entity in entities)
        stale = [entity.id for entity in entities if entity.times[-1] < latest]
        if stale:
            warn(
                "different_ends",
                f"The last values of {len(stale)} series, such as {stale[0]!r}, are older than the others'. "
                "Give an `end` that all of them reach.",
            )
        return {}

    def features(self, y: FloatArray) -> FloatArray:
        """Return the last value that is present."""
        return y[~np.isnan(y)][-1:]


@dataclass(frozen=True)
class Acf(FeatureDistance):
    """The distance between two series' autocorrelations, at lags 1 to `max_lag`."""

    max_lag: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `max_lag` to a third of the median length, within a limit."""
        supported = max(median_length(entities) // _VALUES_PER_ACF_LAG, 1)
        return {"max_lag": self.max_lag or min(supported, MOST_DEFAULT_ACF_LAGS)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the autocorrelations, after refusing a very short series and warning of a flat one."""
        entity.require(_FEWEST_TO_CORRELATE, "The acf distance")
        entity.warn_if_flat("its autocorrelations count as 0")
        return super().prepare(entity)

    def features(self, y: FloatArray) -> FloatArray:
        """Return the autocorrelations from lag 1. Those beyond the series' length are 0."""
        assert self.max_lag is not None
        if len(y) <= self.max_lag:
            warn(
                "lags_beyond_series",
                f"The series has {len(y)} points, so later lags, up to `max_lag`, count as 0.",
            )
        return acf(y, self.max_lag)[1:]


@dataclass(frozen=True)
class Piccolo(FeatureDistance):
    """The distance between the coefficients of two series' autoregressions."""

    max_order: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `max_order` to `usual_max_order`."""
        return {"max_order": self.max_order or usual_max_order(entities)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the coefficients, after refusing a very short series and warning of a flat one."""
        entity.require(FEWEST_TO_REGRESS, "The piccolo distance")
        entity.warn_if_flat("its coefficients count as 0")
        return super().prepare(entity)

    def features(self, y: FloatArray) -> FloatArray:
        """Return the coefficients at the order that AICc chooses, with zeros up to `max_order`."""
        assert self.max_order is not None
        coefficients = select_autoregression(y, self.max_order, min_order=1).coefficients
        return np.concatenate([coefficients, np.zeros(self.max_order - len(coefficients))])


def usual_max_order(entities: Sequence[Entity]) -> int:
    """Return R's 10 log₁₀ n for the median length n, but leave four points for each coefficient."""
    length = median_length(entities)
    return max(min(usual_max_lag(length), length // _VALUES_PER_COEFFICIENT), 1)
