"""Finds the column or columns that tell each row's time, or failing that its position."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.layouts.axis import TRIAL, Axis
from app.ingest.layouts.clock import (
    add_clock,
    clock_columns,
    clocked,
    in_range,
    is_packed_clock,
    repeats,
    with_clock,
    with_given_clock,
)
from app.ingest.layouts.shorthand import spelled_out
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.notation.shapes import shape_of, tidy
from app.ingest.notation.time_forms import lacks_year, month_number
from app.ingest.notation.times import no_time, read_times
from app.ingest.notation.times_as_numbers import numeric_times
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import month_of, year_of
from app.ingest.tables.roles import CALENDAR_ROLES, Role
from app.ingest.tables.table import Table

_PUBLISHED = re.compile("updat|modifi|export|extract|publi|releas|retriev", re.IGNORECASE)
_DATE_ROLES: tuple[Role, ...] = ("time", "year", "quarter", "month", "week", "day")
_FINEST_FIRST: tuple[Role, ...] = ("time", "week", "month", "quarter", "year")
_ELAPSED = re.compile(r"[(\[] ?([mµun]?s|secs?|seconds|mins?|minutes|h|hrs?|hours) ?[)\]]$", re.IGNORECASE)
_MOST_COLUMNS_SEARCHED = 200
_LEADING_COLUMNS = 4
"""A column of numbers with no telling name is tried as the time only among these, or as the last."""
_FEWEST_ROWS_OF_GRID = 3
_YEARS_END = 3000
"""A number from here on is no year, but a packed date or a count of days."""
_SHARE_OF_MONTH_NAMES = 0.75
_SMALLEST_EPOCH_COUNT = 1e8
"""Under a name such as `time (s)`, smaller numbers are the time elapsed, and no moments since 1970."""


@dataclass(frozen=True)
class _Candidates:
    """The columns that could tell the time."""

    free: list[int]
    """All that hold something, and have no other use."""
    dated: list[int]
    """Those whose cells are written as times, the likeliest first."""
    named: dict[Role | None, int]
    """The first that is named after each part of a time."""


def find_axis(table: Table, taken: list[int], report: Report) -> Axis:
    """Find what tells each row's time, by the first rule that applies, or else what tells its position.

    `taken` are the columns that the user has named as something else.
    """
    if given := report.options.time_column:
        if given == ["none"] and "none" not in table.header:
            return Axis()
        return _given_axis(table, table.find("time_column", given), report)
    candidates = _candidates(table, taken)
    for rule in (_by_shorthand, _by_written_dates, _by_calendar_parts, _by_numbers):
        if axis := rule(table, candidates, report):
            return axis
    return _positions(table, candidates.free, report)


def _candidates(table: Table, taken: list[int]) -> _Candidates:
    """Sort out the columns that could tell the time. Dates of publication beside years are no such."""
    free = sorted(set(range(len(table.columns))) - set(taken) - set(table.of_kind(Kind.EMPTY, Kind.MISSING)))
    named = {table.roles[i]: i for i in reversed(free) if table.roles[i] in (*CALENDAR_ROLES, "position")}
    dated = [i for i in free if table.kinds[i] == Kind.TIME]
    # Of several, one that never changes is a date of export, and the first of two is a period's start.
    dated.sort(key=lambda i: (_is_constant(table.columns[i]), table.roles[i] not in CALENDAR_ROLES))
    if not dated or not any(_outranks_dates(table, i, dated[0]) for i in free[:_MOST_COLUMNS_SEARCHED]):
        return _Candidates(free, dated, named)
    free = [i for i in free if i not in dated]
    return _Candidates(free, [], {role: i for role, i in named.items() if i in free})


def _by_shorthand(table: Table, candidates: _Candidates, report: Report) -> Axis | None:
    """Take the likeliest column if its name or its upper rows complete it, as for 202005 under `week`."""
    finest = [candidates.named[role] for role in _FINEST_FIRST if role in candidates.named]
    likeliest = (candidates.dated + finest + candidates.free)[:1]
    if not likeliest or len(table.columns) == 1:
        return None
    dates = spelled_out(table, likeliest[0], report)
    return None if dates is None else with_clock(table, likeliest, dates, candidates.free, report)


def _by_written_dates(table: Table, candidates: _Candidates, report: Report) -> Axis | None:
    """Take a column of dates, unless it is not named as a time and another is named as the year."""
    if not candidates.dated:
        return None
    column = candidates.dated[0]
    if table.roles[column] not in CALENDAR_ROLES and "year" in candidates.named:
        return None
    return with_clock(table, [column], table.columns[column], candidates.free, report)


def _by_calendar_parts(table: Table, candidates: _Candidates, report: Report) -> Axis | None:
    """Take a year together with the columns of its months, weeks or days."""
    parts = _calendar_parts(table, candidates.named) if "year" in candidates.named else {}
    if len(parts) < 2:
        return None
    return with_clock(table, list(parts.values()), _joined_parts(table, parts), candidates.free, report)


def _by_numbers(table: Table, candidates: _Candidates, report: Report) -> Axis | None:
    """Take numbers that stand for times: under the name of one, or else on a grid at the table's edge."""
    free = candidates.free
    named = [i for i in free if table.roles[i] in _DATE_ROLES]
    named.sort(key=lambda i: (is_packed_clock(table, i), _is_constant(table.columns[i])))
    edges = []
    if len(table.columns) > 1 and table.height >= _FEWEST_ROWS_OF_GRID:
        outermost = dict.fromkeys([*free[:_LEADING_COLUMNS], *free[-1:]])
        edges = [i for i in outermost if table.roles[i] in (None, "position")]
    for column in named + edges:
        is_time = column in named or _months_beside(table, column) is not None
        if table.kinds[column] == Kind.NUMBER and (axis := _numeric_axis(table, column, is_time, report)):
            return _completed(table, axis, free, report)
    return None


