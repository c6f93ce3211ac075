"""The shape-based distance of Paparrizos and Gravano (2015)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint

_POINTS_PER_TRANSFORM = 50_000
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Sbd(Distance):
    """1 less the highest cross-correlation over all shifts, averaged over the channels.

    A flat series is at 0 from another flat one, and at 1 from the rest.
    """

    def prepare(self, entity: Entity) -> FloatArray:
        """Centre each channel and give it length 1, with gaps interpolated."""
        entity.warn_if_flat("it counts as uncorrelated with every series that is not")
        filled = Entity(entity.id, entity.times, entity.filled())
        return np.asarray(filled.standardized() / np.sqrt(len(entity.times)))

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the distance of each pair, from 0 to 2."""
        channels = a.values.shape[1]
        peaks = sum(
            _highest_correlations(a.channel(channel), b.channel(channel)) for channel in range(channels)
        )
        distances = 1 - np.asarray(peaks) / channels
        return np.where(distances > _ROUNDING, distances, 0.0)


def align_to(series: Prepared, reference: FloatArray) -> FloatArray:
    """Shift each channel of each series to where it correlates most with that column of `reference`.

    The result's axes are channel, series and time. Each row is as long as `reference`: what sticks out is cut
    off, and what is lacking is zero.
    """
    length, channels = reference.shape
    size = fft.next_fast_len(int(series.lengths.max()) + length - 1, real=True)
    step = _POINTS_PER_TRANSFORM // (size * channels) + 1
    conjugates = fft.rfft(reference.T, size).conj()[:, None]
    aligned = np.empty((channels, len(series), length))
    for first in range(0, len(series), step):
        checkpoint()
        padded = _padded(series.span(first, first + step), size)
        shifts = fft.irfft(fft.rfft(padded) * conjugates, size, overwrite_x=True).argmax(axis=2)
        # A shift to the right comes out as a position near the end, which wraps round through the zeros.
        windows = sliding_window_view(np.concatenate([padded, padded[:, :, :length]], axis=2), length, axis=2)
        aligned[:, first : first + step] = windows[(*np.indices(shifts.shape, sparse=True), shifts)]
    return aligned


def _highest_correlations(a: Prepared, b: Prepared) -> FloatArray:
    """Return each pair's highest cross-correlation over all shifts, for one channel, by FFT."""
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
    peaks[np.ix_(_are_flat(a), _are_flat(b))] = 1.0
    return peaks


def _spectra(a: Prepared, size: int) -> FloatArray:
    return np.asarray(fft.rfft(_padded(a, size)[0]))


def _padded(a: Prepared, size: int) -> FloatArray:
    """Fill the series up with zeros. The axes are channel, series and time."""
    padded = np.zeros((a.values.shape[1], len(a), size))
    present = np.arange(size) < a.lengths[:, None]
    for table, values in zip(padded, a.values.T, strict=True):
        table[present] = values
    return padded


def _are_flat(a: Prepared) -> BoolArray:
    """Flag the items that are all zeros. Any other is centred, and so has a positive value."""
    return np.asarray(np.maximum.reduceat(a.values[:, 0], a.offsets[:-1]) == 0)
