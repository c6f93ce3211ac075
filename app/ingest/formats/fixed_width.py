"""Lines split at spaces. Where they keep to columns of fixed width, a blank cell is told by its place."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from app.ingest.formats.delimiter import SPACED, split_line
from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import shape_of
from app.ingest.report import Report
from app.words import counted

# The columns are found from this many lines, if none is longer than this.
_SAMPLED_LINES = 1000
_LONGEST_LINE = 2000


def split_at_spaces(lines: Iterator[str], separation: str, report: Report) -> Iterator[list[str]]:
    """Yield the cells of each line. In aligned columns, a short line gets empty cells where it has blanks."""
    head = list(islice(lines, _SAMPLED_LINES))
    starts, ends = _columns(head, separation)
    count = first = 0
    for number, line in enumerate(chain(head, lines), 1):
        cells = split_line(line, separation)
        if 1 < len(cells) < len(starts) and (places := _places(line, separation, starts, ends)):
            placed = dict(zip(places, cells, strict=True))
            if _is_data(cells):
                count = count + 1
                first = first or number
            cells = [placed.get(column, "") for column in range(len(starts))]
        yield cells
    if count:
        report.warn(
            "cells_aligned",
            f"The columns have a fixed width, so in {counted(count, 'row')} with blanks, each value was "
            f"given to the column that it stands in. The first is row {first}.",
        )


def _is_data(cells: list[str]) -> bool:
    """Tell whether a line has several cells, of which at most half are words."""
    return len(cells) > 1 and 2 * sum(kind_of(shape_of(cell)) == Kind.TEXT for cell in cells) <= len(cells)


def _columns(lines: list[str], separation: str) -> tuple[list[int], list[int]]:
    """Find where each column starts and ends.

    There are none unless the lines of data are padded to line up.
    """
    if any(len(line) > _LONGEST_LINE for line in lines):
        return [], []
    rows = [
        (line, cells)
        for line in lines
        if not line.startswith("#") and (cells := split_line(line, separation))
    ]
    rows = [(line, cells) for line, cells in rows if _is_data(cells)]
    # A title can hold numbers too, but it is not padded.
    padded = [line for line, _ in rows if "  " in line.strip()]
    if not padded or any("\t" in line for line in padded):
        return [], []
    data = [line for line, _ in rows]
    data = data[data.index(padded[0]) :] if len(padded) > len(data) / 2 else data
    occupied = np.zeros(_LONGEST_LINE + 1, np.int8)
    for line in data:
        for cell in SPACED[separation].finditer(line):
            occupied[cell.start() : cell.end()] = 1
    edges = np.flatnonzero(np.diff(occupied, prepend=0)).tolist()
    starts = edges[::2]
    ends = edges[1::2]
    return (starts, ends) if all(_places(line, separation, starts, ends) for line in data) else ([], [])


def _places(line: str, separation: str, starts: list[int], ends: list[int]) -> list[int] | None:
    """Give the column of each cell, or None unless every one touches a single column and has it to itself."""
    places: list[int] = []
    if line.startswith("#") or "\t" in line:
        return None
    for cell in SPACED[separation].finditer(line):
        column = bisect_right(ends, cell.start())
        if bisect_left(starts, cell.end()) != column + 1 or column in places[-1:]:
            return None
        places.append(column)
    return places
