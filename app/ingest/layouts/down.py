"""Series that run down a table: in a column each (wide), or in runs of rows that labels tell apart (long)."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.calendar.panel import Attributes, Panel
from app.ingest.arrange import Floats, Observations
from app.ingest.layouts import doubts
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.column_uses import ColumnUses, find_uses
from app.ingest.layouts.grouping import Groups
from app.ingest.layouts.labels import BLANK, attributes_at, distinct_names, is_export, label_text
from app.ingest.layouts.periods import of_one_period
from app.ingest.layouts.positions import by_position
from app.ingest.layouts.side_columns import (
    SideColumn,
    name_side_series,
    read_categories,
    read_side_numbers,
    within_limits,
)
from app.ingest.notation.kinds import Kind, kinds_of
from app.ingest.notation.numbers import read_numbers
from app.ingest.notation.shapes import tidy
from app.ingest.notation.times import no_time
from app.ingest.report import Report, first_of, listed, shown
from app.ingest.tables.roles import SUMMARY
from app.ingest.tables.table import Table
from app.schemas.problems import check_limit
from app.words import counted

_MOST_SIDE_CANDIDATES = 200
_MOST_COLUMNS_SEARCHED = 50


def read_down(table: Table, axis: Axis, report: Report) -> Panel | Observations:
    """Read the series of a table whose rows lie along `axis`, and note the reading in `report`."""
    if not report.options.value_column:
        doubts.refuse_table_beside(table, axis)
    table, axis = _rows_of_one_period(*timed_rows(table, axis, report), report)
    uses = find_uses(table, axis, report)
    table = uses.table
    groups = uses.groups
    values = uses.values
    check_limit("max_series", len(groups.firsts) * len(values), "series")
    check_limit("max_points", table.height * len(values), "points")
    attributes = attributes_at(table, uses.attributes, groups.firsts, report)
    names, attributes = series_names(table, groups, values, attributes, report)
    _note_reading(uses, report)
    cells = read_numbers(
        [table.columns[i] for i in values], lambda i, row: table.cell(values[i], row), report
    )
    doubts.refuse_blocks(table, axis, groups, cells, report)
    doubts.warn_of_parts_of_time(groups.names or [table.header[i] for i in values], axis, report)
    if sides := _side_columns(uses, cells, report):
        _keep_beside(table, axis, groups, sides, report)
    return _along(table, axis, groups, names, cells, attributes, report)


def _rows_of_one_period(table: Table, axis: Axis, report: Report) -> tuple[Table, Axis]:
    """Keep the rows of one length of period, where years or quarters stand among the months."""
    if axis.times is None or axis.times.months is None:
        return table, axis
    rows = of_one_period(axis.times, "row", table.row, report)
    return table.take(rows), axis.take(rows)


def _note_reading(uses: ColumnUses, report: Report) -> None:
    """Record the layout and the columns' uses, so that the reading can be shown and repeated."""
    table = uses.table
    report.found.setdefault("layout", "long" if uses.ids else "wide")
    report.found["time_column"] = table.joined(uses.axis.columns)
    report.found["id_column"] = table.joined(uses.ids)
    report.found["value_column"] = table.joined(uses.values) if uses.ids or uses.names_values else None


def _side_columns(uses: ColumnUses, cells: Floats, report: Report) -> list[SideColumn]:
    """Read the columns that give no series but can be covariates. `cells` are the values that were read."""
    table = uses.table
    candidates = uses.dropped[:_MOST_SIDE_CANDIDATES]
    if any(notice.code == "unreadable_values" for notice in report.notices):
        pairs = zip(uses.values[:_MOST_SIDE_CANDIDATES], cells, strict=False)
        candidates += [column for column, own in pairs if np.isnan(own).any()]
    sides = read_categories(table, uses.categories, candidates, report)
    if is_export(table) and not report.options.value_column:
        unread = set(uses.dropped) - {side.column for side in sides}
        sides += read_side_numbers(table, [i for i in table.of_kind(Kind.NUMBER) if i in unread], report)
    return sides


