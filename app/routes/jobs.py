"""Jobs of any kind."""

from typing import Annotated, Literal

from fastapi import Query, Response

from app.routes.downloads import TABLE_REPLY, TableFormat, download
from app.routes.router import IdCursor, JobId, Limit, Owner, new_router
from app.schemas.jobs import Job, JobPage, Status
from app.schemas.kinds import KINDS
from app.store.store import store
from app.views.tables import result_table

router = new_router("jobs")
KindName = Literal[*KINDS]  # type: ignore[valid-type]
OtherK = Annotated[
    int | None,
    Query(
        ge=1,
        description="For a clustering: the clusters for this k. Only its own has silhouettes and medoids.",
    ),
]


@router.get("/v1/jobs")
def list_jobs(
    owner: Owner,
    kind: Annotated[KindName | None, Query(description="Only jobs of this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only jobs that stand so.")] = None,
    dataset_id: Annotated[str | None, Query(description="Only jobs on this dataset.")] = None,
    limit: Limit = 100,
    cursor: IdCursor = None,
) -> JobPage:
    """Jobs without their results, newest first."""
    filters = {"kind": kind, "status": status, "dataset_id": dataset_id}
    return store().jobs.page(owner, limit, cursor, {name: v for name, v in filters.items() if v is not None})


@router.get("/v1/jobs/{job_id}")
def get_job(job_id: JobId, owner: Owner) -> Job:
    """A job without its result."""
    return store().jobs.get(owner, job_id).job


@router.post("/v1/jobs/{job_id}/cancel")
def cancel_job(job_id: JobId, owner: Owner) -> Job:
    """Stop a job. One that has already ended stays as it is."""
    return store().jobs.cancel(owner, job_id)


@router.delete("/v1/jobs/{job_id}", status_code=204)
def delete_job(job_id: JobId, owner: Owner) -> None:
    """Remove a job and its result, stopping it first if need be."""
    store().jobs.delete(owner, job_id)


@router.get("/v1/jobs/{job_id}/export", response_class=Response, responses=TABLE_REPLY)
def export_job(job_id: JobId, owner: Owner, format: TableFormat = "csv", k: OtherK = None) -> Response:
    """The whole result as one table."""
    stored = store().jobs.succeeded(owner, job_id)
    return download(result_table(stored, k), f"{stored.job.kind}-{job_id}", format)
