"""Awkward input to a clustering, and what is refused."""

import json
import re

import numpy as np
import pytest

from tests.service.clustered import EUCLIDEAN, by_direction, groups, matrix_of, trending
from tests.service.running import as_series, codes, problem

FIVE = as_series({id: [float(i), 2.0 * i, 1.0] for i, id in enumerate("abcde")})
TWO_PAIRS = {"name": "contiguous", "neighbors": [{"a": "a", "b": "b"}, {"a": "c", "b": "d"}]}


def test_dtw_of_unequal_lengths_and_of_flat_series(api):
    rows = [[0, 0, 0], [2, 2, 2], np.arange(6), np.arange(20)]
    matrix = matrix_of(
        api, api.job("clusterings", series=as_series(rows), distance={"name": "dtw", "radius": 1})
    )
    assert matrix[0, 1] == pytest.approx(3.4641, abs=1e-4)
    assert matrix[2, 3] == matrix[3, 2] == pytest.approx(np.sqrt(np.sum(np.arange(15) ** 2)))


def test_dtw_interpolates_a_gap_and_says_so(api):
    job = api.job("clusterings", series=as_series([[1, np.nan, 3], [1, 2, 3]]), distance={"name": "dtw"})
    assert [codes(entry) for entry in job["result"]["series"]] == [["gaps_interpolated"], []]
    assert matrix_of(api, job)[0, 1] == 0


def test_an_inversion_is_reported_and_k_is_exact(api):
    algorithm = {"name": "agglomerative", "linkage": "centroid"}
    job = api.job(
        "clusterings",
        series=as_series([[0, 0], [2, 0], [1, 1.8]]),
        distance=EUCLIDEAN,
        algorithm=algorithm,
        k=2,
    )
    assert groups(job["result"]) == {frozenset(["s0", "s1"]), frozenset(["s2"])}
    assert codes(job) == ["inversion"]


@pytest.mark.parametrize("name", ["agglomerative", "divisive", "k_medoids", "k_means", "spectral"])
def test_identical_series_give_exactly_k_clusters(api, name):
    job = api.job(
        "clusterings", series=as_series([[1, 2, 3]] * 6), distance=EUCLIDEAN, algorithm={"name": name}, k=3
    )
    assert len(groups(job["result"])) == 3
    assert codes(job) == ["identical_series_split", "no_clear_groups"]


def test_every_form_of_a_tree_that_is_1500_deep(api):
    algorithm = {"name": "agglomerative", "linkage": "single"}
    series = as_series(np.arange(1500.0)[:, None] ** 2)
    job = api.job("clusterings", series=series, distance={"name": "last_value"}, algorithm=algorithm)
    path = f"/v1/clusterings/{job['id']}/dendrogram"

    assert len(api.json(path)["nodes"]) == 2999
    assert api.get(f"{path}/newick").text.count("(") == 1499
    for depth in (40, 100):
        node = api.json(f"{path}/tree", max_depth=depth)
        while node["children"]:
            node = max(node["children"], key=lambda child: child["size"])
        assert sorted(node["members"]) == sorted(f"s{i}" for i in range(1500 - depth))


@pytest.mark.parametrize(
    "spec", [{"distance": {"name": "correlation"}}, {"distance": EUCLIDEAN, "normalize": "z"}, {}]
)
def test_a_flat_series_has_a_distance_and_a_warning(api, spec):
    job = api.job("clusterings", series=as_series(trending(length=30) | {"flat": [42.5] * 30}), **spec)
    flat = job["result"]["series"][-1]
    assert "constant_series" in codes(flat)
    assert flat["cluster"] is not None
    assert matrix_of(api, job)[-1, :-1].min() > 0


def test_two_series_make_one_merge(api):
    job = api.job("clusterings", series=as_series([[1], [4]]), distance=EUCLIDEAN)
    assert job["result"]["scores"] == [{"k": 2, "silhouette": 0, "dunn": None}]
    assert api.json(f"/v1/clusterings/{job['id']}/dendrogram")["linkage"] == [[0, 1, 3, 2]]


