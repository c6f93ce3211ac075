"""What a job's `run` function is given, and what a replay of `run` skips.

`run` reads as one pass from input to result, and a small job is just that. Its stages are its calls of
`spread`, and of `each_series`, `once` and `do_once`, which are spreads too. When it meets one that is too
large for one part, the lead ends there and the spread is cut into chunks. Each chunk, and then the next lead,
replays `run` from the top. On the way to its own place, a replay

- skips the work of every stage that has finished;
- runs all other code again, so that code must be cheap and must meet the same stages in the same order;
- ignores what that code adds to a list or warns of, since an earlier part has stored it.

So that a reader can see what is skipped, a function that runs stages, itself or through its callees, names
them in a paragraph of its docstring that starts with "Stages:". No constructor runs one.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.base import Notice
from app.schemas.datasets import Dataset
from app.schemas.jobs import JobSpec, SeriesResult
from app.schemas.problems import ProblemError
from app.store.blobs import GoneError
from app.store.jobs import StoredJob
from app.store.lists import Item, Key, Lists, entries_key, tuple_key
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
_POINTS_OF_OVERHEAD = 50.0
"""The fixed cost of a series, as a number of its points."""


class SeriesError(NamedTuple):
    """Why one series has no result."""

    id: str
    code: str
    message: str


ERRORS = tuple_key("errors", SeriesError)
"""In `scratch`: one for each series that failed under `each_series`."""


@dataclass
class Pause(BaseException):
    """The end of a part: a chunk that is done, or a lead that has met a spread to be cut into `chunks`.

    `passed` counts the spreads before that one. It is no `Exception`, so that no job's own code catches it.
    """

    chunks: int | None = None
    passed: int | None = None


class Job(Generic[Spec]):
    """One pass through a job: its input, its lists, and the calls that run its stages."""

    def __init__(
        self,
        given: JobInput,
        entry: type[SeriesResult],
        notes: list[Note],
        claim: Claim | None = None,
    ) -> None:
        """Set up a pass whose series get entries of the class `entry`, and whose warnings go to `notes`.

        Without a `claim` nothing is stored or cut, as when kernels are compiled ahead of time.
        """
        self.spec = cast(Spec, given.spec)
        self.panel = given.panel
        self.companions = given.companions
        """The series named by the spec's `companions`."""
        self.covariates = given.covariates
        """Those of each series in `panel`, if the spec names any."""
        self.seconds = given.seconds
        """The estimate that the job was accepted on."""
        self.results = store().work.lists(claim, "results") if claim else Lists()
        """The lists that are kept with the job."""
        self.scratch = store().work.lists(claim, "scratch") if claim else Lists()
        """The lists that pass between stages, and are removed when the job ends."""
        self.entries = self.results[entries_key(entry)]
        """The list of `results` that becomes `result.series`."""
        self._entry = entry
        self._notes = notes
        self._claim = claim
        self._spreads_met = 0
        self._set_replaying(claim is not None and (claim.passed > 0 or claim.chunked))

    def rng(self, name: str = "") -> np.random.Generator:
        """Make a generator that depends only on the job's seed and on `name`, such as a series' id."""
        digest = hashlib.blake2b(name.encode(), digest_size=16).digest()
        return np.random.default_rng([self.spec.seed, int.from_bytes(digest, "little")])

    def spread(self, count: int, work: Callable[[range], None], seconds: float | FloatArray) -> None:
        """Run a stage: call `work` on ranges that cover `count` items, over all workers if that is worth it.

        `seconds` is the estimate for all items, or one for each. `work` hands things on only by adding to
        `results` and `scratch`, and what it adds for an item must not depend on the range that it came in.
        A replay skips a spread that has finished.
        """
        claim = self._claim
        index = self._spreads_met
        self._spreads_met += 1
        if claim is not None and index < claim.passed:
            is_last_finished = index == claim.passed - 1
            if is_last_finished and not claim.chunked:
                self._end_replay()
            return
        checkpoint()
        if claim is not None:
            edges = _edges(count, seconds)
            if claim.chunked:
                self._end_replay()
                chunk = claim.part - claim.stage.start
                work(range(edges[chunk], edges[chunk + 1]))
                raise Pause
            if (chunks := len(edges) - 1) > 1:
                raise Pause(chunks, index)
        if count:
            work(range(count))

    def do_once(self, work: Callable[[], None]) -> None:
        """Run a stage that cannot be cut. One lead calls `work`, and every replay skips it."""
        self.spread(1, lambda _: work(), 0)

    def once(self, key: Key[Item], compute: Callable[[], Item]) -> Item:
        """Run a stage that computes one value. It is kept in `scratch`, and a replay reads it from there."""
        kept = self.scratch[key]
        self.do_once(lambda: kept.add(compute()))
        return kept.one()

    def each_series(
        self,
        work: Callable[[Series], SeriesResult],
        panel: Panel | None = None,
        drafts: Key[Any] | None = None,
    ) -> None:
        """Run a stage that makes an entry for each series of `panel`, by default the job's own.

        A series that fails gets its error, and the job fails only if all do. The entries become
        `result.series`, unless a later stage must complete them: then they go to the scratch list `drafts`.
        """
        panel = self.panel if panel is None else panel
        entries = self.entries if drafts is None else self.scratch[drafts]

        def add_entries(positions: range) -> None:
            for series in panel.select(np.arange(positions.start, positions.stop)):
                outcome = attempt(partial(work, series))
                entry = outcome.value or self._entry(id=series.id, error=outcome.error)
                entry.warnings = [*entry.warnings, *outcome.warnings]
                entries.add(entry)
                if entry.error:
                    self.scratch[ERRORS].add(SeriesError(series.id, entry.error.code, entry.error.message))

        self.spread(len(panel), add_entries, shared_by_length(self.seconds, panel))
        self._report_errors(len(panel))

    def earlier(self, job_id: str) -> StoredJob:
        """Read a job that the spec refers to. Raises `GoneError` if it has been deleted since."""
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

    def _report_errors(self, series_count: int) -> None:
        """Warn of the series that failed, or fail the job if all of them did."""
        failed = len(self.scratch[ERRORS])
        if not failed:
            return
        first = self.scratch[ERRORS].one()
        if failed == series_count:
            opening = "Every series failed. " if failed > 1 else ""
            raise InputError(first.code, f"{opening}Series {first.id!r}: {first.message}")
        warn(
            "series_failed",
            f"There is an error in {failed:,} of {series_count:,} series. "
            f"The first is {first.id!r}: {first.message}",
        )

    def _end_replay(self) -> None:
        """Note that `run` has reached this part's own work. The warnings on the way here are stored."""
        self._notes.clear()
        self._set_replaying(False)

    def _set_replaying(self, is_replaying: bool) -> None:
        self.results.is_replaying = is_replaying
        self.scratch.is_replaying = is_replaying


def shared_by_length(seconds: float, panel: Panel) -> FloatArray:
    """Divide an estimate for the whole panel among its series, by their lengths."""
    weights = panel.lengths + _POINTS_OF_OVERHEAD
    return np.asarray(seconds * weights / weights.sum())


def _edges(count: int, seconds: float | FloatArray) -> list[int]:
    """Find where to cut the items so that the chunks take equally long. The edges run from 0 to `count`."""
    chunks = min(count, MOST_CHUNKS, math.ceil(float(np.sum(seconds)) / CHUNK_SECONDS))
    if chunks <= 1:
        return [0, count]
    if np.ndim(seconds) == 0:
        return [count * i // chunks for i in range(chunks + 1)]
    spent = np.cumsum(seconds)
    inner = np.searchsorted(spent, spent[-1] * np.arange(1, chunks) / chunks) + 1
    return sorted({0, *inner.tolist(), count})
