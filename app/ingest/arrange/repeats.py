"""Rows of one series that have the same time, merged into one as `duplicates` says."""

import numpy as np

from app.calendar.frequency import Flags, Integers
from app.calendar.timeline import Calendar
from app.ingest.arrange.observations import Floats, SortedRows
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.schemas.reading import Duplicates
from app.words import counted


def merge_repeats(
    rows: SortedRows, keys: Integers, calendar: Calendar, how: Duplicates, notices: list[Notice]
) -> tuple[Flags, Floats]:
    """Merge the rows of a group that share a key, which is their time or their step on the grid.

    Return whether each row is the first with its key, and the merged values, of shape (k, first rows).
    """
    values = rows.values()
    keep = np.ones(len(keys), np.bool_)
    keep[1:] = keys[1:] != keys[:-1]
    keep[np.cumsum(rows.sizes)[:-1]] = True
    if keep.all():
        return keep, values
    firsts = np.flatnonzero(keep)
    low = np.fmin.reduceat(values, firsts, axis=1)
    high = np.fmax.reduceat(values, firsts, axis=1)
    differ = (low < high).any(axis=0)
    row = int(firsts[differ.argmax()]) + 1 if differ.any() else int(keep.argmin())
    where = f"first {calendar.labels(rows.times[row : row + 1])[0]} at {rows.place(row)}"
    if how != "sum" and not differ.any():
        message = f"Dropped {counted(len(keys) - len(firsts), 'row')} that only repeated another, {where}."
        notices.append(Notice(code="duplicates_dropped", message=message))
        return keep, low

    # A sum counts equal values too. Any other rule has work to do only where they differ.
    is_merged = np.diff(firsts, append=len(keys)) > 1 if how == "sum" else differ
    found = f"There is more than one value for {counted(int(is_merged.sum()), 'time')}, {where}."
    if how == "error":
        detail = f"{found} Remove them, or set `duplicates` to mean, sum or last."
        raise ProblemError("duplicate_times", detail)
    message = f"{found} Their {how} was taken; an upload's `duplicates` can choose otherwise."
    notices.append(Notice(code="duplicates_merged", message=message))
    match how:
        case "min":
            return keep, low
        case "max":
            return keep, high
        case "first" | "last":
            return keep, _picked(values, firsts, how == "first")
    merged = _sums(values, firsts) if how == "sum" else _means(values, firsts)
    if np.isinf(merged).any():
        raise ProblemError("duplicate_times", f"{found} Their {how} is too large for a number.")
    # Where no value is present, the result is missing. A mean of equal values is exactly that value.
    is_settled = np.isnan(low) if how == "sum" else np.isnan(low) | (low == high)
    return keep, np.where(is_settled, low, merged)


def _picked(values: Floats, firsts: Integers, is_first: bool) -> Floats:
    """Take the first or the last value that is present, of each run of rows. `firsts` start the runs."""
    rows = np.arange(values.shape[1])
    present = ~np.isnan(values)
    if is_first:
        chosen = np.minimum.reduceat(np.where(present, rows, rows[-1]), firsts, axis=1)
    else:
        chosen = np.maximum.reduceat(np.where(present, rows, 0), firsts, axis=1)
    has_any = np.logical_or.reduceat(present, firsts, axis=1)
    return np.where(has_any, np.take_along_axis(values, chosen, axis=1), np.nan)


def _sums(values: Floats, firsts: Integers) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.add.reduceat(np.where(np.isnan(values), 0, values), firsts, axis=1)


def _means(values: Floats, firsts: Integers) -> Floats:
    counts = np.add.reduceat(~np.isnan(values), firsts, axis=1, dtype=np.int64)
    # A power of two loses no digits, and keeps the sum behind a mean from overflowing.
    scale = 2.0 ** -int(counts.max()).bit_length()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(_sums(values * scale, firsts) / np.maximum(counts, 1) / scale)
