"""Where a history lies in the calendar: the edges of its steps, and the holidays and events around them."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.calendar.public_holidays import holidays_between
from app.calendar.timeline import Calendar, Timeline, zone_named
from app.calendar.zones import to_wall
from app.schemas.drivers import Drivers, days_of
from worker.engine.forecast.model import Occasion

Times = NDArray[np.datetime64]

_MONTH_END = 31
_MOST_REMEMBERED_STEPS = 50_000


def step_edges(timeline: Timeline | None, steps: range) -> Times | None:
    """Find the local time at which each of these steps starts, and then that at which the last ends.

    Returns None for a series that has no regular times.
    """
    if timeline is None or timeline.calendar.frequency is None:
        return None
    # The series of a panel mostly share their times.
    find = _remembered_edges if len(steps) <= _MOST_REMEMBERED_STEPS else _edges
    return find(timeline.calendar, timeline.start, timeline.day, steps).copy()


def _edges(calendar: Calendar, start: int, day: int, steps: range) -> Times:
    """Compute what `step_edges` returns, from the fields of a timeline."""
    frequency = calendar.frequency
    assert frequency is not None
    times = frequency.advance(start, np.arange(steps.start, steps.stop + 1), day)
    if calendar.timezone is not None and calendar.in_utc:
        times = to_wall(times, zone_named(calendar.timezone))
    edges = times.astype("datetime64[us]")
    if frequency.unit != "month":
        return edges
    # A month is the whole month, whichever day labels it. A quarter labelled by its end began earlier.
    earlier = frequency.count - 1 if day == _MONTH_END else 0
    return np.asarray(edges.astype("datetime64[M]") - np.timedelta64(earlier, "M"), "datetime64[us]")


_remembered_edges = lru_cache(maxsize=64)(_edges)


def occasions_around(drivers: Drivers, edges: Times) -> tuple[Occasion, ...]:
    """List the holidays from the year before `edges` to the year after, and all the events."""
    occasions: tuple[Occasion, ...] = ()
    if drivers.holidays:
        first, last = (edges[[0, -1]].astype("datetime64[Y]").astype(np.int64) + 1970).tolist()
        occasions += _holidays(drivers.holidays, first - 1, last + 1)
    if drivers.events:
        occasions += _events(tuple((event.name, tuple(event.dates)) for event in drivers.events))
    return occasions


@lru_cache(maxsize=256)
def _holidays(place: str, first_year: int, last_year: int) -> tuple[Occasion, ...]:
    days = holidays_between(place, first_year, last_year)
    return tuple(Occasion(name, _as_days(days[name]), is_holiday=True) for name in sorted(days))


@lru_cache(maxsize=8)
def _events(events: tuple[tuple[str, tuple[str, ...]], ...]) -> tuple[Occasion, ...]:
    days: dict[str, set[int]] = {}
    for name, dates in events:
        days.setdefault(name, set()).update(*map(days_of, dates))
    return tuple(Occasion(name, _as_days(list(own)), is_holiday=False) for name, own in days.items())


def _as_days(days: object) -> Times:
    return np.unique(np.array(days, "datetime64[D]"))
