"""Names that hold a time and a variable, such as `Sales 2020` and `Jan 2024 Budget`."""

import numpy as np
import polars as pl

from app.ingest.formats.cells import check_cells
from app.ingest.notation.kinds import Kind
from app.ingest.notation.shapes import stacked
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import times_with_variables
from app.ingest.tables.roles import CALENDAR_ROLES
from app.ingest.tables.table import Table


def stack_variables(table: Table, report: Report) -> tuple[Table, list[int]] | None:
    """Reshape a table with such names to have a row for each of its rows and variables.

    Returns the new table and its columns of values, whose names are the times. None if the names are not so.
    """
    # Beside a column of times, `population 2020` is only a name.
    if Kind.TIME in table.kinds or any(role in CALENDAR_ROLES for role in table.roles):
        return None
    if not (found := times_with_variables(table.header)):
        return None
    labels = [i for i in range(len(table.columns)) if i not in found]
    if not any(table.kinds[i] == Kind.TEXT or table.roles[i] == "id" for i in labels):
        return None
    first, (time, variable) = next(iter(found.items()))
    report.warn(
        "layout_guessed",
        f"Names such as {shown(table.header[first])} were read as the variable {shown(variable)} at the time "
        f"{shown(time)}. If they hold no times, set `time_column` to none.",
    )
    return _stacked(table, found, labels)


def _stacked(table: Table, found: dict[int, tuple[str, str]], labels: list[int]) -> tuple[Table, list[int]]:
    """Build the table of the labels, the variable, and a column for each time that was `found`."""
    columns = {pair: column for column, pair in found.items()}
    times = list(dict.fromkeys(time for time, _ in columns))
    variables = list(dict.fromkeys(variable for _, variable in columns))
    check_cells(table.height * len(variables), len(labels) + len(times))
    rows, which = np.divmod(np.arange(table.height * len(variables)), len(variables))
    absent = pl.Series(dtype=pl.String).extend_constant(None, table.height)
    values = [
        stacked([table.columns[columns[time, v]] if (time, v) in columns else absent for v in variables])
        for time in times
    ]
    firsts = {time: table.numbers[column] for column, (time, _) in reversed(found.items())}
    long = Table(
        [
            *(table.columns[i].gather(rows) for i in labels),
            pl.Series(variables).gather(which),
            *(column.gather(which * table.height + rows) for column in values),
        ],
        [*(table.header[i] for i in labels), "variable", *times],
        np.array([*table.kinds[labels], Kind.TEXT, *[Kind.NUMBER] * len(times)], np.int8),
        [*(table.numbers[i] for i in labels), table.numbers[-1] + 1, *(firsts[time] for time in times)],
        table.rows[rows],
        table.typed,
    )
    return long, list(range(len(labels) + 1, len(long.columns)))
