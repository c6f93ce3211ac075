"""Keys, their limits, and the guard of a service that has none."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.service.running import Client, Service, as_series, problem
from tests.service.workloads import SMALL, chunked, delete_everything, walks

SECRETS = {name: f"secret-of-{name}-0123456789" for name in ("ana", "ana-new", "ben", "busy", "big", "hasty")}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    settings = {
        "api_keys": ",".join(f"{name.removesuffix('-new')}:{secret}" for name, secret in SECRETS.items()),
        "max_requests_per_minute": 150,
        "max_queued_jobs": 2,
        "max_stored_bytes": "2MB",
        "max_body_bytes": "5MB",
        "cors_origins": "https://dash.example",
        "log_level": "debug",
    }
    with Service(tmp_path_factory.mktemp("keyed"), workers=1, **settings) as service:
        service.clients = {name: Client(service.url, secret) for name, secret in SECRETS.items()}
        yield service
        for client in service.clients.values():
            client.close()


def operations(service):
    paths = service.client.json("/openapi.json")["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_every_route_but_the_probes_needs_a_key(keyed):
    for method, path in operations(keyed):
        response = keyed.client.request(method, path)
        assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401), path
    for header in (
        "Bearer wrong",
        SECRETS["ana"],
        f"Basic {SECRETS['ana']}",
        f"Bearer {SECRETS['ana'][:-1]}",
    ):
        response = keyed.client.get("/v1/jobs", headers={"Authorization": header})
        assert (problem(response, 401)["code"], response.headers["www-authenticate"]) == (
            "unauthorized",
            "Bearer",
        )


def test_a_key_sees_nothing_of_another_through_any_route_or_spec(keyed):
    ana = keyed.clients["ana"]
    ben = keyed.clients["ben"]
    dataset = ana.dataset(walks(4, 30))
    clustering = ana.job("clusterings", dataset_id=dataset, distance={"name": "last_value"})["id"]
    forecast = ana.job("forecasts", **SMALL)["id"]
    stream = ana.post("/v1/streams", json={"series_ids": ["a"]}).json()["id"]
    batch = json.dumps({"position": 0, "series": [{"id": "a", "values": [1]}]})
    for method, path in operations(keyed):
        if "{" in path:
            job = forecast if "forecasts" in path else clustering
            url = path.format(dataset_id=dataset, job_id=job, stream_id=stream, k=2)
            refusal = problem(
                ben.request(method, url, content=batch if "streams" in path else "id,x\ns0,1\n"), 404
            )
            assert refusal["code"] in ("dataset_not_found", "job_not_found", "stream_not_found"), path
    ben.refusal("forecasts", 404, dataset_id=dataset)
    ben.refusal("forecasts", 404, series=SMALL["series"], models_from=forecast)
    ben.refusal("clusterings", 404, distance={"name": "reuse", "job_id": clustering})
    assert [ben.json(f"/v1/{noun}")["items"] for noun in ("jobs", "datasets", "streams")] == [[]] * 3
    assert [job["status"] for job in ana.json("/v1/jobs")["items"]] == ["succeeded"] * 2


def test_a_second_key_of_one_name_has_its_data(keyed):
    dataset = keyed.clients["ana"].dataset([[1, 2]])
    assert keyed.clients["ana-new"].json(f"/v1/datasets/{dataset}")["id"] == dataset


def test_idempotency_keys_are_each_owners_own(keyed):
    replies = [
        keyed.clients[name].post("/v1/forecasts?wait=60", json=SMALL, headers={"Idempotency-Key": "1"})
        for name in ("ana", "big")
    ]
    assert len({reply.json()["id"] for reply in replies}) == 2


def refused_for_now(response, setting):
    assert f"MORROW_{setting}" in problem(response, 429)["detail"]
    assert 1 <= int(response.headers["retry-after"]) <= 61


def test_the_limit_on_unfinished_jobs(keyed):
    busy = keyed.clients["busy"]
    spec = chunked(busy, 150) | {"replicates": 100_000}  # Slow, and with a result that fits the quota.
    jobs = [busy.submit("densities", **spec) for _ in range(2)]
    refused_for_now(busy.post("/v1/forecasts", json=SMALL), "MAX_QUEUED_JOBS")
    keyed.clients["ana"].result("forecasts", **SMALL)
    busy.post(f"/v1/jobs/{jobs[0]['id']}/cancel")
    busy.submit("forecasts", **SMALL)
    delete_everything(busy)


def test_the_limit_on_stored_bytes(keyed):
    big = keyed.clients["big"]
    body = {"series": as_series([[1] * 150_000])}
    first = big.post("/v1/datasets", json=body)
    refused_for_now(big.post("/v1/datasets", json=body), "MAX_STORED_BYTES")
    refused_for_now(big.post("/v1/forecasts", json=SMALL | body), "MAX_STORED_BYTES")
    big.delete(first.headers["location"])
    assert big.post("/v1/datasets", json=body).status_code == 201


def test_the_limit_on_requests(keyed):
    replies = [keyed.clients["hasty"].get("/v1/jobs") for _ in range(151)]
    assert {reply.status_code for reply in replies[:150]} == {200}
    refused_for_now(replies[150], "MAX_REQUESTS_PER_MINUTE")
    assert keyed.clients["ana"].get("/v1/jobs").status_code == 200


@pytest.mark.parametrize("route", ["/v1/datasets", "/v1/datasets/upload"])
@pytest.mark.parametrize("declared", [True, False])
def test_the_limit_on_a_body(keyed, route, declared):
    body = b" " * 5_000_001
    response = keyed.clients["big"].post(route, content=body if declared else iter([body]))
    assert "5,000,001" in problem(response, 413)["detail"]
    assert "MORROW_MAX_BODY_BYTES" in response.json()["detail"]


def test_cors_is_for_the_listed_origins(keyed):
    def allowed(origin):
        asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        return keyed.client.options("/v1/forecasts", headers=asking | {"Origin": origin}).status_code == 200

    assert allowed("https://dash.example")
    assert not allowed("https://other.example")


def test_logs_are_json_with_ids_and_no_secret(keyed):
    ana = keyed.clients["ana"]
    job = ana.post("/v1/forecasts?wait=60", json=SMALL, headers={"X-Request-Id": "trace-1"}).json()
    ana.result("forecasts", **SMALL)
    entries = [json.loads(line) for line in keyed.log.splitlines() if line.startswith("{")]
    (request,) = [entry for entry in entries if entry.get("request_id") == "trace-1" and "status" in entry]
    assert (request["owner"], request["status"], request["path"]) == ("ana", 200, "/v1/forecasts")
    assert {entry["message"] for entry in entries if entry.get("job_id") == job["id"]} == {
        "Accepted a job",
        "Ran a part",
    }
    assert "secret-of" not in keyed.log


def test_metrics_count_requests_and_jobs(keyed):
    def sample(name, **labels):
        families = text_string_to_metric_families(keyed.clients["ana"].get("/metrics").text)
        samples = (s for family in families for s in family.samples)
        return sum(
            s.value for s in samples if s.name == f"morrow_{name}" and labels.items() <= s.labels.items()
        )

    def counts():
        jobs = sample("job_seconds_count", kind="descriptions", status="succeeded")
        return jobs, sample("request_seconds_count", route="/v1/descriptions", method="POST")

    assert counts() == (0, 0)
    keyed.clients["ana"].result("descriptions", series=as_series(walks(1)))
    assert counts() == (1, 1)
    assert (sample("worker_processes"), sample("store_up")) == (1, 1)
    assert 0 < sample("store_bytes") < sample("store_limit_bytes")


@pytest.mark.parametrize(
    ("header", "value", "code"),
    [
        ("Host", "rebound.example", "foreign_host"),
        ("Host", "localhost.rebound.example:8000", "foreign_host"),
        ("Origin", "https://page.example", "foreign_origin"),
        ("Origin", "http://127.0.0.1:1", "foreign_origin"),
        ("Origin", "null", "foreign_origin"),
    ],
)
def test_with_no_keys_a_web_page_cannot_drive_the_service(api, header, value, code):
    assert problem(api.post("/v1/datasets/sample", headers={header: value}), 403)["code"] == code


def test_with_no_keys_its_own_page_can(api, service):
    assert api.get("/v1/jobs", headers={"Origin": service.url}).status_code == 200
    for host in ("localhost:8000", "[::1]:8000"):
        assert api.get("/v1/jobs", headers={"Host": host}).status_code == 200
