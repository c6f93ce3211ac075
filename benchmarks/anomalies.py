"""How right `anomalies` is: on real series of the Numenta Anomaly Benchmark, and on made-up ones."""

import json
from collections import Counter

import numpy as np
from scipy import signal

from benchmarks.harness import parser, report, service, table
from benchmarks.sizes import sized

MODES = ("retrospective", "real_time")
SETS = {"Five series": "nab", "21 further series": "nab/more"}
# The benchmark's standard profile (Lavin and Ahmad, 2015). A window that is found or missed weighs 1.
FALSE_ALARM_WEIGHT = 0.11
PROBATION_SHARE = 0.15
LONGEST_PROBATION = 750

SEEDS = sized(20, 1)
T = np.arange(2000)
DAY = np.sin(2 * np.pi * T / 24)
ONSET = 60 * 24 + 2


def standard_points(flagged, windows):
    """Return the benchmark's raw score of one series, and how many of its windows count.

    `windows` are ranges of rows. A window's first alarm earns more the earlier it is, a false alarm costs
    less just after a window, and the opening rows are for learning.
    """

    def falling(distance):
        return -np.tanh(2.5 * distance) if distance < 3 else -1.0

    probation = min(int(PROBATION_SHARE * len(flagged)), LONGEST_PROBATION)
    earned = {window: -1.0 for window in windows if window.stop > probation}
    cost = 0.0
    for row in probation + np.flatnonzero(flagged[probation:]):
        latest = next((window for window in reversed(windows) if window.start <= row), None)
        if latest is None:
            cost += FALSE_ALARM_WEIGHT
        elif row in latest:
            earned[latest] = max(earned[latest], falling((row - latest.stop) / len(latest)) / falling(-1))
        else:
            cost -= FALSE_ALARM_WEIGHT * falling((row - latest[-1]) / (len(latest) - 1))
    return sum(earned.values()) - cost, len(earned)


def tally(entry, labelled):
    """Set one series' anomalies against the windows that Numenta labelled."""
    present = np.array([value is not None for value in entry["values"]])
    times = np.array(entry["times"], "datetime64[s]")[present]
    flagged = np.isin(np.flatnonzero(present), [anomaly["position"] for anomaly in entry["anomalies"]])
    windows = [
        range(times.searchsorted(np.datetime64(start)), times.searchsorted(np.datetime64(end), "right"))
        for start, end in labelled
    ]
    outside = ~np.isin(np.arange(len(times)), np.concatenate(windows))
    covered = np.zeros(len(times), bool)
    false_episodes = 0
    for episode in entry["episodes"]:
        own = (times >= np.datetime64(episode["start"])) & (times <= np.datetime64(episode["end"]))
        covered |= own
        false_episodes += outside[own].all()
    points, counted = standard_points(flagged, windows)
    return {
        "windows": len(windows),
        "found": sum(flagged[window].any() for window in windows),
        "outside": outside.sum(),
        "false": (flagged & outside).sum(),
        "false_episodes": false_episodes,
        "covered": (covered & outside).sum(),
        "points": points,
        "counted": counted,
    }


def real_series(api, data):
    """Score both modes on the labelled series, and write that part of the section."""
    rows = []
    for title, folder in SETS.items():
        totals = {mode: Counter() for mode in MODES}
        windows = json.loads((data / folder / "windows.json").read_text())
        for name, labelled in list(windows.items())[: sized(None, 1)]:
            dataset = api.upload(data / folder / name)["id"]
            for mode, total in totals.items():
                result = api.result("anomalies", dataset_id=dataset, mode=mode, include_scores=True)
                total.update(tally(result["series"][0], labelled))
        for mode, total in totals.items():
            score = 50 * (1 + total["points"] / total["counted"])
            rows.append(
                [
                    title,
                    f"`{mode}`",
                    f"{total['found']} of {total['windows']}",
                    f"{total['false'] / total['outside']:.2%}",
                    total["false_episodes"],
                    f"{total['covered'] / total['outside']:.1%}",
                    f"{score:.1f}" if mode == "real_time" else "",
                ]
            )
    header = ["Series", "`mode`", "Windows found", "Flagged outside", "Episodes outside", "In episodes"]
    return f"""
`benchmarks/anomalies.py` uploads real series of the Numenta Anomaly Benchmark as they are, and runs the
default spec on all of them. A window that Numenta labelled counts as found if any point in it is flagged. For
the points outside the windows, the table gives the share that is flagged and the share that lies in an
episode. We looked at these series while designing the method, so they are not an independent test.

The standard score is the benchmark's own: 0 for no alarms, and 100 for one at the start of each window and no
other. It is taken at the default threshold, with every flagged point as an alarm and periods detected from
the whole series. Published scores are for all its series at the best threshold, so they are not comparable.

{table([*header, "Standard score"], rows)}
"""


