import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from tests.reference import reference
from tests.worker.engine.cluster.panels import blobs, groups, nottem_distances, points_of
from worker.engine.cluster.k_medoids import clara, faster_pam


@pytest.mark.parametrize("seed", range(5))
def test_medoids_equal_r(seed):
    expected = reference("clustering")["pam4"]
    found = faster_pam(nottem_distances(), 4, np.random.default_rng(seed))
    assert found.cost / 20 == pytest.approx(expected["mean_distance"], abs=1e-8)
    assert groups(found.labels) == groups(expected["labels"])


@pytest.mark.parametrize("k", [1, 2, 7])
def test_no_swap_improves_the_medoids(k):
    rng = np.random.default_rng(k)
    condensed = rng.random(60 * 59 // 2)
    square = squareform(condensed)

    found = faster_pam(condensed, k, rng, starts=1)

    assert np.array_equal(found.labels, square[found.medoids].argmin(axis=0))
    assert found.cost == pytest.approx(square[found.medoids].min(axis=0).sum())
    for leaver in range(k):
        for newcomer in range(60):
            medoids = [*np.delete(found.medoids, leaver), newcomer]
            assert square[medoids].min(axis=0).sum() >= found.cost - 1e-9


@pytest.mark.parametrize("k", [3, 6])
def test_identical_series_give_exactly_k_clusters(k):
    assert len(set(faster_pam(np.zeros(15), k, np.random.default_rng(0)).labels)) == k


def test_sampling_comes_within_a_hundredth_of_the_whole_matrix():
    vectors, _ = blobs([1000, 800, 600, 100], spread=0.8)
    rng = np.random.default_rng(0)
    whole = faster_pam(pdist(vectors), 4, rng, starts=2)
    assert clara(points_of(vectors), [4], 0)[4].cost < 1.01 * whole.cost
