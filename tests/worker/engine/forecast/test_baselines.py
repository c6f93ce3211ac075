import numpy as np
import pytest
from scipy import stats

from worker.engine.forecast.baselines import fit_drift, fit_mean, fit_naive, fit_seasonal_naive
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import collect_notes

nan = np.nan


def history(values, *periods):
    return History(np.array(values, float), periods)


def test_naive_repeats_the_last_value_and_widens_with_its_age():
    forecast = fit_naive(history([1, 3, nan, 7, nan])).forecast(3)
    assert forecast.mean().tolist() == [7, 7, 7]
    # The changes are 2 in one step and 4 in two, so the variance of a step is (4 + 16/2)/2.
    assert forecast.spread() ** 2 == pytest.approx([12, 18, 24])


def test_seasonal_naive_takes_each_phase_from_its_last_value():
    forecast = fit_seasonal_naive(history([1, 10, 20, 2, 11, nan, 3], 3)).forecast(5)
    assert forecast.mean().tolist() == [11, 20, 3, 11, 20]
    assert forecast.spread() ** 2 == pytest.approx([1, 2, 1, 2, 3])


def test_a_phase_with_no_value_lies_between_its_neighbours():
    with collect_notes() as notes:
        forecast = fit_seasonal_naive(history([nan, 2, 5, 6, nan, 2, 5, 8], 4)).forecast(2)
    assert (forecast.mean().tolist(), notes[0].code) == ([5, 2], "gaps_interpolated")


def test_seasonal_naive_without_a_period_says_that_it_is_naive():
    with collect_notes() as notes:
        fit = fit_seasonal_naive(history([1, 2, 4]))
    assert (fit.summary.name, notes[0].code) == ("naive", "fallback")


def test_drift_follows_the_line_from_first_to_last_with_its_uncertainty():
    forecast = fit_drift(history([0, 1, 4, 6])).forecast(2)
    assert forecast.mean() == pytest.approx([8, 10])
    assert forecast.spread() ** 2 == pytest.approx([1 + 1 / 3, 2 + 4 / 3])


def test_mean_has_students_prediction_interval():
    limits = fit_mean(history([2, nan, 4, 9])).forecast(1).quantiles(np.array([0.025, 0.975]))
    assert limits.ravel() == pytest.approx(stats.t.interval(0.95, 2, 5, np.sqrt(13 * 4 / 3)))


def test_a_saved_drift_starts_from_the_new_last_value():
    model = load_model(save_model(fit_drift(history([0, 1, 4, 6])).model))
    assert model.apply(history([50, 40])).forecast(2).mean() == pytest.approx([42, 44])
