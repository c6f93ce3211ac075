"""Decides what each column is used for in a table whose series run down it: ids, values or attributes."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from app.ingest.arrange import Floats
from app.ingest.layouts import doubts
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.descriptors import fixed_descriptors
from app.ingest.layouts.grouping import Grouper, Groups
from app.ingest.layouts.labels import is_code, is_export, label_codes
from app.ingest.layouts.places import find_places
from app.ingest.layouts.spellings import loose_text, respelled, usual_spellings, warn_of_respelled
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.report import Report, listed
from app.ingest.tables.roles import CALENDAR_ROLES
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError
from app.words import counted

_EXPORTED_VALUES = 2
"""Where an export has its values."""
_MOST_COLUMNS_ASKED = 50
"""In a wider table every column of numbers is a series, whatever its name."""
_MOST_OUTER_LABELS = 3
_MOST_ATTRIBUTES = 200
_TRIAL_ROWS = 1000
_ROWS_COMPARED_WITH_TIME = 10_000
_SHARE_THAT_RESTATES_TIME = 0.8


@dataclass(eq=False)
class ColumnUses:
    """The columns by their use. The rules of `find_uses` fill it in, one after another."""

    table: Table
    """The table, with its labels as they are to be read."""
    axis: Axis
    report: Report
    groups: Groups = field(init=False)
    """Which series each row belongs to."""
    ids: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    categories: list[int] = field(default_factory=list)
    attributes: list[int] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)
    names_values: bool = False
    """Whether the reading must name the columns of values, for it to be repeated on a few new rows."""
    labels: list[int] = field(default_factory=list)
    """The candidates for ids."""
    numbers: list[int] = field(default_factory=list)
    """The candidates for values."""
    index: list[int] = field(default_factory=list)
    """Columns of numbers that are no values, but may be ids as a last resort."""

    @property
    def unused(self) -> list[int]:
        """The columns that are not yet times, ids, values or categories."""
        used = {*self.axis.columns, *self.ids, *self.values, *self.categories}
        return [i for i in range(len(self.table.columns)) if i not in used]


def find_uses(table: Table, axis: Axis, report: Report) -> ColumnUses:
    """Find the use of every column but the times'. What the user has named comes first."""
    uses = ColumnUses(table, axis, report)
    for rule in (
        _take_named_columns,
        _sort_labels_from_numbers,
        _set_index_aside,
        _choose_ids,
        _count_codes_as_numbers,
        _choose_values,
        _keep_constant_labels,
        _keep_parts_of_ids,
    ):
        rule(uses)
    return uses


def _take_named_columns(uses: ColumnUses) -> None:
    """Take the ids, values and categories that the options name, and an export's values."""
    table = uses.table
    options = uses.report.options
    uses.ids = table.find("id_column", options.id_column)
    uses.values = table.find("value_column", options.value_column)
    uses.categories = table.find("category_column", options.category_column)
    if is_export(table) and not uses.values and options.layout != "wide":
        uses.values = [_EXPORTED_VALUES]
    uses.names_values = bool(uses.values)


def _sort_labels_from_numbers(uses: ColumnUses) -> None:
    """Count text and codes as labels, and the rest as numbers unless they only restate the time."""
    table = uses.table
    columns = uses.unused
    is_narrow = len(columns) <= _MOST_COLUMNS_ASKED and uses.report.options.layout != "wide"
    for column in columns:
        kind = table.kinds[column]
        is_blank_id = kind == Kind.MISSING and table.roles[column] == "id"
        if kind == Kind.TEXT or (is_narrow and (is_blank_id or is_code(table, column))):
            uses.labels.append(column)
        elif kind <= Kind.NUMBER and not (is_narrow and _restates_time(table, column, uses.axis)):
            uses.numbers.append(column)


def _set_index_aside(uses: ColumnUses) -> None:
    """Keep a data frame's index from being a series, unless the table has no other numbers."""
    index = set(uses.table.index_columns)
    others = [i for i in uses.numbers if i not in index]
    if others or uses.values:
        uses.index = [i for i in uses.numbers if i in index]
        uses.numbers = others


