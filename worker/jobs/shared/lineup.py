"""The first stage of a job that compares series: prepare each, and leave out those that fail.

It fills the scratch lists `entries`, with each series' id, error and warnings, and `prepared`.
"""

from collections.abc import Callable
from typing import Any

from app.schemas.distances import Normalize
from app.schemas.entities import group_series
from app.schemas.problems import ProblemError
from worker.engine.arrays import FloatArray
from worker.engine.distance.entity import Entity
from worker.engine.notes import InputError, warn
from worker.jobs.shared.distances import each_entity
from worker.runtime.failures import Attempt
from worker.runtime.job import Job


def prepare_entities(
    job: Job[Any],
    prepare: Callable[[Entity], FloatArray],
    by_entity: bool,
    normalize: Normalize,
    seconds: float,
) -> None:
    panel = job.panel
    # Every chunk comes this way, so plain series are not listed one by one.
    entities = list(group_series(panel, by_entity).items()) if by_entity else []

    def prepare_some(positions: range) -> None:
        groups = [entities[at] if by_entity else (panel.ids[at], [at]) for at in positions]
        for id, outcome in each_entity(panel, groups, normalize, prepare):
            enter(job, id, outcome, outcome.value)

    job.spread(len(entities) or len(panel), prepare_some, seconds)


def enter(job: Job[Any], id: str, outcome: Attempt[Any], prepared: Any) -> None:
    """Record what became of one series. `prepared` is plain data or arrays."""
    error, warnings = outcome.error, [notice.model_dump() for notice in outcome.warnings]
    job.scratch.add("entries", {"id": id, "error": error and error.model_dump(), "warnings": warnings})
    job.scratch.add("prepared", prepared)


def usable(job: Job[Any], check: Callable[[list[str]], object]) -> dict[str, Any]:
    """What was prepared, by id and in input order. `check` refuses ids that are too few to go on with."""
    entries = job.scratch.read("entries")
    pairs = zip(entries, job.scratch.iterate("prepared"), strict=True)
    prepared = {entry["id"]: item for entry, item in pairs if not entry["error"]}
    if failed := next((entry for entry in entries if entry["error"]), None):
        left_out = (
            f"An error left out {len(entries) - len(prepared):,} of {len(entries):,} series. "
            f"The first is {failed['id']!r}: {failed['error']['message']}"
        )
        try:
            check(list(prepared))
        except ProblemError as problem:
            code = problem.code if prepared else failed["error"]["code"]
            raise InputError(code, f"{problem.detail} {left_out}") from None
        warn("series_failed", left_out)
    return prepared
