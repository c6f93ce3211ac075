"""A forecast is a distribution for each step of the horizon. Means and intervals are read from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray


class Distribution(ABC):
    """The marginal distributions of steps 1 to h. The last axis of every array is the step."""

    @abstractmethod
    def mean(self) -> FloatArray:
        """The point forecast, of shape (h,)."""

    @abstractmethod
    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Of shape (k, h), for k probabilities strictly between 0 and 1."""

    def spread(self) -> FloatArray:
        """Half the width of the central 68%: the standard deviation of a normal, and finite for any tail."""
        low, high = self.quantiles(special.ndtr(np.array([-1.0, 1.0])))
        return np.asarray((high - low) / 2)


@dataclass(frozen=True)
class Normal(Distribution):
    """A scale of zero is a point mass."""

    location: FloatArray
    scale: FloatArray

    def mean(self) -> FloatArray:
        return self.location

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        scores: FloatArray = special.ndtri(probabilities)
        return self.location + scores[:, None] * self.scale

    def spread(self) -> FloatArray:
        return self.scale


@dataclass(frozen=True)
class StudentT(Distribution):
    """A normal distribution whose scale was estimated with `freedom` degrees of freedom."""

    location: FloatArray
    scale: FloatArray
    freedom: float

    def mean(self) -> FloatArray:
        return self.location

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        scores: FloatArray = special.stdtrit(self.freedom, probabilities)
        return self.location + scores[:, None] * self.scale


@dataclass(frozen=True)
class Affine(Distribution):
    """offset + factor·X, step by step, for a positive factor. This is how a season is put back."""

    base: Distribution
    offset: FloatArray | float = 0.0
    factor: FloatArray | float = 1.0

    def mean(self) -> FloatArray:
        return self.offset + self.factor * self.base.mean()

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self.offset + self.factor * self.base.quantiles(probabilities)


@dataclass(frozen=True)
class Bounded(Distribution):
    """Whatever falls beyond a bound is put on it.

    The point forecast is cut off in the same way. The mean of the cut distribution would push a series
    that rests on its bound, such as rare counts, well away from it.
    """

    base: Distribution
    lower: float = -np.inf
    upper: float = np.inf

    def mean(self) -> FloatArray:
        return np.clip(self.base.mean(), self.lower, self.upper)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return np.clip(self.base.quantiles(probabilities), self.lower, self.upper)
