"""When a series' values lie, and how those times are written."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Frequency, Integers

Precision = Literal["D", "s", "ms", "us"]

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_LAST_TIME = (datetime(9999, 12, 30) - _EPOCH) // _MICROSECOND
_MOST_REMEMBERED_LABELS = 10_000
_MOMENT = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?"
    r"(Z|[+-]\d\d(?::?\d\d)?)?)?)?)?",
    re.ASCII,
)


def zone_named(name: str) -> tzinfo:
    """Look up an IANA time zone, or a fixed offset such as `+01:00`. Raise `ValueError` for other text."""
    if name == "Z":
        return UTC
    try:
        if match := re.fullmatch(r"([+-])(\d\d)(?::?(\d\d))?", name):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{name[:40]!r} is not a time zone. Use a name such as Europe/Paris or UTC, or an offset such as "
            "+01:00."
        ) from None


def precision_of(*times: ArrayLike) -> Precision:
    """Choose the coarsest precision that writes these times, or steps, without losing anything."""
    sizes: tuple[tuple[Precision, int], ...] = (("D", DAY), ("s", SECOND), ("ms", 1000))
    for precision, size in sizes:
        if not any(np.any(np.mod(own, size)) for own in times):
            return precision
    return "us"


@dataclass(frozen=True)
class Moment:
    """A time as a user wrote it. `2007-11` stands for all of that month, from `first` to `last`."""

    first: int
    last: int
    zone: tzinfo | None

    @classmethod
    def parse(cls, text: str) -> "Moment":
        """Read an ISO 8601 time, from a bare year to a fraction of a second, or raise `ValueError`."""
        try:
            if not (match := _MOMENT.fullmatch(text)):
                raise ValueError
            *parts, fraction, zone = match.groups()
            given = [int(part) for part in parts if part is not None]
            year, month, day, hour, minute, second = given + [0, 1, 1, 0, 0, 0][len(given) :]
            first = (datetime(year, month, day, hour, minute, second) - _EPOCH) // _MICROSECOND
            offset = zone_named(zone) if zone else None
        except ValueError:
            raise ValueError(
                f"{text[:40]!r} is not an ISO 8601 time. Write it as 2007, 2007-11, 2007-11-30 or "
                "2007-11-30T14:00:00Z."
            ) from None
        if fraction:
            first += int(fraction[:6].ljust(6, "0"))
            return cls(first, first + 10 ** max(0, 6 - len(fraction)) - 1, offset)
        if len(given) <= 2:
            year_or_month = Frequency("month", 12 if len(given) == 1 else 1)
            return cls(first, int(year_or_month.advance(first, 1)) - 1, None)
        last_unit = (DAY, HOUR, MINUTE, SECOND)[len(given) - 3]
        return cls(first, first + last_unit - 1, offset)


@dataclass(frozen=True)
class Calendar:
    """The frequency, time zone and precision that the series of a dataset share.

    Without a `frequency` the times are irregular. With a `timezone`, times are kept in UTC, unless they step
    by days or more: those keep to the wall clock, and are kept as it reads.
    """

    frequency: Frequency | None
    timezone: str | None = None
    precision: Precision = "s"

    @property
    def in_utc(self) -> bool:
        """Tell whether times are kept in UTC, and not as the wall clock reads."""
        return self.timezone is not None and (self.frequency is None or self.frequency.unit == "microsecond")

    def labels(self, times: Integers) -> list[str]:
        """Write these times in ISO 8601, with their offsets if the calendar has a zone."""
        if self.timezone is None or (self.precision == "D" and not self.in_utc):
            return list(np.datetime_as_string(times.astype("datetime64[us]"), unit=self.precision).tolist())
        precision: Precision = "s" if self.precision == "D" else self.precision
        if self.timezone == "UTC":
            return list(np.datetime_as_string(times.astype("datetime64[us]"), precision, "UTC").tolist())
        zone = zone_named(self.timezone)
        timespec = {"s": "seconds", "ms": "milliseconds", "us": "microseconds"}[precision]
        epoch = _EPOCH.replace(tzinfo=UTC if self.in_utc else zone)
        moments = ((epoch + time * _MICROSECOND).astimezone(zone) for time in times.tolist())
        return [_in_whole_minutes(moment).isoformat("T", timespec) for moment in moments]

    def span(self, moment: Moment) -> tuple[int, int]:
        """Return the first and the last time of a moment, on this calendar's clock.

        A moment with no offset is read in the calendar's zone. One with an offset needs a calendar with a
        zone, or `ValueError` is raised.
        """
        if self.timezone is None:
            if moment.zone is not None:
                raise ValueError("The data's times have no time zone, so give this time without an offset.")
            return moment.first, moment.last
        zone = zone_named(self.timezone)

        def convert(time: int) -> int:
            # Clamped, since a zone's offset can push the calendar's first and last days out of range.
            clock = min(max(_EPOCH + time * _MICROSECOND, datetime(1, 1, 3)), datetime(9999, 12, 29))
            moved = clock.replace(tzinfo=moment.zone or zone).astimezone(UTC if self.in_utc else zone)
            return (moved.replace(tzinfo=None) - _EPOCH) // _MICROSECOND

        return convert(moment.first), convert(moment.last)


def _in_whole_minutes(moment: datetime) -> datetime:
    """Round the offset of an instant to minutes, since ISO 8601 cannot write old Paris's 9 min 21 s."""
    offset = moment.utcoffset() or timedelta()
    rest = -offset.seconds % 60
    return moment.astimezone(timezone(offset + timedelta(seconds=rest))) if rest else moment


class PastCalendarError(ValueError):
    """A time that ISO 8601 cannot write."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The times of one series. On a regular calendar they run on past its last value."""

    calendar: Calendar
    start: int
    day: int = 0
    """The day of the month that monthly steps keep to; see `Frequency.advance`."""
    times: Integers | None = None
    """Every time, where they are irregular."""

    def at(self, positions: ArrayLike) -> Integers:
        """Return the times of these positions, in microseconds."""
        if self.calendar.frequency is not None:
            return self.calendar.frequency.advance(self.start, positions, self.day)
        assert self.times is not None
        return self.times[np.asarray(positions, np.int64)]

    def labels(self, positions: range) -> list[str]:
        """Write the times of these positions in ISO 8601."""
        if self.times is not None:
            return self.calendar.labels(self.at(positions))
        return list(_grid_labels(self.calendar, self.start, self.day, positions))


def _write_grid(calendar: Calendar, start: int, day: int, positions: range) -> list[str]:
    frequency = calendar.frequency
    assert frequency is not None
    if positions and positions[-1] > max(0, int(frequency.steps_to(start, _LAST_TIME, day))):
        raise PastCalendarError("The times would pass the year 9999. Ask for a shorter horizon.")
    steps = np.arange(positions.start, positions.stop, positions.step)
    return calendar.labels(frequency.advance(start, steps, day))


_remembered_grid = lru_cache(maxsize=64)(_write_grid)


def _grid_labels(calendar: Calendar, start: int, day: int, positions: range) -> list[str]:
    """Write a run of regular times. The series of a panel mostly share theirs, so short runs are cached."""
    write = _remembered_grid if len(positions) <= _MOST_REMEMBERED_LABELS else _write_grid
    return write(calendar, start, day, positions)
