"""Series with no times, whose rows are in order or carry a number that orders them."""

from collections.abc import Callable

import numpy as np

from app.calendar.frequency import Integers
from app.calendar.panel import Attributes, Panel
from app.ingest.arrange import Floats, check_size, end_to_end
from app.ingest.report import Report
from app.schemas.problems import ProblemError
from app.words import counted


def by_position(
    ids: list[str],
    values: Floats,
    groups: Integers | None,
    positions: Floats | None,
    attributes: list[Attributes],
    place: Callable[[int], str],
    report: Report,
) -> Panel:
    """Make a panel of series that have no times, in the order of their `positions` or else of the file.

    `values` is (columns, rows), `groups` has each row's group, and `place` names a row for a message. Each
    group and column is one series, as in `Observations`.
    """
    width, rows = values.shape
    if groups is None and positions is None:
        return without_padding(ids, values, attributes, report)
    groups = np.zeros(rows, np.int64) if groups is None else groups
    order = np.argsort(groups, kind="stable") if positions is None else np.lexsort((positions, groups))
    sizes = np.bincount(groups)
    firsts = np.cumsum(sizes) - sizes
    steps = np.ones(rows, np.int64)
    if positions is not None:
        moves = _moves(positions, order, firsts, place)
        if _is_a_count(moves, firsts):
            check_size(np.minimum(np.add.reduceat(moves, firsts), 1e15).astype(np.int64), width)
            steps = moves.astype(np.int64)
        if np.any((np.diff(order) < 0) & (np.diff(groups[order]) == 0)):
            report.warn("rows_sorted", "The rows were not in the order of their positions, and were sorted.")
    lengths = np.add.reduceat(steps, firsts)
    check_size(lengths, width)
    if absent := int(lengths.sum()) - rows:
        report.warn(
            "gaps_found",
            f"There is no row for {counted(absent, 'position')}, so the values there are missing. The first "
            f"gap comes before {place(int(order[(steps > 1).argmax()]))}.",
        )
    within = np.cumsum(steps) - 1 - np.repeat(np.cumsum(lengths) - lengths, sizes)
    flat = end_to_end(values[:, order], within, sizes, lengths, np.nan)
    return Panel.packed(ids, lengths.repeat(width), flat, attributes=attributes)


def _moves(positions: Floats, order: Integers, firsts: Integers, place: Callable[[int], str]) -> Floats:
    """Measure how far each row in `order` lies after the one before, and refuse a repeated position.

    `firsts` are the rows that open a series, which count as a move of one.
    """
    with np.errstate(over="ignore"):
        moves: Floats = np.minimum(np.diff(positions[order], prepend=0), 1e12)
    moves[firsts] = 1
    if (repeated := moves == 0).any():
        row = int(order[repeated.argmax()])
        raise ProblemError(
            "duplicate_times",
            f"Position {positions[row]:g} comes twice in a series, again at {place(row)}. Name what "
            "tells the rows apart with `id_column`, or set `time_column` to none.",
        )
    return moves


def _is_a_count(moves: Floats, firsts: Integers) -> bool:
    """Tell whether positions are whole steps apart, and mostly one. Only then do they show absent rows."""
    within_series = np.delete(moves, firsts)
    mostly_one = not len(within_series) or np.mean(within_series == 1) >= 0.5
    return bool(mostly_one) and not np.any(moves % 1)


def without_padding(ids: list[str], values: Floats, attributes: list[Attributes], report: Report) -> Panel:
    """Make a series of each row of `values`, up to its last value. A lone series keeps its whole length."""
    present = ~np.isnan(values)
    lengths = np.where(present.any(axis=1), values.shape[1] - present[:, ::-1].argmax(axis=1), 1)
    if len(ids) == 1:
        lengths[:] = values.shape[1]
    check_size(lengths)
    if padding := values.size - int(lengths.sum()):
        first = ids[int((lengths < values.shape[1]).argmax())]
        report.warn(
            "padding_dropped",
            "The series have no times, so each was taken to end at its last value. That left out "
            f"{counted(padding, 'empty cell')}, starting in {first[:60]!r}.",
        )
        values = values[np.arange(values.shape[1]) < lengths[:, None]]
    return Panel.packed(ids, lengths, values.reshape(-1), attributes=attributes)
