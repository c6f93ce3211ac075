"""What the default clustering compares, on business data, and how it says so."""

import csv
import io
import re

import numpy as np
import pytest

from tests.service.clustered import groups, matrix_of
from tests.service.running import as_series, codes
from tests.service.shops import GROWTH, TRUTH, cluster, medians, shops


def span(job):
    return [job["result"]["distance"][name] for name in ("horizon", "window", "base_lag")]


def exported(api, job, **query):
    text = api.get(f"/v1/jobs/{job['id']}/export", params=query).content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def test_shops_are_grouped_and_named_by_next_years_growth(api):
    job = cluster(api, shops())
    result = job["result"]

    assert groups(result) == TRUTH
    assert medians(result) == pytest.approx(GROWTH, abs=0.09)
    assert re.fullmatch(
        r"24 series in 3 groups, by their forecast growth over the next 12 months, against the last "
        r"12 months\. Growing fast.*: 8 series, typically \+\d\d%\. Flat.*: 8 series, typically .*%\. "
        r"Falling fast.*: 8 series, typically −\d\d%\. The series fall into distinct groups\.",
        result["summary"],
    )
    own = [result["clusters"][entry["cluster"]] for entry in result["series"][:3]]
    assert [one["name"].split(",")[0] for one in own] == ["Falling fast", "Flat", "Growing fast"]
    for first, one in enumerate(own):
        members = medians(result)[first::3]
        assert one["forecast"]["lowest_median"] == members.min()
        assert one["forecast"]["highest_median"] == members.max()


@pytest.mark.parametrize("value", [0, -30])
def test_one_zero_or_refund_does_not_group_shops_by_size(api, value):
    sales = shops()
    sales[4, 8] = value
    result = cluster(api, sales, k=3)["result"]
    assert result["compare"] == "growth"
    assert groups(result) == TRUTH


def test_a_panel_that_is_as_often_negative_is_compared_by_change(api):
    result = cluster(api, np.random.default_rng(0).standard_normal((6, 40)))["result"]
    assert (result["compare"], result["distance"]["bounded"]) == ("change", False)


def test_shops_that_close_one_day_a_week(api):
    sales = shops(350, noise=0.03, swing=0, year=40) * (np.arange(350) % 7 != 6)
    job = cluster(api, sales, "2022-01-03", "P1D", k=3)
    assert span(job) == [28, 28, 28]
    assert groups(job["result"]) == TRUTH


@pytest.mark.parametrize(
    ("frequency", "length", "cycle", "expected"),
    [
        ("P1M", 30, 12, [12, 12, 12]),
        ("P3M", 20, 4, [4, 4, 4]),
        ("P1W", 120, 52, [13, 13, 52]),
        ("P1D", 800, 7, [28, 28, 28]),
        ("P1D", 800, 365, [91, 91, 364]),
        ("PT1H", 600, 24, [24, 24, 24]),
        ("PT1H", 600, 168, [168, 168, 168]),
        (None, 90, 9, [9, 9, 9]),
    ],
)
def test_the_default_span_keeps_the_season_out_of_growth(api, frequency, length, cycle, expected):
    job = cluster(api, shops(length, year=cycle)[1::3], frequency=frequency)
    assert span(job) == expected
    assert medians(job["result"]) == pytest.approx(0, abs=0.1)


def test_without_a_season_one_step_is_set_against_the_last_value(api):
    job = cluster(api, shops(30, swing=0), "1990-01-01", "P1Y", {"horizon": 4})
    assert span(job) == [4, 1, 4]
    assert job["result"]["compared"] == "their forecast growth 4 years ahead, against the last value"


def test_a_season_that_cannot_be_kept_out_is_warned_of(api):
    assert "short_history" in codes(cluster(api, shops(10)))
    job = cluster(api, shops(800, year=365)[1::3], frequency="P1D", distance={"horizon": 30})
    assert span(job) == [30, 28, 35]
    assert "season_in_growth" in codes(job)


def test_with_compare_given_it_is_one_step_against_the_last_value(api):
    sales = shops()
    job = cluster(api, sales, distance={"compare": "growth", "horizon": 5})
    densities = api.json(f"/v1/clusterings/{job['id']}/densities")["items"]
    levels = np.array([entry["steps"][-1]["quantiles"][2]["value"] for entry in densities])

    assert span(job) == [5, 1, 5]
    assert [job["result"]["distance"][name] for name in ("spread_weight", "bounded")] == [1, False]
    assert medians(job["result"]) == pytest.approx(levels / sales[:, -1] - 1, abs=0.01)


@pytest.mark.parametrize(
    ("frequency", "spec"), [("P1M", {}), ("P1W", {}), ("P1Y", {}), ("P1M", {"normalize": "z"})]
)
def test_the_reported_distance_gives_the_same_result_again(api, frequency, spec):
    first = cluster(api, shops(60), frequency=frequency, **spec)["result"]
    assert cluster(api, shops(60), frequency=frequency, distance=first["distance"], **spec)["result"] == first


@pytest.mark.parametrize("metric", ["wasserstein", "l1", "l2", "hellinger"])
def test_new_dead_and_stale_series_stay_in_the_tree_and_are_named(api, metric):
    sales = shops()
    others = {
        "new": np.append(np.zeros(48), sales[1, 48:]),
        "dead": np.zeros(54),
        "stale": np.append(sales[1, :30], np.full(24, np.nan)),
    }
    data = {f"s{i}": row for i, row in enumerate(sales)} | others
    job = cluster(api, data, distance={"metric": metric})
    tree = api.json(f"/v1/clusterings/{job['id']}/dendrogram")

    assert tree["labels"] == list(data)
    assert np.isfinite(matrix_of(api, job)).all()
    for entries in (job["result"]["series"], tree["nodes"]):
        assert [(e["status"], e["forecast"]) for e in entries[24:27]] == [(id, None) for id in others]
    assert {"new_series", "dead_series", "stale_series"} <= set(codes(job))
    names = api.json(f"/v1/clusterings/{job['id']}/partitions/27")["names"]
    assert len(set(names)) == 27
    assert {"New", "Discontinued", "No recent data"} <= set(names)
    for view in ("groups", "dendrogram", "densities"):
        assert api.get(f"/v1/jobs/{job['id']}/chart", params={"view": view}).status_code == 200


