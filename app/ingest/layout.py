"""Decides how the series lie in a table."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.calendar.arrange import Observations, Stamps
from app.calendar.frequency import DAY
from app.calendar.panel import Panel
from app.ingest.across import parts_of_year, times_across
from app.ingest.down import read_down
from app.ingest.kinds import Kind
from app.ingest.labels import is_code, is_export
from app.ingest.names import CALENDAR_ROLES, only_counts
from app.ingest.numbers import loose_numbers
from app.ingest.report import Report, listed
from app.ingest.rows import has_class_column, read_rows
from app.ingest.shapes import stacked
from app.ingest.table import Table
from app.ingest.time_axis import Axis, find_axis
from app.ingest.times import Times, civil_days
from app.schemas.problems import ProblemError


def read_layout(table: Table, report: Report) -> Panel | Observations:
    options = report.options
    layout, no_times = options.layout, options.time_column == ["none"]
    free = layout is None and (no_times or not options.time_column)
    dated = [] if no_times else times_across(table.header)
    if layout == "calendar" or (free and not no_times):
        if melted := _melt_calendar(table, dated, report):
            report.found["layout"] = "calendar"
            return read_down(
                *melted, replace(report, options=options.model_copy(update={"value_column": []}))
            )
        if layout:
            detail = "A calendar table needs years down and all months or quarters across, or the reverse."
            raise ProblemError(
                "layout_mismatch", f"{detail} This has {listed(table.names)}.", pointer="/query/layout"
            )
    if layout == "rows" or (free and dated and not _timed_down(table, dated)):
        return read_rows(table, dated, report)
    taken = table.find("id_column", options.id_column) + table.find("value_column", options.value_column)
    # In an export, every further column is an attribute, whatever it holds.
    taken += [0, *range(2, len(table.columns))] if is_export(table) else []
    axis = Axis() if free and has_class_column(table) else find_axis(table, taken, report)
    open_question = free and not axis.columns and not options.value_column and not is_export(table)
    if open_question and _runs_across(table, report):
        return read_rows(table, [], report)
    return read_down(table, axis, report)


def _timed_down(table: Table, dated: list[int]) -> bool:
    """Whether a column of times outweighs names that look like years, as the numbers of stations can."""
    for column in sorted(set(range(min(len(table.columns), 10))) - set(dated)):
        timed = table.kinds[column] == Kind.TIME
        if (timed and column == 0) or (table.roles[column] in CALENDAR_ROLES and (timed or column == 0)):
            return table.columns[column].n_unique() > table.height / 2
    return False


def _runs_across(table: Table, report: Report) -> bool:
    """For a table with no times, by its labels, or else by its shape."""
    numbers = table.of_kind(Kind.NUMBER)
    given = table.find("id_column", report.options.id_column)
    labels = given or [
        i for i in range(min(len(table.columns), 10)) if table.kinds[i] == Kind.TEXT or is_code(table, i)
    ]
    numbers = [i for i in numbers if i not in labels]
    if len(numbers) < 2:
        return False
    counting = only_counts([name for i, name in enumerate(table.header) if i not in labels])
    nameless = not any(table.header[i] for i in numbers[1:])
    if labels and any(table.roles[i] in CALENDAR_ROLES for i in labels):
        across = False
    elif labels:
        distinct = max(table.columns[i].n_unique() for i in labels)
        across = distinct > 0.7 * table.height or ((counting or nameless) and len(numbers) > 4)
        if across == (counting or nameless):
            return across
    elif not nameless and not counting:
        return False
    else:
        across = has_class_column(table) or len(numbers) > table.height
    read, other = ("row", "wide") if across else ("column", "rows")
    classes = ", after a first number that is its `label`" if across and has_class_column(table) else ""
    report.warn(
        "layout_guessed",
        f"The table has no times, and each {read} was read as a series{classes}. If that is wrong, set "
        f"`layout` to {other}.",
    )
    return across


def _melt_calendar(table: Table, dated: list[int], report: Report) -> tuple[Table, Axis] | None:
    """Years against months, either way round, as a long table."""
    if months := parts_of_year(table.header):
        others = [i for i in range(len(table.columns)) if i not in months]
        column = next((i for i in others if _are_years(loose_numbers(table.columns[i]))), None)
        if column is None:
            return None
        values = list(months)
        year, month = np.meshgrid(loose_numbers(table.columns[column]), list(months.values()))
    elif dated and table.height <= 20 and 0 not in dated:
        column, values = 0, dated
        months = parts_of_year([str(name) for name in table.columns[0]])
        years = loose_numbers(pl.Series([table.header[i] for i in dated]))
        if not months or not _are_years(years):
            return None
        if len(months) < table.height:
            report.warn(
                "rows_skipped", f"Skipped the {table.height - len(months)} of the rows that name no month."
            )
        table = table.take(np.array(list(months)))
        month, year = np.meshgrid(list(months.values()), years)
    else:
        return None
    labels = [i for i in range(len(table.columns)) if i != column and i not in values]
    if totals := [i for i in labels if table.kinds[i] <= Kind.NUMBER and table.roles[i] != "id"]:
        report.warn(
            "columns_dropped",
            f"Dropped what is no month or year: {listed([table.names[i] for i in totals])}.",
        )
    labels = [i for i in labels if i not in totals]
    rows = np.tile(np.arange(table.height), len(values))
    cells, known = stacked([table.columns[i] for i in values]), ~np.isnan(year.ravel())
    whole = np.where(known, year.ravel(), 1970).astype(np.int64)
    wall = civil_days(whole, month.ravel(), np.ones_like(whole))[0] * DAY
    # The months before the first value and after the last only fill out the table.
    valued = wall[cells.str.contains(r"\d").fill_null(False).to_numpy() & known]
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


def _are_years(numbers: np.ndarray) -> bool:
    present = numbers[~np.isnan(numbers)]
    return len(present) > len(numbers) / 2 and bool(
        np.all((present >= 1000) & (present < 2200) & (present % 1 == 0))
    )
