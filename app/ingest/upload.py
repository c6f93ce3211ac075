"""A file of series as a panel. Each stage decides one thing for a whole file or column.

1. `formats`: unpack and decode the file, and give every row as cells.
2. `tables`: find the header and the rows of data.
3. `layouts`: see which way the series run, and read the ids, times and values.
4. `app.calendar.arrange`: put them on a calendar.
"""

from dataclasses import dataclass

import numpy as np

from app.calendar.arrange import Observations, arrange
from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import zone_named
from app.ingest.formats.detect import open_file, read_text
from app.ingest.layouts.choose import read_layout
from app.ingest.layouts.tsf import looks_like_tsf, read_tsf
from app.ingest.report import Report
from app.ingest.sentinels import warn_of_sentinels
from app.ingest.tables.find import find_table
from app.schemas.base import Notice, nullable
from app.schemas.datasets import Dataset, Preview, SeriesPreview
from app.schemas.reading import Reading, UploadOptions

_PREVIEW_SERIES, _PREVIEW_POINTS = 20, 10


@dataclass(frozen=True, eq=False)
class Upload:
    panel: Panel
    reading: Reading
    warnings: list[Notice]

    def preview(self) -> Preview:
        series = []
        for one in self.panel.series(np.arange(min(len(self.panel), _PREVIEW_SERIES))):
            values = nullable(one.values[:_PREVIEW_POINTS])
            times, facts = one.times(range(len(values))), dict(one.attributes)
            series.append(
                SeriesPreview(id=one.id, length=len(one.values), times=times, values=values, attributes=facts)
            )
        summary = Dataset.of(self.panel, id="", name=None, warnings=self.warnings, reading=self.reading)
        return Preview(**dict(summary), series=series)


def read_upload(data: bytes, options: UploadOptions) -> Upload:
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
    if isinstance(series, Observations):
        frequency = options.frequency or report.found.get("frequency")
        panel = arrange(
            series,
            report.notices,
            frequency=Frequency.parse(frequency) if frequency else None,
            timezone=options.timezone or _known_zone(report.found.get("timezone"), series),
            duplicates=options.duplicates,
        )
    else:
        panel = series
        for name in ("frequency", "timezone"):
            if getattr(options, name):
                report.warn("option_ignored", f"The file has no times, so `{name}` was not used.")
    warn_of_sentinels(panel, report)
    calendar = panel.calendar
    report.found |= {
        "frequency": str(calendar.frequency) if calendar and calendar.frequency else None,
        "timezone": calendar.timezone if calendar else None,
        "duplicates": options.duplicates,
    }
    return Upload(panel, Reading(**report.found), report.notices)


def _known_zone(name: str | None, series: Observations) -> str | None:
    """The zone that a typed column declared, if it is the time's and this machine knows it."""
    try:
        return name if name and series.stamps.offsets is not None and zone_named(name) else None
    except ValueError:
        return None
