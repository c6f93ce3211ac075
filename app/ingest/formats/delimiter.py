"""Chooses the delimiter: the one that cuts the lines into numbers and times."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile

from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import shape_of

SPACED = {"spaces": re.compile(r'"[^"]*"|[^ \t]+'), "gaps": re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')}
"""The cells of a line that is split by spaces."""


def _first_lines(text: bytes) -> list[str]:
    """Enough to get past a long preamble, with each line cut short."""
    lines = (line for line in islice(lines_of(text[: 1 << 22]), 5000) if line.strip() and line[0] != "#")
    return [line[:600].rstrip("\r\n") for line in islice(lines, 150)]


def lines_of(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="")


def split_line(line: str, how: str) -> list[str]:
    if how in SPACED:
        # A header may follow a comment sign, and a colon may follow a row's time.
        line = re.sub(r"^#\s+", "#", re.sub(r"^(\s*\d+):(?=\s)", r"\1 ", line))
        return [cell.strip('"') for cell in SPACED[how].findall(line)]
    if how == "none":
        return [line.strip().strip('"')]
    return next(csv.reader([line], delimiter=how, skipinitialspace=True))


class _Trial:
    """How well one way of splitting suits the lines."""

    def __init__(self, lines: list[str], how: str) -> None:
        self.how = how
        rows = [split_line(line, how) for line in lines]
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
    gaps = _Trial(lines, "gaps")
    spaces = _Trial(lines, "spaces")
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
    return "," if not whole.cells >= best.cells > 0 or _header_has_columns(lines) else "none"


def _header_has_columns(lines: list[str]) -> bool:
    """For lines such as 12,5, which are one number or two. A title's commas have a space after them."""
    above = list(takewhile(lambda line: kind_of(shape_of(line.strip().strip('"'))) == Kind.TEXT, lines))
    headers = [line for line in above if ", " not in line] + (above[-1:] or lines[:1])
    return any(len(split_line(line, ",")) > 1 for line in headers)
