import numpy as np
import pytest
from scipy.special import softmax

from tests.worker.engine.density.study import simulate
from worker.engine.density.nadaraya_watson import choose_lags, complete_rows, fit_kernel, kernel_means


def slow_means(design, points, bandwidth, leave_out=False):
    squares = ((points.T[:, None] - design[1:].T) ** 2).sum(axis=2)
    if leave_out:
        np.fill_diagonal(squares, np.inf)
    return softmax(-squares / 2 / bandwidth**2, axis=1) @ design[0]


@pytest.mark.parametrize("lags", [[1], [1, 2, 12]])
@pytest.mark.parametrize("bandwidth", [0.01, 0.4, 30.0])
def test_estimate_equals_the_formula_even_far_from_the_data(lags, bandwidth):
    rng = np.random.default_rng(0)
    fit = fit_kernel(rng.normal(size=90), lags, bandwidth)
    points = rng.normal(size=(len(lags), 40)) * np.geomspace(0.1, 1000, 40)
    assert fit.predict(points) == pytest.approx(slow_means(fit.design, points, bandwidth), abs=1e-6)


def test_each_point_can_have_a_design_of_its_own():
    rng = np.random.default_rng(1)
    designs = rng.normal(size=(5, 3, 30))
    points = rng.normal(size=(2, 5))
    expected = [slow_means(design, points[:, [b]], 0.5)[0] for b, design in enumerate(designs)]
    assert kernel_means(designs, points, 0.5) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", ["M1", "M3", "M5"])
def test_bandwidth_minimises_the_leave_one_out_error(model):
    (z,), _ = simulate(model, "normal", 1, np.random.default_rng(2))
    fit = fit_kernel(z, [1])

    def error(h):
        return np.mean((fit.design[0] - slow_means(fit.design, fit.design[1:], h, leave_out=True)) ** 2)

    assert error(fit.bandwidth) < 1.001 * min(map(error, np.geomspace(0.05, 4, 40)))


def test_rows_with_a_missing_lag_are_left_out():
    z = np.array([0, 1, np.nan, 3, 4, 5, 6])
    assert complete_rows(z, [1, 3]).tolist() == [[4, 6], [3, 5], [1, 3]]
    assert complete_rows(z, [9]).shape == (2, 0)


@pytest.mark.parametrize("lags", [(1,), (3,), (1, 12)])
def test_the_true_lags_are_found(lags):
    z = np.random.default_rng(3).normal(scale=0.5, size=400)
    for t in range(12, len(z)):
        z[t] += sum(np.cos(2 * z[t - lag]) for lag in lags)
    assert choose_lags(z / z.std(), [12]) == lags
