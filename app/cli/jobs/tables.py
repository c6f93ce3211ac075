"""Any job's export as tables to read: one for each `part`, without the columns that it leaves empty."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from rich.cells import cell_len

from app.cli.jobs.terminal import safe

_ROWS_COUNTED = 200_000
_TEXT_COLUMNS = ("id", "label", "predicted", "word")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")


def number(value: float) -> str:
    """Write a number with five significant digits, or with all of a long whole part."""
    return f"{value:,.0f}" if 9999.5 <= abs(value) < 1e15 else f"{value:,.5g}"


def export_tables(export: Iterable[bytes], most_rows: int) -> Iterator[str]:
    """Turn the chunks of a CSV export into lines to print, with up to `most_rows` rows in each table."""
    # The export guards text that a spreadsheet would run with an apostrophe.
    rows = ([cell.removeprefix("'") for cell in row] for row in csv.reader(_lines(export)))
    header = next(rows)
    parts: dict[str, list[list[str]]] = {}
    counts: Counter[str] = Counter()
    above = None
    for row in islice(rows, max(_ROWS_COUNTED, most_rows)):
        cells = dict(zip(header, row, strict=True))
        # A model's description is long, and is given once for all of a series' rows.
        if "model" in cells:
            if above == (cells["id"], cells["model"]):
                row[header.index("model")] = ""
            above = (cells["id"], cells["model"])
        if not cells.get("error"):
            counts[part := cells.get("part", "")] += 1
            if counts[part] <= most_rows:
                parts.setdefault(part, []).append(row)
    over = "" if next(rows, None) is None else "over "
    if not counts:
        yield "The result has no rows: nothing was found."
    for place, (part, shown) in enumerate(parts.items()):
        if place > 0:
            yield ""
        yield from aligned(header, shown)
        if over or counts[part] > len(shown):
            share = f"{len(shown):,} of {over}{counts[part]:,} rows"
            yield f"… {share}. --rows shows more, and -o FILE.csv writes all."


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Lay out a table as lines, with numbers aligned at the point and empty columns left out."""
    columns = [_column(name, cells) for name, *cells in zip(header, *rows, strict=True) if any(cells)]
    for line in zip(*columns, strict=True):
        yield "  ".join(line).rstrip()


def _column(name: str, cells: Sequence[str]) -> list[str]:
    if name in _TEXT_COLUMNS or not all(_NUMBER.fullmatch(cell) for cell in cells if cell):
        texts = [safe(text) for text in (name, *cells)]
        width = max(map(cell_len, texts))
        return [text + " " * (width - cell_len(text)) for text in texts]
    rounded = (number(float(cell)) if "." in cell or "e" in cell else cell for cell in cells)
    halves = [text.partition(".") for text in rounded]
    decimals = max(len(point + fraction) for _, point, fraction in halves)
    texts = [name, *(whole + (point + fraction).ljust(decimals) for whole, point, fraction in halves)]
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]


def _lines(chunks: Iterable[bytes]) -> Iterator[str]:
    rest = ""
    for text in codecs.iterdecode(chunks, "utf-8-sig"):
        *lines, rest = (rest + text).split("\n")
        yield from (line + "\n" for line in lines)
    if rest:
        yield rest
