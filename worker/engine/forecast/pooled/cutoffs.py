"""At which times to train, when the forecasts of a job start at many.

No forecast may learn from after its origin, in any series. So it uses the trees of the latest cutoff that is
not after its origin, and a few cutoffs must serve all origins.
"""

import numpy as np

from worker.engine.forecast.pooled.past import Positions

_MOST_CANDIDATES = 200


def choose_cutoffs(origins: Positions, most: int) -> Positions:
    """Choose up to `most` of the origins, the earliest among them, so that the others follow one closely.

    Each further cutoff is the one that saves the most time between origins and their cutoffs.
    """
    times, counts = np.unique(origins, return_counts=True)
    if len(times) <= most:
        return times
    candidates = np.unique(np.quantile(origins, np.linspace(0, 1, _MOST_CANDIDATES), method="lower"))

    def total_delay(cutoffs: Positions) -> float:
        return float((times - cutoffs[latest_cutoffs(cutoffs, times)]).astype(float) @ counts)

    chosen = times[:1]
    for _ in range(min(most, len(candidates)) - 1):
        options = [np.union1d(chosen, [time]) for time in np.setdiff1d(candidates, chosen)]
        chosen = min(options, key=total_delay)
    return chosen


def latest_cutoffs(cutoffs: Positions, origins: Positions) -> Positions:
    """Return the index of the latest cutoff that is not after each origin, or -1 if there is none."""
    return np.searchsorted(cutoffs, origins, side="right") - 1
