"""Finds the regular grid that sorted times lie on, or nearly on.

The times come in runs, one for each series, given by their `sizes`. All runs share the frequency, but each
has its own anchor: one weekly series may fall on Mondays and another on Fridays.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import (
    DAY,
    EPOCH_WEEKDAY,
    HOUR,
    MINUTE,
    SATURDAY,
    SECOND,
    Frequency,
    Integers,
    day_of_week,
)
from app.calendar.regrid import fixed_grid
from app.calendar.timeline import Calendar

_MONTH = 2_629_746 * SECOND
_ROUND_STEPS = np.array(
    [size * count for size in (1000, 10_000, 100_000) for count in (1, 2, 5)]
    + [size * count for size in (SECOND, MINUTE) for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [HOUR * count for count in (1, 2, 3, 4, 6, 8, 12)]
    + [DAY * count for count in (1, 2, 3, 4, 5, 7, 10, 14)]
)
JITTER = 0.15
"""A time that misses its grid by no more than this share of a step is taken to be on it."""
_JITTER_OF_FEW = 0.05
"""A few times may fall near some grid by chance, so they must lie nearer."""
_JITTER_OF_FEW_MONTHS = 3 * DAY
_FEW_STEPS = 8
_FEWEST_JITTERED_STEPS = 3
_ONE_FAR_TIME_IN = 10
_SAMPLED_STEPS = 100_000
_MONTH_TOLERANCE = 5 * DAY
_ROUNDING_TOLERANCE = 0.01

# A grid is the times' own if most moves are of one step, or a fair share are and it is not mostly gaps.
_MOSTLY_SINGLE = 0.75
_OFTEN_SINGLE = 0.3
_LEAST_FILLED = 0.25

# A month's first working day is no later than this day, and its last no earlier than that one.
_LATEST_FIRST_WORKING_DAY = 4
_EARLIEST_LAST_WORKING_DAY = 27


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each time lies on the regular steps of a frequency."""

    frequency: Frequency
    starts: Integers
    """The grid time of each run's first row."""
    days: Integers
    """Each run's day of the month; see `Frequency.advance`."""
    positions: Integers
    """Steps from its run's start to each time."""
    errors: Integers
    """How far each time lies after its grid time."""

    @cached_property
    def exact(self) -> bool:
        """Tell whether every time lies exactly on a step."""
        return not self.errors.any()


def find_grid(times: Integers, sizes: Integers) -> Grid | None:
    """Find the grid that these times keep to, or return None if they are irregular.

    The best is a grid that they lie on exactly and mostly fill. Failing that, it is one that they jitter
    about, and failing that, an exact one with many gaps.
    """
    steps = np.diff(times)
    within = steps > 0
    within[np.cumsum(sizes)[:-1] - 1] = False
    steps = steps[within]
    if not len(steps):
        return None
    snapped: Grid | None = None
    sparse: Grid | None = None
    for frequency in _candidates(steps):
        grid = fit_grid(times, sizes, frequency)
        if frequency == Frequency("day"):
            grid = _without_weekends(grid, sizes) or grid
        moves = np.diff(grid.positions)[within]
        single = np.count_nonzero(moves == 1) / len(moves)
        filled = len(moves) / max(int(moves.sum()), 1)
        is_usual = single >= _MOSTLY_SINGLE or (single >= _OFTEN_SINGLE and filled >= _LEAST_FILLED)
        if grid.exact and is_usual:
            return grid
        may_replace = snapped is None or _rounds(frequency, snapped.frequency)
        if grid.exact and filled >= _LEAST_FILLED:
            sparse = sparse or grid
        elif is_usual and may_replace and _nearly_on(grid, len(moves)):
            snapped = grid
    return snapped or sparse


