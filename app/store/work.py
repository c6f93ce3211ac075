"""Jobs as workers see them: claims, leases and the sweep. See `lua/parts.lua` and `keeper.lua`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import compress, islice
from typing import Any, Literal

from pydantic_core import from_json

from app.calendar.covariates import Covariates
from app.calendar.panel import Panel
from app.schemas.base import Notice
from app.schemas.jobs import ACCEPTED, JobSpec
from app.schemas.kinds import KINDS
from app.store.blobs import Blobs, Field, batches, pieces, size_of
from app.store.bucket import longest_wait_seconds
from app.store.jobs import NOTICES, RESULT_FIELD, Jobs
from app.store.lists import Lists
from app.store.objects import size_in_redis
from app.store.queue import LANES
from app.store.server import RUNNING_WORK_SHARE, Server, key, lease_milliseconds

_MOST_MESSAGES_A_SWEEP = 100
"""The keeper that sends them renews no lease meanwhile."""
_SWEPT_A_CALL = 500
_SWEEP_LOCK_SHARE = 0.9
"""Of the time between sweeps, so that the lock has run out when the next one is due."""
_VERSION = version("morrow")
"""Another version might cut a job into other chunks, so it starts this one's jobs over."""


@dataclass(frozen=True)
class Lease:
    """The right to work on one part of a job, which lasts for as long as it is renewed."""

    id: str
    """The job's."""
    token: str


@dataclass(frozen=True)
class Claim:
    """A part that a process has leased, with all that it needs to find its place in the job."""

    lease: Lease
    part: int
    stage: range
    """The parts of the stage that this one belongs to."""
    passed: int
    """How many of the job's spreads are finished."""
    chunked: bool
    """Whether this part is a chunk of the next spread, and not a lead."""
    kind: str
    owner: str
    lane: str
    dataset_id: str | None
    messages: int = 0
    """How many messages its lane needs now, so that other processes are called to the work that is left."""


@dataclass(frozen=True)
class JobInput:
    """What a job was given. It is the same for all of the job's parts."""

    spec: JobSpec
    panel: Panel
    companions: Panel
    seconds: float
    """The estimate that the job was accepted on."""
    warnings: list[Notice]
    covariates: Covariates | None = None
    spec_bytes: int = 0
    """The size of the spec as JSON. It is large where the spec holds a matrix."""
    memory: float = 0
    """The bytes that a lead part is estimated to need."""
    chunk_memory: float = 0
    """The same for a chunk."""


@dataclass(frozen=True)
class Webhook:
    """One try at telling a URL that a job has ended, or that a stream has raised its unified alarm."""

    name: str
    """The job's id, or the stream's with what marks out the alarms. `lua/webhooks.lua` has the form."""
    attempt: int
    owner: str
    url: str

    @property
    def subject_id(self) -> str:
        """Return the id of the job or the stream."""
        return self.name.partition(":")[0]

    @property
    def alarm_numbers(self) -> range | None:
        """Return the numbers of the unified alarms to tell of, or None for a job's webhook."""
        bounds = self.name.split(":")[1:3]
        return range(*map(int, bounds)) if bounds else None

    @property
    def raised_at(self) -> datetime:
        """Return when a stream's alarms were raised."""
        return datetime.fromtimestamp(int(self.name.split(":")[3]) / 1000, UTC)