@pytest.mark.parametrize("name", ["agglomerative", "k_medoids", "k_means", "spectral"])
def test_one_cluster_has_no_silhouette(api, name):
    result = api.result("clusterings", series=FIVE, distance=EUCLIDEAN, algorithm={"name": name}, k=1)
    assert [(c["size"], c["medoid"], c["silhouette"]) for c in result["clusters"]] == [(5, "c", None)]


@pytest.mark.parametrize("distance", [{"name": "forecast_density"}, {"name": "correlation"}])
def test_a_series_of_nulls_is_left_out(api, distance):
    data = trending(each=10)
    job = api.job("clusterings", series=as_series({"empty": [np.nan] * 60} | data), distance=distance)

    empty = job["result"]["series"][0]
    assert (empty["id"], empty["error"]["code"], empty["cluster"]) == ("empty", "no_values", None)
    assert groups(job["result"]) == by_direction(data)
    assert codes(job) == ["series_failed"]
    assert api.json(f"/v1/clusterings/{job['id']}/dendrogram")["labels"] == list(data)


@pytest.mark.parametrize(
    ("rows", "code"), [([[np.nan]] * 2, "no_values"), ([[np.nan], [1]], "too_few_series")]
)
def test_a_job_fails_when_too_few_series_are_left(api, rows, code):
    job = api.job("clusterings", series=as_series(rows), distance=EUCLIDEAN)
    assert (job["status"], job["error"]["code"]) == ("failed", code)
    assert problem(api.get(f"/v1/clusterings/{job['id']}/dendrogram"), 409)["code"] == "job_has_no_result"


def test_distances_that_overflow_are_an_error(api):
    job = api.job("clusterings", series=as_series([[1e300, 0], [-1e300, 0]]), distance=EUCLIDEAN)
    assert job["error"]["code"] == "too_large"


@pytest.mark.parametrize(("ending", "code"), [([], "different_ends"), ([np.nan] * 20, "stale_series")])
def test_forecasts_from_different_pasts_are_warned_of(api, ending, code):
    data = trending() | {"old": [*trending()["up0"][:40], *ending]}
    job = api.job("clusterings", series=as_series(data, start="1960"), frequency="P1Y")
    assert "'old'" in next(warning["message"] for warning in job["warnings"] if warning["code"] == code)


def test_ids_stay_as_they_are(api):
    ids = ["007", "a/b", "São Paulo", "=1+1", "<b>x</b>", "it's (a:b)"]
    job = api.job(
        "clusterings", series=as_series({id: [i * i] for i, id in enumerate(ids)}), distance=EUCLIDEAN
    )
    path = f"/v1/clusterings/{job['id']}"

    newick = api.get(f"{path}/dendrogram/newick")

    labels = re.findall(r"[(,](?:'((?:[^']|'')*)'|(\w+)):", newick.text)
    assert sorted(quoted.replace("''", "'") + bare for quoted, bare in labels) == sorted(ids)
    assert newick.headers["content-type"] == "text/plain; charset=utf-8"
    assert api.json(f"{path}/dendrogram")["labels"] == api.json(f"{path}/distances")["ids"] == ids


def test_components_stay_apart(api):
    job = api.job("clusterings", series=FIVE, distance=EUCLIDEAN, constraint=TWO_PAIRS, k=3)
    assert groups(job["result"]) == {frozenset("ab"), frozenset("cd"), frozenset("e")}
    assert "disconnected" in codes(job)
    assert "3 to 5" in problem(api.get(f"/v1/clusterings/{job['id']}/partitions/2"), 404)["detail"]


