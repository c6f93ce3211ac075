"""Finds the columns that say which series a row of a long table belongs to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.labels import is_export, label_codes, warn_of_filled
from app.ingest.layouts.spellings import respelled, usual_spellings, warn_of_kept_apart, warn_of_respelled
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.report import Report, shown
from app.ingest.tables.table import Table

_MOST_CANDIDATES = 30
_MOST_NUMBERS_TRIED = 5
_FEWEST_ROWS_OF_PROOF = 6
_MOST_LABELS_PER_ROW = 0.7
"""A label that is new on a greater share of the rows names the row, not a series."""
_LEAST_GAIN = 0.05
"""A label that is not named like an id must tell apart this share of the rows, beyond the others."""
_TOO_FEW_TOLD_APART = 0.6
"""If the labels tell apart no more than this share of the rows, numbers are tried as ids."""
_ENOUGH_TOLD_APART = 0.98
"""Numbers are taken as ids only if this share of the rows is then told apart."""


@dataclass(frozen=True, eq=False)
class Groups:
    """A table's rows, grouped by their labels in `columns`. `names` has the id of each group."""

    columns: list[int]
    names: list[str]
    codes: Integers
    """Each row's group, numbered in order of first appearance."""
    firsts: Integers
    """Each group's first row."""


@dataclass(frozen=True)
class _Candidates:
    """The columns from which ids may be chosen."""

    labels: list[int]
    """The likeliest first."""
    named: list[int]
    """The labels that are named like ids."""
    sure: list[int]
    """At most one label, which is an id even if no time repeats."""
    numbers: list[int]
    keys: list[int]
    """Numbers that are no values, such as a data frame's index or a place."""


