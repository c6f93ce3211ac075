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
from app.schemas.reading import UploadOptions

_LEADING_COLUMNS = 10
"""Times and labels that decide the layout are looked for in so many columns."""
_SHARE_OF_DISTINCT_LABELS = 0.7
"""A label that is new on more than this share of the rows names a series in each row."""
_FEWEST_UNNAMED_VALUES = 5
"""So many unnamed or numbered columns beside a label are one series' values, even if the label repeats."""


def read_layout(table: Table, report: Report) -> Panel | Observations:
    """Read the series of a table by the first layout that fits, or by the one that the user asked for."""
    if asks_for_lines(table, report.options):
        return read_lines(table, _named_columns(table, report), report)
    dated = _dated_columns(table, report.options)
    for rule in (_as_calendar, _as_variables_across, _as_rows):
        if (series := rule(table, dated, report)) is not None:
            return series
    return _by_axis(table, report)


def _has_no_times(options: UploadOptions) -> bool:
    return options.time_column == ["none"]


def _is_layout_open(options: UploadOptions) -> bool:
    """Tell whether the user has named neither a layout nor a column of times, which would imply one."""
    return options.layout is None and (_has_no_times(options) or not options.time_column)


def _dated_columns(table: Table, options: UploadOptions) -> list[int]:
    """List the columns whose names are times."""
    if _has_no_times(options):
        return []
    dated = times_across(table.header)
    if not dated and options.layout == "rows" and options.frequency:
        return lone_time(table.header)
    return dated


def _as_calendar(table: Table, dated: list[int], report: Report) -> Panel | Observations | None:
    """Read years against months or quarters."""
    options = report.options
    is_asked_for = options.layout == "calendar"
    if not is_asked_for and (not _is_layout_open(options) or _has_no_times(options)):
        return None
    if melted := melt_calendar(table, dated, report):
        report.found["layout"] = "calendar"
        return read_down(*melted, replace(report, options=options.model_copy(update={"value_column": []})))
    if is_asked_for:
        raise ProblemError(
            "layout_mismatch",
            "A calendar table needs years down and all months or quarters across, or the reverse. This one "
            f"has the columns {listed(table.names)}. Leave `layout` out to have it found from the file.",
            pointer="/query/layout",
        )
    return None


def _as_variables_across(table: Table, dated: list[int], report: Report) -> Panel | Observations | None:
    """Read names that hold a variable and a time, such as `Sales 2020`."""
    options = report.options
    may_run_across = _is_layout_open(options) or options.layout == "rows"
    if not may_run_across or dated or _has_no_times(options) or options.value_column:
        return None
    stacked = stack_variables(table, report)
    return read_across(*stacked, report) if stacked else None


def _as_rows(table: Table, dated: list[int], report: Report) -> Panel | Observations | None:
    """Read a series from each row, if the user says so or the times run across the header."""
    options = report.options
    if options.layout == "rows" or (_is_layout_open(options) and dated and not _timed_down(table, dated)):
        return read_across(table, dated, report)
    return None


def _by_axis(table: Table, report: Report) -> Panel | Observations:
    """Find each row's time, and read the rows as events or as series that run down.

    With no times at all, the series may yet run across.
    """
    is_open = _is_layout_open(report.options)
    taken = _named_columns(table, report)
    if is_export(table):
        # Every further column is an attribute, whatever it holds.
        taken += [0, *range(2, len(table.columns))]
    axis = Axis() if is_open and has_class_column(table) else find_axis(table, taken, report)
    if not is_export(table):
        if lines := read_if_events(table, axis, taken, report):
            return lines
        if is_open and not axis.columns and not report.options.value_column and _runs_across(table, report):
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
    """Tell whether a column of times outweighs names that look like years, as stations' numbers can."""
    for column in sorted(set(range(min(len(table.columns), _LEADING_COLUMNS))) - set(dated)):
        timed = table.kinds[column] == Kind.TIME
        if (timed and column == 0) or (table.roles[column] in CALENDAR_ROLES and (timed or column == 0)):
            return table.columns[column].n_unique() > table.height / 2
    return False


def _runs_across(table: Table, report: Report) -> bool:
    """Tell whether a table with no times has a series in each row, by its labels or else by its shape.

    It warns unless the header bears the answer out.
    """
    labels = table.find("id_column", report.options.id_column) or _leading_labels(table)
    numbers = [i for i in table.of_kind(Kind.NUMBER) if i not in labels]
    if len(numbers) < 2:
        return False
    header_counts = only_counts([name for i, name in enumerate(table.header) if i not in labels])
    names_series = not header_counts and any(table.header[i] for i in numbers[1:])
    if not labels:
        if names_series:
            return False
        across = has_class_column(table) or len(numbers) > table.height
    elif any(table.roles[i] in CALENDAR_ROLES for i in labels):
        across = False
    else:
        distinct = max(table.columns[i].n_unique() for i in labels)
        labels_name_rows = distinct > _SHARE_OF_DISTINCT_LABELS * table.height
        across = labels_name_rows or (not names_series and len(numbers) >= _FEWEST_UNNAMED_VALUES)
        if across != names_series:
            return across
    _warn_of_guessed_direction(table, across, report)
    return across


def _leading_labels(table: Table) -> list[int]:
    leading = range(min(len(table.columns), _LEADING_COLUMNS))
    return [i for i in leading if table.kinds[i] == Kind.TEXT or is_code(table, i)]


def _warn_of_guessed_direction(table: Table, across: bool, report: Report) -> None:
    read, other = ("row", "wide") if across else ("column", "rows")
    classes = ", after a first number that is its `label`" if across and has_class_column(table) else ""
    report.warn(
        "layout_guessed",
        f"The table has no times, and each {read} was read as a series{classes}. If that is wrong, set "
        f"`layout` to {other}.",
    )
