"""Mixed jobs through random kills and pauses, each compared with the same job in an undisturbed run."""

import hashlib
import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.harness import parser, report, service, table
from benchmarks.object_store import s3_server
from benchmarks.sizes import sized
from tests.service.running import as_series, until
from tests.service.workloads import data_keys, delete_everything, walks

_MANY_PATHS = {"name": "forecast_density", "replicates": 20_000}
_SETTINGS = {
    "lease_seconds": 3,
    "redis_timeout_seconds": 1,
    "object_store_timeout_seconds": 2,
    "object_retention_seconds": 0,
}
FAULTS = [
    *((action, part) for action in ("kill", "pause") for part in ("pool", "worker", "api", "server")),
    ("kill", "pool"),
    ("kill", "objects"),
    ("pause", "objects"),
    ("kill", "everything"),
]


def specs(dataset, count):
    """Yield the kind and spec of each job. One in thirteen is large enough to be cut into chunks."""
    rng = random.Random(0)
    for seed in range(count):
        few = {
            "dataset_id": dataset,
            "series_ids": [f"s{i}" for i in rng.sample(range(40), 4)],
            "seed": seed,
        }
        small = [
            ("forecasts", few | {"model": {"name": "arima"}}),
            ("forecasts", {"series": as_series(walks(2, 40, seed))}),
            ("densities", few),
            ("clusterings", few),
            ("descriptions", few),
            ("decompositions", few | {"periods": [12]}),
        ]
        large = [
            ("clusterings", {"dataset_id": dataset, "seed": seed, "distance": _MANY_PATHS}),
            ("densities", few | {"replicates": 100_000, "horizon": 20}),
        ]
        yield rng.choice(small if seed % 13 else large)


class Run:
    """A client that outlasts faults, and the means to cause them."""

    def __init__(self, running, s3):
        self.running = running
        self.s3 = s3
        self.client = httpx.Client(timeout=90, trust_env=False)
        self.submitted = 0

    def call(self, method, path, **request):
        """Send a request as a careful client does: again after a 503 or a broken connection only."""

        def answered():
            with suppress(httpx.TransportError):
                response = self.client.request(method, self.running.url + path, **request)
                if response.status_code != 503:
                    return response.raise_for_status()
            return time.sleep(0.3)

        return until(answered, 600, path).json()

    def digest(self, numbered):
        """Run one numbered job, and return a digest of its result and warnings."""
        number, (kind, spec) = numbered
        job = self.call("POST", f"/v1/{kind}", json=spec, headers={"Idempotency-Key": str(number)})
        self.submitted += 1
        path = f"/v1/{kind}/{job['id']}?wait=20"
        job = until(lambda: (now := self.call("GET", path))["finished_at"] and now, 600, f"{path} to end")
        assert job["status"] == "succeeded", job["error"]
        return hashlib.sha256(json.dumps([job["result"], job["warnings"]]).encode()).hexdigest()

    def inflict(self, action, part, seconds):
        """Kill one of the service's processes, or pause it for some seconds."""
        if part == "everything":
            victims = [*self.running.processes(), self.s3.process]
        elif part == "objects":
            victims = [self.s3.process]
        else:
            victims = until(lambda: self.running.pool()[:1] if part == "pool" else [self.running.part(part)])
            victims = victims if victims[0] else [until(lambda: self.running.part(part))]
        for victim in victims:
            with suppress(psutil.NoSuchProcess):
                victim.kill() if action == "kill" else victim.suspend()
        if action == "pause":
            time.sleep(seconds)
            with suppress(psutil.NoSuchProcess):
                victims[0].resume()
        if action == "kill" and part in ("objects", "everything"):
            self.s3.kill()
            self.s3.start()
        if part == "everything":
            self.running.stop()
            self.running.start()


def leftovers(redis, s3):
    """Count the keys and the objects that remain once the sweep has had its time."""
    # A killed writer's objects are given thirty lease times.
    deadline = time.monotonic() + 35 * _SETTINGS["lease_seconds"]
    while data_keys(redis) and time.monotonic() < deadline:
        time.sleep(0.5)
    names = [found["path"] for found in s3.client("data").list().collect()]
    return len(data_keys(redis)), sum(not name.endswith("/marker") for name in names)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--jobs", type=int, default=sized(1000, 14))
    arguments.add_argument("--faults", type=int, default=sized(100, 2))
    options = arguments.parse_args()
    rng = random.Random(1)
    inflicted = Counter()
    with (
        s3_server() as s3,
        service(object_store_url=s3.url, **_SETTINGS) as running,
        ThreadPoolExecutor(8) as clients,
    ):
        dataset = running.client.dataset(walks(40))
        jobs = list(enumerate(specs(dataset, options.jobs)))
        expected = list(clients.map(Run(running, s3).digest, jobs))
        for job in running.client.json("/v1/jobs", limit=100_000)["items"]:
            running.client.delete(f"/v1/jobs/{job['id']}")

        run = Run(running, s3)
        began = time.monotonic()
        pending = []
        # Shuffled in rounds, so that even a short run has every fault.
        faults = (fault for _ in range(options.faults) for fault in rng.sample(FAULTS, len(FAULTS)))
        # Each fault strikes while a fresh share of the jobs is in flight.
        for share in range(options.faults):
            before = len(pending)
            pending += [clients.submit(run.digest, job) for job in jobs[share :: options.faults]]
            until(lambda before=before: run.submitted > before, 600, "the service to take jobs again")
            time.sleep(rng.uniform(0, 0.2))
            inflicted[fault := next(faults)] += 1
            run.inflict(*fault, seconds=rng.uniform(0.2, 4))
        got = [future.result() for future in pending]
        wanted = [digest for share in range(options.faults) for digest in expected[share :: options.faults]]
        seconds = time.monotonic() - began
        equal = sum(a == b for a, b in zip(got, wanted, strict=True))
        stored = len(running.client.json("/v1/jobs", limit=100_000)["items"])
        with running.redis() as redis:
            retries = int(redis.hget("morrow:counters", "retries") or 0)
            objects = int(redis.hget("morrow:objects", "held"))
            delete_everything(running.client)
            left, objects_left = leftovers(redis, s3)
    struck = sum(n for (_, part), n in inflicted.items() if part in ("objects", "everything"))
    rows = [
        (
            "Kills; pauses of up to 4 s",
            "; ".join(
                str(sum(n for (a, _), n in inflicted.items() if a == action)) for action in ("kill", "pause")
            ),
        ),
        ("Jobs that succeeded, equal to the undisturbed result", f"{equal:,} of {options.jobs:,}"),
        ("Jobs stored, with submissions retried under an `Idempotency-Key`", f"{stored:,}"),
        ("Parts taken back and run again", retries),
        ("Faults that struck the object store", struck),
        ("Objects that held the data", f"{objects:,}"),
        ("Keys; objects left once all was deleted", f"{left}; {objects_left}"),
        ("Time", f"{seconds:.0f} s"),
    ]
    report(
        options,
        "Jobs under faults",
        "In `benchmarks/faults.py`, eight clients run forecasts, densities, clusterings, descriptions and\n"
        "decompositions, while a pool process, the worker, the API, Redis, the object store or all at\n"
        "once is killed or paused at random. Leases are 3 s. The object store is SeaweedFS, which takes no\n"
        "write for 15 s after each start.\n\n" + table(["Measure", "Result"], rows),
    )
    assert (equal, stored, left, objects_left) == (options.jobs, options.jobs, 0, 0)


if __name__ == "__main__":
    main()
