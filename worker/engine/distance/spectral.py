"""Distances between spectra.

`Periodogram` is Caiado, Crato and Peña's (2006), on normalised periodograms. `SpectralDivergence` is the
symmetric divergence of Kakizawa, Shumway and Taniguchi (1998). Both work at the Fourier frequencies of one
`length`, to which the power of a longer or shorter series is moved band by band, so that no peak is lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.spectrum import periodogram, smoothed_spectrum
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity, median_length
from worker.engine.distance.features import FeatureDistance
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import is_constant, standardize

_FEWEST_VALUES = 4
# As a share of the mean power. Below it lies rounding noise, which a log or a ratio would magnify.
_LEAST_POWER = 1e-8
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Periodogram(FeatureDistance):
    """The distance between the periodograms of two standardised series, or between their logs."""

    length: int | None = None
    log: bool = False

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `length` to the median length."""
        return {"length": self.length or max(median_length(entities), _FEWEST_VALUES)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the powers, after refusing a very short series and warning of a flat one."""
        entity.require(_FEWEST_VALUES, "The periodogram distance")
        entity.warn_if_flat("it has no power at any frequency")
        return super().prepare(entity)

    def features(self, y: FloatArray) -> FloatArray:
        """Return the power, or its log, at each Fourier frequency of `length`."""
        assert self.length is not None
        power = in_bands(periodogram(standardize(y).values).power, len(y), self.length)
        return np.log(np.maximum(power, _LEAST_POWER)) if self.log else power


@dataclass(frozen=True)
class SpectralDivergence(Distance):
    """The mean of (f / g + g / f − 2) / 2 for smoothed spectra f and g, over frequencies and channels."""

    length: int | None = None
    half_width: int | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `length` to the median length."""
        return {"length": self.length or max(median_length(entities), _FEWEST_VALUES)}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return each channel's smoothed spectrum. A flat or very short series is refused."""
        entity.require(_FEWEST_VALUES, "The spectral_divergence distance")
        return np.column_stack([self._spectrum(channel) for channel in entity.channels()])

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the divergence of each pair, as two products of matrices."""
        f = a.matrix()
        g = b.matrix()
        divergence = (f @ (1 / g).T + (1 / f) @ g.T) / (2 * f.shape[1]) - 1
        return np.where(divergence > _ROUNDING, divergence, 0.0)

    def _spectrum(self, y: FloatArray) -> FloatArray:
        assert self.length is not None
        if is_constant(y):
            raise InputError(
                "constant_series",
                "The series is flat, so its spectral divergence from any other is infinite. The periodogram "
                "distance can compare it.",
            )
        power = smoothed_spectrum(y, self.half_width).power
        return np.maximum(in_bands(power, len(y), self.length), _LEAST_POWER * float(power.mean()))


def in_bands(power: FloatArray, own_length: int, length: int) -> FloatArray:
    """Turn the power around each frequency k / own_length into the mean power around each k / length."""
    if own_length == length:
        return power
    own_edges = _band_edges(own_length)
    edges = _band_edges(length)
    # Summed from the high frequencies down, so that a trend's great power does not swamp the rest.
    above = np.append(np.cumsum((power * np.diff(own_edges))[::-1])[::-1], 0.0)
    return np.asarray(-np.diff(np.interp(edges, own_edges, above)) / np.diff(edges))


def _band_edges(length: int) -> FloatArray:
    """Return the points halfway between the frequencies. The outer bands reach to 0 and to 1/2."""
    return np.concatenate([[0.0], (np.arange(1, length // 2) + 0.5) / length, [0.5]])
