import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from tests.reference import reference
from tests.worker.engine.cluster.panels import groups, nottem_distances
from worker.engine.cluster.agglomerative import agglomerate
from worker.engine.cluster.divisive import divide
from worker.engine.cluster.tree import report_inversions
from worker.engine.notes import collect_notes

METHODS = ["single", "complete", "average", "centroid", "ward", "divisive"]


def grow(condensed, method):
    return divide(condensed) if method == "divisive" else agglomerate(condensed, method)


def members_of_merges(pairs, n):
    members = [frozenset([leaf]) for leaf in range(n)]
    for left, right in pairs:
        members.append(members[int(left)] | members[int(right)])
    return members[n:]


@pytest.mark.parametrize("method", METHODS)
def test_trees_equal_r(method):
    expected = reference("clustering")[method]
    r_pairs = [[-node - 1 if node < 0 else 19 + node for node in pair] for pair in expected["merge"]]

    tree = grow(nottem_distances(), method)

    assert tree.linkage[:, 2] == pytest.approx(expected["height"], abs=1e-8)
    assert members_of_merges(tree.linkage[:, :2], 20) == members_of_merges(r_pairs, 20)
    assert groups(tree.cut(4)) == groups(expected["cut4"])


@pytest.mark.parametrize("method", METHODS)
def test_every_cut_undoes_the_last_merges_even_with_ties(method):
    n = 30
    tree = grow(pdist(np.random.default_rng(1).integers(0, 3, (n, 2))), method)
    clusters = {frozenset([leaf]) for leaf in range(n)}

    assert hierarchy.is_valid_linkage(tree.linkage)
    assert np.array_equal(tree.order, hierarchy.leaves_list(tree.linkage))
    for k, merged in zip(range(n - 1, 0, -1), members_of_merges(tree.linkage[:, :2], n), strict=True):
        clusters = {cluster for cluster in clusters if not cluster <= merged} | {merged}
        assert groups(tree.cut(k)) == clusters


@pytest.mark.parametrize("method", METHODS)
def test_identical_series_give_exactly_k_clusters(method):
    assert len(set(grow(np.zeros(15), method).cut(3))) == 3


@pytest.mark.parametrize(("method", "codes"), [("centroid", ["inversion"]), ("average", [])])
def test_an_inversion_is_reported(method, codes):
    tree = agglomerate(pdist([[0, 0], [2, 0], [1, 1.8]]), method)
    with collect_notes() as notes:
        report_inversions(tree)
    assert [note.code for note in notes] == codes
    assert groups(tree.cut(2)) == groups([0, 0, 1])


@pytest.mark.parametrize("method", ["single", "divisive"])
def test_a_tree_may_be_deeper_than_the_stack(method):
    tree = grow(pdist(np.arange(1500.0)[:, None] ** 2), method)
    assert sorted(tree.order) == list(range(1500))
    assert len(set(tree.cut(700))) == 700
