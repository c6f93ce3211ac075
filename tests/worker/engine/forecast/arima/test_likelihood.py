"""Both filters against their slow twin: the normal density of all the values at once."""

import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.arima_process import arma_acovf

from worker.engine.forecast.arima.likelihood import Problem, coefficient_lanes, evaluate
from worker.engine.forecast.arima.model import ArimaModel, differencing
from worker.engine.forecast.arima.optimize import clear_of_unit_roots
from worker.engine.forecast.model import History
from worker.engine.lanes import NARROW_LANES

ORDERS = [(0, 0, 0, 0), (2, 0, 0, 0), (0, 0, 2, 0), (3, 0, 1, 0), (0, 2, 1, 0), (1, 1, 2, 2), (5, 0, 5, 1)]
PERIOD = 4


def random_model(orders, seed=0, **fields):
    x = np.random.default_rng(seed).normal(0, 0.6, sum(orders))
    blocks = np.split(coefficient_lanes(x, orders, 0)[::NARROW_LANES], np.cumsum(orders)[:3])
    ar, seasonal_ar, ma, seasonal_ma = blocks
    model = ArimaModel(
        ar=tuple(ar),
        ma=tuple(-ma),
        seasonal_ar=tuple(seasonal_ar),
        seasonal_ma=tuple(-seasonal_ma),
        period=PERIOD,
        **fields,
    )
    return x, model


def polynomials(model):
    def product(ordinary, seasonal):
        spread = np.kron(np.r_[1, seasonal], np.eye(PERIOD)[0])
        return np.trim_zeros(np.convolve(np.r_[1, ordinary], spread), "b")

    return product(-np.array(model.ar), -np.array(model.seasonal_ar)), product(model.ma, model.seasonal_ma)


def covariance(model, n):
    return linalg.toeplitz(arma_acovf(*polynomials(model), nobs=n))


def objective(problem, orders, x):
    slope = np.empty(len(x))
    return evaluate(problem, orders, x, slope, np.empty((len(x), len(x)))), slope


@pytest.mark.parametrize("gaps", [[], [3, 4, 20, 150]])
@pytest.mark.parametrize("orders", ORDERS)
def test_the_likelihood_is_that_of_the_joint_normal(orders, gaps):
    x, model = random_model(orders)
    y = np.random.default_rng(1).normal(size=200)
    y[gaps] = np.nan
    seen = ~np.isnan(y)
    sigma = covariance(model, len(y))[np.ix_(seen, seen)]
    n = int(seen.sum())
    expected = n / 2 * np.log(y[seen] @ np.linalg.solve(sigma, y[seen]) / n) + np.linalg.slogdet(sigma)[1] / 2
    problem = Problem(y[None], np.ones(1 if gaps else 0), PERIOD, n)
    value, slope = objective(problem, orders, x)
    assert value == pytest.approx(expected, abs=1e-6)
    nudges = 1e-5 * np.eye(len(x))
    central = [objective(problem, orders, x + h)[0] - objective(problem, orders, x - h)[0] for h in nudges]
    assert slope == pytest.approx(np.array(central) / 2e-5, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize(("d", "seasonal_d"), [(0, 0), (1, 0), (2, 0), (1, 1)])
@pytest.mark.parametrize("orders", ORDERS[:6])
def test_forecasts_through_gaps_are_those_of_universal_kriging(orders, d, seasonal_d):
    _, model = random_model(orders, d=d, seasonal_d=seasonal_d)
    n = 30
    horizon = 6
    delta = differencing(d, seasonal_d, PERIOD)
    y = np.random.default_rng(2).normal(size=n).cumsum()
    y[[1, 2, 11, 29]] = np.nan
    # y = S·(u + c), where S sums, u is the ARMA process, and c is unknown in its first places and else zero.
    summing = np.linalg.inv(
        linalg.toeplitz(np.r_[delta, np.zeros(n + horizon - len(delta))], np.zeros(n + horizon))
    )
    sigma = summing @ covariance(model, n + horizon) @ summing.T
    trend = summing[:, : len(delta) - 1]
    seen = np.flatnonzero(~np.isnan(y))
    ahead = np.arange(n, n + horizon)
    system = np.block(
        [[sigma[np.ix_(seen, seen)], trend[seen]], [trend[seen].T, np.zeros((trend.shape[1],) * 2)]]
    )
    right = np.vstack([sigma[np.ix_(seen, ahead)], trend[ahead].T])
    weights = np.linalg.solve(system, right)

    forecast = model.apply(History(y)).forecast(horizon)
    assert forecast.mean() == pytest.approx(y[seen] @ weights[: len(seen)], abs=1e-6)
    assert forecast.scale**2 == pytest.approx(sigma[ahead, ahead] - (weights * right).sum(axis=0), rel=1e-6)


def test_the_check_on_roots_agrees_with_numpy():
    verdicts = []
    for seed in range(60):
        x, model = random_model((3, 1, 2, 2), seed)
        smallest = min(np.abs(np.roots(polynomial[::-1])).min() for polynomial in polynomials(model))
        verdicts.append(clear_of_unit_roots((3, 1, 2, 2), x, PERIOD))
        assert verdicts[-1] == (smallest > 1.01)
    assert 0 < sum(verdicts) < 60
