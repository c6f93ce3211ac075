"""Finds the column or columns that tell each row's time, or failing that its position."""

from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.arrange import Floats, Stamps
from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Integers
from app.ingest.kinds import Kind
from app.ingest.names import CALENDAR_ROLES, Role
from app.ingest.numbers import loose_numbers
from app.ingest.numeric_times import numeric_times
from app.ingest.report import Report, shown
from app.ingest.shapes import tidy
from app.ingest.table import Table
from app.ingest.time_forms import month_number
from app.ingest.times import Times, read_times
from app.schemas.problems import ProblemError

_CLOCK_PARTS: dict[Role, tuple[int, int]] = {
    "hour": (HOUR, 24),
    "minute": (MINUTE, 59),
    "second": (SECOND, 60),
}
# A column with no telling name is tried as a time on this many rows first.
_TRIAL = 2000


@dataclass(frozen=True, eq=False)
class Axis:
    columns: list[int] = field(default_factory=list)
    times: Times | None = None
    positions: Floats | None = None
    """In place of times: numbers that only put the rows in order."""

    @property
    def keys(self) -> Integers | Floats | None:
        """Equal for rows of the same time."""
        if self.times is None:
            return self.positions
        stamps = self.times.stamps
        return stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets

    def take(self, rows: Integers) -> "Axis":
        positions = None if self.positions is None else self.positions[rows]
        return Axis(self.columns, self.times and self.times.take(rows), positions)


def find_axis(table: Table, taken: list[int], report: Report) -> Axis:
    """`taken` are the columns that the user has named as something else."""
    if given := report.options.time_column:
        if given == ["none"] and "none" not in table.header:
            return Axis()
        return _given_axis(table, table.find("time_column", given), report)
    free = sorted(set(range(len(table.columns))) - set(taken) - set(table.of_kind(Kind.EMPTY, Kind.MISSING)))
    named = {table.roles[i]: i for i in reversed(free) if table.roles[i] in (*CALENDAR_ROLES, "position")}
    dated = [i for i in free if table.kinds[i] == Kind.TIME]
    # Of several, one that never changes is a date of export, and the first of two is a period's start.
    dated.sort(key=lambda i: (_constant(table.columns[i]), table.roles[i] not in CALENDAR_ROLES))
    if dated and (table.roles[dated[0]] in CALENDAR_ROLES or "year" not in named):
        return _with_clock(table, dated[:1], table.columns[dated[0]], free, report)
    if "year" in named and (parts := _calendar_parts(table, named)) and len(parts) > 1:
        return _with_clock(table, list(parts.values()), _joined(table, parts), free, report)
    timely = [i for i in free if table.roles[i] in CALENDAR_ROLES[:6]]
    timely.sort(key=lambda i: _constant(table.columns[i]))
    edges = [i for i in dict.fromkeys([*free[:4], *free[-1:]]) if table.roles[i] in (None, "position")]
    for column in timely + (edges if len(table.columns) > 1 and table.height > 2 else []):
        if table.kinds[column] == Kind.NUMBER and (axis := _numeric(table, column, column in timely, report)):
            return _completed(table, axis, free, report)
    return _positions(table, free, report)


def _constant(column: pl.Series) -> bool:
    return len(column) > 1 and column[0] == column[-1] and column.n_unique() == 1


def _given_axis(table: Table, columns: list[int], report: Report) -> Axis:
    first = columns[0]
    if len(columns) == 1 and table.kinds[first] == Kind.NUMBER:
        numbers = loose_numbers(table.columns[first])
        return _numeric(table, first, True, report) or Axis(columns, positions=numbers)
    yearly = np.nan_to_num(loose_numbers(table.columns[first].head(_TRIAL))).max() < 3000
    if table.kinds[first] != Kind.NUMBER or not yearly:
        return _add_clock(table, columns[:1], table.columns[first], columns[1:], report)
    named = {table.roles[i]: i for i in columns}
    parts = _calendar_parts(table, named) if "year" in named else {}
    if len(parts) < 2:
        count = 2 + (len(columns) > 2)
        parts = dict(zip(("year", "month", "day"), columns[:count], strict=False))
    rest = [i for i in columns if i not in parts.values()]
    return _add_clock(table, list(parts.values()), _joined(table, parts), rest, report)


