"""Finds the table among a file's cells, and says which rows it leaves out."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.formats.cells import Cells, blank_rows, is_blank, row_text
from app.ingest.formats.widths import Widths
from app.ingest.notation.kinds import TYPED, Kind, Kinds, column_kinds, kinds_of
from app.ingest.notation.numbers import listed_marks
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, first_of, shown
from app.ingest.tables.counted_periods import join_counted_periods
from app.ingest.tables.dated_header import times_across
from app.ingest.tables.footer import last_data, last_full
from app.ingest.tables.footnotes import without_footnotes
from app.ingest.tables.header import column_names, find_named_top, find_top
from app.ingest.tables.margins import MARGIN, Margins, kinds_of_rows, no_rows
from app.ingest.tables.merged_times import with_times_filled
from app.ingest.tables.sections import find_sections, later_headers
from app.ingest.tables.stacked_calendars import join_calendars
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError
from app.words import counted

# The kinds of the columns are told from about so many cells, in a number of rows between these limits.
_SAMPLED_CELLS = 100_000
_FEWEST_SAMPLED_ROWS = 8
_MOST_SAMPLED_ROWS = 500


def find_table(cells: Cells, report: Report, *, has_header: bool = False) -> Table:
    """Find the table among a file's cells, and warn of the rows that are left out.

    With `has_header` there need be no numbers, and the first full row names the columns.
    """
    table = _find_table(cells, report, has_header)
    return _with_zeros_as_numbers(table, report) if report.options.zero else table


def _with_zeros_as_numbers(table: Table, report: Report) -> Table:
    """Count a column as numbers if it is so once its marks for zero are read, however many they are."""
    zeros = [mark for mark in listed_marks(report.options.zero) if mark]
    kinds = table.kinds.copy()
    for column in table.of_kind(Kind.MISSING, Kind.TEXT):
        cells = tidy(table.columns[column])
        if (marked := cells.is_in(zeros)).any():
            others = cells.filter(~marked)
            if not len(others) or _sampled_kinds([others])[0] <= Kind.NUMBER:
                kinds[column] = Kind.NUMBER
    return replace(table, kinds=kinds)


def _find_table(cells: Cells, report: Report, has_header: bool) -> Table:
    """Take a typed format's columns as they are, and search any other file for its table or tables."""
    filled = np.flatnonzero(~blank_rows(cells.frame))
    if not len(filled):
        raise no_rows()
    if cells.names is not None:
        keys = frozenset(number for number, name in enumerate(cells.names, 1) if name in cells.keys)
        return replace(_table(cells.frame, cells.names, filled, typed=True), keys=keys)
    joined = None if has_header else _joined_table(cells.frame, filled, report)
    return joined or _single_table(cells, filled, report, has_header)


def _single_table(cells: Cells, filled: Integers, report: Report, has_header: bool) -> Table:
    """Cut the table out of the titles, comments and footers around it. `filled` lists the rows not blank."""
    frame = cells.frame
    given = report.options.header_row
    searched = _table_at(frame, filled, given - 1) if given else filled
    margins = Margins(frame, searched if has_header else without_footnotes(frame, searched))
    top = find_named_top(margins) if has_header and given is None else find_top(margins, given)
    header, first = top
    last = last_full(margins) if has_header else last_data(margins, header, first)
    if first > last:
        raise no_rows()
    names, used = column_names(margins, top, report)
    header_row = None if header is None else int(margins.rows[header])
    above, body, below = np.split(filled, np.searchsorted(filled, margins.rows[[first, last]] + [0, 1]))
    above = above[~np.isin(above, used)]
    body, within = _without_interruptions(frame, body, header_row, report)
    sections = None if has_header else find_sections(frame, body, above, report)
    if sections:
        body = sections.rows
        above = above[~np.isin(above, sections.headings)]
    for rows, where in ((above, "above"), (within, "within"), (below, "below")):
        _warn_of_skipped(frame, rows, where, report)
    report.found["header_row"] = 0 if header_row is None else header_row + 1
    table = _table(frame, names, body, typed=False)
    if cells.widths is not None:
        _check_widths(table, cells.widths, header_row, report)
    if not has_header:
        table = with_times_filled(table, report)
    return _with_section_column(table, sections.labels, frame.width + 1) if sections else table


