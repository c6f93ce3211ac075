"""One `arima` job on very many monthly series, beside one a tenth of its size."""

import numpy as np

from benchmarks.harness import measured, parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import as_series

ARIMA = {"name": "arima"}
LENGTH = 60


def simulated(count):
    """Make random walks with drift and noise, each with a yearly season of its own."""
    rng = np.random.default_rng(0)
    t = np.arange(LENGTH)
    walks = rng.normal(rng.normal(0, 0.3, (count, 1)), 1, (count, LENGTH)).cumsum(axis=1)
    seasons = rng.uniform(0, 8, (count, 1)) * np.sin(np.pi * (t + rng.integers(12, size=(count, 1))) / 6)
    return (100 + walks + seasons + rng.normal(size=(count, LENGTH))).round(2)


def failures_in(client, job):
    """Wait for the job and read every page, as a client that keeps none of them would."""
    path = f"/v1/forecasts/{job['id']}"
    failures = 0
    cursor = {}
    while job["status"] in ("queued", "running"):
        job = client.json(path, wait=30, limit=1)
    assert job["status"] == "succeeded", job["error"]
    while cursor is not None:
        page = client.json(path, **cursor)["result"]
        failures += sum(entry["error"] is not None for entry in page["series"])
        cursor = page["next_cursor"] and {"cursor": page["next_cursor"]}
    return failures


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--count", type=int, default=sized(100_000, 200), help="series in the larger job")
    options = arguments.parse_args()
    rows = []
    cpu = []
    with service() as running:
        client = running.client
        calendar = {"frequency": "P1M", "start": "2020-01"}
        warm_up(
            running,
            "forecasts",
            series=as_series(simulated(20), start="2020-01"),
            frequency="P1M",
            model=ARIMA,
        )
        for count in (options.count // 10, options.count):
            with measured(running) as upload:
                dataset = client.dataset(simulated(count), **calendar)
            with measured(running) as usage:
                failures = failures_in(client, client.submit("forecasts", dataset_id=dataset, model=ARIMA))
            cpu.append(usage.cpu)
            peak = max(upload.peak_bytes, usage.peak_bytes) / 1e9
            rows.append([f"{count:,}", failures, f"{usage.cpu:.1f}", f"{usage.wall:.1f}", f"{peak:.2f}"])
    report(
        options,
        "Forecasting many series",
        f"""
`benchmarks/many_series.py` forecasts simulated monthly series of {LENGTH} points by `arima`, 12 steps ahead,
as one job on two worker processes. Memory is the peak of all the service's processes, the upload included.

{table(["Series", "Failed", "CPU, s", "Wall clock, s", "Memory, GB"], rows)}

Ten times the series cost {cpu[1] / cpu[0]:.1f} times the CPU.
""",
    )


if __name__ == "__main__":
    main()
