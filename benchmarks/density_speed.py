"""Clustering by forecast density, beside what a user of statsmodels and SciPy would write."""

import statistics
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import gaussian_kde
from statsmodels.nonparametric.kernel_regression import KernelReg

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.in_process import kernel_seconds, local_job
from benchmarks.release import VERSION, released_code, service_of
from benchmarks.sizes import sized
from tests.service.running import as_series
from tests.worker.engine.density.study import MODELS, simulate

HORIZON = 10
REPLICATES = 1000
DISTANCE = {"name": "forecast_density", "horizon": HORIZON, "replicates": REPLICATES}


def study_panel(count):
    """Simulate the paper's eight models in turn, with normal noise."""
    rng = np.random.default_rng(count)
    by_model = [simulate(model, "normal", -(-count // len(MODELS)), rng)[0] for model in MODELS]
    return np.stack(by_model, axis=1).reshape(-1, 200)[:count]


def baseline(y, rng):
    """Estimate one series' forecast density with statsmodels' kernel regression and SciPy."""
    with warnings.catch_warnings(action="ignore"):
        fit = KernelReg(y[1:], y[:-1], "c", reg_type="lc", bw="cv_ls")
        residuals = y[1:] - fit.fit()[0]
        noise = gaussian_kde(residuals - residuals.mean())
        paths = np.full(REPLICATES, y[-1])
        for _ in range(HORIZON):
            paths = np.nan_to_num(fit.fit(paths)[0]) + noise.resample(REPLICATES, rng)[0]
    return gaussian_kde(paths)(np.linspace(paths.min(), paths.max(), 512))


def clustering_usage(running, count):
    """Cluster this many series, and give what the service used for that."""
    dataset = running.client.dataset(study_panel(count))
    with measured(running) as usage:
        job = running.client.job("clusterings", dataset_id=dataset, distance=DISTANCE)
        running.client.json(f"/v1/clusterings/{job['id']}/dendrogram")
    assert not any(entry["error"] for entry in job["result"]["series"])
    return usage


def warm_up_clusterings(running):
    """Load the main job's kernels in every pool process."""
    warm_up(running, "clusterings", series=as_series(study_panel(sized(400, 16))), distance=DISTANCE)


def cpu_beside_release(running, count, rounds):
    """Give the median CPU of this version and of the release, which take turns."""
    with (
        tempfile.TemporaryDirectory(prefix="morrow-") as folder,
        released_code() as code,
        service_of(code, folder, cache_dir=Path(folder, "cache")) as released,
    ):
        warm_up_clusterings(released)
        pairs = [[clustering_usage(each, count).cpu for each in (running, released)] for _ in range(rounds)]
    return [statistics.median(seconds) for seconds in zip(*pairs, strict=True)]


def main():
    arguments = parser(__doc__)
    arguments.add_argument(
        "--counts", type=int, nargs="+", default=sized([1000, 5000], [40, 80]), help="series in each job"
    )
    arguments.add_argument(
        "--peer-count", type=int, default=sized(8, 1), help="series that the baseline is timed on"
    )
    arguments.add_argument(
        "--rounds", type=int, default=sized(5, 1), help="turns of this version and the release"
    )
    options = arguments.parse_args()
    rng = np.random.default_rng(0)
    peer_panel = study_panel(options.peer_count)
    baseline(peer_panel[0, :20], rng)
    peer = cpu_seconds(lambda: [baseline(y, rng) for y in peer_panel])[0] / len(peer_panel)
    with service() as running:
        warm_up_clusterings(running)
        usages = [clustering_usage(running, count) for count in options.counts]
        ours, released = cpu_beside_release(running, options.counts[0], options.rounds)
    rows = [
        [
            f"{count:,}",
            f"{usage.wall:.1f}",
            f"{1000 * usage.cpu / count:.2f}",
            f"{peer * count / usage.cpu:,.0f}",
            f"{usage.cpu / usage.wall:.1f}",
            f"{usage.peak_bytes / 1e6:,.0f}",
        ]
        for count, usage in zip(options.counts, usages, strict=True)
    ]
    first = as_series(study_panel(options.counts[0]))
    outside = 1 - kernel_seconds(local_job("clusterings", series=first, distance=DISTANCE)) / usages[0].cpu
    growth = options.counts[-1] / options.counts[0]
    header = ["Series", "Seconds", "CPU ms a series", "Times the baseline", "Cores busy", "Peak MB"]
    report(
        options,
        "Clustering by forecast density: speed",
        f"""
`benchmarks/density_speed.py` clusters series of 200 points from the simulation study, {HORIZON} steps ahead
with {REPLICATES:,} replicates and the default bootstrap, and fetches the dendrogram. The baseline is what a
user of statsmodels and SciPy would write. It makes only the densities, with statsmodels' `KernelReg` (local
constant, cross-validated, one lag), paths drawn from the residuals' `gaussian_kde`, and a last `gaussian_kde`
on 512 points. It took {peer:.2f} s of CPU a series. It was timed on {len(peer_panel)} series, and its cost
for a whole job is extrapolated from those.

{table(header, rows)}

With {growth:g} times the series, and so {growth**2:g} times the pairs, the job took
{usages[-1].cpu / usages[0].cpu:.1f} times the CPU. In the smaller job, {outside:.0%} of the CPU is spent
outside the kernels. No single step dominates: the time goes to the Python and NumPy calls of the many small
fits that each series needs.

The smaller job was also run {options.rounds} times in turn with release {VERSION} on the same machine. This
version's median was {ours:.2f} s of CPU and the release's {released:.2f} s, a ratio of {ours / released:.2f}.
""",
    )


if __name__ == "__main__":
    main()
