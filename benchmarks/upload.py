"""Uploading 200 MB of CSV, wide and long, and a million order lines, beside polars and a write to Redis."""

import io
import time
from threading import Event, Thread

import numpy as np
import polars as pl

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table
from benchmarks.sizes import sized
from tests.service.running import Client

SERIES = 1000
ROWS = {"wide": 25_300, "long": 5740}
ORDER_LINES = 1_000_000
REPEATS = 3


def make_file(layout, share):
    """Make a CSV file in a layout, at a share of the full size. Return it with its values."""
    count = round(ROWS[layout] * share)
    values = np.random.default_rng(0).normal(500, 100, (count, SERIES)).round(3)
    times = pl.Series("time", np.datetime64("2000-01-01", "us") + np.arange(count) * np.timedelta64(1, "h"))
    frame = pl.DataFrame(values, schema=[f"s{i:05}" for i in range(SERIES)]).insert_column(0, times)
    if layout == "long":
        frame = frame.unpivot(index="time", variable_name="id").select("id", "time", "value")
    frame.write_csv(file := io.BytesIO(), datetime_format="%Y-%m-%dT%H:%M:%S")
    return file.getvalue(), values


def baseline(running, content, values):
    """Time the parsing of the file by polars, and the writing of as many values to Redis."""
    began = time.perf_counter()
    pl.read_csv(content)
    parsed = time.perf_counter()
    data = memoryview(values).cast("B")
    with running.redis() as redis:
        for start in range(0, len(data), 1 << 22):
            redis.hset("baseline", str(start), data[start : start + (1 << 22)])
        written = time.perf_counter()
        redis.delete("baseline")
    return parsed - began, written - parsed


def upload(running, content, values):
    """Measure what one upload uses, and how long other requests take meanwhile."""
    waits = []
    done = Event()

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


def make_orders(count):
    """Make order lines of three years, timed to the second, and give each category's total in cents."""
    rng = np.random.default_rng(0)
    order = np.sort(rng.integers(0, count // 3, count))
    seconds = np.sort(rng.integers(0, 3 * 365 * 86_400, count // 3))[order]
    times = np.datetime64("2021-01-01", "ms") + 1000 * seconds
    product = rng.integers(0, 5000, count)
    cents = rng.integers(100, 50_000, count)
    frame = pl.DataFrame(
        {
            "Order ID": "A-" + pl.Series(order).cast(pl.String),
            "Order Date": times,
            "Ship Date": times.astype("datetime64[D]") + 3,
            "Customer ID": "C-" + pl.Series(order * 7919 % 50_000).cast(pl.String),
            "Postal Code": 10_000 + order * 31 % 80_000,
            "Category": "Category " + pl.Series(product % 20).cast(pl.String),
            "Product ID": "P-" + pl.Series(product).cast(pl.String),
            "Sales": cents / 100,
            "Quantity": rng.integers(1, 9, count),
        }
    )
    frame.write_csv(file := io.BytesIO(), datetime_format="%Y-%m-%d %H:%M:%S", float_precision=2)
    return file.getvalue(), {f"Category {n}": int(cents[product % 20 == n].sum()) for n in range(20)}


def sum_with_polars(content):
    """Do by a script that knows the columns what the upload does with no options."""
    day = pl.col("Order Date").str.to_datetime("%Y-%m-%d %H:%M:%S").dt.date()
    return pl.read_csv(content).group_by("Category", day).agg(pl.col("Sales").sum())


def order_lines(share):
    """Measure an upload of order lines with no options, and check its totals."""
    count = round(ORDER_LINES * share)
    content, cents = make_orders(count)
    peer = min(cpu_seconds(lambda: sum_with_polars(content))[0] for _ in range(REPEATS))
    runs = []
    with service(workers=1) as running:
        running.client.upload(make_orders(3000)[0])
        for _ in range(REPEATS):
            with measured(running) as usage:
                dataset = running.client.upload(io.BytesIO(content))
            runs.append(usage)
        stored = running.client.json(f"/v1/datasets/{dataset['id']}/series")["items"]
    assert {one["id"]: round(100 * sum(one["values"])) for one in stored} == cents
    cpu = min(usage.cpu for usage in runs)
    seconds = [f"{value:.2f} s" for value in (min(usage.wall for usage in runs), cpu, peer)]
    peak = f"{max(usage.peak_bytes for usage in runs) / 1e9:.2f} GB"
    header = ["Lines", "Size", "Upload, on the clock", "Upload, CPU", "polars, CPU", "Ratio", "Peak memory"]
    return (
        "`benchmarks/upload.py` uploads nine columns of order lines with no options, to be summed by 20 "
        "categories. The peer is a polars script that is told the columns. The totals are checked to "
        "the cent.\n\n"
    ) + table(header, [[f"{count:,}", f"{len(content) / 1e6:.0f} MB", *seconds, f"{cpu / peer:.1f}", peak]])


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--orders-only", action="store_true", help="measure only the order lines")
    arguments.add_argument(
        "--share", type=float, default=sized(1, 0.01), help="the share of a million order lines"
    )
    options = arguments.parse_args()
    report(options, "Order lines", order_lines(options.share))
    if options.orders_only:
        return
    rows = []
    for layout in ROWS:
        with service(workers=1) as running:
            upload(running, *make_file(layout, 0.002))
            for share in sized((0.1, 1), (0.01,)):
                content, values = make_file(layout, share)
                read, write = np.min([baseline(running, content, values) for _ in range(REPEATS)], axis=0)
                runs = [upload(running, content, values) for _ in range(REPEATS)]
                wall = min(usage.wall for usage, _ in runs)
                waits = np.concatenate([run[1] for run in runs])
                seconds = [f"{value:.2f} s" for value in (wall, read, write)]
                peak = f"{max(usage.peak_bytes for usage, _ in runs) / 1e9:.2f} GB"
                others = f"{np.median(waits) * 1000:.0f} ms, {waits.max() * 1000:.0f} ms"
                size = f"{len(content) / 1e6:.0f} MB"
                ratio = f"{wall / (read + write):.1f}"
                rows.append([layout, size, *seconds, ratio, peak, others])
    header = ["Layout", "Size", "Upload", "`read_csv`", "Redis write", "Upload ÷ both", "Peak memory"]
    text = (
        f"`benchmarks/upload.py` uploads {SERIES:,} hourly series as CSV. Times are on the clock, and are "
        f"the best of {REPEATS}. An upload is timed from the first byte sent to the reply. Memory is that "
        "of all the service's processes. Other requests list the datasets meanwhile.\n\n"
    )
    report(options, "Uploads", text + table([*header, "Other requests: median, worst"], rows))


if __name__ == "__main__":
    main()
