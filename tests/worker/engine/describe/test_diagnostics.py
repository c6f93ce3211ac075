"""Correlations and tests, against R and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

from tests.reference import r_series, reference
from worker.engine.describe.autocorrelation import acf, partial_correlations
from worker.engine.describe.residual_tests import jarque_bera, ljung_box, mcleod_li
from worker.engine.describe.stationarity import adf, differences_needed, kpss, seasonal_differences_needed

CASES = pytest.mark.parametrize("case", reference("diagnostics"), ids=lambda case: case["series"])


@CASES
@pytest.mark.parametrize("scale", [1, 1e-8, 1e20])
def test_diagnostics_equal_r_in_any_unit(case, scale):
    y, period = r_series(case["series"])
    y = y * scale
    assert_allclose(acf(y, 12)[1:], case["acf"], atol=1e-8)
    assert_allclose(partial_correlations(acf(y, 12))[1:], case["pacf"], atol=1e-8)
    assert kpss(y).lags == case["kpss_lags"]
    assert_allclose(
        [kpss(y).statistic, ljung_box(y, 10).statistic, mcleod_li(y, 10).statistic, jarque_bera(y).statistic],
        [case["kpss"], case["ljung_box_10"], case["mcleod_li_10"], case["jarque_bera"]],
        atol=1e-8,
        rtol=0,
    )
    assert differences_needed(y) == case["ndiffs"]
    assert seasonal_differences_needed(y, period) == (case["nsdiffs"] or 0)


@CASES
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_adf_equals_statsmodels(case):
    y, _ = r_series(case["series"])
    result = adf(y)
    assert_allclose([result.statistic, result.p_value, result.lags], stattools.adfuller(y)[:3], atol=1e-8)


def test_p_values_equal_statsmodels_and_scipy():
    y = np.random.default_rng(0).standard_t(6, 80)
    expected = acorr_ljungbox(y, [10], model_df=2)["lb_pvalue"].item()
    assert ljung_box(y, 10, fitted=2).p_value == pytest.approx(expected)
    assert jarque_bera(y).p_value == pytest.approx(stats.jarque_bera(y).pvalue)


def test_long_lags_take_the_fft_and_agree():
    y = np.random.default_rng(0).normal(size=600).cumsum()
    assert_allclose(acf(y, 599), stattools.acf(y, nlags=599, fft=False), atol=1e-12)


def test_correlations_skip_gaps():
    y, _ = r_series("presidents")
    z = y - np.nanmean(y)
    products = [z[k:] * z[: len(z) - k] for k in range(5)]
    covariances = np.array([np.nansum(p) / (np.isfinite(p).sum() + k) for k, p in enumerate(products)])
    assert_allclose(acf(y, 4), covariances / covariances[0])
    assert np.abs(partial_correlations(acf(y, 110))).max() <= 1


def test_a_constant_series_gives_no_evidence():
    y = np.full(30, 42.5)
    assert_array_equal(partial_correlations(acf(y, 2)), [1, 0, 0])
    assert ljung_box(y, 5).p_value == mcleod_li(y, 5).p_value == jarque_bera(y).p_value == 1
    assert kpss(y).statistic == adf(y).statistic == differences_needed(y) == 0
    assert seasonal_differences_needed(y, 12) == 0


@pytest.mark.parametrize("level", [3, 1e9])
def test_rounding_noise_on_a_line_is_not_differenced_again(level):
    y = level + 0.1 * np.arange(100)
    y[40] += 1e-13
    assert differences_needed(y) == differences_needed(y, confirm=True) == 1
    assert seasonal_differences_needed(np.full(48, level) + 1e-16 * level * (np.arange(48) % 12), 12) == 0


def test_noise_summed_twice_needs_two_differences():
    assert differences_needed(np.random.default_rng(0).normal(size=300).cumsum().cumsum()) == 2


def test_confirming_by_adf_spares_persistent_stationary_series():
    noise = np.random.default_rng(0).normal(size=(60, 240))
    series = [np.convolve(e, 0.75 ** np.arange(41), "valid") for e in noise]
    assert sum(differences_needed(y) for y in series) > 10
    assert sum(differences_needed(y, confirm=True) for y in series) < 4
