"""Moving a series to another calendar: a coarser one, or a regular grid that all series share."""

from dataclasses import replace

import numpy as np

from app.calendar.frequency import DAY, WEEK, Frequency, Integers
from app.calendar.timeline import Calendar, Timeline, precision_of, zone_named
from app.calendar.zones import to_utc, to_wall

_MONDAY = 4 * DAY  # 5 January 1970.
_MONDAY_AND_NEW_YEAR = 11_323 * DAY  # 1 January 2001.


def coarser(calendar: Calendar, size: int) -> Calendar | None:
    """Return the calendar of every `size`-th time, or None if those times are not regular."""
    step = calendar.frequency
    assert step is not None
    if size == 1:
        return calendar
    if step.unit == "weekday":
        return None if size % 5 else replace(calendar, frequency=Frequency("day", size // 5 * 7))
    count = step.count * size
    if step.unit == "microsecond" and calendar.timezone is None and count % DAY == 0:
        return replace(calendar, frequency=Frequency("day", count // DAY))
    return replace(calendar, frequency=Frequency(step.unit, count))


def from_position(timeline: Timeline, position: int) -> Timeline:
    """Return the regular timeline that starts at this position, and still keeps to its day of the month."""
    day = timeline.day
    if not day and timeline.calendar.frequency and timeline.calendar.frequency.unit == "month":
        day = (timeline.start - int(Frequency("month").advance(timeline.start, 0, 1))) // DAY + 1
    return replace(timeline, start=int(timeline.at(position)), day=day)


def convert(times: Integers, source: Calendar, target: Calendar) -> Integers:
    """Convert times to the clock that the `target` calendar keeps them on: UTC, or the wall clock."""
    if source.in_utc == target.in_utc or source.timezone is None or not len(times):
        return times
    zone = zone_named(source.timezone)
    return to_wall(times, zone) if source.in_utc else to_utc(times, zone)[0]


def regular(source: Calendar, frequency: Frequency) -> Calendar:
    """Return the calendar of a `shared_grid` with this frequency, in the time zone of `source`."""
    precision = precision_of(frequency.count) if frequency.unit == "microsecond" else "D"
    return Calendar(frequency, source.timezone, precision)


def shared_grid(source: Calendar, earliest: int, frequency: Frequency) -> Timeline:
    """Make a grid that passes through the local midnight before `earliest`.

    For weeks that is a Monday's midnight, and for months it is New Year's.
    """
    wall = Calendar(Frequency("day"), source.timezone)
    origin = int(convert(np.array([earliest]), source, wall)[0]) // DAY * DAY
    if frequency.unit == "month":
        origin = int(
            np.datetime64(origin, "us").astype("datetime64[Y]").astype("datetime64[us]").astype(np.int64)
        )
    elif frequency.unit == "weekday" or (frequency.unit == "day" and frequency.count % 7 == 0):
        origin -= (origin - _MONDAY) % WEEK
    target = regular(source, frequency)
    return Timeline(target, int(convert(np.array([origin]), wall, target)[0]))


def fixed_grid(source: Calendar, frequency: Frequency) -> Timeline:
    """Give the grid of calendar periods, which is the same whatever the data: weeks start on Monday."""
    return shared_grid(source, _MONDAY_AND_NEW_YEAR + DAY // 2, frequency)
