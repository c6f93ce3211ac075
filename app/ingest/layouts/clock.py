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

_CLOCK_PARTS: dict[Role, tuple[int, int]] = {
    "hour": (HOUR, 24),
    "minute": (MINUTE, 59),
    "second": (SECOND, 60),
}


def with_clock(table: Table, columns: list[int], dates: pl.Series, free: list[int], report: Report) -> Axis:
    axis = add_clock(table, columns, dates, [], report)
    axis = clocked(table, axis, clock_columns(table, axis, free), report)
    for column in free[:200]:
        beside = column == axis.columns[-1] + 1 and table.roles[column] != "id"
        if table.kinds[column] == Kind.TEXT and (beside or table.roles[column] == "zone"):
            axis = _noted(table, axis, column)
    return axis


def add_clock(table: Table, columns: list[int], dates: pl.Series, clock: list[int], report: Report) -> Axis:
    axis = Axis(columns, read_times(dates, lambda row: table.cell(columns[0], row), report))
    return with_given_clock(table, axis, clock, report)


def with_given_clock(table: Table, axis: Axis, clock: list[int], report: Report) -> Axis:
    notes = [i for i in clock if table.kinds[i] == Kind.TEXT]
    axis = clocked(table, axis, [i for i in clock if i not in notes], report)
    for column in notes:
        if (noted := _noted(table, axis, column)) is axis:
            raise no_time(table.columns[column][0], table.cell(column, 0))
        axis = noted
    return axis


def clock_columns(table: Table, axis: Axis, free: list[int]) -> list[int]:
    """A column of clock times, or of hours and minutes, belongs to dates that have no clock of their own."""
    assert axis.times is not None
    free = [i for i in free[:200] if i not in axis.columns]
    clocks = [i for i in free if table.kinds[i] == Kind.CLOCK][:1]
    if not clocks:
        numeric = {table.roles[i]: i for i in reversed(free) if table.kinds[i] == Kind.NUMBER}
        if (hour := numeric.get("hour")) is not None and in_range(table, hour, 24):
            if hour + 1 in free and table.header[hour + 1].lower() in ("min", "mm"):
                numeric["minute"] = hour + 1
            clocks = [numeric[part] for part in takewhile(numeric.__contains__, _CLOCK_PARTS)]
        else:
            named = [numeric[role] for role in ("hour", "time") if role in numeric]
            clocks = [i for i in named if _packed_clock(table.columns[i]) is not None][:1]
    if not clocks:
        return []
    wall = axis.times.stamps.wall[axis.times.readable]
    certain = table.kinds[clocks[0]] == Kind.CLOCK and table.roles[clocks[0]] in CALENDAR_ROLES
    return clocks if not np.any(wall % DAY) and (certain or repeats(wall)) else []


def is_packed_clock(table: Table, column: int) -> bool:
    named = table.roles[column] == "time" and not re.search("(?i)dat|period", table.header[column])
    cells = table.columns[column].head(TRIAL)
    return (
        named and _packed_clock(cells) is not None and not np.all(np.abs(loose_numbers(cells) - 2000) < 100)
    )


def _packed_clock(cells: pl.Series) -> Floats | None:
    """In hours, clock times that are written as 1530 or 153000, or as a spreadsheet's share of the day."""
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
            sound = (numbers >= 0) & (numbers <= most)
            added = Times(Stamps(np.rint(np.where(sound, numbers, 0) * unit).astype(np.int64)), sound)
        else:
            texts = "1970-01-01 " + tidy(table.columns[column])
            added = read_times(texts, lambda row, column=column: table.cell(column, row), report)  # type: ignore[misc]
        offsets = stamps.offsets if added.stamps.offsets is None else added.stamps.offsets
        stamps = Stamps(stamps.wall + added.stamps.wall, offsets)
        readable = readable & added.readable
    return replace(axis, columns=axis.columns + clock, times=Times(stamps, readable))


def _noted(table: Table, axis: Axis, column: int) -> Axis:
    """With this column as a further part of the time, if it holds AM and PM, offsets or zones."""
    assert axis.times is not None
    times = with_notes(axis.times, table.columns[column], zones=table.roles[column] == "zone")
    return Axis([*axis.columns, column], times) if times else axis


def repeats(wall: Integers) -> bool:
    return len(np.unique(wall[:100_000])) < len(wall[:100_000])


def in_range(table: Table, column: int, most: int) -> bool:
    """A name is not enough: MO is also Missouri, and HR Croatia."""
    if table.kinds[column] != Kind.NUMBER:
        return True
    numbers = loose_numbers(table.columns[column].head(TRIAL))
    return bool(np.isin(numbers, np.arange(most + 1)).mean() >= 0.8)
