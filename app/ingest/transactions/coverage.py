"""Judges whether a file covers the whole of its first and its last period.

A file does not say when it was exported. So the stretch between its last line and the end of that period
is compared with the ordinary pauses between its lines, and likewise at the start.
"""

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, HOUR, WEEK, Flags, Integers
from app.ingest.transactions.ledger import DAILY, Ledger

_ORDINARY_PAUSE_QUANTILE = 0.95
_WEEKS_TO_KNOW_CLOSED_DAYS = 3
_LEAST_STEPS_TO_COMPARE = 5
_NEGLIGIBLE_SHARE_OF_STEP = HOUR / DAY


def starts_late(ledger: Ledger, start: int, stop: int) -> bool:
    """Tell whether the lines begin well within the first period, which runs from `start` up to `stop`."""
    return _is_cut(ledger, start, int(ledger.steps.min()), stop - start, at_end=False)


def ends_early(ledger: Ledger, start: int, stop: int) -> bool:
    """Tell whether the lines end well within the last period, which runs from `start` up to `stop`."""
    return _is_cut(ledger, int(ledger.steps.max()) + DAY, stop, stop - start, at_end=True)


def _is_cut(ledger: Ledger, empty_from: int, empty_until: int, period: int, *, at_end: bool) -> bool:
    """Tell whether the file covers only part of a period, which has no lines between these two times."""
    if ledger.step == DAILY and _lacks_days(ledger, empty_from // DAY, empty_until // DAY):
        return True
    # Part of a day is little to a month.
    return (ledger.step != DAILY or period <= WEEK) and _lacks_hours(ledger, at_end)


def _lacks_days(ledger: Ledger, first: int, stop: int) -> bool:
    """Tell whether these days without lines are more than an ordinary pause. Closed days do not count."""
    return bool(are_unusual_pauses(ledger, np.array(first), np.array(stop)))


def are_unusual_pauses(ledger: Ledger, firsts: Integers, stops: Integers) -> Flags:
    """Tell of each run of days, from its first up to its stop, whether the ledger rarely pauses so long."""
    days = np.unique(ledger.steps // DAY)
    is_open = np.ones(7, np.bool_)
    if days[-1] - days[0] >= 7 * _WEEKS_TO_KNOW_CLOSED_DAYS:
        is_open = np.bincount(days % 7, minlength=7) > 0
    # Day 0 was a Thursday, and NumPy's week starts on Monday.
    week = np.roll(is_open, 3)
    dates = days.astype("datetime64[D]")
    pauses = np.busday_count(dates[:-1] + 1, dates[1:], week)
    ordinary = np.quantile(pauses, _ORDINARY_PAUSE_QUANTILE, method="higher") if len(pauses) else 0
    return np.busday_count(firsts.astype("datetime64[D]"), stops.astype("datetime64[D]"), week) > ordinary


def _lacks_hours(ledger: Ledger, at_end: bool) -> bool:
    """Tell whether the last day's lines stop earlier than those of nearly all others; or the reverse."""
    length = DAY if ledger.step == DAILY else ledger.step.count
    idle = ledger.steps + length - ledger.latest if at_end else ledger.earliest - ledger.steps
    each = pl.DataFrame({"step": ledger.steps, "idle": idle}).group_by("step").min()
    idle = each.sort("step", descending=at_end)["idle"].to_numpy()
    if len(idle) <= _LEAST_STEPS_TO_COMPARE:
        return False
    ordinary = np.quantile(idle[1:], _ORDINARY_PAUSE_QUANTILE, method="higher")
    return bool(idle[0] > ordinary + _NEGLIGIBLE_SHARE_OF_STEP * length)
