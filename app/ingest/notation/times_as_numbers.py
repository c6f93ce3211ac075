"""Times written as numbers: years, 202001, 20200131, decimal years, spreadsheet serials and epoch counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Integers
from app.ingest.arrange import Floats, Stamps
from app.ingest.notation.times import Times, civil_days, regularity

_SERIAL_OF_1970 = 25_569
_INVALID = np.iinfo(np.int64).min // 2
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
# Numbers under no name of a time must have this share of their steps in one direction, and fill this share
# of a grid.
_LEAST_ORDERED_SHARE = 0.65
_LEAST_REGULARITY = 0.9
_MONTH_TOLERANCE = 0.12
"""How far a decimal year may lie from a month, in months."""


class _Bounds(NamedTuple):
    """The sizes of the numbers that may be times. Each range includes its start and not its end."""

    years: tuple[int, int]
    serial_days: tuple[int, int]
    epoch_seconds: tuple[float, float]
    share_of_real_dates: float
    """Of numbers such as 20200131. One impossible date among many is a slip, which is then pointed out."""


# Serial days run from 1908 or 1954 to 2119, and seconds from 1973 or 1998 to 2128.
_NAMED = _Bounds((1000, 3000), (3000, 80_000), (1e8, 5e9), 0.9)
_UNNAMED = _Bounds((1700, 2101), (20_000, 80_000), (9e8, 5e9), 1)


@dataclass(frozen=True, eq=False)
class NumericTimes:
    """Times that were read from numbers."""

    times: Times
    guess: str | None
    """What the numbers were taken for, unless that is plain to see."""


def numeric_times(numbers: Floats, *, named: bool) -> NumericTimes | None:
    """Read numbers as the times that their size suggests, or return None if they are no times.

    In a column that is not `named` as a time they may be mere values, so they must also keep to a grid.
    """
    present = ~np.isnan(numbers)
    # Whole years may stand among months such as 202001.
    years = (numbers >= 1600) & (numbers < 2200) & np.any((numbers > 160_000) & (numbers < 220_000))
    if years.any():
        numbers = numbers.copy()
        numbers[years] = numbers[years] * 100 + 1
    if not present.any() or not (found := _by_size(numbers[present], named)):
        return None
    known, guess = found
    if not named:
        steps = np.diff(known)
        ordered = max(
            np.count_nonzero(steps >= 0), np.count_nonzero(steps <= 0)
        ) >= _LEAST_ORDERED_SHARE * len(steps)
        if not ordered or regularity(known) < _LEAST_REGULARITY:
            return None
    wall = np.zeros(len(numbers), np.int64)
    wall[present] = known
    offsets = np.zeros_like(wall) if guess and guess.endswith("1970") else None
    readable = present & (wall != _INVALID)
    months = np.where(years, 12, 1) if years.any() else None
    return NumericTimes(Times(Stamps(wall, offsets), readable, months), guess)


def _by_size(numbers: Floats, named: bool) -> tuple[Integers, str | None] | None:
    """Try years, packed dates, serial days and epoch counts in turn. Gives the times, and any guess."""
    bounds = _NAMED if named else _UNNAMED
    low = float(numbers.min())
    high = float(numbers.max())
    whole = bool(np.all(numbers == np.floor(numbers)))

    def lie_within(limits: tuple[float, float], scale: float = 1) -> bool:
        return low >= limits[0] * scale and high < limits[1] * scale

    if lie_within(bounds.years):
        return _years(numbers, whole, named)
    for digits in (6, 8, 10, 12, 14):
        if whole and lie_within((1600, 2200), 10 ** (digits - 4)):
            wall = _packed(numbers.astype(np.int64), digits)
            # Ten digits may as well be seconds since 1970, so then every date must exist.
            if np.mean(wall != _INVALID) >= (1 if digits == 10 else bounds.share_of_real_dates):
                return wall, None
    if lie_within(bounds.serial_days):
        seconds = np.rint((numbers - _SERIAL_OF_1970) * (DAY // SECOND)).astype(np.int64)
        return seconds * SECOND, "a spreadsheet's count of days"
    for unit, per_second in _EPOCH_UNITS.items():
        if lie_within(bounds.epoch_seconds, per_second):
            return np.rint(numbers * (SECOND / per_second)).astype(np.int64), f"{unit} since 1970"
    return None


def _packed(numbers: Integers, digits: int) -> Integers:
    """Read the first `digits` of YYYYMMDDhhmmss as times, with `_INVALID` where there is no such time."""
    full = numbers * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    days, real = civil_days(full // 10**10, month, day)
    real &= (hour <= 24) & (minute < 60) & (second < 60)
    return np.where(real, days * DAY + hour * HOUR + minute * MINUTE + second * SECOND, _INVALID)


def _years(numbers: Floats, whole: bool, named: bool) -> tuple[Integers, str | None] | None:
    """Read whole years, years with a month or a quarter after the point, or decimal years."""
    year = np.floor(numbers).astype(np.int64)
    one = np.ones_like(year)
    fraction = numbers - year
    if whole:
        usual = year.min() >= 1600 and year.max() <= 2200
        return civil_days(year, one, one)[0] * DAY, None if usual else "years"
    several_years = year.min() < year.max()
    for scale, count, what in ((100, 12, "years and months"), (10, 4, "years and quarters")):
        part = np.rint(fraction * scale).astype(np.int64)
        counted = np.allclose(fraction * scale, part, atol=1e-6) and part.min() == 1 and part.max() <= count
        if counted and (part.max() == count or not several_years):
            return civil_days(year, (part - 1) * (12 // count) + 1, one)[0] * DAY, what
    # Months are written by their start or their middle, and rounded to as few as two decimals.
    months = numbers * 12
    for shift in (0, 0.5):
        nearest = np.rint(months - shift).astype(np.int64)
        if np.abs(months - shift - nearest).max() < _MONTH_TOLERANCE:
            return civil_days(nearest // 12, nearest % 12 + 1, one)[0] * DAY, "decimal years"
    if not named:
        return None
    first = civil_days(year, one, one)[0]
    after = civil_days(year + 1, one, one)[0]
    days = fraction * (after - first)
    if len(numbers) > 1 and np.diff(np.unique(numbers)).min(initial=1) < 0.5 / 366:
        return first * DAY + np.rint(days * (DAY // MINUTE)).astype(np.int64) * MINUTE, "decimal years"
    return (first + np.floor(days + 0.25).astype(np.int64)) * DAY, "decimal years"
