"""Sorts the rows at a file's top and bottom into data and the rest, by the kinds of their cells.

`header` and `footer` then find where the table starts and ends.
"""

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.ingest.formats.cells import row_text
from app.ingest.notation.kinds import TYPED, Kind, Kinds, column_kinds, kinds_of
from app.ingest.tables.roles import CALENDAR_ROLES, role_of
from app.schemas.problems import ProblemError

MARGIN = 500
"""Titles and footers are looked for in so many rows at each end."""
MOST_COLUMNS = 80
"""Of a wider table, only so many columns at the edges are looked at."""

_COLUMNS_AT_RIGHT = 10
_SHARE_WITH_A_TIME = 0.7
"""A column gives the rows their times if more than this share of the typical rows has one in it."""
_MOST_TITLED_ROWS = 10
_SHARE_OF_WORDS_AMONG_LABELS = 0.1
_FEWEST_FULL_ROWS = 3
_FEWEST_CELLS_OF_FULL_ROW = 3
_COMMENT = r"^\s*#( |#|$)"
_YEAR = r"^\s*(1[6-9]|20)\d\d\s*$"


def no_rows() -> ProblemError:
    """Make the refusal of a file in which no row holds data."""
    return ProblemError(
        "no_values", "The file has no rows with numbers in them. Check that it is the right one."
    )


def kinds_of_rows(frame: pl.DataFrame, rows: Integers) -> Kinds:
    """Give the kind of each cell in these rows, as (rows, columns). A very wide table loses its middle."""
    columns = frame.get_columns()
    if len(columns) > MOST_COLUMNS:
        columns = columns[: MOST_COLUMNS - _COLUMNS_AT_RIGHT] + columns[-_COLUMNS_AT_RIGHT:]
    return kinds_of(pl.DataFrame(columns)[rows].get_columns())


