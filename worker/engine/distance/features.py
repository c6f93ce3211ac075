"""Distances that sum up each series in a few numbers, and take the Euclidean distance between those.

`Acf` is Galeano and Peña's (2000), and `Piccolo` is Piccolo's (1990) with the AR(∞) weights cut off at the
order that AICc chooses. The features of several channels are put end to end.
"""

import math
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
from worker.engine.regression.autoregression import select_autoregression


class FeatureDistance(Distance):
    @abstractmethod
    def features(self, y: FloatArray) -> FloatArray:
        """Of one channel, which may have gaps. As many for every series."""

    def prepare(self, entity: Entity) -> FloatArray:
        return np.column_stack([self.features(channel) for channel in entity.channels()])

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        return np.sqrt(summed_differences(a.matrix(), b.matrix(), squared=True))

    def coordinates(self, a: Prepared) -> FloatArray:
        return a.matrix()


@dataclass(frozen=True)
class LastValue(FeatureDistance):
    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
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
        return y[~np.isnan(y)][-1:]


@dataclass(frozen=True)
class Acf(FeatureDistance):
    max_lag: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        return {"max_lag": self.max_lag or min(max(median_length(entities) // 3, 1), MOST_DEFAULT_ACF_LAGS)}

    def prepare(self, entity: Entity) -> FloatArray:
        entity.require(3, "The acf distance")
        entity.warn_if_flat("its autocorrelations count as 0")
        return super().prepare(entity)

    def features(self, y: FloatArray) -> FloatArray:
        assert self.max_lag is not None
        if len(y) <= self.max_lag:
            warn(
                "lags_beyond_series",
                f"The series has {len(y)} points, so later lags, up to `max_lag`, count as 0.",
            )
        return acf(y, self.max_lag)[1:]


@dataclass(frozen=True)
class Piccolo(FeatureDistance):
    max_order: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        return {"max_order": self.max_order or usual_max_order(entities)}

    def prepare(self, entity: Entity) -> FloatArray:
        entity.require(7, "The piccolo distance")
        entity.warn_if_flat("its coefficients count as 0")
        return super().prepare(entity)

    def features(self, y: FloatArray) -> FloatArray:
        assert self.max_order is not None
        coefficients = select_autoregression(y, self.max_order, min_order=1).coefficients
        return np.concatenate([coefficients, np.zeros(self.max_order - len(coefficients))])


def usual_max_order(entities: Sequence[Entity]) -> int:
    """R's 10 log₁₀ n, but with four points or more to a coefficient."""
    length = median_length(entities)
    return max(min(int(10 * math.log10(length)), length // 4), 1)
