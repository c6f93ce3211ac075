"""Jobs as workers see them: claims, leases and the sweep. `lua/jobs.lua` holds the rules."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import compress, islice
from typing import Any

from pydantic_core import from_json

from app.calendar.covariates import Covariates
from app.calendar.panel import Panel
from app.schemas.base import Notice
from app.schemas.jobs import ACCEPTED, JobSpec
from app.schemas.kinds import KINDS
from app.store.blobs import Blobs, Field, batches, pieces, size_of
from app.store.bucket import longest_wait_seconds
from app.store.jobs import NOTICES, SUMMARY, Jobs
from app.store.lists import Lists
from app.store.objects import size_in_redis
from app.store.queue import LANES
from app.store.server import RUNNING_WORK_SHARE, Server, key, lease_milliseconds

_MOST_MESSAGES_A_SWEEP = 100
"""The keeper that sends them renews no lease meanwhile."""
_VERSION = version("morrow")
"""Another version might cut a job into other chunks, so it starts this one's jobs over."""


@dataclass(frozen=True)
class Lease:
    id: str
    """The job's."""
    token: str


@dataclass(frozen=True)
class Claim:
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
        """The id of the job or the stream."""
        return self.name.partition(":")[0]

    @property
    def alarm_numbers(self) -> range | None:
        """For a stream, the unified alarms to tell of."""
        bounds = self.name.split(":")[1:3]
        return range(*map(int, bounds)) if bounds else None

    @property
    def raised_at(self) -> datetime:
        """For a stream, when those alarms were raised."""
        return datetime.fromtimestamp(int(self.name.split(":")[3]) / 1000, UTC)


class Work:
    def __init__(self, server: Server) -> None:
        self._server = server

    def next_job(self, lane: str) -> str | None:
        """Give the id of the job whose turn it is in the lane, if any has a part to claim."""
        id = self._server.run("jobs.next", lane=lane)
        return id.decode() if id else None

    def unfinished(self, ids: list[str]) -> set[str]:
        """Give those of the jobs that have not ended."""
        flags: Any = self._server.redis.smismember(key("active"), ids) if ids else []
        return set(compress(ids, flags))

    def claim(self, lease: Lease) -> Claim | None:
        """Take a part of the job, if one is free."""
        reply = self._server.run("jobs.claim", **asdict(lease), lease=lease_milliseconds(), version=_VERSION)
        if reply is None:
            return None
        messages, part, first, stop, passed, chunked = map(int, reply[:6])
        kind, owner, lane, dataset_id = (text and text.decode() for text in reply[6:])
        stage = range(first, stop)
        return Claim(lease, part, stage, passed, bool(chunked), kind, owner, lane, dataset_id, messages)

    def input(self, id: str, kind: str, dataset_id: str | None) -> JobInput:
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

    def lists(self, claim: Claim, blobs: str) -> Lists:
        """The job's `scratch` or `results`, as earlier stages left them."""
        return Lists(self._blobs(claim.lease.id, blobs), claim.stage.start)

    def commit(
        self, claim: Claim, scratch: Lists, results: Lists, summary: bytes | None = None, **outcome: Any
    ) -> int:
        """Store what a part made and end it. Returns how many messages its lane now needs.

        `outcome` is nothing for a chunk. For a lead it is `chunks` and `passed`, or else the job's
        `warnings`, with its `summary`. If the lease has passed to another worker, nothing is written. If the
        results would take their owner past its quota, the job fails.
        """
        result_fields = results.fields(claim.part)
        scratch_fields = []
        if summary is None:
            scratch_fields = scratch.fields(claim.part, is_lasting=False)
        else:
            result_fields += pieces(SUMMARY, summary)
            outcome["succeeded"] = True
        self._server.check_room(size_in_redis(scratch_fields + result_fields), RUNNING_WORK_SHARE)
        outcome["bytes"] = size_of(result_fields)
        with self._server.objects.offloading(result_fields) as offloaded:
            outcome["objects"] = offloaded.names
            return self._store(claim.lease, {"scratch": scratch_fields, "results": offloaded.fields}, outcome)

    def fail(self, lease: Lease, error: Notice) -> None:
        self._server.run("jobs.commit", **asdict(lease), error=error.model_dump_json())

    def beat(self, worker: str, held: list[Lease], returned: list[Lease], died: list[Lease]) -> set[str]:
        """Say that a worker lives, and renew or give up its leases. Returns the tokens no longer wanted."""
        lost = [asdict(lease) | {"died": lease in died} for lease in returned + died]
        renewed = [asdict(lease) for lease in held]
        # A part may be waiting for an object store that is away. That time is returned with the part.
        slack = round(1000 * longest_wait_seconds())
        unwanted = self._server.run(
            "jobs.beat", worker=worker, held=renewed, lost=lost, lease=lease_milliseconds(), slack=slack
        )
        return {token.decode() for token in unwanted}

    def leave(self, worker: str) -> None:
        self._server.redis.zrem(key("workers"), worker)

    def slots(self) -> int:
        """How many pool processes the live workers have."""
        return int(self._server.run("jobs.slots"))

    def sweep(self, every: float) -> Iterator[tuple[str, int]]:
        """Mend and expire jobs, unless another worker just has. Yields the messages that lanes lack."""
        if not self._server.run("jobs.lock", milliseconds=max(1, round(900 * every))):
            return
        active = (id.decode() for id in self._server.redis.sscan_iter(key("active"), count=500))
        while ids := list(islice(active, 500)):
            self._server.run("jobs.sweep", ids=ids, lease=lease_milliseconds())
        for lane in LANES:
            yield lane, min(self._server.run("jobs.lacking", lane=lane), _MOST_MESSAGES_A_SWEEP)
        while self._server.run("jobs.expire"):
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

    def _store(self, lease: Lease, fields: dict[str, list[Field]], outcome: dict[str, Any]) -> int:
        """Write each hash's fields. The last of them are written together with the end of the part."""
        last = {}
        for blobs, items in fields.items():
            *earlier, last[blobs] = batches(items)
            for batch in earlier:
                if not self._server.run(
                    "jobs.put", batch, **asdict(lease), blobs=blobs, bytes=outcome["bytes"]
                ):
                    return 0
        messages = self._server.run(
            "jobs.commit",
            last["scratch"] + last["results"],
            **asdict(lease),
            **outcome,
            lease=lease_milliseconds(),
            scratch_arguments=len(last["scratch"]),
        )
        return int(messages)

    def _blobs(self, id: str, name: str) -> Blobs:
        return Blobs(self._server.redis, key("job", id, name))