def fit_grid(times: Integers, sizes: Integers, frequency: Frequency) -> Grid:
    """Put each time at its nearest step of this frequency, on a grid anchored where most of its run lies."""
    if frequency.unit == "weekday":
        return _as_weekdays(fit_grid(times, sizes, Frequency("day")), sizes)
    firsts = np.cumsum(sizes) - sizes
    if frequency.unit == "month":
        origins, days = _month_anchors(times, sizes, frequency.count)
        origin = np.repeat(origins, sizes)
        day = np.repeat(days, sizes)
        positions = frequency.steps_to(origin, times, day)
        errors = times - frequency.advance(origin, positions, day)
        if errors.any():
            early = times - frequency.advance(origin, positions + 1, day)
            positions = positions + (-early < errors)
            errors = np.where(-early < errors, early, errors)
    else:
        step = _length(frequency)
        origins = times[firsts]
        days = np.zeros_like(sizes)
        positions, errors = np.divmod(times - np.repeat(origins, sizes), step)
        if errors.any():
            origins = _phases(times, sizes, step)
            positions, errors = np.divmod(times - np.repeat(origins - step // 2, sizes), step)
            errors -= step // 2
    starts = frequency.advance(origins, positions[firsts], days)
    if positions[firsts].any():
        positions -= np.repeat(positions[firsts], sizes)
    return Grid(frequency, starts, days, positions, errors)


def grid_of_periods(times: Integers, sizes: Integers, frequency: Frequency) -> Grid:
    """Put each time at the start of the calendar period that it lies in."""
    periods = fixed_grid(Calendar(frequency), frequency)
    steps = frequency.steps_to(periods.start, times)
    firsts = steps[np.cumsum(sizes) - sizes]
    days = np.full_like(sizes, frequency.unit == "month")
    return Grid(
        frequency, periods.at(firsts), days, steps - np.repeat(firsts, sizes), times - periods.at(steps)
    )


def keeps_to(grid: Grid, sizes: Integers) -> bool:
    """Tell whether the times lie on the grid or jitter about it, and are not scattered over its steps."""
    far = np.abs(grid.errors) > JITTER * _length(grid.frequency)
    # A lone time is its own anchor, and shows nothing.
    lone = int(np.count_nonzero(sizes == 1))
    return int(np.count_nonzero(far)) <= (len(far) - lone) // _ONE_FAR_TIME_IN


def on_weekend(times: Integers) -> NDArray[np.bool_]:
    """Tell for each time whether it falls on a Saturday or a Sunday."""
    return day_of_week(times) >= SATURDAY


def _length(frequency: Frequency) -> int:
    """Return the length of one step in microseconds, taking a month to be of average length."""
    return frequency.count * {"microsecond": 1, "month": _MONTH}.get(frequency.unit, DAY)


def _candidates(steps: Integers) -> list[Frequency]:
    """List the frequencies that are worth trying for these gaps between times, the likeliest first."""
    sample = steps[:: len(steps) // _SAMPLED_STEPS + 1]
    distinct, counts = np.unique(sample, return_counts=True)
    commonest = int(distinct[counts.argmax()])
    typical = [int(q) for q in np.quantile(sample, [0.5, 0.25], method="lower")]
    rounded = [int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / step)).argmin()]) for step in typical]
    found = []
    for step in [commonest, *rounded, *typical, int(distinct[0]), int(np.gcd.reduce(distinct))]:
        if (months := round(step / _MONTH)) and abs(step - months * _MONTH) <= _MONTH_TOLERANCE:
            found.append(Frequency("month", months))
        found.append(Frequency("microsecond", step) if step % DAY else Frequency("day", step // DAY))
    if distinct[0] >= 28 * DAY:
        found.append(Frequency("month", max(1, int(np.gcd.reduce(np.rint(distinct / _MONTH).astype(int))))))
    return list(dict.fromkeys(found))


def _rounds(step: Frequency, other: Frequency) -> bool:
    """Tell whether `step` is the round step, such as 15 s, that a jittery clock measured as `other`."""
    return _length(step) in _ROUND_STEPS and abs(_length(step) / _length(other) - 1) < _ROUNDING_TOLERANCE


def _nearly_on(grid: Grid, steps: int) -> bool:
    """Tell whether all but a few of the times only jitter about the grid, given how many steps they make."""
    if steps < _FEWEST_JITTERED_STEPS:
        return False
    misses = np.abs(grid.errors)
    if steps >= _FEW_STEPS:
        far_count = int(np.count_nonzero(misses > JITTER * _length(grid.frequency)))
        return far_count <= max(1, len(misses) // _ONE_FAR_TIME_IN)
    if grid.frequency.unit == "month":
        return bool(misses.max() <= _JITTER_OF_FEW_MONTHS)
    return bool(misses.max() <= _JITTER_OF_FEW * _length(grid.frequency))


def _medians(values: Integers, sizes: Integers) -> Integers:
    """Return the median of each run, or the lower of its two middle values."""
    order = np.lexsort((values, np.repeat(np.arange(len(sizes)), sizes)))
    return values[order[np.cumsum(sizes) - sizes + (sizes - 1) // 2]]


def _shares(flags: NDArray[np.bool_], sizes: Integers) -> NDArray[np.float64]:
    """Return the share of each run's flags that are set."""
    return np.asarray(np.add.reduceat(flags, np.cumsum(sizes) - sizes, dtype=np.int64) / sizes)


def _phases(times: Integers, sizes: Integers, step: int) -> Integers:
    """Find where in the step each run's times lie: their median on the circle, or a round time near it."""
    phases = times % step
    turns = np.add.reduceat(np.exp(2j * np.pi * (phases / step)), np.cumsum(sizes) - sizes)
    opposite = (np.angle(turns) / (2 * np.pi) * step).astype(np.int64) - step // 2
    medians = (_medians((phases - np.repeat(opposite, sizes)) % step, sizes) + opposite) % step
    rounded = medians
    units = [unit for unit in (SECOND, MINUTE, HOUR, DAY) if unit < step]
    if step <= DAY:
        units.append(step)
    for unit in units:
        nearest = (medians + unit // 2) // unit * unit
        rounded = np.where(np.abs(nearest - medians) <= JITTER * min(step, DAY), nearest, rounded)
    return np.where(_shares(phases == np.repeat(medians, sizes), sizes) > 0.5, medians, rounded)


def _month_anchors(times: Integers, sizes: Integers, count: int) -> tuple[Integers, Integers]:
    """Find, for each run, a time in one of the months of its grid, and its day of the month."""
    dates, clock = np.divmod(times, DAY)
    months = dates.astype("datetime64[D]").astype("datetime64[M]")
    day = dates - months.astype("datetime64[D]").astype(np.int64) + 1
    last = dates + 1 == (months + 1).astype("datetime64[D]").astype(np.int64)
    firsts = np.cumsum(sizes) - sizes
    days = np.where(_shares(last, sizes) == 1, 31, np.maximum.reduceat(day, firsts))
    month = months[firsts].astype(np.int64)
    clocks = clock[firsts]
    wanted = np.repeat(days, sizes)
    keeps_day = np.all((day == wanted) | (last & (day < wanted)))
    keeps_clock = np.all(clock == np.repeat(clocks, sizes))
    keeps_months = not np.any((months.astype(np.int64) - np.repeat(month, sizes)) % count)
    if not (keeps_day and keeps_clock and keeps_months):
        # First and last working days wander, and stand for the month's start and end.
        day = np.where(last, 31, day)
        days = _medians(day, sizes)
        wanders = _shares(day == np.repeat(days, sizes), sizes) <= 0.5
        at_start = wanders & (days <= _LATEST_FIRST_WORKING_DAY)
        at_end = wanders & (days >= _EARLIEST_LAST_WORKING_DAY)
        days = np.select([at_start, at_end], [1, 31], days)
        month = _medians(months.astype(np.int64) % count, sizes)
        clocks = _medians(clock, sizes)
    return month.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64) + clocks, days


def _without_weekends(daily: Grid, sizes: Integers) -> Grid | None:
    """Return the same grid in weekdays if its times step over weekends and never on one, or else None."""
    dates = np.repeat(daily.starts // DAY + EPOCH_WEEKDAY, sizes) + daily.positions
    if np.any(dates % 7 >= SATURDAY):
        return None
    crosses_weekend = (np.diff(dates // 7) > 0) & (daily.positions[1:] > 0)
    return _as_weekdays(daily, sizes) if crosses_weekend.any() else None


def _as_weekdays(daily: Grid, sizes: Integers) -> Grid:
    weekday = Frequency("weekday")
    starts = np.repeat(daily.starts, sizes)
    positions = weekday.steps_to(starts, starts + daily.positions * DAY)
    return Grid(weekday, daily.starts, daily.days, positions, daily.errors)
