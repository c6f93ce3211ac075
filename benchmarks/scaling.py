"""Every kind at its usual size, then with ten times the series, and with series ten times as long."""

from dataclasses import dataclass, field, replace

import numpy as np

from app.schemas.kinds import KINDS
from benchmarks.harness import measured, parser, report, service, table, warm_up
from benchmarks.in_process import local_job, peak_bytes
from benchmarks.sizes import sized
from tests.service.running import as_series

PERIOD = 12
FEWEST_SECONDS = sized(1.0, 0.01)
"""A job is repeated until it has taken this much CPU, since the meter counts in hundredths of a second."""


@dataclass(frozen=True)
class Case:
    """A kind's job at its usual size."""

    kind: str
    count: int
    length: int
    spec: dict = field(default_factory=dict)
    quadratic_in: str = ""
    """`count` or `length`, where the method compares all pairs of series or of windows."""


SEASONAL = {"periods": [PERIOD]}
AHEAD = SEASONAL | {"horizon": PERIOD}
BANDED = {"name": "dtw", "radius": PERIOD}
STEPS = [{"name": "interpolate"}, {"name": "log"}, {"name": "difference"}]
CASES = [
    Case("clusterings", 200, 120, {"distance": {"name": "forecast_density"} | AHEAD}, "count"),
    Case("densities", 100, 120, AHEAD),
    Case("forecasts", 50, 120, AHEAD),
    Case("backtests", 10, 120, AHEAD),
    Case("descriptions", 100, 240),
    Case("decompositions", 200, 240, SEASONAL),
    Case("segmentations", 100, 240),
    Case("classifications", 200, 240, {"method": {"name": "nearest_neighbors", "distance": BANDED}}, "count"),
    Case("transforms", 500, 240, {"steps": STEPS}),
    Case("representations", 200, 240),
    Case("anomalies", 100, 240, SEASONAL),
    Case("events", 50, 480, SEASONAL | {"event_positions": [100, 250, 400]}),
    Case("discords", 10, 2400, {"window": 4 * PERIOD}, "length"),
    Case("motifs", 10, 2400, {"window": 4 * PERIOD}, "length"),
]


def simulated(count, length):
    """Make positive series with a wandering level, a season and noise. Four in five have a label."""
    rng = np.random.default_rng(0)
    t = np.arange(length)
    phases = rng.integers(PERIOD, size=(count, 1))
    seasons = rng.uniform(2, 8, (count, 1)) * np.sin(2 * np.pi * (t + phases) / PERIOD)
    values = (
        500 + rng.normal(size=(count, length)).cumsum(axis=1) + seasons + rng.normal(size=(count, length))
    )
    values[:, [100]] += 15
    series = as_series(values.round(2))
    for position, (one, phase) in enumerate(zip(series, phases[:, 0], strict=True)):
        one["attributes"] = {"label": "ab"[phase % 2]} if position % 5 else {}
    return series


def cost(running, case, count, length):
    """Measure the service's CPU for one job, and the job's own peak of memory."""
    series = simulated(count, length)
    cpu = 0.0
    jobs = 0
    dataset = running.client.post("/v1/datasets", json={"series": series}).raise_for_status().json()["id"]
    while cpu < FEWEST_SECONDS:
        with measured(running) as usage:
            entries = running.client.result(case.kind, dataset_id=dataset, **case.spec)["series"]
        assert not any(entry["error"] for entry in entries)
        cpu = cpu + usage.cpu
        jobs = jobs + 1
    return np.array([cpu / jobs, peak_bytes(local_job(case.kind, series=series, **case.spec))])


def row(running, case):
    """Measure a case at its three sizes, and make its row."""
    case = sized(case, replace(case, count=10, length=min(case.length, 480)))
    small = {"series": simulated(10, case.length), **case.spec}
    warm_up(running, case.kind, **small)
    local_job(case.kind, **small)()
    usual = cost(running, case, case.count, case.length)
    cells = [
        f"`{case.kind}`",
        f"{case.count} × {case.length:,}",
        f"{usual[0]:.2f} s, {usual[1] / 1e6:.1f} MB",
    ]
    for name, size in (("count", (10 * case.count, case.length)), ("length", (case.count, 10 * case.length))):
        cpu, memory = cost(running, case, *size) / usual
        cells.append(f"{cpu:.1f}, {memory:.1f}" + " †" * (case.quadratic_in == name))
    return cells


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--kinds", nargs="+", default=list(KINDS), help="all by default")
    options = arguments.parse_args()
    assert [case.kind for case in CASES] == list(KINDS), "Every kind needs a case"
    with service() as running:
        rows = [row(running, case) for case in CASES if case.kind in options.kinds]
    header = ["Kind", "Series × points", "CPU, memory", "Ten times the series", "Ten times the length"]
    report(
        options,
        "Every kind at ten times its size",
        f"""
`benchmarks/scaling.py` runs each kind of job on simulated seasonal series, and again on ten times as much.
Each uses its default method, except that the classification's DTW has a band. The last two columns give the
factors by which CPU and memory grow. Memory is the most that the job allocates at once when it runs whole in
one process, result included. † marks a method that compares all pairs, of series or of windows, and so may
take 100 times as long. The other methods should take about 10 times as long.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
