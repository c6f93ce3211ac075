from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from worker.engine.classify.coefficients import Coefficients
from worker.engine.classify.neighbors import nearest, nearest_labeled, vote
from worker.engine.classify.propagation import propagate
from worker.engine.classify.rules import fitting_rules, learn_rules
from worker.engine.classify.validation import UNKNOWN, Guesses, rounds
from worker.engine.cluster.spectral import similarity_graph
from worker.engine.distance.entity import make_entity


def apart(points):
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_vote_equals_a_count_with_ties_going_to_the_nearest(k):
    rng = np.random.default_rng(k)
    distances = apart(rng.integers(0, 5, (40, 2)))
    known = rng.integers(UNKNOWN, 3, 40)
    expected = []
    for row in distances:
        voters = [other for other in np.argsort(row, kind="stable") if known[other] != UNKNOWN][:k]
        expected.append(Counter(known[voters]).most_common(1)[0][0])
    guesses = vote(nearest_labeled(distances, known, 5), known, k)
    assert guesses.classes.tolist() == expected
    assert ((guesses.confidences >= 0) & (guesses.confidences <= 1)).all()


@pytest.mark.parametrize(
    ("distances", "k", "confidence"),
    [
        ([1, 9, 2], 1, 4 / 5),
        ([1, 1, 2], 2, 8 / 9),
        ([2, 2, 1], 3, 1 / 3),
        ([0, 9, 2], 1, 1),
        ([0, 9, 0], 1, 0.5),
    ],
)
def test_confidence_weighs_the_voters_and_the_nearest_rival(distances, k, confidence):
    known = np.array([0, 0, 1])
    guesses = vote(nearest_labeled(np.array([distances], float), known, 3), known, k)
    assert (guesses.classes[0], guesses.confidences[0]) == (0, pytest.approx(confidence))


def test_folds_hide_each_series_once_and_share_out_the_classes():
    known = np.repeat([0, UNKNOWN, 1], [30, 4, 10])
    unknown, *folds = rounds(known, np.random.default_rng(0))
    assert sorted(np.concatenate([unknown, *folds])) == list(range(44))
    assert [np.bincount(known[fold]).tolist() for fold in folds] == [[3, 1]] * 10


def test_propagation_gives_where_random_walks_end():
    rng = np.random.default_rng(0)
    which, near = nearest(apart(rng.uniform(size=(40, 2))), 6)
    known = np.append([0, 0, 1, 1, 2], np.full(35, UNKNOWN))
    weights = np.array(similarity_graph(which, near).todense())
    weights = np.where(weights > 0, np.maximum(weights, 1e-4), 0)
    steps = weights / weights.sum(axis=1, keepdims=True)
    steps[:5] = np.eye(40)[:5]
    ends = (np.linalg.matrix_power(steps, 2**14)[:, :5] @ np.eye(3)[known[:5]])[5:]
    guesses, cut_off = propagate(which, near, known, [np.arange(5, 40)], Guesses(known, np.zeros(40)))
    assert not cut_off.any()
    assert guesses.classes[5:].tolist() == ends.argmax(axis=1).tolist()
    assert_allclose(guesses.confidences[5:], ends.max(axis=1), atol=1e-6)


@pytest.mark.parametrize("factor", [1, 1e-8, 1e20])
def test_rules_find_a_box_among_noise(factor):
    x = np.random.default_rng(0).uniform(size=(400, 8))
    classes = ((abs(x[:, 2] - 0.5) < 0.3) & (x[:, 5] > 0.4)).astype(int)
    rules = learn_rules(x * factor, classes, 6)
    (box,) = [rule for rule in rules if rule.label == 1]
    assert_allclose(np.array([box.ranges[2], box.ranges[5]]) / factor, [[0.2, 0.8], [0.4, np.inf]], atol=0.02)
    assert [rules[number].label for number in fitting_rules(rules, x * factor)] == classes.tolist()
    assert (sum(rule.fits(x * factor).astype(int) for rule in rules) == 1).all()
    assert len(learn_rules(x, classes, 1)) <= 2


def test_a_stray_label_gets_no_rule_of_its_own():
    x = np.arange(60.0)[:, None]
    rules = learn_rules(x, ((x[:, 0] >= 30) | (x[:, 0] == 11)).astype(int), 6)
    assert [(rule.ranges[0], rule.correct) for rule in rules] == [((-np.inf, 29.5), 29), ((29.5, np.inf), 30)]


def test_rules_prefer_the_widest_gap_and_never_cut_rounding_noise():
    x = np.array([[0, 0, 0], [0, 4, 1], [1e-16, 5, 9], [1e-16, 9, 10]])
    assert {column for rule in learn_rules(x, np.array([0, 0, 1, 1]), 6) for column in rule.ranges} == {2}


def test_haar_coefficients_are_what_their_names_say():
    coefficients = Coefficients("haar", 5)
    values = coefficients.prepare(make_entity("a", [np.array([1.0, 3, 8, 4, 14])]))[0]
    assert dict(zip(coefficients.names(), values, strict=True)) == pytest.approx(
        {
            "mean": 6,
            "mean of 0..3 minus value 4": -10,
            "mean of 0..1 minus mean of 2..3": -4,
            "value 0 minus value 1": -2,
            "value 2 minus value 3": 4,
        }
    )


@pytest.mark.parametrize("length", [48, 96])
def test_fourier_coefficients_are_amplitudes_at_any_length(length):
    coefficients = Coefficients("fourier", 48)
    y = 5 + 3 * np.sin(2 * np.pi * np.arange(length) / 12 + 1)
    values = dict(zip(coefficients.names(), coefficients.prepare(make_entity("a", [y]))[0], strict=True))
    assert {name: value for name, value in values.items() if value > 1e-6} == pytest.approx(
        {"mean": 5, "amplitude at period 12": 3}
    )
