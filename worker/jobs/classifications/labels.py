"""The first stage of a classification: prepare each series, and line up those that can be used."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.admission.entities import group_series
from app.admission.kinds.classifications import classes_of, given_labels, preparing_seconds
from app.schemas.classifications import ClassificationSpec, Classifier, ClassRule, NeighborsScore
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.validation import UNKNOWN, Guesses
from worker.engine.distance.entity import Entity
from worker.jobs.shared.distances import Group
from worker.jobs.shared.lineup import prepare_entities, usable
from worker.runtime.job import Job


@dataclass(frozen=True)
class Lineup:
    """The usable series in the order of their ids, so that the order of the input cannot settle a tie."""

    ids: list[str]
    classes: list[str]
    known: IntArray
    """Each one's position in `classes`, or `UNKNOWN`."""


@dataclass(frozen=True)
class Verdict:
    """What a method found, in the order of the lineup."""

    method: Classifier
    guesses: Guesses
    details: Callable[[int], dict[str, Any]]
    """The method's own fields of an entry."""
    scores: list[NeighborsScore] = field(default_factory=list)
    rules: list[ClassRule] | None = None


def groups_of(job: Job[ClassificationSpec]) -> list[Group]:
    return list(group_series(job.panel, job.spec.by_entity).items())


def line_up(job: Job[ClassificationSpec], prepare: Callable[[Entity], FloatArray]) -> Lineup:
    """Leaves two scratch lists: `entries` in the order of the input, and `items` in that of the lineup."""
    spec = job.spec
    prepare_entities(job, prepare, spec.by_entity, spec.normalize, preparing_seconds(spec, job.panel))
    return Lineup(**job.once("lineup", lambda: vars(_usable(job))))


def items(job: Job[ClassificationSpec], positions: range) -> Iterator[FloatArray]:
    return job.scratch.iterate("items", positions.start, positions.stop)


def _usable(job: Job[ClassificationSpec]) -> Lineup:
    labels = given_labels(job.spec, job.panel)
    prepared = usable(job, lambda ids: classes_of((labels[id] for id in ids), "usable series"))
    ids = sorted(prepared)
    classes = classes_of(labels[id] for id in ids)
    for id in ids:
        job.scratch.add("items", prepared[id])
    numbers: dict[str | None, int] = {label: number for number, label in enumerate(classes)}
    return Lineup(ids, classes, np.array([numbers.get(labels[id], UNKNOWN) for id in ids]))
