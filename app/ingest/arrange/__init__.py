"""Puts timed rows on a calendar: sorts them, finds the grid, merges repeats and fills gaps with nulls."""

from dataclasses import replace

import numpy as np

from app.calendar.frequency import DAY, Flags, Frequency, Integers
from app.calendar.grid import Grid, find_grid, fit_grid, grid_of_periods, keeps_to, on_weekend
from app.calendar.panel import Panel
from app.calendar.timeline import Calendar, precision_of, zone_named
from app.calendar.zones import to_utc, to_wall
from app.ingest.arrange.clock import settle_clock, suggest_timezone
from app.ingest.arrange.observations import (
    Floats,
    Observations,
    SortedRows,
    Stamps,
    check_size,
    end_to_end,
    sort_rows,
    with_shared_times,
)
from app.ingest.arrange.repeats import merge_repeats
from app.ingest.strays import are_strays, stray_time
from app.schemas.base import Notice
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Duplicates
from app.words import counted, duration

__all__ = ["Floats", "Observations", "Stamps", "arrange", "check_size", "end_to_end", "settle_clock"]

_MOST_CROWDED_SHARE = 0.25
"""A given frequency is too coarse if more of the rows than this share a step with another time."""
_SUSPECT_GAP_STEPS = 1000
"""A series that is too long is blamed on its longest gap, if that has more steps than this."""

# Rows can be strays only if a gap of so many steps parts them from so many others.
_SHORTEST_STRAY_GAP = 100
_FEWEST_OTHERS = 5


def arrange(
    observations: Observations,
    notices: list[Notice],
    *,
    frequency: Frequency | None = None,
    timezone: str | None = None,
    duplicates: Duplicates = "mean",
) -> Panel:
    """Make a panel of these observations, and add to `notices` whatever had to be repaired.

    Without a `frequency` it is found from the times, which are kept as they are if they have none.
    """
    check_limit("max_series", len(observations.ids), "series")
    source = with_shared_times(observations)
    times, timezone, in_utc = settle_clock(source, frequency, timezone, notices)
    rows = sort_rows(times, source, notices)
    grid: Grid | None
    if frequency:
        grid = _given_grid(rows, frequency, duplicates, notices)
    else:
        grid = find_grid(rows.times, rows.sizes)
    belongs_in_utc = grid is None or grid.frequency.unit == "microsecond"
    if timezone and in_utc != belongs_in_utc:
        # The step turned out to belong to the other clock. Days stay on the wall clock; all else is elapsed.
        zone = zone_named(timezone)
        rows = sort_rows(to_wall(times, zone) if in_utc else to_utc(times, zone)[0], source, [])
        grid = fit_grid(rows.times, rows.sizes, grid.frequency) if grid else None
    if grid is None:
        return _irregular_panel(rows, Calendar(None, timezone, precision_of(rows.times)), duplicates, notices)
    step = grid.frequency.count if grid.frequency.unit == "microsecond" else DAY
    calendar = Calendar(grid.frequency, timezone, precision_of(grid.starts, step))
    if frequency is None:
        _refuse_stray_time(rows, grid, calendar)
    return _regular_panel(rows, grid, calendar, duplicates, notices)


def _given_grid(
    rows: SortedRows, frequency: Frequency, duplicates: Duplicates, notices: list[Notice]
) -> Grid:
    """Fit the grid of a frequency that the user gave, and refuse one that the times contradict."""
    grid = fit_grid(rows.times, rows.sizes, frequency)
    by_period = frequency.unit == "month" or (frequency.unit == "day" and duplicates != "mean")
    if by_period and not keeps_to(grid, rows.sizes):
        # Scattered times belong to the month that they lie in, and not to the nearest of some odd days.
        grid = grid_of_periods(rows.times, rows.sizes, frequency)
        if duplicates == "sum":
            message = (
                "The first and the last sum are low if the file covers only part of their periods. With "
                "`aggregate=sum` in place of `duplicates`, that is checked, and jobs leave such periods out."
            )
            notices.append(Notice(code="partial_sums", message=message))
        if duplicates not in ("mean", "error"):
            return grid
    if frequency.unit == "weekday" and (weekend := on_weekend(rows.times - grid.errors)).any():
        raise ProblemError(
            "frequency_mismatch",
            f"The time at {rows.place(int(weekend.argmax()))} falls on a weekend, but `frequency` is "
            "weekday. Use P1D, or remove the weekend's values.",
        )
    crowded = (np.diff(grid.positions) == 0) & (np.diff(rows.times) != 0)
    crowded[np.cumsum(rows.sizes)[:-1] - 1] = False
    if np.count_nonzero(crowded) > _MOST_CROWDED_SHARE * len(rows.times):
        raise ProblemError(
            "frequency_mismatch",
            f"The times lie closer together than the `frequency` of {frequency}, first at "
            f"{rows.place(int(crowded.argmax()) + 1)}. Set an upload's `aggregate` to sum or mean, or leave "
            "`frequency` out and resample with a transform.",
        )
    return grid


