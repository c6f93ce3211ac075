"""The shape-based distance of Paparrizos and Gravano (2015)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint

_POINTS_PER_TRANSFORM = 50_000


@dataclass(frozen=True)
class Sbd(Distance):
    """1 less the highest cross-correlation over all shifts, averaged over the channels.

    A flat series is at 0 from another flat one, and at 1 from the rest.
    """

    def prepare(self, entity: Entity) -> FloatArray:
        entity.warn_if_flat("it counts as uncorrelated with every series that is not")
        filled = Entity(entity.id, entity.times, entity.filled())
        return np.asarray(filled.standardized() / np.sqrt(len(entity.times)))

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        channels = a.values.shape[1]
        peaks = sum(_peaks(a.channel(channel), b.channel(channel)) for channel in range(channels))
        distances = 1 - np.asarray(peaks) / channels
        return np.where(distances > 1e-14, distances, 0.0)


def _peaks(a: Prepared, b: Prepared) -> FloatArray:
    size = fft.next_fast_len(int(a.lengths.max() + b.lengths.max()) - 1, real=True)
    step = _POINTS_PER_TRANSFORM // size + 1
    peaks = np.empty((len(a), len(b)))
    for left in range(0, len(b), step):
        y = _spectra(b.span(left, left + step), size).conj()
        for top in range(0, len(a), step):
            checkpoint()
            x = _spectra(a.span(top, top + step), size)
            for i, spectrum in enumerate(x, top):
                peaks[i, left : left + step] = fft.irfft(spectrum * y, size, overwrite_x=True).max(axis=1)
    peaks[np.ix_(_flat(a), _flat(b))] = 1.0
    return peaks


def _spectra(a: Prepared, size: int) -> FloatArray:
    padded = np.zeros((len(a), size))
    padded[np.arange(size) < a.lengths[:, None]] = a.values[:, 0]
    return np.asarray(fft.rfft(padded))


def _flat(a: Prepared) -> BoolArray:
    return np.asarray(np.maximum.reduceat(a.values[:, 0], a.offsets[:-1]) == 0)
