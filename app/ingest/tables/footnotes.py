"""Finds the numbered notes below a table, whose numbers could otherwise pass for its data."""

import re

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.formats.cells import row_text
from app.ingest.notation.kinds import Kind
from app.ingest.tables.margins import MARGIN, kinds_of_rows

_BARE_MARK = r"\d{1,2}"
_PLAIN_MARK = r"(?:foot)?note \d\d?[.:)]?|[(\[](?:note )?(?:\d\d?|[a-z])[)\]]|(?:\d\d?|[a-z])[.)/]|[*†‡¹²³]+"
_MARK_ALONE = re.compile(f"{_BARE_MARK}|{_PLAIN_MARK}", re.IGNORECASE)
_MARK_AND_TEXT = re.compile(rf"(?:{_PLAIN_MARK}) +[^\W\d]", re.IGNORECASE)
_HEADING = re.compile(r"(?:foot|explanatory )?notes?(?:\(s\))? ?:?|fu(?:ß|ss)noten:?|notas?:?", re.IGNORECASE)
_FEWEST_WORDS_IN_SENTENCE = 4
_LONGEST_LABEL = 60
"""Text of more characters is a sentence even with no full stop."""
_MOST_ROWS_TRIED = 50


def without_footnotes(frame: pl.DataFrame, filled: Integers) -> Integers:
    """Give the rows of `filled` that stand above the first footnote, or all if there is none."""
    rows = filled[-MARGIN:]
    kinds = kinds_of_rows(frame, rows)
    # A row's first cell may be a note's number, so only the others show that it holds data.
    after_first_cell = np.cumsum(kinds != Kind.EMPTY, axis=1) > 1
    values = ((kinds == Kind.NUMBER) & after_first_cell).sum(axis=1)
    if not values.any():
        return filled
    last_data = int(np.flatnonzero(values >= values.max() / 2)[-1])
    numeric = np.isin(kinds[last_data], (Kind.NUMBER, Kind.MISSING)) & after_first_cell[last_data]
    for index in range(last_data + 1, min(len(rows), last_data + 1 + _MOST_ROWS_TRIED)):
        set_apart = rows[index] - rows[last_data] > index - last_data
        words_for_numbers = bool((kinds[index, numeric] == Kind.TEXT).any())
        cells = [cell for cell in row_text(frame, int(rows[index])) if cell]
        # "Symbols:" heads notes, but "Women:" with numbers below it heads a section.
        introduces = set_apart and len(cells) == 1 and cells[0].endswith(":") and not values[index:].any()
        if introduces or _opens_notes(cells, set_apart, words_for_numbers):
            return filled[: np.searchsorted(filled, rows[index])]
    return filled


def _opens_notes(cells: list[str], set_apart: bool, words_for_numbers: bool) -> bool:
    """Tell the first row of the notes from a last row of data that has a label and no values.

    `set_apart` means that an empty row lies between it and the data, and `words_for_numbers` that it has
    text in a column of values.
    """
    if len(cells) < 2:
        text = "".join(cells)
        if _HEADING.fullmatch(text):
            return True
        # "1. Food" may be a label, so with no gap it takes a bracket or a sentence.
        is_clear = set_apart or _is_sentence(text) or text.startswith(("[", "(", "*"))
        return is_clear and _MARK_AND_TEXT.match(text) is not None
    if not _MARK_ALONE.fullmatch(cells[0]):
        return False
    is_first_note = re.sub(r"\D", "", cells[0]) in ("", "1")
    if words_for_numbers:
        return set_apart or (is_first_note and " " in cells[1])
    return (set_apart or is_first_note) and _is_sentence(cells[1])


def _is_sentence(text: str) -> bool:
    return len(text.split()) >= _FEWEST_WORDS_IN_SENTENCE and (
        text.endswith(".") or len(text) > _LONGEST_LABEL
    )
