"""Whether a series has a longer season on top of its shortest, such as a year in daily sales.

The question is practical: does the change from one stretch to the next come back a cycle later? If so, that
change is season and not growth. Unlike `detect_periods`, this needs little more than one cycle.
"""

import numpy as np

from worker.engine.arrays import FloatArray

# A stretch is at most this share of the longer cycle: four weeks of a year, or one day of a week.
_STRETCHES_IN_A_CYCLE = 13
# So many changes must have one to compare with a cycle later, and the two sets must be this correlated.
_FEWEST_PAIRS = 5
_LEAST_CORRELATION = 0.4
_ROUNDING = 1e-9


def has_longer_season(values: FloatArray, short: int, long: int) -> bool:
    """Tell whether changes between stretches of whole `short` cycles repeat `long` steps later."""
    lag = round(long / short)
    stretch = max(1, lag // _STRETCHES_IN_A_CYCLE)
    count = len(values) // short
    if count < lag + 2 * stretch + _FEWEST_PAIRS - 1:
        return False
    cycles = values[len(values) - count * short :].reshape(count, short)
    is_known = ~np.isnan(cycles)
    ones = np.ones(stretch)
    with np.errstate(all="ignore"):
        means = np.convolve(np.nansum(cycles, axis=1), ones, "valid")
        means /= np.convolve(is_known.sum(axis=1), ones, "valid")
        later = means[stretch:]
        earlier = means[:-stretch]
        changes = (later - earlier) / (np.abs(later) + np.abs(earlier))
    pairs = np.array([changes[lag:], changes[:-lag]])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < _FEWEST_PAIRS or pairs.std(axis=1).min() < _ROUNDING:
        return False
    return bool(np.corrcoef(pairs)[0, 1] > _LEAST_CORRELATION)
