"""How well each cluster survives the loss of half the series (Hennig 2007)."""

from collections.abc import Callable

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.points import sample
from worker.engine.interrupt import checkpoint


def stability(
    labels: IntArray, recluster: Callable[[IntArray], IntArray], resamples: int, rng: np.random.Generator
) -> FloatArray:
    """Measure each cluster's mean best Jaccard match among the clusters of random halves, from 0 to 1.

    `recluster` takes the positions of a half and gives its labels. A half that holds none of a cluster does
    not count for it; a cluster that no half held gets NaN.
    """
    n = len(labels)
    k = int(labels.max()) + 1
    totals = np.zeros(k)
    counts = np.zeros(k)
    for _ in range(resamples):
        checkpoint()
        half = sample(n, max((n + 1) // 2, 2), rng)
        before = labels[half]
        after = recluster(half)
        (old, new), shared = np.unique([before, after], axis=1, return_counts=True)
        sizes = np.bincount(before, minlength=k)
        best = np.zeros(k)
        jaccard = shared / (sizes[old] + np.bincount(after)[new] - shared)
        np.maximum.at(best, old, jaccard)
        totals += best
        counts += sizes > 0
    return np.asarray(np.divide(totals, counts, out=np.full(k, np.nan), where=counts > 0))
