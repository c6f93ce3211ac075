import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.worker.engine.cluster.panels import blobs, groups
from worker.engine.cluster.spectral import spectral


def labels_of(vectors, k, **options):
    return spectral(pdist(vectors), [k], 0, **options)[k]


@pytest.mark.parametrize("unit", [1e-8, 1, 1e20])
def test_rings_that_touch_are_told_apart(unit):
    angles = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    bridge = [[1.3, 0], [1.6, 0]]
    labels = labels_of(unit * np.vstack([ring, 2 * ring, bridge]), 2)
    assert groups(labels[:300]) == groups([0] * 150 + [1] * 150)


def test_more_pieces_than_clusters_join_the_nearest():
    vectors, truth = blobs([30, 30, 30])
    vectors[truth == 2] += 20
    assert groups(labels_of(vectors, 2)) == groups(truth == 2)
    assert groups(labels_of(vectors, 3)) == groups(truth)


def test_a_long_thin_graph_is_cut_into_runs_that_mirror_each_other():
    labels = labels_of(np.arange(3000.0)[:, None], 3, neighbors=2)
    assert np.count_nonzero(np.diff(labels)) == 2
    assert np.bincount(labels)[0] == pytest.approx(np.bincount(labels)[2], rel=0.01)


def test_a_large_graph_of_blobs_that_overlap():
    vectors, truth = blobs([300, 300], spread=0.6)
    agreement = np.mean(labels_of(vectors, 2) == truth)
    assert max(agreement, 1 - agreement) > 0.97


@pytest.mark.parametrize(("n", "k"), [(2, 2), (6, 1), (6, 3), (6, 6)])
def test_identical_series_give_exactly_k_clusters(n, k):
    assert len(set(labels_of(np.ones((n, 2)), k))) == k
