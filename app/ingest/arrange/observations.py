"""Timed rows in the one form that every layout gives, and their sorting.

A row has a time, a group, and k values, which belong to the k series of that group. A wide table is one group
of many series. A long one is many groups, often of one series each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import Integers
from app.calendar.panel import Attributes
from app.schemas.base import Notice
from app.schemas.problems import check_limit
from app.words import counted

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as they were written: what the clock read, and its offset from UTC if that was given."""

    wall: Integers
    offsets: Integers | None = None

    def take(self, rows: Integers | slice) -> "Stamps":
        """Select the times of these rows."""
        return Stamps(self.wall[rows], None if self.offsets is None else self.offsets[rows])


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a table, in the table's order."""

    ids: Sequence[str]
    """The k ids of the first group, then those of the second, and so on."""
    stamps: Stamps
    values: Floats
    """Of shape (k, rows)."""
    place: Callable[[int], str]
    """Names a row for the user, as in "row 12"."""
    groups: Integers | None = None
    """Each row's group, counted from 0 with none left out. None if there is one group."""
    attributes: Sequence[Attributes] | None = None


@dataclass(frozen=True, eq=False)
class SortedRows:
    """The rows in order of group, and within a group in order of time."""

    times: Integers
    sizes: Integers
    """How many rows each group has."""
    order: Integers | None
    """Where each row came from, if any moved."""
    source: Observations

    def values(self) -> Floats:
        """Return the values in this order, of shape (k, rows)."""
        return self.source.values if self.order is None else self.source.values[:, self.order]

    def place(self, row: int) -> str:
        """Name a sorted row for the user, by where it is in their table."""
        return self.source.place(int(row if self.order is None else self.order[row]))


def check_size(lengths: Integers, width: int = 1, cure: str = "") -> None:
    """Refuse more series or points than the limits allow, given `width` series of each length."""
    check_limit("max_series", len(lengths) * width, "series")
    check_limit("max_series_points", int(lengths.max(initial=0)), "points in a series", cure)
    check_limit("max_points", float(lengths.sum(dtype=np.float64)) * width, "points", cure)


def with_shared_times(source: Observations) -> Observations:
    """Make one group of a long table whose groups all have the same times, as most do.

    That list of times is then examined only once. Any other table is returned as it is.
    """
    if source.groups is None:
        return source
    width, rows = source.values.shape
    count = len(source.ids) // width
    if rows % count:
        return source
    clocks = [column for column in (source.stamps.wall, source.stamps.offsets) if column is not None]
    # The rows come group after group, or else the groups take turns at each time.
    for takes_turns in (False, True):
        groups, *times = (_by_group(column, count, takes_turns) for column in (source.groups, *clocks))
        if np.all(groups == np.arange(count)[:, None]) and all(np.all(own == own[0]) for own in times):
            return _as_one_group(source, count, takes_turns)
    return source


def sort_rows(times: Integers, source: Observations, notices: list[Notice]) -> SortedRows:
    """Sort the rows by group and time, and add a notice if a group's times were out of order."""
    groups = source.groups
    order = None
    sizes = np.array([len(times)]) if groups is None else np.bincount(groups)
    if groups is not None and np.any(groups[1:] < groups[:-1]):
        # NumPy's stable sort is a radix sort for 16 bits or fewer.
        order = np.argsort(groups.astype(np.min_scalar_type(len(sizes))), kind="stable")
        times = times[order]
    steps_back = times[1:] < times[:-1]
    steps_back[np.cumsum(sizes)[:-1] - 1] = False
    if steps_back.any():
        place = SortedRows(times, sizes, order, source).place(int(steps_back.argmax()) + 1)
        message = (
            f"The rows were not in order of time, so they were sorted. Time steps back "
            f"{counted(int(steps_back.sum()), 'time')}, first at {place}."
        )
        notices.append(Notice(code="rows_sorted", message=message))
        by_time = np.lexsort((times, np.repeat(np.arange(len(sizes)), sizes)))
        times = times[by_time]
        order = by_time if order is None else order[by_time]
    return SortedRows(times, sizes, order, source)


def end_to_end(
    values: NDArray[Any], positions: Integers, sizes: Integers, lengths: Integers, fill: float
) -> NDArray[Any]:
    """Lay values of shape (k, rows) out as series end to end, with `fill` where there is no row.

    `positions` has each row's place in its series. For each group, `sizes` has its number of rows, and
    `lengths` the length of its k series.
    """
    flat = np.full(int(lengths.sum()) * len(values), fill, values.dtype)
    places = positions + np.repeat((np.cumsum(lengths) - lengths) * len(values), sizes)
    stride = np.repeat(lengths, sizes) if len(values) > 1 else 0
    for index, series in enumerate(values):
        flat[places + index * stride if index else places] = series
    return flat


def _by_group(column: Integers, count: int, takes_turns: bool) -> Integers:
    """View a column with a row for each of `count` groups."""
    return column.reshape(-1, count).T if takes_turns else column.reshape(count, -1)


def _as_one_group(source: Observations, count: int, takes_turns: bool) -> Observations:
    """Merge `count` groups that have the same times. They stay apart if a time is repeated."""
    width, rows = source.values.shape
    stride = count if takes_turns else 1
    stamps = source.stamps.take(slice(0, stride * (rows // count), stride))
    if len(np.unique(stamps.wall)) < len(stamps.wall):
        return source
    if takes_turns:
        values = source.values.reshape(width, -1, count).transpose(2, 0, 1)
    else:
        values = source.values.reshape(width, count, -1).transpose(1, 0, 2)
    return replace(
        source,
        stamps=stamps,
        values=values.reshape(count * width, -1),
        groups=None,
        place=lambda row: source.place(row * stride),
    )
