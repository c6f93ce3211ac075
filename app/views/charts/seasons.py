"""A season as its profile over one cycle: by hour, weekday or month, where the calendar has such a cycle."""

import json
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import DAY, HOUR, MINUTE, WEEK, Frequency
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, axis, hover, marks, panel, reference_line
from app.views.charts.theme import GREEN, tint
from app.views.charts.thinning import Numbers

Clocks = NDArray[np.datetime64]

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_YEAR_DAYS = range(364, 367)
# 1 January 1970, from which times are counted, was this many days after a Monday.
_EPOCH_WEEKDAY = 3
_MOST_BARS = 31
# A longer cycle is averaged over neighbouring phases.
_MOST_PHASES = 700
_RANGE = (0.1, 0.9)
_NARROWEST_NAME = 30


@dataclass(frozen=True)
class Cycle:
    """Where each point of a series lies within the cycle of a season, and how that axis is labelled."""

    name: str
    """What follows "by" in the profile's title, such as `hour of the day`."""
    phases: Numbers
    """For each point."""
    span: tuple[float, float]
    labels: dict[float, str] | None = None
    """By phase. Without them the axis has plain numbers."""
    borders: tuple[float, ...] = ()
    """The phases at which one labelled stretch, such as a day, gives way to the next."""


def find_cycle(period: int, frequency: Frequency | None, times: list[str] | None, length: int) -> Cycle:
    """Place a series' points in a season of `period` steps. `times` are their local times, in ISO 8601."""
    if frequency is not None and times is not None:
        # Without their offsets, the times read as the wall clock does.
        clocks = np.array([time[:19] for time in times], "datetime64[us]")
        if cycle := _calendar_cycle(period, frequency, clocks):
            return cycle
    phases = np.arange(length, dtype=np.float64) % period + 1
    return Cycle(f"step of a cycle of {period:,}", phases, (0.5, period + 0.5))


def profile_panel(
    cycle: Cycle, effects: Numbers, y: Spec, canvas: Canvas, width: float, height: float, title: str
) -> Spec:
    """Draw a season's mean effect at each phase, and its range over the cycles. NaN effects are left out."""
    phases, means, lows, highs = _profile(cycle, effects)
    tips = {"y": "Mean effect", "low": "10% of cycles below", "high": "10% of cycles above"}
    layers = [marks("rule", {"color": tint(GREEN, 0.25)}, x=cycle.borders), reference_line(0)]
    if len(phases) <= _MOST_BARS and not cycle.borders:
        half = 0.38 * np.diff(phases).min(initial=cycle.span[1] - cycle.span[0])
        sides = {"x": phases - half, "x2": phases + half}
        layers += [
            marks("rect", {"color": tint(GREEN, 0.6)}, tips, **sides, y=means, y2=0, low=lows, high=highs),
            marks("rule", {"color": GREEN, "strokeWidth": 1.5}, x=phases, y=lows, y2=highs),
        ]
    else:
        layers += [
            marks("area", {"color": GREEN, "opacity": 0.22}, x=phases, y=lows, y2=highs),
            marks("line", {"color": GREEN, "strokeWidth": 1.8}, x=phases, y=means),
            hover(tips, x=phases, y=means, low=lows, high=highs),
        ]
    if (highs - lows).max(initial=0) > 0.01 * np.ptp(np.append(means, 0)):
        canvas.note("A season is shown as its mean effect, with the range that holds 80% of its cycles.")
    return panel(layers, _phase_axis(cycle, width), y, width, height, title)


def _calendar_cycle(period: int, frequency: Frequency, clocks: Clocks) -> Cycle | None:
    """Recognise a season as an hour, a day, a week or a year. None if it is as long as none of them."""
    steps = period * frequency.count
    if frequency.unit == "month":
        return _by_month(clocks, frequency.count) if steps == len(_MONTHS) else None
    if frequency.unit == "weekday":
        return _by_weekday(clocks, period) if period == 5 else None
    step = frequency.count * (DAY if frequency.unit == "day" else 1)
    length = period * step
    if length == HOUR:
        labels = {float(minute): f":{minute:02}" for minute in range(0, 60, 10)}
        return Cycle("minute of the hour", _within(clocks, HOUR) / MINUTE, _padded(60, step / MINUTE), labels)
    if length == DAY:
        labels = {float(hour): f"{hour:02}:00" for hour in range(0, 24, 3)}
        return Cycle("hour of the day", _within(clocks, DAY) / HOUR, _padded(24, step / HOUR), labels)
    if length == WEEK:
        return _by_weekday(clocks, 7) if step == DAY else _by_hour_of_week(clocks)
    return _by_day_of_year(clocks, step / DAY) if round(length / DAY) in _YEAR_DAYS else None


