"""A file of series as a panel. Each stage decides one thing for a whole file or column.

1. `formats`: unpack and decode the file, and give every row as cells.
2. `tables`: find the header and the rows of data.
3. `layouts`: see which way the series run, and read the ids, times and values.
4. `arrange`: put them on a calendar. Or `transactions`: aggregate them by period.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import zone_named
from app.ingest.arrange import Observations, arrange
from app.ingest.formats.detect import open_file, read_text
from app.ingest.layouts.choose import read_layout
from app.ingest.layouts.side_columns import within_limits
from app.ingest.layouts.tsf import looks_like_tsf, read_tsf
from app.ingest.report import Report, listed
from app.ingest.sentinels import warn_of_sentinels
from app.ingest.tables.find import find_table
from app.ingest.transactions.absence import settle_absent
from app.ingest.transactions.ledger import Ledger
from app.ingest.transactions.summary import summarize
from app.schemas.base import Notice, nullable
from app.schemas.datasets import Dataset, Preview, SeriesPreview
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Duplicates, Reading, UploadOptions

_PREVIEW_SERIES = 20
_PREVIEW_POINTS = 10


@dataclass(frozen=True, eq=False)
class Upload:
    """A file that has been read: its series, how it was read, and what the user should know."""

    panel: Panel
    reading: Reading
    warnings: list[Notice]
    side_series: Panel | None = None
    """The columns that only `covariates` can name, on the calendar of `panel`."""
    ledger: Ledger | None = None
    """What it takes to aggregate again, if the rows were aggregated."""
    without_zeros: "Upload | None" = None
    """The same rows with nothing filled in, if that was asked for and `absent` has made zeros."""

    def preview(self) -> Preview:
        """Describe the dataset that the file would make, with the first points of its first series."""
        series = []
        for one in self.panel.series(np.arange(min(len(self.panel), _PREVIEW_SERIES))):
            values = nullable(one.values[:_PREVIEW_POINTS])
            times = one.times(range(len(values)))
            facts = dict(one.attributes)
            series.append(
                SeriesPreview(id=one.id, length=len(one.values), times=times, values=values, attributes=facts)
            )
        summary = Dataset.of(self.panel, id="", name=None, warnings=self.warnings, reading=self.reading)
        return Preview(**dict(summary), series=series)


def read_upload(data: bytes, options: UploadOptions, *, also_without_zeros: bool = False) -> Upload:
    """Read a file of any supported format and layout as series on a calendar.

    Whatever `options` leaves open is found from the file. A `ProblemError` refuses a file that cannot be
    read, or only by a guess that could mislead. An append sets `also_without_zeros`, since the zeros of
    `absent` must not replace its dataset's values.
    """
    report = Report(options)
    content = open_file(data, report)
    # Each stage's input is let go, so that the next one finds its memory free.
    del data
    if isinstance(content, bytes) and not looks_like_tsf(content):
        content = read_text(content, report)
    if isinstance(content, bytes):
        series = read_tsf(content, report)
    else:
        series = read_layout(find_table(content, report), report)
    del content
    upload = _as_upload(series, report.copy())
    if also_without_zeros and upload.ledger is None and upload.reading.absent == "zero":
        report.options = options.model_copy(update={"absent": "missing"})
        return replace(upload, without_zeros=_as_upload(series, report))
    return upload


def _as_upload(series: Panel | Observations, report: Report) -> Upload:
    """Put the rows that were read on a calendar, and complete the report."""
    options = report.options
    panel, ledger = _on_calendar(series, report)
    side_series = _arranged_side_series(panel, report)
    if isinstance(series, Panel):
        for name in ("frequency", "timezone", "absent"):
            if getattr(options, name):
                report.warn("option_ignored", f"The file has no times, so `{name}` was not used.")
    if ledger is None:
        warn_of_sentinels(panel, report)
    calendar = panel.calendar
    report.found |= {
        "frequency": str(calendar.frequency) if calendar and calendar.frequency else None,
        "timezone": calendar.timezone if calendar else None,
        "duplicates": options.duplicates,
    }
    return Upload(panel, Reading(**report.found), report.notices, side_series, ledger)


def _on_calendar(series: Panel | Observations, report: Report) -> tuple[Panel, Ledger | None]:
    """Give each row its place on a calendar, or else aggregate the rows by period."""
    options = report.options
    aggregate = options.aggregate or report.found.get("aggregate")
    if aggregate is None:
        if isinstance(series, Panel):
            return series, None
        return settle_absent(series, report, partial(_arranged, duplicates=options.duplicates)), None
    if isinstance(series, Panel):
        detail = "`aggregate` needs times, and none were found. Name their column with `time_column`."
        raise ProblemError("no_times", detail, pointer="/query/aggregate")
    report.side_series = None
    timezone = options.timezone or _known_zone(report.found.get("timezone"), series)
    return summarize(series, aggregate, timezone, report)


def _arranged(
    series: Panel | Observations, report: Report, notices: list[Notice], duplicates: Duplicates
) -> Panel:
    """Put series that have times on a calendar."""
    if isinstance(series, Panel):
        return series
    frequency = report.options.frequency or report.found.get("frequency")
    return arrange(
        series,
        notices,
        frequency=Frequency.parse(frequency) if frequency else None,
        timezone=report.options.timezone or _known_zone(report.found.get("timezone"), series),
        duplicates=duplicates,
    )


def _arranged_side_series(panel: Panel, report: Report) -> Panel | None:
    """Put the side columns on the series' calendar. Words have no mean, so a repeated time takes one row."""
    if report.side_series is None or panel.irregular:
        report.found["category_column"] = None
        if report.options.category_column:
            message = (
                "`category_column` was not used. It needs a table with a row for each time, and times that "
                "are evenly spaced."
            )
            report.warn("option_ignored", message)
        return None
    with within_limits(report):
        duplicates: Duplicates = "last" if report.options.duplicates == "last" else "first"
        side_series = _arranged(report.side_series, report, [], duplicates)
        check_limit("max_points", int(panel.lengths.sum() + side_series.lengths.sum()), "points")
        _tell_of_side_series(side_series, report)
        return side_series
    return None


def _tell_of_side_series(side_series: Panel, report: Report) -> None:
    """Add to each warning of a column's loss that `covariates` can still name some."""
    names = list(dict.fromkeys(str(attributes["variable"]) for attributes in side_series.attributes))
    for notice in report.notices:
        if notice.code in ("columns_dropped", "unreadable_values"):
            notice.message += f" A job's `covariates` can still take all of {listed(names)}."


def _known_zone(name: str | None, series: Observations) -> str | None:
    """Return the zone that a typed column declared, if it is the time's and this machine knows it."""
    try:
        return name if name and series.stamps.offsets is not None and zone_named(name) else None
    except ValueError:
        return None
