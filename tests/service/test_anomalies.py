import numpy as np
import polars as pl
import pytest

from tests.service.running import as_series, codes

T = np.arange(120)
E = np.random.default_rng(0).normal(size=len(T))
MONTHLY = 100 + 20 * np.sin(np.pi * T / 6) + E


def positions(entry):
    return [anomaly["position"] for anomaly in entry["anomalies"]]


@pytest.mark.parametrize("mode", ["retrospective", "real_time"])
def test_a_value_that_is_odd_only_for_its_season_is_found(api, mode):
    y = np.where(T == 75, 100, np.where(T == 40, np.nan, MONTHLY))
    result = api.result("anomalies", series=as_series([y], start="2010-01-01"), frequency="P1M", mode=mode)
    (entry,) = result["series"]
    (anomaly,) = entry["anomalies"]
    assert (anomaly["position"], anomaly["time"], anomaly["value"]) == (75, "2016-04-01", 100)
    assert anomaly["expected"] == pytest.approx(120, abs=3)
    assert anomaly["score"] > result["threshold"] == 6
    assert entry["periods"] == [12]


def test_of_90_zeros_nine_ones_and_one_40_only_the_40_is_an_anomaly(api):
    y = np.array([0] * 90 + [1] * 9 + [40])
    orders = [y, y[::-1], np.roll(y, 30), *(np.random.default_rng(seed).permutation(y) for seed in range(20))]
    rows = [*orders, y * 1e-8, y * 1e20, y + 1e9]
    result = api.result("anomalies", series=as_series(rows))
    assert [positions(entry) for entry in result["series"]] == [[row.argmax()] for row in rows]


def test_flat_short_and_empty_series_get_their_own_answers(api):
    rows = [[42.5] * 30, [0] * 60 + [13] + [0] * 60, [4, 6, 5], [np.nan] * 20, MONTHLY[:30]]
    flat, lone, short, empty, brief = api.result("anomalies", series=as_series(rows), periods=[12])["series"]
    assert (positions(flat), positions(lone), positions(brief)) == ([], [60], [])
    assert "constant_series" in codes(flat)
    assert (short["error"]["code"], empty["error"]["code"]) == ("too_short", "no_values")
    assert (brief["periods"], codes(brief)) == ([], ["period_dropped"])


def test_the_chapters_score_has_a_threshold_of_3(api):
    result = api.result(
        "anomalies", series=as_series([E + 6 * (T == 50)]), scale="standard", include_scores=True
    )
    assert result["threshold"] == 3
    assert positions(result["series"][0]) == [50]
    assert np.mean(np.square(result["series"][0]["scores"])) == pytest.approx(1)


def test_the_alarm_lines_series_up_on_their_times(api):
    series = as_series({"a": E[:40]}, start="2024-01-01") + as_series(
        {"b": E[:40] + 50 * (T[:40] == 30)}, start="2024-01-21"
    )
    job = api.job("anomalies", series=series, frequency="P1D", include_scores=True)
    alarm, (a, b) = job["result"]["alarm"], job["result"]["series"]
    assert alarm["scores"] == np.maximum(a["scores"] + [0] * 20, [0] * 20 + b["scores"]).tolist()
    assert [(at["position"], at["time"], at["series_id"]) for at in alarm["raised"]] == [
        (50, "2024-02-20", "b")
    ]
    table = pl.read_csv(api.get(f"/v1/jobs/{job['id']}/export").content)
    assert table.filter(pl.col("part") != "point").select("id", "part", "time").rows() == [
        ("b", "anomaly", "2024-02-20"),
        (None, "alarm", "2024-02-20"),
    ]
    assert len(table) == 82
    assert table.filter(id="a")["value"].to_list() == E[:40].tolist()


@pytest.mark.parametrize(("combine", "raised"), [("max", []), ("mean", [70]), ("sum_of_squares", [70])])
def test_a_small_departure_of_many_series_raises_the_combined_alarms(api, combine, raised):
    rows = np.random.default_rng(1).normal(size=(200, len(T))) + 1.8 * (T == 70)
    alarm = api.result("anomalies", series=as_series(rows), combine=combine, periods=[])["alarm"]
    assert [at["position"] for at in alarm["raised"]] == raised
