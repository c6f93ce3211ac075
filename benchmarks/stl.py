"""STL with periods 24 and 168 on two years of hourly bike rentals, beside statsmodels and augurs."""

import augurs
import numpy as np
import polars as pl
from statsmodels.tsa.seasonal import MSTL

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.in_process import kernel_seconds
from benchmarks.sizes import sized
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.prepare.gaps import interpolate_gaps

PERIODS = [24, 168]
FILE = "bikeshare/capital_hourly.csv"
JOBS = sized(20, 2)
STATSMODELS_SETTINGS = StlOptions(
    seasonal_degree=1, seasonal_jump=1, trend_jump=1, low_pass_jump=1, inner_iterations=5
)


class NoTrendModel:
    """augurs decomposes only on the way to a forecast. With this model the decomposition is all it does."""

    def fit(self, y):
        """Fit nothing."""


def hourly(path):
    """Read the rentals of each hour, with NaN for the hours that the file lacks."""
    return (
        pl.read_csv(path, try_parse_dates=True).upsample("time", every="1h")["count"].to_numpy().astype(float)
    )


def median_cpu(work, repeats):
    """Return the median CPU seconds of some calls, and what the first returned."""
    runs = [cpu_seconds(work) for _ in range(repeats)]
    return float(np.median([seconds for seconds, _ in runs])), runs[0][1]


def whole_job(path):
    """Measure the service's CPU for one decomposition of the file."""
    with service() as running:
        spec = {"dataset_id": running.client.upload(path)["id"], "periods": PERIODS}
        warm_up(running, "decompositions", **spec)
        with measured(running) as usage:
            for _ in range(JOBS):
                running.client.result("decompositions", **spec)
    return usage.cpu / JOBS


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    y = hourly(options.data / FILE)[: sized(None, 1000)]
    filled = interpolate_gaps(y)
    stl(y, PERIODS)

    baseline, theirs = median_cpu(lambda: MSTL(filled, periods=PERIODS).fit(), 3)
    matched, ours = median_cpu(lambda: stl(filled, PERIODS, STATSMODELS_SETTINGS), 9)
    engine, _ = median_cpu(lambda: stl(y, PERIODS), 51)
    inside = kernel_seconds(lambda: [stl(y, PERIODS) for _ in range(JOBS)]) / JOBS
    job = whole_job(options.data / FILE)
    rows = [
        ("statsmodels `MSTL`, its defaults", baseline),
        (
            "augurs `MSTL`",
            median_cpu(lambda: augurs.MSTL.custom_trend(PERIODS, NoTrendModel()).fit(filled), 21)[0],
        ),
        ("Morrow's engine, gaps filled as for the peers", median_cpu(lambda: stl(filled, PERIODS), 51)[0]),
        ("Morrow's engine, gaps left in", engine),
        ("Morrow's engine, with statsmodels' settings", matched),
        ("Morrow, the whole job", job),
    ]
    gap = max(np.abs(ours.trend - theirs.trend).max(), np.abs(ours.seasonal - theirs.seasonal.T).max())
    figures = table(
        ["", "CPU, ms", "Times faster than statsmodels"],
        [(name, f"{1000 * seconds:,.1f}", f"{baseline / seconds:,.0f}") for name, seconds in rows],
    )
    report(
        options,
        "STL",
        f"""
`benchmarks/stl.py` finds the daily and weekly seasons (periods 24 and 168) in `{FILE}`, Capital Bikeshare's
rentals (Fanaee-T and Gama, 2013). It has {len(y):,} hours, of which {np.isnan(y).sum()} are missing. For the
peers, those are interpolated.

{figures}

The defaults differ. Morrow's are R's: loess is fitted at every tenth of a window, with two inner passes.
statsmodels fits at every point, with five. Given statsmodels' settings, the parts differ by at most
{gap / filled.std():.0e} of the series' standard deviation.

{1 - inside / engine:.0%} of the engine's call is outside the kernels, which are limited by loess's weighted
sums. For the whole job that share is {1 - inside / job:.0%}, because it writes, stores and sends seven lists
of that length as JSON.
""",
    )


if __name__ == "__main__":
    main()
