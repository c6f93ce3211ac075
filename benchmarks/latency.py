"""How long a small job takes, alone and beside a huge one; many waiting clients; and a second worker."""

import asyncio
import os
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import httpx
import numpy as np

from benchmarks.harness import parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import as_series, until
from tests.service.separate import Processes
from tests.service.workloads import state, walks

NAIVE = {"series": as_series(walks(1)), "model": {"name": "naive"}}


def milliseconds(call):
    """Time a call on the clock."""
    began = time.perf_counter()
    call()
    return 1000 * (time.perf_counter() - began)


def bare_round_trip(running, processes):
    """Return the median milliseconds of an empty Celery task on the service's own server."""
    os.environ["BARE_CELERY_URL"] = running.redis_url.replace("unix:", "redis+socket:") + "?virtual_host=1"
    worker = processes.start(
        [sys.executable, "-m", "celery", "-A", "benchmarks.bare_celery", "worker", "-c", 2]
    )
    task = import_module("benchmarks.bare_celery").nothing
    times = [milliseconds(lambda: task.delay().get(60)) for _ in range(sized(320, 25))][20:]
    processes.kill(worker)
    return np.median(times)


def beside(api, job):
    """Time small jobs while a large one runs, and then remove that."""
    times = []
    until(lambda: state(api, job)["progress"]["done"])
    while len(times) < sized(80, 3):
        times.append(milliseconds(lambda: api.result("forecasts", **NAIVE)))
        time.sleep(0.1)
    assert state(api, job)["status"] == "running"
    api.delete(f"/v1/jobs/{job['id']}")
    return times


async def many_waiting(url, spec):
    """Let 200 clients each wait on a job. Return how many succeeded, and the times of `/healthz`."""
    limits = httpx.Limits(max_connections=None)
    async with httpx.AsyncClient(base_url=url, timeout=120, limits=limits, trust_env=False) as client:
        posts = [
            client.post("/v1/densities?wait=60", json=spec | {"seed": seed}) for seed in range(sized(200, 10))
        ]
        replies = asyncio.gather(*posts)
        probes = []
        with httpx.Client(base_url=url, trust_env=False) as prober:
            while not replies.done():
                probes.append(
                    await asyncio.to_thread(milliseconds, lambda: prober.get("/healthz").raise_for_status())
                )
                await asyncio.sleep(0.02)
        return sum(reply.json().get("status") == "succeeded" for reply in await replies), probes


def seconds_on_workers(processes):
    """Time one job on one and on two workers, against a redis-server that syncs each write."""
    url = f"redis://127.0.0.1:{processes.redis('--appendonly', 'yes', '--appendfsync', 'always').port}"
    api = processes.api(url).client
    seconds = []
    for workers in (1, 2):
        processes.worker(url)
        until(lambda n=workers: api.is_ready() and api.json("/readyz")["worker_processes"] == n)
        spec = {"dataset_id": api.dataset(walks(sized(1500, 20), 200)), "replicates": 10_000, "horizon": 12}
        api.result("densities", **spec, series_ids=[f"s{i}" for i in range(sized(300, 10))])
        began = time.perf_counter()
        job = api.submit("densities", **spec)
        assert api.json(f"/v1/densities/{job['id']}", wait=60, limit=1)["status"] == "succeeded"
        seconds.append(time.perf_counter() - began)
    return seconds


def main():
    options = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        with service() as running:
            api = running.client
            bare = bare_round_trip(running, processes)
            warm_up(running, "forecasts", series=as_series(walks(2)), model={"name": "arima"})
            warm_up(running, "densities", series=as_series(walks(2)))
            idle = np.median(
                [milliseconds(lambda: api.result("forecasts", **NAIVE)) for _ in range(sized(300, 5))]
            )
            huge = api.submit(
                "forecasts",
                dataset_id=api.dataset(walks(sized(100_000, 20_000), 60)),
                model={"name": "arima"},
            )
            busy = beside(api, huge)
            spec = {"dataset_id": api.dataset(walks(4)), "replicates": 20_000}
            succeeded, probes = asyncio.run(many_waiting(running.url, spec))
        one, two = seconds_on_workers(processes)
    rows = [
        ("A bare Celery round trip on the same server, median", f"{bare:.1f} ms"),
        (
            "A `naive` forecast of 100 points with `wait`, idle, median",
            f"{idle:.1f} ms ({idle / bare:.1f} times)",
        ),
        (
            f"The same beside `arima` on 100,000 series, 95% of {len(busy)}",
            f"{np.quantile(busy, 0.95):.0f} ms",
        ),
        ("200 clients waiting at once: jobs that succeeded", succeeded),
        (
            "`/healthz` meanwhile: median, 95%, slowest",
            "{:.0f}, {:.0f}, {:.0f} ms".format(*np.quantile(probes, [0.5, 0.95, 1])),
        ),
        (
            "`densities` of 1,500 series on one worker, and on two",
            f"{one:.1f} s, {two:.1f} s ({one / two:.2f} times)",
        ),
    ]
    report(
        options,
        "Latency and scaling out",
        "`benchmarks/latency.py` takes times on the clock, as a client sees them.\n\n"
        + table(["Measure", "Result"], rows),
    )


if __name__ == "__main__":
    main()