def _choose_ids(uses: ColumnUses) -> None:
    """Settle the ids, mend their blanks and spellings, and group the rows by them."""
    grouper = Grouper(uses.table, uses.axis, uses.report)
    are_named = bool(uses.ids)
    for column in uses.ids or uses.labels[:_MOST_OUTER_LABELS]:
        grouper.fill_down(column)
    if not are_named and uses.report.options.layout != "wide":
        places = find_places(uses.table, uses.numbers + uses.index)
        uses.ids = grouper.choose(uses.labels, uses.numbers + uses.values, [*places, *uses.index])
        # One coordinate may happen to tell the rows apart, but it takes both to name a place.
        if places.keys() & uses.ids:
            uses.ids = sorted({*uses.ids, *places})
    # A program that names the ids of a typed table means them exactly.
    grouper.merge_spellings(uses.ids, only_warn=are_named and uses.table.typed)
    uses.groups = grouper.by(uses.ids)
    uses.table = grouper.mended_table(uses.ids)
    doubts.warn_of_stray_ids(uses.table, uses.groups, uses.report)


def _count_codes_as_numbers(uses: ColumnUses) -> None:
    """Make a column named like a code a series like any other, if there are no rows to tell apart."""
    table = uses.table
    if uses.ids or uses.values or (uses.numbers and is_export(table)):
        return
    codes = [i for i in uses.labels if table.kinds[i] == Kind.NUMBER and not _is_row_id(table, i, uses.axis)]
    uses.numbers = sorted(uses.numbers + [i for i in codes if i not in table.index_columns])


def _choose_values(uses: ColumnUses) -> None:
    """Choose the values among the numbers that are left, or refuse a table that has none."""
    if uses.values:
        return
    table = uses.table
    numbers = [i for i in uses.numbers if i not in uses.ids]
    is_open = not uses.ids and uses.report.options.layout != "wide"
    fixed = fixed_descriptors(table, numbers, uses.report) if is_open else []
    uses.values = _value_columns(table, [i for i in numbers if i not in fixed], uses.groups)
    if not uses.values:
        raise ProblemError(
            "no_values",
            f"No column holds numbers, apart from times and labels. The table has {listed(table.names)}. "
            "Name one with `value_column`, or check `delimiter`.",
        )
    # Under `layout=wide` these would be series.
    left_out = [i for i in uses.unused if table.kinds[i] == Kind.NUMBER and i not in table.index_columns]
    uses.names_values = bool(left_out)


def _keep_constant_labels(uses: ColumnUses) -> None:
    """Keep each remaining column as an attribute if it is fixed within each series, and else drop it."""
    for position, column in enumerate(uses.unused):
        if uses.table.kinds[column] == Kind.EMPTY or _is_stored_row_number(uses.table, column):
            continue
        lasts = position < _MOST_ATTRIBUTES and (
            is_constant_within(uses.table.columns[column], uses.groups) or _lasts_if_respelled(uses, column)
        )
        (uses.attributes if lasts else uses.dropped).append(column)
    if uses.dropped:
        uses.report.warn(
            "columns_dropped",
            f"Left out {counted(len(uses.dropped), 'column')} holding neither values nor a label that stays "
            f"the same within each series: {listed([uses.table.names[i] for i in uses.dropped])}. To use "
            "one, name it in `value_column`, `id_column` or `time_column`.",
        )


def _is_stored_row_number(table: Table, column: int) -> bool:
    """Tell whether the format itself marks a column as a nameless index, whose loss needs no warning."""
    is_marked = table.numbers[column] in table.keys
    return is_marked and column in table.index_columns and table.is_unnamed_index(column)


def _keep_parts_of_ids(uses: ColumnUses) -> None:
    """Make each label an attribute too, where several make up the id."""
    if len(uses.ids) > 1:
        uses.attributes = uses.ids + uses.attributes


