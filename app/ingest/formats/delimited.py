"""Delimited text as cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.calendar.frequency import Integers
from app.ingest.formats.cells import Cells, check_cells
from app.ingest.formats.delimiter import SPACED, choose_delimiter, lines_of, split_line
from app.ingest.formats.fixed_width import split_at_spaces
from app.ingest.formats.unpack import damaged
from app.ingest.report import Report
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings

_BLOCK = 1 << 19
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'
_END = "\uffff"


def read_delimited(text: bytes, report: Report) -> Cells:
    how = choose_delimiter(text, report.options.delimiter)
    report.found["delimiter"] = " " if how in SPACED else how
    delimiter = "\x1f" if len(how) > 1 else how
    if b'="' in text[:100_000]:
        text = _without_formulas(text, delimiter)
    scanned = None if how in SPACED else _scan(text, ord(delimiter))
    if scanned is None:
        scanned = _scan(_rewritten(text, how, delimiter, report), ord(delimiter))
        assert scanned is not None
    text, widths = scanned
    width = int(widths.max())
    check_cells(len(widths), width)
    try:
        frame = pl.read_csv(
            text if widths[0] == width > 1 else delimiter.encode() * (width - 1) + b'""\n' + text,
            has_header=False,
            separator=delimiter,
            schema={str(column): pl.String for column in range(width)},
        )
    except pl.exceptions.PolarsError as error:
        raise damaged("text", error) from None
    frame = frame if widths[0] == width > 1 else frame.slice(1)
    return Cells(frame, widths=widths[: frame.height])


def _without_formulas(text: bytes, delimiter: str) -> bytes:
    """Some programs write ="007", so that a spreadsheet keeps the cell as text."""
    ends = rb"\r\n" + re.escape(delimiter.encode())
    return re.sub(rb'(?<![^%s])=(?="[^"%s]+"(?![^%s]))' % (ends, ends, ends), b"", text)


def _narrow_lines(text: bytes, delimiter: str | None) -> Iterator[str]:
    """Refuses a line of too many cells before a Python object is made for each."""
    most = settings().max_columns
    for line in lines_of(text):
        if len(line) > most:
            check_cells(1, len(line.split(delimiter, most)))
        yield line


def _scan(text: bytes, delimiter: int) -> tuple[bytes, Integers] | None:
    """The text with any old Mac line ends mended, and each row's count of cells.

    None if the quotes break RFC 4180, which polars relies on.
    """
    data = np.frombuffer(text, np.uint8)
    ends, returns, quoted, seen, rows = [], [], 0, 0, 0
    beside = np.isin(np.arange(256), (delimiter, _QUOTE, _NEWLINE, _RETURN))
    for start in range(0, len(data), _BLOCK):
        block = data[start : start + _BLOCK]
        marks, breaks = block == delimiter, block == _NEWLINE
        alone = np.zeros(0, np.int64)
        if text.find(b"\r", start, start + _BLOCK) >= 0:
            alone = np.flatnonzero(block == _RETURN)
            alone = alone[data[np.minimum(start + alone + 1, len(data) - 1)] != _NEWLINE]
            breaks[alone] = True
        if quoted or text.find(b'"', start, start + _BLOCK) >= 0:
            is_quote = block == _QUOTE
            quotes = start + np.flatnonzero(is_quote)
            before = data[np.maximum(quotes[quoted::2] - 1, 0)]
            after = data[np.minimum(quotes[1 - quoted :: 2] + 1, len(data) - 1)]
            if not (beside[before].all() and beside[after].all()):
                return None
            outside = np.logical_xor.accumulate(is_quote) == bool(quoted)
            marks &= outside
            breaks &= outside
            quoted = (quoted + len(quotes)) % 2
        returns.append(start + alone[breaks[alone]])
        marks |= breaks
        ends.append(seen + _count_before(marks, np.flatnonzero(breaks)))
        seen, rows = seen + int(np.count_nonzero(marks)), rows + len(ends[-1])
        check_limit("max_points", rows, "rows")
    if quoted:
        return None
    if text[-1] not in b"\r\n":
        ends.append(np.array([seen]))
    if any(map(len, returns)):
        data = data.copy()
        data[np.concatenate(returns)] = _NEWLINE
        text = data.tobytes()
    return text, np.diff(np.concatenate(ends), prepend=-1).astype(np.int64, copy=False)


def _count_before(flags: NDArray[np.bool_], places: Integers) -> Integers:
    """`np.cumsum(flags)` just before each place, taken 64 flags at a time."""
    packed = np.packbits(flags, bitorder="little")
    words = np.pad(packed, (0, -len(packed) % 8)).view("<u8")
    word, bit = places >> 6, (places & 63).astype(np.uint64)
    return np.asarray(
        np.cumsum(np.bitwise_count(words), dtype=np.int64)[word] - np.bitwise_count(words[word] >> bit)
    )


def _rewritten(text: bytes, how: str, delimiter: str, report: Report) -> bytes:
    """Text that is split by spaces, or loosely quoted, as strict CSV."""
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter)
    if len(how) > 1:
        lines = (line.rstrip("\r\n") for line in _narrow_lines(text, None))
        writer.writerows(
            split_at_spaces(lines, how, report) if how in SPACED else (split_line(x, how) for x in lines)
        )
        return output.getvalue().encode()
    reader = csv.reader(
        chain(_narrow_lines(text, how), ["\n", _END]), delimiter=delimiter, skipinitialspace=True
    )
    line = 0
    try:
        for row in reader:
            if row == [_END]:
                return output.getvalue().encode()
            # In a file that is careless with quotes, a cell of many lines has swallowed rows.
            if reader.line_num - line > 1 and any(cell.count("\n") and cell.count(how) > 1 for cell in row):
                break
            writer.writerow(row)
            line = reader.line_num
    except csv.Error:
        pass
    raise ProblemError(
        "unclosed_quote", f"A quote that opens on line {line + 1} is not closed. Close it, or remove it."
    )