def during(length):
    """Mark the points of an incident of this length."""
    return (T >= ONSET) & (ONSET + length > T)


def spikes(rng):
    """Make a quiet series with a spike at 3% of its points."""
    return rng.normal(5, 0.2, len(T)) + (rng.random(len(T)) < 0.03) * rng.uniform(30, 60, len(T))


def noise(rng):
    """Make standard normal noise."""
    return rng.normal(size=len(T))


MADE_UP = {
    "Normal noise": (0, noise),
    "Noise with a persistence of 0.9": (0, lambda rng: signal.lfilter([1], [1, -0.9], noise(rng))),
    "A random walk": (0, lambda rng: noise(rng).cumsum()),
    "A season that grows 17-fold": (0, lambda rng: np.exp(T / 700) * (1 + DAY / 2) * (1 + noise(rng) / 20)),
    "Counts with a mean of 0.1": (0, lambda rng: rng.poisson(0.1, len(T))),
    "Geometric counts with a mean of 4": (0, lambda rng: rng.negative_binomial(1, 0.2, len(T))),
    "Student's t with 3 degrees of freedom": (0, lambda rng: rng.standard_t(3, len(T))),
    "Spikes at 3% of the points, and one three times as high": (1, lambda rng: spikes(rng) + 150 * during(1)),
    "A lasting step of 2 deviations": (60, lambda rng: noise(rng) + 2 * (T >= ONSET)),
    "48 points raised by 1.5 deviations": (48, lambda rng: noise(rng) + 10 * DAY + 1.5 * during(48)),
    "100 points raised by 1 deviation": (100, lambda rng: noise(rng) + during(100)),
    "Seven hours without orders, of 20 an hour": (7, lambda rng: rng.poisson(12 + 9.6 * DAY) * ~during(7)),
    "A day without orders, of 3 an hour": (24, lambda rng: rng.poisson(3, len(T)) * ~during(24)),
    "A nightly job that did not run": (1, lambda rng: (T % 24 == 2) * (100 + 5 * noise(rng)) * ~during(1)),
}
"""Each kind's length of incident, which begins at `ONSET`, and how to make a series of it."""


def made_up_series(api):
    """Score both modes on each kind of made-up series, and write that part of the section."""
    rows = []
    for name, (length, make) in MADE_UP.items():
        series = [make(np.random.default_rng([1, seed])).astype(float) for seed in range(SEEDS)]
        dataset = api.dataset(series, "PT1H", start="2024-01-01T00:00:00")
        rows.append([name])
        for mode in MODES:
            entries = api.result("anomalies", dataset_id=dataset, mode=mode)["series"]
            inside = [during(length)[[at["position"] for at in entry["anomalies"]]] for entry in entries]
            rows[-1].append(f"{sum(own.any() for own in inside)} of {SEEDS}" if length else "")
            rows[-1].append(f"{sum(np.count_nonzero(~own) for own in inside) / SEEDS:.1f}")
    return f"""
The next table is for {SEEDS} made-up series of each kind, each with {len(T):,} hourly points. "Found" counts
the series in which the planted incident is found. "Others" is the mean number of other points that are
flagged in a series.

{table(["Kind", "Found", "Others", "Found with `real_time`", "Others"], rows)}
"""


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    with service(workers=1) as running:
        text = real_series(running.client, options.data) + made_up_series(running.client)
    report(options, "Anomalies", text)


if __name__ == "__main__":
    main()
