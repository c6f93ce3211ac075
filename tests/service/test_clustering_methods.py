"""Every algorithm, distance and constraint, through the service."""

import csv

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from tests.reference import data_file, reference
from tests.service.clustered import EUCLIDEAN, by_direction, expected_groups, groups, matrix_of, trending
from tests.service.running import Service, as_series, codes, problem
from tests.worker.engine.cluster.panels import blobs, nottem_years, silhouettes
from worker.jobs.shared.distances import DISTANCES

ALGORITHMS = ["agglomerative", "divisive", "k_medoids", "k_means", "spectral"]


def precomputed(square):
    return {"name": "precomputed", "ids": [f"s{i}" for i in range(len(square))], "matrix": square.tolist()}


def placed(rows, places, names=("x", "y")):
    return [
        series | {"attributes": dict(zip(names, map(float, place), strict=True))}
        for series, place in zip(as_series(rows), places, strict=True)
    ]


@pytest.mark.parametrize("method", ["single", "complete", "average", "centroid", "ward", "divisive"])
def test_trees_equal_r(api, method):
    expected = reference("clustering")[method]
    algorithm = {"name": "divisive"} if method == "divisive" else {"name": "agglomerative", "linkage": method}

    job = api.job(
        "clusterings", series=as_series(nottem_years()), distance=EUCLIDEAN, algorithm=algorithm, k=4
    )

    assert groups(job["result"]) == expected_groups(expected["cut4"])
    heights = [merge[2] for merge in api.json(f"/v1/clusterings/{job['id']}/dendrogram")["linkage"]]
    assert heights == pytest.approx(expected["height"], abs=1e-8)


def test_medoids_and_scores_equal_r(api):
    expected = reference("clustering")
    spec = {"series": as_series(nottem_years()), "distance": EUCLIDEAN}

    pam = api.result("clusterings", **spec, algorithm={"name": "k_medoids"}, k=4)
    ward = api.result("clusterings", **spec, max_k=6, choose_k_by="dunn")

    assert groups(pam) == expected_groups(expected["pam4"]["labels"])
    assert pam["scores"][0]["silhouette"] == pytest.approx(expected["pam4"]["silhouette"], abs=1e-8)
    assert [score["dunn"] for score in ward["scores"]] == pytest.approx(
        expected["ward_dunn_k2_to_6"], abs=1e-8
    )


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_finds_stable_blobs_and_their_number(api, name):
    vectors, truth = blobs([16, 20, 24])
    job = api.job(
        "clusterings", series=as_series(vectors), distance=EUCLIDEAN, algorithm={"name": name}, stability=5
    )

    result = job["result"]
    assert groups(result) == expected_groups(truth)
    assert [e["silhouette"] for e in result["series"]] == pytest.approx(
        silhouettes(squareform(pdist(vectors)), truth)
    )
    assert min(cluster["stability"] for cluster in result["clusters"]) > 0.9
    assert codes(job) == []
    cluster_of = {entry["id"]: entry["cluster"] for entry in result["series"]}
    assert [cluster_of[cluster["medoid"]] for cluster in result["clusters"]] == [0, 1, 2]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_noise_is_called_out_and_its_order_does_not_matter(api, name):
    series = as_series(np.random.default_rng(0).standard_normal((60, 20)))
    forward, backward = (
        api.job("clusterings", series=given, distance=EUCLIDEAN, algorithm={"name": name}, k=5, stability=10)
        for given in (series, series[::-1])
    )
    assert codes(forward) == ["no_clear_groups"]
    assert groups(forward["result"]) == groups(backward["result"])
    stabilities = [sorted(c["stability"] for c in job["result"]["clusters"]) for job in (forward, backward)]
    assert stabilities[0] == pytest.approx(stabilities[1])


@pytest.mark.parametrize("name", ALGORITHMS[1:])
def test_every_algorithm_takes_forecast_densities(api, name):
    result = api.result("clusterings", series=as_series(trending()), algorithm={"name": name}, k=2)
    assert groups(result) == by_direction(trending())
    assert sorted(np.sign(cluster["forecast"]["mean"]) for cluster in result["clusters"]) == [-1, 1]


@pytest.mark.parametrize("name", DISTANCES)
def test_every_distance_tells_slow_waves_from_fast_ones(api, name):
    rng = np.random.default_rng(0)
    t = np.arange(96)
    periods = [48, 8] * 4
    waves = [
        np.cos(2 * np.pi * (t - 95) / p + np.pi * (p == 8)) + 0.05 * rng.standard_normal(96) for p in periods
    ]
    result = api.result("clusterings", series=as_series(waves), distance={"name": name}, k=2)
    assert groups(result) == expected_groups(periods)


