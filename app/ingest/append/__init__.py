"""New rows for a dataset: read as its first file was, checked against its calendar, and merged into it."""

from dataclasses import dataclass, replace

import numpy as np

from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.ingest.append.doubts import left_behind, moved_times, new_gaps, unknown_series
from app.ingest.append.extend import extend, with_zeros_around
from app.ingest.append.frequency import check_named_frequency, check_reach, check_spacing, frequency_of
from app.ingest.append.lines import updated, without_empty_series
from app.ingest.append.reading import read_as_before, reading_to_keep
from app.ingest.inline import panel_from_series
from app.ingest.transactions.ledger import Ledger
from app.ingest.transactions.totals import totals_of
from app.ingest.upload import Upload
from app.schemas.base import Notice
from app.schemas.datasets import Appended, Dataset, NewDataset
from app.schemas.problems import ProblemError
from app.schemas.reading import Reading, UploadOptions

_CODES_OF_WHOLE_DATASET = ("gaps_found", "absent_rows", "zeros_filled", "partial_period", "weekends_moved")
"""Warnings that the new rows earn by themselves, but that only the whole dataset can bear out."""


@dataclass(frozen=True, eq=False)
class Contents:
    """What a dataset holds."""

    panel: Panel
    side_series: Panel | None = None
    """The columns that only `covariates` can name."""
    ledger: bytes | None = None
    """The daily totals of a dataset of transactions."""


@dataclass(frozen=True, eq=False)
class Refreshed:
    """A dataset with its new rows."""

    contents: Contents
    reading: Reading | None
    appended: Appended
    warnings: list[Notice]


def append_series(dataset: Dataset, old: Contents, new: NewDataset) -> Refreshed:
    """Add series that were sent as JSON to a dataset."""
    if old.ledger is not None:
        detail = (
            "This dataset holds totals of the lines in a file, so series cannot be appended to it. Append a "
            "file of further lines, with the same columns."
        )
        raise ProblemError("aggregation_differs", detail)
    check_named_frequency(dataset, new.frequency, "/frequency")
    with frequency_of(dataset):
        panel, warnings = panel_from_series(new.series, dataset.frequency)
    if new.frequency is None:
        check_reach(old.panel, panel)
        check_spacing(dataset, panel)
    reach = panel if dataset.reading and dataset.reading.absent == "zero" else None
    return _merged(dataset, old, Contents(panel), dataset.reading, warnings, reach)


def append_file(
    dataset: Dataset, old: Contents, data: bytes, given: UploadOptions, *, replace_days: bool = False
) -> Refreshed:
    """Add the rows of a file to a dataset. The `given` options override those of its first file."""
    check_named_frequency(dataset, given.frequency, "/query/frequency")
    with frequency_of(dataset):
        upload = read_as_before(dataset, old.panel, data, given)
    reading = reading_to_keep(dataset.reading, upload.reading)
    if old.ledger is not None:
        if given.frequency is None:
            check_reach(old.panel, upload.panel, upload.ledger)
        return _aggregated_again(
            dataset, old.panel, Ledger.from_bytes(old.ledger), upload, reading, replace_days
        )
    if upload.ledger is not None:
        detail = (
            "The new rows are single orders or other events, but the dataset was uploaded as finished "
            "series. Total the new rows by period first, or upload all the lines as a new dataset."
        )
        raise ProblemError("aggregation_differs", detail)
    reach = None
    if reading.absent == "zero":
        # The zeros of this reading must not replace old values, so the rows are merged without them.
        assert upload.without_zeros is not None
        reach = upload.panel
        upload = upload.without_zeros
    if given.frequency is None:
        check_reach(old.panel, upload.panel)
        check_spacing(dataset, upload.panel)
    warnings = [notice for notice in upload.warnings if notice.code not in _CODES_OF_WHOLE_DATASET]
    if replace_days:
        message = "`replace_days` has no effect: the dataset is not made of order lines."
        warnings.append(Notice(code="option_ignored", message=message))
    return _merged(dataset, old, Contents(upload.panel, upload.side_series), reading, warnings, reach)


def _aggregated_again(
    dataset: Dataset, old: Panel, ledger: Ledger, upload: Upload, reading: Reading, replace_days: bool
) -> Refreshed:
    """Enter new lines in a dataset's ledger, so that they join the earlier lines of their period."""
    assert upload.ledger is not None
    assert dataset.frequency is not None
    assert reading.aggregate is not None
    assert reading.absent is not None
    warnings = [notice for notice in upload.warnings if notice.code not in _CODES_OF_WHOLE_DATASET]
    ledger = updated(ledger, upload.ledger, warnings, replace_days=replace_days)
    if reading.absent == "missing":
        ledger = without_empty_series(ledger)
    totals = totals_of(ledger, Frequency.parse(dataset.frequency), reading.aggregate, reading.absent)
    extension = extend(old, totals.panel)
    appended = Appended(
        previous_id=dataset.id,
        added_count=extension.added_count,
        replaced_count=extension.changed_count,
        new_series_count=extension.new_series_count,
    )
    # The totals are the whole truth, since lines may have been dropped. Only the attributes are merged.
    attributes = dict(zip(extension.panel.ids, extension.panel.attributes, strict=True))
    panel = replace(totals.panel, attributes=[attributes[id] for id in totals.panel.ids])
    contents = Contents(panel, ledger=ledger.to_bytes())
    warnings += totals.warnings + unknown_series(old, upload.panel, extension)
    return Refreshed(contents, totals.reading_after(reading), appended, warnings)


def _merged(
    dataset: Dataset,
    old: Contents,
    new: Contents,
    reading: Reading | None,
    warnings: list[Notice],
    reach: Panel | None,
) -> Refreshed:
    """Merge new series into a dataset's. If no row means zero, `reach` spans the new rows."""
    extension = extend(old.panel, new.panel)
    panel = extension.panel if reach is None else with_zeros_around(extension.panel, reach, old.panel)
    side_series = old.side_series or new.side_series
    if old.side_series and new.side_series:
        side_series = extend(old.side_series, new.side_series).panel
    elif side_series:
        side_series = _packed(side_series)
    appended = Appended(
        previous_id=dataset.id,
        added_count=extension.added_count,
        replaced_count=extension.replaced_count,
        new_series_count=extension.new_series_count,
    )
    doubts = moved_times(extension) + new_gaps(dataset.missing_count, panel)
    doubts += unknown_series(old.panel, new.panel, extension) or left_behind(old.panel, panel)
    return Refreshed(Contents(panel, side_series), reading, appended, warnings + doubts)


def _packed(panel: Panel) -> Panel:
    """Copy a panel's values so that its series lie end to end."""
    values = np.concatenate([series.values for series in panel])
    return replace(panel, values=values, offsets=np.cumsum(panel.lengths) - panel.lengths)