class Margins:
    """The first and the last rows of a file that are not blank.

    An `index` counts these rows, and `rows[index]` is its place in the file. Empty columns are left out
    likewise. A typed cell is a number, a time or a clock time.
    """

    def __init__(self, frame: pl.DataFrame, filled: Integers) -> None:
        """`filled` lists the rows of `frame` that are not blank."""
        self.frame = frame
        self.rows = np.union1d(filled[:MARGIN], filled[-MARGIN:])
        kinds = kinds_of_rows(frame, self.rows)
        self.columns = np.flatnonzero((kinds != Kind.EMPTY).any(axis=0))
        self.kinds = kinds[:, self.columns]
        self.filled = self.kinds != Kind.EMPTY
        self.cell_counts = self.filled.sum(axis=1)
        self.has_typed = np.asarray(np.isin(self.kinds, TYPED).any(axis=1))
        self.is_comment = self._matches(0, _COMMENT)

        typical = _typical_rows(self.kinds[self.has_typed & ~self.is_comment])
        self.profile = column_kinds(typical)
        """What each column holds in the rows of data."""
        if _leads_with_labels(self.kinds):
            self.profile[0] = Kind.TEXT
        self.used = (typical != Kind.EMPTY).any(axis=0)
        """Which columns the data has cells in."""

        typed = np.isin(self.profile, TYPED)
        time_column = self._time_column(typical)
        self.timed = time_column is not None
        self.key = int(typed.argmax()) if time_column is None else time_column
        """The column of times, or else the first typed one."""
        self.fitting = np.isin(self.kinds[:, typed], (*TYPED, Kind.MISSING)).sum(axis=1)
        """For each row, how many of the typed columns have a typed cell or a mark for no value."""
        self.clashing = (self.kinds[:, typed] == Kind.TEXT).sum(axis=1)
        """For each row, how many of the typed columns have words."""

        self.is_titled = self._titled_rows()
        self.is_data = (self._timed_rows() if self.timed else self._untimed_rows()) & ~self.is_comment

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, index: int) -> list[str]:
        """Return the text of every cell in a row, with those of the empty columns."""
        return row_text(self.frame, int(self.rows[index]))

    def names_a_time(self, index: int) -> bool:
        """Tell whether a row has a word such as "date" or "year"."""
        return any(role_of(cell) in CALENDAR_ROLES for cell in self.cells(index)[:MOST_COLUMNS])

    def _matches(self, column: int, pattern: str) -> Flags:
        """Mark the rows whose cell in this column of the file matches a pattern."""
        cells = self.frame.to_series(column).gather(self.rows).cast(pl.String)
        return cells.str.contains(pattern).fill_null(False).to_numpy()

    def _time_column(self, typical: Kinds) -> int | None:
        """Find the column with the most times. Another may be blank on some rows, as a day of payment is."""
        if not len(typical):
            return None
        timed = (self.profile == Kind.TIME) & ((typical == Kind.TIME).mean(axis=0) > _SHARE_WITH_A_TIME)
        return int(((self.kinds == Kind.TIME).sum(axis=0) * timed).argmax()) if timed.any() else None

    def _titled_rows(self) -> Flags:
        """Mark the rows that say "date" beside numbers. They are headers, whatever else they hold."""
        titled = np.zeros(len(self), np.bool_)
        for index in np.flatnonzero((self.clashing > 0) & (self.fitting > 0))[:_MOST_TITLED_ROWS].tolist():
            titled[index] = self.names_a_time(index)
        return titled

    def _timed_rows(self) -> Flags:
        """Mark the rows that have a time. Whole years may stand among the quarters and months."""
        keys = self.kinds[:, self.key]
        years = (keys == Kind.NUMBER) & (self.fitting > 1)
        if years.any():
            years &= self._matches(int(self.columns[self.key]), _YEAR)
        return np.asarray((keys == Kind.TIME) | years)

    def _untimed_rows(self) -> Flags:
        """Mark the rows that fit the typed columns at least as often as they clash with them."""
        fits = (self.kinds[:, self.key] != Kind.TEXT) & (self.fitting >= np.maximum(self.clashing, 1))
        has_value = np.isin(self.kinds[:, np.isin(self.profile, TYPED)], TYPED).any(axis=1)
        return np.asarray(fits & ((self.clashing == 0) | has_value) & ~self.is_titled)


def _typical_rows(typed_rows: Kinds) -> Kinds:
    """Choose the rows that show what data looks like: those with a time, or else the later half."""
    rows = _without_notes(typed_rows)
    dated = rows == Kind.TIME
    counts = dated.sum(axis=0)
    if counts.max(initial=0) > max(1, len(rows) / 2):
        return np.asarray(rows[dated[:, counts.argmax()]])
    return rows[len(rows) // 2 :]


def _without_notes(rows: Kinds) -> Kinds:
    """Leave out the rows that have just a number and then words, if others are full of numbers."""
    typed = np.isin(rows, TYPED).sum(axis=1)
    if np.count_nonzero(typed >= _FEWEST_CELLS_OF_FULL_ROW) < _FEWEST_FULL_ROWS:
        return rows
    is_note = (typed == 1) & (rows[:, 0] == Kind.NUMBER) & (rows[:, 1] == Kind.TEXT)
    return np.asarray(rows[~is_note])


def _leads_with_labels(kinds: Kinds) -> bool:
    """Tell whether words and numbers alternate in the first column, beside numbers. Then all are labels."""
    beside = np.isin(kinds[:, 1:], TYPED).sum(axis=1)
    first = kinds[beside >= max(1, beside.max(initial=0) / 2), :1].ravel()[1:]
    words = np.flatnonzero(first == Kind.TEXT)
    numbers = np.flatnonzero(first == Kind.NUMBER)
    has_many_words = len(words) > max(1, _SHARE_OF_WORDS_AMONG_LABELS * len(first))
    return has_many_words and len(numbers) > 0 and bool(words[0] < numbers[-1])
