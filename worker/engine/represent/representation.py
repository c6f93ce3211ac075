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


@dataclass(frozen=True)
class Approximation:
    """`energy_kept` is 1 − (rmse / the series' standard deviation)², and 1 for a constant series."""

    reconstruction: FloatArray
    rmse: float
    energy_kept: float


@dataclass(frozen=True)
class Coefficients(Approximation):
    """The constant, then the others by falling energy. `values` are complex for Fourier."""

    indices: IntArray
    values: NDArray[Any]
    energies: FloatArray


@dataclass(frozen=True)
class SegmentMeans(Approximation):
    means: FloatArray


@dataclass(frozen=True)
class Word(Approximation):
    """`breakpoints` are in standard deviations from the mean."""

    symbols: IntArray
    breakpoints: FloatArray


def top_coefficients(y: FloatArray, basis: Basis, count: int | None, energy: float | None) -> Coefficients:
    """The `count` coefficients with most energy, or the fewest that hold the share `energy`.

    Haar and cosine (DCT-II) coefficients are orthonormal. Fourier's are the plain sums of equation 14.6.
    """
    series = standardize(y)
    n = len(y)
    z = series.values
    transform = (
        haar(z) if basis == "haar" else fft.rfft(z) if basis == "fourier" else fft.dct(z, norm="ortho")
    )
    transform[0] = 0.0
    energies = np.abs(transform) ** 2 / n * (mirror_counts(n) / n if basis == "fourier" else 1.0)
    # Rounded, so that equal energies keep their order in any unit.
    order = np.concatenate([[0], 1 + np.argsort(-energies[1:].astype(np.float32), kind="stable")])
    if count is None:
        count = len(order)
        if energy is not None and energy < 1:
            held = np.cumsum(energies[order])
            count = int(np.searchsorted(held, (energy - 1e-12) * held[-1])) + 1
    elif count > len(order):
        warn(
            "option_reduced",
            f"`count` is {count}, but the series has {len(order)} coefficients. All are kept.",
        )
    kept = order[:count]
    transform[order[count:]] = 0.0

    if basis == "haar":
        fitted = inverse_haar(transform)
    else:
        fitted = fft.irfft(transform, n) if basis == "fourier" else fft.idct(transform, norm="ortho")
    values = transform[kept] * series.scale
    values[0] = series.center * (n if basis == "fourier" else math.sqrt(n))
    return Coefficients(*_quality(series, fitted), kept, values, energies[kept])


def segment_means(y: FloatArray, segments: int) -> SegmentMeans:
    series = standardize(y)
    means = paa(series.values, segments)
    return SegmentMeans(*_quality(series, expand_paa(means, len(y))), series.restore(means))


def sax_word(y: FloatArray, segments: int, alphabet: int, equal_depth: bool) -> Word:
    """A symbol is read back as the mean of its band: under the normal law, or of the segments in it."""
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
    errors = series.values - fitted
    lost = float(errors @ errors) / len(errors)
    return series.restore(fitted), math.sqrt(lost) * series.scale, max(1 - lost, 0.0)