class Work:
    """What workers do to jobs and webhooks. Each change is one atomic script."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def next_job(self, lane: str) -> str | None:
        """Return the id of the job whose turn it is in the lane, if any has a part to claim."""
        id = self._server.run("parts.next", lane=lane)
        return id.decode() if id else None

    def unfinished(self, ids: list[str]) -> set[str]:
        """Return those of the jobs that have not ended."""
        flags: Any = self._server.redis.smismember(key("active"), ids) if ids else []
        return set(compress(ids, flags))

    def claim(self, lease: Lease) -> Claim | None:
        """Take a part of the job, if one is free."""
        reply = self._server.run("parts.claim", **asdict(lease), lease=lease_milliseconds(), version=_VERSION)
        if reply is None:
            return None
        messages, part, first, stop, passed, chunked = map(int, reply[:6])
        kind, owner, lane, dataset_id = (text and text.decode() for text in reply[6:])
        stage = range(first, stop)
        return Claim(lease, part, stage, passed, bool(chunked), kind, owner, lane, dataset_id, messages)

    def input(self, id: str, kind: str, dataset_id: str | None) -> JobInput:
        """Read a job's spec, series and estimates. The values stay in the store until they are used."""
        stored = self._blobs(id, "results").whole("input")
        given = from_json(stored)
        jobs = Jobs(self._server)
        panel, companions = jobs.panels(id, dataset_id)
        spec = KINDS[kind].spec.model_validate(given["spec"], context=ACCEPTED, strict=False)
        drivers = spec.drivers()
        return JobInput(
            spec=spec,
            panel=panel,
            companions=companions,
            seconds=given["seconds"],
            warnings=NOTICES.validate_python(given["warnings"]),
            covariates=jobs.covariates(id, dataset_id, panel) if drivers and drivers.covariates else None,
            spec_bytes=len(stored),
            memory=given.get("memory", 0),
            chunk_memory=given.get("chunk_memory", 0),
        )

    def lists(self, claim: Claim, name: Literal["scratch", "results"]) -> Lists:
        """Open the job's `scratch` or `results`, as earlier stages left them."""
        return Lists(self._blobs(claim.lease.id, name), claim.stage.start)

    def commit(
        self, claim: Claim, scratch: Lists, results: Lists, chunks: int | None, passed: int | None
    ) -> int:
        """Store what a part added to the lists, and end it. Returns how many messages its lane now needs.

        A lead gives the number of `chunks` of the spread that it met, and how many spreads it `passed` before
        that one. A chunk gives None for both. If the lease has passed to another worker, nothing is written.
        If the results would take their owner past its quota, the job fails.
        """
        scratch_fields = scratch.fields(claim.part, is_lasting=False)
        outcome = {"chunks": chunks, "passed": passed}
        return self._end_part(claim.lease, scratch_fields, results.fields(claim.part), outcome)

    def succeed(self, claim: Claim, results: Lists, result_json: bytes, warnings: list[Notice]) -> None:
        """End the job, on the terms of `commit`. `result_json` is its result less the series."""
        fields = results.fields(claim.part) + pieces(RESULT_FIELD, result_json)
        outcome = {"succeeded": True, "warnings": NOTICES.dump_json(warnings).decode()}
        self._end_part(claim.lease, [], fields, outcome)

    def fail(self, lease: Lease, error: Notice) -> None:
        """End the job with an error, unless the lease has passed to another worker."""
        self._server.run("parts.commit", **asdict(lease), error=error.model_dump_json())

    def beat(self, worker: str, held: list[Lease], returned: list[Lease], died: list[Lease]) -> set[str]:
        """Say that a worker lives, renew the leases that it has `held`, and give up the others.

        A lease is `returned` if its process stopped the work in good order, and `died` if the process was
        killed. Only a death counts against the part's attempts. Returns the tokens, which are the leases'
        unique names, of the held parts that should stop because their job has ended or their lease has passed
        on.
        """
        lost = [asdict(lease) | {"died": lease in died} for lease in returned + died]
        renewed = [asdict(lease) for lease in held]
        # A part may be waiting for an object store that is away. That time is returned with the part.
        slack = round(1000 * longest_wait_seconds())
        unwanted = self._server.run(
            "keeper.beat", worker=worker, held=renewed, lost=lost, lease=lease_milliseconds(), slack=slack
        )
        return {token.decode() for token in unwanted}

    def leave(self, worker: str) -> None:
        """Strike a worker that is stopping from those that are alive."""
        self._server.redis.zrem(key("workers"), worker)

    def slots(self) -> int:
        """Count the pool processes of the workers that are alive."""
        return int(self._server.run("keeper.slots"))

    def sweep(self, every: float) -> Iterator[tuple[str, int]]:
        """Take back lost leases and remove expired jobs, unless a worker has within `every` seconds.

        Yields each lane, with the number of messages that it lacks.
        """
        if not self._server.run("keeper.lock", milliseconds=max(1, round(1000 * _SWEEP_LOCK_SHARE * every))):
            return
        active = (id.decode() for id in self._server.redis.sscan_iter(key("active"), count=_SWEPT_A_CALL))
        while ids := list(islice(active, _SWEPT_A_CALL)):
            self._server.run("keeper.sweep", ids=ids, lease=lease_milliseconds())
        for lane in LANES:
            yield lane, min(self._server.run("keeper.lacking", lane=lane), _MOST_MESSAGES_A_SWEEP)
        while self._server.run("keeper.expire"):
            pass

    def take_webhook(self, hold_seconds: float) -> Webhook | None:
        """Take a webhook that is due, passing over those of deleted streams."""
        reply: Any = []
        while reply == []:
            reply = self._server.run("webhooks.take", hold=round(1000 * hold_seconds))
        return reply and Webhook(reply[0].decode(), reply[1], reply[2].decode(), reply[3].decode())

    def settle_webhook(self, name: str, retry_seconds: float | None) -> None:
        """Make a webhook due again after so many seconds, or end it."""
        self._server.run("webhooks.settle", name=name, retry_in=retry_seconds and round(1000 * retry_seconds))

    def _end_part(
        self, lease: Lease, scratch: list[Field], results: list[Field], outcome: Mapping[str, object]
    ) -> int:
        """Check that there is room, move large results to the object store, and write the rest."""
        self._server.check_room(size_in_redis(scratch + results), RUNNING_WORK_SHARE)
        with self._server.objects.offloading(results) as offloaded:
            arguments = {**outcome, "bytes": size_of(results), "objects": offloaded.names}
            return self._store(lease, {"scratch": scratch, "results": offloaded.fields}, arguments)

    def _store(self, lease: Lease, fields: dict[str, list[Field]], outcome: dict[str, Any]) -> int:
        """Write each hash's fields. The last of them are written together with the end of the part."""
        last = {}
        for blobs, items in fields.items():
            *earlier, last[blobs] = batches(items)
            for batch in earlier:
                if not self._server.run(
                    "parts.put", batch, **asdict(lease), blobs=blobs, bytes=outcome["bytes"]
                ):
                    return 0
        messages = self._server.run(
            "parts.commit",
            last["scratch"] + last["results"],
            **asdict(lease),
            **outcome,
            lease=lease_milliseconds(),
            scratch_arguments=len(last["scratch"]),
        )
        return int(messages)

    def _blobs(self, id: str, name: str) -> Blobs:
        return Blobs(self._server.redis, key("job", id, name))
