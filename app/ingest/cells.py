"""What every format is first read into."""

from dataclasses import dataclass

import polars as pl

from app.calendar.frequency import Integers
from app.schemas.problems import check_limit


@dataclass(frozen=True, eq=False)
class Cells:
    """Every row of a file, titles and notes included. Columns are text, unless the format has types."""

    frame: pl.DataFrame
    named: bool = False
    """Whether the frame's column names are the file's own, so that no row is a header."""
    widths: Integers | None = None
    """How many cells each row of delimited text has."""


def check_cells(rows: int, columns: int) -> None:
    check_limit("max_columns", columns, "columns", "Give the table in long form, or raise the setting.")
    check_limit("max_cells", rows * columns, "cells", "Split the file, or raise the setting.")
