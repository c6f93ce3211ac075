"""The kernels of the default bootstrap, each beside a slow twin in NumPy."""

import numpy as np
import pytest
from scipy import special

from worker.engine.density import constants
from worker.engine.density.linear_average import average_orders
from worker.engine.density.mixture import last_step_mixture
from worker.engine.density.noise import smooth_residuals
from worker.engine.density.quantiles import interpolate, order_of_paths
from worker.engine.density.wandering_mean import WanderingMean
from worker.engine.prepare.box_cox import Transform
from worker.engine.prepare.standardize import standardize
from worker.engine.regression.autoregression import fit_autoregression


def autoregression_with_gaps():
    rng = np.random.default_rng(0)
    y = rng.standard_t(3, 150)
    for t in range(2, len(y)):
        y[t] += 0.5 * y[t - 1] - 0.2 * y[t - 2]
    y[[40, 41, 90]] = np.nan
    return standardize(y).values


def test_the_linear_average_weighs_a_ridge_regression_of_each_order_by_aicc():
    z = autoregression_with_gaps()
    pilot = fit_autoregression(z, [1, 2, 3])
    times = np.flatnonzero(~np.isnan(pilot.residuals))
    rows = len(times)
    sizes = np.abs(pilot.residuals[times])
    weights = np.minimum(constants.HUBER_THRESHOLD * sizes.mean() / sizes, 1)
    weights /= weights.mean()
    design = np.column_stack([np.ones(rows), *(z[times - lag] for lag in (1, 2, 3))])
    fits = np.zeros((4, 4))
    scores = []
    for p in range(4):
        x = design[:, : p + 1]
        ridge = constants.LAG_PRIOR_PRECISION * pilot.sigma2 * np.arange(p + 1)
        beta = fits[p, : p + 1] = np.linalg.solve(
            x.T * weights @ x + np.diag(ridge), x.T * weights @ z[times]
        )
        squares = weights @ (z[times] - x @ beta) ** 2 + ridge @ beta**2
        half_aicc = rows * (np.log(squares) / 2 + (p + 2) / (rows - 3 - p))
        scores.append(-half_aicc - constants.LOG_PRIOR_PENALTY_PER_LAG * p)
    expected = special.softmax(scores) @ fits

    average = average_orders(z, pilot)
    assert average.coefficients == pytest.approx(expected)
    assert average.residuals[times] == pytest.approx(z[times] - design @ expected)
    assert np.isnan(np.delete(average.residuals, times)).all()


def test_drawn_coefficients_center_on_the_average():
    z = autoregression_with_gaps()
    average = average_orders(z, fit_autoregression(z, [1, 2, 3]))
    drawn = average.draw(np.ones(40_001), np.random.default_rng(0))
    assert drawn.mean(axis=1) == pytest.approx(average.coefficients, abs=0.003)
    assert drawn[1].std() == pytest.approx(len(z) ** -0.5, rel=0.4)


@pytest.mark.parametrize("freedom", [1, 30])
def test_a_mixture_of_noise_is_the_weighted_sum_of_its_broken_lines(freedom):
    rng = np.random.default_rng(0)
    noise = smooth_residuals(rng.standard_t(freedom, 300))
    centers = rng.normal(size=7)
    scales = rng.uniform(0.2, 3, 7)
    weights = rng.dirichlet(np.ones(7))
    x = np.append(rng.standard_cauchy(500), [-np.inf, np.inf])
    expected = weights @ np.interp((x - centers[:, None]) / scales[:, None], noise.knots, noise.cumulative)
    assert noise.mixed_cdf(x, centers, scales, weights) == pytest.approx(expected)


def test_shocks_are_the_noises_evenly_spread_quantiles():
    rng = np.random.default_rng(0)
    noise = smooth_residuals(rng.exponential(size=100))
    shocks = np.sort(noise.shocks(1, 333, rng)[0])
    assert shocks[1:-1] == pytest.approx(noise.quantiles((np.arange(1, 332) + 0.5) / 333))
    assert shocks.mean() == pytest.approx(0)


def test_a_mixtures_components_are_the_means_of_neighbouring_centres():
    rng = np.random.default_rng(0)
    centers, shocks = rng.normal(size=(2, 1000))
    noise = smooth_residuals(shocks)
    mixture = last_step_mixture(centers + shocks, shocks, np.ones(1000), noise, Transform(), (-9, 9))
    assert mixture.centers == pytest.approx(np.sort(centers).reshape(100, 10).mean(axis=1))


def test_speeds_of_wandering_are_drawn_by_their_weights():
    weights = np.array([0.5, 0.0, 0.2, 0.3])
    speeds = WanderingMean(weights, weights, weights).draw(20_000, np.random.default_rng(0))
    assert np.bincount(speeds) / len(speeds) == pytest.approx(weights, abs=0.01)


@pytest.mark.parametrize("count", [10, 1024, 1025])
@pytest.mark.parametrize(("level", "scale"), [(0, 1e-200), (-1e12, 1), (5, 1e100)])
def test_the_order_of_paths_sorts_each_step(count, level, scale):
    paths = level + scale * np.random.default_rng(0).standard_t(2, (3, count))
    paths[2] = paths[2].round()
    order = order_of_paths(paths)
    assert (np.sort(order) == np.arange(count)).all()
    assert (np.take_along_axis(paths, order, axis=1) == np.sort(paths)).all()


def test_interpolation_is_numpys_at_any_points_and_between_equal_knots():
    rng = np.random.default_rng(0)
    knots = np.sort(rng.integers(20, size=30)).astype(float)
    heights = rng.normal(size=30)
    x = np.append(rng.uniform(-2, 22, 200), knots)
    assert interpolate(x, knots, heights) == pytest.approx(np.interp(x, knots, heights))
