"""A forecast is a distribution for each step of the horizon. Means and intervals are read from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.jit import exact_kernel

# A table of quantiles has a row for each of these normal scores, which reach a probability of 3 in 100,000.
_FARTHEST_SCORE = 4.0
TABLE_SCORES = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, 81)
TABLE_PROBABILITIES: FloatArray = special.ndtr(TABLE_SCORES)
TABLE_WEIGHTS: FloatArray = np.exp(-(TABLE_SCORES**2) / 2)
"""In proportion to the probability that each row stands for."""
_CENTRAL_68: FloatArray = special.ndtr(np.array([-1.0, 1.0]))


class Distribution(ABC):
    """The marginal distributions of steps 1 to h. The last axis of every array is the step."""

    @abstractmethod
    def mean(self) -> FloatArray:
        """Return the point forecast, of shape (h,). After a transform, it may be a median."""

    @abstractmethod
    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the quantiles, of shape (k, h), at k probabilities strictly between 0 and 1."""

    def spread(self) -> FloatArray:
        """Return half the width of the central 68% of each step.

        That is the standard deviation of a normal distribution, and is finite however heavy the tails.
        """
        low, high = self.quantiles(_CENTRAL_68)
        return np.asarray((high - low) / 2)


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution for each step. A scale of zero puts all probability on the location."""

    location: FloatArray
    scale: FloatArray

    def mean(self) -> FloatArray:
        """Return the location."""
        return self.location

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the location plus each normal score times the scale."""
        scores: FloatArray = special.ndtri(probabilities)
        return self.location + scores[:, None] * self.scale

    def spread(self) -> FloatArray:
        """Return the scale, which is the standard deviation."""
        return self.scale


@dataclass(frozen=True)
class StudentT(Distribution):
    """A normal distribution whose scale was estimated with `freedom` degrees of freedom."""

    location: FloatArray
    scale: FloatArray
    freedom: float

    def mean(self) -> FloatArray:
        """Return the location."""
        return self.location

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the location plus each score of Student's t times the scale."""
        scores = _student_scores(self.freedom, np.asarray(probabilities, np.float64).tobytes())
        return self.location + scores[:, None] * self.scale


@lru_cache(maxsize=16)
def _student_scores(freedom: float, probabilities: bytes) -> FloatArray:
    """Return the quantiles of Student's t at probabilities that are given as bytes, so as to be cached.

    Each costs about a microsecond, and a job asks for the same thousands for every series.
    """
    return np.asarray(special.stdtrit(freedom, np.frombuffer(probabilities)))


@dataclass(frozen=True)
class Affine(Distribution):
    """The distribution of offset + factor·X at each step, for a positive factor. It puts a season back."""

    base: Distribution
    offset: FloatArray | float = 0.0
    factor: FloatArray | float = 1.0

    def mean(self) -> FloatArray:
        """Return the base's point forecast, scaled and shifted."""
        return self.offset + self.factor * self.base.mean()

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the base's quantiles, scaled and shifted."""
        return self.offset + self.factor * self.base.quantiles(probabilities)


@dataclass(frozen=True)
class Bounded(Distribution):
    """A distribution with whatever falls beyond a bound put on that bound.

    The point forecast is cut off in the same way. The mean of the cut distribution would push a series that
    rests on its bound, such as rare counts, well away from it.
    """

    base: Distribution
    lower: float = -np.inf
    upper: float = np.inf

    def mean(self) -> FloatArray:
        """Return the base's point forecast, cut off at the bounds."""
        return self._cut(self.base.mean())

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the base's quantiles, cut off at the bounds."""
        return self._cut(self.base.quantiles(probabilities))

    def _cut(self, values: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(values, self.lower), self.upper)


@dataclass(frozen=True)
class Tabulated(Distribution):
    """A distribution given by its quantiles, between which it is linear in the normal score.

    `table` has a row for each of `TABLE_PROBABILITIES` and a column for each step. `point` is the point
    forecast.
    """

    point: FloatArray
    table: FloatArray

    @classmethod
    def of(cls, distribution: Distribution) -> Self:
        """Tabulate any distribution, keeping its point forecast."""
        return cls(distribution.mean(), distribution.quantiles(TABLE_PROBABILITIES))

    @classmethod
    def constant(cls, value: float, horizon: int) -> Self:
        """Make the distribution that is sure of one value at each of `horizon` steps."""
        return cls(np.full(horizon, value), np.full((len(TABLE_SCORES), horizon), value))

    def mean(self) -> FloatArray:
        """Return `point`, which need not be the table's own mean. `expectation` computes that."""
        return self.point

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Interpolate the table. Probabilities beyond its range get its first or last row."""
        return self.quantiles_by_step(probabilities[:, None])

    def quantiles_by_step(self, probabilities: FloatArray) -> FloatArray:
        """Return quantiles whose probabilities, of shape (k, h), may differ from step to step."""
        scores = np.ascontiguousarray(special.ndtri(probabilities))
        return _read_table(np.require(self.table, np.float64, ["C", "W"]), scores)

    def expectation(self) -> FloatArray:
        """Compute the true mean of each step, where the point forecast may be a median."""
        return np.asarray(TABLE_WEIGHTS @ self.table / TABLE_WEIGHTS.sum())


@dataclass(frozen=True)
class WithZeros(Distribution):
    """Zero with the probability `chance`, and else a draw of `base`, which is never negative."""

    base: Distribution
    chance: FloatArray

    def mean(self) -> FloatArray:
        """Return the base's point forecast, times the chance that the step is not zero."""
        return (1 - self.chance) * self.base.mean()

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return zero up to the probability `chance`, and the base's quantiles over the rest."""
        if np.isin(self.chance, (0.0, 1.0)).all():  # Then no probability moves, and no table blurs `base`.
            return np.where(self.chance == 0, self.base.quantiles(probabilities), 0.0)
        beyond_zero = np.maximum(probabilities[:, None] - self.chance, 0.0)
        within_base = beyond_zero / np.where(self.chance < 1, 1 - self.chance, 1.0)
        return np.where(beyond_zero > 0, Tabulated.of(self.base).quantiles_by_step(within_base), 0.0)


@dataclass(frozen=True)
class Averaged(Distribution):
    """Each quantile is a weighted mean of the parts' quantiles (Lichtendahl and others, 2013)."""

    parts: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def mean(self) -> FloatArray:
        """Return the weighted mean of the parts' point forecasts."""
        return self._average([part.mean() for part in self.parts])

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the weighted mean of the parts' quantiles."""
        return self._average([part.quantiles(probabilities) for part in self.parts])

    def _average(self, values: list[FloatArray]) -> FloatArray:
        weighted = [weight * part for weight, part in zip(self.weights, values, strict=True)]
        return np.asarray(sum(weighted[1:], weighted[0]) / sum(self.weights))


@exact_kernel
def _read_table(table: FloatArray, scores: FloatArray) -> FloatArray:
    """Read each step's column of a `Tabulated` at these normal scores, of shape (k, h) or (k, 1)."""
    last = len(table) - 1
    rows_per_score = last / (2 * _FARTHEST_SCORE)
    quantiles = np.empty((len(scores), table.shape[1]))
    for k in range(len(scores)):
        for step in range(table.shape[1]):
            row = (scores[k, min(step, scores.shape[1] - 1)] + _FARTHEST_SCORE) * rows_per_score
            row = min(row, float(last)) if row > 0 else 0.0
            below = min(int(row), last - 1)
            upper = table[below + 1, step]
            value = table[below, step] + (row - below) * (upper - table[below, step])
            quantiles[k, step] = upper if value > upper else value
    return quantiles
