"""Jobs as their owners see them. `lua/jobs.lua` creates, cancels and deletes them."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from app.admission.rules import Cost
from app.calendar.covariates import Covariates
from app.calendar.panel import Panel
from app.schemas.base import Notice
from app.schemas.jobs import ECHO, Job, JobPage, JobSpec
from app.schemas.problems import ProblemError, not_found
from app.settings import settings
from app.store.blobs import Blobs, Field, pieces
from app.store.datasets import Datasets
from app.store.idempotency import Idempotency, key_reused
from app.store.lists import Lists
from app.store.packing import pack, unpack
from app.store.panels import (
    decode_covariates,
    decode_panel,
    encode_attributes,
    encode_catalog,
    encode_covariates,
    value_fields,
)
from app.store.queue import QUICK_SECONDS, Lane
from app.store.server import Server, check_format, is_id, key, new_id

NOTICES = TypeAdapter(list[Notice])
RESULT_FIELD = "summary"
"""The stored name of a job's result less its series. The sentence `result.summary` is only a part of it."""
_SEARCH_BATCH = 500
_TIMES = ["created_at", "started_at", "finished_at", "expires_at"]
_FIELDS = [
    "owner",
    "format",
    "kind",
    "status",
    "done",
    "stop",
    "chunked",
    "spec",
    "error",
    "warnings",
    *_TIMES,
]


@dataclass(frozen=True)
class NewJob:
    """A job that has been checked and estimated, and is about to be stored."""

    kind: str
    spec: JobSpec
    panel: Panel
    companions: Panel
    cost: Cost
    warnings: list[Notice]
    idempotency: Idempotency | None
    covariates: Covariates | None = None

    @property
    def lane(self) -> Lane:
        """Choose the job's lane by its estimated time."""
        return "quick" if self.cost.seconds <= QUICK_SECONDS else "bulk"


@dataclass(frozen=True)
class StoredJob:
    """A job's record, and the lists that it has kept so far."""

    job: Job
    results: Lists

    @cached_property
    def result_json(self) -> bytes | None:
        """Read the result less its series, as JSON. It is None unless the job has succeeded."""
        return self.results.whole(RESULT_FIELD) if self.job.status == "succeeded" else None

    @property
    def result(self) -> dict[str, Any]:
        """Parse the result less its series. It is empty unless the job has succeeded."""
        return dict(from_json(self.result_json or b"{}"))


class Jobs:
    """The stored jobs. Asking for one that is missing, expired or another owner's raises a 404 problem."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def create(self, owner: str, new: NewJob) -> StoredJob:
        """Store a job with its input. Under an `Idempotency-Key` that is taken, return that key's job."""
        id = new_id("job")
        record = _new_record(new)
        outcome, value = self._server.create(
            "jobs.create",
            key("job", id, "results"),
            _input_fields(new),
            id=id,
            owner=owner,
            record={name: str(value) for name, value in record.items() if value is not None},
            idempotency=new.idempotency and new.idempotency.key,
            max_queued=settings().max_queued_jobs,
        )
        if outcome == b"twin":
            assert new.idempotency is not None
            return self._twin(owner, value.decode(), new.idempotency)
        fresh = {"status": "queued", "done": 0, "stop": 1, "chunked": 0, "created_at": value}
        return StoredJob(_job(id, dict.fromkeys(_FIELDS) | record | fresh), Lists())

    def stored_bytes(self, owner: str) -> int:
        """Count the bytes of the owner's datasets, jobs and streams, as its quota does."""
        stored: Any = self._server.redis.hget(key("usage"), owner)
        return int(stored or 0)

    def repeated(self, owner: str, idempotency: Idempotency) -> StoredJob | None:
        """Find the job that an earlier request with this `Idempotency-Key` made."""
        id: Any = self._server.redis.hget(key("idempotency", owner), idempotency.key)
        return self._twin(owner, id.decode(), idempotency) if id else None

    def get(self, owner: str, id: str, kind: str | None = None) -> StoredJob:
        """Read a job. If a `kind` is given, a job of another kind is a problem too."""
        found = self._server.redis.hmget(key("job", id), _FIELDS) if is_id(id) else [None] * len(_FIELDS)
        record: dict[str, Any] = dict(zip(_FIELDS, found, strict=True))
        if record["owner"] != owner.encode() or _expired(job := _job(id, record)):
            raise not_found("job", id)
        if kind not in (None, job.kind):
            detail = f"Job {id} is of the kind {job.kind}, not {kind}. It is at /v1/{job.kind}/{id}."
            raise ProblemError("wrong_kind", detail, status=404)
        return StoredJob(job, Lists(self._blobs(id), job.progress.done))

    def succeeded(self, owner: str, id: str, kind: str | None = None) -> StoredJob:
        """Read a job, and raise a 409 problem if it has no result."""
        stored = self.get(owner, id, kind)
        job = stored.job
        if not job.ended:
            detail = f"Job {id} is still {job.status}. Wait for it with GET /v1/{job.kind}/{id}?wait=60."
            raise ProblemError("job_not_finished", detail, status=409, retry_after=1)
        if job.status != "succeeded":
            cause = f"failed: {job.error.message}" if job.error else "was canceled. Submit it again."
            raise ProblemError("job_has_no_result", f"Job {id} {cause}", status=409)
        return stored

    def panels(self, id: str, dataset_id: str | None) -> tuple[Panel, Panel]:
        """Read a job's series and their companions.

        Reading the values of a deleted dataset raises `GoneError`.
        """
        values = self._values(id, dataset_id)
        panel, companions = (decode_panel(c, a, values) for c, a in unpack(self._blobs(id).whole("catalogs")))
        return panel, companions

    def covariates(self, id: str, dataset_id: str | None, panel: Panel) -> Covariates:
        """Read the covariates of a job that has some. `panel` holds its series."""
        return decode_covariates(self._blobs(id).whole("covariates"), panel, self._values(id, dataset_id))

    def categories(self, id: str) -> dict[str, list[str]]:
        """Read the labels of the categorical covariates of a job that has covariates."""
        return dict(unpack(self._blobs(id).whole("covariates"))["categories"])

    def page(self, owner: str, limit: int, before: str | None, filters: Mapping[str, str]) -> JobPage:
        """List the owner's jobs from the newest back, of those whose records match every one of `filters`."""
        items: list[Job] = []
        for job in self._matching(owner, before, filters, _SEARCH_BATCH if filters else limit + 1):
            if len(items) == limit:
                return JobPage(items=items, next_cursor=items[-1].id)
            items.append(job)
        return JobPage(items=items)

    def cancel(self, owner: str, id: str) -> Job:
        """Cancel a job unless it has ended, and return it as it then is."""
        if is_id(id):
            self._server.run("jobs.cancel", id=id, owner=owner)
        return self.get(owner, id).job

    def delete(self, owner: str, id: str) -> None:
        """Delete a job with its result. One that has not ended is canceled first."""
        if not (is_id(id) and self._server.run("jobs.delete", id=id, owner=owner)):
            raise not_found("job", id)

    def endings(self, seconds: float) -> Iterator[str | None]:
        """Yield the id of each job that ends or stream that moves on, and None after quiet `seconds`."""
        with self._server.redis.pubsub(ignore_subscribe_messages=True) as channel:
            channel.subscribe(key("ended"))
            while True:
                message = channel.get_message(timeout=seconds)
                yield message["data"].decode() if message else None

    def _blobs(self, id: str) -> Blobs:
        return Blobs(self._server.redis, key("job", id, "results"))

    def _values(self, id: str, dataset_id: str | None) -> Blobs:
        return Datasets(self._server).blobs(dataset_id) if dataset_id else self._blobs(id)

    def _twin(self, owner: str, id: str, idempotency: Idempotency) -> StoredJob:
        """Read the job that holds an `Idempotency-Key`, and refuse a request that differs from its own."""
        request: Any = self._server.redis.hget(key("job", id), "request")
        twin = self.get(owner, id)
        if request is not None and not idempotency.repeats(request.decode(), twin.job.spec):
            raise key_reused(f"job {id}", "spec")
        self._server.check_replicas()
        return twin

    def _matching(
        self, owner: str, before: str | None, filters: Mapping[str, str], batch: int
    ) -> Iterator[Job]:
        """Yield the owner's jobs that match the filters, newest first, reading `batch` records at a time."""
        wanted = {name: value.encode() for name, value in ({"owner": owner} | dict(filters)).items()}
        for ids in self._server.newest_first(key("jobs", owner), before, batch):
            for id, record in zip(
                ids, self._server.records("job", ids, [*_FIELDS, "dataset_id"]), strict=True
            ):
                if wanted.items() <= record.items() and not _expired(job := _job(id, record)):
                    yield job