def _lasts_if_respelled(uses: ColumnUses, column: int) -> bool:
    """Tell whether a column varies within series only by case or spacing. If so, mend it in `uses.table`."""
    table = uses.table
    cells = table.columns[column]
    if cells.dtype != pl.String:
        return False
    trial = loose_text(cells.head(_TRIAL_ROWS).fill_null(""))
    if not is_constant_within(trial, uses.groups):
        return False
    labels, codes = label_codes(table, column, replace(uses.report, notices=[]))
    usual = usual_spellings(labels, codes)
    kept, merged = respelled(labels, codes, usual)
    if not is_constant_within(pl.Series(merged), uses.groups):
        return False
    if len(kept) < len(labels):
        warn_of_respelled(table, column, labels, codes, usual, uses.report)
    uses.table = table.with_column(column, kept.replace("", None).gather(merged))
    return True


def _restates_time(table: Table, column: int, axis: Axis) -> bool:
    """Tell whether a column holds a part of the time, a decimal date, or a count of the rows."""
    if axis.times is None:
        return False
    role = table.roles[column]
    leads = not table.header[column] and column < axis.columns[0]
    if role not in (*CALENDAR_ROLES, "position") and not leads:
        return False
    wall = axis.times.stamps.wall[:_ROWS_COMPARED_WITH_TIME]
    numbers = loose_numbers(table.columns[column].head(len(wall)))
    times = pl.Series(wall).cast(pl.Datetime("us")).dt
    parts = {
        "quarter": times.quarter,
        "month": times.month,
        "week": times.week,
        "day": times.day,
        "hour": times.hour,
        "minute": times.minute,
        "second": times.second,
    }
    if role in parts:
        return bool(np.mean(numbers == parts[role]().to_numpy()) > _SHARE_THAT_RESTATES_TIME)
    return _counts_rows(numbers) or bool(np.all(np.abs(numbers - times.year().to_numpy()) <= 1))


def _counts_rows(numbers: Floats) -> bool:
    return (
        len(numbers) > 2
        and numbers[0] in (0, 1)
        and np.array_equal(numbers, numbers[0] + np.arange(len(numbers)))
    )


def _is_row_id(table: Table, column: int, axis: Axis) -> bool:
    """Tell whether a column of codes names the rows or their source, and so is no series.

    ID is also Idaho, so the column must stand before the time, or be the same or one more on each row.
    """
    cells = table.columns[column]
    if re.fullmatch(r"0\d{3,}", str(cells[0])) and cells.n_unique() == 1:
        return True
    if table.roles[column] != "id" or not table.header[column].lower().endswith(("id", "code", "key", "nbr")):
        return False
    steps = np.diff(loose_numbers(cells))
    return column < min(axis.columns, default=1) or bool(np.all(steps == 0) or np.all(steps == 1))


def _value_columns(table: Table, numbers: list[int], groups: Groups) -> list[int]:
    """Choose the values among `numbers`. In a long table, one that is fixed for each series is not."""
    named = [i for i in numbers if table.roles[i] == "value"]
    if len(numbers) == 1 or not (groups.columns or (named and table.header[named[0]].lower() != "y")):
        return numbers
    if not groups.columns:
        return [i for i in numbers if i in named or table.kinds[i] == Kind.NUMBER]
    varying = [i for i in numbers if i in named or not is_constant_within(table.columns[i], groups)]
    return [i for i in varying if i in named or table.kinds[i] == Kind.NUMBER] or numbers[-1:]


def is_constant_within(cells: pl.Series, groups: Groups) -> bool:
    """Tell whether each cell equals that of its group's first row. `cells` may be the top of a column."""
    for rows in (min(_TRIAL_ROWS, len(cells)), len(cells)):
        expected = cells.gather(groups.firsts[groups.codes[:rows]])
        if not cells.head(rows).eq_missing(expected).all():
            return False
    return True