@pytest.mark.parametrize(
    ("spec", "code", "words"),
    [
        ({"series": FIVE[:1]}, "too_few_series", "at least 2"),
        ({"k": 6}, "too_few_series", "at most 5"),
        ({"constraint": TWO_PAIRS, "k": 2}, "disconnected", "3 components"),
        (
            {"constraint": {"name": "contiguous", "neighbors": [{"a": "a", "b": "z"}]}},
            "series_not_found",
            "'z'",
        ),
        ({"constraint": {"name": "contiguous"}}, "invalid_request", "nearest"),
        ({"constraint": {"name": "spatial"}}, "no_place", "lat and lon"),
        ({"constraint": {"name": "spatial", "ids": ["a"], "matrix": [[0]]}}, "no_place", "'b'"),
        (
            {
                "constraint": {"name": "spatial"},
                "series": [s | {"attributes": {"lat": 91, "lon": 0}} for s in FIVE],
            },
            "invalid_place",
            "lat = 91",
        ),
        (
            {"constraint": {"name": "spatial"}, "algorithm": {"name": "divisive"}},
            "invalid_request",
            "ward",
        ),
        (
            {"constraint": TWO_PAIRS, "algorithm": {"name": "spectral"}},
            "invalid_request",
            "agglomerative",
        ),
        (
            {"distance": {"name": "lcss"}, "algorithm": {"name": "k_means"}},
            "invalid_request",
            "k_medoids",
        ),
        (
            {"distance": {"name": "dtw"}, "algorithm": {"name": "generalized_ward"}},
            "invalid_request",
            "euclidean",
        ),
        (
            {"distance": {"name": "forecast_density", "metric": "l1"}, "algorithm": {"name": "k_means"}},
            "invalid_request",
            "wasserstein",
        ),
        ({"by_entity": True}, "invalid_request", "dtw"),
        (
            {"distance": {"name": "precomputed", "ids": ["a"], "matrix": [[0]]}, "normalize": "z"},
            "invalid_request",
            "normalize",
        ),
    ],
)
def test_a_refusal_names_the_cure(api, spec, code, words):
    refusal = api.refusal("clusterings", **{"series": FIVE} | spec)
    assert refusal["code"] == code
    assert words in refusal["detail"]


@pytest.mark.parametrize(
    ("matrix", "cell"),
    [
        ([[0, 1]], ""),
        ([[0, 1], [1]], "/1"),
        ([[0, 1], [2, 0]], "/0/1"),
        ([[0, 1], [1, 1]], "/1/1"),
        ([[0, -1], [-1, 0]], "/0/1"),
        ([[0, 1], [np.inf, 0]], "/1/0"),
        ([[0, None], [1, 0]], "/0/1"),
    ],
)
def test_a_bad_matrix_is_refused_at_the_cell(api, matrix, cell):
    body = json.dumps({"distance": {"name": "precomputed", "ids": ["a", "b"], "matrix": matrix}})
    refusal = problem(api.post("/v1/clusterings", content=body), 422)
    assert refusal["errors"][0]["pointer"] == f"/distance/matrix{cell}"


def test_50000_series_are_too_many_for_every_pair(api):
    refusal = api.refusal("clusterings", dataset_id=api.dataset(np.ones((50_000, 1))))
    for words in ("50,000", "20,000", "MORROW_MAX_PAIRWISE_SERIES", "k_medoids", "k_means"):
        assert words in refusal["detail"]


def test_work_that_cannot_end_in_time_is_refused_with_what_would_fit(api):
    dataset_id = api.dataset(np.random.default_rng(0).integers(0, 9, (100, 3000)))
    spec = {"dataset_id": dataset_id, "distance": {"name": "dtw"}, "timeout_seconds": 2}

    detail = api.refusal("clusterings", **spec)["detail"]

    assert "radius" in detail
    fitting = int(re.search(r"at most (\d+) series", detail)[1])
    api.refusal("clusterings", **spec, series_ids=[f"s{i}" for i in range(fitting + 1)])
    accepted = api.submit("clusterings", **spec, series_ids=[f"s{i}" for i in range(fitting)])
    api.delete(f"/v1/jobs/{accepted['id']}")
