"""Datasets: made from JSON or the sample, listed, read, exported and deleted."""

from typing import Annotated, Any, Literal

import numpy as np
from fastapi import Query, Response

from app.calendar.panel import Panel
from app.ingest.inline import panel_from_series
from app.ingest.sample import sample_panel
from app.ingest.store_sales import store_sales_csv
from app.ingest.upload import read_upload
from app.routes.downloads import TABLE_REPLY, TableFormat, download
from app.routes.idempotency import IdempotencyKey, idempotency_of
from app.routes.router import DatasetId, IdCursor, Limit, Owner, PositionCursor, new_router
from app.routes.submission import select_series
from app.schemas.base import Notice, nullable
from app.schemas.datasets import Dataset, DatasetPage, NewDataset, SeriesPage, StoredSeries
from app.schemas.reading import UploadOptions
from app.store.idempotency import Idempotency
from app.store.server import new_id
from app.store.store import store
from app.views.tables import dataset_table

router = new_router("datasets")
_PAGE_POINTS = 1_000_000
_CSV_REPLY: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The file.",
        "content": {"text/csv": {"schema": {"type": "string", "format": "binary"}}},
    }
}


def located(dataset: Dataset, response: Response) -> Dataset:
    """Return a dataset that was just stored, and put its address in the reply's `Location`."""
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


def keep_dataset(
    owner: str,
    response: Response,
    panel: Panel,
    name: str | None,
    warnings: list[Notice],
    idempotency: Idempotency | None = None,
) -> Dataset:
    """Store series that came from no file."""
    dataset = Dataset.of(panel, id=new_id("ds"), name=name, warnings=warnings)
    return located(store().datasets.create(owner, dataset, panel, idempotency=idempotency), response)


@router.post("/v1/datasets", status_code=201)
def create_dataset(
    new: NewDataset, owner: Owner, response: Response, idempotency_key: IdempotencyKey = None
) -> Dataset:
    """Store series that you send as JSON. For a file, use `POST /v1/datasets/upload`."""
    idempotency = None
    if idempotency_key is not None:
        idempotency = idempotency_of(idempotency_key, "series", new.model_dump_json(exclude_unset=True))
    panel, warnings = panel_from_series(new.series, new.frequency)
    return keep_dataset(owner, response, panel, new.name, warnings, idempotency)


@router.post("/v1/datasets/sample", status_code=201)
def create_sample_dataset(
    owner: Owner,
    response: Response,
    sample: Annotated[
        Literal["fertility", "store-sales"], Query(description="Which sample to store.")
    ] = "fertility",
) -> Dataset:
    """Store a sample to try things on.

    `fertility` is the World Bank's births per woman, 1960 to 2011, in 188 countries and territories and four
    groups of countries. `store-sales` is made up: the monthly sales of 40 stores, 2020 to 2025.
    """
    if sample == "fertility":
        return keep_dataset(owner, response, sample_panel(), "World Bank fertility rates", [])
    upload = read_upload(store_sales_csv(), UploadOptions())
    return keep_dataset(owner, response, upload.panel, "Store sales (made up)", upload.warnings)


@router.get("/v1/samples/store-sales.csv", response_class=Response, responses=_CSV_REPLY)
def download_store_sales() -> Response:
    """Download the made-up sample as a file to upload: the monthly sales of 40 stores, 2020 to 2025."""
    headers = {"Content-Disposition": 'attachment; filename="made-up-store-sales.csv"'}
    return Response(store_sales_csv(), media_type="text/csv", headers=headers)


@router.get("/v1/datasets")
def list_datasets(
    owner: Owner,
    limit: Limit = 100,
    cursor: IdCursor = None,
    name: Annotated[
        str | None, Query(max_length=200, description="List only the datasets with exactly this name.")
    ] = None,
) -> DatasetPage:
    """List your datasets, newest first."""
    return store().datasets.page(owner, limit, cursor, name)


@router.get("/v1/datasets/{dataset_id}")
def get_dataset(dataset_id: DatasetId, owner: Owner) -> Dataset:
    """Get a dataset's size, its times, how it was read and its warnings, but not its values."""
    return store().datasets.get(owner, dataset_id)


@router.delete("/v1/datasets/{dataset_id}", status_code=204)
def delete_dataset(dataset_id: DatasetId, owner: Owner) -> None:
    """Delete a dataset. Finished jobs keep their results, and any job that still needs it fails."""
    store().datasets.delete(owner, dataset_id)


@router.get("/v1/datasets/{dataset_id}/series")
def list_series(
    dataset_id: DatasetId,
    owner: Owner,
    series_ids: Annotated[
        list[str] | None,
        Query(alias="id", description="List only the series with this id. Repeat it for several."),
    ] = None,
    limit: Limit = 100,
    cursor: PositionCursor = None,
) -> SeriesPage:
    """List a dataset's series, with their times, values and attributes."""
    panel = store().datasets.panel(owner, dataset_id)
    if series_ids:
        panel = select_series(panel, series_ids, "/query/id")
    start = int(cursor or 0)
    points = np.cumsum(panel.lengths[start : start + limit])
    stop = start + min(len(points), int(np.searchsorted(points, _PAGE_POINTS)) + 1)
    items = [
        StoredSeries(
            id=series.id,
            times=series.times(),
            values=nullable(series.values),
            attributes=dict(series.attributes),
        )
        for series in panel.series(np.arange(start, stop))
    ]
    return SeriesPage(items=items, next_cursor=str(stop) if stop < len(panel) else None)


@router.get("/v1/datasets/{dataset_id}/export", response_class=Response, responses=TABLE_REPLY)
def export_dataset(dataset_id: DatasetId, owner: Owner, format: TableFormat = "csv") -> Response:
    """Download a dataset as one long table. Uploading that table gives the same values again."""
    return download(dataset_table(store().datasets.panel(owner, dataset_id)), dataset_id, format)
