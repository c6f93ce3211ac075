"""A table with named columns, and nothing around it."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.notation.kinds import Kind, Kinds
from app.ingest.report import listed, shown
from app.ingest.tables.roles import Role, role_of
from app.schemas.problems import ProblemError

_INDEX_NAME = re.compile(r"|Unnamed: \d(\.\d)?|level_\d|index|X(\.\d)?|\.\.\.\d")
_PANDAS_LEVEL = "__index_level_"
_MOST_LEVELS = 5
_TRIAL_ROWS = 1000
# In a very wide table, only so many columns at each edge are given a role.
_ROLES_AT_LEFT = 200
_ROLES_AT_RIGHT = 50
_MOST_PARTS_OF_A_NAME = 20


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data, column by column.

    Methods take a `column` or a `row` as an index into the table, from 0. Messages use the file's own
    numbers.
    """

    columns: list[pl.Series]
    header: list[str]
    """Each column's name as written; empty where it has none."""
    kinds: Kinds
    """What each column mostly holds."""
    numbers: list[int]
    """Each column's number in the file, from 1."""
    rows: Integers
    """Each row's number in the file, from 1."""
    typed: bool = False
    """Whether the format has types of its own, so that its text is surely text."""
    keys: frozenset[int] = frozenset()
    """The numbers of the columns that the format marks as holding no values, such as a data frame's index."""

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.rows)

    @cached_property
    def names(self) -> list[str]:
        """Each column's name, or one such as "column 3" where it has none."""
        return [name or f"column {number}" for name, number in zip(self.header, self.numbers, strict=True)]

    @cached_property
    def roles(self) -> list[Role | None]:
        """What each column's name says that it holds.

        Times and ids stand at the edges, so the middle of a very wide table is not asked.
        """
        last = len(self.header) - _ROLES_AT_RIGHT
        return [None if _ROLES_AT_LEFT <= i < last else role_of(name) for i, name in enumerate(self.header)]

    @cached_property
    def index_columns(self) -> list[int]:
        """The columns of numbers that label or count the rows, and hold no values.

        They are those that the format marks so, and the index of a data frame, which pandas and R write
        first, under no name or one such as `Unnamed: 0`.
        """
        leading = takewhile(lambda i: _INDEX_NAME.fullmatch(self.header[i]), range(len(self.header)))
        written = [i for i in leading if i < _MOST_LEVELS and self._is_written_index(i)]
        marked = [
            i
            for i, number in enumerate(self.numbers)
            if number in self.keys or self.header[i].startswith(_PANDAS_LEVEL)
        ]
        return sorted(i for i in {*written, *marked} if self.kinds[i] == Kind.NUMBER)

    def is_unnamed_index(self, column: int) -> bool:
        """Tell whether a column has no name, or one that a program made up for a data frame's index."""
        return self.header[column].startswith(_PANDAS_LEVEL) or bool(
            _INDEX_NAME.fullmatch(self.header[column])
        )

    def _is_written_index(self, column: int) -> bool:
        """Tell whether a column under an index's name holds whole numbers, as an index does."""
        if all(map(_INDEX_NAME.fullmatch, self.header)):
            return False
        cells = self.columns[column].head(_TRIAL_ROWS)
        if not cells.cast(pl.String).str.contains(r"^\s*(0|[1-9]\d*)(\.0)?\s*$").fill_null(False).all():
            return False
        # A price index or a coordinate may have these names too, so they must count the rows.
        if self.header[column].lower() in ("index", "x"):
            return cells.n_unique() == len(cells) and Kind.TIME in self.kinds
        return True

    def of_kind(self, *kinds: Kind) -> list[int]:
        """List the columns that hold any of these kinds."""
        return np.flatnonzero(np.isin(self.kinds, kinds)).tolist()

    def take(self, rows: Integers) -> "Table":
        """Return a table of only these rows."""
        return replace(self, columns=[column.gather(rows) for column in self.columns], rows=self.rows[rows])

    def with_column(self, column: int, cells: pl.Series) -> "Table":
        """Return a table with other cells in one column."""
        return replace(self, columns=[cells if i == column else own for i, own in enumerate(self.columns)])

    def row(self, row: int) -> str:
        """Name a row for a message: "row 12"."""
        return f"row {self.rows[row]}"

    def cell(self, column: int, row: int) -> str:
        """Name a cell for a message: "row 12, column 'Sales'"."""
        name = shown(self.header[column]) if self.header[column] else self.numbers[column]
        return f"row {self.rows[row]}, column {name}"

    def joined(self, columns: list[int]) -> str | None:
        """Name columns as a query parameter would, with commas between. None if there are none."""
        return ",".join(self.header[i] or str(self.numbers[i]) for i in columns) or None

    def find(self, parameter: str, wanted: list[str]) -> list[int]:
        """Find the columns that a query parameter names, or refuse a name that the table lacks.

        A column is given by its name in any case or by its number, with commas between several.
        """
        known: dict[str, int] = {}
        lowered = [name.lower() for name in self.names]
        plainly_spaced = [" ".join(name.split()) for name in lowered]
        for keys in (self.names, lowered, plainly_spaced, map(str, self.numbers)):
            for column, key in enumerate(keys):
                known.setdefault(key, column)
        found = []
        for item in wanted:
            parts = item.split(",")
            while parts:
                # A name may have commas of its own, so the longest match is taken.
                for count in range(min(len(parts), _MOST_PARTS_OF_A_NAME), 0, -1):
                    name = ",".join(parts[:count]).strip()
                    if (match := known.get(name, known.get(name.lower()))) is not None:
                        break
                else:
                    detail = f"There is no column {shown(parts[0])}. The table has {listed(self.names)}."
                    raise ProblemError("unknown_column", detail, pointer=f"/query/{parameter}")
                found.append(match)
                parts = parts[count:]
        return list(dict.fromkeys(found))
