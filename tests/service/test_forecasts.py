import csv
import io

import numpy as np
import pytest

from tests.reference import r_series, reference
from tests.service.running import as_series, codes
from worker.jobs.shared.forecast_models import MODELS

ARIMA = {"name": "arima"}
AIRLINE = ARIMA | {"p": 0, "d": 1, "q": 1, "seasonal_p": 0, "seasonal_d": 1, "seasonal_q": 1}


def monthly(data, start="2000-01"):
    return {"series": as_series(data, start=start), "frequency": "P1M"}


def panel(length=60):
    t = np.arange(length)
    rng = np.random.default_rng(0)
    return {id: 50 + 0.2 * t + 5 * np.sin(np.pi * t / 6) + rng.normal(size=(80,))[:length] for id in "abc"}


def assert_near_r(entry, case):
    tolerance = 0.02 * np.subtract(case["upper95"], case["lower95"])
    found = {"mean": entry["mean"]}
    for interval in entry["intervals"]:
        found |= {f"{side}{interval['level']:g}": interval[side] for side in ("lower", "upper")}
    assert len(found) == 5
    for name, values in found.items():
        assert (np.abs(np.subtract(values, case[name])) < tolerance).all(), name


def test_the_airline_model_on_logs_is_reported_as_r_reports_it(api):
    case = next(case for case in reference("arima")["fixed"] if case["log"])
    data = monthly({"air": r_series("AirPassengers")[0]}, "1949-01")
    result = api.result("forecasts", **data, model=AIRLINE, transform="log")
    [entry] = result["series"]
    assert (result["horizon"], entry["times"][0], entry["times"][-1]) == (12, "1961-01-01", "1961-12-01")
    assert_near_r(entry, case)
    model = entry["model"]
    assert model["description"] == "ARIMA(0,1,1)(0,1,1)[12], on log values"
    assert (model["period"], model["constant"], model["transform"]) == (12, False, "log")
    assert {c["name"]: c["value"] for c in model["coefficients"]} == pytest.approx(
        case["coefficients"], abs=1e-3
    )
    assert model["aicc"] == pytest.approx(case["aicc"], abs=0.04)
    assert entry["residual_checks"]["ljung_box_p_value"] > 0.05
    assert entry["warnings"] == []


@pytest.mark.parametrize("name", ["presidents", "austres"])
def test_a_weak_season_on_a_calendar_is_left_to_the_search(api, name):
    case = next(case for case in reference("arima")["automatic"] if case["series"] == name)
    series = as_series({name: r_series(name)[0]}, start="1950-01")
    assert_near_r(
        api.result("forecasts", series=series, frequency="P3M", model=ARIMA, horizon=12)["series"][0], case
    )


@pytest.mark.parametrize("name", MODELS)
def test_every_model_takes_every_option_and_can_be_applied_again(api, name):
    options = {"horizon": 5, "levels": [50, 99.5]}
    fitting = {"model": {"name": name}, "transform": "box_cox", "bias_adjust": True, "bounds": {"upper": 64}}
    first = api.job("forecasts", **monthly(panel()), **options, **fitting)
    again = api.result("forecasts", **monthly(panel()), **options, models_from=first["id"])
    newer = api.result("forecasts", **monthly(panel(63)), **options, models_from=first["id"])
    for entry, same, later in zip(first["result"]["series"], again["series"], newer["series"], strict=True):
        narrow, wide = entry["intervals"]
        assert (np.diff([wide["lower"], narrow["lower"], narrow["upper"], wide["upper"]], axis=0) >= 0).all()
        assert 45 < min(entry["mean"]) <= max(entry["mean"]) <= max(wide["upper"]) == 64
        assert same["mean"] == pytest.approx(entry["mean"], rel=1e-4)
        assert same["intervals"][1]["lower"] == pytest.approx(wide["lower"], rel=1e-3)
        assert (later["times"][0], later["model"]["description"]) == (
            "2005-04-01",
            entry["model"]["description"],
        )


