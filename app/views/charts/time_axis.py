"""Time along x, as milliseconds on the calendar's own clock.

Ticks and their labels are worked out here, in the data's zone. Vega knows only UTC and the zone of whoever
draws, and this way a change of the clocks neither folds a line back nor leaves a hole in it.
"""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND
from app.calendar.timeline import Calendar, Moment, Timeline, zone_named
from app.views.charts.thinning import Numbers

Ticks = dict[float, list[str]]
"""The x of each tick, and the one or two lines of its label."""


class _Unit(NamedTuple):
    """A unit of time that ticks can step by. The formats take a datetime and its milliseconds."""

    microseconds: float
    round_steps: tuple[int, ...]
    label: str
    second_line: str


_EPOCH = datetime(1970, 1, 1)
_PIXELS_A_TICK = 62
_ZOOM_DOUBLINGS = 5
# Where a count of units since 1970 is round: at years that end in 0, and at Mondays.
_ROUND_AT = {"Y": -1970, "D": 4}
_DATE = "{0.day} {0:%b} {0.year}"
_ONE_TWO_FIVE = (1, 2, 5, 10, 20, 50, 100, 200, 500)
# By NumPy's name for each, the shortest first.
_UNITS = {
    "us": _Unit(1, _ONE_TWO_FIVE, "{0:%S.%f}", "{0:%H:%M}"),
    "ms": _Unit(1000, _ONE_TWO_FIVE, "{0:%S}.{1:03}", "{0:%H:%M}"),
    "s": _Unit(SECOND, (1, 2, 5, 10, 15, 30), "{0:%H:%M:%S}", _DATE),
    "m": _Unit(MINUTE, (1, 2, 5, 10, 15, 30), "{0:%H:%M}", _DATE),
    "h": _Unit(HOUR, (1, 2, 3, 6, 12), "{0:%H:%M}", _DATE),
    "D": _Unit(DAY, (1, 2, 7, 14), "{0.day} {0:%b}", "{0.year}"),
    "M": _Unit(30.4 * DAY, (1, 2, 3, 6), "{0:%b}", "{0.year}"),
    "Y": _Unit(365.25 * DAY, (*_ONE_TWO_FIVE, 1000, 2000, 5000), "{0.year}", ""),
}


def x_of(timeline: Timeline | None, positions: ArrayLike) -> Numbers:
    """Return where these positions of a series lie along x. Without times, that is the positions."""
    return np.asarray(positions, np.float64) if timeline is None else timeline.at(positions) / 1000


def time_labels(calendar: Calendar | None, x: ArrayLike) -> list[str]:
    """Write each x as an ISO time, or as a position where there is no calendar."""
    if calendar is None:
        return [f"{position:,.0f}" for position in np.asarray(x).tolist()]
    return calendar.labels(np.round(1000 * np.asarray(x)).astype(np.int64))


def readable_time(label: str) -> str:
    """Shorten an ISO time for a title: `2024-03-01T08:30:00+01:00` becomes `2024-03-01 08:30`."""
    return re.sub(r"T(\d\d:\d\d)(?::00(?!\.)|(:[\d.]+)).*", r" \1\2", label)


def time_axis(calendar: Calendar | None, first: float, last: float, width: float) -> dict[str, Any]:
    """Return the x channel of a panel that is `width` pixels wide, and runs from `first` to `last`."""
    scale = {"domain": [first, last], "nice": False, "zero": False}
    if calendar is None:
        count = max(min(_most_ticks(width) * 2 // 3, int(last - first)), 1)
        return {"scale": scale, "axis": {"title": "Position", "format": ",d", "tickCount": count}}
    ticks = _opening_ticks(calendar, first, last, width)
    zone = str(calendar.timezone)
    if zone.startswith(("+", "-")):
        zone = f"UTC{zone}"
    axis = {
        "title": f"Time in {zone}" if calendar.in_utc else None,
        "values": list(ticks),
        "tickCount": len(ticks),
        "labelExpr": f"{json.dumps(list(ticks.values()))}[indexof({list(ticks)}, datum.value)]",
        "labelFlush": False,
        "labelOverlap": False,
    }
    return {"scale": scale, "axis": axis}


def zoomed_ticks(calendar: Calendar, first: float, last: float, width: float) -> list[Ticks]:
    """Return the ticks of the whole span as it first shows, and then for each doubling of the zoom.

    Any tick may be the first in sight, so those of a zoomed axis all have their second line.
    """
    most = _most_ticks(width)
    zoomed = [_ticks(calendar, first, last, most << depth) for depth in range(1, _ZOOM_DOUBLINGS + 1)]
    return [_opening_ticks(calendar, first, last, width), *zoomed]


def _most_ticks(width: float) -> int:
    return max(int(width / _PIXELS_A_TICK), 3)


def _opening_ticks(calendar: Calendar, first: float, last: float, width: float) -> Ticks:
    """Return ticks whose second line is written only where it changes, and at least one."""
    ticks = {}
    before: list[str] = []
    for x, lines in _ticks(calendar, first, last, _most_ticks(width)).items():
        ticks[x] = lines[:1] if lines[1:] == before else lines
        before = lines[1:]
    return ticks or {first: time_labels(calendar, [first])}


def _ticks(calendar: Calendar, first_x: float, last_x: float, most: int) -> Ticks:
    """Return up to about `most` round times on the wall clock, with their labels."""
    first = round(1000 * first_x)
    last = round(1000 * last_x)
    unit, step = _round_step(calendar, (last - first) / most)
    ends = np.array([_wall_clock(calendar, first), _wall_clock(calendar, last)], "datetime64[us]")
    low, high = ends.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
    first_round = low + (_ROUND_AT.get(unit, 0) - low) % step
    rounds = np.arange(first_round, high + 1, step).astype(f"datetime64[{unit}]")
    forms = [form for form in (_UNITS[unit].label, _UNITS[unit].second_line) if form]
    ticks = {}
    for wall in rounds.astype("datetime64[us]").astype(np.int64).tolist():
        time = calendar.span(Moment(wall, wall, None))[0] if calendar.in_utc else wall
        if first <= time <= last:
            clock = _EPOCH + timedelta(microseconds=wall)
            ticks[time / 1000] = [form.format(clock, clock.microsecond // 1000) for form in forms]
    return ticks


def _round_step(calendar: Calendar, least: float) -> tuple[str, int]:
    """Find the shortest round step of `least` microseconds or more that is no finer than the data."""
    if (frequency := calendar.frequency) is not None:
        least = max(least, frequency.count * {"microsecond": 1, "month": 28 * DAY}.get(frequency.unit, DAY))
    elif calendar.precision == "D":
        least = max(least, DAY)
    steps = [(name, step) for name, unit in _UNITS.items() for step in unit.round_steps]
    return next(
        ((name, step) for name, step in steps if _UNITS[name].microseconds * step >= least), steps[-1]
    )


def _wall_clock(calendar: Calendar, time: int) -> datetime:
    """Return what the clocks of the calendar's zone read at this time."""
    clock = _EPOCH + timedelta(microseconds=time)
    # In the first and the last year, a zone's offset could push the time out of Python's range.
    if not calendar.in_utc or not 1 < clock.year < 9999:
        return clock
    return clock.replace(tzinfo=UTC).astimezone(zone_named(calendar.timezone or "UTC")).replace(tzinfo=None)