def _months_beside(table: Table, column: int) -> int | None:
    """Find the column of months' or quarters' names that stands beside this one, if it holds years."""
    if table.kinds[column] != Kind.NUMBER or year_of(str(table.columns[column][0])) is None:
        return None
    words = [
        i for i in (column + 1, column - 1) if 0 <= i < len(table.columns) and table.kinds[i] == Kind.TEXT
    ]
    return next((i for i in words if _names_months(table.columns[i])), None)


def _names_months(cells: pl.Series) -> bool:
    names = [name for name in tidy(cells.head(TRIAL)).unique() if name]
    month_count = sum(month_of(name) is not None for name in names)
    return month_count >= max(min(2, len(cells)), _SHARE_OF_MONTH_NAMES * len(names))


def _is_constant(column: pl.Series) -> bool:
    return len(column) > 1 and column[0] == column[-1] and column.n_unique() == 1


def _outranks_dates(table: Table, column: int, dates: int) -> bool:
    """Tell whether this column holds years, beside which the dates only tell when rows were published."""
    named = table.roles[column] == "year" or table.header[column].lower().endswith("period")
    if not named or table.kinds[column] != Kind.NUMBER:
        return False
    years = loose_numbers(table.columns[column].unique())
    count = table.columns[dates].n_unique()
    if len(years) <= count or not np.all((years >= 1700) & (years <= 2100)):
        return False
    pairs = pl.DataFrame({"year": table.columns[column], "date": table.columns[dates]}).n_unique()
    return pairs == len(years) or _PUBLISHED.search(table.header[dates]) is not None


def _given_axis(table: Table, columns: list[int], report: Report) -> Axis:
    """Read the columns that the user named: a date and then its clock, or a year and then its parts."""
    first = columns[0]
    if (dates := spelled_out(table, first, report)) is not None:
        return add_clock(table, columns[:1], dates, columns[1:], report)
    if len(columns) == 1 and table.kinds[first] == Kind.NUMBER:
        numbers = loose_numbers(table.columns[first])
        return _numeric_axis(table, first, True, report) or Axis(columns, positions=numbers)
    yearly = np.nan_to_num(loose_numbers(table.columns[first].head(TRIAL))).max() < _YEARS_END
    if (
        table.kinds[first] == Kind.NUMBER
        and not yearly
        and (axis := _numeric_axis(table, first, True, report))
    ):
        return with_given_clock(table, axis, columns[1:], report)
    if table.kinds[first] != Kind.NUMBER or not yearly:
        return add_clock(table, columns[:1], table.columns[first], columns[1:], report)
    named = {table.roles[i]: i for i in columns}
    parts = _calendar_parts(table, named) if "year" in named else {}
    if len(parts) < 2:
        parts = dict(zip(("year", "month", "day"), columns, strict=False))
    rest = [i for i in columns if i not in parts.values()]
    return add_clock(table, list(parts.values()), _joined_parts(table, parts), rest, report)


