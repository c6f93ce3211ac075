from types import SimpleNamespace

import numpy as np
import pytest

from worker.engine.forecast import pretrained
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.learning import clean_history
from worker.engine.forecast.model import Covariate, History


class Tensor(np.ndarray):
    """As much of a tensor as is used, so that the tests' process never holds torch."""

    def double(self):
        return self

    def cpu(self):
        return self

    def numpy(self):
        return np.asarray(self)


class Chronos3Pipeline:
    """Carries on the last step, and then tidies the forecast by default as Chronos-3 does."""

    quantiles = (0.5,)
    inner_model = SimpleNamespace(parameters=list)

    def predict(self, y, steps, cross_learning=True, clip_nonnegative=True, snap_integers=True):
        forecast = y[-1] + (y[-1] - y[-2]) * np.arange(1, steps + 1)
        if clip_nonnegative and (y >= 0).all():
            forecast = forecast.clip(min=0)
        return forecast.round() if snap_integers and (y == y.round()).all() else forecast

    def predict_quantiles(self, inputs, prediction_length, quantile_levels, **options):
        forecasts = [self.predict(each["target"], prediction_length, **options) for each in inputs]
        return [forecast.view(Tensor) for forecast in forecasts], None


def test_a_falling_series_is_not_held_at_its_lowest_value_by_chronos_3(monkeypatch):
    monkeypatch.setattr(pretrained, "load_pipeline", lambda name: Chronos3Pipeline())
    history = History(np.arange(120.0, 100.0, -1), covariates=(Covariate("x", np.ones(20), False),))
    cleaned = clean_history(history, AutoOptions(periods=(), repair=False))
    (forecast,) = pretrained.forecast_pretrained("any", [cleaned], 3)
    assert forecast.quantiles[0] == pytest.approx([100, 99, 98])
