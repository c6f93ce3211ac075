"""Whatever dies, an accepted job ends with the result of an undisturbed run, or with a stated failure."""

import json
import os
import socket
import time
from collections import Counter
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from app.store.queue import announce, celery_app
from tests.service.running import Service, as_series, problem, until
from tests.service.workloads import (
    SMALL,
    chunked,
    data_keys,
    delete_everything,
    midway,
    open_stream,
    send,
    state,
    walks,
)

LEASE = 2


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    settings = {"lease_seconds": LEASE, "redis_timeout_seconds": 1, "log_level": "info"}
    with Service(tmp_path_factory.mktemp("faults"), **settings) as service:
        service.spec = chunked(service.client)
        service.undisturbed = service.client.result("densities", **service.spec)
        yield service


@pytest.fixture
def service(running):
    until(lambda: running.client.is_ready() and len(running.pool()) == 2, what="the service to recover")
    return running


@contextmanager
def paused(*processes):
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def kill(*processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def result_of(service, job):
    def answers():
        with suppress(httpx.TransportError):
            return service.client.get(f"/v1/jobs/{job['id']}").status_code == 200

    until(answers, what="the API")
    ended = service.client.finish(job, seconds=120)
    assert ended["status"] == "succeeded", ended["error"]
    return ended["result"]


def runs_by_part(service, job):
    entries = (
        json.loads(line) for line in service.log.splitlines() if job["id"] in line and '"part"' in line
    )
    return Counter(entry["part"] for entry in entries)


@pytest.mark.parametrize("victim", ["pool", "worker", "api", "server"])
def test_a_job_resumes_from_its_finished_chunks_after_a_kill(service, victim):
    job = service.client.submit("densities", **service.spec)
    midway(service.client, job)
    kill(*service.pool() if victim == "pool" else [service.part(victim)])
    assert result_of(service, job) == service.undisturbed
    assert sum(count - 1 for count in runs_by_part(service, job).values()) <= 2


def test_all_is_killed_at_once_and_the_log_is_cut_short(service):
    job = service.client.submit("densities", **service.spec)
    before = midway(service.client, job)
    processes = service.processes()
    kill(*processes)
    service.stop()
    *_, log = sorted(service.folder.glob("store/appendonlydir/*.incr.aof"))
    with log.open("ab") as file:
        file.write(b"*1\r\n$5\r\nMULTI\r\n*4\r\n$4\r\nHSET\r\n$90\r\nmorrow:job:")
    service.start()
    assert state(service.client, job)["progress"]["done"] >= before["done"]
    assert result_of(service, job) == service.undisturbed
    assert 0 not in runs_by_part(service, job)


def test_a_paused_redis_gives_503_and_counts_no_attempt(service):
    job = service.client.submit("densities", **service.spec)
    midway(service.client, job)
    with paused(service.part("server")):
        # Longer than a lease, and than a worker waits for a reply.
        end = time.monotonic() + float(os.environ.get("OUTAGE_SECONDS", 2 * LEASE + 1))
        while time.monotonic() < end:
            for response in (
                service.client.get("/v1/jobs"),
                service.client.post("/v1/forecasts", json=SMALL),
            ):
                assert problem(response, 503)["code"] == "store_unavailable"
                assert response.headers["retry-after"]
        assert service.client.get("/healthz").status_code == 200
        assert service.client.get("/readyz").status_code == 503
    assert result_of(service, job) == service.undisturbed
    with service.redis() as redis:
        assert not [name for name in redis.hkeys(f"morrow:job:{job['id']}") if name.startswith(b"deaths")]


def test_a_lost_message_is_sent_again(service):
    with paused(service.part("worker")), service.redis() as redis:
        # The first message may go to a pop that the worker had already asked for.
        jobs = [service.client.submit("forecasts", **SMALL) for _ in range(3)]
        assert redis.delete("morrow:queue:quick")
    assert [result_of(service, job)["series"][0]["mean"] for job in jobs] == [[6, 6]] * 3


def test_repeated_messages_run_no_part_twice(service):
    job = service.client.submit("densities", **service.spec)
    with celery_app(service.redis_url, 10) as celery:
        announce(celery, job["id"], "bulk", 50)
        assert result_of(service, job) == service.undisturbed
        announce(celery, job["id"], "bulk", 3)
    service.client.result("forecasts", **SMALL)
    assert set(runs_by_part(service, job).values()) == {1}


def test_a_chunk_that_kills_its_worker_every_time_fails_its_job(service):
    slow = {
        "series": as_series(walks(1, 300)),
        "bootstrap": {"name": "autoregression"},
        "replicates": 100_000,
    }
    job = service.client.submit("densities", **slow)
    seen = set()

    def kill_each_attempt():
        if leases := set(redis.hkeys(f"morrow:job:{job['id']}:leases")) - seen:
            seen.update(leases)
            kill(*service.pool())
        return state(service.client, job)["finished_at"]

    with service.redis() as redis:
        until(kill_each_attempt)
    assert (len(seen), state(service.client, job)["error"]["code"]) == (5, "worker_lost")
    service.client.result("forecasts", **SMALL)


def test_a_process_that_hangs_is_replaced_after_its_job_is_canceled(service):
    job = service.client.submit("densities", **service.spec)
    midway(service.client, job)
    pool = service.pool()
    with paused(*pool):
        service.client.post(f"/v1/jobs/{job['id']}/cancel")
        until(lambda: not all(process.is_running() for process in pool), what="a process to be replaced")
    service.client.result("forecasts", **SMALL)


def test_a_job_that_another_version_began_starts_over_once(service):
    def change_version(job):
        midway(service.client, job)
        with service.redis() as redis:
            redis.hset(f"morrow:job:{job['id']}", "version", "0.0.1")

    job = service.client.submit("densities", **service.spec)
    change_version(job)
    assert result_of(service, job) == service.undisturbed
    assert runs_by_part(service, job)[0] == 2
    job = service.client.submit("densities", **service.spec)
    change_version(job)
    until(lambda: runs_by_part(service, job)[0] == 2)
    change_version(job)
    assert service.client.finish(job)["error"]["code"] == "version_changed"


def test_a_dataset_deleted_under_a_job_is_a_stated_failure(service):
    spec = chunked(service.client, 1000)
    job = service.client.submit("densities", **spec)
    midway(service.client, job)
    service.client.delete(f"/v1/datasets/{spec['dataset_id']}")
    assert service.client.finish(job)["error"]["code"] == "input_deleted"


@pytest.mark.parametrize("victim", ["pool", "server"])
def test_a_streams_batches_are_applied_once_and_in_order_through_a_kill(service, victim):
    api = service.client
    rows = walks(60, 600)
    calm, disturbed = (open_stream(api, rows, window=100) for _ in range(2))
    with paused(service.part("worker")):
        for position in range(0, 600, 20):
            assert send(api, disturbed, rows, position, 20, wait=0).status_code == 202
    assert until(lambda: api.json(disturbed)["applied"]) < 600
    kill(*service.pool() if victim == "pool" else [service.part(victim)])
    until(lambda: api.get(disturbed, params={"wait": 5}).json().get("applied") == 600)
    for position in range(0, 600, 20):
        send(api, calm, rows, position, 20)
    assert api.json(disturbed)["series"] == api.json(calm)["series"]
    assert api.json(f"{disturbed}/changes") == api.json(f"{calm}/changes")


def test_sigterm_finishes_the_chunks_in_hand(service):
    job = service.client.submit("densities", **service.spec)
    midway(service.client, job)
    processes = service.processes()
    assert service.stop() == 0
    until(lambda: not [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE])
    before = runs_by_part(service, job)
    service.start()
    assert result_of(service, job) == service.undisturbed
    assert set((before + runs_by_part(service, job)).values()) == {1}


def test_no_key_is_left_once_all_is_deleted(service):
    api = service.client
    url = urlsplit(service.url)
    with socket.create_connection((url.hostname, url.port)) as broken_off:
        broken_off.sendall(
            b"POST /v1/datasets/upload HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\na\n1\n2\n"
        )
    api.post("/v1/forecasts?wait=60", json=SMALL, headers={"Idempotency-Key": "k"})
    canceled, deleted = (api.submit("densities", **service.spec) for _ in range(2))
    midway(api, canceled)
    api.post(f"/v1/jobs/{canceled['id']}/cancel")
    midway(api, deleted)
    assert [dataset["series_count"] for dataset in api.json("/v1/datasets")["items"]] == [64]
    delete_everything(api)
    # Both processes have let go of their chunks once they have run other jobs.
    for job in [api.submit("forecasts", **SMALL) for _ in range(6)]:
        api.finish(job)
    delete_everything(api)
    with service.redis() as redis:
        until(lambda: not data_keys(redis), 10, what=f"keys to go: {data_keys(redis)}")
    assert "Traceback" not in service.log
