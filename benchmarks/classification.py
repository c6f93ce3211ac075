"""Accuracy on the UCR and UEA sets that aeon ships, with their own split into training and test series."""

import warnings
from functools import partial
from pathlib import Path

import aeon
import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier
from aeon.classification.distance_based import KNeighborsTimeSeriesClassifier
from aeon.datasets import load_from_ts_file
from threadpoolctl import threadpool_limits

from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import as_series

FOLDER = Path(aeon.__file__).parent / "datasets" / "data"
# ACSF1 is left out for its time: its series have 1,460 points.
SETS = [
    "ArrowHead",
    "BasicMotions",
    "GunPoint",
    "ItalyPowerDemand",
    "JapaneseVowels",
    "OSULeaf",
    "PickupGestureWiimoteZ",
]
EQUAL_LENGTH_SETS = [
    "ACSF1",
    "ArrowHead",
    "BasicMotions",
    "Covid3Month_disc",
    "GunPoint",
    "ItalyPowerDemand",
    "JapaneseVowels_eq",
    "OSULeaf",
    "PickupGestureWiimoteZ_eq",
    "UnitTest",
]
METHODS = {
    "One neighbour": {"name": "nearest_neighbors", "neighbors": 1},
    "Neighbours by leave-one-out": {"name": "nearest_neighbors"},
    "Label propagation": {"name": "label_propagation"},
    "Haar rules": {"name": "rules"},
    "Fourier rules": {"name": "rules", "basis": "fourier"},
    "MiniRocket": {"name": "minirocket"},
}


def load(name, split):
    """Load the cases and labels of a set's `TRAIN` or `TEST` split."""
    return load_from_ts_file(str(FOLDER / name.removesuffix("_eq") / f"{name}_{split}.ts"))


def as_entities(cases, labels):
    """Turn cases into series, one for each channel. The first cases get the labels."""
    series = []
    for i, case in enumerate(cases):
        attributes = {"entity": f"{i:05}"} | ({"label": str(labels[i])} if i < len(labels) else {})
        series += as_series({f"{i}/{c}": channel for c, channel in enumerate(case)}, attributes=attributes)
    return series


def store(running, cases, labels=()):
    """Store the cases as the entities of a dataset, and give its id."""
    return running.client.post("/v1/datasets", json={"series": as_entities(cases, labels)}).json()["id"]


def classify(running, dataset, method, seed=0):
    """Give the label of each case."""
    result = running.client.result(
        "classifications", dataset_id=dataset, method=method, by_entity=True, seed=seed
    )
    return np.array([entry["label"] for entry in result["series"]])


def by_aeon(train, labels, test):
    """Predict labels with aeon's nearest neighbour under DTW."""
    with warnings.catch_warnings(action="ignore"):
        return KNeighborsTimeSeriesClassifier(distance="dtw").fit(train, labels).predict(test)


def compare_methods(running):
    """Write the section on the accuracy of every method, beside aeon's nearest neighbour."""
    rows = []
    agreed = total = 0
    for name in sized(SETS, ["GunPoint"]):
        train, labels = load(name, "TRAIN")
        test, truth = load(name, "TEST")
        dataset = store(running, [*train, *test], labels)
        predictions = [by_aeon(train, labels, test)]
        predictions += [classify(running, dataset, method)[len(train) :] for method in METHODS.values()]
        agreed += (predictions[0] == predictions[1]).sum()
        total += len(test)
        rows.append([name, len(set(labels)), *(f"{np.mean(each == truth):.3f}" for each in predictions)])
    return f"""
`benchmarks/classification.py` measures accuracy on the test series of sets from the UCR and UEA archives (Dau
and others, 2018; Bagnall and others, 2018), as shipped with aeon. The distance is DTW with no band, and every
other option is at its default.

{table(["Set", "Classes", "aeon, one neighbour", *METHODS], rows)}

With one neighbour, Morrow and aeon give the same label to {agreed:,} of the {total:,} test series.
"""


def race_minirocket(running, name, seeds):
    """Give Morrow's and aeon's accuracy on one set, and then their CPU seconds, each as a mean over seeds."""
    train, labels = load(name, "TRAIN")
    test, truth = load(name, "TEST")
    dataset = store(running, [*train, *test], labels)

    def by_peer(seed):
        return MiniRocketClassifier(random_state=seed).fit(train, labels).predict(test)

    figures = []
    for seed in range(seeds):
        with measured(running) as usage:
            ours = classify(running, dataset, METHODS["MiniRocket"], seed)[len(train) :]
        seconds, theirs = cpu_seconds(partial(by_peer, seed))
        figures.append([np.mean(ours == truth), np.mean(theirs == truth), usage.cpu, seconds])
    return np.mean(figures, axis=0)


def compare_minirocket(running, seeds):
    """Write the section on MiniRocket's accuracy and CPU, beside aeon's."""
    dataset = store(running, *load("UnitTest", "TRAIN"))
    warm_up(running, "classifications", dataset_id=dataset, method=METHODS["MiniRocket"], by_entity=True)
    # aeon compiles one transform for single series, and another for several channels.
    for name in ("UnitTest", "BasicMotions"):
        race_minirocket(running, name, seeds=1)
    figures = {name: race_minirocket(running, name, seeds) for name in sized(EQUAL_LENGTH_SETS, ["UnitTest"])}
    return f"""
`benchmarks/classification.py` runs on every classification set that aeon {aeon.__version__} ships. It takes
the version of each set whose series have equal lengths, since aeon's `MiniRocketClassifier` accepts no other.
The figures are means over {seeds} seeds. Morrow's CPU is that of all the service's processes for the whole
job on a stored dataset, with its validation and the reading of its result. aeon's is that of `fit` and
`predict`. Neither includes compiling.

{against_aeon("accuracy", figures)}
"""


def against_aeon(score, figures):
    """Make a table from each set's score by Morrow and by aeon, and their CPU seconds. Add the means."""
    figures = figures | {"Mean": np.mean(list(figures.values()), axis=0)}
    rows = [
        [name, f"{ours:.3f}", f"{theirs:.3f}", f"{cpu:.2f}", f"{peer_cpu:.2f}", f"{cpu / peer_cpu:.2f}"]
        for name, (ours, theirs, cpu, peer_cpu) in figures.items()
    ]
    header = ["Set", f"Morrow, {score}", f"aeon, {score}", "Morrow, CPU s", "aeon, CPU s", "Ratio of CPU"]
    return table(header, rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--only", choices=["methods", "minirocket"], help="run one of the two sections")
    arguments.add_argument(
        "--seeds", type=int, default=sized(5, 1), help="how often MiniRocket is run on each set"
    )
    options = arguments.parse_args()
    with service() as running, threadpool_limits(1):
        if options.only != "minirocket":
            report(options, "Classification", compare_methods(running))
        if options.only != "methods":
            report(options, "MiniRocket", compare_minirocket(running, options.seeds))


if __name__ == "__main__":
    main()