def _numeric(table: Table, column: int, named: bool, report: Report) -> Axis | None:
    cells = table.columns[column]
    if not named and not numeric_times(loose_numbers(cells.head(_TRIAL)), named=False):
        return None
    numbers = loose_numbers(cells)
    if not (found := numeric_times(numbers, named=named)):
        return None
    if found.guess or (not named and table.header[column]):
        row = int(found.times.readable.argmax())
        time = np.datetime_as_string(found.times.stamps.wall[row].astype("datetime64[us]"), "s")
        report.warn(
            "time_guessed",
            f"The numbers in {shown(table.names[column])} were read as {found.guess or 'times'}, so that "
            f"{shown(cells[row])} is {str(time).removesuffix('T00:00:00')}. If that is wrong, set "
            "`time_column` to another column, or to none.",
        )
    times = found.times
    if (written := np.flatnonzero(np.isnan(numbers))).size:
        # A year with a footnote, or a date among a spreadsheet's serial numbers.
        rest = read_times(cells.gather(written), lambda row: table.cell(column, int(written[row])), report)
        times.stamps.wall[written], times.readable[written] = rest.stamps.wall, rest.readable
    return Axis([column], times)


def _completed(table: Table, axis: Axis, free: list[int], report: Report) -> Axis:
    """Adds the months that follow a bare year, or the clock that follows a bare date, where times repeat."""
    assert axis.times is not None
    column, wall = axis.columns[0], axis.times.stamps.wall
    if (
        column + 1 in free
        and not table.header[column + 1]
        and loose_numbers(table.columns[column]).max() < 3000
    ):
        months = loose_numbers(table.columns[column + 1])
        if (
            np.isin(months, np.arange(1, 13)).all()
            and np.isin(np.diff(months), (1, -11)).all()
            and _repeats(wall)
        ):
            parts = {"year": column, "month": column + 1}
            return _add_clock(table, list(parts.values()), _joined(table, parts), [], report)
    return _clocked(table, axis, _clock_columns(table, axis, free), report)


def _repeats(wall: Integers) -> bool:
    return len(np.unique(wall[:100_000])) < len(wall[:100_000])


def _calendar_parts(table: Table, named: dict[Role | None, int]) -> dict[str, int]:
    """The columns that make up a date with the year."""
    parts = {"year": named["year"]}
    if "time" in named and "month" not in named and table.kinds[named["time"]] == Kind.TEXT:
        # A period such as M01, Q1 or Jan.
        first = str(table.columns[named["time"]].drop_nulls()[0]).strip()
        if month_number(first) or (first[:1].upper() in "MQW" and first[1:].isdecimal()):
            return parts | {"month": named["time"]}
    finer: tuple[Role, ...] = ("month", "week", "quarter")
    if part := next((part for part in finer if part in named and _in_range(table, named[part], 53)), None):
        parts[part] = named[part]
    day = named.get("day")
    if part == "month" and day is not None and table.kinds[day] == Kind.NUMBER and _in_range(table, day, 31):
        parts["day"] = day
    return parts


def _in_range(table: Table, column: int, most: int) -> bool:
    """A name is not enough: MO is also Missouri, and HR Croatia."""
    if table.kinds[column] != Kind.NUMBER:
        return True
    numbers = loose_numbers(table.columns[column].head(_TRIAL))
    return bool(np.isin(numbers, np.arange(most + 1)).mean() >= 0.8)


def _joined(table: Table, parts: dict[str, int]) -> pl.Series:
    """The parts as one text, such as "2020 Jan 5" or "2020 Q1". A year may stand on its first row only."""
    texts = []
    for part, column in parts.items():
        text = tidy(table.columns[column]).str.strip_suffix(".0").str.replace(r"^([Qq])0", "$1")
        if part == "year":
            text = text.replace("", None).forward_fill().fill_null("")
        elif part in ("quarter", "week"):
            text = text.str.replace(r"^(\d)", part[0] + "$1")
        texts.append(text.alias(part))
    return (
        pl.DataFrame(texts)
        .select(pl.concat_str(pl.all(), separator=" ") + "")
        .to_series()
        .str.replace(" $", " ?")
    )