class Grouper:
    """Groups a table's rows by their labels. It reads each column once, and keeps what it has mended."""

    def __init__(self, table: Table, axis: Axis, report: Report) -> None:
        self._table = table
        self._axis = axis
        self._report = report
        self._labels: dict[int, tuple[pl.Series, Integers]] = {}
        self._mended: set[int] = set()

    def by(self, columns: list[int]) -> Groups:
        """Group the rows that agree in these columns. A group's name is its labels, with `/` between."""
        codes = np.zeros(self._table.height, np.int64)
        for index, column in enumerate(columns):
            labels, own = self._codes(column)
            codes = _renumbered(codes * len(labels) + own) if index else own
        firsts = _first_rows(codes)
        parts = [labels.gather(own[firsts]).to_list() for labels, own in map(self._codes, columns)]
        return Groups(columns, _joined_names(parts), codes, firsts)

    def choose(self, labels: list[int], numbers: list[int], keys: Sequence[int] = ()) -> list[int]:
        """Choose the fewest columns that tell apart the rows of one time.

        `keys`, which are numbers that hold no values, and then the columns of `numbers` are a last resort.
        The first rule that has an answer gives it.
        """
        if is_export(self._table):
            return [0]
        candidates = self._candidates(labels, numbers, list(keys))
        for rule in (
            self._without_times,
            self._only_label_is_an_id,
            self._where_no_time_repeats,
            self._only_label_separates_one_time,
        ):
            if (ids := rule(candidates)) is not None:
                return ids
        chosen = self._separating(candidates.labels, [])
        return sorted(self._widened_by_numbers(chosen, candidates) or candidates.sure)

    def _candidates(self, labels: list[int], numbers: list[int], keys: list[int]) -> _Candidates:
        """Rank the labels that could be ids: those named like one first, and flags last."""
        table = self._table
        ranked = sorted(labels, key=lambda i: (table.roles[i] != "id", table.roles[i] == "flag"))
        most_labels = max(1, _MOST_LABELS_PER_ROW * table.height)
        labels = [i for i in ranked[:_MOST_CANDIDATES] if len(self._codes(i)[0]) <= most_labels]
        named = [i for i in labels if table.roles[i] == "id"]
        # Where no time repeats, only its name marks an id, and a count can be called "store" too.
        sure = [i for i in named if table.kinds[i] == Kind.TEXT or self._in_runs(i)][:1]
        return _Candidates(labels, named, sure, numbers, keys)

    def _without_times(self, candidates: _Candidates) -> list[int] | None:
        """Take one label: by its name, or else because each of its values has one run of rows."""
        if self._axis.keys is not None:
            return None
        varied = [i for i in candidates.labels if len(self._codes(i)[0]) > 1]
        return (
            [i for i in varied if i in candidates.named][:1]
            or [i for i in varied if self._in_runs(i)][:1]
            or candidates.named[:1]
        )

    def _only_label_is_an_id(self, candidates: _Candidates) -> list[int] | None:
        """Take the only label if it is surely an id, and stands beside one column of numbers."""
        is_alone = candidates.labels == candidates.sure and len(candidates.numbers) == 1
        return candidates.sure if candidates.sure and is_alone and not candidates.keys else None

    def _where_no_time_repeats(self, candidates: _Candidates) -> list[int] | None:
        """Take only a sure id, or none, if the times rise throughout and so need no telling apart."""
        times = np.asarray(self._axis.keys)
        return candidates.sure if np.all(times[1:] > times[:-1]) else None

    def _only_label_separates_one_time(self, candidates: _Candidates) -> list[int] | None:
        """Take the only label if it tells apart all of many rows that share a time.

        This is a quick proof for a large table.
        """
        if not len(candidates.labels) == len(candidates.numbers) == 1:
            return None
        times = np.asarray(self._axis.keys)
        codes = self._codes(candidates.labels[0])[1][times == times[len(times) // 2]]
        return candidates.labels if len(np.unique(codes)) == len(codes) >= _FEWEST_ROWS_OF_PROOF else None

    def _widened_by_numbers(self, chosen: list[int], candidates: _Candidates) -> list[int]:
        """Add columns of numbers, if the labels leave many times repeated and these leave hardly any."""
        table = self._table
        # The last column of numbers is left for the values.
        numbers = candidates.numbers[:-1][:_MOST_NUMBERS_TRIED]
        if (
            not (numbers or candidates.keys)
            or self._count_distinct(chosen) > _TOO_FEW_TOLD_APART * table.height
        ):
            return chosen
        keys = [i for i in candidates.keys if not table.is_unnamed_index(i) or self._recurs_as_id(i)]
        codes = keys + [i for i in numbers if table.roles[i] != "value" and self._recurs_as_id(i)]
        wider = self._separating(list(dict.fromkeys(codes)), chosen)
        if self._count_distinct(wider) < _ENOUGH_TOLD_APART * table.height:
            return chosen
        self._report.warn(
            "id_guessed",
            "Several rows have the same time, and the numbers in "
            f"{shown(table.joined([i for i in wider if i in codes]))} tell them apart, so those numbers were "
            "read as the ids of series. If they are values, set `layout` to wide.",
        )
        return wider

    def _separating(self, candidates: list[int], start: list[int]) -> list[int]:
        """Add to `start` each candidate that tells more rows apart, then drop those that became needless."""
        height = self._table.height
        chosen = list(start)
        best = self._count_distinct(start)
        for column in candidates:
            if best == height:
                break
            count = self._count_distinct([*chosen, column])
            needed = 1 if self._table.roles[column] == "id" else _LEAST_GAIN * height
            if count - best >= needed and len(self._codes(column)[0]) <= _MOST_LABELS_PER_ROW * height:
                chosen.append(column)
                best = count
        for column in chosen[len(start) : -1]:
            if self._count_distinct(fewer := [i for i in chosen if i != column]) == best:
                chosen = fewer
        return chosen

    def _count_distinct(self, columns: list[int]) -> int:
        """Count the different pairs of these labels and a time."""
        keys = {"time": self._axis.keys} | {str(i): self._codes(i)[1] for i in columns}
        return pl.DataFrame(keys).hash_rows().n_unique()

    def _in_runs(self, column: int) -> bool:
        """Tell whether each label's rows lie together."""
        labels, codes = self._codes(column)
        return int(np.count_nonzero(np.diff(codes))) < len(labels)

    def _recurs_as_id(self, column: int) -> bool:
        """Tell whether whole numbers come again and again, as ids do and counts mostly do not."""
        numbers = loose_numbers(self._table.columns[column])
        if np.any(numbers % 1 != 0):
            return False
        return bool(np.median(np.bincount(self._codes(column)[1])) >= max(2, self._count_distinct([]) / 2))

    def _codes(self, column: int) -> tuple[pl.Series, Integers]:
        """Return a column's distinct labels, and which of them each row has."""
        if column not in self._labels:
            self._labels[column] = label_codes(self._table, column, self._report)
        return self._labels[column]

    def fill_down(self, column: int) -> None:
        """Copy down a label that stands only on the first row of its run, as in merged cells."""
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
            self._mended.add(column)
            warn_of_filled(self._table, column, ~written, self._report)

    def merge_spellings(self, ids: list[int], *, only_warn: bool = False) -> None:
        """Join ids that differ only by case or spacing, unless both have a row for one time."""
        if is_export(self._table):
            return
        for column in ids:
            labels, codes = self._codes(column)
            usual = usual_spellings(labels, codes)
            own = np.arange(len(labels))
            if np.array_equal(usual, own):
                continue
            clashes = self._clashing(column, ids, usual)
            apart = clashes | only_warn
            merged = np.where(apart, own, usual)
            # In a typed table, ids that clash are plainly meant to differ.
            doubtful = np.where(apart & ~(clashes & self._table.typed), usual, own)
            if np.any(doubtful != own):
                warn_of_kept_apart(self._table, column, labels, codes, doubtful, self._report)
            if np.any(merged != own):
                warn_of_respelled(self._table, column, labels, codes, merged, self._report)
                self._labels[column] = respelled(labels, codes, merged)
                self._mended.add(column)

    def _clashing(self, column: int, ids: list[int], usual: Integers) -> Flags:
        """Mark the labels of which two spellings share a time. If most do, case matters, and all are."""
        times = self._axis.keys
        if times is None:
            return np.ones(len(usual), np.bool_)
        codes = self._codes(column)[1]
        families = np.unique(usual[usual != np.arange(len(usual))])
        rows = pl.DataFrame(
            {"time": times, "family": usual[codes], "spelling": codes}
            | {str(i): self._codes(i)[1] for i in ids if i != column}
        ).filter(np.isin(usual[codes], families))
        spellings = rows.unique().drop("spelling")
        clashing = spellings.filter(spellings.is_duplicated())["family"].unique().to_numpy()
        return np.isin(usual, families if len(clashing) > len(families) / 2 else clashing)

    def mended_table(self, ids: list[int]) -> Table:
        """Give the table with these columns' labels as they were filled down or respelled."""
        table = self._table
        for column in self._mended.intersection(ids):
            labels, codes = self._codes(column)
            table = table.with_column(column, labels.gather(codes))
        return table

    def _starts_again(self, rows: Integers) -> bool:
        """Tell whether the time goes back, or stands still, at every one of these rows."""
        keys = self._axis.keys
        return keys is not None and len(rows) > 0 and bool(np.all(keys[rows] <= keys[rows - 1]))


def _joined_names(parts: list[list[str]]) -> list[str]:
    """Join each group's labels. Empty ones are left out, unless two groups would then have one name."""
    if len(parts) == 1:
        return parts[0]
    names = ["/".join(labels) for labels in zip(*parts, strict=True)]
    if not any("" in labels for labels in parts):
        return names
    short = ["/".join(filter(None, labels)) for labels in zip(*parts, strict=True)]
    counts = Counter(short)
    return [own if counts[own] == 1 else name for own, name in zip(short, names, strict=True)]


def _first_rows(codes: Integers) -> Integers:
    """Find each group's first row. Codes are numbered by first appearance, so it is where they peak anew."""
    rises = np.append(0, np.flatnonzero(codes[1:] > codes[:-1]) + 1)
    return rises[np.searchsorted(np.maximum.accumulate(codes[rises]), np.arange(codes.max() + 1))]


def _renumbered(codes: Integers) -> Integers:
    """Number the distinct codes from 0, in order of first appearance."""
    column = pl.Series(codes)
    distinct = column.unique(maintain_order=True)
    return column.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
