import numpy as np
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from worker.engine.forecast.ets.likelihood import _derivatives, _forgets_its_start, project, smooth

PERIOD = 4


def parameters(times_season):
    season = [1.2, 0.9, 0.8, 1.1] if times_season else [2.0, -1.0, -2.0, 1.0]
    return np.array([0.4, 0.25, 0.3, 0.9, 20.0, 0.5, *season])


def series():
    t = np.arange(32)
    return 20 + 0.3 * t + 3 * np.cos(np.pi * t / 2) + np.random.default_rng(0).normal(size=len(t))


def forecasts(y, theta, times_season):
    mu = np.empty(len(y))
    smooth(y, theta, times_season, mu, np.empty_like(theta))
    return mu


def test_the_recursion_is_that_of_statsmodels():
    y = series()
    theta = parameters(times_season=False)
    model = ETSModel(y, trend="add", damped_trend=True, seasonal="add", seasonal_periods=PERIOD)
    # It takes β and γ themselves, and lists the starting seasons latest first.
    expected = model.smooth([0.4, 0.1, 0.18, 0.9, 20.0, 0.5, *theta[:5:-1]]).fittedvalues
    assert forecasts(y, theta, False) == pytest.approx(expected)


@pytest.mark.parametrize("times_season", [False, True])
def test_derivatives_are_the_limit_of_differences_across_gaps(times_season):
    y = series()
    theta = parameters(times_season)
    y[[5, 6, 20]] = np.nan
    found = np.empty((len(y), len(theta)))
    _derivatives(y, theta, times_season, found)
    for j, nudge in enumerate(1e-6 * np.eye(len(theta))):
        change = forecasts(y, theta + nudge, times_season) - forecasts(y, theta - nudge, times_season)
        assert found[:, j] == pytest.approx(change / 2e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("times_error", "times_season"), [(False, False), (True, False), (True, True), (False, True)]
)
def test_means_and_variances_are_those_of_simulated_paths(times_error, times_season):
    state = parameters(times_season)
    sigma = 0.05 if times_error else 1.0
    rng = np.random.default_rng(1)
    level = 20.0
    slope = 0.5
    seasons = list(state[6:])
    paths = []
    for h in range(10):
        q = level + 0.9 * slope
        s = seasons[h]
        mu = q * s if times_season else q + s
        u = sigma * rng.normal(size=100_000) * (mu if times_error else 1)
        paths.append(mu + u)
        level = q + 0.4 * (u / s if times_season else u)
        slope = 0.9 * slope + 0.1 * (u / s if times_season else u)
        seasons.append(s + 0.18 * (u / q if times_season else u))
    mean, variance = project(state, sigma**2, times_error, times_season, 10)
    assert mean == pytest.approx(np.mean(paths, axis=1), rel=3e-3)
    assert variance == pytest.approx(np.var(paths, axis=1), rel=0.02)


def test_a_model_forgets_its_start_when_its_discount_matrix_is_stable():
    rng = np.random.default_rng(2)
    m = 12
    verdicts = []
    for _ in range(200):
        theta = np.array([*rng.uniform(0.01, 0.99, 3), rng.uniform(0.8, 1), *np.zeros(2 + m)])
        alpha = theta[0]
        phi = theta[3]
        move = np.zeros((m + 2, m + 2))
        move[0, :2], move[1, 1], move[2:, 2:] = (1, phi), phi, np.roll(np.eye(m), 1, axis=0)
        gain = np.array([alpha, alpha * theta[1], (1 - alpha) * theta[2], *np.zeros(m - 1)])
        read = np.array([1, phi, *np.zeros(m - 1), 1])
        radius = np.abs(np.linalg.eigvals(move - np.outer(gain, read))).max()
        verdicts.append(_forgets_its_start(theta))
        assert verdicts[-1] == (radius < 1 / 0.999)
    assert 20 < sum(verdicts) < 180
