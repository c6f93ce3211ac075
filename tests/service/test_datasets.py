import numpy as np

from tests.service.running import problem


def test_a_dataset_is_stored_read_and_deleted(api):
    series = [
        {"id": "São Paulo/007", "values": [1, None, 3], "start": "2020-01-31", "attributes": {"lat": -23.5}},
        {"id": "b", "values": [5, 4], "times": ["2020-04-30", "2020-02-29"]},
    ]
    response = api.post("/v1/datasets", json={"name": "two", "frequency": "P1M", "series": series})
    dataset = response.json()
    path = response.headers["location"]
    expected = {"series_count": 2, "observation_count": 4, "missing_count": 2, "periods": [12]}
    assert dataset == api.json(path) == dataset | expected | {"start": "2020-01-31", "end": "2020-04-30"}
    assert api.json(f"{path}/series", id="São Paulo/007")["items"] == [
        {
            "id": "São Paulo/007",
            "times": ["2020-01-31", "2020-02-29", "2020-03-31"],
            "values": [1, None, 3],
            "attributes": {"lat": -23.5},
        }
    ]
    assert api.delete(path).status_code == 204
    for response in (api.get(path), api.get(f"{path}/series"), api.delete(path)):
        assert problem(response, 404)["code"] == "dataset_not_found"


def test_values_come_back_to_the_bit_across_pieces_and_pages(api):
    rows = np.random.default_rng(0).normal(size=(5, 20_000)) * 10.0 ** np.arange(-200, 300, 100)[:, None]
    path = f"/v1/datasets/{api.dataset(rows)}/series"
    first = api.json(path, limit=3)
    rest = api.json(path, cursor=first["next_cursor"])
    assert [item["values"] for item in first["items"] + rest["items"]] == rows.tolist()
    assert rest["next_cursor"] is None


def test_datasets_are_listed_newest_first(api):
    ids = [api.dataset([[i]]) for i in range(3)]
    first = api.json("/v1/datasets", limit=2)
    second = api.json("/v1/datasets", limit=1, cursor=first["next_cursor"])
    assert [item["id"] for item in first["items"] + second["items"]] == ids[::-1]


def test_the_sample_is_the_complete_fertility_series(api):
    sample = api.post("/v1/datasets/sample").json()
    described = [sample[name] for name in ("series_count", "missing_count", "frequency", "start", "end")]
    assert described == [192, 0, "P1Y", "1960-01-01", "2011-01-01"]
