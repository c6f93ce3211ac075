"""Counts the cells in each row of delimited text, which polars does not tell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import Flags, Integers
from app.ingest.threads import in_threads
from app.schemas.problems import check_limit

Widths = NDArray[np.int32]

_BLOCK = 1 << 20
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'


class _Block(NamedTuple):
    widths: Widths
    """For each row that ends in the block, how many of its cells do."""
    rest: int
    """How many cells end after the last of those rows."""
    returns: Integers
    """Where a carriage return alone ends a row."""


def scan_rows(text: bytes, delimiter: int) -> tuple[bytes, Widths] | None:
    """Count the cells of each row, and return the text, with any old Mac line ends mended, and the counts.

    None if the quotes break RFC 4180, which polars relies on.
    """
    data = np.frombuffer(text, np.uint8)
    starts = []  # Each block's first byte, and whether that lies within quotes.
    quoted = 0
    for start in range(0, len(data), _BLOCK):
        starts.append((start, quoted))
        if text.find(b'"', start, start + _BLOCK) >= 0:
            quoted = (quoted + int(np.count_nonzero(data[start : start + _BLOCK] == _QUOTE))) % 2
    if quoted:
        return None
    widths = []
    returns = []
    open_row_cells = 0
    rows = 0
    for block in in_threads(lambda opening: _scan_block(text, delimiter, *opening), starts):
        if block is None:
            return None
        block.widths[:1] += open_row_cells
        open_row_cells = block.rest + (0 if len(block.widths) else open_row_cells)
        rows = rows + len(block.widths)
        check_limit("max_points", rows, "rows")
        widths.append(block.widths)
        returns.append(block.returns)
    if text[-1] not in b"\r\n":
        widths.append(np.array([open_row_cells + 1], np.int32))
    if any(map(len, returns)):
        data = data.copy()
        data[np.concatenate(returns)] = _NEWLINE
        text = data.tobytes()
    return text, np.concatenate(widths)


def _scan_block(text: bytes, delimiter: int, start: int, quoted: int) -> _Block | None:
    """Count the cells in one block, or return None if a quote stands in the middle of a cell.

    `quoted` is 1 if the block starts within quotes.
    """
    data = np.frombuffer(text, np.uint8)
    block = data[start : start + _BLOCK]
    marks = block == delimiter
    breaks = block == _NEWLINE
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
        beside = np.isin(np.arange(256), (delimiter, _QUOTE, _NEWLINE, _RETURN))
        if not (beside[before].all() and beside[after].all()):
            return None
        outside = np.logical_xor.accumulate(is_quote) == bool(quoted)
        marks &= outside
        breaks &= outside
    before_ends, total = _count_before(marks, np.flatnonzero(breaks))
    widths = np.diff(before_ends, prepend=np.int32(0)) + 1
    return _Block(widths, total - int(before_ends[-1:].sum()), start + alone[breaks[alone]])


def _count_before(flags: Flags, places: Integers) -> tuple[Widths, int]:
    """Count the set flags before each of the `places`, and in all.

    This is `np.cumsum(flags)` at those places, taken 64 flags at a time.
    """
    packed = np.packbits(flags, bitorder="little")
    words = np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view("<u8")
    sums = np.cumsum(np.bitwise_count(words), dtype=np.int32)
    word = places >> 6
    bit = (places & 63).view(np.uint64)
    return sums[word] - np.bitwise_count(words[word] >> bit), int(sums[-1])
