from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from tests.reference import reference
from tests.worker.engine.distance import twins
from tests.worker.engine.distance.twins import matrix, prepare
from worker.engine.distance import elastic
from worker.engine.distance.dtw import Dtw
from worker.jobs.shared.distances import DISTANCES

ELASTIC = [("dtw", {}), ("lcss", {"epsilon": 1.1}), ("edit", {"epsilon": 1.1}), ("msm", {"cost": 0.4})]
LOCK_STEP = [
    ("euclidean", {}),
    ("euclidean", {"average": True}),
    ("manhattan", {}),
    ("manhattan", {"average": True}),
    ("correlation", {}),
    ("cort", {}),
    ("cort", {"weight": 0.5, "average": True}),
]
ANY_LENGTH = [
    ("last_value", {}),
    ("sbd", {}),
    ("sax", {"segments": 7, "alphabet": 6}),
    ("acf", {"max_lag": 8}),
    ("piccolo", {"max_order": 4}),
    ("maharaj", {"max_order": 4}),
]
SPECTRAL = [("periodogram", {}), ("periodogram", {"log": True}), ("spectral_divergence", {"half_width": 2})]


def walks(lengths, channels=1):
    rng = np.random.default_rng(len(lengths))
    noise = [rng.normal(size=(length + 2, channels)) for length in lengths]
    return [e[2:].cumsum(axis=0) / 2 + rng.uniform(-2, 2) * e[:-2] for e in noise]


def assert_equals_twin(name, options, tables, rtol=1e-9):
    twin = getattr(twins, name)
    expected = np.zeros((len(tables), len(tables)))
    for i, j in zip(*np.triu_indices(len(tables), 1), strict=True):
        expected[i, j] = expected[j, i] = twin(tables[i], tables[j], **options)
    distance, prepared = prepare(DISTANCES[name](**options), tables)
    assert_allclose(distance.within(prepared), expected, rtol=rtol, atol=1e-12)
    few = [len(tables) - 1, 0]
    assert_allclose(distance.between(prepared.take(few), prepared), expected[few], rtol=rtol, atol=1e-12)
    assert_allclose(distance.between(prepared, prepared.take(few)), expected[:, few], rtol=rtol, atol=1e-12)


@pytest.mark.parametrize(("name", "options"), ELASTIC)
@pytest.mark.parametrize(("radius", "channels"), [(None, 1), (0, 1), (1, 2), (3, 1)])
def test_elastic_distances_equal_their_twins_whatever_the_lengths(name, options, radius, channels):
    lengths = [9, 1, 14, 6, 6, 2, 11, 7, 7, 3, 12, 5, 8, 8, 4, 10, 6, 13]
    assert_equals_twin(name, options | {"radius": radius}, walks(lengths, channels))
    assert_equals_twin(name, options | {"radius": radius}, walks([10] * 4, channels))


@pytest.mark.parametrize(("name", "options"), ELASTIC)
def test_a_table_can_be_filled_a_few_rows_at_a_time(name, options, monkeypatch):
    monkeypatch.setattr(elastic, "_CELLS_PER_CALL", 50)
    assert_equals_twin(name, options | {"radius": 2}, walks([17, 20, 15]))


@pytest.mark.parametrize(("name", "options"), LOCK_STEP)
@pytest.mark.parametrize("channels", [1, 2])
def test_lock_step_distances_equal_their_twins_with_and_without_gaps(name, options, channels):
    tables = walks([30] * 18, channels)
    assert_equals_twin(name, options, tables)
    tables[1][:4], tables[2][10:13, 0], tables[3] = np.nan, np.nan, tables[3][:21]
    assert_equals_twin(name, options, tables[:6])


@pytest.mark.parametrize(("name", "options"), ANY_LENGTH)
@pytest.mark.parametrize("channels", [1, 2])
def test_other_distances_equal_their_twins_whatever_the_lengths(name, options, channels):
    assert_equals_twin(name, options, walks([60, 45, 83, 60], channels), rtol=1e-6)


@pytest.mark.parametrize(("name", "options"), SPECTRAL)
@pytest.mark.parametrize(("length", "channels"), [(40, 1), (33, 2)])
def test_spectral_distances_equal_their_twins(name, options, length, channels):
    assert_equals_twin(name, options, walks([length] * 4, channels))


@pytest.mark.parametrize("case", reference("distances")["cases"], ids=lambda case: case["source"])
def test_values_equal_those_of_aeon_and_dtaidistance(case):
    tables = [reference("distances")["series"][name] for name in case["pair"]]
    assert matrix(DISTANCES[case["name"]](**case["options"]), tables)[0, 1] == pytest.approx(case["value"])


@pytest.mark.parametrize("name", DISTANCES)
def test_a_set_against_itself_is_symmetric_and_equals_its_tiles(name):
    distance, prepared = prepare(DISTANCES[name](), walks([24] * 69 + [20]))
    whole = distance.within(prepared)
    assert_array_equal(whole, whole.T)
    assert not whole.diagonal().any()
    for rows, columns in product([(0, 40), (40, 70)], repeat=2):
        tile = distance.between(prepared.span(*rows), prepared.span(*columns))
        assert_allclose(tile, whole[slice(*rows), slice(*columns)], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", DISTANCES)
@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e20, 0), (1, 1e9)])
def test_the_unit_does_not_matter(name, factor, shift):
    tables = walks([48, 48, 40, 48])
    in_units = name in ("last_value", "euclidean", "manhattan", "cort", "dtw", "msm")
    moved = matrix(DISTANCES[name](), [table * factor + shift for table in tables])
    assert_allclose(moved / (factor if in_units else 1), matrix(DISTANCES[name](), tables), rtol=1e-5)


@pytest.mark.parametrize("name", ["last_value", "euclidean", "correlation", "acf", "periodogram", "piccolo"])
def test_coordinates_lie_as_far_apart_as_the_distance_says(name):
    distance, prepared = prepare(DISTANCES[name](), [*walks([30] * 4, 2), np.ones((30, 2))])
    points = distance.coordinates(prepared)
    assert_allclose(cdist(points, points), distance.within(prepared), atol=1e-12)


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-8, 0), (1e20, 0), (1, 1e9)])
@pytest.mark.parametrize(("radius", "channels"), [(None, 1), (2, 2)])
def test_single_precision_keeps_six_digits(factor, shift, radius, channels):
    tables = [table * factor + shift for table in walks([30, 24, 27] * 12, channels)]
    assert_allclose(matrix(Dtw(radius, "single"), tables), matrix(Dtw(radius), tables), rtol=1e-6)


@pytest.mark.parametrize(("radius", "lengths"), [(None, [12, 12]), (0, [9, 9]), (1, [6, 20]), (2, [15, 11])])
def test_the_warping_path_is_unbroken_and_costs_the_distance(radius, lengths):
    x, y = walks(lengths, 2)
    path = Dtw(radius).path(x, y)
    assert path[[0, -1]].tolist() == [[0, 0], [len(x) - 1, len(y) - 1]]
    assert set(map(tuple, np.diff(path, axis=0))) <= {(0, 1), (1, 0), (1, 1)}
    assert set(map(tuple, path)) <= set(twins.band(x, y, radius))
    assert np.linalg.norm(x[path[:, 0]] - y[path[:, 1]]) == pytest.approx(twins.dtw(x, y, radius))
