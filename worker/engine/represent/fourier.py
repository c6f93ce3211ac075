"""The periodic components of a series: Aggarwal, Data Mining (2015), section 14.4.3."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from worker.engine.arrays import FloatArray
from worker.engine.prepare.standardize import standardize


@dataclass(frozen=True)
class PeriodicComponent:
    """A sinusoid, amplitude · cos(2πt / period + phase), that fits `index` times in the series.

    `score` counts standard deviations above the mean amplitude.
    """

    index: int
    period: float
    amplitude: float
    phase: float
    score: float


def mirror_counts(length: int) -> FloatArray:
    """Return how many of the full transform's coefficients each of the real transform stands for."""
    counts = np.full(length // 2 + 1, 2.0)
    counts[0] = 1.0
    if length % 2 == 0:
        counts[-1] = 1.0
    return counts


def periodic_components(
    y: FloatArray, threshold: float, min_period: float, min_cycles: int
) -> list[PeriodicComponent]:
    """Find the sinusoids whose amplitude scores `threshold` or more, largest first.

    The three limits are Aggarwal's δ, α and β. The constant is left out of the amplitudes' mean and
    deviation, which it would otherwise decide.
    """
    series = standardize(y)
    n = len(y)
    if series.constant:
        return []
    transform = fft.rfft(series.values)[1:]
    amplitudes = np.abs(transform) * mirror_counts(n)[1:] / n
    cycles = np.arange(1, len(transform) + 1)
    deviation = amplitudes.std()
    if deviation <= series.resolution:
        return []
    scores = (amplitudes - amplitudes.mean()) / deviation
    chosen = np.flatnonzero((scores >= threshold) & (cycles >= min_cycles) & (cycles * min_period <= n))
    return [
        PeriodicComponent(
            k + 1,
            n / (k + 1),
            float(amplitudes[k]) * series.scale,
            float(np.angle(transform[k])),
            float(scores[k]),
        )
        for k in sorted(chosen.tolist(), key=lambda k: -amplitudes[k])
    ]
