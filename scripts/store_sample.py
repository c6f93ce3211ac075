"""Saves a small store, and what the service answered from it, for later versions to be tested against.

Run it once for each new storage format, as `python -m scripts.store_sample`. Never replace the sample of a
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
from tests.service.running import Service, until
from tests.service.workloads import open_stream, send, walks

CENTURY = 100 * 365 * 86_400
MODELS = ["auto", "arima", "stl_arima", "ets", "theta", "ar", "naive", "seasonal_naive", "drift", "mean"]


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


def main():
    with tempfile.TemporaryDirectory() as folder:
        with Service(folder, result_ttl_seconds=CENTURY) as service, service.redis() as redis:
            replies = json.dumps({path: service.client.json(path) for path in fill(service.client)}).encode()
            redis.bgrewriteaof()
            until(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])
        files = {
            f"store/appendonlydir/{path.name}": path.read_bytes()
            for path in Path(folder).glob("store/appendonlydir/*")
        }
    with tarfile.open(ROOT / "tests" / "fixtures" / f"store-format-{FORMAT}.tar.xz", "w:xz") as archive:
        for name, data in (files | {"replies.json": replies}).items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


if __name__ == "__main__":
    main()
