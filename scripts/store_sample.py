"""Saves two small stores for later versions to be tested against: one at rest, and one with unfinished work.

Run it once for each new storage format, as `python -m scripts.store_sample`. Never replace the samples of a
format that has been released.
"""

import io
import json
import tarfile
import tempfile
from pathlib import Path

from app.schemas.kinds import KINDS
from app.store.server import FORMAT
from tests.reference import ROOT
from tests.service.running import Service, as_series, until
from tests.service.workloads import midway, open_stream, send, walks

CENTURY = 100 * 365 * 86_400
MODELS = ["auto", "arima", "stl_arima", "ets", "theta", "ar", "naive", "seasonal_naive", "drift", "mean"]
MODELS += ["pooled", "ensemble"]


def fill(api):
    """Store something of every sort, and give the paths that read it."""
    rows = walks(4, 40).round(2)
    monthly = api.dataset(rows, "P1M", start="2020-01-31", attributes={"lat": 48.9, "label": "é"})
    irregular = ["2024-03-31T00:00:07+01:00", "2024-03-31T03:11:13+02:00", "2024-03-31T03:12:01+02:00"]
    datasets = [monthly, api.dataset([[1, 2, 3]], times=irregular), api.upload("a;b\n1,5;2\n;3\n4;5\n")["id"]]
    jobs = [api.job(name, **kind.spec.model_json_schema()["examples"][0]) for name, kind in KINDS.items()]
    for model in MODELS:
        jobs.append(
            api.job("forecasts", dataset_id=monthly, series_ids=["s0"], model={"name": model}, periods=[4])
        )
    # Large enough for the object store, and for each form of compression.
    datasets += [api.dataset(walks(2, 600)), api.dataset(walks(2, 2000).round(1))]
    jobs.append(api.job("densities", dataset_id=monthly, paths=5))
    assert {job["status"] for job in jobs} == {"succeeded"}
    stream = open_stream(api, rows, window=20, periods=[4])
    send(api, stream, rows, 0, 30)
    tree = f"/v1/clusterings/{jobs[0]['id']}"
    return [
        *(f"/v1/datasets/{id}{part}" for id in datasets for part in ("", "/series")),
        *(f"/v1/{job['kind']}/{job['id']}" for job in jobs),
        *(f"{tree}/{part}" for part in ("dendrogram", "partitions/3", "distances", "densities")),
        *(stream + part for part in ("", "/alarms", "/changes")),
    ]


def leave_work(service):
    """Leave a job half done, others queued and a stream's batch waiting. Give each job with its spec."""
    api = service.client
    rows = walks(4, 40).round(2)
    stream = open_stream(api, rows, window=20, periods=[4])
    send(api, stream, rows, 0, 20)
    dataset = api.dataset(walks(16).round(2))
    specs = [
        ("densities", {"dataset_id": dataset, "replicates": 100_000, "horizon": 20, "differences": 1}),
        ("forecasts", {"dataset_id": dataset, "model": {"name": "theta"}}),
        ("clusterings", {"series": as_series(rows)}),
    ]
    jobs = [api.submit(specs[0][0], **specs[0][1])]
    midway(api, jobs[0])
    for process in [service.part("worker"), *service.pool()]:
        process.suspend()
    # The sample will meet later code, perhaps before the version's number has been raised.
    with service.redis() as redis:
        redis.hset(f"morrow:job:{jobs[0]['id']}", "version", "earlier")
    jobs += [api.submit(kind, **spec) for kind, spec in specs[1:]]
    send(api, stream, rows, 20, 10, wait=0)
    return [{"job": job, "spec": spec} for job, (_, spec) in zip(jobs, specs, strict=True)]


def read_replies(service):
    """Fill the store, and return the reply of each path that reads it."""
    return {path: service.client.json(path) for path in fill(service.client)}


def save(name, note_name, prepare):
    """Archive a store as `prepare` leaves it, with the note that it returns."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        settings = {"result_ttl_seconds": CENTURY, "object_store_url": folder / "objects"}
        with Service(folder, workers=1, **settings) as service, service.redis() as redis:
            files = {note_name: json.dumps(prepare(service)).encode()}
            redis.bgrewriteaof()
            until(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])
            for path in [*folder.glob("store/appendonlydir/*"), *folder.glob("objects/*/*")]:
                files[str(path.relative_to(folder))] = path.read_bytes()
            for process in service.processes():
                process.kill()
    with tarfile.open(ROOT / "tests" / "fixtures" / f"{name}.tar.xz", "w:xz") as archive:
        for path, data in files.items():
            member = tarfile.TarInfo(path)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def main():
    """Save both samples under the number of the current format."""
    save(f"store-format-{FORMAT}", "replies.json", read_replies)
    save(f"store-format-{FORMAT}-unfinished", "jobs.json", leave_work)


if __name__ == "__main__":
    main()
