"""What a job's `run` function is given.

`run` reads as one pass from input to result, and a small job is just that. When it meets a `spread` too
large for one task, the task ends there and the spread is cut into chunks. Each chunk, and then the lead
that goes on from them, calls `run` again from the top: finished spreads are skipped, and whatever is added
or warned of on the way is ignored, as it is already stored.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar, cast

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.base import Notice
from app.schemas.datasets import Dataset
from app.schemas.jobs import JobSpec, SeriesResult
from app.schemas.problems import ProblemError
from app.store.blobs import GoneError
from app.store.jobs import StoredJob
from app.store.lists import Item, Key, Lists
from app.store.store import store
from app.store.work import Claim, JobInput
from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, Note, warn
from worker.runtime.failures import attempt

Spec = TypeVar("Spec", bound=JobSpec)

CHUNK_SECONDS = 0.3
"""Short enough that a small job soon gets its turn, and long enough to hide the cost of a message."""
MOST_CHUNKS = 10_000


@dataclass
class Pause(BaseException):
    """Ends a task: a chunk that is done, or a lead that has met a spread to be cut into `chunks`."""

    chunks: int | None = None
    passed: int | None = None


class Job(Generic[Spec]):
    def __init__(
        self,
        given: JobInput,
        entry: type[SeriesResult],
        notes: list[Note],
        claim: Claim | None = None,
    ) -> None:
        """Without a `claim` nothing is stored or cut, as when kernels are compiled ahead of time."""
        self.spec = cast(Spec, given.spec)
        self.panel = given.panel
        self.companions = given.companions
        """The series named by the spec's `companions`."""
        self.covariates = given.covariates
        """Those of each series in `panel`, if the spec names any."""
        self.seconds = given.seconds
        """The estimate that the job was accepted on."""
        self.results = store().work.lists(claim, "results") if claim else Lists()
        """Kept with the job. The list `series` becomes `result.series`."""
        self.scratch = store().work.lists(claim, "scratch") if claim else Lists()
        """Removed when the job ends."""
        self._entry = entry
        self._notes = notes
        self._claim = claim
        self._spreads = 0
        self.results.accepting = self.scratch.accepting = not (claim and (claim.passed or claim.chunked))

    def rng(self, name: str = "") -> np.random.Generator:
        """Random numbers that depend only on the job's seed and on `name`, such as a series' id."""
        digest = hashlib.blake2b(name.encode(), digest_size=16).digest()
        return np.random.default_rng([self.spec.seed, int.from_bytes(digest, "little")])

    def spread(self, count: int, work: Callable[[range], None], seconds: float | FloatArray) -> None:
        """Call `work` on ranges that together cover `count` items, over all workers if that is worth it.

        `seconds` is the estimate for all items, or one for each. `work` hands things on only by adding to
        `results` and `scratch`, and what it adds for an item must not depend on the range that it came in.
        """
        claim = self._claim
        index = self._spreads
        self._spreads += 1
        if claim is not None and index < claim.passed:
            if index == claim.passed - 1 and not claim.chunked:
                self._resume()
            return
        checkpoint()
        if claim is not None and claim.chunked:
            self._resume()
            edges = _edges(count, seconds)
            chunk = claim.part - claim.stage.start
            work(range(edges[chunk], edges[chunk + 1]))
            raise Pause
        if claim is not None and (chunks := len(_edges(count, seconds)) - 1) > 1:
            raise Pause(chunks, index)
        if count:
            work(range(count))

    def once(self, key: Key[Item] | str, compute: Callable[[], Item]) -> Item:
        """Compute a value in one task only, and keep it in `scratch` for the tasks that follow.

        A bare name stands for a key of plain data or arrays.
        """
        kept = self.scratch[Key[Item](key) if isinstance(key, str) else key]
        self.spread(1, lambda _: kept.add(compute()), 0)
        return kept.one()

    def each_series(
        self, work: Callable[[Series], SeriesResult], panel: Panel | None = None, into: Lists | None = None
    ) -> None:
        """Make `result.series`. A series that fails gets its error, and the job fails only if all do.

        Entries that a later stage must complete go `into` the scratch lists.
        """
        panel = self.panel if panel is None else panel

        def add_entries(positions: range) -> None:
            for series in panel.select(np.arange(positions.start, positions.stop)):
                outcome = attempt(partial(work, series))
                entry = outcome.value or self._entry(id=series.id, error=outcome.error)
                entry.warnings = [*entry.warnings, *outcome.warnings]
                (into or self.results).add("series", entry)
                if entry.error:
                    self.scratch.add("errors", [series.id, entry.error.code, entry.error.message])

        self.spread(len(panel), add_entries, shared_by_length(self.seconds, panel))
        if failed := self.scratch.count("errors"):
            id, code, message = self.scratch.one("errors")
            if failed == len(panel):
                raise InputError(code, f"{'Every series failed. ' * (failed > 1)}Series {id!r}: {message}")
            warn(
                "series_failed",
                f"There is an error in {failed:,} of {len(panel):,} series. The first is {id!r}: {message}",
            )

    def earlier(self, job_id: str) -> StoredJob:
        """A job named by the spec's `earlier_jobs`."""
        assert self._claim is not None
        try:
            return store().jobs.succeeded(self._claim.owner, job_id)
        except ProblemError as error:
            raise GoneError(job_id) from error

    def create_dataset(self, panel: Panel, name: str | None, warnings: list[Notice]) -> Dataset:
        """Store this job's one dataset. Its id comes from the job's, so a retry makes no twin."""
        id = "ds_" + (self._claim.lease.id.removeprefix("job_") if self._claim else "")
        dataset = Dataset.of(panel, id=id, name=name, warnings=warnings)
        if self._claim is not None:
            store().datasets.create(self._claim.owner, dataset, panel, self._claim.lease.id)
        return dataset

    def _resume(self) -> None:
        self._notes.clear()
        self.results.accepting = self.scratch.accepting = True


def shared_by_length(seconds: float, panel: Panel) -> FloatArray:
    """An estimate for the whole panel, as one for each series."""
    weights = panel.lengths + 50.0
    return np.asarray(seconds * weights / weights.sum())


def _edges(count: int, seconds: float | FloatArray) -> list[int]:
    """Where to cut the items so that the chunks take equally long."""
    chunks = min(count, MOST_CHUNKS, math.ceil(float(np.sum(seconds)) / CHUNK_SECONDS))
    if chunks <= 1:
        return [0, count]
    if np.ndim(seconds) == 0:
        return [count * i // chunks for i in range(chunks + 1)]
    spent = np.cumsum(seconds)
    inner = np.searchsorted(spent, spent[-1] * np.arange(1, chunks) / chunks) + 1
    return sorted({0, *inner.tolist(), count})
