import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.reference import r_series
from worker.engine.notes import InputError
from worker.engine.regression.autoregression import fit_autoregression, select_autoregression


def slow_fit(y, lags, first=None):
    rows = np.arange(first or max(lags, default=0), len(y))
    design = np.column_stack([np.ones(len(rows)), *(y[rows - lag] for lag in lags)])
    complete = np.isfinite(design).all(axis=1) & np.isfinite(y[rows])
    solution = np.linalg.lstsq(design[complete], y[rows][complete])[0]
    residuals = np.full(len(y), np.nan)
    residuals[rows] = y[rows] - design @ solution
    return solution, residuals


def slow_aicc(residuals, order):
    n = np.isfinite(residuals).sum()
    k = order + 2
    return n * (np.log(2 * np.pi * np.nanmean(residuals**2)) + 1) + 2 * k * n / (n - k - 1)


@pytest.mark.parametrize("name", ["lynx", "presidents"])
@pytest.mark.parametrize("lags", [[], [1], [1, 2, 12]])
def test_the_fit_is_least_squares_on_the_complete_rows(name, lags):
    y, _ = r_series(name)
    solution, residuals = slow_fit(y, lags)
    fit = fit_autoregression(y, lags)
    assert_allclose([fit.intercept, *fit.coefficients], solution)
    assert_allclose(fit.residuals, residuals, atol=1e-8)
    assert fit.sigma2 == pytest.approx(np.nanmean(residuals**2))
    assert fit.aicc == pytest.approx(slow_aicc(residuals, len(lags)))


@pytest.mark.parametrize("name", ["lynx", "lh", "LakeHuron", "WWWusage"])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-8, 0), (1e20, 0), (1, 1e9)])
def test_the_order_has_the_least_aicc_on_common_rows(name, scale, shift):
    y, _ = r_series(name)
    best = np.argmin([slow_aicc(slow_fit(y, range(1, p + 1), 10)[1], p) for p in range(11)])
    assert len(select_autoregression(y * scale + shift, 10).lags) == best


@pytest.mark.parametrize(
    ("y", "order"), [(np.full(30, 42.5), 0), (3 + 0.1 * np.arange(50), 1), (np.tile([1.0, 5, 3, 9], 10), 3)]
)
def test_a_perfect_fit_takes_the_lowest_order_that_gives_it(y, order):
    fit = select_autoregression(y)
    assert len(fit.lags) == order
    assert np.nanmax(np.abs(fit.residuals)) < 1e-9


def test_with_every_other_value_missing_no_lag_is_chosen():
    y = np.where(np.arange(60) % 2, np.nan, np.random.default_rng(0).normal(size=60))
    assert select_autoregression(y).lags == ()


def test_lags_longer_than_the_series_are_refused_with_the_length_needed():
    with pytest.raises(InputError, match="16 points"):
        fit_autoregression(np.arange(10.0), [1, 12])
