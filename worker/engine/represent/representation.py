"""A series in few numbers, and what they give back: Aggarwal, Data Mining (2015), section 14.2.4.

Energy is the sum of squares about the mean. Counted about zero, the constant alone would hold nearly all
of it for any series at a high level. So the constant is always kept, and the others share the energy.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.notes import warn
from worker.engine.prepare.standardize import Standardized, standardize
from worker.engine.represent.fourier import mirror_counts
from worker.engine.represent.haar import haar, inverse_haar
from worker.engine.represent.paa import expand_paa, paa
from worker.engine.represent.sax import equal_depth_breakpoints, normal_breakpoints, symbolize

Basis = Literal["haar", "fourier", "cosine"]

_ENERGY_ROUNDING = 1e-12


@dataclass(frozen=True)
class Approximation:
    """A series as it is rebuilt from few numbers, and how near that comes.

    `energy_kept` is 1 − (rmse / the series' standard deviation)², and 1 for a constant series.
    """

    reconstruction: FloatArray
    rmse: float
    energy_kept: float


@dataclass(frozen=True)
class Coefficients(Approximation):
    """The coefficients that were kept: the constant, then the others by falling energy.

    `values` are complex for Fourier.
    """

    indices: IntArray
    values: NDArray[Any]
    energies: FloatArray


@dataclass(frozen=True)
class SegmentMeans(Approximation):
    """The means of equal stretches, in the series' unit."""

    means: FloatArray


@dataclass(frozen=True)
class Word(Approximation):
    """A SAX word, as symbols from 0. `breakpoints` are in standard deviations from the mean."""

    symbols: IntArray
    breakpoints: FloatArray


def top_coefficients(y: FloatArray, basis: Basis, count: int | None, energy: float | None) -> Coefficients:
    """Keep the `count` coefficients with most energy, or the fewest that hold the share `energy`.

    Haar and cosine (DCT-II) coefficients are orthonormal. Fourier's are the plain sums of Aggarwal's equation
    14.6.
    """
    series = standardize(y)
    n = len(y)
    transform = _transform(series.values, basis)
    transform[0] = 0.0
    energies = np.abs(transform) ** 2 / n
    if basis == "fourier":
        energies *= mirror_counts(n) / n
    # Rounded, so that equal energies keep their order in any unit.
    order = np.concatenate([[0], 1 + np.argsort(-energies[1:].astype(np.float32), kind="stable")])
    if count is None:
        count = len(order)
        if energy is not None and energy < 1:
            held = np.cumsum(energies[order])
            count = int(np.searchsorted(held, (energy - _ENERGY_ROUNDING) * held[-1])) + 1
    elif count > len(order):
        warn(
            "option_reduced",
            f"`count` is {count}, but the series has {len(order)} coefficients. All are kept.",
        )
    kept = order[:count]
    transform[order[count:]] = 0.0

    fitted = _invert(transform, basis, n)
    values = transform[kept] * series.scale
    values[0] = series.center * (n if basis == "fourier" else math.sqrt(n))
    return Coefficients(*_quality(series, fitted), kept, values, energies[kept])


def _transform(z: FloatArray, basis: Basis) -> NDArray[Any]:
    if basis == "haar":
        return haar(z)
    return np.asarray(fft.rfft(z) if basis == "fourier" else fft.dct(z, norm="ortho"))


def _invert(transform: NDArray[Any], basis: Basis, length: int) -> FloatArray:
    if basis == "haar":
        return inverse_haar(transform)
    if basis == "fourier":
        return np.asarray(fft.irfft(transform, length))
    return np.asarray(fft.idct(transform, norm="ortho"))


def segment_means(y: FloatArray, segments: int) -> SegmentMeans:
    """Approximate a series without gaps by the means of `segments` equal stretches."""
    series = standardize(y)
    means = paa(series.values, segments)
    return SegmentMeans(*_quality(series, expand_paa(means, len(y))), series.restore(means))


def sax_word(y: FloatArray, segments: int, alphabet: int, equal_depth: bool) -> Word:
    """Approximate a series without gaps by a word of `segments` symbols.

    A symbol is read back as the mean of its band: under the normal law, or with `equal_depth`, of the
    segments in it.
    """
    series = standardize(y)
    means = paa(series.values, segments)
    breakpoints = equal_depth_breakpoints(means, alphabet) if equal_depth else normal_breakpoints(alphabet)
    symbols = symbolize(means, breakpoints)
    if equal_depth or series.constant:
        levels = np.bincount(symbols, means) / np.maximum(np.bincount(symbols), 1)
    else:
        heights = np.exp(-(breakpoints**2) / 2) / math.sqrt(2 * math.pi)
        levels = -alphabet * np.diff(heights, prepend=0.0, append=0.0)
    return Word(*_quality(series, expand_paa(levels[symbols], len(y))), symbols, breakpoints)


def _quality(series: Standardized, fitted: FloatArray) -> tuple[FloatArray, float, float]:
    """Return the fields of an `Approximation`, from what was `fitted` to the standardised series."""
    errors = series.values - fitted
    lost = float(errors @ errors) / len(errors)
    return series.restore(fitted), math.sqrt(lost) * series.scale, max(1 - lost, 0.0)