def _with_clock(table: Table, columns: list[int], dates: pl.Series, free: list[int], report: Report) -> Axis:
    axis = _add_clock(table, columns, dates, [], report)
    return _clocked(table, axis, _clock_columns(table, axis, free), report)


def _add_clock(table: Table, columns: list[int], dates: pl.Series, clock: list[int], report: Report) -> Axis:
    times = read_times(dates, lambda row: table.cell(columns[0], row), report)
    return _clocked(table, Axis(columns, times), clock, report)


def _clock_columns(table: Table, axis: Axis, free: list[int]) -> list[int]:
    """A column of clock times, or of hours and minutes, belongs to dates that have no clock of their own."""
    assert axis.times is not None
    free = [i for i in free[:200] if i not in axis.columns]
    clocks = [i for i in free if table.kinds[i] == Kind.CLOCK][:1]
    if not clocks:
        numeric = {table.roles[i]: i for i in reversed(free) if table.kinds[i] == Kind.NUMBER}
        if (hour := numeric.get("hour")) is None or not _in_range(table, hour, 24):
            return []
        if hour + 1 in free and table.header[hour + 1].lower() in ("min", "mm"):
            numeric["minute"] = hour + 1
        clocks = [numeric[part] for part in takewhile(numeric.__contains__, _CLOCK_PARTS)]
    wall = axis.times.stamps.wall[axis.times.readable]
    certain = table.kinds[clocks[0]] == Kind.CLOCK and table.roles[clocks[0]] in CALENDAR_ROLES
    return clocks if not np.any(wall % DAY) and (certain or _repeats(wall)) else []


def _clocked(table: Table, axis: Axis, clock: list[int], report: Report) -> Axis:
    assert axis.times is not None
    stamps, readable = axis.times.stamps, axis.times.readable
    for column, (unit, most) in zip(clock, _CLOCK_PARTS.values(), strict=False):
        if table.kinds[column] == Kind.NUMBER:
            numbers = loose_numbers(table.columns[column])
            sound = (numbers >= 0) & (numbers <= most)
            added = Times(Stamps(np.rint(np.where(sound, numbers, 0) * unit).astype(np.int64)), sound)
        else:
            texts = "1970-01-01 " + tidy(table.columns[column])
            added = read_times(texts, lambda row, column=column: table.cell(column, row), report)  # type: ignore[misc]
        offsets = stamps.offsets if added.stamps.offsets is None else added.stamps.offsets
        stamps, readable = Stamps(stamps.wall + added.stamps.wall, offsets), readable & added.readable
    return replace(axis, columns=axis.columns + clock, times=Times(stamps, readable))


def _positions(table: Table, free: list[int], report: Report) -> Axis:
    """A column that counts the rows is no series, although it is no time either."""
    for column in free[:200] if len(table.columns) > 1 else []:
        role, cells = table.roles[column], table.columns[column]
        if table.kinds[column] == Kind.TEXT and role == "time" and cells.str.contains(r"\d").any():
            raise ProblemError(
                "invalid_time",
                f"{shown(cells[0])} at {table.cell(column, 0)} is no time in a known form. Write the times "
                "as 2024-01-31, or set `time_column` to none to read the values in order.",
            )
        nameless = not table.header[column] and table.numbers[column] == 1 and table.height > 2
        if table.kinds[column] != Kind.NUMBER or not (nameless or role in (*CALENDAR_ROLES, "position")):
            continue
        numbers = loose_numbers(cells)
        steps = np.diff(numbers[~np.isnan(numbers)] / 2)
        name, forward = table.header[column].lower(), bool(np.count_nonzero(steps < 0) <= len(steps) / 3)
        if nameless or name == "index":
            counts = numbers[0] in (0, 1) and bool(np.all(steps == 0.5))
        elif role == "position":
            counts = name == "position" or (forward and not np.any(numbers % 1 > 0))
        else:
            counts = forward or bool(np.all(steps < 0))
        if counts:
            if name != "position":
                report.warn(
                    "no_times",
                    f"The numbers in {shown(table.names[column])} are no dates, so they only put the rows in "
                    "order, and the series have no times.",
                )
            return Axis([column], positions=numbers)
    return Axis()
