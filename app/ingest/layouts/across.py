"""Series that run across a table, one in each row."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.panel import Attributes, Panel
from app.ingest.arrange import Floats, Observations
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Grouper
from app.ingest.layouts.labels import attributes_at, distinct_names, is_code, warn_of_filled
from app.ingest.layouts.periods import of_one_period
from app.ingest.layouts.places import find_places
from app.ingest.layouts.positions import without_padding
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers, read_numbers
from app.ingest.notation.shapes import shape_of, tidy
from app.ingest.notation.time_forms import time_form
from app.ingest.notation.times import no_time
from app.ingest.report import Report, listed, shown
from app.ingest.tables.dated_header import read_dated_header
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError, check_limit
from app.words import counted

_TOTALS = ("total", "totals", "grand total", "sum", "gesamt", "summe")
_MOST_LABELS = 200
_MOST_OUTER_LABELS = 5
_MOST_ID_CANDIDATES = 30
# A first column of classes is believed only in a table of at least this size.
_FEWEST_COLUMNS_WITH_CLASS = 8
_FEWEST_ROWS_WITH_CLASS = 4


def read_across(table: Table, dated: list[int], report: Report) -> Panel | Observations:
    """Read a series from each row, and note the reading in `report`.

    `dated` are the columns whose names are times. It is empty where the series have none.
    """
    options = report.options
    if not dated and options.frequency and not options.time_column:
        dated = _lone_time(table)
    given_ids = table.find("id_column", options.id_column)
    values = _choose_values(table, dated, given_ids, report)
    check_limit("max_series", table.height, "series")
    check_limit("max_points", table.height * len(values), "points")
    others = set(range(len(table.columns))) - set(values) - set(table.of_kind(Kind.EMPTY))
    labels = sorted(others)[:_MOST_LABELS]
    cells = read_numbers(
        [table.columns[i] for i in values], lambda i, row: table.cell(values[i], row), report, across=True
    ).T
    table, cells = _without_summaries(table, cells, labels, report)
    if dated and not options.value_column:
        _warn_of_undated(table, labels, values[0], report)
    table = _with_outer_labels(table, [i for i in labels if i < values[0]], report)
    ids, names = _name_rows(table, labels, given_ids, report)
    attributes = _row_attributes(table, labels, ids, report)
    report.found |= {"layout": "rows", "id_column": table.joined(ids)}
    report.found["value_column"] = table.joined(values) if options.value_column else None
    if not dated:
        return without_padding(names, cells, attributes, report)
    return _along_header(table, values, names, cells, attributes, report)


def _choose_values(table: Table, dated: list[int], given_ids: list[int], report: Report) -> list[int]:
    """Take the columns that the user named, else those named by times, else those of numbers."""
    given = table.find("value_column", report.options.value_column)
    values = [i for i in given or dated or _value_columns(table, given_ids) if i not in given_ids]
    if not values:
        raise ProblemError(
            "no_values",
            f"No column holds numbers. The table has {listed(table.names)}. Check that this is the right "
            "file, and check `delimiter`.",
        )
    if dated and len({table.header[i] for i in values}) <= len(values) / 2:
        raise ProblemError(
            "several_tables",
            f"The header has the same times more than once, such as {shown(table.header[values[0]])}, and "
            "nothing tells the sets apart. Name each set in a row above it, or choose one by giving its "
            "column numbers in `value_column`.",
        )
    return values


def _name_rows(
    table: Table, labels: list[int], given_ids: list[int], report: Report
) -> tuple[list[int], list[str]]:
    """Choose the columns of ids, and give each row's id. Without any, the rows are numbered from 1."""
    grouper = Grouper(table, Axis(), report)
    named = [i for i in labels if not (i in table.index_columns and table.is_unnamed_index(i))]
    ids = given_ids or _id_columns(table, named, grouper)
    if not ids and named != labels:
        ids = _id_columns(table, labels, grouper)
    if not ids:
        return ids, [str(row + 1) for row in range(table.height)]
    groups = grouper.by(ids)
    return ids, distinct_names([groups.names[code] for code in groups.codes.tolist()], "series", report)


def _row_attributes(table: Table, labels: list[int], ids: list[int], report: Report) -> list[Attributes]:
    """Read every label but a sole id as an attribute. A lone one with no name is called `label`."""
    facts = [i for i in labels if [i] != ids]
    if len(facts) == 1 and not table.header[facts[0]]:
        table.names[facts[0]] = "label"
    return attributes_at(table, facts, np.arange(table.height), report)


def _along_header(
    table: Table,
    values: list[int],
    names: list[str],
    cells: Floats,
    attributes: list[Attributes],
    report: Report,
) -> Observations:
    """Lay the rows of `cells` along the times that name their columns."""
    times = read_dated_header([table.header[i] for i in values], report)
    if not times.readable.all():
        raise no_time(table.names[values[int(times.readable.argmin())]], "the header")
    if times.months is not None:
        kept = of_one_period(times, "column", lambda i: shown(table.names[values[i]]), report)
        times = times.take(kept)
        cells = cells[:, kept]
        values = [values[i] for i in kept.tolist()]
    return Observations(
        names, times.stamps, cells, lambda i: f"column {shown(table.names[values[i]])}", None, attributes
    )


