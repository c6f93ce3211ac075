"""Finds the columns that say which series a row of a long table belongs to."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.labels import is_export, label_codes, warn_of_filled
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.report import Report, shown
from app.ingest.tables.table import Table

_MOST_CANDIDATES = 30


@dataclass(frozen=True, eq=False)
class Groups:
    columns: list[int]
    names: list[str]
    codes: Integers
    """Each row's group, numbered in order of first appearance."""
    firsts: Integers
    """Each group's first row."""


class Grouper:
    def __init__(self, table: Table, axis: Axis, report: Report) -> None:
        self._table, self._axis, self._report = table, axis, report
        self._labels: dict[int, tuple[pl.Series, Integers]] = {}

    def by(self, columns: list[int]) -> Groups:
        codes = np.zeros(self._table.height, np.int64)
        for index, column in enumerate(columns):
            labels, own = self._codes(column)
            codes = _renumbered(codes * len(labels) + own) if index else own
        firsts = _first_rows(codes)
        parts = [labels.gather(own[firsts]).to_list() for labels, own in map(self._codes, columns)]
        return Groups(columns, ["/".join(part) for part in zip(*parts, strict=True)], codes, firsts)

    def choose(self, labels: list[int], numbers: list[int]) -> list[int]:
        """The fewest columns that tell apart the rows of one time. Columns of `numbers` are a last resort."""
        table, keys = self._table, self._axis.keys
        if is_export(table):
            return [0]
        labels = sorted(labels, key=lambda i: (table.roles[i] != "id", table.roles[i] == "flag"))[
            :_MOST_CANDIDATES
        ]
        # A label that is new on nearly every row names the row, not a series.
        labels = [i for i in labels if len(self._codes(i)[0]) <= max(1, 0.7 * table.height)]
        named = [i for i in labels if table.roles[i] == "id"]
        # Where no time repeats, only its name marks an id, and a count can be called "store" too.
        sure = [i for i in named if table.kinds[i] == Kind.TEXT or self._in_runs(i)][:1]
        if keys is None:
            varied = [i for i in labels if len(self._codes(i)[0]) > 1]
            return (
                [i for i in varied if i in named][:1]
                or [i for i in varied if self._in_runs(i)][:1]
                or named[:1]
            )
        if sure and labels == sure and len(numbers) == 1:
            return labels
        if np.all(keys[1:] > keys[:-1]):
            return sure
        if len(labels) == len(numbers) == 1 and self._parts_one_time(labels[0]):
            return labels
        chosen = self._separating(labels, [], 0.05)
        if len(numbers) > 1 and self._distinct(chosen) <= 0.6 * table.height:
            whole = [i for i in numbers[:-1][:5] if table.roles[i] != "value" and self._is_whole(i)]
            wider = self._separating(whole, chosen, 0.05)
            if self._distinct(wider) >= 0.98 * table.height:
                self._report.warn(
                    "id_guessed",
                    "Times repeat, and the numbers in "
                    f"{shown(table.joined([i for i in wider if i in whole]))} tell the rows apart, so they "
                    "were read as ids. If they are values, set `layout` to wide.",
                )
                chosen = wider
        return sorted(chosen or sure)

    def _separating(self, candidates: list[int], start: list[int], gain: float) -> list[int]:
        chosen, best = list(start), self._distinct(start)
        for column in candidates:
            if best == self._table.height:
                break
            count = self._distinct([*chosen, column])
            needed = 1 if self._table.roles[column] == "id" else gain * self._table.height
            if count - best >= needed and len(self._codes(column)[0]) <= 0.7 * self._table.height:
                chosen, best = [*chosen, column], count
        for column in chosen[len(start) : -1]:
            if self._distinct(fewer := [i for i in chosen if i != column]) == best:
                chosen = fewer
        return chosen

    def _distinct(self, columns: list[int]) -> int:
        """How many different pairs of these labels and a time there are."""
        keys = {"time": self._axis.keys} | {str(i): self._codes(i)[1] for i in columns}
        return pl.DataFrame(keys).hash_rows().n_unique()

    def _parts_one_time(self, column: int) -> bool:
        """A quick proof for a large table: the label tells apart all of many rows that share a time."""
        keys = np.asarray(self._axis.keys)
        codes = self._codes(column)[1][keys == keys[len(keys) // 2]]
        return len(np.unique(codes)) == len(codes) > 5

    def _in_runs(self, column: int) -> bool:
        labels, codes = self._codes(column)
        return int(np.count_nonzero(np.diff(codes))) < len(labels)

    def _is_whole(self, column: int) -> bool:
        """Ids come again and again; a count that happens to differ between rows mostly does not."""
        numbers = loose_numbers(self._table.columns[column])
        if np.any(numbers % 1 != 0):
            return False
        return bool(np.median(np.bincount(self._codes(column)[1])) >= max(2, self._distinct([]) / 2))

    def _codes(self, column: int) -> tuple[pl.Series, Integers]:
        if column not in self._labels:
            self._labels[column] = label_codes(self._table, column, self._report)
        return self._labels[column]

    def fill_down(self, column: int) -> None:
        """A label that stands only on the first row of its run, as in merged cells, holds for the rest."""
        labels, codes = self._codes(column)
        blanks = (labels == "").arg_true()
        if not len(blanks) or blanks[0] == 0 or self._table.typed:
            return
        written = codes != blanks[0]
        rows = np.flatnonzero(written)
        if len(rows) > len(codes) / 2 or not self._starts_again(rows[1:]):
            return
        # An inner label comes again under each outer one, but like it stands before the time.
        if len(rows) == len(labels) - 1 or (len(labels) > 2 and column < min(self._axis.columns)):
            filled = codes[rows][np.cumsum(written) - 1]
            self._labels[column] = labels.filter(labels != ""), filled - (filled > blanks[0])
            warn_of_filled(self._table, column, ~written, self._report)

    def _starts_again(self, rows: Integers) -> bool:
        keys = self._axis.keys
        return keys is not None and len(rows) > 0 and bool(np.all(keys[rows] <= keys[rows - 1]))


def _first_rows(codes: Integers) -> Integers:
    """Codes that are numbered by first appearance reach each new height at a group's first row."""
    rises = np.append(0, np.flatnonzero(codes[1:] > codes[:-1]) + 1)
    return rises[np.searchsorted(np.maximum.accumulate(codes[rises]), np.arange(codes.max() + 1))]


def _renumbered(codes: Integers) -> Integers:
    column = pl.Series(codes)
    distinct = column.unique(maintain_order=True)
    return column.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
