"""Which steps `forecast_density` adds up and what it sets them against, as far as the calendar tells.

The rule throughout is that a season must not pass for growth. So a window is set against the same steps a
whole number of cycles earlier.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.admission.horizons import default_horizon
from app.calendar.frequency import Frequency
from app.calendar.panel import Panel

_WEEKDAYS_IN_A_YEAR = 260
_DAYS_IN_A_YEAR = range(360, 367)
# Days are compared four weeks at a time, as one week is mostly noise.
_WEEKS_OF_DAYS = 4
# A longer cycle, such as a week of minutes, is too much to simulate unasked.
_LONGEST_DEFAULT_HORIZON = 400


@dataclass(frozen=True)
class Span:
    """The `window` steps that end at `horizon`, against as many that lie `base_lag` steps earlier."""

    horizon: int
    window: int
    base_lag: int

    @property
    def history_needed(self) -> int:
        """Count the values that a series must have for all of its base to be known."""
        return self.base_lag - self.horizon + self.window


def possible_cycles(panel: Panel, periods: Sequence[int] | None) -> list[int]:
    """List the cycles that were given as `periods`, or else the calendar's, shortest first.

    A year of days counts as 364, so that it keeps the day of the week.
    """
    if periods is None:
        periods = panel.suggested_periods
        if panel.frequency == Frequency("weekday"):
            periods = [*periods, _WEEKDAYS_IN_A_YEAR]
    cycles = sorted({period for period in periods if period > 1})
    return sorted({364 if cycle in (365, 366) and 7 in cycles else cycle for cycle in cycles})


def cycle_horizon(cycles: Sequence[int], frequency: Frequency | None, length: int) -> int:
    """Choose the horizon for series of `length` values that have these cycles, shortest first.

    It is one of the longest. But a year of weeks or days looks only a quarter ahead, and a week of days is
    taken up to four times over.
    """
    cycle = cycles[-1]
    days = _days_in(cycle, frequency)
    if days == 7 and cycle in (5, 7):
        return cycle * max(1, min(_WEEKS_OF_DAYS, length // (2 * cycle)))
    if days in _DAYS_IN_A_YEAR:
        return max(1, cycle // 4)
    fitting = [shorter for shorter in cycles if shorter <= _LONGEST_DEFAULT_HORIZON]
    return max(fitting, default=_LONGEST_DEFAULT_HORIZON)


def whole_cycles(steps: int, cycle: int) -> int:
    """Round `steps` down to whole cycles, unless they are less than one."""
    return steps // cycle * cycle or steps


def cycles_covering(steps: int, cycle: int) -> int:
    """Round `steps` up to whole cycles."""
    return -(-steps // cycle) * cycle


def longest_default_horizon(panel: Panel, periods: Sequence[int] | None) -> int:
    """Give the longest horizon that `compare: auto` is likely to choose, without reading the values."""
    length = int(np.median(panel.lengths))
    cycles = [cycle for cycle in possible_cycles(panel, periods) if cycle <= length]
    frequency = panel.frequency
    horizons = [cycle_horizon(cycles[: last + 1], frequency, length) for last in range(len(cycles))]
    return max([default_horizon(panel, periods), *horizons])


def _days_in(steps: int, frequency: Frequency | None) -> int | None:
    """Count the days that these steps take, or return None unless the steps are days, weekdays or weeks."""
    if frequency is None or frequency.unit not in ("day", "weekday"):
        return None
    return steps * 7 // 5 if frequency.unit == "weekday" else steps * frequency.count
