"""A noise scale for each phase of a season, as shops are quiet at night and factories erratic in August.

A phase's scale is its mean absolute error, shrunk towards that of all phases. A few strengths of shrinking
are weighted by their leave-one-out Laplace likelihood, so the scale stays even unless the data say otherwise.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.prepare.gaps import count_present
from worker.engine.weights import softmax

_STRENGTHS = np.array(constants.PHASE_SHRINKAGE_STRENGTHS)[:, None]


def scales_by_phase(residuals: FloatArray, period: int) -> tuple[FloatArray, FloatArray]:
    """Estimate how the errors' size varies with the season, as multiples of their mean size.

    Returns the scale of each residual that is present, estimated without it, and of each of the next `period`
    steps.
    """
    count = count_present(residuals)
    if period < 2 or count < constants.FEWEST_CYCLES_FOR_PHASE_SCALES * period:
        return np.ones(count), np.ones(period)
    times = np.flatnonzero(~np.isnan(residuals))
    phases = times % period
    sizes = np.abs(residuals[times])
    sizes /= sizes.sum() / len(sizes) or 1.0
    totals = np.bincount(phases, sizes, period) + _STRENGTHS
    counts = np.bincount(phases, minlength=period) + _STRENGTHS
    left_out = (totals[:, phases] - sizes) / (counts[:, phases] - 1)
    weights = softmax(-(np.log(left_out) + sizes / left_out).sum(axis=1))
    next_phases = (len(residuals) + np.arange(period)) % period
    return weights @ left_out, (weights @ (totals / counts))[next_phases]
