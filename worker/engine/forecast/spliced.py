"""A whole distribution from the few quantiles that a learnt model gives."""

from functools import lru_cache

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import TABLE_SCORES

# The tails are those of Student's t with this many degrees of freedom, as forecast errors are not normal.
_TAIL_FREEDOM = 6


def splice(probabilities: FloatArray, quantiles: FloatArray) -> FloatArray:
    """Return the table of a `Tabulated` that passes through `quantiles`, of shape (k, h).

    The probabilities ascend, and lie on both sides of a half. Quantiles that cross are put in order
    (Chernozhukov and others, 2010).
    """
    table = _weights(tuple(probabilities)) @ (np.sort(quantiles, axis=0) - quantiles[0])
    return np.asarray(quantiles[0] + np.maximum.accumulate(table, axis=0))


@lru_cache(maxsize=8)
def _weights(probabilities: tuple[float, ...]) -> FloatArray:
    """Return the matrix that takes the quantiles to the table's rows."""
    scores = special.ndtri(probabilities)
    weights = np.array([np.interp(TABLE_SCORES, scores, row) for row in np.eye(len(scores))]).T
    median = weights[len(TABLE_SCORES) // 2]
    distances = weights - median
    tails = special.stdtrit(_TAIL_FREEDOM, special.ndtr(TABLE_SCORES))
    for end, is_beyond in ((0, scores[0] > TABLE_SCORES), (-1, scores[-1] < TABLE_SCORES)):
        distances[is_beyond] *= tails[is_beyond, None] / special.stdtrit(_TAIL_FREEDOM, probabilities[end])
    return np.asarray(median + distances)
