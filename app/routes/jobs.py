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
        description=(
            "For a clustering, export this number of clusters in place of the job's own. Silhouettes and "
            "medoids are given only for the job's own number."
        ),
    ),
]


@router.get("/v1/jobs")
def list_jobs(
    owner: Owner,
    kind: Annotated[KindName | None, Query(description="List only the jobs of this kind.")] = None,
    status: Annotated[Status | None, Query(description="List only the jobs with this status.")] = None,
    dataset_id: Annotated[str | None, Query(description="List only the jobs on this dataset.")] = None,
    limit: Limit = 100,
    cursor: IdCursor = None,
) -> JobPage:
    """List your jobs, newest first, without their results."""
    filters = {"kind": kind, "status": status, "dataset_id": dataset_id}
    given = {name: value for name, value in filters.items() if value is not None}
    return store().jobs.page(owner, limit, cursor, given)


@router.get("/v1/jobs/{job_id}")
def get_job(job_id: JobId, owner: Owner) -> Job:
    """Get a job's status and progress.

    Its result is at `GET /v1/KIND/{job_id}`, such as `/v1/forecasts/…`.
    """
    return store().jobs.get(owner, job_id).job


@router.post("/v1/jobs/{job_id}/cancel")
def cancel_job(job_id: JobId, owner: Owner) -> Job:
    """Stop a job. One that has already ended stays as it is."""
    return store().jobs.cancel(owner, job_id)


@router.delete("/v1/jobs/{job_id}", status_code=204)
def delete_job(job_id: JobId, owner: Owner) -> None:
    """Delete a job and its result. If it is still running, it is stopped first."""
    store().jobs.delete(owner, job_id)


@router.get("/v1/jobs/{job_id}/export", response_class=Response, responses=TABLE_REPLY)
def export_job(job_id: JobId, owner: Owner, format: TableFormat = "csv", k: OtherK = None) -> Response:
    """Download the whole result of a job that has succeeded, as one table for a spreadsheet or data frame."""
    stored = store().jobs.succeeded(owner, job_id)
    return download(result_table(stored, k), f"{stored.job.kind}-{job_id}", format)
