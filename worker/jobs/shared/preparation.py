"""The first stage of a job that compares series: prepare each, and leave out those that fail."""

from collections.abc import Callable
from typing import Any, TypedDict

from app.admission.entities import group_series
from app.schemas.distances import Normalize
from app.schemas.problems import ProblemError
from app.store.lists import Key
from worker.engine.arrays import FloatArray
from worker.engine.distance.entity import Entity
from worker.engine.notes import InputError, warn
from worker.jobs.shared.distances import each_entity
from worker.runtime.failures import Attempt
from worker.runtime.job import Job


class Entry(TypedDict):
    """What became of one series: the fields that every `SeriesResult` has, as plain data."""

    id: str
    error: dict[str, str] | None
    warnings: list[dict[str, str]]


ENTRIES = Key[Entry]("entries")
"""In `scratch`: one for each series or entity, in input order."""
PREPARED = Key[FloatArray | None]("prepared")
"""Beside `ENTRIES`: what the distance compares, or None after an error."""


def prepare_entities(
    job: Job[Any],
    prepare: Callable[[Entity], FloatArray],
    by_entity: bool,
    normalize: Normalize,
    seconds: float,
) -> None:
    """Call `prepare` on each series or entity, over all workers, and record what comes of it.

    Stages: one, over the series or entities.
    """
    panel = job.panel
    # Every chunk comes this way, so plain series are not listed one by one.
    entities = list(group_series(panel, by_entity).items()) if by_entity else []

    def prepare_some(positions: range) -> None:
        groups = [entities[at] if by_entity else (panel.ids[at], [at]) for at in positions]
        for id, outcome in each_entity(panel, groups, normalize, prepare):
            record_prepared(job, id, outcome, outcome.value)

    job.spread(len(entities) or len(panel), prepare_some, seconds)


def record_prepared(job: Job[Any], id: str, outcome: Attempt[Any], prepared: FloatArray | None) -> None:
    """Record what became of one series, in `ENTRIES` and `PREPARED`."""
    error = outcome.error.model_dump() if outcome.error else None
    warnings = [notice.model_dump() for notice in outcome.warnings]
    job.scratch[ENTRIES].add(Entry(id=id, error=error, warnings=warnings))
    job.scratch[PREPARED].add(prepared)


def usable(job: Job[Any], check: Callable[[list[str]], object]) -> dict[str, FloatArray]:
    """Read what was prepared, by id and in input order, and warn of the series that failed.

    `check` refuses ids that are too few to go on with.
    """
    entries = list(job.scratch[ENTRIES])
    pairs = zip(entries, job.scratch[PREPARED], strict=True)
    prepared = {entry["id"]: item for entry, item in pairs if item is not None}
    errors = {entry["id"]: entry["error"] for entry in entries if entry["error"]}
    if errors:
        id, error = next(iter(errors.items()))
        left_out = (
            f"An error left out {len(errors):,} of {len(entries):,} series. "
            f"The first is {id!r}: {error['message']}"
        )
        try:
            check(list(prepared))
        except ProblemError as problem:
            code = problem.code if prepared else error["code"]
            raise InputError(code, f"{problem.detail} {left_out}") from None
        warn("series_failed", left_out)
    return prepared
