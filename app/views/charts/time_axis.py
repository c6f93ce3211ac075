"""Time along x, as milliseconds on the calendar's own clock.

Ticks and their labels are worked out here, in the data's zone. Vega knows only UTC and the zone of whoever
draws, and this way a change of the clocks neither folds a line back nor leaves a hole in it.
"""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND
from app.calendar.timeline import Calendar, Moment, Timeline, zone_named
from app.views.charts.thinning import Numbers

_EPOCH = datetime(1970, 1, 1)
_PIXELS_A_TICK = 62
_MONDAY = 4
# For each unit of NumPy's: its microseconds, its round steps, a tick's label, and the line under that.
_UNITS: dict[str, tuple[float, tuple[int, ...], str, str]] = {
    "us": (1, (1, 2, 5, 10, 20, 50, 100, 200, 500), "{0:%S.%f}", "{0:%H:%M}"),
    "ms": (1000, (1, 2, 5, 10, 20, 50, 100, 200, 500), "{0:%S}.{1:03}", "{0:%H:%M}"),
    "s": (SECOND, (1, 2, 5, 10, 15, 30), "{0:%H:%M:%S}", "{0.day} {0:%b} {0.year}"),
    "m": (MINUTE, (1, 2, 5, 10, 15, 30), "{0:%H:%M}", "{0.day} {0:%b} {0.year}"),
    "h": (HOUR, (1, 2, 3, 6, 12), "{0:%H:%M}", "{0.day} {0:%b} {0.year}"),
    "D": (DAY, (1, 2, 7, 14), "{0.day} {0:%b}", "{0.year}"),
    "M": (30.4 * DAY, (1, 2, 3, 6), "{0:%b}", "{0.year}"),
    "Y": (365.25 * DAY, (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000), "{0.year}", ""),
}


def places(timeline: Timeline | None, positions: ArrayLike) -> Numbers:
    """Where these points of a series lie along x. Without times, that is their positions."""
    return np.asarray(positions, np.float64) if timeline is None else timeline.at(positions) / 1000


def time_labels(calendar: Calendar | None, x: ArrayLike) -> list[str]:
    if calendar is None:
        return [f"{position:,.0f}" for position in np.asarray(x).tolist()]
    return calendar.labels(np.round(1000 * np.asarray(x)).astype(np.int64))


def time_axis(calendar: Calendar | None, first: float, last: float, width: float) -> dict[str, Any]:
    """The x channel for this span."""
    scale = {"domain": [first, last], "nice": False, "zero": False}
    most = max(int(width / _PIXELS_A_TICK), 2)
    if calendar is None:
        count = max(min(most * 2 // 3, int(last - first)), 1)
        return {"scale": scale, "axis": {"title": "Position", "format": ",d", "tickCount": count}}
    ticks = _ticks(calendar, round(1000 * first), round(1000 * last), most)
    ticks = ticks or {first: time_labels(calendar, [first])}
    zone = "UTC" * str(calendar.timezone).startswith(("+", "-")) + str(calendar.timezone)
    axis = {
        "title": f"Time in {zone}" if calendar.in_utc else None,
        "values": list(ticks),
        "tickCount": len(ticks),
        "labelExpr": f"{json.dumps(list(ticks.values()))}[indexof({list(ticks)}, datum.value)]",
        "labelFlush": False,
        "labelOverlap": False,
    }
    return {"scale": scale, "axis": axis}


def _ticks(calendar: Calendar, first: int, last: int, most: int) -> dict[float, list[str]]:
    """Round times on the wall clock, and the lines of their labels."""
    unit, step = _step(calendar, (last - first) / most)
    ends = np.array([_wall_clock(calendar, first), _wall_clock(calendar, last)], "datetime64[us]")
    low, high = ends.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
    phase = {"Y": -1970, "D": _MONDAY}.get(unit, 0)
    rounds = np.arange(low + (phase - low) % step, high + 1, step).astype(f"datetime64[{unit}]")
    clocks: dict[int, datetime] = {}
    for wall in rounds.astype("datetime64[us]").astype(np.int64).tolist():
        time = calendar.span(Moment(wall, wall, None))[0] if calendar.in_utc else wall
        if first <= time <= last:
            clocks[time] = _EPOCH + timedelta(microseconds=wall)
    ticks = {}
    before = ""
    for time, clock in clocks.items():
        label, under = (form.format(clock, clock.microsecond // 1000) for form in _UNITS[unit][2:])
        ticks[time / 1000] = [label] if under == before else [label, under]
        before = under
    return ticks


def _step(calendar: Calendar, least: float) -> tuple[str, int]:
    """The shortest round step that leaves room for the labels, and is no finer than the data."""
    if (frequency := calendar.frequency) is not None:
        least = max(least, frequency.count * {"microsecond": 1, "month": 28 * DAY}.get(frequency.unit, DAY))
    elif calendar.precision == "D":
        least = max(least, DAY)
    steps = [(unit, step) for unit, (size, steps, *_) in _UNITS.items() for step in steps]
    return next(((unit, step) for unit, step in steps if _UNITS[unit][0] * step >= least), steps[-1])


def _wall_clock(calendar: Calendar, time: int) -> datetime:
    clock = _EPOCH + timedelta(microseconds=time)
    if not calendar.in_utc or not 1 < clock.year < 9999:
        return clock
    return clock.replace(tzinfo=UTC).astimezone(zone_named(calendar.timezone or "UTC")).replace(tzinfo=None)
