"""The first stage of a classification: prepare each series, and put in order those that can be used."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from app.admission.entities import group_series
from app.admission.kinds.classifications import classes_of, given_labels, preparing_seconds
from app.schemas.classifications import (
    ClassificationSpec,
    Classifier,
    ClassRule,
    LabeledNeighbor,
    NeighborsScore,
)
from app.store.lists import Key, dataclass_key
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.validation import UNKNOWN, Guesses
from worker.engine.distance.entity import Entity
from worker.jobs.shared.distances import Group
from worker.jobs.shared.preparation import prepare_entities, usable
from worker.runtime.job import Job


@dataclass(frozen=True)
class Examples:
    """The usable series in the order of their ids, so that the order of the input cannot settle a tie."""

    ids: list[str]
    classes: list[str]
    known: IntArray
    """Each one's position in `classes`, or `UNKNOWN`."""


_USABLE = dataclass_key("lineup", Examples)
_ITEMS = Key[FloatArray]("items")
"""In `scratch`: each usable series as it was prepared, in the order of the examples."""


class Evidence(TypedDict, total=False):
    """The fields of an entry in which a method shows why it predicted as it did."""

    neighbors: list[LabeledNeighbor]
    rule: int


@dataclass(frozen=True)
class Predictions:
    """What a method found, in the order of the examples."""

    method: Classifier
    guesses: Guesses
    evidence: Callable[[int], Evidence]
    """For the series at a position."""
    scores: list[NeighborsScore] = field(default_factory=list)
    rules: list[ClassRule] | None = None


def groups_of(job: Job[ClassificationSpec]) -> list[Group]:
    """List what is classified: each series, or each entity with the positions of its channels."""
    return list(group_series(job.panel, job.spec.by_entity).items())


def prepare_examples(job: Job[ClassificationSpec], prepare: Callable[[Entity], FloatArray]) -> Examples:
    """Prepare each series, and gather those that can be used. `items` then reads what was prepared.

    Stages: the preparing of each series, and the gathering.
    """
    spec = job.spec
    prepare_entities(job, prepare, spec.by_entity, spec.normalize, preparing_seconds(spec, job.panel))
    return job.once(_USABLE, lambda: _usable(job))


def items(job: Job[ClassificationSpec], positions: range) -> Iterator[FloatArray]:
    """Read the prepared series at these positions among the examples."""
    return job.scratch[_ITEMS].at(positions)


def _usable(job: Job[ClassificationSpec]) -> Examples:
    """Store the series that could be prepared in the order of their ids, and number their classes."""
    labels = given_labels(job.spec, job.panel)
    prepared = usable(job, lambda ids: classes_of((labels[id] for id in ids), "usable series"))
    ids = sorted(prepared)
    classes = classes_of(labels[id] for id in ids)
    for id in ids:
        job.scratch[_ITEMS].add(prepared[id])
    numbers: dict[str | None, int] = {label: number for number, label in enumerate(classes)}
    return Examples(ids, classes, np.array([numbers.get(labels[id], UNKNOWN) for id in ids]))
