"""Files: of series, to make a dataset, and of attributes, to add to one."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from app.calendar.panel import Attributes, Panel
from app.ingest.attributes import read_attributes
from app.ingest.upload import read_upload
from app.routes.datasets import located
from app.routes.file_body import FILE_BODY, File
from app.routes.idempotency import IdempotencyKey, idempotency_of
from app.routes.router import DatasetId, Owner, new_router
from app.schemas.datasets import Dataset, Preview
from app.schemas.reading import AttachedAttributes, TableOptions, UploadOptions
from app.store.server import new_id
from app.store.store import store

router = new_router("datasets")


class _StoringOptions(UploadOptions):
    dry_run: bool = Field(False, exclude=True)


@router.post("/v1/datasets/upload", status_code=201, response_model=Dataset, openapi_extra=FILE_BODY)
def upload_dataset(
    file: File,
    options: Annotated[_StoringOptions, Query()],
    owner: Owner,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Dataset | Response:
    """Store the series in a file: CSV, Excel, ODS, Parquet, JSON or .tsf, plain or compressed.

    Send the file as it came. Its layout, dates and numbers are worked out from its content, and the reply's
    `reading` and `warnings` say how. You need the options below only to correct that.

    With `?dry_run=true` it stores nothing, and answers as `POST /v1/datasets/preview` does.
    """
    if options.dry_run:
        return JSONResponse(preview_dataset(file, options).model_dump(mode="json"))
    name = options.name or file.name
    idempotency = None
    if idempotency_key is not None:
        given = options.model_dump_json(exclude_unset=True)
        idempotency = idempotency_of(idempotency_key, "upload", given, repr(name), file.data)
        if repeated := store().datasets.repeated(owner, idempotency):
            return located(repeated, response)
    upload = read_upload(file.take(), options)
    dataset = Dataset.of(
        upload.panel, id=new_id("ds"), name=name, warnings=upload.warnings, reading=upload.reading
    )
    stored = store().datasets.create(
        owner,
        dataset,
        upload.panel,
        side_series=upload.side_series,
        ledger=upload.ledger.to_bytes() if upload.ledger else None,
        idempotency=idempotency,
    )
    return located(stored, response)


@router.post("/v1/datasets/preview", openapi_extra=FILE_BODY)
def preview_dataset(file: File, options: Annotated[UploadOptions, Query()]) -> Preview:
    """See how a file would be read, without storing it. The reply has the reading and the first values."""
    return read_upload(file.take(), options).preview()


@router.put("/v1/datasets/{dataset_id}/attributes", openapi_extra=FILE_BODY)
def attach_attributes(
    dataset_id: DatasetId, file: File, options: Annotated[TableOptions, Query()], owner: Owner
) -> AttachedAttributes:
    """Attach facts to a dataset's series, such as each store's region, from a table with a row for each.

    One column must hold the series' ids. Attributes that the table does not name are kept.
    """
    replies = []

    def update(panel: Panel) -> list[Attributes]:
        attachment = read_attributes(file.data, panel, options)
        replies.append(attachment.reply)
        return attachment.attributes

    store().datasets.update_attributes(owner, dataset_id, update)
    return replies[-1]
