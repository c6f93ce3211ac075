from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from worker.engine.classify.minirocket import allocate_dilations, fit_minirocket
from worker.engine.classify.ridge import average_scorers, fit_ridge
from worker.engine.distance.prepared import Prepared


def slow_features(transform, series):
    """Each of the paper's filters written out, dilated with zeros, and run by NumPy."""
    z = (series - transform.center) / transform.scale
    features = []
    for bank in transform.banks:
        reach = 4 * bank.dilation
        for f, peaks in enumerate(combinations(range(9), 3)):
            weights = np.zeros(2 * reach + 1)
            weights[:: bank.dilation] = [2 if tap in peaks else -1 for tap in range(9)]
            y = z[:, bank.channels[f]].sum(axis=1)
            if bank.padded[f] or len(y) < len(weights):
                y = np.pad(y, reach)
            features += list((np.correlate(y, weights)[:, None] > bank.biases[f]).mean(axis=0))
    return np.array(features)


def walks(lengths, channels=1):
    rng = np.random.default_rng(0)
    return [rng.normal(size=(length, channels)).cumsum(axis=0) for length in lengths]


def fitted(series, features=840):
    return fit_minirocket(Prepared.pack(series), features, np.random.default_rng(0))


@pytest.mark.parametrize("channels", [1, 3])
def test_the_features_equal_those_of_plain_convolutions(channels):
    series = walks([300, 1, 8, 9, 128, 129, *range(20, 50)], channels)
    transform = fitted(series)
    found = transform.features(Prepared.pack(series))
    for row in range(8):
        # An output within rounding of a bias may fall on either side of it.
        assert np.mean(np.abs(found[row] - slow_features(transform, series[row])) > 1e-6) < 0.005
    assert_allclose(transform.features(Prepared.pack(series[-1:])), found[-1:])


def test_the_biases_are_quantiles_at_multiples_of_the_golden_ratio():
    series = walks([2000])
    features = fitted(series).features(Prepared.pack(series))[0]
    levels = np.arange(1, 841) * (1 + 5**0.5) / 2 % 1
    assert_allclose(features[:-84], 1 - levels[:-84], atol=0.003)  # The widest filters leave few outputs.


@pytest.mark.parametrize(("length", "widest"), [(1, 1), (9, 1), (17, 2), (150, 18), (1025, 128)])
def test_the_widest_filter_just_fits_the_series(length, widest):
    counts = allocate_dilations(length, 119)
    assert (min(counts), max(counts), sum(counts.values())) == (1, widest, 119)
    assert len(counts) <= 32


def test_no_channels_unit_or_level_matters():
    series = walks([40] * 6, channels=2)
    moved = [one * [1e-9, 1e30] + [1.0, 0.0] for one in series]
    before, after = (fitted(each).features(Prepared.pack(each)) for each in (series, moved))
    assert np.mean(before != after) < 0.001


def ridge_by_normal_equations(z, targets, penalty):
    design = np.column_stack([np.ones(len(z)), z])
    return np.linalg.solve(design.T @ design + np.diag([0] + [penalty] * z.shape[1]), design.T @ targets)


@pytest.mark.parametrize("shape", [(15, 40), (40, 5), (2, 7)])
def test_ridge_and_its_leave_one_out_scores_equal_refitting(shape):
    features = np.random.default_rng(0).random(shape, dtype=np.float32)
    features[3:4] = features[:1]
    classes = np.arange(len(features)) % 3
    fit = fit_ridge(np.column_stack([features, np.ones_like(features[:, 0])]), classes, 3)
    x = features.astype(float)
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    targets = 2 * np.eye(3)[classes] - 1
    for i in range(len(z)):
        solution = ridge_by_normal_equations(np.delete(z, i, 0), np.delete(targets, i, 0), fit.penalty)
        assert_allclose(fit.held_out[i], solution[0] + z[i] @ solution[1:], atol=1e-6)
    solution = ridge_by_normal_equations(z, targets, fit.penalty)
    assert_allclose(fit.fitted, solution[0] + z @ solution[1:], atol=1e-6)
    assert_allclose(fit.scorer.scores(np.pad(features, [(0, 0), (0, 1)])), fit.fitted, atol=1e-4)


def test_the_average_of_scorers_gives_the_average_score():
    features = np.random.default_rng(0).random((3, 10, 20), dtype=np.float32)
    scorers = [fit_ridge(share, np.arange(10) % 2, 2).scorer for share in features]
    expected = np.mean([scorer.scores(features[0]) for scorer in scorers], axis=0)
    assert_allclose(average_scorers(scorers).scores(features[0]), expected, atol=1e-5)
