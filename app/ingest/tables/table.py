"""A table with named columns, and nothing around it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.notation.kinds import Kind, Kinds
from app.ingest.report import listed, shown
from app.ingest.tables.roles import Role, role_of
from app.schemas.problems import ProblemError


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[pl.Series]
    header: list[str]
    """Each column's name as written; empty where it has none."""
    kinds: Kinds
    numbers: list[int]
    """Each column's number in the file, from 1."""
    rows: Integers
    """Each row's number in the file, from 1."""
    typed: bool = False
    """Whether the format has types of its own, so that its text is surely text."""

    @property
    def height(self) -> int:
        return len(self.rows)

    @cached_property
    def names(self) -> list[str]:
        return [name or f"column {number}" for name, number in zip(self.header, self.numbers, strict=True)]

    @cached_property
    def roles(self) -> list[Role | None]:
        """Times and ids stand at the edges, so the middle of a very wide table is not asked."""
        last = len(self.header) - 50
        return [None if 200 <= i < last else role_of(name) for i, name in enumerate(self.header)]

    def of_kind(self, *kinds: Kind) -> list[int]:
        return np.flatnonzero(np.isin(self.kinds, kinds)).tolist()

    def take(self, rows: Integers) -> "Table":
        return replace(self, columns=[column.gather(rows) for column in self.columns], rows=self.rows[rows])

    def row(self, row: int) -> str:
        return f"row {self.rows[row]}"

    def cell(self, column: int, row: int) -> str:
        name = shown(self.header[column]) if self.header[column] else self.numbers[column]
        return f"row {self.rows[row]}, column {name}"

    def joined(self, columns: list[int]) -> str | None:
        """As a query parameter would name them."""
        return ",".join(self.header[i] or str(self.numbers[i]) for i in columns) or None

    def find(self, parameter: str, wanted: list[str]) -> list[int]:
        """The columns that a query parameter names, by name in any case or by number, with commas between."""
        known: dict[str, int] = {}
        for keys in (self.names, [name.lower() for name in self.names], map(str, self.numbers)):
            for column, key in enumerate(keys):
                known.setdefault(key, column)
        found = []
        for item in wanted:
            parts = item.split(",")
            while parts:
                # A name may have commas of its own, so the longest match is taken.
                for count in range(min(len(parts), 20), 0, -1):
                    name = ",".join(parts[:count]).strip()
                    if (match := known.get(name, known.get(name.lower()))) is not None:
                        break
                else:
                    detail = f"There is no column {shown(parts[0])}. The table has {listed(self.names)}."
                    raise ProblemError("unknown_column", detail, pointer=f"/query/{parameter}")
                found.append(match)
                parts = parts[count:]
        return list(dict.fromkeys(found))
