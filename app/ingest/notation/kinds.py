"""What a cell looks like, and so what a column holds."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.calendar.frequency import Integers
from app.ingest.notation.note_marks import without_note_marks
from app.ingest.notation.number_forms import number_form
from app.ingest.notation.shapes import LONGEST, shapes_of, stacked, tidy
from app.ingest.notation.time_forms import is_clock, time_form

Kinds = NDArray[np.int8]


class Kind(IntEnum):
    """What a cell holds. `MISSING` is a mark for no value, and `CLOCK` a time of day with no date.

    The order matters: a kind up to `NUMBER` can be read as a value.
    """

    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    TIME = 3
    CLOCK = 4
    TEXT = 5


TYPED = (Kind.NUMBER, Kind.TIME, Kind.CLOCK)


@lru_cache(maxsize=4096)
def kind_of(shape: str) -> Kind:
    """Tell what a cell of this shape holds."""
    if not shape:
        return Kind.EMPTY
    number = number_form(shape)
    if number.remark in ("missing_marks", "infinite_values"):
        # Among numbers an x withholds a value, but it is more often a column's name.
        return Kind.TEXT if shape.lower() == "x" else Kind.MISSING
    # 12A is more often a code than a flagged number, and X2020 than a year.
    if re.fullmatch(r"9+[A-Za-z]+|[A-Za-z]9999", shape) and number.remark != "scaled_values":
        return Kind.TIME if time_form(shape) and len(shape) > 5 else Kind.TEXT
    if number.marks and not (number.remark == "flags_dropped" and _is_worded_time(shape)):
        return Kind.NUMBER
    if time_form(shape):
        return Kind.TIME
    return Kind.CLOCK if is_clock(shape) else Kind.TEXT


def _is_worded_time(shape: str) -> bool:
    """Tell whether the letters after a number make it a time, as in "2020 Jan", and are no flag."""
    return bool(re.search("[A-Za-z]{3}", without_note_marks(shape)) and time_form(shape))


def kinds_of(columns: Sequence[pl.Series]) -> Kinds:
    """Tell the kind of each cell, as an array of (rows, columns)."""
    shapes, codes = shapes_of(tidy(stacked(columns).str.head(4 * LONGEST)))
    cells = codes.reshape(len(columns), -1).T
    kinds = np.array([kind_of(shape) for shape in shapes], np.int8)[cells]
    return np.where(serial_numbers(shapes, cells), np.int8(Kind.TEXT), kinds)


def serial_numbers(shapes: Sequence[str], cells: Integers) -> NDArray[np.bool_]:
    """Mark the cells that look like quarters but are serial numbers.

    Q120 is a quarter, unless the like of Q12 shares its column. `cells` are indices into `shapes`.
    """
    numbered = np.array([bool(re.fullmatch("[QTqt]9+", shape)) for shape in shapes], bool)
    timeless = np.array([time_form(shape) is None for shape in shapes], bool)
    return np.asarray(numbered[cells] & (numbered & timeless)[cells].any(axis=0))


def column_kinds(kinds: Kinds) -> Kinds:
    """Give each column the kind of most of its cells.

    A tie goes against text. Empty and missing cells count only in a column that has nothing else.
    """
    order = (*TYPED, Kind.TEXT)
    counts = np.stack([(kinds == kind).sum(axis=0) for kind in order])
    commonest = np.array(order, np.int8)[counts.argmax(axis=0)]
    return np.asarray(np.where(counts.any(axis=0), commonest, kinds.max(axis=0, initial=0)), np.int8)