def _along(
    table: Table,
    axis: Axis,
    groups: Groups,
    names: list[str],
    cells: Floats,
    attributes: list[Attributes],
    report: Report,
) -> Panel | Observations:
    """Lay columns of cells along the table's times, or else along its positions."""
    codes = groups.codes if len(groups.firsts) > 1 else None
    if axis.times is None:
        return by_position(names, cells, codes, axis.positions, attributes, table.row, report)
    return Observations(names, axis.times.stamps, cells, table.row, codes, attributes)


def _keep_beside(table: Table, axis: Axis, groups: Groups, sides: list[SideColumn], report: Report) -> None:
    """Put side columns on the report. Their rows are the series', whose faults are reported already."""
    quiet = replace(report, notices=[])
    names, attributes = name_side_series(table, groups, sides, quiet)
    cells = np.array([side.values for side in sides])
    with within_limits(report):
        report.side_series = _along(table, axis, groups, names, cells, attributes, quiet)
        report.found["category_column"] = table.joined(sorted(side.column for side in sides if side.labels))


def timed_rows(table: Table, axis: Axis, report: Report) -> tuple[Table, Axis]:
    """Leave out the notes, subtotals and repeated headers, which have no time. Refuse any other such row."""
    if axis.times is None and axis.positions is None:
        return table, axis
    has_time = axis.times.readable if axis.times else ~np.isnan(np.asarray(axis.positions))
    if has_time.all():
        return table, axis
    odd = table.take(np.flatnonzero(~has_time))
    written = pl.DataFrame([tidy(odd.columns[i]).alias(str(i)) for i in axis.columns])
    times = written.select(pl.concat_str(pl.all(), separator=" ").str.strip_chars()).to_series()
    numeric = [i for i in table.of_kind(Kind.NUMBER) if i not in axis.columns][:_MOST_COLUMNS_SEARCHED]
    kinds = kinds_of([odd.columns[i] for i in numeric or axis.columns])
    repeated = (written.to_series() == table.header[axis.columns[0]]).to_numpy()
    is_summary = times.str.contains(f"(?i){SUMMARY}").to_numpy()
    excused = repeated | is_summary | (written.to_series(-1) == "").to_numpy()
    if (wrong := (kinds == Kind.NUMBER).any(axis=1) & ~excused).any() or not has_time.any():
        row = int(wrong.argmax())
        raise no_time(times[row], odd.cell(axis.columns[0], row))
    first = first_of(odd.height, odd.row(0))
    instead = f", which has {shown(times[0])}" if times[0] else ""
    report.warn("rows_skipped", f"Skipped {counted(odd.height, 'row')} with no time, {first}{instead}.")
    rows = np.flatnonzero(has_time)
    return table.take(rows), axis.take(rows)


def series_names(
    table: Table, groups: Groups, values: list[int], attributes: list[Attributes], report: Report
) -> tuple[list[str], list[Attributes]]:
    """Give each series' id and attributes.

    A group with several columns of values is an entity, whose series are named `group/column`.
    """
    if groups.columns and len(values) == 1:
        return distinct_names(groups.names, "series", report), attributes
    columns = label_text(pl.Series([table.names[i] for i in values]), table, report).to_list()
    if unnamed := [table.names[i] for i in values if not table.header[i]]:
        time_columns = 1 if table.of_kind(Kind.TIME) else 0
        if len(values) == 1 and len(table.columns) == 1 + time_columns:
            columns = unnamed = ["value"]
        report.warn(
            "columns_unnamed",
            f"The file gives no name to {counted(len(unnamed), 'series')}, so Morrow uses {listed(unnamed)}. "
            "To choose the names, put them in a row above the values.",
        )
    if not groups.columns:
        return distinct_names(columns, "series", report), attributes * len(values)
    names = [f"{group or BLANK}/{column}" for group in groups.names for column in columns]
    attributes = [
        {**facts, "entity": group or BLANK, "variable": column}
        for group, facts in zip(groups.names, attributes, strict=True)
        for column in columns
    ]
    return distinct_names(names, "series", report), attributes
