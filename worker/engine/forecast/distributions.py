"""A forecast is a distribution for each step of the horizon. Means and intervals are read from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray

_BISECTIONS = 36


class Distribution(ABC):
    """The marginal distributions of steps 1 to h. The last axis of every array is the step."""

    @abstractmethod
    def mean(self) -> FloatArray:
        """The point forecast, of shape (h,)."""

    @abstractmethod
    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Of shape (k, h), for k probabilities strictly between 0 and 1."""

    @abstractmethod
    def cdf(self, values: FloatArray) -> FloatArray:
        """The probability of each value or less. `values` has shape (h,) or (k, h)."""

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

    def cdf(self, values: FloatArray) -> FloatArray:
        probabilities: FloatArray = special.ndtr(_scores(values, self.location, self.scale))
        return probabilities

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

    def cdf(self, values: FloatArray) -> FloatArray:
        probabilities: FloatArray = special.stdtr(self.freedom, _scores(values, self.location, self.scale))
        return probabilities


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

    def cdf(self, values: FloatArray) -> FloatArray:
        return self.base.cdf((values - self.offset) / self.factor)


@dataclass(frozen=True)
class Mixture(Distribution):
    """One of the members, drawn with weights that sum to 1. It is wide where the members disagree."""

    members: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def mean(self) -> FloatArray:
        return np.asarray(np.array(self.weights) @ np.array([member.mean() for member in self.members]))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        # A mixture's quantile lies between the least and the greatest of its members'.
        of_members = np.array([member.quantiles(probabilities) for member in self.members])
        low, high = of_members.min(axis=0), of_members.max(axis=0)
        for _ in range(_BISECTIONS):
            middle = low + (high - low) / 2
            below = self.cdf(middle) < probabilities[:, None]
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.asarray(high)

    def cdf(self, values: FloatArray) -> FloatArray:
        pairs = zip(self.weights, self.members, strict=True)
        return np.asarray(sum(weight * member.cdf(values) for weight, member in pairs))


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

    def cdf(self, values: FloatArray) -> FloatArray:
        return np.where(values < self.lower, 0.0, np.where(values >= self.upper, 1.0, self.base.cdf(values)))


def _scores(values: FloatArray, location: FloatArray, scale: FloatArray) -> FloatArray:
    errors = values - location
    scores = np.where(errors >= 0, np.inf, -np.inf)
    return np.divide(errors, scale, out=scores, where=scale > 0)