def test_models_follow_newer_data_by_id_without_refitting(api):
    walk = ARIMA | {"p": 0, "d": 1, "q": 0, "constant": True}
    first = api.job("forecasts", series=as_series({"a": [0, 1, 4, 5, 8], "b": [9, 7, 6, 6, 5]}), model=walk)
    newer = as_series({"b": [9, 7, 6, 6, 5, 50], "new": [1, 2, 3], "a": [0, 1, 4, 5, 8, 100]})
    b, new, a = api.result("forecasts", series=newer, models_from=first["id"], horizon=2)["series"]
    assert (a["mean"], b["mean"]) == (pytest.approx([102, 104]), pytest.approx([49, 48]))
    assert new["error"]["code"] == "no_model"

    borrowed = api.result("forecasts", series=newer, models_from=first["id"], model_series_id="a", horizon=1)
    assert [entry["mean"][0] for entry in borrowed["series"]] == pytest.approx([52, 5, 102])
    assert ["model_borrowed" in codes(entry) for entry in borrowed["series"]] == [True, True, False]


def test_the_only_model_of_a_job_is_applied_to_every_series(api):
    first = api.job("forecasts", **monthly({"a": panel()["a"]}), model=AIRLINE)
    entries = api.result("forecasts", **monthly(panel()), models_from=first["id"])["series"]
    coefficients = first["result"]["series"][0]["model"]["coefficients"]
    assert [entry["model"]["coefficients"] for entry in entries] == [coefficients] * 3
    assert entries[1]["mean"] != entries[0]["mean"]


@pytest.mark.parametrize("form", ["shorter", "blank_rows", "window", "starts_earlier"])
def test_a_regressor_runs_on_through_the_horizon(api, form):
    sales = r_series("BJsales")[0]
    lead = r_series("BJsales_lead")[0]
    target = {"blank_rows": np.r_[sales[:138], [np.nan] * 12], "window": sales}.get(form, sales[:138])
    regressor = (np.r_[1, 2, lead], "1999-11") if form == "starts_earlier" else (lead, "2000-01")
    series = as_series({"lead": regressor[0]}, start=regressor[1]) + as_series(
        {"sales": target}, start="2000-01"
    )
    window = {"end": "2011-06", "series_ids": ["sales"]} if form == "window" else {}
    model = ARIMA | {"p": 0, "d": 1, "q": 1, "constant": False}
    spec = {"series": series, "frequency": "P1M", "horizon": 12, **window}
    job = api.job("forecasts", **spec, model=model, periods=[], regressors=["lead"])
    [entry] = job["result"]["series"]
    assert (entry["id"], entry["times"][0]) == ("sales", "2011-07-01")
    assert codes(entry) == (["origin_moved"] if form == "blank_rows" else [])
    assert_near_r(entry, reference("arima")["regression"])
    assert api.result("forecasts", **spec, models_from=job["id"])["series"][0]["mean"] == entry["mean"]


@pytest.mark.parametrize("name", ["auto", "arima", "stl_arima"])
def test_a_regressor_may_have_gaps_in_the_past_but_not_in_the_future(api, name):
    x = np.random.default_rng(0).normal(size=66)
    y = 10 * x[:60] + panel()["a"]
    x[[0, 20]] = np.nan
    spec = {**monthly({"y": y, "x": x}), "model": {"name": name}, "regressors": ["x"], "periods": [12]}
    [entry] = api.result("forecasts", **spec, horizon=6)["series"]
    assert "values_dropped" in codes(entry)
    assert entry["mean"] == pytest.approx(10 * x[60:] + panel(66)["a"][60:], abs=4)
    assert api.job("forecasts", **spec, horizon=7)["error"]["code"] == "missing_regressor"


def test_hidden_variables_are_reported_and_need_their_whole_panel_again(api):
    data = panel() | {"empty": [np.nan] * 60}
    job = api.job("forecasts", **monthly(data), model={"name": "hidden_variables", "count": 1})
    [variable] = job["result"]["hidden_variables"]
    assert variable["share"] == pytest.approx(np.linalg.eigvalsh(np.corrcoef(list(panel().values())))[-1] / 3)
    *entries, empty = job["result"]["series"]
    assert empty["error"]["code"] == "no_values"
    assert entries[0]["mean"] == pytest.approx(panel(72)["a"][60:], abs=4)
    part = api.job("forecasts", **monthly(data), series_ids=["a", "b"], models_from=job["id"])
    assert part["error"]["code"] == "series_not_found"