@pytest.mark.parametrize("distance", [EUCLIDEAN, EUCLIDEAN | {"average": True}, {"name": "dtw", "radius": 0}])
def test_centroids_are_means_in_the_datas_unit(api, distance):
    vectors, _ = blobs([5, 7])
    result = api.result(
        "clusterings", series=as_series(vectors), distance=distance, algorithm={"name": "k_means"}, k=2
    )
    labels = np.array([entry["cluster"] for entry in result["series"]])
    for cluster in result["clusters"]:
        assert cluster["centroid"] == pytest.approx(vectors[labels == cluster["id"]].mean(axis=0))


def test_entities_are_clustered_by_all_their_channels(api):
    channels = {"a": ([0, 0], [0, 2]), "b": ([0, 0], [0, 4]), "c": ([9, 9], [1, 1]), "d": ([7, 7], [1, 1])}
    series = [
        {"id": f"{entity}{i}", "values": values, "attributes": {"entity": entity}}
        for entity, pair in channels.items()
        for i, values in enumerate(pair)
    ]
    result = api.result(
        "clusterings", series=series, by_entity=True, distance=EUCLIDEAN, algorithm={"name": "k_means"}
    )
    assert groups(result) == {frozenset("ab"), frozenset("cd")}
    assert [cluster["channel_centroids"] for cluster in result["clusters"]] == [
        [[0, 0], [0, 3]],
        [[8, 8], [1, 1]],
    ]


