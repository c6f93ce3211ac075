"""Puts timed rows on a calendar: sorts them, finds the grid, merges repeats and fills gaps with nulls.

Every layout comes here in one form. A row has a time, a group, and k values, which belong to the k series of
that group. A wide table is one group of many series; a long one is many groups, often of one series each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import DAY, HOUR, Frequency, Integers
from app.calendar.grid import Grid, find_grid, fit_grid, grid_of_periods, keeps_to, on_weekend
from app.calendar.panel import Attributes, Panel
from app.calendar.timeline import Calendar, precision_of, zone_named
from app.calendar.zones import offset_name, to_utc, to_wall
from app.schemas.base import Notice
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Duplicates
from app.words import counted

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times as they were written: what the clock read, and its offset from UTC if that was given."""

    wall: Integers
    offsets: Integers | None = None

    def take(self, rows: Integers | slice) -> "Stamps":
        return Stamps(self.wall[rows], None if self.offsets is None else self.offsets[rows])


@dataclass(frozen=True, eq=False)
class Observations:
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
class _Rows:
    """The rows by group and time."""

    times: Integers
    sizes: Integers
    order: Integers | None
    """Where each came from, if any moved."""
    source: Observations

    def place(self, row: int) -> str:
        return self.source.place(int(row if self.order is None else self.order[row]))


def arrange(
    observations: Observations,
    notices: list[Notice],
    *,
    frequency: Frequency | None = None,
    timezone: str | None = None,
    duplicates: Duplicates = "mean",
) -> Panel:
    """The panel of these observations. What had to be repaired is added to `notices`."""
    check_limit("max_series", len(observations.ids), "series")
    source = _share_times(observations)
    times, timezone, in_utc = settle_clock(source, frequency, timezone, notices)
    rows = _sort(times, source, notices)
    grid = (
        _given_grid(rows, frequency, duplicates, notices) if frequency else find_grid(rows.times, rows.sizes)
    )
    if timezone and in_utc != (grid is None or grid.frequency.unit == "microsecond"):
        # The step turned out to belong to the other clock. Days stay on the wall clock; all else is elapsed.
        zone = zone_named(timezone)
        rows = _sort(to_wall(times, zone) if in_utc else to_utc(times, zone)[0], source, [])
        grid = fit_grid(rows.times, rows.sizes, grid.frequency) if grid else None
    values = source.values if rows.order is None else source.values[:, rows.order]
    if grid is None:
        return _irregular(
            rows, values, Calendar(None, timezone, precision_of(rows.times)), duplicates, notices
        )
    step = grid.frequency.count if grid.frequency.unit == "microsecond" else DAY
    calendar = Calendar(grid.frequency, timezone, precision_of(grid.starts, step))
    if frequency is None:
        _refuse_stray_time(rows, grid, calendar)
    return _regular(rows, values, grid, calendar, duplicates, notices)


def check_size(lengths: Integers, width: int = 1, cure: str = "") -> None:
    """Refuse more series or points than the limits allow, given `width` series of each length."""
    check_limit("max_series", len(lengths) * width, "series")
    check_limit("max_series_points", int(lengths.max(initial=0)), "points in a series", cure)
    check_limit("max_points", float(lengths.sum(dtype=np.float64)) * width, "points", cure)


