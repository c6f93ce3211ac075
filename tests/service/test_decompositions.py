import io

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.reference import data_file, r_series, reference
from tests.service.running import as_series, codes

R = reference("decomposition")
T = np.arange(120)
SEASONAL = 100 + 20 * np.sin(2 * np.pi * T / 12) + 2 * np.random.default_rng(0).normal(size=120)


def decompose(api, y, **spec):
    series = as_series([y], start="2000-01-31")
    return api.result("decompositions", series=series, frequency="P1M", **spec)["series"][0]


def floats(values):
    return np.array(values, dtype=float)


@pytest.mark.parametrize("case", R["stl"], ids=lambda case: case["series"])
def test_stl_takes_all_of_rs_settings_and_reports_them(api, case):
    y, period = r_series(case["series"])
    names = {"s": "seasonal", "t": "trend", "l": "low_pass"}
    method = {
        f"{names[key]}_{what}": case[what][key] for what in ("window", "degree", "jump") for key in names
    }
    method |= {"name": "stl", "inner_iterations": case["inner"], "outer_iterations": case["outer"]}
    method["seasonal_window"] = case["call"]["s.window"]
    entry = decompose(
        api, y, periods=[period], method=method, type="multiplicative" if case["log"] else "additive"
    )
    (season,), undo = entry["seasonal"], np.log if case["log"] else floats
    assert_allclose(
        [undo(entry["trend"]), undo(season["values"])], [case["trend"], case["seasonal"]], atol=1e-9
    )
    for key, used in zip(
        "stl", (season["smoother"], entry["trend_smoother"], season["low_pass"]), strict=True
    ):
        assert used == {what: case[what][key] for what in ("window", "degree", "jump")}
    assert (entry["weights"] is not None) == (case["outer"] > 0)


@pytest.mark.parametrize("case", R["mstl"], ids=lambda case: case["series"])
def test_with_no_options_the_parts_equal_rs_mstl(api, case):
    y, _ = r_series(case["series"])
    (entry,) = api.result("decompositions", series=as_series([y]))["series"]
    seasons = [season["values"] for season in entry["seasonal"]]
    assert_allclose(
        [entry["trend"], *seasons], [case["trend"], *case["seasonal"].values()], atol=1e-8 * y.std()
    )
    assert_allclose(entry["adjusted"], y - np.sum(seasons, axis=0))
    assert_allclose(entry["remainder"], floats(entry["adjusted"]) - entry["trend"], atol=1e-9)
    assert [season["strength"] for season in entry["seasonal"]] == pytest.approx(case["seasonal_strength"])


@pytest.mark.parametrize("case", R["classical"], ids=lambda case: case["series"])
def test_classical_equals_r_and_leaves_the_ends_null(api, case):
    y, period = r_series(case["series"])
    entry = decompose(api, y, periods=[period], method={"name": "classical"}, type=case["type"])
    assert_allclose(floats(entry["trend"]), floats(case["trend"]))
    assert_allclose(entry["seasonal"][0]["values"][:period], case["figure"])
    assert_array_equal(np.isnan(floats(entry["remainder"])), np.isnan(floats(case["trend"])))


@pytest.mark.parametrize(
    "gap", [[50], [0, 1, 2], [118, 119], slice(None, None, 2), slice(None, None, 12)], ids=str
)
def test_gaps_keep_the_length_and_the_phase(api, gap):
    y = SEASONAL.copy()
    y[gap] = np.nan
    entry = decompose(api, y)
    assert entry["times"][:2] == ["2000-01-31", "2000-02-29"]
    assert_allclose(entry["seasonal"][0]["values"], 20 * np.sin(2 * np.pi * T / 12), atol=5)
    assert_allclose(entry["trend"], 100, atol=4)
    assert_array_equal(np.isnan(floats(entry["remainder"])), np.isnan(y))
    assert codes(entry) == (["phase_missing"] if isinstance(gap, slice) else [])


@pytest.mark.parametrize("length", [11, 13, 23])
def test_a_season_that_does_not_fit_twice_is_dropped(api, length):
    entry = decompose(api, SEASONAL[:length], periods=[12])
    assert (entry["seasonal"], codes(entry), len(entry["trend"])) == ([], ["period_dropped"], length)