def _without_interruptions(
    frame: pl.DataFrame, body: Integers, header_row: int | None, report: Report
) -> tuple[Integers, Integers]:
    """Split the body into its data and its comments or repeated headers. Refuse another table within it."""
    body, within = _without_comments(frame, _with_empty_rows(body, report) if frame.width == 1 else body)
    repeats, other = later_headers(frame, body, header_row)
    if other is not None:
        raise ProblemError(
            "several_tables",
            f"Another table, with other columns, starts at row {other + 1}. Choose one by its `header_row`, "
            "or put each in a file of its own.",
        )
    if not len(repeats):
        return body, within
    return body[~np.isin(body, repeats)], np.union1d(within, repeats)


def _with_section_column(table: Table, labels: pl.Series, number: int) -> Table:
    return replace(
        table,
        columns=[*table.columns, labels],
        header=[*table.header, "section"],
        kinds=np.append(table.kinds, np.int8(Kind.TEXT)),
        numbers=[*table.numbers, number],
    )


def _joined_table(frame: pl.DataFrame, filled: Integers, report: Report) -> Table | None:
    """Put together the tables of a file that has several of a kind that belong together."""
    is_chosen = report.options.header_row is not None
    joined = join_counted_periods(frame, filled, report)
    if joined is None and not is_chosen and report.options.layout in (None, "calendar"):
        joined = join_calendars(frame, filled, report)
    if joined is None:
        return None
    unused = np.setdiff1d(filled, joined.used)
    parts = np.split(unused, np.searchsorted(unused, [min(joined.used), max(joined.used)]))
    for rows, where in zip(parts, ("above", "within", "below"), strict=True):
        _warn_of_skipped(frame, rows, where, report)
    report.found["header_row"] = report.options.header_row
    columns = pl.DataFrame([pl.Series(str(i), cells, pl.String) for i, cells in enumerate(joined.columns)])
    table = _table(columns, joined.header, np.arange(columns.height), typed=False)
    return replace(table, rows=np.array(joined.rows) + 1)


def _table_at(frame: pl.DataFrame, filled: Integers, header: int) -> Integers:
    """Return the filled rows from the one above this header down to any other table."""
    index = int(np.searchsorted(filled, header))
    if header not in filled[index : index + 1]:
        return filled
    other = later_headers(frame, filled[index + 1 :], header)[1]
    return filled[max(0, index - 1) : None if other is None else np.searchsorted(filled, other)]


def _with_empty_rows(body: Integers, report: Report) -> Integers:
    """Take the empty rows of a single column for missing values, unless every other row is empty."""
    gaps = int(body[-1] - body[0]) + 1 - len(body)
    if not 0 < gaps < len(body) - 1:
        return body
    report.warn("empty_rows", f"Read {counted(gaps, 'empty row')} in the single column as missing values.")
    return np.arange(body[0], body[-1] + 1)


def _warn_of_skipped(frame: pl.DataFrame, rows: Integers, where: str, report: Report) -> None:
    """Warn of the rows left out `where` (above, within or below) the data, and of any table among them."""
    if not len(rows):
        return
    text = " ".join(filter(None, row_text(frame, int(rows[0]))))
    first = first_of(len(rows), f"row {rows[0] + 1}")
    message = f"Skipped {counted(len(rows), 'row')} {where} the data, {first}: {shown(text)}."
    if where != "within" and len(rows) > 3:
        numeric = np.isin(kinds_of_rows(frame, rows[:MARGIN]), TYPED).sum(axis=1) > 1
        if numeric.sum() > 2:
            message += (
                f" From row {rows[numeric.argmax()] + 1} they hold numbers. If that is the table that you "
                "want, set `header_row` to the row of its column names."
            )
    report.warn("rows_skipped", message)


