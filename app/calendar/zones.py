"""Between a zone's wall clock and UTC, for many times at once."""

from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import DAY, MINUTE, SECOND, Integers

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# Days since 1970 within which `datetime` can be moved to any zone: from the year 1 to the year 9997.
_FIRST_DAY = -719_000
_LAST_DAY = 2_932_000


def offset_name(offset: int) -> str:
    """Write a fixed offset, in microseconds, as the name of a zone: `+01:00`, or `UTC`."""
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def to_wall(utc: Integers, zone: tzinfo) -> Integers:
    """Convert times in UTC to what the zone's wall clock reads then."""
    changes, offsets = _clock_changes(utc, zone)
    return utc + offsets[np.searchsorted(changes, utc, side="right")]


def to_utc(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """Convert a zone's wall clock times to UTC.

    Return the earlier and the later instant at which the clock reads each time, and whether it never does.
    The two differ only in the hour that autumn repeats. A time that spring skips is read as if the clock had
    not yet been moved.
    """
    changes, offsets = _clock_changes(wall, zone)
    # A change happens at two readings of the clock: the one before it is moved, and the one after.
    later_readings = changes + np.maximum(offsets[:-1], offsets[1:])
    earlier_readings = changes + np.minimum(offsets[:-1], offsets[1:])
    by_old_offset = wall - offsets[np.searchsorted(later_readings, wall, "right")]
    by_new_offset = wall - offsets[np.searchsorted(earlier_readings, wall, "right")]
    return by_old_offset, np.maximum(by_old_offset, by_new_offset), by_new_offset < by_old_offset


def _clock_changes(times: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """Find the instants near these times at which the offset changes, and the offsets around them.

    There is one more offset than there are changes.
    """

    def offset_at(second: int) -> int:
        offset = (_EPOCH + timedelta(seconds=second)).astimezone(zone).utcoffset()
        return offset // _MICROSECOND if offset else 0

    days = np.unique(times // DAY)
    days = np.unique(np.clip(days[:, None] + np.arange(-1, 3), _FIRST_DAY, _LAST_DAY))
    seconds = (days * (DAY // SECOND)).tolist()
    changes = []
    offsets = [offset_at(seconds[0])]
    for low, high in pairwise(seconds):
        if (offset := offset_at(high)) == offsets[-1]:
            continue
        while high - low > 1:
            middle = (low + high) // 2
            if offset_at(middle) == offsets[-1]:
                low = middle
            else:
                high = middle
        changes.append(high * SECOND)
        offsets.append(offset)
    return np.array(changes, np.int64), np.array(offsets, np.int64)
