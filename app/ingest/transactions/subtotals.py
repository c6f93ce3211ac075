"""Leaves out the dated rows that add up other lines, which would double the totals."""

import numpy as np
import polars as pl

from app.ingest.formats.cells import is_blank
from app.ingest.layouts.axis import Axis
from app.ingest.report import Report, first_of
from app.ingest.tables.table import Table
from app.ingest.transactions.columns import Columns
from app.words import counted

_SUBTOTAL = (
    r"(?i)^\s*(?:(?:sub|grand|sous|monthly|daily)[ -]?)?"
    r"(?:total[es]?|totaal|\w*summe|gesamt|sum|suma|somma)\b"
    r"|\b(?:total|summe|ergebnis)\s*$"
)
_MOST_COLUMNS_SEARCHED = 5
_USUALLY_FILLED = 0.7
_LEAST_BLANKS = 2


def without_subtotals(columns: Columns, axis: Axis, report: Report) -> tuple[Table, Axis]:
    """Drop the rows that are called a total and lack cells that lines have, as "Total Care" soap does not."""
    table = columns.table
    is_named = np.zeros(table.height, np.bool_)
    worded = [i for i, cells in enumerate(table.columns[:_MOST_COLUMNS_SEARCHED]) if cells.dtype == pl.String]
    for column in worded:
        is_named |= table.columns[column].str.contains(_SUBTOTAL).fill_null(False).to_numpy()
    named = np.flatnonzero(is_named)
    if not len(named):
        return table, axis
    usual = [i for i in columns.texts + columns.measures if columns.filled(i) >= _USUALLY_FILLED]
    blanks = np.zeros(len(named), np.int64)
    for column in usual:
        blanks += is_blank(table.columns[column].gather(named))
    subtotals = named[blanks >= _LEAST_BLANKS]
    if not 0 < len(subtotals) < table.height:
        return table, axis
    first = first_of(len(subtotals), table.row(int(subtotals[0])))
    report.warn(
        "rows_skipped",
        f"Skipped {counted(len(subtotals), 'row')} of subtotals, {first}, so that nothing is counted twice.",
    )
    rows = np.setdiff1d(np.arange(table.height), subtotals)
    return table.take(rows), axis.take(rows)
