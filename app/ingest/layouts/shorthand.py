"""Times that a cell alone does not tell: it takes the column's name, or the rows above."""

import polars as pl

from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import month_of
from app.ingest.tables.table import Table

_YEAR = r"((?:1[6-9]|2[01])\d\d)"
_WEEK = rf"^{_YEAR}(?:[-/ ](\d\d?)|(\d\d))$"
_QUARTER = rf"^{_YEAR}[-/. ]?0?([1-4])$"
_MONTH = rf"^0?(0[1-9]|1[0-2])\.{_YEAR}$"
_YEARS = rf"(?i)^(?:fy ?)?{_YEAR} ?[-/–] ?{_YEAR}$|^fy ?{_YEAR}[-/–]\d\d$"
_TRIAL_ROWS = 200
_LEAST_SHARE_MATCHED = 0.9


def spelled_out(table: Table, column: int, report: Report) -> pl.Series | None:
    """Rewrite a column of shorthand, such as 202005 under `week`, in forms that `read_times` knows.

    Returns None if the column is written in no such way.
    """
    role = table.roles[column]
    cells = table.columns[column]
    is_plain_first_column = column == 0 and role is None
    if role not in ("time", "year", "quarter", "month", "week") and not is_plain_first_column:
        return None
    head = tidy(cells.head(_TRIAL_ROWS))

    def mostly(pattern: str) -> bool:
        return int(head.str.contains(pattern).sum()) > _LEAST_SHARE_MATCHED * int((head != "").sum())

    if role == "week" and mostly(_WEEK):
        return tidy(cells).str.replace(_WEEK, "${1}W${2}${3}")
    # 2020-01 and 2020-04 alone are the months that quarters start with.
    if role == "quarter" and mostly(_QUARTER) and not mostly("[-/. ]0[14]$"):
        return tidy(cells).str.replace(_QUARTER, "${1}Q${2}")
    if mostly(_MONTH) and (role or head.str.starts_with("0").any()):
        return tidy(cells).str.replace(_MONTH, "${2}-${1}")
    if role in ("time", "year") and mostly(_YEARS):
        years = tidy(cells).str.replace(_YEARS, "${1}${3}")
        first = head.str.contains(_YEARS).arg_true()[0]
        report.warn(
            "split_years",
            f"Each time spans several years, and was put at the start of the first: {shown(head[first])} at "
            f"{table.cell(column, first)} is {years[first]}-01-01.",
        )
        return years
    return _under_years(cells, head)


def _under_years(cells: pl.Series, head: pl.Series) -> pl.Series | None:
    """Give months or quarters the year from a row above, as in a pivot table. None if there are none."""
    if not head.head(1).str.contains(rf"^{_YEAR}\b").all() or sum(map(bool, map(month_of, head))) < 2:
        return None
    cells = tidy(cells)
    parts = [name for name in cells.unique().head(1000) if month_of(name)]
    years = cells.str.extract(rf"^{_YEAR}\b").forward_fill()
    return (years + " " + cells).zip_with(cells.is_in(parts), cells)