def _numeric_axis(table: Table, column: int, named: bool, report: Report) -> Axis | None:
    """Read a column of numbers as times, with a warning if that is a guess. None if they are no times.

    `named` says that the column is known to hold times, so that its numbers need keep to no grid.
    """
    cells = table.columns[column]
    if not named and not numeric_times(loose_numbers(cells.head(TRIAL)), named=False):
        return None
    numbers = loose_numbers(cells)
    if _ELAPSED.search(table.header[column]) and not np.any(numbers >= _SMALLEST_EPOCH_COUNT):
        return None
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
    written = np.flatnonzero(np.isnan(numbers))
    if written.size and found.guess in (None, "years") and np.nanmax(numbers) < _YEARS_END:
        # A year with a footnote, or quarters among the years.
        times = read_times(tidy(cells).str.strip_suffix(".0"), lambda row: table.cell(column, row), report)
    elif written.size:
        # A date among a spreadsheet's serial numbers.
        rest = read_times(cells.gather(written), lambda row: table.cell(column, int(written[row])), report)
        times.stamps.wall[written] = rest.stamps.wall
        times.readable[written] = rest.readable
    return Axis([column], times)


def _completed(table: Table, axis: Axis, free: list[int], report: Report) -> Axis:
    """Add the months that follow a bare year, or the clock that follows a bare date, where times repeat."""
    assert axis.times is not None
    column = axis.columns[0]
    months = column - 1 if _months_beside(table, column) == column - 1 else column + 1
    yearly = (
        months in free and np.nanmax(loose_numbers(table.columns[column].head(TRIAL)), initial=0) < _YEARS_END
    )
    if yearly and _holds_months(table, months, axis.times.stamps.wall):
        parts = {"year": column, "month": months}
        return add_clock(table, list(parts.values()), _joined_parts(table, parts), [], report)
    return clocked(table, axis, clock_columns(table, axis, free), report)


def _holds_months(table: Table, column: int, years: Integers) -> bool:
    """Tell whether a column names months or quarters, or counts the months and has no name."""
    cells = table.columns[column]
    if table.kinds[column] == Kind.TEXT:
        return _names_months(cells)
    if table.header[column]:
        return False
    months = loose_numbers(cells)
    return bool(
        np.isin(months, np.arange(1, 13)).all()
        and np.isin(np.diff(months), (1, -11)).all()
        and repeats(years)
    )


def _calendar_parts(table: Table, named: dict[Role | None, int]) -> dict[str, int]:
    """Find the columns that make up a date with the year, by the part that each holds."""
    parts = {"year": named["year"]}
    if "time" in named and "month" not in named and table.kinds[named["time"]] == Kind.TEXT:
        # A period such as M01, Q1 or Jan.
        first = str(table.columns[named["time"]].drop_nulls()[0]).strip()
        if month_number(first) or (first[:1].upper() in "MQW" and first[1:].isdecimal()):
            return parts | {"month": named["time"]}
    finer: tuple[Role, ...] = ("month", "week", "quarter")
    if part := next((part for part in finer if part in named and in_range(table, named[part], 53)), None):
        parts[part] = named[part]
    day = named.get("day")
    if part == "month" and day is not None and table.kinds[day] == Kind.NUMBER and in_range(table, day, 31):
        parts["day"] = day
    elif part is None and day is not None and table.kinds[day] == Kind.NUMBER and in_range(table, day, 366):
        parts["day of year"] = day
    return parts


