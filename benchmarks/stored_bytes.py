"""The bytes that a result takes in Redis, and the CPU of paging through it, beside the first release."""

import tempfile

from benchmarks.harness import measured, parser, report, table
from benchmarks.object_store import daily_sales
from benchmarks.release import PROJECT, VERSION, released_code, service_of
from benchmarks.sizes import sized

JOBS = {
    "Forecasts by `auto`": ("forecasts", {}),
    "Forecasts by `seasonal_naive`": ("forecasts", {"model": {"name": "seasonal_naive"}}),
    "Densities": ("densities", {}),
    "Densities with 20 paths": ("densities", {"paths": 20}),
}
_PAGINGS = 20


def measure(code, count):
    """Measure each job's stored bytes and the microseconds of reading its page, both for each series."""
    figures = {}
    with (
        tempfile.TemporaryDirectory(prefix="morrow-") as folder,
        service_of(code, folder) as running,
        running.redis() as redis,
    ):
        dataset = running.client.dataset(daily_sales(count, 100), "P1D", start="2025-01-01")
        for name, (kind, spec) in JOBS.items():
            job = running.client.job(kind, dataset_id=dataset, horizon=7, **spec)
            assert job["status"] == "succeeded", job["error"]
            size = sum(redis.memory_usage(key, 0) for key in redis.scan_iter(f"morrow:job:{job['id']}*"))
            with measured(running) as paging:
                for _ in range(_PAGINGS):
                    running.client.get(f"/v1/{kind}/{job['id']}?limit={count}").raise_for_status()
            figures[name] = (size / count, 1e6 * paging.cpu / _PAGINGS / count)
    return figures


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=sized(500, 10))
    options = arguments.parse_args()
    now = measure(PROJECT, options.series)
    with released_code() as code:
        then = measure(code, options.series)
    rows = []
    for name, (size, paging) in now.items():
        old_size, old_paging = then[name]
        sizes = [f"{size:,.0f}", f"{old_size:,.0f}", f"{size / old_size:.2f}"]
        rows.append([name, *sizes, f"{paging:.0f}", f"{old_paging:.0f}"])
    header = ["Result", "Bytes", f"In {VERSION}", "Ratio", "Paging, µs", f"In {VERSION}"]
    report(
        options,
        "Stored bytes",
        f"""
`benchmarks/stored_bytes.py` stores results for {options.series:,} simulated series of 100 days' sales, 7 days
ahead, with no object store. Bytes are Redis's `MEMORY USAGE` of all of a job's keys, so fitted models and the
allocator's rounding count. Paging is the service's CPU for sending the entries. Both figures are per series.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
