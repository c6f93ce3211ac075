"""A real `morrow serve`, and a client for it. The benchmarks use these too."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from redis import Redis

MORROW = [sys.executable, "-P", "-m", "app.cli.main"]
SMALL_CHECKPOINT = "amazon/chronos-bolt-tiny"


def until(condition, seconds=120, what="a condition"):
    """Wait for the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return value


def environment(**settings):
    """This process's environment, with these settings in place of its own. Kernels compile on demand."""
    kept = {
        name: v
        for name, v in os.environ.items()
        if not name.startswith("MORROW_") or name == "MORROW_CACHE_DIR"
    }
    # Without cached bytecode, each process would take seconds longer to start.
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    defaults = {"precompile": False, "pretrained_checkpoint": SMALL_CHECKPOINT}
    return kept | {f"MORROW_{name.upper()}": str(value) for name, value in (defaults | settings).items()}


def as_series(data, **fields):
    """`{id: values}`, or a list of rows, as inline series. NaN becomes null."""
    named = data.items() if isinstance(data, dict) else ((f"s{i}", row) for i, row in enumerate(data))
    return [
        {"id": id, "values": [None if v != v else v for v in np.asarray(values, float).tolist()], **fields}
        for id, values in named
    ]


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=180, trust_env=False)

    def json(self, path, **params):
        return _checked(self.get(path, params=params or None), 200)

    def dataset(self, data, frequency=None, **fields):
        """Store `as_series(data, **fields)` and give the dataset's id."""
        body = {"series": as_series(data, **fields), "frequency": frequency}
        return _checked(self.post("/v1/datasets", json=body), 201)["id"]

    def upload(self, content, **params):
        """Upload a file's path, text or bytes, and give the dataset."""
        body = content.read_bytes() if isinstance(content, Path) else content
        return _checked(self.post("/v1/datasets/upload", content=body, params=params), 201)

    def submit(self, kind, **spec):
        return _checked(self.post(f"/v1/{kind}", json=spec), 200, 202)

    def finish(self, job, seconds=3600):
        """The job once it has ended, with every page of its result."""
        path = f"/v1/{job['kind']}/{job['id']}"
        deadline = time.monotonic() + seconds
        while job["status"] in ("queued", "running"):
            assert time.monotonic() < deadline, f"The job did not end: {job}"
            job = self.json(path, wait=min(seconds, 30))
        while job["result"] and job["result"]["next_cursor"]:
            page = self.json(path, cursor=job["result"]["next_cursor"], limit=10_000)["result"]
            job["result"]["series"] += page["series"]
            job["result"]["next_cursor"] = page["next_cursor"]
        return job

    def job(self, kind, **spec):
        """Run a job to its end, whatever that is."""
        job = self.finish(_checked(self.post(f"/v1/{kind}?wait=30", json=spec), 200, 202))
        errors = [job["error"], *(entry["error"] for entry in (job["result"] or {}).get("series", ()))]
        assert "internal_error" not in [error["code"] for error in errors if error], "See the service's log"
        # The benchmarks also run release 0.1.0, whose results have no such field.
        assert (job["result"] or {}).get("summary", "absent"), "See the service's log"
        return job

    def result(self, kind, **spec):
        job = self.job(kind, **spec)
        assert job["status"] == "succeeded", job["error"]
        return job["result"]

    def refusal(self, kind, status=422, **spec):
        """The problem that a submission is refused with."""
        return problem(self.post(f"/v1/{kind}", json=spec), status)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.get("/readyz").status_code == 200


def problem(response, status):
    assert response.headers.get("content-type") == "application/problem+json", response.text[:1000]
    return _checked(response, status)


def codes(holder):
    """The codes of the warnings of a job, a dataset or a series' entry."""
    return [warning["code"] for warning in holder["warnings"]]


def _checked(response, *statuses):
    assert response.status_code in statuses, f"{response.status_code}: {response.text[:1000]}"
    return response.json()


class Service:
    """`with Service(folder, max_series=10) as service:` runs `morrow serve` with those settings."""

    def __init__(self, folder, *arguments, workers=2, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log_path = self.folder / "morrow.log"
        store = [] if "redis_url" in settings else ["--data-dir", str(self.folder)]
        self._command = [*MORROW, "serve", "--port", "0", "--workers", str(workers), *store, *arguments]
        self._environment = environment(**settings)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                self._command, env=self._environment, stdout=log, stderr=log, cwd=self.folder
            )

        def greeting():
            assert self.process.poll() is None, self.log
            return re.search(r"serving at (http://[^,]+)", self.log)

        try:
            self.url = until(greeting, what=f"the service to start (see {self.log_path})")[1]
        except BaseException:
            self.process.terminate()
            raise
        self.client = Client(self.url)
        return self

    def stop(self):
        self.client.close()
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(90)

    @property
    def log(self):
        return self.log_path.read_text()

    def processes(self):
        supervisor = psutil.Process(self.process.pid)
        return [supervisor, *supervisor.children(recursive=True)]

    def part(self, name):
        """The running process of `api`, `worker` or `server`, if there is one."""
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                words = child.cmdline()
                if words and "-I" not in words and (name in words or f"-{name}" in words[0]):
                    return child
        return None

    def pool(self):
        """The worker's pool processes."""
        worker = self.part("worker")
        found = []
        for child in worker.children() if worker else ():
            with suppress(psutil.Error):
                if child.cmdline() and not re.search("tether|rehearsal|_tracker", " ".join(child.cmdline())):
                    found.append(child)
        return found

    @property
    def redis_url(self):
        return until(lambda: self.part("api")).environ()["MORROW_REDIS_URL"]

    def redis(self):
        return Redis.from_url(self.redis_url)
