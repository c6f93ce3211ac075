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

# Enough lines are tried to get past a long preamble, and each is cut short.
_BYTES_SEARCHED = 1 << 22
_LINES_SEARCHED = 5000
_LINES_TRIED = 150
_LONGEST_LINE = 600
_CLEAR_SHARE_OF_TYPED_CELLS = 0.8
"""A character that cuts all lines alike, and into cells of which this share is typed, needs no rival."""
_SHARE_KEPT_BY_GAPS = 0.9
"""Wide gaps are preferred to single spaces if they give this share of the typed cells that those do."""
_GAIN_FROM_DECIMAL_COMMAS = 1.3
"""Commas mark decimals if leaving them alone gives so many times the typed cells."""


def _first_lines(text: bytes) -> list[str]:
    """Return the first lines that are neither blank nor comments."""
    searched = islice(lines_of(text[:_BYTES_SEARCHED]), _LINES_SEARCHED)
    lines = (line for line in searched if line.strip() and line[0] != "#")
    return [line[:_LONGEST_LINE].rstrip("\r\n") for line in islice(lines, _LINES_TRIED)]


def lines_of(text: bytes) -> Iterator[str]:
    """Iterate over the lines of UTF-8 text, each with its own line end."""
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="")


def split_line(line: str, separation: str) -> list[str]:
    """Cut one line into cells. `separation` is what `choose_delimiter` returns."""
    if separation in SPACED:
        # A header may follow a comment sign, and a colon may follow a row's time.
        line = re.sub(r"^#\s+", "#", re.sub(r"^(\s*\d+):(?=\s)", r"\1 ", line))
        return [cell.strip('"') for cell in SPACED[separation].findall(line)]
    if separation == "none":
        return [line.strip().strip('"')]
    return next(csv.reader([line], delimiter=separation, skipinitialspace=True))


class _Trial:
    """How well one way of splitting suits the lines. A typed cell is a number, a time or a missing mark."""

    def __init__(self, lines: list[str], separation: str) -> None:
        self.separation = separation
        rows = [split_line(line, separation) for line in lines]
        self.splits_first = bool(rows) and len(rows[0]) > 1
        rows = [row for row in rows if len(row) > 1 or separation == "none"]
        self.split_lines = len(rows)
        self.even_lines = max(Counter(map(len, rows)).values(), default=0)
        """How many lines have the commonest number of cells."""
        self.typed_letters = 0.0
        """The share of a line's characters that lie in typed cells, summed over the lines."""
        self.typed_cells = 0.0
        """The share of a line's cells that are typed, summed over the lines."""
        for row in rows:
            shapes = [shape for cell in row if (shape := shape_of(cell))]
            typed = [shape for shape in shapes if kind_of(shape) != Kind.TEXT]
            if typed:
                self.typed_letters += sum(map(len, typed)) / sum(map(len, shapes))
                self.typed_cells += len(typed) / len(shapes)


def choose_delimiter(text: bytes, given: str | None) -> str:
    """Choose what separates the cells, unless the user has `given` a character other than a space.

    Returns a character, `spaces` for any run of them, `gaps` for two or more, or `none` for one column.
    """
    if given not in (None, " "):
        return str(given)
    lines = _first_lines(text)
    if given:
        return _best_spacing(lines).separation
    if lines and (declared := re.fullmatch(r'"?sep=([!#-~\t])"?', lines[0], re.IGNORECASE)):
        return declared[1]
    best = _best_character(lines)
    if best and _is_clear(best, len(lines)):
        return best.separation
    return _against_spaces(best, lines)


def _best_character(lines: list[str]) -> _Trial | None:
    """Try each usual delimiter that the lines have. None if they have none."""
    trials = [_Trial(lines, mark) for mark in "\t;|," if any(mark in line for line in lines)]
    return max(trials, key=lambda trial: (round(trial.typed_letters, 1), trial.even_lines), default=None)


def _is_clear(trial: _Trial, line_count: int) -> bool:
    """Tell whether a delimiter cuts all lines alike, and those below a header mostly into typed cells."""
    is_typed = trial.typed_cells > _CLEAR_SHARE_OF_TYPED_CELLS * (line_count - 1)
    return trial.even_lines == line_count and is_typed


def _best_spacing(lines: list[str]) -> _Trial:
    """Choose between wide gaps and any spaces. Names such as "New York" survive only the first."""
    gaps = _Trial(lines, "gaps")
    spaces = _Trial(lines, "spaces")
    keeps_cells = gaps.typed_cells >= _SHARE_KEPT_BY_GAPS * spaces.typed_cells
    return gaps if keeps_cells and gaps.even_lines >= spaces.even_lines else spaces


def _against_spaces(best: _Trial | None, lines: list[str]) -> str:
    """Weigh a doubtful character against its rival: splitting at spaces, or not splitting at all."""
    spaced = _best_spacing(lines)
    unsplit = _Trial(lines, "none")
    is_tied = spaced.typed_cells == unsplit.typed_cells > 0
    prefers_spaces = spaced.typed_cells > unsplit.typed_cells or (is_tied and spaced.splits_first)
    rival = spaced if prefers_spaces else unsplit
    if best is None or not best.split_lines or best.split_lines < rival.typed_cells / 2:
        return rival.separation
    is_rival_typed = rival.typed_cells > len(lines) / 2
    if best.separation != ",":
        return rival.separation if is_rival_typed and not best.typed_cells else best.separation
    # The commas may be decimal commas, between spaces or in a single column.
    if is_rival_typed and rival.typed_cells > _GAIN_FROM_DECIMAL_COMMAS * best.typed_cells:
        return rival.separation
    could_be_one_column = unsplit.typed_cells >= best.typed_cells > 0
    return "none" if could_be_one_column and not _header_has_columns(lines) else ","


def _header_has_columns(lines: list[str]) -> bool:
    """Tell whether the header over lines such as 12,5, which are one number or two, names two.

    A title's commas have a space after them.
    """
    above = list(takewhile(lambda line: kind_of(shape_of(line.strip().strip('"'))) == Kind.TEXT, lines))
    headers = [line for line in above if ", " not in line] + (above[-1:] or lines[:1])
    return any(len(split_line(line, ",")) > 1 for line in headers)
