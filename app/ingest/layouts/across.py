"""Series that run across a table, one in each row."""

import numpy as np

from app.calendar.arrange import Floats, Observations
from app.calendar.panel import Panel
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Grouper
from app.ingest.layouts.labels import attributes_at, distinct_names, is_code
from app.ingest.layouts.periods import of_one_period
from app.ingest.layouts.positions import without_padding
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers, read_numbers
from app.ingest.notation.times import no_time
from app.ingest.report import Report, listed, shown
from app.ingest.tables.dated_header import read_dated_header
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError, check_limit

_TOTALS = ("total", "totals", "grand total", "sum", "gesamt", "summe")


def read_across(table: Table, dated: list[int], report: Report) -> Panel | Observations:
    """`dated` are the columns whose names are times; it is empty where the series have none."""
    options = report.options
    given_ids = table.find("id_column", options.id_column)
    values = table.find("value_column", options.value_column) or dated or _value_columns(table, given_ids)
    values = [i for i in values if i not in given_ids]
    if not values:
        raise ProblemError("no_values", f"No column holds numbers. The table has {listed(table.names)}.")
    check_limit("max_series", table.height, "series")
    check_limit("max_points", table.height * len(values), "points")
    labels = sorted(set(range(len(table.columns))) - set(values) - set(table.of_kind(Kind.EMPTY)))[:200]
    cells = read_numbers(
        [table.columns[i] for i in values], lambda i, row: table.cell(values[i], row), report
    ).T
    table, cells = _without_summaries(table, cells, labels, report)
    grouper = Grouper(table, Axis(), report)
    ids = given_ids or _id_columns(table, labels, grouper)
    if ids:
        groups = grouper.by(ids)
        names = distinct_names([groups.names[code] for code in groups.codes.tolist()], "series", report)
    else:
        names = [str(row + 1) for row in range(table.height)]
    facts = [i for i in labels if [i] != ids]
    if len(facts) == 1 and not table.header[facts[0]]:
        table.names[facts[0]] = "label"
    attributes = attributes_at(table, facts, np.arange(table.height), report)
    report.found |= {"layout": "rows", "id_column": table.joined(ids)}
    report.found["value_column"] = table.joined(values) if options.value_column else None
    if not dated:
        return without_padding(names, cells, attributes, report)
    times = read_dated_header([table.header[i] for i in values], report)
    if not times.readable.all():
        raise no_time(table.names[values[int(times.readable.argmin())]], "the header")
    if times.months is not None:
        kept = of_one_period(times, "column", lambda i: shown(table.names[values[i]]), report)
        times, cells, values = times.take(kept), cells[:, kept], [values[i] for i in kept.tolist()]
    return Observations(
        names, times.stamps, cells, lambda i: f"column {shown(table.names[values[i]])}", None, attributes
    )


def has_class_column(table: Table) -> bool:
    """Whether the first column holds a few whole numbers, and the rest measurements."""
    if len(table.columns) < 8 or table.height < 4 or table.header[0] or table.kinds[0] != Kind.NUMBER:
        return False
    first, *others = (loose_numbers(column) for column in table.columns[:5])
    few = len(np.unique(first)) <= max(2, table.height / 2) and not np.any(first % 1 != 0)
    return few and bool(np.mean(np.array(others) % 1 > 0) > 0.5)


def _value_columns(table: Table, given_ids: list[int]) -> list[int]:
    numbers = table.of_kind(Kind.NUMBER, Kind.MISSING, Kind.EMPTY)
    if not given_ids and has_class_column(table):
        return numbers[1:]
    return [i for i in numbers if not (table.roles[i] == "id" or (i == 0 and is_code(table, i)))]


def _id_columns(table: Table, labels: list[int], grouper: Grouper) -> list[int]:
    """The first label that differs on every row, or else as many as it takes."""
    labels = [
        i for i in labels[:30] if table.kinds[i] == Kind.TEXT or (table.header[i] and _could_name(table, i))
    ]
    counts = {i: len(grouper.by([i]).firsts) for i in labels}
    if unique := [i for i in labels if counts[i] == table.height]:
        return unique[:1]
    chosen: list[int] = []
    best = 1
    for column in labels:
        if (count := len(grouper.by([*chosen, column]).firsts)) > best:
            chosen, best = [*chosen, column], count
    for column in chosen[:-1]:
        if len(grouper.by(fewer := [i for i in chosen if i != column]).firsts) == best:
            chosen = fewer
    # A label that many rows share is a class, not a name.
    return chosen if best > table.height / 2 else []


def _could_name(table: Table, column: int) -> bool:
    return column == 0 or table.roles[column] == "id" or is_code(table, column)


def _without_summaries(
    table: Table, cells: Floats, labels: list[int], report: Report
) -> tuple[Table, Floats]:
    """A last row called Total that is the sum of the others is no series."""
    if not labels or table.height < 3 or str(table.columns[labels[0]][-1]).strip().lower() not in _TOTALS:
        return table, cells
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.allclose(np.nansum(cells[:-1], axis=0), np.nan_to_num(cells[-1]), rtol=1e-3):
            return table, cells
    report.warn("rows_skipped", f"Skipped {table.row(table.height - 1)}, which is the sum of the others.")
    return table.take(np.arange(table.height - 1)), cells[:-1]
