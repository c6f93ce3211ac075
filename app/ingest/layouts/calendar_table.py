"""A table of years against months or quarters."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from app.calendar.frequency import DAY
from app.ingest.arrange import Stamps
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.places import find_places
from app.ingest.notation.kinds import Kind
from app.ingest.notation.note_marks import without_note_marks
from app.ingest.notation.numbers import listed_marks, loose_numbers
from app.ingest.notation.shapes import LONGEST, factorize, stacked, tidy
from app.ingest.notation.times import Times, civil_days
from app.ingest.report import Report, listed, shown
from app.ingest.tables.dated_header import month_of, parts_of_year, year_of
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError
from app.words import counted

_MOST_LABELS_SEARCHED = 10
_MOST_OTHER_ROWS = 8
"""Beside each year's months, a table may have so many totals and other rows."""
_MOST_ROWS = 100_000
_FEWEST_MONTHS_TO_WARN = 6
_SPLIT_YEAR = re.compile(r"(?i)(?:fy ?)?(\d{4}) ?[-/–] ?(?:\d\d)?(\d\d)")


@dataclass(frozen=True, eq=False)
class _Calendar:
    """Where a calendar table has its values, and when each of them is."""

    table: Table
    column: int
    """The column that names each row's year or month."""
    values: list[int]
    year: np.ndarray
    """Of shape (columns of values, rows). NaN where a row has no year."""
    month: np.ndarray
    """Of the same shape. It counts on from 13 where a fiscal year runs into the next."""


def melt_calendar(table: Table, dated: list[int], report: Report) -> tuple[Table, Axis] | None:
    """Turn years against months or quarters, either way round, into a long table. None for any other.

    `dated` are the columns whose names are times.
    """
    calendar = _with_years_down(table) or _with_years_across(table, dated, report)
    return _melted(calendar, report) if calendar else None


def _with_years_down(table: Table) -> _Calendar | None:
    """Find a calendar that has months or quarters in its header, and a column of years."""
    months = parts_of_year(table.header, fiscal=True)
    if not months or len(set(months.values())) < len(months):
        return None
    for column in (i for i in range(len(table.columns)) if i not in months):
        years = _years(table.columns[column], split=max(months.values()) > 12)
        if _are_years(years):
            year, month = np.meshgrid(years, list(months.values()))
            return _Calendar(table, column, list(months), year, month)
    return None


def _with_years_across(table: Table, dated: list[int], report: Report) -> _Calendar | None:
    """Find a calendar that has years in its header, and a column of months or quarters."""
    if not dated or table.height > _MOST_ROWS:
        return None
    names = pl.Series([table.header[i] for i in dated])
    for column in table.of_kind(Kind.TEXT)[:_MOST_LABELS_SEARCHED]:
        if table.columns[column].n_unique() > 12 + 2 * _MOST_OTHER_ROWS:
            continue
        months = _months_down(table.columns[column])
        years = _years(names, split=max(months.values(), default=0) > 12)
        if not months or not _are_years(years) or np.isnan(years).any():
            _warn_of_months_as_labels(table, column, names, report)
            continue
        if len(months) < table.height:
            skipped = counted(table.height - len(months), "row")
            report.warn("rows_skipped", f"Skipped {skipped} with no month, such as totals or notes.")
        table = _with_outer_labels(table, column, months).take(np.array(list(months)))
        _refuse_unlabelled_blocks(table, dated, report)
        month, year = np.meshgrid(list(months.values()), years)
        return _Calendar(table, column, dated, year, month)
    return None


