import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

from tests.reference import r_series
from worker.engine.forecast.autoregression import ArModel, fit_ar
from worker.engine.forecast.model import History
from worker.engine.forecast.prediction import predict
from worker.engine.forecast.residual_checks import r_squared
from worker.engine.notes import InputError


def test_any_set_of_lags_agrees_with_statsmodels():
    y, _ = r_series("nottem")
    fit = fit_ar(History(y), [12, 1, 2])
    peer = AutoReg(y, [1, 2, 12]).fit()
    correction = np.sqrt(peer.nobs / (peer.nobs - 4))  # statsmodels does not correct the variance.
    assert [fit.model.intercept, *fit.model.coefficients] == pytest.approx(peer.params)
    assert fit.model.standard_errors == pytest.approx(peer.bse[1:] * correction)
    assert fit.summary.loglik == pytest.approx(peer.llf)
    assert r_squared(fit, y) == pytest.approx(1 - peer.sigma2 / y[12:].var())
    expected = peer.get_prediction(len(y), len(y) + 29)
    assert fit.forecast(30).mean() == pytest.approx(expected.predicted_mean)
    assert fit.forecast(30).scale == pytest.approx(expected.se_mean * correction)


def test_the_order_is_chosen_when_lags_are_left_out():
    assert fit_ar(History(r_series("LakeHuron")[0])).summary.description == "AR(2)"


def test_a_gap_at_the_end_is_forecast_through():
    model = ArModel((1,), (0.5,), (None,), 1.0, 1.0)
    forecast = model.apply(History(np.array([0.0, 10, np.nan]))).forecast(2)
    assert forecast.mean() == pytest.approx([4, 3])
    assert forecast.scale**2 == pytest.approx([1.25, 1.3125])


def test_a_short_series_is_told_the_length_it_needs():
    with pytest.raises(InputError, match="at least 16 values"):
        fit_ar(History(np.arange(15.0)), [1, 12])


def test_an_explosion_is_refused():
    y = 3.0 ** np.arange(20)
    with pytest.raises(InputError, match="grows without limit"):
        predict(fit_ar(History(y), [1]), y, 1000, [80])


@pytest.mark.parametrize("share_missing", [0, 0.1])
def test_autocorrelation_finds_the_long_lags_that_made_the_series(share_missing):
    rng = np.random.default_rng(0)
    y = rng.normal(size=3000)
    for t in range(168, len(y)):
        y[t] += 0.4 * y[t - 25] - 0.45 * y[t - 168]
    y[rng.random(len(y)) < share_missing] = np.nan
    model = fit_ar(History(y), lag_selection="autocorrelation").model
    assert model.lags == (25, 168)
    assert model.coefficients == pytest.approx([0.4, -0.45], abs=0.05)


def test_autocorrelation_seldom_finds_a_lag_in_white_noise():
    noises = np.random.default_rng(0).normal(size=(100, 300))
    models = [fit_ar(History(y), lag_selection="autocorrelation").model for y in noises]
    assert sum(bool(model.lags) for model in models) <= 5


@pytest.mark.parametrize("pattern", [[7.0], [1.0, 5, 3, 9, 2]])
def test_lags_chosen_by_autocorrelation_continue_an_exact_pattern(pattern):
    fit = fit_ar(History(np.resize(pattern, 60)), lag_selection="autocorrelation")
    assert fit.forecast(10).mean() == pytest.approx(np.resize(pattern, 10))
