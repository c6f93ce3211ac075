import numpy as np
import pytest

from worker.engine.forecast.accuracy import Trial, pool_scores, rolling_origins, score
from worker.engine.forecast.prediction import Prediction
from worker.engine.notes import InputError, collect_notes

Y = np.arange(30.0)


def windows(trials):
    return [(trial.window.start, trial.window.stop) for trial in trials]


def scored(actual, mean, lower, upper, scale=2.0):
    prediction = Prediction(np.array(mean, float), np.array([lower], float), np.array([upper], float))
    return score([Trial(range(5), np.array(actual, float), scale)], [prediction], [80])


def test_windows_grow_or_slide_up_to_one_horizon_before_the_last_value():
    y = np.append(Y, np.nan)
    assert windows(rolling_origins(y, 4, 3, 5, None, 1)) == [(0, 16), (0, 21), (0, 26)]
    assert windows(rolling_origins(y, 4, 3, 5, 10, 1)) == [(6, 16), (11, 21), (16, 26)]


def test_origins_with_too_little_history_are_dropped_and_reported():
    with collect_notes() as notes:
        assert windows(rolling_origins(Y, 10, 5, 10, None, 1)) == [(0, 10), (0, 20)]
    assert [note.code for note in notes] == ["origins_dropped"]
    with pytest.raises(InputError, match="Shorten `horizon`"):
        rolling_origins(Y, 28, 1, 1, None, 1)


def test_the_last_origin_is_kept_even_without_its_share_of_history():
    assert windows(rolling_origins(Y, 6, 5, 6, None, 1, least=0.5)) == [(0, 18), (0, 24)]
    assert windows(rolling_origins(Y, 20, 5, 2, None, 1, least=0.5)) == [(0, 10)]


def test_the_scale_is_the_seasonal_change_before_the_origin():
    y = np.append(Y[:26], [1e6] * 4)
    assert [rolling_origins(y, 4, 1, 1, None, period)[0].scale for period in (12, 40)] == [12, 1]


def test_scores_are_their_definitions_over_the_values_that_came():
    accuracy = scored([3, np.nan, 0, 7], [1, 5, 0, 8], [0, 0, 0, 6], [2, 9, 1, 9])
    assert (accuracy.mae, accuracy.rmse, accuracy.mase) == pytest.approx((1, np.sqrt(5 / 3), 0.5))
    assert accuracy.rmsle == pytest.approx(np.sqrt((np.log(2) ** 2 + np.log(9 / 8) ** 2) / 3))
    assert accuracy.smape == pytest.approx((100 + 0 + 200 / 15) / 3)
    assert accuracy.coverage == pytest.approx((200 / 3,))
    assert accuracy.msis == pytest.approx(((2 + 10 + 1 + 3) / 3 / 2,))


def test_a_score_that_one_series_lacks_is_pooled_over_the_others():
    lacking = scored([-3], [0], [0], [1], scale=np.nan)
    whole = scored([4], [0], [0], [9])
    assert np.isnan([lacking.mase, lacking.rmsle]).all()
    pooled = pool_scores(np.array([lacking.to_array(), whole.to_array()]))
    assert (pooled.mae, pooled.rmse, pooled.mase) == pytest.approx((3.5, np.sqrt(12.5), 2))
    assert (pooled.rmsle, *pooled.coverage) == pytest.approx((np.log(5), 50))


def test_quantile_loss_is_twice_the_pinball_loss_and_bias_is_forecast_less_value():
    no_limits = np.empty((0, 2))
    prediction = Prediction(np.array([12.0, 9.0]), no_limits, no_limits, np.array([[8.0, 7.0], [14.0, 9.0]]))
    accuracy = score([Trial(range(5), np.array([10.0, 10.0]), 4.0)], [prediction], [], [0.1, 0.9])
    loss = 2 * (0.1 * 2 + 0.1 * 3 + 0.1 * 4 + 0.9 * 1) / 4
    assert (accuracy.quantile_loss, accuracy.scaled_quantile_loss) == pytest.approx((loss, loss / 4))
    assert (accuracy.bias, accuracy.scaled_bias) == pytest.approx((0.5, 0.125))
