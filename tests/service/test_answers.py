"""A result's summary and its groups of warnings, on series whose answers can be worked out by hand."""

import numpy as np
import pytest

from tests.service.running import as_series

YEAR = [10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120]
NAIVE = {"name": "naive"}


def monthly(api, kind, values, **spec):
    return api.result(kind, series=as_series(values, start="2020-01"), frequency="P1M", **spec)


def test_one_forecast_is_compared_with_the_last_year(api):
    result = monthly(api, "forecasts", {"a": YEAR * 2}, model=NAIVE, horizon=12, levels=[80])
    (interval,) = result["series"][0]["intervals"]
    assert result["summary"] == (  # 120 over the year's average of 65
        "“a” is forecast to average 120 a month over the next 12 months, which is 85% higher than in the "
        f"last 12 months. For 2022-12, the chance is 80% that it lies between "
        f"{interval['lower'][-1]:.3g} and {interval['upper'][-1]:.0f}.".replace("between -", "between −")
    )


def test_a_part_of_a_year_is_compared_with_the_same_months_and_not_with_the_latest(api):
    result = monthly(api, "forecasts", {"a": YEAR * 3}, model={"name": "seasonal_naive"}, horizon=3)
    assert (
        "20 a month over the next 3 months, about the same as in the same 3 months a year earlier."
        in result["summary"]
    )


def test_many_forecasts_are_counted_and_their_extremes_named(api):
    series = as_series(
        {"up": YEAR * 2, "far up": np.multiply(YEAR * 2, 2), "down": YEAR[::-1] * 2, "flat": [5] * 24},
        start="2020-01",
    )
    series[1]["attributes"] = {"name": "Far Up Ltd"}
    series.append({"id": "new", "start": "2021-11", "values": [1, 2]})
    result = api.result("forecasts", series=series, frequency="P1M", model=NAIVE, horizon=12)
    assert result["featured_id"] == "far up"
    assert result["summary"] == (
        "Of the 4 series with enough earlier values to compare, 2 are forecast to be higher over the "
        "next 12 months than in the last 12 months, 1 is lower, and 1 is about the same. "
        "The largest rise by amount is in “Far Up Ltd”, from 130 to 240 a month. "
        "The largest fall by amount is in “down”, from 65 to 10 a month."
    )


def test_an_unfinished_month_does_not_pass_for_growth(api):
    sales = 100 + np.random.default_rng(0).normal(scale=0.5, size=48)
    result = monthly(api, "forecasts", {"a": [*sales, 20]}, horizon=12)
    assert "about the same as in the last 12 months" in result["summary"]
    assert result["warning_groups"][0]["code"] == "unfinished_period"


@pytest.mark.parametrize("kind", ["forecasts", "densities", "clusterings"])
def test_a_finding_names_its_month_and_not_a_position(api, kind):
    rng = np.random.default_rng(0)
    values = {id: [0] * 14 + [*(100 + rng.normal(size=33)), 20] for id in "abc"}
    messages = {one["code"]: one["message"] for one in monthly(api, kind, values)["series"][0]["warnings"]}
    assert "until 2021-03," in messages["late_launch"]
    assert "in 2023-12" in messages["unfinished_period"]


def test_a_finding_in_a_long_history_has_its_own_day(api):
    values = 100 + np.random.default_rng(0).normal(size=6000)
    values[5900] = 300
    series = as_series([values], start="2000-01-01")
    (entry,) = api.result("forecasts", series=series, frequency="P1D", horizon=1)["series"]
    (message,) = [one["message"] for one in entry["warnings"] if one["code"] == "outliers_dropped"]
    assert f"on {np.datetime64('2000-01-01') + 5900} " in message


@pytest.mark.parametrize("kind", ["forecasts", "densities"])
def test_forecasts_of_series_that_ended_earlier_are_said_to_be_for_earlier_dates(api, kind):
    groups = monthly(api, kind, {"open": YEAR * 3, "closed": YEAR * 2}, horizon=2)["warning_groups"]
    (message,) = [group["message"] for group in groups if group["code"] == "different_ends"]
    assert message.startswith(
        "The latest series ends in 2022-12, and 1 ends earlier, such as 'closed' in 2021-12."
    )
    level = monthly(api, kind, {"a": YEAR * 2, "b": YEAR * 2}, horizon=2)["warning_groups"]
    assert "different_ends" not in [group["code"] for group in level]


def test_the_warning_that_matters_is_not_hidden_by_a_common_one(api):
    rng = np.random.default_rng(0)
    values = {f"part {i}": rng.poisson(0.4, 48) for i in range(25)}
    values["shop"] = [*(100 + rng.normal(size=47)), 20]
    values["empty"] = [None] * 48
    result = monthly(api, "forecasts", values, horizon=3)
    groups = {group["code"]: group for group in result["warning_groups"]}
    failure, caution, *_ = result["warning_groups"]
    assert (failure["level"], failure["series_ids"]) == ("failure", ["empty"])
    assert (caution["level"], caution["code"]) == ("caution", "unfinished_period")
    assert caution["series_ids"] == ["shop"]
    assert "series_failed" not in groups
    intermittent = [
        entry["id"] for entry in result["series"] if "intermittent" in [w["code"] for w in entry["warnings"]]
    ]
    assert len(intermittent) > 20
    assert groups["intermittent"]["level"] == "note"
    assert groups["intermittent"]["series_count"] == len(intermittent)
    assert groups["intermittent"]["series_ids"] == intermittent[:20]


def test_a_backtest_names_the_winner_and_its_lead(api):
    summary = monthly(api, "backtests", {"a": YEAR * 5}, models=[{"name": "seasonal_naive"}], horizon=3)[
        "summary"
    ]
    assert summary.startswith(
        "`seasonal_naive` would have done best on “a”, forecasting 3 months ahead. Its errors were 100% "
        "smaller than those of the baseline, `naive`, which repeats the last value."
    )


BROKEN_LINE = [*range(20), *range(40, 0, -2)]
SPIKE = 50 + np.random.default_rng(0).normal(size=100)
SPIKE[70] = 90


@pytest.mark.parametrize(
    ("kind", "values", "spec", "told"),
    [
        ("descriptions", YEAR * 4, {}, "“a” has 48 values, from 10 to 120, with an average of 65."),
        ("descriptions", YEAR * 4, {}, "a strong season of 12 steps"),
        ("decompositions", YEAR * 4, {"periods": [12], "type": "additive"}, "adds between −55 and 55."),
        ("segmentations", BROKEN_LINE, {"k": 2}, "once. Since position 20 it has been falling by 2 a step."),
        ("anomalies", SPIKE, {}, "There is 1 unusual episode in “a”. It is at position 70, with 90 where"),
        ("transforms", [1, None, 3], {"steps": [{"name": "interpolate"}]}, "3 values, with none missing."),
    ],
)
def test_a_summary_gives_the_figures_that_were_put_in(api, kind, values, spec, told):
    assert told in api.result(kind, series=as_series({"a": values}), **spec)["summary"]
