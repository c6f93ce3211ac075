import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from tests.worker.engine.cluster.panels import blobs, groups
from worker.engine.cluster.k_means import barycenter, k_means, warped_k_means
from worker.engine.cluster.points import Points
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.prepared import Prepared


@pytest.mark.parametrize(("unit", "level"), [(1, 0), (1e-8, 0), (1e20, 0), (1, 1e9)])
def test_centroids_are_the_means_of_the_blobs(unit, level):
    vectors, truth = blobs([1500, 700, 40, 300])
    vectors = vectors * unit + level

    found = k_means(vectors, 4, np.random.default_rng(0))

    assert groups(found.labels) == groups(truth)
    for cluster, centroid in enumerate(found.centroids):
        assert centroid == pytest.approx(vectors[found.labels == cluster].mean(axis=0), rel=1e-12, abs=0)


def test_the_cost_is_no_worse_than_scipys_usual_one():
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((300, 4))
    theirs = [kmeans2(vectors, 6, iter=50, minit="++", rng=rng)[0] for _ in range(5)]
    costs = [cdist(vectors, centroids, "sqeuclidean").min(axis=1).sum() for centroids in theirs]
    assert k_means(vectors, 6, rng).cost <= np.median(costs)


def test_identical_series_give_exactly_k_clusters():
    assert len(set(k_means(np.ones((6, 2)), 3, np.random.default_rng(0)).labels)) == 3


def test_a_barycenter_keeps_a_peak_that_the_mean_would_flatten():
    members = Prepared.pack([np.array(y, dtype=float) for y in ([0, 4, 0, 0, 0], [0, 0, 0, 6, 0])])
    centroid = barycenter(members, np.array([[0.0], [0], [3], [0], [0]]), Dtw().path)
    assert centroid.ravel().tolist() == [0, 0, 5, 0, 0]


def test_shifted_shapes_of_unequal_length_are_grouped_under_dtw():
    rng = np.random.default_rng(0)
    signs = rng.permutation([1, -1] * 10)
    series = [
        sign * np.exp(-((np.arange(rng.integers(30, 40)) - rng.integers(6, 24)) ** 2) / 8) for sign in signs
    ]

    found = warped_k_means(Points(Prepared.pack(series), Dtw()), Dtw().path, 2, rng)

    assert groups(found.labels) == groups(signs)
    assert [np.abs(centroid).max() for centroid in found.centroids] == pytest.approx([1, 1], abs=0.05)