def _lone_time(table: Table) -> list[int]:
    """Find the one name that is a time, as in a day's refresh. Only a given `frequency` vouches for it."""
    dated = [i for i, name in enumerate(table.header) if time_form(shape_of(name))]
    return dated if len(dated) == 1 else []


def has_class_column(table: Table) -> bool:
    """Tell whether a nameless first column holds a few whole numbers, and the rest measurements.

    That is how archives of labelled series, such as UCR's, write each row's class.
    """
    if len(table.columns) < _FEWEST_COLUMNS_WITH_CLASS or table.height < _FEWEST_ROWS_WITH_CLASS:
        return False
    if table.header[0] or table.kinds[0] != Kind.NUMBER:
        return False
    first, *others = (loose_numbers(column) for column in table.columns[:5])
    few = len(np.unique(first)) <= max(2, table.height / 2) and not np.any(first % 1 != 0)
    return few and bool(np.mean(np.array(others) % 1 > 0) > 0.5)


def _value_columns(table: Table, given_ids: list[int]) -> list[int]:
    """List the columns of numbers that are no class, id, index or place."""
    numbers = table.of_kind(Kind.NUMBER, Kind.MISSING, Kind.EMPTY)
    if not given_ids and has_class_column(table):
        return numbers[1:]
    numbers = [i for i in numbers if not (table.roles[i] == "id" or (i == 0 and is_code(table, i)))]
    facts = {*table.index_columns, *find_places(table, numbers)}
    values = [i for i in numbers if i not in facts]
    return values if len(values) > 1 else numbers


def _warn_of_undated(table: Table, labels: list[int], first: int, report: Report) -> None:
    """Warn of numbers among or after the times, which are a total or belong to a misspelt time."""
    facts = {*table.index_columns, *find_places(table, labels)}
    numbers = [i for i in labels if table.kinds[i] == Kind.NUMBER and i not in facts]
    if names := [table.names[i] for i in numbers if i > first or re.search(r"\d{4}", table.header[i])]:
        report.warn(
            "columns_undated",
            f"Kept {counted(len(names), 'column')} of numbers as attributes, and not as values, since the "
            f"heading is not a time: {listed(names)}. If they are values, head them with times written like "
            "the others.",
        )


def _with_outer_labels(table: Table, labels: list[int], report: Report) -> Table:
    """Fill down the outer labels of a pivot table, which stand on their first row only."""
    texts = {i: tidy(table.columns[i]) for i in labels[:_MOST_OUTER_LABELS] if table.kinds[i] == Kind.TEXT}
    outer = list(takewhile(lambda i: texts[i][0] and (texts[i] == "").any(), list(texts)[:-1]))
    if table.typed or not outer or not texts[outer[0]].filter(texts[outer[0]] != "").is_unique().all():
        return table
    if any(text.n_unique() == table.height for i, text in texts.items() if i not in outer):
        return table
    filled = {i: texts[i].replace("", None).forward_fill() for i in outer}
    if pl.DataFrame({str(i): text for i, text in (texts | filled).items()}).n_unique() < table.height:
        return table
    for column in outer:
        warn_of_filled(table, column, (texts[column] == "").to_numpy(), report)
    return replace(table, columns=[filled.get(i, column) for i, column in enumerate(table.columns)])


def _id_columns(table: Table, labels: list[int], grouper: Grouper) -> list[int]:
    """Choose the first label that differs on every row, or else as many as it takes."""
    labels = [i for i in labels[:_MOST_ID_CANDIDATES] if _could_name(table, i)]
    counts = {i: len(grouper.by([i]).firsts) for i in labels}
    if unique := [i for i in labels if counts[i] == table.height]:
        return unique[:1]
    chosen: list[int] = []
    best = 1
    for column in labels:
        if (count := len(grouper.by([*chosen, column]).firsts)) > best:
            chosen = [*chosen, column]
            best = count
    for column in chosen[:-1]:
        if len(grouper.by(fewer := [i for i in chosen if i != column]).firsts) == best:
            chosen = fewer
    # A label that many rows share is a class, not a name.
    return chosen if best > table.height / 2 else []


def _could_name(table: Table, column: int) -> bool:
    """Tell whether a column could hold ids: text always, and anything else if it has a fitting name."""
    if table.kinds[column] == Kind.TEXT:
        return True
    if not table.header[column]:
        return False
    is_key = table.numbers[column] in table.keys
    return column == 0 or is_key or table.roles[column] == "id" or is_code(table, column)


def _without_summaries(
    table: Table, cells: Floats, labels: list[int], report: Report
) -> tuple[Table, Floats]:
    """Leave out a last row called Total, if it is the sum of the others."""
    if not labels or table.height < 3 or str(table.columns[labels[0]][-1]).strip().lower() not in _TOTALS:
        return table, cells
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.allclose(np.nansum(cells[:-1], axis=0), np.nan_to_num(cells[-1]), rtol=1e-3):
            return table, cells
    report.warn("rows_skipped", f"Skipped {table.row(table.height - 1)}, which is the sum of the others.")
    return table.take(np.arange(table.height - 1)), cells[:-1]
