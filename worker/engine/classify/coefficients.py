"""The wavelet or Fourier coefficients that rules are made of, in the data's unit and with plain names."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from app.limits import MOST_RULE_COEFFICIENTS
from worker.engine.arrays import FloatArray
from worker.engine.describe.spectrum import periodogram
from worker.engine.distance.entity import Entity
from worker.engine.distance.spectral import in_bands
from worker.engine.notes import warn
from worker.engine.represent.fourier import mirror_counts
from worker.engine.represent.haar import haar, haar_spans


@dataclass(frozen=True)
class Coefficients:
    """Describes series by their Haar or Fourier coefficients, with the mean first.

    Series of another `length` are brought to it, so that a coefficient means the same in all of them.
    """

    basis: Literal["haar", "fourier"]
    length: int

    def prepare(self, entity: Entity) -> FloatArray:
        """Compute the coefficients of one entity, with a row for each channel."""
        entity.require(2, "A rule")
        measure = self._contrasts if self.basis == "haar" else self._amplitudes
        return np.array([measure(y) for y in entity.filled().T])

    def names(self) -> list[str]:
        """Name each coefficient in plain words, such as "mean of 0..3 minus mean of 4..7"."""
        if self.basis == "fourier":
            periods = self._bands / np.arange(1, self._bands // 2 + 1)
            return ["mean", *(f"amplitude at period {period:.4g}" for period in periods)]
        spans = haar_spans(self.length)[1:MOST_RULE_COEFFICIENTS].tolist()
        return ["mean", *(f"{_span_name(a, b)} minus {_span_name(b, c)}" for a, b, c in spans)]

    @property
    def _bands(self) -> int:
        """The length whose Fourier frequencies the amplitudes are gathered at."""
        return min(self.length, 2 * MOST_RULE_COEFFICIENTS)

    def _contrasts(self, y: FloatArray) -> FloatArray:
        """Give each Haar coefficient, coarsest first, as the difference between the means of its halves."""
        if len(y) != self.length:
            warn(
                "stretched",
                f"The series has {len(y)} points, so it was stretched or squeezed to the usual length of "
                f"{self.length} before the rules were applied.",
            )
            y = np.interp(np.linspace(0, len(y) - 1, self.length), np.arange(len(y)), y)
        return haar(y)[:MOST_RULE_COEFFICIENTS] * _contrast_factors(self.length)

    def _amplitudes(self, y: FloatArray) -> FloatArray:
        """Give the mean, and then the amplitude of the wave at each frequency."""
        power = np.maximum(in_bands(periodogram(y).power, len(y), self._bands), 0.0)
        return np.append(y.mean(), np.sqrt(power / self._bands) * mirror_counts(self._bands)[1:])


@lru_cache(maxsize=1)
def _contrast_factors(length: int) -> FloatArray:
    """Return the factors that turn orthonormal Haar coefficients into differences of means."""
    halves = np.diff(haar_spans(length)[1:MOST_RULE_COEFFICIENTS], axis=1)
    return np.asarray(np.sqrt(np.append(1 / length, (1 / halves).sum(axis=1))))


def _span_name(first: int, stop: int) -> str:
    return f"value {first}" if stop == first + 1 else f"mean of {first}..{stop - 1}"
