"""Small inputs, and slow twins, for the tests of clustering."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from tests.reference import r_series
from worker.engine.cluster.points import Points
from worker.engine.distance.prepared import Prepared


def nottem_years():
    return r_series("nottem")[0].reshape(20, 12)


def nottem_distances():
    return pdist(nottem_years())


def blobs(sizes, spread=0.1, dimensions=3, seed=0):
    """Points around far-apart centres, shuffled, and the centre of each."""
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    centres = np.zeros((len(sizes), dimensions))
    centres[:, 0] = 3 * np.arange(len(sizes))
    return centres[truth] + spread * rng.standard_normal((len(truth), dimensions)), truth


def groups(labels):
    """A partition, whatever its clusters are called."""
    labels = np.asarray(labels)
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels.tolist())}


def silhouettes(square, labels):
    found = np.zeros(len(labels))
    for i, own in enumerate(labels):
        if np.sum(labels == own) > 1:
            a = square[i, labels == own].sum() / (np.sum(labels == own) - 1)
            b = min(square[i, labels == other].mean() for other in set(labels) - {own})
            found[i] = (b - a) / max(a, b)
    return found


class Rows:
    def between(self, a, b):
        return cdist(a.values, b.values)


def points_of(vectors):
    return Points(Prepared(vectors, np.arange(len(vectors) + 1)), Rows())