def test_a_panel_of_nothing_is_still_answered_and_drawn(api):
    job = cluster(api, np.zeros((5, 30)))
    assert {entry["status"] for entry in job["result"]["series"]} == {"dead"}
    for view in ("groups", "dendrogram", "densities"):
        assert api.get(f"/v1/jobs/{job['id']}/chart", params={"view": view}).status_code == 200


@pytest.mark.parametrize("window", [None, 3])
@pytest.mark.parametrize("compare", ["level", "change", "growth"])
def test_every_comparison_is_named_and_drawn_at_any_k(api, compare, window):
    job = cluster(api, shops(), distance={"compare": compare, "window": window})
    for k in (1, 9, 24):
        assert len(set(api.json(f"/v1/clusterings/{job['id']}/partitions/{k}")["names"])) == k
        for view in ("groups", "dendrogram", "densities"):
            spec = api.json(f"/v1/jobs/{job['id']}/chart", format="vega-lite", view=view, k=k)
            assert job["result"]["compared"] in spec["description"]


def test_a_tiny_base_cannot_dominate_the_tree(api):
    sales = shops()
    sales[0] = 3.0 ** np.arange(54) / 1e20
    assert matrix_of(api, cluster(api, sales)).max() <= 4


def test_one_peak_of_growth_is_called_a_continuum(api):
    rng = np.random.default_rng(0)
    rates = rng.laplace(0, 0.02, (200, 1))
    job = cluster(api, np.exp(rates * np.arange(30) + rng.normal(0, 0.005, (200, 30))), frequency=None)
    assert job["result"]["summary"].endswith("not distinct: they are bands from faster to slower growth.")
    assert "no_clear_groups" in codes(job)


@pytest.mark.parametrize("algorithm", ["k_means", "k_medoids"])
def test_other_algorithms_find_the_same_groups(api, algorithm):
    assert groups(cluster(api, shops(), algorithm={"name": algorithm})["result"]) == TRUTH


def test_reuse_keeps_the_forecasts_and_the_words(api):
    first = cluster(api, shops())
    again = api.result("clusterings", distance={"name": "reuse", "job_id": first["id"]})
    assert (again["summary"], again["clusters"]) == (first["result"]["summary"], first["result"]["clusters"])
    assert medians(again).tolist() == medians(first["result"]).tolist()


def test_the_export_and_the_leaves_have_each_series_forecast(api):
    job = cluster(api, [*shops(), np.full(54, np.nan)], distance={"quantiles": [0.1, 0.9]})
    entries = job["result"]["series"][:-1]
    *rows, failed = exported(api, job)

    assert ",".join(failed) == (
        "id,cluster,silhouette,is_medoid,error,cluster_name,status,median,quantile_0.1,quantile_0.9"
    )
    assert (failed["cluster_name"], failed["median"]) == ("", "")
    for row, entry in zip(rows, entries, strict=True):
        assert row["cluster_name"] == job["result"]["clusters"][entry["cluster"]]["name"]
        assert float(row["median"]) == entry["forecast"]["median"]
        assert float(row["quantile_0.9"]) == entry["forecast"]["quantiles"][1]["value"]
    names = api.json(f"/v1/clusterings/{job['id']}/partitions/2")["names"]
    assert {row["cluster_name"] for row in exported(api, job, k=2)[:-1]} == set(names)
    leaves = api.json(f"/v1/clusterings/{job['id']}/dendrogram")["nodes"][:24]
    assert [leaf["forecast"] for leaf in leaves] == [entry["forecast"] for entry in entries]


def test_the_chart_writes_each_leafs_growth_beside_it(api):
    rates = {"a": 0.2, "b": 0.21, "c": -0.1, "d": -0.12}
    data = {id: (1 + rate) ** np.arange(20) for id, rate in rates.items()}
    job = cluster(api, data, frequency=None, distance={"horizon": 1, "transform": "log"})
    spec = api.json(f"/v1/jobs/{job['id']}/chart", format="vega-lite", view="dendrogram")
    layers = spec["vconcat"][0]["layer"]
    ids, figures, _ = (layer["data"]["values"] for layer in layers if layer["mark"]["type"] == "text")

    beside = {id["text"]: figure["text"] for id, figure in zip(ids, figures, strict=True)}
    assert beside == {"a": "+20%", "b": "+21%", "c": "−10%", "d": "−12%"}
    legend = layers[-1]["encoding"]["fill"]["scale"]["domain"]
    assert "Growing fast: 2 series, +20% to +21%" in [label[3:] for label in legend]
    assert job["result"]["summary"] in spec["description"]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"horizon": 6, "base_lag": 3}, "in the future"), ({"compare": "change", "bounded": True}, "bounded")],
)
def test_options_that_contradict_each_other_are_refused(api, options, words):
    distance = {"name": "forecast_density"} | options
    assert words in str(api.refusal("clusterings", series=as_series(shops()), distance=distance))


def test_a_base_before_the_history_fails_with_the_reason(api):
    distance = {"name": "forecast_density", "window": 500}
    assert (
        api.job("clusterings", series=as_series(shops()), distance=distance)["error"]["code"] == "too_short"
    )
