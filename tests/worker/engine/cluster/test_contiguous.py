from itertools import combinations

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, pdist

from tests.worker.engine.cluster.panels import groups
from worker.engine.cluster.contiguous import agglomerate_neighbors, edges_among


def between_centres(a, b):
    return np.linalg.norm(a.mean(axis=0) - b.mean(axis=0))


DEFINITIONS = {
    "single": lambda a, b: cdist(a, b).min(),
    "complete": lambda a, b: cdist(a, b).max(),
    "average": lambda a, b: cdist(a, b).mean(),
    "centroid": between_centres,
    "ward": lambda a, b: between_centres(a, b) * np.sqrt(2 * len(a) * len(b) / (len(a) + len(b))),
}


@pytest.mark.parametrize("linkage", DEFINITIONS)
def test_merges_equal_a_search_over_all_neighbouring_clusters(linkage):
    rng = np.random.default_rng(3)
    n = 18
    vectors = rng.random((n, 3))
    edges = np.vstack([[(i, i + 1) for i in range(n - 1)], rng.integers(0, n, (10, 2))])

    tree = agglomerate_neighbors(pdist(vectors), edges, linkage)

    labels = np.arange(n)
    for merge in range(n - 1):
        height, a, b = min(
            (DEFINITIONS[linkage](vectors[labels == a], vectors[labels == b]), a, b)
            for a, b in labels[edges]
            if a != b
        )
        labels[labels == b] = a
        assert tree.linkage[merge, 2] == pytest.approx(height)
        assert groups(tree.cut(n - merge - 1)) == groups(labels)


def test_with_every_edge_the_tree_is_scipys():
    condensed = pdist(np.random.default_rng(0).random((15, 2)))
    tree = agglomerate_neighbors(condensed, np.array(list(combinations(range(15), 2))))
    assert tree.linkage == pytest.approx(hierarchy.linkage(condensed, "ward"))


def test_components_are_never_merged():
    edges = np.array([[0, 1], [2, 3]])
    tree = agglomerate_neighbors(pdist([[0], [9], [0], [8], [0]]), edges)
    assert tree.roots == 3
    assert groups(tree.cut(3)) == groups([0, 0, 1, 1, 2])
    assert hierarchy.is_valid_linkage(tree.linkage)


def test_a_half_stays_connected_across_the_places_left_out():
    chain = np.array([(i, i + 1) for i in range(6)] + [(7, 8)])
    assert edges_among(9, chain, np.array([6, 0, 3])).tolist() == [[0, 2], [1, 2]]