def test_a_job_in_chunks_keeps_its_order_and_every_model(api):
    rows = np.random.default_rng(0).normal(size=(900, 30)).cumsum(axis=1)
    dataset = api.dataset(rows)
    job = api.job("forecasts", dataset_id=dataset, model=ARIMA)
    assert job["progress"]["total"] > 2
    again = api.result("forecasts", dataset_id=dataset, series_ids=["s899", "s3"], models_from=job["id"])
    assert again["series"] == [job["result"]["series"][899], job["result"]["series"][3]]


def test_the_export_has_a_row_for_each_step(api):
    data = {"a": [1, 3, 2, 4], "empty": [np.nan] * 4}
    job = api.job("forecasts", **monthly(data), model={"name": "naive"}, horizon=2, levels=[97.5])
    rows = list(
        csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job['id']}/export?format=csv").text.lstrip("\ufeff")))
    )
    assert list(rows[0]) == ["id", "step", "time", "mean", "lower_97.5", "upper_97.5", "model", "error"]
    assert [(row["id"], row["step"], row["time"][:10]) for row in rows] == [
        ("a", "1", "2000-05-01"),
        ("a", "2", "2000-06-01"),
        ("empty", "", ""),
    ]
    assert float(rows[1]["upper_97.5"]) == job["result"]["series"][0]["intervals"][0]["upper"][1]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"levels": [-10]}, "not -10"),
        ({"levels": [0.9]}, "write 90"),
        ({"levels": [100]}, "below 100"),
        ({"model": {"name": "ets"}, "regressors": ["a"]}, "takes no regressors"),
        ({"regressors": ["c"]}, "no series 'c'"),
        ({"regressors": ["a", "b"]}, "Add the series to forecast"),
        ({"models_from": "job_x", "model": ARIMA}, "already fitted"),
        ({"model_series_id": "a"}, "goes with models_from"),
        ({"box_cox_power": 0.5}, "goes with the transform box_cox"),
        ({"model": {"name": "hidden_variables"}}, "end together"),
    ],
)
def test_what_cannot_be_meant_is_refused_at_once(api, spec, words):
    problem = api.refusal("forecasts", series=as_series({"a": [1, 2, 3], "b": [1, 2]}), **spec)
    assert words in problem["detail"]


def test_options_that_the_model_has_no_use_for_are_reported(api):
    spec = {"series": as_series([range(1, 30)]), "model": {"name": "drift"}}
    job = api.job("forecasts", **spec, periods=[4], bias_adjust=True)
    assert [(own["code"], own["message"].split()[0]) for own in job["warnings"]] == [
        ("option_ignored", "`bias_adjust`"),
        ("option_ignored", "`periods`"),
    ]
    for model in (
        {"name": "ets", "season": "none"},
        ARIMA | {"seasonal_p": 0, "seasonal_d": 0, "seasonal_q": 0},
    ):
        assert codes(api.job("forecasts", **spec | {"model": model}, periods=[4])) == ["option_ignored"]


def test_models_are_not_applied_to_another_frequency_or_from_a_series_that_is_not_there(api):
    series = as_series([range(1, 30)], start="2020-01-01")
    earlier = api.job("forecasts", series=series, frequency="P1M", model={"name": "drift"})["id"]
    daily = api.refusal("forecasts", series=series, frequency="P1D", models_from=earlier)
    assert (daily["code"], "P1M" in daily["detail"]) == ("frequency_differs", True)
    mistyped = api.refusal(
        "forecasts", series=series, frequency="P1M", models_from=earlier, model_series_id="so"
    )
    assert (mistyped["code"], "'s0'" in mistyped["detail"]) == ("series_not_found", True)