def _refuse_stray_time(rows: SortedRows, grid: Grid, calendar: Calendar) -> None:
    """Refuse a row or two that lie far outside all the others: that is a typing slip, and no gap to fill."""
    moves = np.diff(grid.positions)
    if not len(moves) or moves.max() < _SHORTEST_STRAY_GAP:
        return
    after_gap = int(moves.argmax()) + 1
    ends = np.cumsum(rows.sizes)
    group = int(np.searchsorted(ends, after_gap, side="right"))
    count_before = after_gap - int(ends[group] - rows.sizes[group])
    count_after = int(ends[group]) - after_gap
    if count_before < count_after:
        strays = slice(after_gap - count_before, after_gap)
        row = after_gap - 1
    else:
        strays = slice(after_gap, after_gap + count_after)
        row = after_gap
    fewer, more = sorted((count_before, count_after))
    others = np.delete(rows.times, strays)
    distance = max(others.min() - rows.times[row], rows.times[row] - others.max())
    if more >= _FEWEST_OTHERS and are_strays(fewer, int(distance), int(np.ptp(others))):
        time, first, last = calendar.labels(np.array([rows.times[row], others.min(), others.max()]))
        finding = f"The time {time} at {rows.place(row)} lies {int(moves.max()):,} steps from the others"
        raise stray_time(finding, first, last, grid.frequency)


def _irregular_panel(
    rows: SortedRows, calendar: Calendar, duplicates: Duplicates, notices: list[Notice]
) -> Panel:
    """Make a panel that keeps each series' own times."""
    keep, values = merge_repeats(rows, rows.times, calendar, duplicates, notices)
    lengths = _kept_counts(rows, keep)
    width = len(values)
    check_size(lengths, width)
    if lengths.max() > 1:
        message = (
            "The times are not evenly spaced, so they were kept as they are. Forecasts and most other jobs "
            "need even steps. For those, set `frequency`, or resample the series with a transform."
        )
        notices.append(Notice(code="irregular_times", message=message))
    positions = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    flat = end_to_end(values, positions, lengths, lengths, np.nan)
    times = end_to_end(np.broadcast_to(rows.times[keep], values.shape), positions, lengths, lengths, 0)
    source = rows.source
    return Panel.packed(
        source.ids, lengths.repeat(width), flat, calendar=calendar, times=times, attributes=source.attributes
    )


def _regular_panel(
    rows: SortedRows, grid: Grid, calendar: Calendar, duplicates: Duplicates, notices: list[Notice]
) -> Panel:
    """Make a panel with a value for every step of the grid, which is NaN where there is no row."""
    width = len(rows.source.values)
    lengths = grid.positions[np.cumsum(rows.sizes) - 1] + 1
    moves = np.diff(grid.positions, prepend=0)
    widest = int(moves.argmax())
    gap = f"The longest gap is of {counted(int(moves[widest]) - 1, 'step')}, before {rows.place(widest)}."
    check_size(lengths, width, f"{gap} Check that time." if moves[widest] > _SUSPECT_GAP_STEPS else "")
    if not grid.exact:
        notices.append(_moved_times(rows, grid, calendar))
    keep, values = merge_repeats(rows, grid.positions, calendar, duplicates, notices)
    if absent := int(lengths.sum()) - values.shape[1]:
        message = (
            f"There is no row for {counted(absent, 'time')} in steps of {_step(grid)}, first before "
            f"{rows.place(int((moves > 1).argmax()))}. The values there count as missing. {gap}"
        )
        notices.append(Notice(code="gaps_found", message=message))
    if calendar.timezone is None and (absent or not keep.all()):
        suggest_timezone(rows, grid.frequency, moves, keep, notices)
    if absent or (width > 1 and len(lengths) > 1):
        flat = end_to_end(values, grid.positions[keep], _kept_counts(rows, keep), lengths, np.nan)
    else:
        flat = values.reshape(-1)
    return Panel.packed(
        rows.source.ids,
        lengths.repeat(width),
        flat,
        calendar=calendar,
        starts=grid.starts.repeat(width),
        days=grid.days.repeat(width),
        attributes=rows.source.attributes,
    )


def _moved_times(rows: SortedRows, grid: Grid, calendar: Calendar) -> Notice:
    """Warn of the times that lay off the grid, with the first as an example."""
    row = int(np.flatnonzero(grid.errors)[0])
    written = replace(calendar, precision=precision_of(rows.times[row], rows.times[row] - grid.errors[row]))
    old, new = written.labels(rows.times[row] - np.array([0, grid.errors[row]]))
    message = (
        f"{counted(int(np.count_nonzero(grid.errors)), 'time')} lay between the steps of {_step(grid)} and "
        f"moved onto one, first at {rows.place(row)}, from {old} to {new}."
    )
    return Notice(code="times_snapped", message=message)


def _step(grid: Grid) -> str:
    """Write the grid's step in words, such as `1 month`, or as a duration if it is no whole seconds."""
    words = duration(1, grid.frequency)
    return str(grid.frequency) if words == "1 step" else words


def _kept_counts(rows: SortedRows, keep: Flags) -> Integers:
    """Count the rows of each group that are kept."""
    return np.add.reduceat(keep, np.cumsum(rows.sizes) - rows.sizes, dtype=np.int64)
