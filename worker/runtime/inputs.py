"""The inputs of the jobs that a pool process works on, kept so that it reads each job's catalog once."""

from app.settings import settings
from app.store.store import store
from app.store.work import Claim, JobInput

_MEMORY_SHARE = 0.25
"""Of the memory that one job may need."""
_BYTES_A_JOB = 1_000_000
"""The last pieces that were read of its values."""
_BYTES_A_SERIES = 300
"""An id, a place on the calendar and a few attributes."""
_BYTES_A_SPEC_BYTE = 4


class Inputs:
    """A cache that is bounded by memory and not by count, since any number of jobs may take turns."""

    def __init__(self) -> None:
        self._kept: dict[str, JobInput] = {}
        """By job id, the least recently used first."""

    def get(self, claim: Claim) -> JobInput:
        """Return the input of the claim's job, from the store if it is not at hand."""
        job_id = claim.lease.id
        given = self._kept.pop(job_id, None)
        if given is None:
            self._forget_ended()
            given = store().work.input(job_id, claim.kind, claim.dataset_id)
            self._make_room(_memory(given))
        self._kept[job_id] = given
        return given

    def forget(self, job_id: str) -> None:
        """Free the input of a job that is about to end."""
        self._kept.pop(job_id, None)

    def _forget_ended(self) -> None:
        unfinished = store().work.unfinished(list(self._kept))
        self._kept = {job_id: given for job_id, given in self._kept.items() if job_id in unfinished}

    def _make_room(self, needed: int) -> None:
        room = _MEMORY_SHARE * settings().max_job_bytes - needed
        while self._kept and sum(map(_memory, self._kept.values())) > room:
            self.forget(next(iter(self._kept)))


def _memory(given: JobInput) -> int:
    """Estimate the bytes that an input holds. Its values stay in the store."""
    series = len(given.panel) + len(given.companions)
    if given.covariates is not None:
        series += len(given.covariates.panel)
    return _BYTES_A_JOB + _BYTES_A_SERIES * series + _BYTES_A_SPEC_BYTE * given.spec_bytes
