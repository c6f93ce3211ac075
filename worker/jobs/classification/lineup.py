"""The first stage of a classification: prepare each series, and line up those that can be used."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.schemas.classifications import (
    ClassificationSpec,
    Classifier,
    ClassRule,
    NeighborsScore,
    classes_of,
)
from app.schemas.entities import group_series
from app.schemas.problems import ProblemError
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.validation import UNKNOWN, Guesses
from worker.engine.distance.entity import Entity
from worker.engine.notes import InputError, warn
from worker.jobs.distances import Group, each_entity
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

    def prepare_some(positions: range) -> None:
        groups = groups_of(job)[positions.start : positions.stop]
        for id, outcome in each_entity(job.panel, groups, job.spec.normalize, prepare):
            error, warnings = outcome.error, [notice.model_dump() for notice in outcome.warnings]
            job.scratch.add(
                "entries", {"id": id, "error": error and error.model_dump(), "warnings": warnings}
            )
            job.scratch.add("prepared", outcome.value)

    count = job.once("count", lambda: len(groups_of(job)))
    job.spread(count, prepare_some, job.spec.preparing_seconds(job.panel))
    return Lineup(**job.once("lineup", lambda: vars(_usable(job))))


def items(job: Job[ClassificationSpec], positions: range) -> Iterator[FloatArray]:
    return job.scratch.iterate("items", positions.start, positions.stop)


def _usable(job: Job[ClassificationSpec]) -> Lineup:
    entries, labels = job.scratch.read("entries"), job.spec.labels(job.panel)
    pairs = zip(entries, job.scratch.iterate("prepared"), strict=True)
    prepared = {entry["id"]: item for entry, item in pairs if not entry["error"]}
    ids, failed = sorted(prepared), [entry for entry in entries if entry["error"]]
    left_out = ""
    if failed:
        left_out = (
            f"{len(failed):,} of {len(entries):,} series have an error and were left out. The first is "
            f"{failed[0]['id']!r}: {failed[0]['error']['message']}"
        )
        warn("series_failed", left_out)
    try:
        classes = classes_of((labels[id] for id in ids), "usable series")
    except ProblemError as problem:
        if not ids:
            raise InputError(failed[0]["error"]["code"], left_out) from None
        raise InputError(problem.code, f"{left_out} {problem.detail}") from None
    for id in ids:
        job.scratch.add("items", prepared[id])
    numbers: dict[str | None, int] = {label: number for number, label in enumerate(classes)}
    return Lineup(ids, classes, np.array([numbers.get(labels[id], UNKNOWN) for id in ids]))
