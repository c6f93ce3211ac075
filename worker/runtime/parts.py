"""Running one part of a job: claim it, call the kind's `run`, and store what came of it."""

import logging
import time
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

from redis import RedisError
from redis.exceptions import OutOfMemoryError

from app.logs import log_context
from app.schemas.base import Notice
from app.schemas.kinds import KINDS
from app.store.jobs import NOTICES
from app.store.queue import announce
from app.store.store import store
from app.store.work import Claim, JobInput
from worker.engine.interrupt import Interrupted, interrupted_by
from worker.engine.notes import Note, collect_notes
from worker.runtime.failures import explain, notices
from worker.runtime.job import Job, Pause
from worker.runtime.leases import Holding

log = logging.getLogger(__name__)

_MOST_WARNINGS = 100
_FULL = Notice(
    code="storage_full",
    message="Redis ran out of memory for this job's work. Delete datasets and jobs, or give it more.",
)


def job_module(kind: str) -> ModuleType:
    return import_module(f"worker.jobs.{kind}")


def work_on(job_id: str) -> None:
    """Answer a message. One that is repeated or late finds no free part, and does nothing."""
    with log_context(job_id=job_id), Holding(job_id) as holding:
        try:
            if claim := store().work.claim(holding.lease):
                holding.begin()
                with interrupted_by(holding.is_revoked):
                    _run_claim(claim)
        except Interrupted:
            log.info("Stopped a part that is no longer wanted")
            holding.hand_back()
        except RedisError as error:
            log.warning("Redis is away, so this part will be run again: %s", error)
            holding.hand_back()


def _run_claim(claim: Claim) -> None:
    began = time.perf_counter()
    try:
        with collect_notes() as notes:
            messages = _run_part(claim, notes)
    except OutOfMemoryError:
        store().work.fail(claim.lease, _FULL)
    except RedisError:
        raise
    except Exception as error:
        store().work.fail(claim.lease, explain(error))
    else:
        announce(store().celery, claim.lease.id, claim.lane, messages)
    log.info(
        "Ran a part", extra={"kind": claim.kind, "part": claim.part, "seconds": time.perf_counter() - began}
    )


def _run_part(claim: Claim, notes: list[Note]) -> int:
    given = _input(claim.lease.id, claim.kind, claim.dataset_id)
    job: Job[Any] = Job(given, KINDS[claim.kind].entry, notes, claim)
    try:
        result = job_module(claim.kind).run(job)
    except Pause as pause:
        for note in notes:
            job.scratch.add("warnings", [note.code, note.message])
        return store().work.commit(claim, job.scratch, job.results, chunks=pause.chunks, passed=pause.passed)
    notes = list(dict.fromkeys([Note(*note) for note in job.scratch.iterate("warnings")] + notes))
    if (more := len(notes) - _MOST_WARNINGS) > 0:
        notes[_MOST_WARNINGS:] = [Note("more_warnings", f"{more:,} more warnings are not listed.")]
    return store().work.commit(
        claim,
        job.scratch,
        job.results,
        summary=result.model_dump_json(exclude={"series", "next_cursor"}).encode(),
        warnings=NOTICES.dump_json(given.warnings + notices(notes)).decode(),
    )


@lru_cache(maxsize=4)
def _input(job_id: str, kind: str, dataset_id: str | None) -> JobInput:
    """A process mostly takes many chunks of the same few jobs, and reads each job's catalog once."""
    return store().work.input(job_id, kind, dataset_id)