@pytest.mark.parametrize("channels", [1, 2])
def test_k_means_under_sbd_groups_shapes_and_gives_them_as_centroids(api, channels):
    bump = np.array([0.0] * 8 + [1, 3, 1] + [0] * 9)
    series = [
        {
            "id": f"{i}/{channel}",
            "values": ((-1) ** (i + channel) * (1 + i) * np.roll(bump, i // 2) + 10 * i).tolist(),
            "attributes": {"entity": str(i)},
        }
        for i in range(8)
        for channel in range(channels)
    ]
    result = api.result(
        "clusterings", series=series, by_entity=True, distance={"name": "sbd"}, algorithm={"name": "k_means"}
    )
    assert groups(result) == {frozenset("0246"), frozenset("1357")}
    bumps = result["clusters"][result["series"][0]["cluster"]]
    for channel, centroid in enumerate(bumps["channel_centroids"] or [bumps["centroid"]]):
        expected = (-1) ** channel * (bump - bump.mean()) / bump.std()
        assert sorted(centroid) == pytest.approx(sorted(expected), abs=0.3)


def test_generalized_ward_finds_lines_that_cross(api):
    x = np.array([-7.0, -3, 1.5, 4, 9.5])
    points = np.vstack([np.column_stack([x, x]), np.column_stack([x + 0.3, 0.9 - 2 * x])])
    job = api.job(
        "clusterings", series=as_series(points), distance=EUCLIDEAN, algorithm={"name": "generalized_ward"}
    )

    result = job["result"]
    assert groups(result) == expected_groups([0] * 5 + [1] * 5)
    assert result["k_chosen_by"] == "increase"
    assert [cluster["generalized_variance"] for cluster in result["clusters"]] == pytest.approx(
        [0, 0], abs=1e-9
    )
    assert len(api.json(f"/v1/clusterings/{job['id']}/dendrogram")["linkage"]) == 9
    assert problem(api.get(f"/v1/clusterings/{job['id']}/partitions/9"), 404)["code"] == "partition_not_found"


def test_a_matrix_needs_no_dataset(api):
    square = squareform(pdist(nottem_years()))
    job = api.job("clusterings", distance=precomputed(square), k=4)
    assert groups(job["result"]) == expected_groups(reference("clustering")["ward"]["cut4"])
    assert np.array_equal(matrix_of(api, job), square)
    assert job["spec"]["distance"]["matrix"] == {"count": 20}


def test_reuse_keeps_distances_places_and_forecasts_and_outlives_its_source(api):
    series = placed(trending(), [(i, 0) for i in range(8)])
    first = api.job("clusterings", series=series, k=2)
    matrix = matrix_of(api, first)

    again = api.job(
        "clusterings",
        distance={"name": "reuse", "job_id": first["id"]},
        constraint={"name": "spatial", "alpha": 0},
        k=2,
    )
    api.delete(f"/v1/jobs/{first['id']}")

    assert again["result"]["clusters"] == first["result"]["clusters"]
    assert again["result"]["compare"] == "growth"
    assert np.array_equal(matrix_of(api, again), matrix)
    assert (
        api.refusal("clusterings", 404, distance={"name": "reuse", "job_id": first["id"]})["code"]
        == "job_not_found"
    )


def test_places_can_be_attached_between_two_jobs(api):
    dataset_id = api.dataset([[1], [9], [2], [8]])
    first = api.job("clusterings", dataset_id=dataset_id, distance=EUCLIDEAN)
    spec = {
        "distance": {"name": "reuse", "job_id": first["id"]},
        "constraint": {"name": "spatial", "alpha": 1},
    }
    assert "dataset_id" in api.refusal("clusterings", **spec)["detail"]

    api.put(f"/v1/datasets/{dataset_id}/attributes", content="id,lat,lon\ns0,0,0\ns1,1,0\ns2,50,0\ns3,51,0\n")

    assert groups(api.result("clusterings", dataset_id=dataset_id, k=2, **spec)) == expected_groups(
        [0, 0, 1, 1]
    )


def test_the_estuary_equals_clustgeo(api):
    expected = reference("spatial")
    tables = []
    for name in ("features", "distances"):
        with data_file(f"estuary/{name}.csv").open() as file:
            tables.append({row[0]: [float(cell) for cell in row[1:]] for row in list(csv.reader(file))[1:]})
    features, distances = tables

    result = api.result(
        "clusterings",
        series=as_series(features)[::-1],
        distance=EUCLIDEAN,
        constraint={"name": "spatial", "ids": list(distances), "matrix": list(distances.values())},
        k=5,
    )

    assert result["spatial"]["alpha"] == 0.2
    assert groups(result) == expected_groups(
        expected["at_alpha_0.2"]["labels"], expected["at_alpha_0.2"]["ids"]
    )
    for name in ("explained_feature", "explained_space"):
        assert [point[name] for point in result["spatial"]["curve"]] == pytest.approx(
            expected[name], abs=1e-6
        )


@pytest.mark.parametrize(("alpha", "labels"), [(0, [0, 1, 0, 1]), (1, [0, 0, 1, 1])])
def test_alpha_moves_from_the_series_to_the_globe(api, alpha, labels):
    series = placed([[1], [9], [2], [8]], [(0, 179), (0, -179), (0, 100), (0, 110)], ("lat", "lon"))
    result = api.result(
        "clusterings",
        series=series,
        distance=EUCLIDEAN,
        constraint={"name": "spatial", "alpha": alpha},
        k=2,
        stability=2,
    )
    assert groups(result) == expected_groups(labels)


@pytest.mark.parametrize(
    "graph", [{"nearest": 2}, {"neighbors": [{"a": f"s{i}", "b": f"s{i + 1}"} for i in range(11)]}]
)
@pytest.mark.parametrize("algorithm", [{"name": "agglomerative"}, {"name": "generalized_ward", "r": 1}])
def test_alike_series_stay_apart_unless_they_touch(api, graph, algorithm):
    values = np.repeat([0.0, 10, 0], 4) + 0.01 * np.arange(12)
    series = placed(values[:, None], [(i, 0) for i in range(12)])
    constraint = {"name": "contiguous", **graph}
    result = api.result(
        "clusterings",
        series=series,
        distance=EUCLIDEAN,
        algorithm=algorithm,
        constraint=constraint,
        k=3,
        stability=2,
    )
    assert groups(result) == expected_groups(np.repeat([0, 1, 2], 4))


def test_above_the_limit_on_pairs_there_is_no_matrix(tmp_path):
    data = trending(each=15, length=30)
    with Service(tmp_path, workers=1, max_pairwise_series=10) as service:
        api = service.client
        dataset_id = service.client.dataset(data)
        for name in ("k_medoids", "k_means"):
            job = api.job("clusterings", dataset_id=dataset_id, algorithm={"name": name})
            assert groups(job["result"]) == by_direction(data)
            assert codes(job) == ["sampled"]
            assert min(entry["silhouette"] for entry in job["result"]["series"]) > 0.7
        assert problem(api.get(f"/v1/clusterings/{job['id']}/distances"), 409)["code"] == "no_matrix"
        assert (
            api.refusal("clusterings", distance={"name": "reuse", "job_id": job["id"]})["code"] == "no_matrix"
        )