def _share_times(source: Observations) -> Observations:
    """Most long tables repeat one list of times. As one group, that list is examined only once."""
    if source.groups is None:
        return source
    width, rows = source.values.shape
    count = len(source.ids) // width
    if rows % count:
        return source
    columns = [source.stamps.wall] + ([] if source.stamps.offsets is None else [source.stamps.offsets])
    for order, stride in (("C", 1), ("F", count)):
        groups, *clocks = (
            column.reshape(count, -1) if order == "C" else column.reshape(-1, count).T
            for column in (source.groups, *columns)
        )
        if np.all(groups == np.arange(count)[:, None]) and all(np.all(c == c[0]) for c in clocks):
            stamps = source.stamps.take(slice(0, stride * (rows // count), stride))
            if len(np.unique(stamps.wall)) < len(stamps.wall):
                break
            if order == "C":
                values = source.values.reshape(width, count, -1).transpose(1, 0, 2)
            else:
                values = source.values.reshape(width, -1, count).transpose(2, 0, 1)
            return replace(
                source,
                stamps=stamps,
                values=values.reshape(count * width, -1),
                groups=None,
                place=lambda row, stride=stride: source.place(row * stride),  # type: ignore[misc]
            )
    return source


def settle_clock(
    source: Observations, frequency: Frequency | None, timezone: str | None, notices: list[Notice]
) -> tuple[Integers, str | None, bool]:
    """The times, their zone, and whether they are now in UTC rather than on that zone's wall clock."""
    wall = source.stamps.wall
    offsets = source.stamps.offsets
    if offsets is None and timezone is None:
        return wall, None, False
    if offsets is not None and timezone is not None:
        wall = to_wall(wall - offsets, zone_named(timezone))
    elif offsets is not None and np.all(offsets == offsets[0]):
        timezone = offset_name(int(offsets[0]))
    if frequency.unit != "microsecond" if frequency else np.all((wall - wall[0]) % DAY == 0):
        if timezone is None:
            message = (
                "The times step by whole days on a clock whose offset from UTC changes, so they were kept as "
                "that clock reads, without the offsets. Name the zone with `timezone` to keep them."
            )
            notices.append(Notice(code="offsets_dropped", message=message))
        return wall, timezone, False
    if offsets is not None:
        return source.stamps.wall - offsets, timezone or "UTC", True
    assert timezone is not None
    return _localize(source, timezone, notices), timezone, True


def _localize(source: Observations, timezone: str, notices: list[Notice]) -> Integers:
    """Clock times in UTC. In the hour that autumn repeats, the file's order tells which row is first."""
    wall = source.stamps.wall
    utc, later, skipped = to_utc(wall, zone_named(timezone))
    if skipped.any():
        message = (
            f"Clocks in {timezone} skip the time of {counted(int(skipped.sum()), 'row')}, first at "
            f"{source.place(int(skipped.argmax()))}; it was read as if they had not yet been moved. Check "
            "`timezone`."
        )
        notices.append(Notice(code="time_skipped", message=message))
    twice = np.flatnonzero(later != utc)
    if np.count_nonzero(wall[1:] < wall[:-1]) > np.count_nonzero(wall[1:] > wall[:-1]):
        twice = twice[::-1]
    keys = np.stack([wall[twice], np.zeros_like(twice) if source.groups is None else source.groups[twice]])
    again = np.delete(twice, np.unique(keys, axis=1, return_index=True)[1])
    utc[again] = later[again]
    return utc


def _sort(times: Integers, source: Observations, notices: list[Notice]) -> _Rows:
    groups = source.groups
    order = None
    sizes = np.array([len(times)]) if groups is None else np.bincount(groups)
    if groups is not None and np.any(groups[1:] < groups[:-1]):
        # NumPy's stable sort is a radix sort for 16 bits or fewer.
        order = np.argsort(groups.astype(np.min_scalar_type(len(sizes))), kind="stable")
        times = times[order]
    back = times[1:] < times[:-1]
    back[np.cumsum(sizes)[:-1] - 1] = False
    if back.any():
        place = _Rows(times, sizes, order, source).place(int(back.argmax()) + 1)
        message = (
            f"Time steps back {counted(int(back.sum()), 'time')}, first at {place}. The rows were sorted."
        )
        notices.append(Notice(code="rows_sorted", message=message))
        by_time = np.lexsort((times, np.repeat(np.arange(len(sizes)), sizes)))
        times = times[by_time]
        order = by_time if order is None else order[by_time]
    return _Rows(times, sizes, order, source)


def _given_grid(rows: _Rows, frequency: Frequency, duplicates: Duplicates, notices: list[Notice]) -> Grid:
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
    if np.count_nonzero(crowded) > len(rows.times) / 4:
        raise ProblemError(
            "frequency_mismatch",
            f"The times lie closer than the `frequency` of {frequency}, first at "
            f"{rows.place(int(crowded.argmax()) + 1)}. Set an upload's `aggregate` to sum or mean, or leave "
            "`frequency` out and resample with a transform.",
        )
    return grid


def _refuse_stray_time(rows: _Rows, grid: Grid, calendar: Calendar) -> None:
    """A row or two, far outside all the others, is a slip of the pen and not a gap to fill."""
    moves = np.diff(grid.positions)
    if not len(moves) or moves.max() < 100:
        return
    after = int(moves.argmax()) + 1
    ends = np.cumsum(rows.sizes)
    run = int(np.searchsorted(ends, after, side="right"))
    before = after - int(ends[run] - rows.sizes[run])
    behind = int(ends[run]) - after
    stray = slice(after - before, after) if before < behind else slice(after, after + behind)
    others = np.delete(rows.times, stray)
    row = after - 1 if before < behind else after
    distance = max(others.min() - rows.times[row], rows.times[row] - others.max())
    if min(before, behind) <= 3 and max(before, behind) >= 5 and distance > 3 * np.ptp(others):
        time, first, last = calendar.labels(np.array([rows.times[row], others.min(), others.max()]))
        raise ProblemError(
            "stray_time",
            f"The time {time} at {rows.place(row)} lies {int(moves.max()):,} steps from the others, which "
            f"run from {first} to {last}. Correct it, or, if it is right, set `frequency` to "
            f"{grid.frequency}.",
        )


def _irregular(
    rows: _Rows, values: Floats, calendar: Calendar, duplicates: Duplicates, notices: list[Notice]
) -> Panel:
    keep, values = _merge_repeats(rows, rows.times, values, calendar, duplicates, notices)
    lengths = np.add.reduceat(keep, np.cumsum(rows.sizes) - rows.sizes, dtype=np.int64)
    width = len(values)
    check_size(lengths, width)
    if lengths.max() > 1:
        message = (
            "The times keep to no regular step, so they were kept as they are. For a job that needs a grid, "
            "resample them with a transform, or set `frequency`."
        )
        notices.append(Notice(code="irregular_times", message=message))
    positions = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    flat = spread(values, positions, lengths, lengths, np.nan)
    times = spread(np.broadcast_to(rows.times[keep], values.shape), positions, lengths, lengths, 0)
    source = rows.source
    return Panel.packed(
        source.ids, lengths.repeat(width), flat, calendar=calendar, times=times, attributes=source.attributes
    )


def _regular(
    rows: _Rows, values: Floats, grid: Grid, calendar: Calendar, duplicates: Duplicates, notices: list[Notice]
) -> Panel:
    width = len(values)
    ends = np.cumsum(rows.sizes)
    lengths = grid.positions[ends - 1] + 1
    moves = np.diff(grid.positions, prepend=0)
    widest = int(moves.argmax())
    gap = f"The longest gap is of {counted(int(moves[widest]) - 1, 'step')}, before {rows.place(widest)}."
    check_size(lengths, width, f"{gap} Check that time." if moves[widest] > 1000 else "")
    if not grid.exact:
        row = int(np.flatnonzero(grid.errors)[0])
        written = replace(
            calendar, precision=precision_of(rows.times[row], rows.times[row] - grid.errors[row])
        )
        old, new = written.labels(rows.times[row] - np.array([0, grid.errors[row]]))
        message = (
            f"{counted(int(np.count_nonzero(grid.errors)), 'time')} lay off the grid of {grid.frequency} and "
            f"moved to a step of it, first at {rows.place(row)}, from {old} to {new}."
        )
        notices.append(Notice(code="times_snapped", message=message))
    keep, values = _merge_repeats(rows, grid.positions, values, calendar, duplicates, notices)
    if absent := int(lengths.sum()) - values.shape[1]:
        message = (
            f"There is no row for {counted(absent, 'time')} on the grid of {grid.frequency}, first before "
            f"{rows.place(int((moves > 1).argmax()))}; the values there are null. {gap}"
        )
        notices.append(Notice(code="gaps_found", message=message))
    if calendar.timezone is None and (absent or not keep.all()):
        _suggest_timezone(rows, grid, moves, keep, notices)
    if absent or (width > 1 and len(lengths) > 1):
        sizes = np.add.reduceat(keep, ends - rows.sizes, dtype=np.int64)
        flat = spread(values, grid.positions[keep], sizes, lengths, np.nan)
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


def spread(
    values: NDArray[Any], positions: Integers, sizes: Integers, lengths: Integers, fill: float
) -> NDArray[Any]:
    """The (k, rows) values as series end to end, given each group's count of rows and its series' length."""
    flat = np.full(int(lengths.sum()) * len(values), fill, values.dtype)
    places = positions + np.repeat((np.cumsum(lengths) - lengths) * len(values), sizes)
    stride = np.repeat(lengths, sizes) if len(values) > 1 else 0
    for index, series in enumerate(values):
        flat[places + index * stride if index else places] = series
    return flat


def _merge_repeats(
    rows: _Rows, keys: Integers, values: Floats, calendar: Calendar, how: Duplicates, notices: list[Notice]
) -> tuple[NDArray[np.bool_], Floats]:
    """Which rows are the first of their group with their key, and one value for each of those."""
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
    count = (
        int(differ.sum()) if how != "sum" else int(np.count_nonzero(np.diff(firsts, append=len(keys)) > 1))
    )
    found = f"There is more than one value for {counted(count, 'time')}, {where}."
    if how == "error":
        raise ProblemError(
            "duplicate_times", f"{found} Remove them, or set `duplicates` to mean, sum or last."
        )
    message = f"{found} Their {how} was taken; an upload's `duplicates` can choose otherwise."
    notices.append(Notice(code="duplicates_merged", message=message))
    present = ~np.isnan(values)
    if how in ("first", "last"):
        pick, none = (np.minimum, len(keys) - 1) if how == "first" else (np.maximum, 0)
        chosen = pick.reduceat(np.where(present, np.arange(len(keys)), none), firsts, axis=1)
        merged = np.take_along_axis(values, chosen, axis=1)
    elif how in ("min", "max"):
        merged = low if how == "min" else high
    else:
        counts = np.add.reduceat(present, firsts, axis=1, dtype=np.int64)
        # A power of two loses no digits, and keeps the sum behind a mean from overflowing.
        scale = 1.0 if how == "sum" else 2.0 ** -int(counts.max()).bit_length()
        with np.errstate(over="ignore", invalid="ignore"):
            merged = np.add.reduceat(np.where(present, values * scale, 0), firsts, axis=1)
            merged = merged if how == "sum" else merged / np.maximum(counts, 1) / scale
        if np.isinf(merged).any():
            raise ProblemError("duplicate_times", f"{found} Their {how} is too large for a number.")
    return keep, np.where(np.isnan(low) | ((low == high) & (how != "sum")), low, merged)


def _suggest_timezone(
    rows: _Rows, grid: Grid, moves: Integers, keep: NDArray[np.bool_], notices: list[Notice]
) -> None:
    """Clocks change in the small hours of a Sunday in spring or autumn, by one hour."""
    if grid.frequency.unit != "microsecond" or grid.frequency.count > HOUR:
        return
    odd = np.flatnonzero(~keep | (moves == 1 + HOUR // grid.frequency.count))
    times = rows.times[odd]
    month = times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    likely = ((times // DAY + 3) % 7 == 6) & (times % DAY <= 4 * HOUR) & np.isin(month, (3, 4, 9, 10, 11))
    if likely.any():
        message = (
            f"An hour is skipped or repeated at {rows.place(int(odd[likely.argmax()]))}, as when clocks "
            "change. If these are local times, upload them with `timezone`, such as Europe/Paris, or give "
            "their offsets."
        )
        notices.append(Notice(code="clock_change", message=message))
