"""The step of a regular calendar. A time is a count of microseconds from 1970-01-01T00:00."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

SATURDAY = 5
SUNDAY = 6
EPOCH_WEEKDAY = 3
"""Counted from Monday as 0, the first of January 1970 was a Thursday."""

DAYS_PER_YEAR = 365.25

_DURATION = re.compile(
    r"P(?:(\d{1,4})Y)?(?:(\d{1,5})M)?(?:(\d{1,5})W)?(?:(\d{1,6})D)?"
    r"(?:T(?=\d)(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,11}(?:\.\d{1,6})?)S)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Frequency:
    """A step of `count` units. Microseconds are elapsed time; the other units step on the wall clock."""

    unit: Literal["microsecond", "day", "weekday", "month"]
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an ISO 8601 duration, or the word `weekday`. Raise `ValueError` for any other text."""
        if text.lower() == "weekday":
            return cls("weekday")
        if match := _DURATION.fullmatch(text.upper()):
            years, months, weeks, days, hours, minutes, seconds = (Decimal(x or 0) for x in match.groups())
            months += 12 * years
            days += 7 * weeks
            elapsed = hours * HOUR + minutes * MINUTE + seconds * SECOND
            if months and not days and not elapsed:
                return cls("month", int(months))
            if days and not months and not elapsed:
                return cls("day", int(days))
            if elapsed and not months:
                return cls("microsecond", int(days * DAY + elapsed))
        raise ValueError(
            f"{text[:40]!r} is not a frequency. Use an ISO 8601 duration, such as PT15M, PT1H, P1D, P1W, "
            "P1M, P3M or P1Y, or the word weekday."
        )

    def __str__(self) -> str:
        match self.unit:
            case "weekday":
                return "weekday"
            case "month":
                return f"P{self.count}M" if self.count % 12 else f"P{self.count // 12}Y"
            case "day":
                return f"P{self.count}D" if self.count % 7 else f"P{self.count // 7}W"
        for size, letter in ((HOUR, "H"), (MINUTE, "M")):
            if self.count % size == 0:
                return f"PT{self.count // size}{letter}"
        return f"PT{(Decimal(self.count) / SECOND).normalize():f}S"

    @property
    def periods(self) -> list[int]:
        """List the seasonal periods that this step suggests, shortest first, such as `[7, 365]` for a day."""
        match self.unit:
            case "weekday":
                return [5]
            case "month":
                return [12 // self.count] if self.count in (1, 2, 3, 4, 6) else []
            case "day":
                return {1: [7, 365], 7: [52], 14: [26], 28: [13]}.get(self.count, [])
        if self.count < MINUTE:
            cycles = [MINUTE, HOUR, DAY]
        elif self.count < 5 * MINUTE:
            cycles = [HOUR, DAY, WEEK]
        else:
            cycles = [DAY, WEEK]
        return [cycle // self.count for cycle in cycles if cycle % self.count == 0 and cycle > self.count]

    @property
    def steps_per_year(self) -> float:
        """Return how many steps an average year has."""
        match self.unit:
            case "weekday":
                return DAYS_PER_YEAR * 5 / 7
            case "month":
                return 12 / self.count
        return DAYS_PER_YEAR * DAY / self._length

    def advance(self, start: ArrayLike, steps: ArrayLike, day: ArrayLike = 0) -> Integers:
        """Return the times that lie `steps` after `start`. The arguments broadcast.

        Months keep to the `day` of the month, or to the last day of a month that is shorter. So 31 is the
        month's end, and 0 stands for the day of `start`.
        """
        start = np.asarray(start, np.int64)
        steps = np.asarray(steps, np.int64)
        if self.unit in ("microsecond", "day"):
            return np.asarray(start + steps * self._length)
        date, clock = np.divmod(start, DAY)
        if self.unit == "weekday":
            weeks, weekday = np.divmod(_weekdays_before(date) + steps, 5)
            return np.asarray((7 * weeks + weekday - EPOCH_WEEKDAY) * DAY + clock)
        month = _month_of(date)
        day = np.where(np.asarray(day) > 0, day, date - _first_day(month) + 1)
        month = month + steps * self.count
        return np.asarray(np.minimum(_first_day(month) + day - 1, _first_day(month + 1) - 1) * DAY + clock)

    def steps_to(self, start: ArrayLike, time: ArrayLike, day: ArrayLike = 0) -> Integers:
        """Count the whole steps from `start` to `time`, rounding down. The arguments are as for `advance`."""
        start = np.asarray(start, np.int64)
        time = np.asarray(time, np.int64)
        if self.unit in ("microsecond", "day"):
            return np.asarray((time - start) // self._length)
        if self.unit == "weekday":
            steps = _weekdays_before(time // DAY) - _weekdays_before(start // DAY)
        else:
            steps = (_month_of(time // DAY) - _month_of(start // DAY)) // self.count
        return np.asarray(steps - (self.advance(start, steps, day) > time))

    @property
    def _length(self) -> int:
        return self.count * DAY if self.unit == "day" else self.count


def day_of_week(times: Integers) -> Integers:
    """Return the day of the week of each time, from Monday as 0 to Sunday as 6."""
    return (times // DAY + EPOCH_WEEKDAY) % 7


def _weekdays_before(date: Integers) -> Integers:
    """Count the weekdays from Monday 1969-12-29 up to, but not including, a date in days since 1970."""
    weeks, weekday = np.divmod(date + EPOCH_WEEKDAY, 7)
    return np.asarray(5 * weeks + np.minimum(weekday, 5))


def _month_of(date: Integers) -> Integers:
    return np.asarray(date).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_day(month: Integers) -> Integers:
    return np.asarray(month).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
