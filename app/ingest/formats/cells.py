"""What every format is first read into."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from app.calendar.frequency import Flags
from app.ingest.formats.widths import Widths
from app.ingest.notation.shapes import stacked
from app.schemas.problems import check_limit


@dataclass(frozen=True, eq=False)
class Cells:
    """Every row of a file, titles and notes included. Columns are text, unless the format has types."""

    frame: pl.DataFrame
    names: list[str] | None = None
    """The columns' names, if the format keeps them apart, so that no row is a header."""
    widths: Widths | None = None
    """How many cells each row of delimited text has."""
    keys: frozenset[str] = frozenset()
    """The names of the columns that the format marks as holding no values, such as a data frame's index."""

    @classmethod
    def named(cls, columns: Sequence[pl.Series]) -> Self:
        """Make cells of columns that carry their own names.

        The frame's columns are numbered instead, since polars takes a name such as `*` or `^a$` for a
        pattern.
        """
        frame = pl.DataFrame([column.alias(str(i)) for i, column in enumerate(columns)])
        return cls(frame, [column.name for column in columns])


KEY_COLUMNS = "key_columns"
"""A reader leaves `Cells.keys` under this name in `Report.found`, which comes back from a child process."""


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table of this size if it has too many columns or cells."""
    check_limit("max_columns", columns, "columns", "Give the table in long form, or raise the setting.")
    check_limit("max_cells", rows * columns, "cells", "Split the file, or raise the setting.")


def row_text(frame: pl.DataFrame, row: int) -> list[str]:
    """Return a row's cells as text, with no space around them and with null as empty."""
    return ["" if cell is None else str(cell).strip() for cell in frame.row(row)]


def is_blank(cells: pl.Series) -> Flags:
    """Mark the cells that are null, or have nothing but spaces."""
    return (cells.cast(pl.String).fill_null("").str.strip_chars() == "").to_numpy()


def blank_rows(frame: pl.DataFrame) -> Flags:
    """Mark the rows in which every cell is blank. The first three columns rule out most rows cheaply."""
    blank = np.ones(frame.height, np.bool_)
    for column in frame.get_columns()[:3]:
        if blank.any():
            # Only a cell that sorts before "!" can be all spaces.
            may_be_blank = (column < "!").fill_null(True) if column.dtype == pl.String else column.is_null()
            blank &= may_be_blank.to_numpy()
    if blank.any():
        rows = np.flatnonzero(blank)
        blank[rows] = is_blank(stacked(frame[rows].get_columns())).reshape(frame.width, -1).all(axis=0)
    return blank
