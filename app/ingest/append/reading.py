"""Reads a file of new rows as the dataset's first file was read."""

from dataclasses import replace
from functools import partial
from typing import Any

from app.calendar.panel import Panel
from app.ingest.attributes import as_known
from app.ingest.report import Report, shown
from app.ingest.upload import Upload, read_upload
from app.schemas.datasets import Dataset
from app.schemas.problems import ProblemError
from app.schemas.reading import Reading, UploadOptions

_TABLE_OPTIONS = ("sheet", "delimiter", "header_row")
"""Where the table lies in the file. It is found anew if the first file's does not fit."""
_EXACT_FORMATS = ("parquet", "json", "jsonl", "prometheus")
"""Programs write these, so their ids hold no slips of the pen."""


def read_as_before(dataset: Dataset, panel: Panel, data: bytes, given: UploadOptions) -> Upload:
    """Read a file with the choices that were made for the first, since a few rows show too little.

    `panel` has the dataset's series. The `given` options override the first file's.
    """
    upload = _read(dataset, panel, data, given)
    if given.layout is None:
        _check_lone_labels(panel, upload)
    return upload if upload.reading.format in _EXACT_FORMATS else _with_known_spellings(panel, upload)


def _read(dataset: Dataset, panel: Panel, data: bytes, given: UploadOptions) -> Upload:
    """Read under the first file's options, with the table or the encoding settled anew where need be."""
    inherited = options_of(dataset.reading) if dataset.reading else {}
    if panel.calendar is not None:
        inherited |= {"frequency": dataset.frequency, "timezone": panel.calendar.timezone}
    overrides = given.model_dump(exclude_unset=True)
    first_encoding = inherited.pop("encoding", None)
    without_table_options = {name: value for name, value in inherited.items() if name not in _TABLE_OPTIONS}
    options = UploadOptions(**inherited | overrides)
    read = partial(read_upload, data, also_without_zeros=True)
    try:
        upload = read(options)
    except ProblemError:
        if without_table_options == inherited:
            raise
        options = UploadOptions(**without_table_options | overrides)
        upload = read(options)
    # Unicode is recognised surely. Any other encoding is a guess, and the first file gave a better one.
    encodings = {first_encoding or "utf", upload.reading.encoding or "utf"}
    if len(encodings) > 1 and not given.encoding and not any(name.startswith("utf") for name in encodings):
        return read(options.model_copy(update={"encoding": first_encoding}))
    return upload


def options_of(reading: Reading) -> dict[str, Any]:
    """Turn a reading into the upload options that repeat it."""
    options = reading.model_dump(include=set(UploadOptions.model_fields), exclude_none=True)
    for name, value in options.items():
        if name.endswith("_column") and isinstance(value, str):
            options[name] = [value]
    if reading.layout == "calendar":
        # Its columns are named as they are after the years and months have been unfolded.
        return {name: value for name, value in options.items() if not name.endswith("_column")}
    return options


def reading_to_keep(first: Reading | None, latest: Reading) -> Reading:
    """Give the reading for the next append. It keeps an order of day and month that was not needed here."""
    if first is not None and latest.day_first is None:
        return latest.model_copy(update={"day_first": first.day_first})
    return latest


def _check_lone_labels(old: Panel, upload: Upload) -> None:
    """Refuse the rows of a second shop, say, if the first file had only one and so needed no ids.

    Such a file's column of labels became an attribute. Here it would have another value, or several.
    """
    if upload.reading.id_column is not None:
        return
    known = dict(zip(old.ids, old.attributes, strict=True))
    varying = (upload.reading.category_column or "").split(",")
    for id, attributes in zip(upload.panel.ids, upload.panel.attributes, strict=True):
        for name, label in known.get(id, {}).items():
            if attributes.get(name, label) != label or name in varying:
                raise ProblemError(
                    "labels_differ",
                    f"Every row of the dataset has {shown(label)} for {shown(name)}, but some new rows have "
                    "something else. If that column names series, upload the first file again with "
                    "`id_column` set to it. If these rows do go on the same series, set `layout` to "
                    f"{upload.reading.layout}.",
                )


def _with_known_spellings(old: Panel, upload: Upload) -> Upload:
    """Give a new series the id of an old one that differs only by case or spacing, and has no rows here."""
    if upload.without_zeros is not None:
        upload = replace(upload, without_zeros=_with_known_spellings(old, upload.without_zeros))
    report = Report(UploadOptions(), notices=upload.warnings)
    ids = as_known(list(upload.panel.ids), set(old.ids), report)
    known = {id: other for id, other in zip(upload.panel.ids, ids, strict=True) if id != other}
    if not known:
        return upload
    side_series = upload.side_series
    if side_series is not None:
        # The id of a side series is its entity's, a slash, and its column's name.
        parts = (id.rpartition("/") for id in side_series.ids)
        entities = known | {id.rpartition("/")[0]: other.rpartition("/")[0] for id, other in known.items()}
        side_ids = [entities.get(entity, entity) + slash + column for entity, slash, column in parts]
        side_series = replace(side_series, ids=side_ids)
    ledger = upload.ledger and replace(upload.ledger, ids=ids)
    return replace(upload, panel=replace(upload.panel, ids=ids), side_series=side_series, ledger=ledger)
