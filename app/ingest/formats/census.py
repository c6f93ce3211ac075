"""Counts a packed table's rows and cells while it is unpacked, so that one too large is refused early."""

import re

import numpy as np
from numpy.typing import NDArray

from app.ingest.formats.cells import check_cells
from app.ingest.formats.delimiter import SPACED, choose_delimiter
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings

_QUOTE = ord('"')
_NEWLINE = ord("\n")
_NO_DELIMITED_TEXT = re.compile(rb"\0|\A(\xef\xbb\xbf)?\s*[\[{`]|(?im:^@attribute )")
"""Binary data, UTF-16, JSON, a fenced block or .tsf."""
_HEAD_BYTES = 100_000
_LONGEST_CELL_BYTES = 1000
"""On average over a line that has every column that is allowed."""


class Census:
    """A running count of a table's rows and cells.

    The counts are lower bounds, so a table that the reader would take is never refused.
    """

    def __init__(self, head: bytes, delimiter: str | None) -> None:
        """`head` is the file's first few megabytes, and `delimiter` the one that the user gave."""
        self._is_table = not _NO_DELIMITED_TEXT.search(head[:_HEAD_BYTES])
        self._delimiter = choose_delimiter(head, delimiter) if self._is_table else "none"
        self._in_quotes = False
        self._rows = 0
        self._delimiters = 0
        self._line_bytes = 0

    def add(self, block: bytes) -> None:
        """Count the next block, and refuse the file if it has passed a limit."""
        if not self._is_table:
            return
        data = np.frombuffer(block, np.uint8)
        if self._in_quotes or b'"' in block:
            quoted = np.logical_xor.accumulate(data == _QUOTE) ^ self._in_quotes
            self._in_quotes = bool(quoted[-1])
            data = data[~quoted]
        rows = int(np.count_nonzero(data == _NEWLINE))
        delimiters = self._count_delimiters(data, rows)
        if b"\n" in block or b"\r" in block:
            self._line_bytes = 0
        else:
            self._line_bytes += len(block)
            check_cells(1, delimiters)
            self._check_line()
        self._rows += rows
        self._delimiters += delimiters
        check_limit("max_points", self._rows, "rows")
        check_cells(self._rows + self._delimiters, 1)

    def _count_delimiters(self, data: NDArray[np.uint8], rows: int) -> int:
        if self._delimiter in SPACED:
            blank = (data == ord(" ")) | (data == ord("\t"))
            gaps = blank[1:-1] & ~blank[2:]
            if self._delimiter == "gaps":
                gaps &= blank[:-2]
            # Each row may be indented, and may end in spaces.
            return max(int(np.count_nonzero(gaps)) - 2 * rows, 0)
        is_one_byte = len(self._delimiter) == 1 and self._delimiter.isascii()
        return int(np.count_nonzero(data == ord(self._delimiter))) if is_one_byte else 0

    def _check_line(self) -> None:
        most = _LONGEST_CELL_BYTES * settings().max_columns
        if self._line_bytes > most:
            detail = f"The file has a line of over {most:,} bytes. Give a table, with a line for each row."
            raise ProblemError("not_a_table", detail)