def _without_comments(frame: pl.DataFrame, body: Integers) -> tuple[Integers, Integers]:
    """Split the body into its data and the rows that begin with `# ` and leave the last column empty."""
    comments = frame.to_series().cast(pl.String).str.starts_with("# ")
    if not comments.any():
        return body, body[:0]
    marked = comments.fill_null(False).to_numpy()[body]
    if marked.any() and frame.width > 1:
        marked[marked] = is_blank(frame.to_series(frame.width - 1).gather(body[marked]))
    return (body[~marked], body[marked]) if marked.any() and not marked.all() else (body, body[:0])


def _table(frame: pl.DataFrame, names: list[str], body: Integers, *, typed: bool) -> Table:
    """Make a table of the `body` rows, without the columns that have neither a name nor a cell."""
    whole = body[-1] - body[0] + 1 == len(body)
    columns = (frame.slice(int(body[0]), len(body)) if whole else frame[body]).get_columns()
    kinds = _sampled_kinds(columns)
    # A sparse column may have had nothing in the sample.
    for i in np.flatnonzero(kinds <= Kind.MISSING).tolist():
        if columns[i].null_count() < len(body) and len(body) > _FEWEST_SAMPLED_ROWS:
            kinds[i] = _sampled_kinds([columns[i].drop_nulls().unique(maintain_order=True)])[0]
    kept = [i for i, name in enumerate(names) if name or kinds[i] != Kind.EMPTY]
    return Table(
        [columns[i] for i in kept],
        [names[i] for i in kept],
        kinds[kept],
        [i + 1 for i in kept],
        body + 1,
        typed,
    )


def _sampled_kinds(columns: list[pl.Series]) -> Kinds:
    """Tell what each column holds, from rows spaced evenly through it."""
    height = len(columns[0])
    count = int(np.clip(_SAMPLED_CELLS // len(columns), _FEWEST_SAMPLED_ROWS, _MOST_SAMPLED_ROWS))
    rows = np.unique(np.linspace(0, height - 1, count).astype(np.int64))
    sample = pl.DataFrame(columns)[rows] if len(rows) < height else columns
    return column_kinds(kinds_of(list(sample)))


def _check_widths(table: Table, widths: Widths, header: int | None, report: Report) -> None:
    """Refuse a row with too many cells, and warn of rows with too few.

    Either may have its values under the wrong names.
    """
    span = widths[table.rows[0] - 1 : table.rows[-1]]
    if span.min() == span.max() == (span[0] if header is None else widths[header]):
        return
    # With no times, series that run across may differ in length.
    untimed = Kind.TIME not in table.kinds and not times_across(table.header)
    if untimed and (header is None or table.kinds[0] == Kind.TEXT):
        return
    found = widths[table.rows - 1]
    if header is None:
        expected = int(found.max())
        reference = f"row {table.rows[found.argmax()]}"
        needed = max((table.numbers[column] for column in table.of_kind(Kind.NUMBER)), default=0)
    else:
        expected = int(widths[header])
        reference = "the header"
        if not table.header[0] and table.header[-1] and table.numbers[-1] == expected + 1:
            expected += 1
        needed = max((n for n, name in zip(table.numbers, table.header, strict=True) if name), default=0)
    for column in table.of_kind(Kind.NUMBER):
        if table.numbers[column] > expected:
            row = int(is_blank(table.columns[column]).argmin())
            raise ProblemError(
                "ragged_row",
                f"Row {table.rows[row]} has {found[row]} cells, but {reference} has {expected}, so its "
                "values could land in the wrong columns. Put quotes around any cell that holds the "
                "character between the columns, or set `delimiter` or `header_row`.",
            )
    if (short := (found < min(expected, needed)) & (found > 1)).any():
        row = int(short.argmax())
        fault = f"Row {table.rows[row]} has {found[row]} cells, but {reference} has {expected}."
        if report.found.get("delimiter") == " ":
            raise ProblemError(
                "ragged_row",
                f"{fault} With only spaces between the columns, there is no telling which cell is absent. "
                "Write NA in its place.",
            )
        report.warn(
            "short_rows",
            f"{fault} The cells absent from the end of {counted(int(short.sum()), 'row')} were read as "
            "missing values.",
        )
