"""Adds the columns that hold the time of day to a column of dates."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Integers
from app.ingest.arrange import Floats, Stamps
from app.ingest.layouts.axis import TRIAL, Axis
from app.ingest.notation.clock_notes import with_notes
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.notation.shapes import tidy
from app.ingest.notation.times import Times, no_time, read_times
from app.ingest.report import Report
from app.ingest.tables.roles import CALENDAR_ROLES, Role
from app.ingest.tables.table import Table

_MOST_COLUMNS_SEARCHED = 200
_ROWS_SEARCHED_FOR_REPEATS = 100_000
_LEAST_SHARE_IN_RANGE = 0.8
# Each part's length, and its highest value.
_CLOCK_PARTS: dict[Role, tuple[int, int]] = {
    "hour": (HOUR, 24),
    "minute": (MINUTE, 59),
    "second": (SECOND, 60),
}


def with_clock(table: Table, columns: list[int], dates: pl.Series, free: list[int], report: Report) -> Axis:
    """Read `dates` as the axis, and add any of the `free` columns that hold its clock or its zone.

    `columns` are those that the dates came from.
    """
    axis = add_clock(table, columns, dates, [], report)
    axis = clocked(table, axis, clock_columns(table, axis, free), report)
    for column in free[:_MOST_COLUMNS_SEARCHED]:
        beside = column == axis.columns[-1] + 1 and table.roles[column] != "id"
        if table.kinds[column] == Kind.TEXT and (beside or table.roles[column] == "zone"):
            axis = _noted(table, axis, column)
    return axis


def add_clock(table: Table, columns: list[int], dates: pl.Series, clock: list[int], report: Report) -> Axis:
    """Read `dates`, which came from `columns`, as the axis, and add the `clock` columns that are given."""
    axis = Axis(columns, read_times(dates, lambda row: table.cell(columns[0], row), report))
    return with_given_clock(table, axis, clock, report)


def with_given_clock(table: Table, axis: Axis, clock: list[int], report: Report) -> Axis:
    """Add the columns that the user named after the date. Refuse text that is no AM, PM or zone."""
    notes = [i for i in clock if table.kinds[i] == Kind.TEXT]
    axis = clocked(table, axis, [i for i in clock if i not in notes], report)
    for column in notes:
        if (noted := _noted(table, axis, column)) is axis:
            raise no_time(table.columns[column][0], table.cell(column, 0))
        axis = noted
    return axis


def clock_columns(table: Table, axis: Axis, free: list[int]) -> list[int]:
    """Find the `free` columns that give the time of day to dates that have no clock of their own.

    Unless a column of clock times is named as a time, it is taken only where the dates repeat.
    """
    assert axis.times is not None
    free = [i for i in free[:_MOST_COLUMNS_SEARCHED] if i not in axis.columns]
    clocks = [i for i in free if table.kinds[i] == Kind.CLOCK][:1] or _numeric_clock_columns(table, free)
    if not clocks:
        return []
    wall = axis.times.stamps.wall[axis.times.readable]
    certain = table.kinds[clocks[0]] == Kind.CLOCK and table.roles[clocks[0]] in CALENDAR_ROLES
    return clocks if not np.any(wall % DAY) and (certain or repeats(wall)) else []


def _numeric_clock_columns(table: Table, free: list[int]) -> list[int]:
    """Find columns of hours, minutes and seconds, or else one of numbers such as 1530."""
    by_role = {table.roles[i]: i for i in reversed(free) if table.kinds[i] == Kind.NUMBER}
    hour = by_role.get("hour")
    if hour is not None and in_range(table, hour, 24):
        if hour + 1 in free and table.header[hour + 1].lower() in ("min", "mm"):
            by_role["minute"] = hour + 1
        return [by_role[part] for part in takewhile(by_role.__contains__, _CLOCK_PARTS)]
    named = [by_role[role] for role in ("hour", "time") if role in by_role]
    return [i for i in named if _packed_clock(table.columns[i]) is not None][:1]


def is_packed_clock(table: Table, column: int) -> bool:
    """Tell whether a column named as a time holds clock times such as 1530, and not years or dates."""
    if table.roles[column] != "time" or re.search("(?i)dat|period", table.header[column]):
        return False
    cells = table.columns[column].head(TRIAL)
    could_be_years = np.all(np.abs(loose_numbers(cells) - 2000) < 100)
    return _packed_clock(cells) is not None and not could_be_years


def _packed_clock(cells: pl.Series) -> Floats | None:
    """Read clock times written as 1530, 153000 or a spreadsheet's share of the day, in hours. Else None."""
    numbers = loose_numbers(cells)
    present = numbers[~np.isnan(numbers)]
    if len(present) and present.min() >= 0 and 0 < present.max() < 1:
        return np.rint(numbers * 86_400) / 3600
    if not len(present) or present.min() < 0 or not 100 <= present.max() <= 240_000 or np.any(present % 1):
        return None
    if present.max() <= 2400 and not (tidy(cells.head(TRIAL)).str.contains(r"^\d{6}$")).any():
        numbers = numbers * 100
    minutes = numbers // 100 % 100
    seconds = numbers % 100
    if np.any(minutes > 59) or np.any(seconds > 59):
        return None
    return numbers // 10_000 + minutes / 60 + seconds / 3600


def clocked(table: Table, axis: Axis, clock: list[int], report: Report) -> Axis:
    """Add the `clock` columns to the axis' dates: one of whole clock times, or hours, minutes and seconds."""
    assert axis.times is not None
    if not clock:
        return axis
    stamps = axis.times.stamps
    readable = axis.times.readable
    for column, (unit, most) in zip(clock, _CLOCK_PARTS.values(), strict=False):
        if table.kinds[column] == Kind.NUMBER:
            numbers = loose_numbers(table.columns[column])
            if unit == HOUR and (hours := _packed_clock(table.columns[column])) is not None:
                numbers = hours
            is_valid = (numbers >= 0) & (numbers <= most)
            added = Times(Stamps(np.rint(np.where(is_valid, numbers, 0) * unit).astype(np.int64)), is_valid)
        else:
            texts = "1970-01-01 " + tidy(table.columns[column])
            added = read_times(texts, lambda row, column=column: table.cell(column, row), report)  # type: ignore[misc]
        offsets = stamps.offsets if added.stamps.offsets is None else added.stamps.offsets
        stamps = Stamps(stamps.wall + added.stamps.wall, offsets)
        readable = readable & added.readable
    return replace(axis, columns=axis.columns + clock, times=Times(stamps, readable))


def _noted(table: Table, axis: Axis, column: int) -> Axis:
    """Add a column to the axis if it holds AM and PM, offsets or zones. Else return the same axis."""
    assert axis.times is not None
    times = with_notes(axis.times, table.columns[column], zones=table.roles[column] == "zone")
    return Axis([*axis.columns, column], times) if times else axis


def repeats(wall: Integers) -> bool:
    """Tell whether any time comes twice among the first rows."""
    head = wall[:_ROWS_SEARCHED_FOR_REPEATS]
    return len(np.unique(head)) < len(head)


def in_range(table: Table, column: int, most: int) -> bool:
    """Tell whether a column's numbers are mostly whole and from 0 to `most`. Any other column passes.

    A name is not enough to make a part of a time: MO is also Missouri, and HR Croatia.
    """
    if table.kinds[column] != Kind.NUMBER:
        return True
    numbers = loose_numbers(table.columns[column].head(TRIAL))
    return bool(np.isin(numbers, np.arange(most + 1)).mean() >= _LEAST_SHARE_IN_RANGE)
