"""The CPU of `auto` on M3's monthly series, beside the three models of statsforecast that it resembles."""

import warnings
from functools import partial

import numpy as np
import statsforecast
from statsforecast import models

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.m3 import groups
from benchmarks.sizes import sized

PEERS = ("AutoARIMA", "AutoETS", "Theta")
ROUNDS = 3


def peer_seconds(group, position):
    """Give the CPU that each peer takes to forecast one series, with the intervals that Morrow gives."""
    seconds = []
    for peer in PEERS:
        model = getattr(models, peer)(season_length=group.period)
        forecast = partial(model.forecast, group.histories[position], group.horizon, level=[80, 95])
        with warnings.catch_warnings(action="ignore"):
            seconds.append(cpu_seconds(forecast)[0])
    return seconds


def main():
    arguments = parser(__doc__)
    arguments.add_argument(
        "--peer-count", type=int, default=sized(90, 3), help="series that the peers are timed on"
    )
    options = arguments.parse_args()
    monthly = next(group for group in groups() if group.name == "monthly")
    count = len(monthly.histories)
    sample = np.random.default_rng(0).choice(count, options.peer_count, replace=False)
    peer_seconds(monthly, 0)
    ours = 0.0
    theirs = []
    with service() as running:
        warm_up(running, "forecasts", **monthly.spec(every=25))
        # The two take turns, so that a change in the machine's speed touches both.
        for positions in np.array_split(sample, ROUNDS):
            with measured(running) as usage:
                entries = running.client.result("forecasts", **monthly.spec())["series"]
            ours += usage.cpu / count / ROUNDS
            theirs += [peer_seconds(monthly, position) for position in positions]
    together = np.sum(theirs, axis=1)
    ratio = together.mean() / ours
    standard_error = together.std(ddof=1) / np.sqrt(len(together)) / ours
    means = np.mean(theirs, axis=0)
    rows = [["`auto`", f"{1000 * ours:.2f}"]]
    rows += [[peer, f"{1000 * seconds:,.0f}"] for peer, seconds in zip(PEERS, means, strict=True)]
    report(
        options,
        "The default forecast: speed",
        f"""
`benchmarks/auto_speed.py` runs `forecasts` on the {count:,} monthly series of the M3 competition, and counts
the CPU of the whole service, from the request to the last page of the result. The MASE was
{monthly.mase([entry["mean"] for entry in entries]):.3f}. The peers, from statsforecast
{statsforecast.__version__}, are slow, so they run on a seeded sample of {len(sample)} series.

{table(["Model", "CPU ms a series"], rows)}

`auto` takes {ratio:.0f} times less CPU than the three together. Because the peers run on a sample, that ratio
has a standard error of {standard_error:.0f}.
""",
    )


if __name__ == "__main__":
    main()
