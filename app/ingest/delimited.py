"""Delimited text as cells. The delimiter is the one that cuts the lines into numbers and times."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.calendar.frequency import Integers
from app.ingest.cells import Cells, check_cells
from app.ingest.kinds import Kind, kind_of
from app.ingest.report import Report
from app.ingest.shapes import shape_of
from app.ingest.unpack import damaged
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings

_BLOCK = 1 << 19
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'
_GAPS = {"spaces": re.compile(r'"[^"]*"|[^ \t]+'), "gaps": re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')}
_END = "\uffff"


def read_delimited(text: bytes, report: Report) -> Cells:
    how = choose_delimiter(text, report.options.delimiter)
    report.found["delimiter"] = " " if how in _GAPS else how
    delimiter = "\x1f" if len(how) > 1 else how
    scanned = None if how in _GAPS else _scan(text, ord(delimiter))
    if scanned is None:
        scanned = _scan(_rewritten(text, how, delimiter), ord(delimiter))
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


def _first_lines(text: bytes) -> list[str]:
    """Enough to get past a long preamble, with each line cut short."""
    lines: list[str] = []
    for line in islice(_lines(text[: 1 << 22]), 5000):
        if line.strip() and len(lines) < 150 and not line.startswith("#"):
            lines.append(line[:600].rstrip("\r\n"))
    return lines


def _lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="")


def _narrow_lines(text: bytes, delimiter: str | None) -> Iterator[str]:
    """Refuses a line of too many cells before a Python object is made for each."""
    most = settings().max_columns
    for line in _lines(text):
        if len(line) > most:
            check_cells(1, len(line.split(delimiter, most)))
        yield line


def _split(line: str, how: str) -> list[str]:
    if how in _GAPS:
        return [cell.strip('"') for cell in _GAPS[how].findall(re.sub(r"^#\s+", "#", line))]
    if how == "none":
        return [line.strip().strip('"')]
    return next(csv.reader([line], delimiter=how, skipinitialspace=True))


class _Trial:
    """How well one way of splitting suits the lines."""

    def __init__(self, lines: list[str], how: str) -> None:
        self.how = how
        rows = [_split(line, how) for line in lines]
        self.splits_first = bool(rows) and len(rows[0]) > 1
        rows = [row for row in rows if len(row) > 1 or how == "none"]
        self.lines = len(rows)
        self.even = max(Counter(map(len, rows)).values(), default=0)
        # For each line, the share of its letters, and of its cells, that are a number, a time or a mark.
        self.letters = self.cells = 0.0
        for row in rows:
            shapes = [shape for cell in row if (shape := shape_of(cell))]
            typed = [shape for shape in shapes if kind_of(shape) != Kind.TEXT]
            if typed:
                self.letters += sum(map(len, typed)) / sum(map(len, shapes))
                self.cells += len(typed) / len(shapes)


def choose_delimiter(text: bytes, given: str | None) -> str:
    """A character; `spaces` for any run of them, `gaps` for two or more; or `none`."""
    if given not in (None, " "):
        return str(given)
    lines = _first_lines(text)
    if not given and lines and (declared := re.fullmatch(r'"?sep=([!#-~\t])"?', lines[0], re.IGNORECASE)):
        return declared[1]
    marks = [_Trial(lines, mark) for mark in "\t;|," if not given and any(mark in line for line in lines)]
    best = max(marks, key=lambda trial: (round(trial.letters, 1), trial.even), default=None)
    if best and best.even == len(lines) and best.cells > 0.8 * (len(lines) - 1):
        return best.how
    # Names such as "New York" survive where columns are aligned by wider gaps.
    gaps, spaces = _Trial(lines, "gaps"), _Trial(lines, "spaces")
    spaced = gaps if gaps.even >= spaces.even and gaps.cells >= 0.9 * spaces.cells else spaces
    if given:
        return spaced.how
    whole = _Trial(lines, "none")
    plain = (
        spaced
        if spaced.cells > whole.cells or (spaced.cells == whole.cells > 0 and spaced.splits_first)
        else whole
    )
    if best is None or not best.lines or best.lines < plain.cells / 2:
        return plain.how
    if best.how != ",":
        return best.how if best.cells or not plain.cells > len(lines) / 2 else plain.how
    # The commas may be decimal commas, in a single column or between spaces.
    if plain.cells > 1.3 * best.cells and plain.cells > len(lines) / 2:
        return plain.how
    return "none" if whole.cells >= best.cells > 0 and not best.splits_first else ","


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


def _rewritten(text: bytes, how: str, delimiter: str) -> bytes:
    """Text that is split by spaces, or loosely quoted, as strict CSV."""
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter)
    if len(how) > 1:
        writer.writerows(_split(line.rstrip("\r\n"), how) for line in _narrow_lines(text, None))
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