def _within(clocks: Clocks, length: int) -> Numbers:
    """Count the microseconds since the start of each clock's hour, day, or week from Monday."""
    return ((clocks.astype(np.int64) + _EPOCH_WEEKDAY * DAY) % length).astype(np.float64)


def _padded(length: float, step: float) -> tuple[float, float]:
    """Return the span of a cycle, with room for a bar at its first phase and at its last."""
    return -step / 2, length


def _by_weekday(clocks: Clocks, count: int) -> Cycle:
    labels = {float(day): name for day, name in enumerate(_WEEKDAYS[:count])}
    return Cycle("day of the week", _within(clocks, WEEK) // DAY, (-0.5, count - 0.5), labels)


def _by_hour_of_week(clocks: Clocks) -> Cycle:
    labels = {day + 0.5: name for day, name in enumerate(_WEEKDAYS)}
    return Cycle("day of the week", _within(clocks, WEEK) / DAY, (0, 7), labels, tuple(range(1, 7)))


def _by_month(clocks: Clocks, months_a_step: int) -> Cycle:
    count = len(_MONTHS) // months_a_step
    phases = (clocks.astype("datetime64[M]").astype(np.int64) % len(_MONTHS) // months_a_step).astype(float)
    if months_a_step == 1:
        name = "month"
        labels = list(_MONTHS)
    elif months_a_step == 3:
        name = "quarter"
        labels = ["Q1", "Q2", "Q3", "Q4"]
    else:
        name = "part of the year"
        labels = [f"{_MONTHS[at]}–{_MONTHS[at + months_a_step - 1]}" for at in range(0, 12, months_a_step)]
    return Cycle(name, phases, (-0.5, count - 0.5), {float(at): label for at, label in enumerate(labels)})


def _by_day_of_year(clocks: Clocks, days_a_step: float) -> Cycle:
    """Put each point at the middle of its day, or of its week, of the year."""
    days = (clocks.astype("datetime64[D]") - clocks.astype("datetime64[Y]")).astype(np.int64)
    width = max(days_a_step, 1)
    last = _MONTH_STARTS[-1] // width - 1
    phases = (np.minimum(days // width, last) + 0.5) * width
    middles = ((_MONTH_STARTS[1:] + _MONTH_STARTS[:-1]) / 2).tolist()
    labels = dict(zip(middles, _MONTHS, strict=True))
    return Cycle("time of year", phases, (0, _MONTH_STARTS[-1]), labels, tuple(_MONTH_STARTS[1:-1].tolist()))


def _profile(cycle: Cycle, effects: Numbers) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Return the phases in rising order, and at each the effects' mean and the two ends of their range."""
    present = ~np.isnan(effects)
    phases = cycle.phases[present]
    if len(np.unique(phases)) > _MOST_PHASES:
        width = (cycle.span[1] - cycle.span[0]) / _MOST_PHASES
        phases = (phases // width + 0.5) * width
    distinct, counts = np.unique(phases, return_counts=True)
    in_order = effects[present][np.argsort(phases, kind="stable")]
    groups = np.split(in_order, np.cumsum(counts)[:-1]) if len(distinct) else []
    ranges = np.array([np.quantile(group, _RANGE) for group in groups]).reshape(-1, 2)
    return distinct, np.array([group.mean() for group in groups]), ranges[:, 0], ranges[:, 1]


def _phase_axis(cycle: Cycle, width: float) -> Spec:
    if cycle.labels is None:
        return axis(None, cycle.span, format=",d", tickMinStep=1, grid=False)
    phases = list(cycle.labels)
    names = list(cycle.labels.values())
    if names == list(_MONTHS) and width / len(names) < _NARROWEST_NAME:
        names = [name[0] for name in names]
    return axis(
        None,
        cycle.span,
        values=phases,
        tickCount=len(phases),
        labelExpr=f"{json.dumps(names)}[indexof({phases}, datum.value)]",
        labelFlush=False,
        labelOverlap="parity",
        ticks=not cycle.borders,
        labelPadding=6 if cycle.borders else 2,
        grid=False,
    )
