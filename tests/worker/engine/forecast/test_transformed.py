import numpy as np
import pytest
from scipy import stats

from tests.reference import r_series, reference
from worker.engine.forecast.arima.search import ArimaOptions, fit_arima
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.forecast.transformed import BackTransformed, fit_transformed
from worker.engine.prepare.box_cox import Transform


@pytest.mark.parametrize(("bias_adjust", "field"), [(False, "mean"), (True, "mean_bias_adjusted")])
def test_the_airline_model_on_logs_agrees_with_r(bias_adjust, field):
    case = next(case for case in reference("arima")["fixed"] if case["log"])
    history = History(r_series("AirPassengers")[0], (12,))
    fit = fit_transformed(
        history, lambda logs: fit_arima(logs, ArimaOptions(0, 1, 1, 0, 1, 1)), "log", bias_adjust
    )
    assert fit.forecast(12).mean() == pytest.approx(case[field], rel=5e-5)
    assert load_model(save_model(fit.model)).apply(history).forecast(12).mean() == pytest.approx(
        case[field], rel=5e-5
    )


def test_a_normal_on_logs_is_lognormal():
    forecast = BackTransformed(Normal(np.array([1.0]), np.array([0.8])), Transform("log"), bias_adjust=True)
    peer = stats.lognorm(0.8, scale=np.e)
    assert forecast.mean() == pytest.approx(peer.mean())
    assert forecast.quantiles(np.array([0.1, 0.99]))[:, 0] == pytest.approx(peer.ppf([0.1, 0.99]))


def test_a_saved_model_keeps_its_power():
    y, _ = r_series("lynx")
    fit = fit_transformed(History(y), fit_arima, "box_cox")
    assert fit.model.apply(History(y[:40] + 1000)).summary.transform == fit.summary.transform
