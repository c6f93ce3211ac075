"""Accuracy on the UCR and UEA sets that aeon ships, with their own split into training and test series."""

import warnings
from pathlib import Path

import aeon
import numpy as np
from aeon.classification.distance_based import KNeighborsTimeSeriesClassifier
from aeon.datasets import load_from_ts_file

from benchmarks.harness import parser, report, service, table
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
METHODS = {
    "One neighbour": {"name": "nearest_neighbors", "neighbors": 1},
    "Neighbours by leave-one-out": {"name": "nearest_neighbors"},
    "Label propagation": {"name": "label_propagation"},
    "Haar rules": {"name": "rules"},
    "Fourier rules": {"name": "rules", "basis": "fourier"},
}


def load(name, split):
    return load_from_ts_file(str(FOLDER / name / f"{name}_{split}.ts"))


def as_entities(cases, labels):
    """The first so many get their labels."""
    series = []
    for i, case in enumerate(cases):
        attributes = {"entity": f"{i:05}"} | ({"label": str(labels[i])} if i < len(labels) else {})
        series += as_series({f"{i}/{c}": channel for c, channel in enumerate(case)}, attributes=attributes)
    return series


def by_aeon(train, labels, test):
    with warnings.catch_warnings(action="ignore"):
        return KNeighborsTimeSeriesClassifier(distance="dtw").fit(train, labels).predict(test)


def main():
    options, rows, agreed, total = parser(__doc__).parse_args(), [], 0, 0
    with service() as running:
        for name in SETS:
            (train, labels), (test, truth) = load(name, "TRAIN"), load(name, "TEST")
            body = {"series": as_entities([*train, *test], labels)}
            dataset = running.client.post("/v1/datasets", json=body).json()["id"]
            predictions = [by_aeon(train, labels, test)]
            for method in METHODS.values():
                result = running.client.result(
                    "classifications", dataset_id=dataset, method=method, by_entity=True
                )
                predictions.append(np.array([entry["label"] for entry in result["series"][len(train) :]]))
            agreed, total = agreed + (predictions[0] == predictions[1]).sum(), total + len(test)
            rows.append([name, len(set(labels)), *(f"{np.mean(each == truth):.3f}" for each in predictions)])
    report(
        options,
        "Classification",
        f"""
`benchmarks/classification.py`: accuracy on the test series of sets from the UCR and UEA archives (Dau and
others, 2018; Bagnall and others, 2018), as shipped with aeon. The distance is DTW with no band, and every
other option is at its default.

{table(["Set", "Classes", "aeon, one neighbour", *METHODS], rows)}

With one neighbour, Morrow and aeon give the same label to {agreed:,} of the {total:,} test series.
""",
    )


if __name__ == "__main__":
    main()
