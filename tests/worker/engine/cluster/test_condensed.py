import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from tests.worker.engine.cluster.panels import points_of
from worker.engine.cluster.condensed import condense, nearest_others, row_blocks, rows, series_count, subset


@pytest.mark.parametrize("n", [2, 3, 37, 700])
def test_rows_and_subsets_equal_those_of_the_square_matrix(n):
    rng = np.random.default_rng(n)
    vectors = rng.random((n, 2))
    condensed = pdist(vectors)
    square = squareform(condensed)
    members = rng.permutation(n)[: max(2, n // 2)]

    assert series_count(condensed) == n
    assert np.array_equal(np.vstack([block for _, block in row_blocks(condensed)]), square)
    assert np.array_equal(rows(condensed, n - 1, n)[0], square[-1])
    assert np.array_equal(subset(condensed, members), pdist(vectors[members]))
    assert np.allclose(points_of(vectors).condensed(), condensed)


def test_a_series_is_not_its_own_neighbour():
    which, distances = nearest_others(pdist([[0.0], [0.0], [5.0], [6.0]]), 1)
    assert which.ravel().tolist() == [1, 0, 3, 2]
    assert distances.ravel().tolist() == [0, 0, 1, 1]


def test_a_missing_strip_is_noticed():
    with pytest.raises(ValueError, match="3 of 6"):
        condense(4, [np.ones((1, 4))])
