import numpy as np
import pytest
from statsmodels.tsa.forecasting.theta import ThetaModel

from tests.reference import r_series
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.forecast.theta import _past_variances, fit_theta
from worker.engine.notes import collect_notes


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def test_the_airline_forecast_is_close_to_that_of_statsmodels():
    y = r_series("AirPassengers")[0]
    expected = ThetaModel(y, period=12).fit().forecast(24).to_numpy()
    assert fit_theta(History(y, (12,))).forecast(24).mean() == pytest.approx(expected, rel=0.01)


def test_the_forecast_drifts_at_half_the_least_squares_slope():
    y = np.cumsum(1 + noise(50))
    assert np.diff(fit_theta(History(y)).forecast(4).mean()) == pytest.approx(
        np.polyfit(range(50), y, 1)[0] / 2
    )


def test_past_variances_are_weighted_means_of_squared_errors():
    y = noise(20)
    levels = noise(21, 1)
    y[7] = np.nan
    found = _past_variances(y, levels, 0.5, 1.0, 12)
    weights = 0.5 ** (np.arange(20)[::-1] / 5)
    for k in range(10):
        errors = np.ma.masked_invalid(y[k:] - levels[: 20 - k])
        assert found[k] == pytest.approx(np.ma.average(errors**2, weights=weights[k:]))
    assert found[11] == pytest.approx(found[9] * (1 + 11 / 4) / (1 + 9 / 4))


def test_three_cycles_are_enough_for_a_season_whatever_the_first_phase():
    clean = 100 + 20 * np.sin(2 * np.pi * np.arange(53) / 12)
    y = clean[:41] + 2 * noise(41)
    y[:5] = np.nan
    assert fit_theta(History(y, (12,))).forecast(12).mean() == pytest.approx(clean[41:], abs=6)


def test_a_period_in_noise_is_dropped_nine_times_in_ten_with_a_warning():
    with collect_notes() as notes:
        periods = [fit_theta(History(noise(120, seed), (12,))).summary.period for seed in range(200)]
    assert periods.count(None) == pytest.approx(180, abs=13)
    assert [note.code for note in notes] == ["period_dropped"]


def test_a_saved_model_keeps_its_parameters_and_follows_new_values():
    y = r_series("AirPassengers")[0]
    fit = fit_theta(History(y[:120], (12,)))
    applied = load_model(save_model(fit.model)).apply(History(y[:132]))
    assert applied.summary.coefficients == fit.summary.coefficients
    assert applied.forecast(12).mean() == pytest.approx(y[132:], rel=0.15)
