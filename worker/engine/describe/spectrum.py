"""The periodogram, Daniell's smoothing of it, and spectral entropy (Goerg, 2013)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.notes import InputError
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

# A wider window is summed faster as a difference of running sums.
_MOST_DIRECT_WIDTH = 200


@dataclass(frozen=True)
class Spectrum:
    """The power at k / n cycles a step, for k = 1 to n // 2.

    White noise has its variance as its `power` throughout.
    """

    frequencies: FloatArray
    power: FloatArray


def periodogram(y: FloatArray) -> Spectrum:
    """Return |DFT|² / n of the centred series. Gaps are interpolated, with a warning."""
    series = standardize(interpolate_gaps(y))
    n = len(y)
    if n < 2:
        raise InputError("too_short", "A spectrum needs 2 points, but the series has 1. Give a longer one.")
    power = np.abs(np.fft.rfft(series.values)[1:]) ** 2 * (series.scale * series.scale / n)
    return Spectrum(np.arange(1, n // 2 + 1) / n, power)


def smoothed_spectrum(y: FloatArray, half_width: int | None = None) -> Spectrum:
    """Average the periodogram over `half_width` frequencies on each side, by default √n / 2.

    It is mirrored at its ends.
    """
    raw = periodogram(y)
    power = raw.power
    if half_width is None:
        half_width = int(math.sqrt(len(y)) / 2)
    half = min(half_width, len(power))
    width = 2 * half + 1
    mirrored = np.concatenate([power[:half][::-1], power, power[::-1][:half]])
    if width <= _MOST_DIRECT_WIDTH:
        sums = np.convolve(mirrored, np.ones(width), mode="valid")
    else:
        # Summed from the high frequencies down, so that a trend's great power does not swamp the rest.
        running = np.concatenate([np.cumsum(mirrored[::-1])[::-1], [0.0]])
        sums = running[:-width] - running[width:]
    return Spectrum(raw.frequencies, sums / width)


def lightly_smoothed_spectrum(y: FloatArray) -> Spectrum:
    """Average the periodogram over ∛n / 2 frequencies on each side.

    That keeps a season's harmonics apart.
    """
    return smoothed_spectrum(y, int(math.cbrt(len(y)) / 2))


def spectral_entropy(y: FloatArray) -> float:
    """Measure how evenly a series' power is shared among the frequencies, from 0 to 1.

    It is near 1 for white noise, near 0 if the power is at one frequency, and 0 for a constant series. The
    spectrum is smoothed lightly, since the raw periodogram of noise is itself far from flat.
    """
    power = lightly_smoothed_spectrum(standardize(y).values).power
    total = power.sum()
    if total == 0 or len(power) < 2:
        return 0.0
    return min(float(special.entr(power / total).sum()) / math.log(len(power)), 1.0)
