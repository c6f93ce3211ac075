"""A million series with an object store: uploaded once, then extended, forecast and exported each day."""

import gzip
import tempfile
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import measured, parser, report, service, table
from benchmarks.object_store import daily_sales, s3_server
from benchmarks.sizes import sized

HISTORY = 100
HORIZON = 7
FIRST_DAY = date(2025, 1, 1)
MOST_REDIS_BYTES = 500e6
MOST_BYTES = 6e9


def day_name(day):
    """Return the date of a day that is counted from 0."""
    return str(FIRST_DAY + timedelta(day))


def history_file(ids, sales):
    """Make a gzipped CSV file with a row for each series and a column for each day."""
    frame = pl.DataFrame({"sku": ids, **{day_name(day): sales[:, day] for day in range(HISTORY)}})
    return gzip.compress(frame.write_csv().encode(), 1)


def day_file(ids, sales, day):
    """Make a CSV file with a row for each series' sales on one day."""
    return pl.select(sku=ids, date=pl.lit(day_name(day)), units=sales[:, day]).write_csv().encode()


def append(client, dataset, content):
    """Append a file to a dataset, and return the id of the dataset that replaces it."""
    response = client.post(f"/v1/datasets/{dataset}/append?replace=true&layout=long", content=content)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def forecast(client, dataset):
    """Forecast every series, wait for the end, and return the job's id."""
    spec = {"model": {"name": "seasonal_naive"}, "periods": [7], "horizon": HORIZON}
    job = client.submit("forecasts", dataset_id=dataset, **spec)
    while job["status"] in ("queued", "running"):
        job = client.json(f"/v1/forecasts/{job['id']}", wait=30, limit=1)
    assert job["status"] == "succeeded", job["error"]
    return job["id"]


def export(client, job, path):
    """Save a job's table as Parquet."""
    with client.stream("GET", f"/v1/jobs/{job}/export?format=parquet") as response, path.open("wb") as file:
        response.raise_for_status()
        file.writelines(response.iter_bytes())


def check_export(path, ids, sales, day):
    """Check that each series' forecast repeats its last week."""
    rows = pl.read_parquet(path, columns=["id", "time", "mean"])
    assert rows["id"].gather_every(HORIZON).equals(ids)
    assert str(rows["time"].min()) == day_name(day + 1)
    np.testing.assert_array_equal(rows["mean"].to_numpy(), sales[:, day + 1 - HORIZON : day + 1].ravel())


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=sized(1_000_000, 2000))
    arguments.add_argument("--days", type=int, default=sized(3, 1))
    options = arguments.parse_args()
    sales = daily_sales(options.series, HISTORY + options.days)
    ids = pl.Series([f"sku-{number:07}" for number in range(options.series)])
    steps = {}
    with (
        tempfile.TemporaryDirectory(prefix="morrow-export-") as folder,
        s3_server() as s3,
        service(object_store_url=s3.url, max_points=120_000_000, max_cells=120_000_000) as running,
    ):
        client = running.client
        client.timeout = 3600
        own_processes = running.processes
        running.processes = lambda: [*own_processes(), s3.process]

        @contextmanager
        def step(name):
            with measured(running) as usage:
                yield
            steps[name] = usage
            print(name, usage, flush=True)

        content = history_file(ids, sales)
        with step("Upload"):
            dataset = client.upload(content)["id"]
        path = Path(folder, "forecasts.parquet")
        for number, day in enumerate(range(HISTORY, HISTORY + options.days), 1):
            content = day_file(ids, sales, day)
            with step(f"Day {number}: append"):
                dataset = append(client, dataset, content)
            with step(f"Day {number}: forecast"):
                job = forecast(client, dataset)
            with step(f"Day {number}: export"):
                export(client, job, path)
            check_export(path, ids, sales, day)
        with running.redis() as redis:
            memory = redis.info("memory")
        in_objects = sum(found["size"] for found in s3.client().list().collect())
    rows = [[name, use.cpu, use.wall, use.peak_bytes] for name, use in steps.items()]
    _, cpu, wall, peaks = zip(*rows, strict=True)
    rows.append(["All", sum(cpu), sum(wall), max(peaks)])
    cells = [[name, f"{cpu:.0f}", f"{wall:.0f}", f"{peak / 1e9:.2f}"] for name, cpu, wall, peak in rows]
    report(
        options,
        "A million series a day",
        f"""
`benchmarks/million.py` uploads {options.series:,} simulated series of {HISTORY} days' sales as one gzipped
CSV file, with a column for each day. On each of {options.days} days, one more day is appended,
`seasonal_naive` forecasts {HORIZON} days on two worker processes, and the result is exported as Parquet and
checked. The object store is SeaweedFS on loopback. CPU and peak memory are of all processes, with Redis and
SeaweedFS.

{table(["Step", "CPU, s", "Wall clock, s", "Memory, GB"], cells)}

Redis used {memory["used_memory_peak"] / 1e6:.0f} MB at its peak and {memory["used_memory"] / 1e6:.0f} MB at
the end, with every result kept. The object store then held {in_objects / 1e6:,.0f} MB.
""",
    )
    assert memory["used_memory_peak"] < MOST_REDIS_BYTES
    assert max(peaks) < MOST_BYTES


if __name__ == "__main__":
    main()
