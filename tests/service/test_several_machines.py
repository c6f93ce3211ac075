"""APIs and workers that share only a redis-server: with a password, with TLS, and behind Sentinel."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from urllib.parse import quote

import psutil
import pytest

from tests.service.running import until
from tests.service.separate import Processes, free_port, redis_server
from tests.service.workloads import SMALL, chunked, midway, state

DURABLE = ["--appendonly", "yes", "--appendfsync", "always"]
PASSWORD = "p@ss/w:rd#1"
QUICK = {"lease_seconds": 2, "redis_timeout_seconds": 1}


@pytest.fixture
def processes(tmp_path):
    redis_server()
    with Processes(tmp_path) as started:
        yield started


def ready(api):
    until(api.client.is_ready, what="the API and a worker")
    return api.client


def test_workers_join_leave_and_wake_late_in_the_middle_of_a_job(processes, api):
    redis = processes.redis(*DURABLE, password=PASSWORD)
    url = f"redis://:{quote(PASSWORD, safe='')}@127.0.0.1:{redis.port}/3"
    first = processes.api(url, **QUICK)
    second = processes.api(url, **QUICK)
    sleeper = processes.worker(url, **QUICK)
    job = ready(first).submit("densities", **chunked(first.client))
    midway(first.client, job)
    os.killpg(sleeper.pid, signal.SIGSTOP)
    processes.kill(first)
    joiner = processes.worker(url, **QUICK)
    expected = api.result("densities", **chunked(api))
    assert ready(second).finish(job, 120)["result"] == expected
    # The sleeper wakes with a lease that has passed on. It must change nothing, and then work again.
    os.killpg(sleeper.pid, signal.SIGCONT)
    joiner.terminate()
    assert joiner.wait(60) == 0
    second.client.result("forecasts", **SMALL)
    assert second.client.finish(job)["result"] == expected
    assert '"warning"' not in second.log()
    assert PASSWORD not in sleeper.log() + second.log()


def test_a_pool_that_is_spawned_as_on_macos(processes):
    url = f"redis://127.0.0.1:{processes.redis(*DURABLE).port}"
    program = (
        "from worker.runtime.celery_worker import app, run_worker\n"
        "app.conf.worker_pool_start_method = 'spawn'\n"
        "run_worker(1)"
    )
    worker = processes.start([sys.executable, "-c", program], redis_url=url)
    api = ready(processes.api(url))
    assert api.finish(api.submit("forecasts", **SMALL), 60)["status"] == "succeeded"
    assert any("spawn" in " ".join(child.cmdline()) for child in psutil.Process(worker.pid).children())


def test_a_wrong_password_gets_a_plain_message(processes):
    worker = processes.worker(f"redis://:wrong@127.0.0.1:{processes.redis(password=PASSWORD).port}")
    assert (worker.wait(60), "password" in worker.log()) == (78, True)


def test_tls_with_warnings_of_a_careless_server_and_a_restore_from_its_snapshot(processes, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key = tmp_path / "key.pem"
    certificate = tmp_path / "certificate.pem"
    port = free_port()
    request = (
        "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        ["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    tls = [
        "--tls-port",
        port,
        "--tls-cert-file",
        certificate,
        "--tls-key-file",
        key,
        "--tls-auth-clients",
        "no",
    ]
    redis = processes.redis(*tls, "--maxmemory-policy", "allkeys-lru")
    url = f"rediss://127.0.0.1:{port}?ssl_ca_certs={certificate}"
    api = processes.api(url)
    worker = processes.worker(url)
    job = ready(api).job("forecasts", **SMALL)
    assert job["status"] == "succeeded"
    for log in (api.log(), worker.log()):
        assert "noeviction" in log
        assert "appendonly" in log

    restored = tmp_path / "restored"
    restored.mkdir()
    redis.client.config_set("repl-diskless-sync-delay", 0)
    subprocess.run(
        ["redis-cli", "-p", str(redis.port), "--rdb", restored / "dump.rdb"], check=True, capture_output=True
    )
    processes.kill(redis)
    processes.redis(*tls, folder=restored).client.config_set("appendonly", "yes")
    until(lambda: api.client.get("/v1/jobs").status_code == 200)
    assert api.client.json(f"/v1/forecasts/{job['id']}") == job
    api.client.result("forecasts", **SMALL)


def test_a_job_survives_a_sentinel_failover(processes, api, tmp_path):
    master = processes.redis(*DURABLE, "--repl-diskless-sync-delay", 0, password="secret")
    replica = processes.redis(*DURABLE, "--replicaof", "127.0.0.1", master.port, password="secret")
    until(lambda: replica.client.info("replication")["master_link_status"] == "up")
    config = tmp_path / "sentinel.conf"
    watch = [
        f"monitor main 127.0.0.1 {master.port} 1",
        "auth-pass main secret",
        "down-after-milliseconds main 1500",
    ]
    config.write_text("".join(f"sentinel {line}\n" for line in [*watch, "failover-timeout main 3000"]))
    sentinel = processes.redis(config, "--sentinel")
    url = f"sentinel://:secret@127.0.0.1:{sentinel.port}/main"
    front = processes.api(url, redis_replicas=1, **QUICK)
    processes.worker(url, **QUICK)
    job = ready(front).submit("densities", **chunked(front.client))
    midway(front.client, job)
    processes.kill(master)
    expected = api.result("densities", **chunked(api))

    def has_ended():
        with suppress(AssertionError):
            return state(front.client, job)["finished_at"]

    until(has_ended, what="the job to end on the new master")
    assert front.client.finish(job)["result"] == expected
    assert replica.client.info("replication")["role"] == "master"
    # The new master has no replica, so new work cannot be promised.
    assert front.client.post("/v1/forecasts", json=SMALL).status_code == 503
    assert len(front.client.json("/v1/jobs")["items"]) == 1
