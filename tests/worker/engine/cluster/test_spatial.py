import csv

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from tests.reference import data_file, reference
from tests.worker.engine.cluster.panels import groups
from worker.engine.cluster.places import EARTH_RADIUS_KM, great_circle_distances, nearest_neighbors
from worker.engine.cluster.spatial import choose_alpha, explained, spatial_ward, trade_off_curve


def numbers(name):
    with data_file(name).open() as file:
        return np.array([row[1:] for row in csv.reader(file)][1:], dtype=float)


def test_the_estuary_equals_clustgeo():
    expected = reference("spatial")
    features = pdist(numbers("estuary/features.csv"))
    places = squareform(numbers("estuary/distances.csv"))

    curve = trade_off_curve(features, places, 5)

    for name in ("alpha", "explained_feature", "explained_space"):
        assert [getattr(point, name) for point in curve] == pytest.approx(expected[name], abs=1e-6)
    assert groups(curve[2].tree.cut(5)) == groups(expected["at_alpha_0.2"]["labels"])
    assert curve[2].tree.linkage[:, 2] == pytest.approx(
        expected["at_alpha_0.2"]["inertia_increase"], rel=1e-6
    )
    assert choose_alpha(curve).alpha == 0.2


def test_heights_add_up_to_the_mixed_inertia():
    rng = np.random.default_rng(0)
    vectors = rng.random((25, 4))
    places = 1e6 * rng.random((25, 2))
    inertias = [points.var(axis=0).sum() / pdist(points).max() ** 2 for points in (vectors, places)]

    tree = spatial_ward(pdist(vectors), pdist(places), 0.3)

    labels = tree.cut(3)
    within = sum(vectors[labels == c].var(axis=0).sum() * np.mean(labels == c) for c in range(3))
    assert tree.linkage[:, 2].sum() == pytest.approx(0.7 * inertias[0] + 0.3 * inertias[1])
    assert explained(pdist(vectors), labels) == pytest.approx(1 - within / vectors.var(axis=0).sum())


def test_one_place_for_all_leaves_alpha_at_zero():
    features = pdist(np.random.default_rng(0).random((10, 2)))
    assert choose_alpha(trade_off_curve(features, np.zeros(45), 3)).alpha == 0


def test_great_circles_cross_the_date_line():
    distances = great_circle_distances(np.array([0.0, 0, 90]), np.array([179.0, -179, 0]))
    assert distances == pytest.approx(EARTH_RADIUS_KM * np.radians([2, 90, 90]))


def test_there_are_no_more_neighbours_than_other_places():
    assert nearest_neighbors(np.array([1.0]), 5).tolist() == [[0, 1], [1, 0]]