def _joined_parts(table: Table, parts: dict[str, int]) -> pl.Series:
    """Join the parts to one text, such as "2020 Jan 5". A year may stand on its first row only."""
    texts = []
    for part, column in parts.items():
        text = tidy(table.columns[column]).str.strip_suffix(".0").str.replace(r"^([Qq])0", "$1")
        if part == "year":
            text = text.replace("", None).forward_fill().fill_null("")
        elif part in ("quarter", "week", "day of year"):
            text = text.str.replace(r"^(\d)", part[0] + "$1")
        texts.append(text.alias(part))
    joined = pl.DataFrame(texts).select(pl.concat_str(pl.all(), separator=" ")).to_series()
    # A row that lacks its last part must not pass for a longer period.
    return joined.str.replace(" $", " ?")


def _positions(table: Table, free: list[int], report: Report) -> Axis:
    """Find a column that counts the rows. It is no series, although it is no time either."""
    if len(table.columns) == 1:
        return Axis()
    # A data frame's index orders the rows only if no column of its own does.
    columns = sorted(
        free[:_MOST_COLUMNS_SEARCHED], key=lambda i: i in table.index_columns and table.is_unnamed_index(i)
    )
    for column in columns:
        _refuse_unread_times(table, column)
        if not _orders_rows(table, column):
            continue
        if table.header[column].lower() != "position":
            report.warn(
                "no_times",
                f"The numbers in {shown(table.names[column])} are not dates, so they only put the rows in "
                "order, and the series have no times.",
            )
        return Axis([column], positions=loose_numbers(table.columns[column]))
    return Axis()


def _orders_rows(table: Table, column: int) -> bool:
    """Tell whether a column holds positions. The less its name says so, the more its numbers must."""
    role = table.roles[column]
    name = table.header[column].lower()
    nameless = not name and table.numbers[column] == 1 and table.height > 2
    if table.kinds[column] != Kind.NUMBER or not (nameless or role in (*CALENDAR_ROLES, "position")):
        return False
    numbers = loose_numbers(table.columns[column])
    half_steps = np.diff(numbers[~np.isnan(numbers)] / 2)  # Halved, so that no difference overflows.
    mostly_rises = bool(np.count_nonzero(half_steps < 0) <= len(half_steps) / 3)
    if nameless or name == "index":
        return numbers[0] in (0, 1) and bool(np.all(half_steps == 0.5))
    if role == "position":
        return name == "position" or (mostly_rises and not np.any(numbers % 1 > 0))
    return mostly_rises or bool(np.all(half_steps < 0))


def _refuse_unread_times(table: Table, column: int) -> None:
    """Refuse dates that cannot be read, so that they do not pass for labels or positions."""
    is_text = table.kinds[column] == Kind.TEXT
    role = table.roles[column]
    if is_text and role in ("year", "quarter", "month", "week"):
        cells = tidy(table.columns[column].head(TRIAL))
        if cells.str.contains(r"(1[6-9]|20)\d\d").all():
            raise no_time(cells[0], table.cell(column, 0))
    elif role in ("time", "day") or (is_text and column == 0 and role is None):
        refuse = _refuse_numeric_dates if table.kinds[column] == Kind.NUMBER else _refuse_written_dates
        refuse(table, column, tidy(table.columns[column].head(TRIAL)))


def _refuse_numeric_dates(table: Table, column: int, cells: pl.Series) -> None:
    """Refuse 311324 or 28.01 under the name of a date. As counts of seconds they would be numbers."""
    role = table.roles[column]
    if role != "day" and not re.search(r"(?i)dat|fecha", table.header[column]):
        return
    if role == "time" and cells.str.contains(r"^\d{6,8}$").all():
        raise no_time(cells[0], table.cell(column, 0))
    if cells.str.contains(r"^[0-3]?\d\.(0[1-9]|1[0-2])$").all():
        raise no_time(cells[0], table.cell(column, 0), yearless=True)


def _refuse_written_dates(table: Table, column: int, cells: pl.Series) -> None:
    """Refuse days with no year, and any text with digits under the name of a time."""
    role = table.roles[column]
    # With no name to go by, 1-4 and 5-9 may be age groups.
    dated = cells if role else cells.filter(cells.str.contains(r"[\p{L}.:]"))
    yearless = sum(lacks_year(shape_of(cell)) for cell in dated) > len(cells) / 2
    if yearless or (table.kinds[column] == Kind.TEXT and role == "time" and cells.str.contains(r"\d").any()):
        raise no_time(cells[0], table.cell(column, 0), yearless=yearless)
