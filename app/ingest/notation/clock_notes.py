"""What follows a clock time in a column of its own: AM or PM, an offset, or a zone's letters."""

import re

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, HOUR, MINUTE
from app.ingest.arrange import Stamps
from app.ingest.notation.shapes import factorize, tidy
from app.ingest.notation.time_forms import zone_offset
from app.ingest.notation.times import Times

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])([01]\d):([0-5]\d)")
_HALVES = {"am": 0, "pm": 12 * HOUR}
_MOST_NOTES = 50


def with_notes(times: Times, cells: pl.Series, *, zones: bool) -> Times | None:
    """Apply a column of AM and PM, or of offsets, to the times. None unless every time has such a note.

    WEST is a region too, so a zone's letters count only with `zones`.
    """
    wall = times.stamps.wall
    offsets = times.stamps.offsets
    readable = times.readable
    first = _notes(cells.head(1000).unique())
    if not any(note in _HALVES or _minutes(note, zones) is not None for note in first):
        return None
    distinct, codes = factorize(cells)
    if len(distinct) > _MOST_NOTES or not np.any(wall[:100_000] % DAY):
        return None
    notes = _notes(distinct)
    halves = np.array([_HALVES.get(note, -1) for note in notes])
    if halves.max() >= 0 and halves[codes][readable].min(initial=0) >= 0:
        clock = wall % DAY
        # Beside a clock of 24 hours they are labels, such as shifts.
        if np.any(clock[readable] >= 13 * HOUR):
            return None
        return Times(Stamps(wall - clock + clock % (12 * HOUR) + halves[codes], offsets), readable)
    minutes = np.array([_minutes(note, zones) for note in notes], np.float64)
    if offsets is not None or np.isnan(minutes).all() or np.isnan(minutes)[codes][readable].any():
        return None
    return Times(Stamps(wall, (np.nan_to_num(minutes).astype(np.int64) * MINUTE)[codes]), readable)


def _notes(cells: pl.Series) -> list[str]:
    return tidy(cells).str.to_lowercase().str.replace_all(".", "", literal=True).to_list()


def _minutes(note: str, zones: bool) -> int | None:
    """Read a note as minutes east of UTC, or return None if it is no offset."""
    if match := _OFFSET.fullmatch(note):
        return int(match[1] + "1") * (60 * int(match[2]) + int(match[3]))
    return zone_offset(note) if zones else None
