"""Decides how the series lie in a table."""

from dataclasses import replace

from app.calendar.panel import Panel
from app.ingest.arrange import Observations
from app.ingest.layouts import doubts
from app.ingest.layouts.across import has_class_column, read_across
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.calendar_table import melt_calendar
from app.ingest.layouts.down import read_down
from app.ingest.layouts.labels import is_code, is_export
from app.ingest.layouts.time_columns import find_axis
from app.ingest.layouts.variables import stack_variables
from app.ingest.notation.kinds import Kind
from app.ingest.report import Report, listed
from app.ingest.tables.dated_header import lone_time, times_across
from app.ingest.tables.roles import CALENDAR_ROLES, only_counts
from app.ingest.tables.table import Table
from app.ingest.transactions.lines import asks_for_lines, read_if_events, read_lines, wants_one_total
from app.schemas.problems import ProblemError


def read_layout(table: Table, report: Report) -> Panel | Observations:
    options = report.options
    if asks_for_lines(table, options):
        return read_lines(table, _named_columns(table, report), report)
    layout = options.layout
    no_times = options.time_column == ["none"]
    free = layout is None and (no_times or not options.time_column)
    dated = [] if no_times else times_across(table.header)
    if layout == "rows" and options.frequency and not (dated or no_times):
        dated = lone_time(table.header)
    if layout == "calendar" or (free and not no_times):
        if melted := melt_calendar(table, dated, report):
            report.found["layout"] = "calendar"
            return read_down(
                *melted, replace(report, options=options.model_copy(update={"value_column": []}))
            )
        if layout:
            detail = "A calendar table needs years down and all months or quarters across, or the reverse."
            raise ProblemError(
                "layout_mismatch", f"{detail} This has {listed(table.names)}.", pointer="/query/layout"
            )
    undated = (free or layout == "rows") and not (dated or no_times or options.value_column)
    if undated and (stacked := stack_variables(table, report)):
        return read_across(*stacked, report)
    if layout == "rows" or (free and dated and not _timed_down(table, dated)):
        return read_across(table, dated, report)
    taken = _named_columns(table, report)
    # In an export, every further column is an attribute, whatever it holds.
    taken += [0, *range(2, len(table.columns))] if is_export(table) else []
    axis = Axis() if free and has_class_column(table) else find_axis(table, taken, report)
    if not is_export(table) and (lines := read_if_events(table, axis, taken, report)):
        return lines
    open_question = free and not axis.columns and not options.value_column and not is_export(table)
    if open_question and _runs_across(table, report):
        return read_across(table, [], report)
    doubts.refuse_mostly_untimed(table, axis, report)
    series = read_down(table, axis, report)
    if isinstance(series, Observations):
        doubts.refuse_unlikely_series(series, report)
    return series


def _named_columns(table: Table, report: Report) -> list[int]:
    """List the columns that the options name as something other than the time."""
    options = report.options
    named = [] if wants_one_total(table, options) else table.find("id_column", options.id_column)
    for parameter in ("value_column", "category_column", "quantity_column"):
        named += table.find(parameter, getattr(options, parameter))
    return named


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
