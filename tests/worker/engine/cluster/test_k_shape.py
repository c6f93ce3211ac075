import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.worker.engine.cluster.panels import groups
from worker.engine.cluster.k_means import KMeansFit
from worker.engine.cluster.k_shape import extract_shape, k_shape, most_typical
from worker.engine.cluster.points import Points
from worker.engine.distance.entity import make_entity
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sbd import Sbd, align_to

SHAPES = [np.hanning(16), -np.hanning(16), np.sin(np.arange(16) * np.pi / 2)]


def points(rows):
    return Points(Prepared.pack([Sbd().prepare(make_entity("", [row])) for row in rows]), Sbd())


def hidden_shapes(truth, lengths):
    """Each series has its class's shape somewhere, at some size and level, in noise."""
    rng = np.random.default_rng(0)
    rows = [rng.normal(0, 0.05, rng.choice(lengths)) for _ in truth]
    for row, shape in zip(rows, truth, strict=True):
        at = rng.integers(len(row) - 16)
        row[at : at + 16] += SHAPES[shape]
    return [row * rng.uniform(1, 100) + rng.normal(0, 50) for row in rows]


def slowly_aligned(y, reference):
    padded = np.pad(y, len(reference) - 1)
    start = np.correlate(padded, reference).argmax()
    return padded[start : start + len(reference)]


def test_each_channel_is_shifted_to_its_highest_correlation():
    rng = np.random.default_rng(0)
    series = [rng.normal(size=(length, 2)) for length in (3, 10, 11, 40, 25)]
    reference = rng.normal(size=(11, 2))
    expected = [[slowly_aligned(y[:, c], reference[:, c]) for y in series] for c in range(2)]
    assert_allclose(align_to(Prepared.pack(series), reference), expected)


def test_a_centroid_is_the_papers_leading_eigenvector():
    members = points(hidden_shapes([0] * 12, [40])).items
    start = members.item(0)
    x = np.array([slowly_aligned(members.item(i)[:, 0], start[:, 0]) for i in range(12)])
    q = np.eye(40) - 1 / 40
    expected = np.linalg.eigh(q.T @ x.T @ x @ q)[1][:, -1]
    expected *= np.sign(expected @ start[:, 0])
    assert_allclose(extract_shape(members, start)[:, 0], expected, atol=1e-5)


@pytest.mark.parametrize(("count", "lengths"), [(30, [48]), (60, range(40, 70)), (600, [48])])
def test_shapes_are_grouped_wherever_they_lie(count, lengths):
    truth = np.arange(count) % 3
    found = k_shape(points(hidden_shapes(truth, lengths)), 3, np.random.default_rng(0))
    assert groups(found.labels) == groups(truth)
    assert_allclose([[c.mean(), c.std()] for c in found.centroids], [[0, 1]] * 3, atol=1e-9)


@pytest.mark.parametrize("rows", [np.ones((4, 5)), np.ones((4, 1)), np.tile([1.0, 3, 2], (4, 1))])
@pytest.mark.parametrize("k", [1, 3, 4])
def test_series_that_are_all_alike_still_fill_every_cluster(rows, k):
    found = k_shape(points(rows), k, np.random.default_rng(0))
    assert set(found.labels) == set(range(k))
    assert np.isfinite(found.centroids).all()


def test_two_starts_that_agree_outvote_a_cheaper_one():
    labels = [[0, 0, 0, 1], [0, 0, 1, 1], [1, 1, 0, 0]]
    outcomes = [KMeansFit([], np.array(each), cost) for each, cost in zip(labels, [1, 3, 2], strict=True)]
    assert most_typical(outcomes) is outcomes[2]