def test_the_order_and_repeats_of_periods_do_not_matter(api):
    plain = decompose(api, SEASONAL, periods=[4, 12])
    jumbled = decompose(api, SEASONAL, periods=[12, 1, 4, 12])
    assert jumbled["seasonal"] == plain["seasonal"]
    assert codes(jumbled) == ["period_dropped"] * 2


def test_one_bad_series_does_not_sink_the_others(api):
    data = {"good": SEASONAL, "flat": [42.5] * 30, "zero": [3, 2, 0, 4], "two": [4, 6], "nulls": [np.nan] * 9}
    good, flat, *bad = api.result("decompositions", series=as_series(data), type="multiplicative")["series"]
    assert_allclose(floats(good["trend"]) * good["seasonal"][0]["values"] * good["remainder"], SEASONAL)
    assert_allclose([flat["trend"], flat["remainder"]], [[42.5] * 30, [1] * 30])
    assert (flat["trend_strength"], codes(flat)) == (0, ["no_period"])
    assert [entry["error"]["code"] for entry in bad] == ["not_positive", "too_short", "no_values"]
    assert "position 2" in bad[0]["error"]["message"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"method": {"name": "stl", "trend_window": 12}}, "11 or 13"),
        ({"method": {"name": "stl", "seasonal_window": 8}}, "7 or 9"),
        ({"method": {"name": "stl", "seasonal_window": "periodic", "seasonal_degree": 1}}, "no slope"),
        ({"method": {"name": "stl", "trend_window": 5, "trend_degree": 2}}, "smooths nothing"),
        ({"method": {"name": "stl", "robust": True, "outer_iterations": 0}}, "outer_iterations"),
        ({"method": {"name": "classical", "robust": True}}, "robust"),
        ({"method": {"name": "classical"}, "periods": []}, "needs a period"),
    ],
)
def test_settings_that_cannot_work_are_refused(api, spec, words):
    assert words in api.refusal("decompositions", series=as_series([SEASONAL]), **spec)["detail"]


def test_a_loess_too_slow_to_cancel_is_refused(api):
    method = {"name": "stl", "trend_window": 199_999, "trend_jump": 1}
    refusal = api.refusal("decompositions", series=as_series([np.zeros(200_000)]), method=method)
    assert "Raise the jumps" in refusal["detail"]


def test_irregular_times_are_told_to_resample(api):
    series = as_series(
        [[1, 2, 3, 4, 5]], times=["2024-01-01", "2024-01-04", "2024-02-19", "2024-03-02", "2024-07-30"]
    )
    assert api.refusal("decompositions", series=series)["code"] == "irregular_times"


def test_the_export_has_a_column_for_each_period(api):
    job = api.job(
        "decompositions", series=as_series({"year": SEASONAL, "four": [1, 5, 3, 9] * 10, "line": T[:9]})
    )
    table = pl.read_parquet(io.BytesIO(api.get(f"/v1/jobs/{job['id']}/export?format=parquet").content))
    assert job["result"]["periods"] == [4, 12]
    assert_allclose(table["trend"] + table["seasonal"] + table["remainder"], table["value"], atol=1e-12)
    assert table["seasonal_4"].drop_nulls().to_list() == pytest.approx([-3.5, 0.5, -1.5, 4.5] * 10)


def test_two_years_of_hourly_rentals_have_a_day_and_a_week(api):
    dataset = api.upload(data_file("bikeshare/capital_hourly.csv"))
    (entry,) = api.result("decompositions", dataset_id=dataset["id"])["series"]
    assert [season["period"] for season in entry["seasonal"]] == [24, 168]
    assert (entry["trend"].count(None), entry["remainder"].count(None)) == (0, 165)


@pytest.mark.parametrize("frequency", ["P1M", "P1Y", "P3D"])
@pytest.mark.parametrize("kind", ["decompositions", "descriptions", "anomalies"])
def test_a_rough_cycle_seen_five_times_is_a_season_only_without_dates(api, kind, frequency):
    y = np.sin(2 * np.pi * np.arange(220) / 44) + 0.4 * np.random.default_rng(0).normal(size=220)

    def periods(**spec):
        entry = api.result(kind, **spec)["series"][0]
        if kind == "decompositions":
            return [season["period"] for season in entry["seasonal"]]
        return entry["periods"]

    assert periods(series=as_series([y], start="1800-01-01"), frequency=frequency) == []
    assert periods(series=as_series([y])) == [pytest.approx(44, abs=1)]