def _input_fields(new: NewJob) -> list[Field]:
    """Make the fields that hold a job's input. The values of a dataset stay with that dataset."""
    spec = new.spec
    cost = new.cost
    given = {
        "spec": spec.model_dump(exclude={"series", "frequency", "series_ids"}, exclude_unset=True),
        "seconds": cost.seconds,
        "memory": float(cost.memory),
        "chunk_memory": float(cost.memory if cost.chunk_memory is None else cost.chunk_memory),
        "warnings": new.warnings,
    }
    # The catalog is copied, so that a later change of attributes cannot reach a job that is under way.
    catalogs = [[encode_catalog(p), encode_attributes(p.attributes)] for p in (new.panel, new.companions)]
    fields = pieces("input", to_json(given), is_lasting=False) + pieces("catalogs", pack(catalogs))
    others = [new.companions]
    if new.covariates is not None:
        fields += pieces("covariates", encode_covariates(new.covariates))
        others.append(new.covariates.panel)
    if spec.dataset_id is None:
        fields += value_fields(new.panel, *others)
    return fields


def _new_record(new: NewJob) -> dict[str, Any]:
    """Make the fields of a job's record that come from its request. `timeout` and `ttl` are in ms."""
    spec = new.spec
    return {
        "kind": new.kind,
        "spec": spec.model_dump_json(context=ECHO),
        "warnings": NOTICES.dump_json(new.warnings).decode(),
        "lane": new.lane,
        "seconds": float(new.cost.seconds),
        "dataset_id": spec.dataset_id,
        "webhook_url": spec.webhook_url,
        "request": new.idempotency and new.idempotency.request,
        "timeout": round(1000 * (spec.timeout_seconds or settings().max_job_seconds)),
        "ttl": round(1000 * settings().result_ttl_seconds),
    }


def _job(id: str, record: Mapping[str, Any]) -> Job:
    """Turn a record into the job that the API sends, less its result."""
    check_format(record["format"])
    status = record["status"]
    fields = {
        "id": id,
        "kind": record["kind"],
        "status": status.decode() if isinstance(status, bytes) else status,
        # A lead part always follows a stage of chunks.
        "progress": {"done": int(record["done"]), "total": int(record["stop"]) + int(record["chunked"])},
    }
    for name in ("spec", "error", "warnings"):
        fields[name] = record[name] and json.loads(record[name])
    for name in _TIMES:
        fields[name] = record[name] and datetime.fromtimestamp(int(record[name]) / 1000, UTC)
    return Job.model_validate(fields)


def _expired(job: Job) -> bool:
    """Tell whether a job has expired. Workers remove such jobs, and it is hidden until they have."""
    return job.expires_at is not None and job.expires_at <= datetime.now(UTC)
