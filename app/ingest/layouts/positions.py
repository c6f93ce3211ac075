"""Series with no times, whose rows are in order or carry a number that orders them."""

from collections.abc import Callable

import numpy as np

from app.calendar.frequency import Integers
from app.calendar.panel import Attributes, Panel
from app.ingest.arrange import Floats, check_size, spread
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
    """The arguments are those of `Observations`, with positions in place of times."""
    width, rows = values.shape
    if groups is None and positions is None:
        return without_padding(ids, values, attributes, report)
    groups = np.zeros(rows, np.int64) if groups is None else groups
    order = np.argsort(groups, kind="stable") if positions is None else np.lexsort((positions, groups))
    sizes = np.bincount(groups)
    firsts = np.cumsum(sizes) - sizes
    steps = np.ones(rows, np.int64)
    if positions is not None:
        with np.errstate(over="ignore"):
            moves = np.minimum(np.diff(positions[order], prepend=0), 1e12)
        moves[firsts] = 1
        if (repeated := moves == 0).any():
            row = int(order[repeated.argmax()])
            raise ProblemError(
                "duplicate_times",
                f"Position {positions[row]:g} comes twice in a series, again at {place(row)}. Name what "
                "tells the rows apart with `id_column`, or set `time_column` to none.",
            )
        # Only a count that mostly goes up by one shows where rows are absent.
        if np.mean(np.delete(moves, firsts) == 1 if rows > len(sizes) else 1) >= 0.5 and not np.any(
            moves % 1
        ):
            check_size(np.minimum(np.add.reduceat(moves, firsts), 1e15).astype(np.int64), width)
            steps = moves.astype(np.int64)
        if np.any((np.diff(order) < 0) & (np.diff(groups[order]) == 0)):
            report.warn("rows_sorted", "The rows were not in the order of their positions, and were sorted.")
    lengths = np.add.reduceat(steps, firsts)
    check_size(lengths, width)
    if absent := int(lengths.sum()) - rows:
        report.warn(
            "gaps_found",
            f"There is no row for {counted(absent, 'position')}, first before "
            f"{place(int(order[(steps > 1).argmax()]))}; the values there are null.",
        )
    within = np.cumsum(steps) - 1 - np.repeat(np.cumsum(lengths) - lengths, sizes)
    flat = spread(values[:, order], within, sizes, lengths, np.nan)
    return Panel.packed(ids, lengths.repeat(width), flat, attributes=attributes)


def without_padding(ids: list[str], values: Floats, attributes: list[Attributes], report: Report) -> Panel:
    """One series from each row of `values`, up to its last value."""
    present = ~np.isnan(values)
    lengths = np.where(present.any(axis=1), values.shape[1] - present[:, ::-1].argmax(axis=1), 1)
    if len(ids) == 1:
        lengths[:] = values.shape[1]
    check_size(lengths)
    if padding := values.size - int(lengths.sum()):
        first = ids[int((lengths < values.shape[1]).argmax())]
        report.warn(
            "padding_dropped",
            f"With no times, the {counted(padding, 'empty cell')} after the series' last values are padding "
            f"and were dropped, first in {first[:60]!r}.",
        )
        values = values[np.arange(values.shape[1]) < lengths[:, None]]
    return Panel.packed(ids, lengths, values.reshape(-1), attributes=attributes)
