import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.worker.engine.cluster.panels import blobs
from worker.engine.cluster.agglomerative import agglomerate
from worker.engine.cluster.stability import stability
from worker.engine.cluster.tendency import has_groups


def ward_stability(vectors, k):
    def cluster(members):
        return agglomerate(pdist(vectors[members])).cut(k)

    return stability(cluster(np.arange(len(vectors))), cluster, 20, np.random.default_rng(0))


def test_blobs_are_stable_and_noise_is_not():
    assert ward_stability(blobs([30, 30, 30])[0], 3).tolist() == [1, 1, 1]
    assert ward_stability(np.random.default_rng(0).standard_normal((90, 20)), 3).max() < 0.6


def test_stability_is_the_mean_jaccard_match():
    labels = np.array([0] * 6 + [1] * 2)
    halves = []

    def lump_together(half):
        halves.append(half)
        return np.zeros(len(half), dtype=np.int64)

    found = stability(labels, lump_together, 10, np.random.default_rng(0))

    shares = np.array([np.bincount(labels[half], minlength=2) / 4 for half in halves])
    assert found == pytest.approx([share[share > 0].mean() for share in shares.T])


@pytest.mark.parametrize("dimensions", [1, 3, 50])
def test_one_bell_curve_has_no_groups(dimensions):
    rng = np.random.default_rng(0)
    assert not has_groups(pdist(rng.standard_normal((100, dimensions))), 2, rng)


@pytest.mark.parametrize(
    ("sizes", "spread", "dimensions"), [([3, 3], 0.1, 2), ([50, 50], 0.45, 1), ([50, 50], 0.5, 60)]
)
def test_distinct_groups_are_seen_even_when_their_silhouette_is_low(sizes, spread, dimensions):
    assert has_groups(pdist(blobs(sizes, spread, dimensions)[0]), 2, np.random.default_rng(0))


def test_identical_series_have_no_groups():
    assert not has_groups(np.zeros(15), 2, np.random.default_rng(0))
