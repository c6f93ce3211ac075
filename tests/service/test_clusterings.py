"""The main job: series grouped by their forecast densities, and what the result serves."""

import csv
import io

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from tests.service.clustered import EUCLIDEAN, by_direction, expected_groups, groups, matrix_of, trending
from tests.service.running import as_series, codes, problem


def density(**options):
    return {"name": "forecast_density", **options}


def test_by_default_series_are_grouped_by_where_they_are_heading(api):
    data = trending()
    job = api.job("clusterings", dataset_id=api.dataset(data))

    result = job["result"]
    assert groups(result) == by_direction(data)
    assert (result["k"], result["k_chosen_by"], result["horizon"], result["compare"]) == (
        2,
        "silhouette",
        6,
        "growth",
    )
    assert [score["k"] for score in result["scores"]] == [2, 3, 4, 5, 6, 7]
    assert codes(job) == []
    for cluster in result["clusters"]:
        rate = 0.02 if cluster["medoid"].startswith("up") else -0.02
        assert cluster["forecast"]["median"] == pytest.approx(np.expm1(6 * rate), abs=0.02)


def test_another_cut_says_where_its_clusters_are_heading(api):
    job = api.job("clusterings", series=as_series(trending()), k=1)
    partition = api.json(f"/v1/clusterings/{job['id']}/partitions/2")
    for member in partition["series"]:
        rate = 0.02 if member["id"].startswith("up") else -0.02
        median = partition["forecasts"][member["cluster"]]["median"]
        assert median == pytest.approx(np.expm1(6 * rate), abs=0.02)


@pytest.mark.parametrize("distance", [{"name": "last_value"}, density(compare="level", horizon=1)])
def test_levels_find_the_last_values_again(api, distance):
    data = trending()
    result = api.result("clusterings", series=as_series(data), distance=distance, k=3)
    assert groups(result) == expected_groups([max(id[-1], "1") for id in data], list(data))


@pytest.mark.parametrize(("metric", "apart"), [("l1", 2), ("hellinger", 1), ("l2", None)])
def test_the_papers_metrics(api, metric, apart):
    job = api.job("clusterings", series=as_series(trending()), distance=density(metric=metric), k=2)
    assert groups(job["result"]) == by_direction(trending())
    if apart:
        assert matrix_of(api, job)[:4, 4:] == pytest.approx(apart, abs=1e-3)


def test_distances_and_forecasts_follow_from_the_densities_that_a_densities_job_gives(api):
    data = trending()
    options = {"horizon": 3, "quantiles": [0.1, 0.9]}
    job = api.job("clusterings", series=as_series(data), distance=density(compare="change", **options), k=2)

    first = api.json(f"/v1/clusterings/{job['id']}/densities", limit=5)
    rest = api.json(f"/v1/clusterings/{job['id']}/densities", cursor=first["next_cursor"])
    densities = first["items"] + rest["items"]
    assert densities == api.result("densities", series=as_series(data), **options)["series"]
    changes = np.array([entry["mean"] - data[entry["id"]][-1] for entry in densities])
    # Where one quantile function lies above the other, their mean gap is that of the means.
    assert matrix_of(api, job)[:4, 4:] == pytest.approx(changes[:4, None] - changes[4:], rel=0.01)
    labels = np.array([entry["cluster"] for entry in job["result"]["series"]])
    for cluster in job["result"]["clusters"]:
        assert cluster["forecast"]["mean"] == pytest.approx(changes[labels == cluster["id"]].mean())
        assert [quantile["probability"] for quantile in cluster["forecast"]["quantiles"]] == [0.1, 0.9]


def test_growth_needs_a_positive_last_value(api):
    series = as_series(trending() | {"debt": -trending()["up0"]})
    entry = api.result("clusterings", series=series, distance=density(compare="growth"))["series"][-1]
    assert (entry["error"]["code"], entry["cluster"]) == ("not_positive", None)
    assert "change" in entry["error"]["message"]


