"""A store that is out of memory or disk refuses new work, and still reads, deletes and expires."""

import shutil
import subprocess

import numpy as np
import pytest

from tests.service.running import Service, as_series, problem, until
from tests.service.workloads import SMALL, data_keys, delete_everything, state, walks


def refuses_new_work(api):
    for response in (api.post("/v1/datasets/sample"), api.post("/v1/forecasts", json=SMALL)):
        assert problem(response, 507)["code"] == "storage_full"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with Service(
        tmp_path_factory.mktemp("small"), workers=1, max_store_bytes="30MB", result_ttl_seconds=4
    ) as service:
        yield service


def test_memory_near_and_past_its_limit(small):
    api = small.client
    noise = np.random.default_rng(0).normal(size=450_000)
    body = {"series": as_series([noise])}
    replies = [api.post("/v1/datasets", json=body) for _ in range(9)]
    assert replies[0].status_code == 201
    assert "MORROW_MAX_STORE_BYTES" in problem(replies[-1], 507)["detail"]
    with small.redis() as redis:
        redis.config_set("maxmemory", "10mb")
        refuses_new_work(api)
        assert api.json(replies[0].headers["location"] + "/series")["items"][0]["values"][-1] == noise[-1]
        assert api.get("/readyz").status_code == 200
        delete_everything(api)
        until(lambda: api.post("/v1/forecasts?wait=60", json=SMALL).status_code == 200)
        redis.config_set("maxmemory", 30_000_000)


def test_a_result_that_cannot_fit_is_refused(small):
    spec = SMALL | {"series": as_series(walks(1000, 10)), "horizon": 10_000}
    assert small.client.refusal("forecasts", 507, **spec)["code"] == "storage_full"


def test_a_result_that_does_not_fit_is_a_stated_failure(small):
    # Compressed, about 163 such series fill the store, and from about 187 the estimate refuses them.
    job = small.client.job("forecasts", **SMALL | {"series": as_series(walks(174, 10)), "horizon": 10_000})
    assert job["error"]["code"] == "storage_full"
    small.client.result("forecasts", **SMALL)


def test_expired_jobs_leave_no_key(small):
    job = small.client.post("/v1/forecasts?wait=60", json=SMALL, headers={"Idempotency-Key": "k"}).json()
    assert state(small.client, job)["status"] == "succeeded"
    with small.redis() as redis:
        until(lambda: not data_keys(redis), 30, what="the job to expire")
    assert problem(small.client.get(f"/v1/jobs/{job['id']}"), 404)


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=160m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("This user cannot mount a small disk")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk(small_disk):
    with Service(small_disk, workers=1) as service:
        api = service.client
        kept = api.dataset([[1, 2, 3]])
        deleted = api.dataset([[4, 5]])
        server = service.part("server")
        with (small_disk / "filler").open("wb", 0) as filler, pytest.raises(OSError, match="No space"):
            list(map(filler.write, [bytes(1 << 20)] * 200))
        # The server dies at the first write that needs a new block, and comes back on the reserve.
        until(lambda: not server.is_running() and api.is_ready(), what="the server to come back")
        until(lambda: api.get("/v1/jobs").status_code == 200)
        refuses_new_work(api)
        assert api.json(f"/v1/datasets/{kept}/series")["items"][0]["values"] == [1, 2, 3]
        assert api.delete(f"/v1/datasets/{deleted}").status_code == 204
        (small_disk / "filler").unlink()
        api.result("forecasts", **SMALL)
