"""The kernels of the blend, each beside a slow twin in NumPy."""

import numpy as np
import pytest
from scipy import special, stats

from worker.engine.forecast.combination import _pool
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.ets.estimate import _start
from worker.engine.forecast.ets.likelihood import LEVEL, SEASON, SLOPE
from worker.engine.forecast.smoothers.grid import Priors, _first_cycle, run_grid
from worker.engine.forecast.smoothers.model import _bias_and_scale
from worker.engine.forecast.smoothers.weighting import recency_weights, weigh
from worker.engine.forecast.steady_trend import _fit_line


def walk_with_gaps(length=60):
    y = np.resize([3.0, -1, 0, -2], length) + np.random.default_rng(0).normal(size=length).cumsum()
    y[[13, 22]] = np.nan
    return y


def test_a_line_with_an_intercept_for_each_phase_is_that_of_least_squares():
    y = walk_with_gaps()
    times = np.flatnonzero(~np.isnan(y))
    design = np.column_stack([times, np.eye(4)[times % 4]])
    solution, squares, *_ = np.linalg.lstsq(design, y[times])
    standard_error = np.sqrt(squares[0] / (len(times) - 5) * np.linalg.inv(design.T @ design)[0, 0])
    line = _fit_line(times, y[times], 4)
    assert line.errors == pytest.approx(y[times] - design @ solution)
    assert [line.slope, line.score] == pytest.approx([solution[0], abs(solution[0]) / standard_error])


@pytest.mark.parametrize("squared", [False, True])
def test_smoothers_are_weighted_by_a_power_of_their_recent_loss(squared):
    y = walk_with_gaps()
    grid = run_grid(y, 4, Priors(season=0.5, steady_level=2.0, trend=True), 2.0)
    times = np.array([t for t in range(5, 60) if not np.isnan(y[t])])
    errors = np.array([y[t] - grid.forecasts(t - 2, 2)[:, -1] for t in times])
    recency = special.softmax(np.log(2) * times / 30)
    losses = recency @ (errors**2 if squared else np.abs(errors))
    expected = special.softmax(np.log(grid.priors) - 1.5 / np.linalg.norm(recency) * np.log(losses))
    assert weigh(grid, y, squared).weights[1] == pytest.approx(expected)


@pytest.mark.parametrize("period", [2, 12])
def test_the_first_cycle_slopes_by_the_change_over_a_cycle_shrunk_by_its_noise(period):
    y = walk_with_gaps()
    changes = (y[period:] - y[:-period])[:period]
    count = np.count_nonzero(~np.isnan(changes))
    noise = changes if count > 3 else np.diff(y[: 2 * period])
    change = np.nanmean(changes)
    line = np.arange(period) * change / period * change**2 / (change**2 + np.nanvar(noise) / count)
    assert _first_cycle(y, period) == pytest.approx(line + np.mean(y[:period] - line))


def test_the_smoothers_bias_is_half_of_the_weighted_median():
    errors = walk_with_gaps()
    weights = recency_weights(errors, 0.25, 0)
    known = errors.argsort()[:-2]
    bias = np.interp(0.5, weights[known].cumsum() - weights[known] / 2, errors[known]) / 2
    scale = weights[known] @ np.abs(errors[known] - bias) / stats.t(5).expect(abs)
    assert _bias_and_scale(errors, errors.argsort(), weights) == pytest.approx((bias, scale), rel=1e-4)


def test_a_pool_adds_the_variance_between_members_and_reins_in_one_that_explodes():
    means = np.array([[9.0, 9.0], [10.0, 10.0], [12.0, np.nan]])
    spreads = np.array([[1.0, 1.0], [2.0, 2.0], [3.0, np.inf]])
    pool = _pool([Normal(*member) for member in zip(means, spreads, strict=True)], count=10)
    means[2, 1] = 10 + 3 * 2
    spreads[2, 1] = 3 * 2
    variances = (spreads**2).mean(axis=0) * [1.1, 1.2] + means.var(axis=0)
    assert pool.mean() == pytest.approx(means.mean(axis=0))
    assert stats.t(6, scale=pool.scale).var() == pytest.approx(variances)


@pytest.mark.parametrize("season", [[2.0, -1, -1], [3.0, -1, 0, -2]])
def test_ets_starts_from_a_plain_season_and_a_plain_line(season):
    theta = _start(np.resize(season, 30), 7.0, len(season), False, True)
    assert theta[LEVEL:] == pytest.approx([7, 0, *season])
    theta = _start(0.5 * np.arange(1, 31), 7.0, 1, False, True)
    assert theta[[LEVEL, SLOPE, SEASON]] == pytest.approx([7, 0.5, 0])
