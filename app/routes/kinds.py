"""`POST /v1/<kind>` and `GET /v1/<kind>/{id}`, made for each kind so that an SDK gets typed methods."""

import inspect
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Response
from pydantic import Field, create_model
from starlette.concurrency import run_in_threadpool

from app.routes.idempotency import IdempotencyKey
from app.routes.router import JobId, Limit, Owner, PositionCursor, json_object, json_response, new_router
from app.routes.submission import submit
from app.routes.waiting import Wait, endings
from app.schemas.jobs import Job
from app.schemas.kinds import Kind
from app.store.jobs import StoredJob
from app.store.store import store

_PAGE = 1000
_STILL_RUNNING = "The job has not ended yet. Ask for it again at the address in the `Location` header."


async def _once_ended(owner: str, stored: StoredJob, wait: float) -> StoredJob:
    """Wait up to `wait` seconds for a job to end, and return it as it then stands."""
    read = partial(store().jobs.get, owner, stored.job.id)
    return await endings.wait(stored.job.id, stored, read, lambda now: now.job.ended, wait)


def _with_result(stored: StoredJob, limit: int, cursor: str | None) -> bytes:
    """Write a job as JSON, with one page of its result's entries, which are not parsed."""
    if stored.result_json is None:
        return json_object(stored.job, result=None)
    entries, next_cursor = stored.results.page("series", int(cursor or 0), limit)
    return json_object(
        stored.job, result=json_object(stored.result_json, series=entries, next_cursor=next_cursor)
    )


def kind_router(kind: Kind) -> APIRouter:
    """Make the two routes of a job kind: one that submits a job, and one that reads it."""
    router = new_router(kind.name)
    result: Any = kind.result
    job_model = create_model(
        f"{kind.noun.title()}Job",
        __base__=Job,
        __doc__=f"A job of `{kind.name}`, with its result.",
        result=(result | None, Field(description="The answer. It is null unless the job has succeeded.")),
    )

    async def create(
        spec: Annotated[kind.spec, Body()],  # type: ignore[name-defined]
        owner: Owner,
        wait: Wait,
        limit: Limit = _PAGE,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        stored = await run_in_threadpool(submit, owner, kind, spec, idempotency_key)
        stored = await _once_ended(owner, stored, wait)
        body = await run_in_threadpool(_with_result, stored, limit, None)
        response = json_response(body, 200 if stored.job.ended else 202)
        response.headers["Location"] = f"/v1/{kind.name}/{stored.job.id}"
        return response

    async def get(
        job_id: JobId, owner: Owner, wait: Wait, limit: Limit = _PAGE, cursor: PositionCursor = None
    ) -> Response:
        stored = await run_in_threadpool(store().jobs.get, owner, job_id, kind.name)
        stored = await _once_ended(owner, stored, wait)
        return json_response(await run_in_threadpool(_with_result, stored, limit, cursor))

    router.post(
        f"/v1/{kind.name}",
        name=kind.action,
        summary=kind.question,
        description=inspect.getdoc(kind.spec),
        openapi_extra={"x-main-options": list(kind.main_options)},
        response_model=job_model,
        response_description="The job has ended. If it succeeded, the reply has its result.",
        responses={202: {"model": job_model, "description": _STILL_RUNNING}},
    )(create)
    router.get(
        f"/v1/{kind.name}/{{job_id}}",
        name=f"get_{kind.noun}_job",
        description=(
            "Get the job, with its result once it has succeeded. The result's `series` come in pages. "
            "Add `wait` to wait for the job to end."
        ),
        response_model=job_model,
    )(get)
    return router
