"""Do groups by forecast density predict the groups of the values that then came? Beside simpler rivals."""

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from benchmarks.harness import parser, report, service, table
from benchmarks.real_panels import real_panels
from benchmarks.sizes import sized
from tests.service.running import as_series

KS = (2, 3, 4, 5)
MOST_ORIGINS = sized(10, 1)
FEWEST_SERIES = 10
MOST_SERIES = sized(60, 15)
LAST_VALUE = {"name": "last_value"}
DTW = {"name": "dtw"}
# What each outcome is predicted by. The first is the one on trial.
METHODS = {
    "growth": ("Density", "Last value", "DTW, z", "DTW, relative", "Last growth"),
    "level": ("Density", "Last value", "DTW"),
}
MEASURES = ("Adjusted Rand index", "Variance explained")


def origins(panel):
    """Choose origins that are evenly spread and a horizon apart, so that no two share their future."""
    first, last = panel.origins[[0, -1]]
    return np.linspace(last, first, min(MOST_ORIGINS, (last - first) // panel.horizon + 1)).astype(int)


def cluster(client, rows, distance, frequency=None, **spec):
    """Cluster rows, and return the result and its labels for each k. Of the times, only the step matters."""
    series = as_series(rows, **({"start": "2001-01-01"} if frequency else {}))
    spec |= {"series": series, "frequency": frequency and str(frequency), "distance": distance, "k": KS[0]}
    job = client.job("clusterings", **spec)
    assert job["status"] == "succeeded", job["error"]
    cuts = [job["result"], *(client.json(f"/v1/clusterings/{job['id']}/partitions/{k}") for k in KS[1:])]
    labels = np.array([[entry["cluster"] for entry in cut["series"]] for cut in cuts])
    assert labels.shape == (len(KS), len(rows)), job["warnings"]
    return job["result"], labels


def explained(outcome, labels):
    """Return the share of the variance between groups, adjusted so that random groups score 0."""
    means = np.bincount(labels, outcome) / np.bincount(labels)
    return 1 - np.square(outcome - means[labels]).sum() / (len(labels) - len(means)) / outcome.var(ddof=1)


def heading(values, stop, distance):
    """Compute what the job compares, for the window that ends before `stop`. It is 0 where unknown."""

    def mean_before(end):
        steps = values[:, max(end - distance["window"], 0) : max(end, 0)]
        return np.nansum(steps, axis=1) / np.isfinite(steps).sum(axis=1)

    with np.errstate(all="ignore"):
        new = mean_before(stop)
        old = mean_before(stop - distance["base_lag"])
        return np.nan_to_num(2 * (new - old) / (abs(new) + abs(old)) if distance["bounded"] else new - old)


def trial(client, panel, origin):
    """Score every method at one origin. Return None if too few series can take part.

    Each outcome has an array of methods by measures, averaged over k.
    """
    horizon = panel.horizon
    window = min(2 * panel.horizon, origin)
    rows = panel.usable(origin)
    rows = rows[~np.isnan(panel.values[rows, origin - window : origin]).any(axis=1)]
    rows = np.random.default_rng(origin).permutation(rows)[:MOST_SERIES]
    if len(rows) < FEWEST_SERIES:
        return None
    histories = [panel.history(row, origin) for row in rows]
    recent = panel.values[rows, origin - window : origin]
    level = panel.values[rows, origin + horizon - 1]

    def labels(values, distance, **spec):
        return cluster(client, values, distance, **spec)[1]

    def judge(outcome, predictions):
        truth = labels(outcome[:, None], LAST_VALUE)
        return [
            [
                np.mean(list(map(adjusted_rand_score, truth, cuts))),
                np.mean([explained(outcome, c) for c in cuts]),
            ]
            for cuts in predictions
        ]

    density = {"name": "forecast_density", "horizon": horizon}
    result, by_density = cluster(client, histories, density, panel.frequency)

    last = recent[:, -1:]
    relative = recent / last - 1 if result["compare"] == "growth" and last.min() > 0 else recent - last
    by_value = labels(recent, LAST_VALUE)
    growth = heading(panel.values[rows], origin + horizon, result["distance"])
    if len(np.unique(growth)) < KS[-1] or len(np.unique(level)) < KS[-1]:
        return None
    for_growth = [
        by_density,
        by_value,
        labels(recent, DTW, normalize="z"),
        labels(relative, DTW),
        labels(heading(panel.values[rows], origin, result["distance"])[:, None], LAST_VALUE),
    ]
    for_level = [
        labels(histories, density | {"compare": "level"}, frequency=panel.frequency),
        by_value,
        labels(recent[:, -horizon:], DTW),
    ]
    return {"growth": judge(growth, for_growth), "level": judge(level, for_level)}


def margin(differences):
    """Return half the width of the 95% interval of their mean."""
    return stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)


def summary(trials, outcome):
    """Make rows of each method's mean over the panels, and of how far the first leads it."""
    scores = np.array([np.mean([trial[outcome] for trial in found], axis=0) for found in trials.values()])
    rows = []
    for position, method in enumerate(METHODS[outcome]):
        cells = [outcome.capitalize(), method]
        for ours, theirs in zip(scores[:, 0].T, scores[:, position].T, strict=True):
            lead = ours - theirs
            text = f"{lead.mean():+.3f} ± {margin(lead):.3f}, on {np.count_nonzero(lead > 0)}"
            cells += [f"{theirs.mean():.3f}", text if position else ""]
        rows.append(cells)
    return rows


def by_panel(trials):
    """Make a row for each panel, with each method's adjusted Rand index for growth and for level."""
    for name, found in trials.items():
        means = [np.mean([trial[outcome] for trial in found], axis=0)[:, 0] for outcome in METHODS]
        yield [name, len(found), *(" / ".join(f"{index:.2f}" for index in row) for row in means)]


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    trials = {}
    with service() as running:
        for panel in real_panels(options.data):
            found = [trial(running.client, panel, origin) for origin in origins(panel)]
            if any(found):
                trials[panel.name] = [scores for scores in found if scores]
    header = ["Outcome", "Groups by", *(cell for name in MEASURES for cell in (name, "Density's lead"))]
    report(
        options,
        "Do the groups predict?",
        f"""
`benchmarks/density_prediction.py` cuts each of {len(trials)} real panels at up to {MOST_ORIGINS} origins, and
groups {FEWEST_SERIES} to {MOST_SERIES} of its series by their past. The true groups are formed from what
really happened a horizon later. For "Growth" that is the growth or change that the job compares, over its
window and against its base. For "Level" it is the value itself. Every grouping is a job with the default
algorithm, and scores are averaged over k from {KS[0]} to {KS[-1]}. For growth, DTW gets the last two
horizons, z-normalised or relative to the last value; "last growth" is the same measure at the origin. For
level, densities have `compare` set to `level`, and DTW gets the last horizon. "Variance explained" is the
share of the outcome's variance that the groups explain, adjusted so that random groups score 0. "Density's
lead" is its mean advantage over the panels, with a 95% interval and the number of panels on which it is
ahead.

{table(header, [row for outcome in METHODS for row in summary(trials, outcome)])}

The adjusted Rand index on each panel, with the methods in the same order:

{table(["Panel", "Origins", "Growth", "Level"], by_panel(trials))}
""",
    )


if __name__ == "__main__":
    main()
