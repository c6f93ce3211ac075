from dataclasses import fields

import pytest

import worker.jobs.shared.forecaster  # noqa: F401 - It imports every model that a job can load.
from worker.engine.forecast.baselines import MeanModel
from worker.engine.forecast.saving import FORMER_NAMES, load_model

# The classes and fields that release 0.1.0 stores. Never change these.
RELEASED = {
    "AfterStl": "periods inner",
    "ArimaModel": "ar d ma seasonal_ar seasonal_d seasonal_ma period "
    "constant regressors beta sigma standard_errors",
    "Combination": "members",
    "AutoModel": "periods inner",
    "ArModel": "lags coefficients standard_errors intercept sigma",
    "RandomWalk": "period sigma drift drift_error",
    "MeanModel": "mean sigma count",
    "EtsModel": "error trend season period smoothing sigma",
    "Loadings": "intercept loadings sigma",
    "ThetaModel": "period alpha drift share",
    "Transformed": "name power bias_adjust inner",
}


@pytest.mark.parametrize(("class_name", "field_names"), RELEASED.items())
def test_every_class_and_field_of_the_first_release_still_opens(class_name, field_names):
    stored = {name: number for number, name in enumerate(field_names.split())}
    model = load_model({"class": class_name} | stored)
    assert {getattr(model, field.name) for field in fields(model)} >= set(stored.values())


def test_a_class_and_a_field_open_under_their_former_names(monkeypatch):
    monkeypatch.setitem(FORMER_NAMES, "Average", "MeanModel")
    monkeypatch.setitem(FORMER_NAMES, "MeanModel.n", "count")
    assert load_model({"class": "Average", "mean": 2.0, "sigma": 1.0, "n": 5}) == MeanModel(2.0, 1.0, 5)
