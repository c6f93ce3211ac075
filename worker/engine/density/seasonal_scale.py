"""A noise scale for each phase of a season, as shops are quiet at night and factories erratic in August.

A phase's scale is its mean absolute error, shrunk towards that of all phases. A few strengths of shrinking
are weighted by their leave-one-out Laplace likelihood, so the scale stays even unless the data say otherwise.
"""

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray

# Each phase is drawn towards the whole, as by this many errors of the usual size.
_STRENGTHS = np.array([[1.0], [4.0], [16.0], [64.0], [1e9]])
# With fewer, the fitted season leaves a phase errors that mirror each other, so their sizes seem to repeat.
_FEWEST_CYCLES = 4


def scales_by_phase(residuals: FloatArray, period: int, steps: int) -> tuple[FloatArray, FloatArray]:
    """The scale of each residual that is present, estimated without it, and that of each step to come."""
    times = np.flatnonzero(~np.isnan(residuals))
    if period < 2 or len(times) < _FEWEST_CYCLES * period:
        return np.ones(len(times)), np.ones(steps)
    phases, sizes = times % period, np.abs(residuals[times])
    sizes /= sizes.sum() / len(sizes) or 1.0
    totals = np.bincount(phases, sizes, period) + _STRENGTHS
    counts = np.bincount(phases, minlength=period) + _STRENGTHS
    left_out = (totals[:, phases] - sizes) / (counts[:, phases] - 1)
    weights = special.softmax(-(np.log(left_out) + sizes / left_out).sum(axis=1))
    return weights @ left_out, (weights @ (totals / counts))[(len(residuals) + np.arange(steps)) % period]
