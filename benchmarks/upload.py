"""Uploading a 200 MB CSV file, wide and long, beside `polars.read_csv` and a bare write to Redis."""

import io
import time
from threading import Event, Thread

import numpy as np
import polars as pl

from benchmarks.harness import measured, parser, report, service, table
from tests.service.running import Client

SERIES = 1000
ROWS = {"wide": 25_300, "long": 5740}
REPEATS = 3


def make_file(layout, share):
    count = round(ROWS[layout] * share)
    values = np.random.default_rng(0).normal(500, 100, (count, SERIES)).round(3)
    times = pl.Series("time", np.datetime64("2000-01-01", "us") + np.arange(count) * np.timedelta64(1, "h"))
    frame = pl.DataFrame(values, schema=[f"s{i:05}" for i in range(SERIES)]).insert_column(0, times)
    if layout == "long":
        frame = frame.unpivot(index="time", variable_name="id").select("id", "time", "value")
    frame.write_csv(file := io.BytesIO(), datetime_format="%Y-%m-%dT%H:%M:%S")
    return file.getvalue(), values


def baseline(running, content, values):
    """Seconds to parse the file with polars, and to write as many values to Redis."""
    began = time.perf_counter()
    pl.read_csv(content)
    parsed, data = time.perf_counter(), memoryview(values).cast("B")
    with running.redis() as redis:
        for start in range(0, len(data), 1 << 22):
            redis.hset("baseline", str(start), data[start : start + (1 << 22)])
        written = time.perf_counter()
        redis.delete("baseline")
    return parsed - began, written - parsed


def upload(running, content, values):
    """What one upload used, and how long other requests took meanwhile."""
    waits, done = [], Event()

    def ask():
        with Client(running.url) as client:
            while not waits or not done.wait(0.05):
                began = time.perf_counter()
                client.json("/v1/datasets", limit=1)
                waits.append(time.perf_counter() - began)

    asker = Thread(target=ask)
    asker.start()
    try:
        with measured(running) as usage:
            dataset = running.client.upload(io.BytesIO(content))
    finally:
        done.set()
        asker.join()
    last = running.client.json(f"/v1/datasets/{dataset['id']}/series", id=f"s{SERIES - 1:05}")["items"][0]
    assert last["values"] == values[:, -1].tolist()
    running.client.delete(f"/v1/datasets/{dataset['id']}")
    return usage, waits


def main():
    options = parser(__doc__).parse_args()
    rows = []
    for layout in ROWS:
        with service(workers=1) as running:
            upload(running, *make_file(layout, 0.002))
            for share in (0.1, 1):
                content, values = make_file(layout, share)
                read, write = np.min([baseline(running, content, values) for _ in range(REPEATS)], axis=0)
                runs = [upload(running, content, values) for _ in range(REPEATS)]
                wall, waits = min(usage.wall for usage, _ in runs), np.concatenate([run[1] for run in runs])
                seconds = [f"{value:.2f} s" for value in (wall, read, write)]
                peak = f"{max(usage.peak_bytes for usage, _ in runs) / 1e9:.2f} GB"
                others = f"{np.median(waits) * 1000:.0f} ms, {waits.max() * 1000:.0f} ms"
                size, ratio = f"{len(content) / 1e6:.0f} MB", f"{wall / (read + write):.1f}"
                rows.append([layout, size, *seconds, ratio, peak, others])
    header = ["Layout", "Size", "Upload", "`read_csv`", "Redis write", "Upload ÷ both", "Peak memory"]
    text = (
        f"`upload`: {SERIES:,} hourly series as CSV. Times are on the clock, the best of {REPEATS}, and an "
        "upload's runs from the first byte sent to the reply. Memory is that of all the service's processes. "
        "Other requests list the datasets meanwhile.\n\n"
    )
    report(options, "Uploads", text + table([*header, "Other requests: median, worst"], rows))


if __name__ == "__main__":
    main()