@pytest.mark.parametrize("unit", [1e-8, 1e20])
def test_the_unit_only_scales_the_distances(api, unit):
    plain, scaled = (
        api.job(
            "clusterings",
            series=as_series({id: values * factor for id, values in trending().items()}),
            distance=density(compare="change"),
        )
        for factor in (1, unit)
    )
    assert groups(scaled["result"]) == groups(plain["result"])
    assert matrix_of(api, scaled) / unit == pytest.approx(matrix_of(api, plain), rel=1e-4)


def test_a_job_cut_into_chunks_gives_the_same_distances_in_any_order(api):
    data = trending(each=300, length=30)
    dataset_id = api.dataset(data)
    some = ["down299", "up7", "up280", "down0"]

    whole = api.job("clusterings", dataset_id=dataset_id)
    part = api.job("clusterings", dataset_id=dataset_id, series_ids=some)

    assert whole["progress"]["total"] > 2
    assert groups(whole["result"]) == by_direction(data)
    matrix = matrix_of(api, whole, limit=170)
    at = [list(data).index(id) for id in some]
    assert matrix_of(api, part) == pytest.approx(matrix[np.ix_(at, at)], rel=1e-12)
    linkage = api.json(f"/v1/clusterings/{whole['id']}/dendrogram")["linkage"]
    assert np.allclose(linkage, hierarchy.linkage(squareform(matrix), "ward"))


def test_every_form_of_the_tree_agrees_with_the_result(api):
    job = api.job("clusterings", series=as_series(trending()), k=3)
    path = f"/v1/clusterings/{job['id']}"
    clusters = {e["id"]: e["cluster"] for e in job["result"]["series"]}

    flat = api.json(f"{path}/dendrogram")
    root = api.json(f"{path}/dendrogram/tree", max_depth=0)

    assert flat["order"] == hierarchy.leaves_list(np.array(flat["linkage"])).tolist()
    assert {node["label"]: node["cluster"] for node in flat["nodes"] if node["label"]} == clusters
    assert root["members"] == [flat["labels"][leaf] for leaf in flat["order"]]
    assert {e["id"]: e["cluster"] for e in api.json(f"{path}/partitions/3")["series"]} == clusters
    assert groups(api.json(f"{path}/partitions/2")) == by_direction(trending())
    assert api.json(f"{path}/partitions/8")["sizes"] == [1] * 8
    assert "1 to 8" in problem(api.get(f"{path}/partitions/9"), 404)["detail"]


def test_the_export_has_a_row_for_each_series(api):
    job = api.job("clusterings", series=as_series(trending() | {"empty": [np.nan] * 60}))
    rows = list(
        csv.DictReader(
            io.StringIO(api.get(f"/v1/jobs/{job['id']}/export?format=csv").content.decode("utf-8-sig"))
        )
    )
    assert [row["cluster"] for row in rows] == [str(e["cluster"]) for e in job["result"]["series"][:8]] + [""]
    assert {row["id"] for row in rows if row["is_medoid"] == "true"} == {
        c["medoid"] for c in job["result"]["clusters"]
    }


def test_what_a_job_does_not_have_is_explained(api):
    job = api.job(
        "clusterings",
        series=as_series(trending()),
        distance=EUCLIDEAN,
        algorithm={"name": "k_medoids"},
        max_k=3,
    )
    path = f"/v1/clusterings/{job['id']}"
    for form in ("dendrogram", "dendrogram/tree", "dendrogram/newick"):
        assert "agglomerative" in problem(api.get(f"{path}/{form}"), 409)["detail"]
    assert problem(api.get(f"{path}/densities"), 409)["code"] == "no_densities"
    assert len(api.json(f"{path}/partitions/3")["sizes"]) == 3
    assert "k = 2, 3" in problem(api.get(f"{path}/partitions/4"), 404)["detail"]
    assert api.json(f"{path}/distances", cursor="99")["matrix"] == []
    assert problem(api.get("/v1/clusterings/nothing/dendrogram"), 404)["code"] == "job_not_found"