def _melted(calendar: _Calendar, report: Report) -> tuple[Table, Axis] | None:
    """Make a long table with a row for each cell of the calendar, in order of time.

    None if it has no value.
    """
    table = calendar.table
    column = calendar.column
    values = calendar.values
    labels = [i for i in range(len(table.columns)) if i != column and i not in values]
    numbers = [i for i in labels if table.kinds[i] <= Kind.NUMBER and table.roles[i] != "id"]
    places = find_places(table, numbers)
    if totals := [i for i in numbers if i not in places]:
        report.warn(
            "columns_dropped",
            "Left out the columns that are neither a month nor a year, such as totals: "
            f"{listed([table.names[i] for i in totals])}.",
        )
    labels = [i for i in labels if i not in totals]
    rows = np.tile(np.arange(table.height), len(values))
    cells = stacked([table.columns[i] for i in values])
    known = ~np.isnan(calendar.year.ravel())
    whole = np.where(known, calendar.year.ravel(), 1970).astype(np.int64)
    wall = civil_days(whole, calendar.month.ravel(), np.ones_like(whole))[0] * DAY
    # The months before the first value and after the last only fill out the table.
    zeros = [mark for mark in listed_marks(report.options.zero) if mark]
    written = cells.str.contains(r"\d").fill_null(False) | tidy(cells).is_in(zeros)
    valued = wall[written.to_numpy() & known]
    if not len(valued):
        return None
    order = np.lexsort((rows, wall))
    order = order[~known[order] | ((wall[order] >= valued.min()) & (wall[order] <= valued.max()))]
    kept = [column, *labels]
    long = Table(
        [*(table.columns[i].gather(rows) for i in kept), cells],
        [*(table.header[i] for i in kept), "value"],
        np.append(table.kinds[kept], np.int8(Kind.NUMBER)),
        [*(table.numbers[i] for i in kept), table.numbers[values[0]]],
        table.rows[rows],
        table.typed,
    )
    return long.take(order), Axis([0], Times(Stamps(wall), known)).take(order)


def _months_down(cells: pl.Series) -> dict[int, int]:
    """Give the month of each row that names one, if they make up whole years, and few rows name none."""
    months = parts_of_year(tidy(cells).to_list(), fiscal=True)
    blocks = len(months) // len(set(months.values())) if months else 0
    return months if len(cells) - len(months) <= blocks * _MOST_OTHER_ROWS else {}


def _warn_of_months_as_labels(table: Table, column: int, years: pl.Series, report: Report) -> None:
    """Point out a table that has years across and months down, but is no whole calendar."""
    names = tidy(table.columns[column]).unique(maintain_order=True)
    if len({month_of(name) for name in names} - {None}) < _FEWEST_MONTHS_TO_WARN or not year_of(years[0]):
        return
    others = [name for name in names if name and month_of(name) is None]
    strays = f" These rows name no month: {listed(others)}." if others else ""
    report.warn(
        "times_as_series",
        f"The months in {shown(table.names[column])} were not joined with the years in the header, since "
        f"they do not make up whole years from January.{strays} Give every month a row. For a year that "
        "starts later, name the years as 2019/20.",
    )


def _with_outer_labels(table: Table, month_column: int, months: dict[int, int]) -> Table:
    """Copy down a label that stands on the first month of its block alone, as in merged cells."""
    starts = [row for row, month in months.items() if month == min(months.values())]
    columns = list(table.columns)
    for column in range(month_column):
        text = tidy(columns[column])
        if (text != "").arg_true().to_list() == starts:
            columns[column] = text.replace("", None).forward_fill()
    return replace(table, columns=columns)


def _refuse_unlabelled_blocks(table: Table, dated: list[int], report: Report) -> None:
    """Refuse months that come again under the same labels, unless `duplicates` says how to join them."""
    labels = {*range(dated[0]), *table.of_kind(Kind.TEXT)} - set(dated)
    text = pl.DataFrame({str(i): table.columns[i] for i in labels})
    is_first = text.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if report.options.duplicates == "mean" and not is_first.all():
        raise ProblemError(
            "several_tables",
            f"The months start again at {table.row((~is_first).arg_true()[0])}, and no label tells the "
            "blocks apart. Put a title above each. If they are one series, set `duplicates` to first, last "
            "or sum.",
        )


def _years(cells: pl.Series, *, split: bool) -> np.ndarray:
    """Read cells as years, with or without a footnote's mark. With `split`, read 2019/20 alone, as 2019."""
    numbers = np.full(len(cells), np.nan) if split else loose_numbers(cells)
    unread = np.flatnonzero(np.isnan(numbers))
    if len(unread) and cells.dtype == pl.String:
        texts, codes = factorize(cells.gather(unread))
        read = _first_of_split_year if split else year_of
        numbers[unread] = np.array([read(text) or np.nan for text in texts])[codes]
    return numbers


def _first_of_split_year(text: str) -> int | None:
    match = _SPLIT_YEAR.fullmatch(without_note_marks(text[:LONGEST].strip()))
    return int(match[1]) if match and (int(match[1]) + 1) % 100 == int(match[2]) else None


def _are_years(numbers: np.ndarray) -> bool:
    """Tell whether most of the numbers are present, and all those could be years."""
    present = numbers[~np.isnan(numbers)]
    could_be_years = (present >= 1000) & (present < 2200) & (present % 1 == 0)
    return len(present) > len(numbers) / 2 and bool(could_be_years.all())
