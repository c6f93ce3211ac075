from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage

from tests.reference import reference
from worker.engine.notes import InputError
from worker.engine.segment.generalized_ward import generalized_variances, generalized_ward

PAPER = reference("generalized-ward")
SEVEN = np.array(PAPER["seven_points"]["points"], float)


def chain(n):
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


def groups_at(found, k):
    labels = found.labels(k)
    return [np.flatnonzero(labels == label).tolist() for label in range(k)]


def slow_ward(points, r, edges):
    """Definition 1 on whole numbers: a group costs the squared volumes of all its sets of r + 1 points."""
    touching = None if edges is None else {frozenset(edge) for edge in edges.tolist()}

    @cache
    def volume(members):
        sides = points[list(members[1:])] - points[members[0]]
        return round(np.linalg.det(sides @ sides.T))

    def cost(group):
        return sum(map(volume, combinations(group, r + 1)))

    def connected(parts):
        reached = set(parts[0])
        for _ in parts:
            near = {point for edge in touching if edge & reached for point in edge}
            reached.update(*(part for part in parts if near & set(part)))
        return len(reached) == sum(map(len, parts))

    groups = [(point,) for point in range(len(points))]
    stages = []
    while True:
        moves = [*combinations([group for group in groups if len(group) == 1], r + 1)]
        moves += [pair for pair in combinations(groups, 2) if max(map(len, pair)) > 1]
        moves = [
            (tuple(sorted(sum(parts, ()))), parts) for parts in moves if not touching or connected(parts)
        ]
        if not moves:
            return stages
        increase, union, parts = min(
            (cost(union) - sum(map(cost, parts)), union, parts) for union, parts in moves
        )
        groups = sorted([union, *(group for group in groups if group not in parts)])
        stages.append((increase, [list(group) for group in groups]))


@pytest.mark.parametrize("run", PAPER["trend"]["runs"])
@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1, 1e9), (1e-8, 0), (1e20, 0)])
def test_the_stages_of_the_papers_trend(run, factor, shift):
    points = np.column_stack([np.arange(22), PAPER["trend"]["values"]]).astype(float)
    points = points * ([1, factor] if run["r"] == 2 else factor) + shift
    found = generalized_ward(points, run["r"], chain(22) if run["contiguous"] else None)
    increases = {step.k: step.increase for step in found.steps}
    for stage in run["stages"]:
        assert groups_at(found, stage["k"]) == [[year - 1970 for year in group] for group in stage["groups"]]
        assert_allclose(increases[stage["k"]], stage["increase"] * factor**2, rtol=0 if factor == 1 else 1e-9)


def test_the_papers_seven_points():
    found = generalized_ward(SEVEN, 2)
    for step, expected in zip(found.steps, PAPER["seven_points"]["steps"], strict=True):
        assert (step.increase, step.total) == (expected["increase"], expected["total"])
        assert [point - 1 for point in expected["group"]] in groups_at(found, step.k)
    assert (found.ks, found.best_k(10), found.best_k(1)) == ([7, 5, 3, 2, 1], 2, 1)


@pytest.mark.parametrize(("h", "r"), [(1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (5, 3), (5, 4), (14, 2)])
@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_every_step_equals_the_slow_twin_ties_included(h, r, constrained, seed):
    rng = np.random.default_rng([seed, h, r])
    points = rng.integers(0, 4, (11, h)).astype(float)
    edges = np.vstack([chain(11), [[0, 6], [3, 9]]]) if constrained else None
    found = generalized_ward(points, r, edges)
    expected = slow_ward(points, r, edges)
    assert [groups_at(found, step.k) for step in found.steps] == [groups for _, groups in expected]
    assert_allclose(
        [step.increase for step in found.steps], [increase for increase, _ in expected], atol=1e-7
    )


def test_generalised_variances_are_determinants_of_covariances():
    labels = np.array([0, 0, 0, 1, 1, 1, 1])
    each, overall = generalized_variances(SEVEN, labels, 2)
    expected = [np.linalg.det(np.cov(SEVEN[labels == label].T, bias=True)) for label in (0, 1)]
    assert_allclose(each, expected)
    assert overall == pytest.approx(Fraction(9, 49) * expected[0] + Fraction(16, 49) * expected[1])


def test_points_on_one_line_make_one_group():
    found = generalized_ward(np.column_stack([np.arange(30), 3 + 0.1 * np.arange(30)]), 2, chain(30))
    assert (found.best_k(10), found.steps[-1].total) == (1, 0)


def test_the_tree_is_one_that_scipy_accepts():
    tree = generalized_ward(SEVEN, 2).linkage()
    assert is_valid_linkage(tree)
    assert is_monotonic(tree)
    assert tree[:, 2].tolist() == [0, 0, 4, 4, 10, 9616]


def test_points_that_do_not_touch_stay_apart():
    found = generalized_ward(SEVEN, 2, np.array([[0, 1], [1, 2], [3, 4]]))
    assert groups_at(found, found.ks[-1]) == [[0, 1, 2], [3], [4], [5], [6]]
    assert generalized_ward(SEVEN, 2, np.array([[0, 1]])).ks == [7]


@pytest.mark.parametrize(
    ("work", "code"),
    [
        (lambda: generalized_ward(SEVEN, 3), "degree_too_high"),
        (lambda: generalized_ward(SEVEN[:2], 2), "too_short"),
        (lambda: generalized_ward(SEVEN * 1e100, 2), "too_large"),
        (lambda: generalized_ward(SEVEN, 2).labels(4), "no_such_stage"),
    ],
)
def test_refusals(work, code):
    with pytest.raises(InputError) as refusal:
        work()
    assert refusal.value.code == code
