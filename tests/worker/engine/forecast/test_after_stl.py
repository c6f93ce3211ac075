import numpy as np
import pytest

from worker.engine.forecast.arima.search import fit_stl_arima
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model


def seasons(t):
    return 10 + 3 * np.sin(2 * np.pi * t / 24) + 2 * (t % 168 >= 120)


def test_two_seasons_run_on_in_phase_also_from_newer_data():
    y = seasons(np.arange(900)) + 0.1 * np.random.default_rng(0).normal(size=900)
    fit = fit_stl_arima(History(y[:850], (24, 168)))
    assert fit.summary.description.startswith("STL[24, 168] + ARIMA")
    assert fit.forecast(200).mean() == pytest.approx(seasons(np.arange(850, 1050)), abs=0.35)
    newer = load_model(save_model(fit.model)).apply(History(y))
    assert newer.forecast(200).mean() == pytest.approx(seasons(np.arange(900, 1100)), abs=0.35)
    assert newer.summary.coefficients == fit.summary.coefficients


@pytest.mark.parametrize("cycles", [2, 3, 12])
def test_intervals_allow_for_the_error_in_the_season(cycles):
    rng = np.random.default_rng(0)
    held = []
    for _ in range(30):
        y = 3 * np.sin(2 * np.pi * np.arange(52 * (cycles + 1)) / 52) + rng.normal(size=52 * (cycles + 1))
        lower, upper = fit_stl_arima(History(y[:-52], (52,))).forecast(52).quantiles(np.array([0.1, 0.9]))
        held.append((lower < y[-52:]) & (y[-52:] < upper))
    assert np.mean(held) == pytest.approx(0.8, abs=0.05)
