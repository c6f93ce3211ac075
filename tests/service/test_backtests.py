import csv
import io

import numpy as np
import pytest

from tests.service.running import as_series, codes

T = np.arange(72)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(T))


def seasonal(seed=0):
    return 100 + 0.2 * T + 15 * np.sin(np.pi * T / 6) + noise(seed)


def monthly(data):
    return {"series": as_series(data, start="2015-01"), "frequency": "P1M"}


def named(*names):
    return [{"name": name} for name in names]


def by_model(entries):
    return {entry["model"]: entry for entry in entries}


def test_with_no_options_auto_meets_both_naive_forecasts_in_the_second_half(api):
    result = api.result("backtests", **monthly([seasonal(0), seasonal(1)]))
    assert (result["horizon"], result["step"], result["best"], result["compared_count"]) == (
        12,
        12,
        "auto",
        2,
    )
    assert [entry["model"] for entry in result["overall"]] == ["auto", "seasonal_naive", "naive"]
    origins = result["series"][0]["origins"]
    assert [(each["position"], each["time"][:7]) for each in origins] == [
        (36, "2018-01"),
        (48, "2019-01"),
        (60, "2020-01"),
    ]


def test_scores_on_lines_are_arithmetic(api):
    result = api.result(
        "backtests", series=as_series([T, 3 * T]), horizon=3, origins=4, models=named("drift")
    )
    naive = result["series"][1]["models"][1]["accuracy"]
    assert (naive["mae"], naive["rmse"], naive["mase"]) == pytest.approx((6, 3 * np.sqrt(14 / 3), 2))
    drift, naive = result["overall"]
    assert (naive["accuracy"]["mae"], naive["accuracy"]["mase"]) == pytest.approx((4, 2))
    assert (drift["accuracy"]["mae"], drift["best_count"], result["best"]) == (0, 2, "drift")
    assert drift["accuracy"]["intervals"][0] == {"level": 80, "coverage": 100, "msis": 0}


def test_a_sliding_window_forgets_what_a_growing_one_keeps(api):
    spec = {"series": as_series([T]), "horizon": 2, "origins": 2, "step": 5, "models": named("mean")}
    for window, means in ((None, [32, 34.5]), (10, [59.5, 64.5])):
        entry = api.result("backtests", **spec, window=window, include_forecasts=True)["series"][0]
        assert [each["mean"][0] for each in entry["models"][0]["forecasts"]] == pytest.approx(means)
        assert [each["actual"] for each in entry["origins"]] == [[65, 66], [70, 71]]


@pytest.mark.parametrize("transform", ["auto", "box_cox"])
def test_nothing_after_an_origin_reaches_its_fit_its_transform_or_its_periods(api, transform):
    past = [50 + noise(seed)[:30] for seed in range(2)]
    t = np.arange(120)
    calm = 50 + np.cos(t * t)
    stormy = (50 + t) * (1 + np.sin(2 * np.pi * t / 7) / 2)
    models = named("auto", "arima", "ets", "theta", "seasonal_naive", "hidden_variables")
    spec = {"horizon": 120, "transform": transform}

    def forecasts(future):
        series = as_series([np.concatenate([y, future]) for y in past])
        result = api.result(
            "backtests", series=series, **spec, models=models, origins=1, include_forecasts=True
        )
        return [entry["forecasts"][0] for entry in result["series"][0]["models"]]

    # The stormy future would show if it leaked: seen whole, the series gets a period and a transform.
    whole = as_series([np.concatenate([past[0], stormy])])
    seen = api.result("forecasts", series=whole, **spec, model={"name": "seasonal_naive"})["series"][0][
        "model"
    ]
    assert (seen["period"], seen["transform"]) == (7, "log" if transform == "auto" else "box_cox")
    made = forecasts(stormy)
    assert made == forecasts(calm)
    alone = api.result("forecasts", series=as_series(past), **spec)["series"][0]
    assert (made[0]["mean"], made[0]["intervals"]) == (alone["mean"], alone["intervals"])


def test_models_are_compared_on_the_series_that_all_could_forecast(api):
    data = {"good": seasonal(), "negative": seasonal() - 100, "empty": T * np.nan}
    job = api.job("backtests", **monthly(data), models=[{"name": "ets", "error": "multiplicative"}])
    good, negative, empty = job["result"]["series"]
    assert negative["models"][0]["error"]["code"] == "not_positive"
    assert (negative["best"], empty["error"]["code"]) == ("naive", "no_values")
    ets, naive = job["result"]["overall"]
    assert (ets["model"], ets["failed_count"], job["result"]["compared_count"]) == (
        "ets(error=multiplicative)",
        1,
        1,
    )
    assert naive["accuracy"]["mae"] == good["models"][1]["accuracy"]["mae"]
    assert codes(job) == ["series_failed", "model_failed"]


def test_the_baseline_takes_no_transform_and_wins_a_tie(api):
    result = api.result(
        "backtests", series=as_series([T * 0]), models=named("naive", "mean"), transform="log"
    )
    assert [(each["model"], each["failed_count"]) for each in result["overall"]] == [
        ("mean", 1),
        ("naive", 0),
    ]
    result = api.result("backtests", series=as_series([T * 0]), models=named("mean"))
    assert (result["best"], result["overall"][0]["accuracy"]["mase"]) == ("naive", None)


def test_regressors_reach_only_the_models_that_take_them(api):
    data = {"y": 5 * noise(1) + noise(2) / 10, "x": noise(1)}
    result = api.result("backtests", **monthly(data), regressors=["x"], models=named("arima", "mean"))
    overall = by_model(result["overall"])
    assert [entry["id"] for entry in result["series"]] == ["y"]
    assert overall["arima"]["accuracy"]["mae"] < 0.2 < 2 < overall["mean"]["accuracy"]["mae"]


def test_a_job_in_chunks_pools_every_series_and_exports_a_row_for_each_model(api):
    job = api.job(
        "backtests", series=as_series([T * k for k in range(1, 201)]), horizon=1, models=named("drift")
    )
    assert job["progress"]["total"] > 1
    assert job["result"]["overall"][1]["accuracy"]["mae"] == pytest.approx(100.5)
    rows = list(
        csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job['id']}/export").content.decode("utf-8-sig")))
    )
    assert len(rows) == 400
    assert (rows[3]["id"], rows[3]["model"], float(rows[3]["mae"]), rows[3]["origins"]) == (
        "s1",
        "naive",
        2,
        "5",
    )


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"models": named("ets", "ets")}, "same model twice"),
        ({"models": named("ets"), "regressors": ["s1"]}, "takes regressors"),
        ({"origins": 0}, "origins"),
    ],
)
def test_what_cannot_be_meant_is_refused_at_once(api, spec, words):
    assert words in str(api.refusal("backtests", series=as_series([T, T]), **spec))
