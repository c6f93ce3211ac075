"""What is asked of every job kind at submission, and how a kind's answers are found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Generic, TypeVar

from app.admission.sizes import Size
from app.calendar.panel import Panel
from app.schemas.jobs import JobSpec
from app.schemas.kinds import KINDS
from app.schemas.problems import ProblemError

NANOSECOND = 1e-9
MICROSECOND = 1e-6

Spec = TypeVar("Spec", bound=JobSpec)


@dataclass(frozen=True)
class Cost:
    """What a job needs of one worker process, to within a small factor."""

    seconds: float
    memory: float = 0
    """Bytes at the peak."""
    cure: str = "Use fewer series (series_ids) or a shorter window (start, end)."
    """What to change, should that be too much."""
    chunk_memory: float | None = None
    """Bytes at the peak of one chunk, where that is far less than `memory`."""


@dataclass(frozen=True)
class EarlierJob:
    """A succeeded job that a spec refers to."""

    spec: Mapping[str, Any]
    """Its spec, as replies give it."""
    result: Mapping[str, Any]
    """Its result, without the entry for each series."""
    read: Callable[[str], list[Any]]
    """Reads one of the lists that it stored, by name."""

    def check_frequency(self, panel: Panel, pointer: str) -> None:
        """Refuse series of another frequency: what was learnt in months means nothing in days."""
        learnt = self.result["frequency"]
        given = panel.frequency_text
        if learnt and given and learnt != given:
            detail = (
                f"That job's series have the frequency {learnt}, and these have {given}. Resample them with "
                "POST /v1/transforms, or fit anew."
            )
            raise ProblemError("frequency_differs", detail, pointer=pointer)


Earlier = Mapping[str, EarlierJob]
"""The jobs that a spec refers to, by id."""


def _one_pass(spec: JobSpec, panel: Panel, earlier: Earlier) -> Cost:
    """Estimate a few NumPy calls on each series."""
    return Cost(1e-4 * len(panel) + 1e-7 * panel.point_count, memory=100.0 * panel.lengths.max(initial=0))


def _short_entries(spec: JobSpec, panel: Panel, earlier: Earlier) -> Size:
    """Estimate the least that any kind keeps: an id and a field or two for each series."""
    return Size(text=50) * len(panel)


@dataclass(frozen=True)
class Rules(Generic[Spec]):
    """How one kind of job is admitted. The defaults suit one light pass over each series."""

    check: Callable[[Spec, Panel, Earlier], None] = lambda spec, panel, earlier: None
    """Raises `ProblemError` for whatever can be refused without reading the values."""
    cost: Callable[[Spec, Panel, Earlier], Cost] = _one_pass
    """Decides whether the job is accepted, which lane it joins and how finely it is cut into chunks."""
    result_size: Callable[[Spec, Panel, Earlier], Size] = _short_entries
    """Estimates what the job will keep: its entries, and the models, distances or dataset beside them."""
    completed: Callable[[Spec, Earlier], Spec] = lambda spec, earlier: spec
    """Gives the spec as it is to run, with what it takes over from an earlier job."""
    companions: Callable[[Spec, Earlier], Sequence[str]] = lambda spec, earlier: ()
    """Lists the ids of series that the job reads whole, whatever `series_ids`, `start` and `end` say."""


def rules_for(spec: JobSpec) -> Rules[Any]:
    """Return the rules of the spec's kind, or the default ones if it has no file in `app/admission/kinds`."""
    return _rules_by_type(type(spec))


@cache
def _rules_by_type(spec_type: type[JobSpec]) -> Rules[Any]:
    """Import a kind's file with its first job, so that the service starts without it."""
    name = next(kind.name for kind in KINDS.values() if kind.spec is spec_type)
    module = f"app.admission.kinds.{name}"
    return import_module(module).RULES if find_spec(module) else Rules()
