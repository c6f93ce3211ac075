"""Between a zone's wall clock and UTC, for many times at once."""

from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.calendar.frequency import DAY, MINUTE, SECOND, Integers

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_FIRST_DAY = -719_000
_LAST_DAY = 2_932_000


def offset_name(offset: int) -> str:
    """A fixed offset as a zone's name."""
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def to_wall(utc: Integers, zone: tzinfo) -> Integers:
    changes, offsets = _clock_changes(utc, zone)
    return utc + offsets[np.searchsorted(changes, utc, side="right")]


def to_utc(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """The earlier and the later instant at which the clock reads each time, and whether it never does.

    The two differ only in the hour that autumn repeats. A time that spring skips is read as if the clock had
    not yet been moved.
    """
    changes, offsets = _clock_changes(wall, zone)
    slow = wall - offsets[np.searchsorted(changes + np.maximum(offsets[:-1], offsets[1:]), wall, "right")]
    fast = wall - offsets[np.searchsorted(changes + np.minimum(offsets[:-1], offsets[1:]), wall, "right")]
    return slow, np.maximum(slow, fast), fast < slow


def _clock_changes(times: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The instants near these times at which the offset changes, and the offsets around them (one more)."""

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
            low, high = (middle, high) if offset_at(middle) == offsets[-1] else (low, middle)
        changes.append(high * SECOND)
        offsets.append(offset)
    return np.array(changes, np.int64), np.array(offsets, np.int64)
