"""Delimited text as cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from app.ingest.formats.cells import Cells, check_cells
from app.ingest.formats.delimiter import SPACED, choose_delimiter, lines_of, split_line
from app.ingest.formats.fixed_width import split_at_spaces
from app.ingest.formats.unpack import damaged
from app.ingest.formats.widths import scan_rows
from app.ingest.report import Report, shown
from app.schemas.problems import ProblemError
from app.settings import settings

# A last line that is added to the text. If it does not come out as a row of its own, a quote is open.
_END_MARK = "\uffff"
# A title such as "Sales, in tonnes" above lines such as 12,5, which may be one number each.
_PROSE_OVER_PAIRS = re.compile(rb'(?m)^[^,"\n]+, [^,\n]+\n(-?\d+,\d+)\r?\n-?\d+,\d+\r?$')


def read_delimited(text: bytes, report: Report) -> Cells:
    """Split UTF-8 text into cells, at the delimiter that the user gave or that suits it best."""
    separation = choose_delimiter(text, report.options.delimiter)
    report.found["delimiter"] = " " if separation in SPACED else separation
    # Text that no single character divides is rewritten with the unit separator between its cells.
    delimiter = "\x1f" if len(separation) > 1 else separation
    if (
        separation == ","
        and not report.options.delimiter
        and (doubt := _PROSE_OVER_PAIRS.search(text[:2000]))
    ):
        report.warn(
            "decimal_guessed",
            f"The comma in {shown(doubt[1].decode())} was read as dividing two columns. If it marks "
            "decimals, set `delimiter` to none.",
        )
    if b'="' in text[:100_000]:
        text = _without_formulas(text, delimiter)
    scanned = None if separation in SPACED else scan_rows(text, ord(delimiter))
    if scanned is None:
        scanned = scan_rows(_as_strict_csv(text, separation, delimiter, report), ord(delimiter))
        assert scanned is not None
    text, widths = scanned
    width = int(widths.max())
    check_cells(len(widths), width)
    # polars takes the number of columns from the first row, so a full one may have to be put on top.
    starts_full = widths[0] == width > 1
    try:
        frame = pl.read_csv(
            text if starts_full else delimiter.encode() * (width - 1) + b'""\n' + text,
            has_header=False,
            separator=delimiter,
            schema={str(column): pl.String for column in range(width)},
        )
    except pl.exceptions.PolarsError as error:
        raise damaged("text", error) from None
    frame = frame if starts_full else frame.slice(1)
    return Cells(frame, widths=widths[: frame.height])


def _without_formulas(text: bytes, delimiter: str) -> bytes:
    """Turn ="007" into "007". Some programs write that, so that a spreadsheet keeps the cell as text."""
    ends = rb"\r\n" + re.escape(delimiter.encode())
    return re.sub(rb'(?<![^%s])=(?="[^"%s]+"(?![^%s]))' % (ends, ends, ends), b"", text)


def _checked_lines(text: bytes, delimiter: str | None) -> Iterator[str]:
    """Yield the lines, and refuse one of too many cells before a Python object is made for each."""
    most = settings().max_columns
    for line in lines_of(text):
        if len(line) > most:
            check_cells(1, len(line.split(delimiter, most)))
        yield line


def _as_strict_csv(text: bytes, separation: str, delimiter: str, report: Report) -> bytes:
    """Rewrite text that is split by spaces, or loosely quoted, as strict CSV."""
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter)
    if len(separation) > 1:
        lines = (line.rstrip("\r\n") for line in _checked_lines(text, None))
        if separation in SPACED:
            writer.writerows(split_at_spaces(lines, separation, report))
        else:
            writer.writerows(split_line(line, separation) for line in lines)
        return output.getvalue().encode()
    reader = csv.reader(
        chain(_checked_lines(text, separation), ["\n", _END_MARK]), delimiter=delimiter, skipinitialspace=True
    )
    line = 0
    try:
        for row in reader:
            if row == [_END_MARK]:
                return output.getvalue().encode()
            # In a file that is careless with quotes, a cell of many lines has swallowed rows.
            if reader.line_num - line > 1 and any(
                cell.count("\n") and cell.count(separation) > 1 for cell in row
            ):
                break
            writer.writerow(row)
            line = reader.line_num
    except csv.Error:
        pass
    raise ProblemError(
        "unclosed_quote", f"A quote that opens on line {line + 1} is not closed. Close it, or remove it."
    )
