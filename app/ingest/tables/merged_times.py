"""A time that stands only on the first of its rows, as a pivot table or merged cells leave it."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.frequency import Flags
from app.ingest.formats.cells import is_blank
from app.ingest.notation.kinds import Kind
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report
from app.ingest.tables.dated_header import month_of
from app.ingest.tables.roles import CALENDAR_ROLES, SUMMARY
from app.ingest.tables.table import Table
from app.words import counted

_LEADING_COLUMNS = 5
_TRIAL_ROWS = 2000
_MOST_LABELS_PER_ROW = 0.75
"""The labels come again under each time, so there are fewer of them than this share of the rows."""


def with_times_filled(table: Table, report: Report) -> Table:
    """Copy each time to the rows below it that have none, if the labels beside it tell those rows apart.

    Outer labels between the time and the innermost label are filled in the same way.
    """
    time = next((i for i in range(min(len(table.columns), _LEADING_COLUMNS)) if _holds_times(table, i)), None)
    if time is None or not is_blank(table.columns[time].head(_TRIAL_ROWS)).any():
        return table
    labels = list(takewhile(lambda i: _holds_labels(table, i), range(time + 1, len(table.columns))))
    blank = is_blank(table.columns[time])
    if blank[0] or not labels or not _is_written_once(table.columns[time], blank):
        return table
    continued = blank & _is_ordinary_row(table, labels)
    if not continued.any():
        return table
    filled = {time: _filled_down(table.columns[time], continued)}
    within = continued
    for column in labels[:-1]:
        within = within & is_blank(table.columns[column])
        filled[column] = _filled_down(table.columns[column], within)
    columns = [filled.get(i, cells) for i, cells in enumerate(table.columns)]
    keys = _keys(columns, time, labels).filter(~blank | continued)
    # In a pivot table, unlike a ledger, each label comes once at a time, and again at other times.
    recur = keys.select(map(str, labels)).n_unique() <= _MOST_LABELS_PER_ROW * keys.height
    if keys.n_unique() < keys.height or not (recur or report.options.layout == "long"):
        return table
    report.warn(
        "times_filled",
        f"Filled {counted(int(continued.sum()), 'empty time')} with the time from the row above, as in a "
        "pivot table. The first is at "
        f"{table.cell(time, int(continued.argmax()))}.",
    )
    return replace(table, columns=columns)


def _holds_times(table: Table, column: int) -> bool:
    named = table.kinds[column] == Kind.NUMBER and table.roles[column] in ("time", "year")
    return bool(named or table.kinds[column] == Kind.TIME)


def _holds_labels(table: Table, column: int) -> bool:
    """Clock times count as labels here. Months do not, since `find_axis` joins them to their year."""
    if table.kinds[column] == Kind.CLOCK or table.roles[column] == "id":
        return True
    if table.kinds[column] != Kind.TEXT or table.roles[column] in (*CALENDAR_ROLES, "flag"):
        return False
    return month_of(str(table.columns[column][0])) is None


def _is_written_once(times: pl.Series, blank: Flags) -> bool:
    """Where a time is repeated on its rows, a row without one is something else, such as a subtotal."""
    written = times.filter(~blank)
    return not (written == written.shift()).any()


def _is_ordinary_row(table: Table, labels: list[int]) -> Flags:
    """Mark the rows that have a label, and are no total."""
    texts = [tidy(table.columns[column]) for column in labels]
    is_total = np.any([text.str.contains(rf"(?i)\b(?:{SUMMARY})\b").to_numpy() for text in texts], axis=0)
    return np.asarray(np.any([(text != "").to_numpy() for text in texts], axis=0) & ~is_total)


def _filled_down(cells: pl.Series, rows: Flags) -> pl.Series:
    """Give each of these `rows` the nearest cell above it that is not empty."""
    return tidy(cells).replace("", None).forward_fill().zip_with(pl.Series(rows), cells)


def _keys(columns: list[pl.Series], time: int, labels: list[int]) -> pl.DataFrame:
    """Give each row's time and labels, with any labels before the time filled down too."""
    outer = [i for i in range(time) if columns[i].dtype == pl.String]
    return pl.DataFrame(
        {str(i): tidy(columns[i]).replace("", None).forward_fill() for i in outer}
        | {str(i): tidy(columns[i]) for i in (time, *labels)}
    )
