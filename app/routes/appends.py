"""New rows for a dataset, which make its successor."""

import re
from copy import deepcopy
from typing import Annotated

from fastapi import Query, Response
from fastapi.exceptions import RequestValidationError
from fastapi.utils import create_model_field

from app.ingest.append import Contents, Refreshed, append_file, append_series
from app.routes.bodies.validation import validated_body
from app.routes.datasets import located
from app.routes.file_body import FILE_BODY, File, FileBody
from app.routes.idempotency import IdempotencyKey, idempotency_of
from app.routes.router import DatasetId, Owner, new_router
from app.schemas.datasets import Dataset, NewDataset
from app.schemas.problems import ProblemError
from app.schemas.reading import UploadOptions
from app.store.server import new_id
from app.store.store import store

router = new_router("datasets")

_FILE_OR_SERIES = deepcopy(FILE_BODY)
_FILE_OR_SERIES["requestBody"]["description"] = (
    "The new rows: a file, or series as `POST /v1/datasets` takes."
)
_FILE_OR_SERIES["requestBody"]["content"]["application/json"] = {
    "schema": {"$ref": "#/components/schemas/NewDataset"}
}
_NEW_DATASET = create_model_field("body", NewDataset)
# `curl -d` calls everything a form, so series are told from a file by how they begin.
_SERIES_AS_JSON = re.compile(
    rb'(?:\xef\xbb\xbf)?\s*\{\s*(?:"(?:name|frequency)"\s*:\s*(?:null|"(?:[^"\\]|\\.)*")\s*,\s*)*"series"\s*:'
)


class _AppendOptions(UploadOptions):
    replace: bool = False
    """Whether to delete the old dataset, as soon as no unfinished job needs it."""
    replace_days: bool = False
    """For a dataset of order lines, whether the file replaces the lines of every series on the days that it
    spans."""


@router.post("/v1/datasets/{dataset_id}/append", status_code=201, openapi_extra=_FILE_OR_SERIES)
def append_to_dataset(
    dataset_id: DatasetId,
    file: File,
    options: Annotated[_AppendOptions, Query()],
    owner: Owner,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Dataset:
    """Add new rows to a dataset. The result is a new dataset with the same name, since values never change.

    A file is read as the first was, unless options say otherwise. A new value replaces an old one at the same
    time, and new series are added. Rows of another frequency are refused.
    """
    datasets = store().datasets
    idempotency = None
    if idempotency_key is not None:
        given = options.model_dump_json(exclude_unset=True)
        idempotency = idempotency_of(idempotency_key, "append", dataset_id, given, file.data)
        # Looked up first, since the earlier request may have deleted the old dataset.
        if repeated := datasets.repeated(owner, idempotency):
            return located(repeated, response)
    old = datasets.get(owner, dataset_id)
    name, refreshed = _refreshed(owner, old, file, options)
    contents = refreshed.contents
    dataset = Dataset.of(
        contents.panel,
        id=new_id("ds"),
        name=options.name or name or old.name,
        warnings=refreshed.warnings,
        reading=refreshed.reading,
        appended=refreshed.appended,
    )
    stored = datasets.create(
        owner,
        dataset,
        contents.panel,
        side_series=contents.side_series,
        ledger=contents.ledger,
        idempotency=idempotency,
        replaces=dataset_id if options.replace else None,
    )
    return located(stored, response)


def _refreshed(
    owner: str, old: Dataset, file: FileBody, options: _AppendOptions
) -> tuple[str | None, Refreshed]:
    """Merge the body into the old dataset. Return the name that the body asks for, if any, and the result."""
    datasets = store().datasets
    contents = Contents(datasets.panel(owner, old.id), datasets.side_series(old.id), datasets.ledger(old.id))
    if new := _as_series(old, file):
        return new.name, append_series(old, contents, new)
    given = UploadOptions(**options.model_dump(exclude={"replace", "replace_days"}, exclude_unset=True))
    return None, append_file(old, contents, file.take(), given, replace_days=options.replace_days)


def _as_series(old: Dataset, file: FileBody) -> NewDataset | None:
    """Read a body that has the form of `POST /v1/datasets`, or return None if it is a file."""
    if not _SERIES_AS_JSON.match(file.data[:4096]):
        return None
    try:
        new: NewDataset = validated_body(file.data, _NEW_DATASET)
    except (ProblemError, RequestValidationError):
        if old.reading and old.reading.format == "json":
            return None
        raise
    return new
