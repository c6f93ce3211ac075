"""What pandas adds to a Parquet file: the frame's index, and periods that are stored as counts."""

import json
from typing import Any

import polars as pl

from app.ingest.tables.roles import CALENDAR_ROLES, role_of

_YEARS = range(1700, 2101)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_SECONDS_IN = {"D": 86_400, "h": 3600, "H": 3600, "min": 60, "T": 60, "s": 1, "S": 1}


def with_index(frame: pl.DataFrame, metadata: str | None) -> tuple[pl.DataFrame, list[str]]:
    """Give the frame with every level of its index as a column, and those columns' names.

    pandas stores a `RangeIndex` in the metadata alone. It becomes a column if it has a name or runs over
    years, and otherwise only counts the rows.
    """
    names = []
    for level in _levels(metadata):
        if isinstance(level, dict) and (column := _range_column(level, frame)) is not None:
            frame = frame.hstack([column])
            names.append(column.name)
        elif isinstance(level, str) and level in frame.columns:
            names.append(level)
    return frame, names


def _levels(metadata: str | None) -> list[Any]:
    """List the index's levels in pandas' metadata: a column's name, or the description of a range."""
    try:
        return list(json.loads(metadata or "")["index_columns"])
    except (ValueError, LookupError, TypeError):
        return []


def _range_column(level: dict[str, Any], frame: pl.DataFrame) -> pl.Series | None:
    """Make the column that a `RangeIndex` stands for. None if it only counts the rows, or does not fit."""
    try:
        numbers = range(level["start"], level["stop"], level["step"])
    except (ValueError, LookupError, TypeError):
        return None
    # Another program may have filtered the rows and kept the metadata.
    if not numbers or len(numbers) != frame.height:
        return None
    if level.get("name") is None:
        has_times = any(role_of(column.name) in CALENDAR_ROLES for column in frame)
        if has_times or numbers[0] not in _YEARS or numbers[-1] not in _YEARS:
            return None
    name = "__index_level_0__" if level.get("name") is None else str(level["name"])
    if name in frame.columns:
        return None
    return pl.int_range(numbers.start, numbers.stop, numbers.step, eager=True).alias(name)


def period_starts(column: pl.Series) -> pl.Series | None:
    """Give the first moment of each `Period` in a column. None for another type or an unknown frequency."""
    kind = column.dtype
    if not isinstance(kind, pl.Extension) or kind.ext_name() != "pandas.period":
        return None
    unit, _, end = json.loads(kind.ext_metadata() or "{}").get("freq", "").partition("-")
    # A period's ordinal counts from the one of 1970, and `end` says in which month or on which day it ends.
    ordinals = column.ext.storage()
    if unit in _MONTHS_IN:
        months = ordinals * _MONTHS_IN[unit] + _MONTHS.index(end or "DEC") - 11
        starts = pl.select(pl.date(pl.lit(1970 + months // 12), pl.lit(months % 12 + 1), 1)).to_series()
    elif unit == "W":
        starts = (7 * ordinals + _WEEKDAYS.index(end or "SUN") - 10).cast(pl.Date)
    elif unit in _SECONDS_IN:
        starts = (ordinals * _SECONDS_IN[unit] * 1000).cast(pl.Datetime("ms"))
    else:
        return None
    return starts.alias(column.name)
