from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm

from worker.engine.cluster.predictability import inherit_names, prediction_errors, update_clusters


def test_errors_are_one_less_statsmodels_adjusted_r_squared():
    window = np.random.default_rng(0).normal(size=(4, 50)).cumsum(axis=1)
    errors = prediction_errors(window, 2)
    for i, j in [(0, 1), (1, 0), (3, 2)]:
        design = sm.add_constant(np.column_stack([window[i, 2:], window[i, 1:-1], window[i, :-2]]))
        assert errors[i, j] == pytest.approx(min(1, 1 - sm.OLS(window[j, 2:], design).fit().rsquared_adj))


def test_a_mirror_image_and_a_delayed_copy_are_predicted_exactly():
    noise = np.random.default_rng(0).normal(size=41)
    errors = prediction_errors(np.array([noise[1:], -noise[1:], noise[:-1]]), 1)
    assert errors[0] == pytest.approx([0, 0, 0], abs=1e-12)
    assert errors[2, 0] > 0.8


@pytest.mark.parametrize("current", [[], [0, 1, 2], [0, 1, 2, 3, 4]])
def test_the_exchange_reaches_the_best_representatives_of_clear_groups(current):
    rng = np.random.default_rng(1)
    errors = prediction_errors(
        np.repeat(rng.normal(size=(3, 80)), 4, axis=0) + 0.3 * rng.normal(size=(12, 80)), 1
    )
    grouping = update_clusters(errors, np.array(current, int), 3)
    best = min(combinations(range(12), 3), key=lambda chosen: errors[list(chosen)].min(axis=0).sum())
    assert sorted(grouping.representatives) == list(best)


def test_a_cluster_keeps_its_name_and_a_new_one_gets_a_new_name():
    labels = np.array([0, 0, 0, 1, 1, 2])
    before = np.array([7, 7, 3, 3, 3, -1])
    assert inherit_names(labels, before, 9).tolist() == [7, 3, 9]
