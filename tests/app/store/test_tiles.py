import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from app.store.lists import Lists
from app.store.tiles import TILES, Tiling
from worker.engine.cluster.condensed import condense


@pytest.mark.parametrize(("n", "band_size"), [(2, 4), (8, 4), (11, 3)])
def test_any_rows_can_be_read_back(n, band_size):
    condensed = pdist(np.random.default_rng(0).random((n, 2)))
    square = squareform(condensed)
    tiling = Tiling(n, band_size)
    lists = Lists()
    for row, column in tiling.pairs_of_bands():
        lists[TILES].add(square[tiling.band(row), tiling.band(column)])

    assert np.array_equal(condense(n, tiling.strips(lists)), condensed)
    for first in range(n + 1):
        for stop in range(first, n + 1):
            assert np.array_equal(tiling.rows(lists, first, stop), square[first:stop])
