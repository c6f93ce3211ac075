"""Running one part of a job: claim it, call the kind's `run`, and store what came of it."""

import logging
import time
from importlib import import_module
from types import ModuleType
from typing import Any

from redis import RedisError
from redis.exceptions import OutOfMemoryError

from app.logs import log_context
from app.schemas.base import Notice
from app.schemas.kinds import KINDS
from app.settings import settings
from app.store.lists import Key
from app.store.packing import pack, unpack
from app.store.queue import ANY_JOB, announce
from app.store.store import store
from app.store.work import Claim
from worker.answers import add_answer
from worker.engine.interrupt import Interrupted, interrupted_by
from worker.engine.notes import Note, collect_notes
from worker.runtime.failures import explain, notices
from worker.runtime.inputs import Inputs
from worker.runtime.job import Job, Pause
from worker.runtime.leases import Holding, memory_lock
from worker.runtime.memory import reserved

log = logging.getLogger(__name__)

_MOST_WARNINGS = 100
_WARNINGS = Key[Note](
    "warnings", lambda note: pack([note.code, note.message]), lambda data: Note(*unpack(data))
)
"""In `scratch`: the job's own warnings from the parts that have ended."""
_FULL = Notice(
    code="storage_full",
    message="Redis ran out of memory for this job's work. Delete datasets and jobs, or give it more.",
)
_inputs = Inputs()


def job_module(kind: str) -> ModuleType:
    """Import the module of a job kind, which has its `run` and its `REHEARSALS`."""
    return import_module(f"worker.jobs.{kind}")


def work_in(lane: str) -> None:
    """Answer a message by running the lane's next part. One that is repeated or late finds none."""
    try:
        # Another process may take a job's last free part between the question and the claim.
        while (job_id := store().work.next_job(lane)) and not _work_on(job_id):
            pass
    except RedisError as error:
        log.warning("The store is away, so this message is left to the sweep: %s", error)


def _work_on(job_id: str) -> bool:
    """Run a part of the job. Returns False if it had none to give."""
    with log_context(job_id=job_id), Holding(job_id) as holding:
        try:
            claim = store().work.claim(holding.lease)
            if claim is None:
                return False
            holding.begin()
            announce(store().celery, ANY_JOB, claim.lane, claim.messages)
            with interrupted_by(holding.is_revoked):
                _run_claim(claim)
        except Interrupted:
            log.info("Stopped a part that is no longer wanted")
            holding.hand_back()
        except RedisError as error:
            log.warning("The store is away, so this part will be run again: %s", error)
            holding.hand_back()
    return True


def _run_claim(claim: Claim) -> None:
    """Run a claimed part. Any error but an outage of the store fails the job."""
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
        announce(store().celery, ANY_JOB, claim.lane, messages)
    log.info(
        "Ran a part", extra={"kind": claim.kind, "part": claim.part, "seconds": time.perf_counter() - began}
    )


def _run_part(claim: Claim, notes: list[Note]) -> int:
    """Run the job up to the end of this part, and store that. Returns how many messages to send."""
    given = _inputs.get(claim)
    job: Job[Any] = Job(given, KINDS[claim.kind].entry, notes, claim)
    memory = given.chunk_memory if claim.chunked else given.memory
    try:
        with reserved(memory / settings().max_job_bytes, memory_lock()):
            result = job_module(claim.kind).run(job)
    except Pause as pause:
        for note in notes:
            job.scratch[_WARNINGS].add(note)
        return store().work.commit(claim, job.scratch, job.results, pause.chunks, pause.passed)
    _inputs.forget(claim.lease.id)
    warnings = given.warnings + _distinct_warnings([*job.scratch[_WARNINGS], *notes])
    add_answer(claim.kind, job.spec, job.panel, result, iter(job.entries), warnings)
    result_json = result.model_dump_json(exclude={"series", "next_cursor"}).encode()
    store().work.succeed(claim, job.results, result_json, warnings)
    return 0


def _distinct_warnings(notes: list[Note]) -> list[Notice]:
    """List each warning of the job's parts once, and only count those past the most that are listed."""
    notes = list(dict.fromkeys(notes))
    if (more := len(notes) - _MOST_WARNINGS) > 0:
        notes[_MOST_WARNINGS:] = [Note("more_warnings", f"{more:,} more warnings are not listed.")]
    return notices(notes)
