"""A cell's shape is its text with every digit written as 9.

Millions of cells have a handful of shapes. So Python's patterns are matched against the shapes, and polars
cuts the cells at the places that were found.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from app.calendar.frequency import Integers
from app.ingest.threads import PIECE_CELLS, in_threads

# A longer cell is no number and no time, and is not shown to a pattern.
LONGEST = 80

_NINES = str.maketrans("012345678", "9" * 9)
_FULL_WIDTH = dict(
    zip("０１２３４５６７８９．，－＋％／：（）−\u00a0\u202f\u2009’", "0123456789.,-+%/:()-   '", strict=True)
)
_PLAIN = str.maketrans(_FULL_WIDTH)


def tidy(cells: pl.Series) -> pl.Series:
    """Return the cells as text, in ASCII digits and signs, with no space around them. Null becomes empty."""
    cells = cells.cast(pl.String).fill_null("")
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.replace_many(_FULL_WIDTH)
    return cells.str.strip_chars()


def shape_of(cell: str) -> str:
    """Return the shape of one cell: "2024-01-31" gives "9999-99-99"."""
    return cell.translate(_PLAIN).strip().translate(_NINES)


def shapes_of(cells: pl.Series) -> tuple[list[str], Integers]:
    """Return the distinct shapes of tidy cells, and which of them each cell has."""
    shapes, codes = factorize(cells.str.replace_many(list("012345678"), ["9"] * 9))
    return shapes.to_list(), codes


def factorize(cells: pl.Series) -> tuple[pl.Series, Integers]:
    """Return the distinct cells in order of first appearance, and each cell's index among them.

    Null counts as empty.
    """
    runs = cells.cast(pl.String).fill_null("").rename("cell")
    lengths = None
    # A sorted column has long runs of one text, and then each run is looked up once.
    if len(runs) > 1000 and runs.head(1000).rle().len() < 500:
        lengths, runs = runs.rle().struct.unnest().get_columns()
    # The first piece of a long column mostly has all its texts, and then the rest need only be looked up.
    distinct = runs.head(PIECE_CELLS).unique(maintain_order=True)
    if len(runs) > PIECE_CELLS and len(distinct) > PIECE_CELLS / 2:
        distinct = runs.unique(maintain_order=True)
    codes = np.arange(len(runs)) if len(distinct) == len(runs) else _look_up(runs, distinct)
    if len(runs) > PIECE_CELLS and (new := codes < 0).any():
        others = runs.filter(new)
        more = others.unique(maintain_order=True)
        codes[new] = len(distinct) + _look_up(others, more)
        distinct = pl.concat([distinct, more])
    return distinct, codes if lengths is None else codes.repeat(lengths.to_numpy())


def _look_up(cells: pl.Series, known: pl.Series) -> Integers:
    """Return each cell's index among the known texts, or -1."""
    codes = np.empty(len(cells), np.int64)
    texts = pl.Enum(known)
    # Each cast also costs as much as the texts are many.
    size = max(PIECE_CELLS, 20 * len(known))

    def look_up(start: int) -> None:
        found = cells.slice(start, size).cast(texts, strict=False).to_physical()
        whole = found.cast(pl.Int64).fill_null(-1) if found.has_nulls() else found
        codes[start : start + size] = whole.to_numpy()

    list(in_threads(look_up, range(0, len(cells), size)))
    return codes


def cut(cells: pl.Series, spans: ArrayLike, codes: Integers) -> pl.Series:
    """Cut each cell down to the (start, end) that `spans` has for its shape.

    `codes` gives each one's shape.
    """
    start, end = np.maximum(np.asarray(spans), 0).T
    frame = pl.DataFrame({"cell": cells, "start": start[codes], "length": (end - start)[codes]})
    return frame.select(pl.col("cell").str.slice(pl.col("start"), pl.col("length"))).to_series()


def stacked(columns: Sequence[pl.Series]) -> pl.Series:
    """Lay the columns end to end, as text."""
    return pl.concat([c if c.dtype == pl.String else c.cast(pl.String) for c in columns], rechunk=True)
