"""Which clock the rows' times are kept on: UTC, or the wall clock of their time zone."""

import numpy as np

from app.calendar.frequency import DAY, HOUR, SUNDAY, Flags, Frequency, Integers, day_of_week
from app.calendar.timeline import zone_named
from app.calendar.zones import offset_name, to_utc, to_wall
from app.ingest.arrange.observations import Observations, SortedRows
from app.schemas.base import Notice
from app.words import counted

_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_LATEST_CLOCK_CHANGE = 4 * HOUR


def settle_clock(
    source: Observations, frequency: Frequency | None, timezone: str | None, notices: list[Notice]
) -> tuple[Integers, str | None, bool]:
    """Return the times, their zone, and whether they are now in UTC and not on that zone's wall clock.

    Times that step by days or more keep to the wall clock. Any others that have a zone are put in UTC.
    """
    wall = source.stamps.wall
    offsets = source.stamps.offsets
    if offsets is None and timezone is None:
        return wall, None, False
    if offsets is not None and timezone is not None:
        wall = to_wall(wall - offsets, zone_named(timezone))
    elif offsets is not None and np.all(offsets == offsets[0]):
        timezone = offset_name(int(offsets[0]))
    steps_by_days = frequency.unit != "microsecond" if frequency else np.all((wall - wall[0]) % DAY == 0)
    if steps_by_days:
        if timezone is None:
            message = (
                "The times step by whole days on a clock whose offset from UTC changes, so they were kept as "
                "that clock reads, without the offsets. Name the zone with `timezone` to keep them."
            )
            notices.append(Notice(code="offsets_dropped", message=message))
        return wall, timezone, False
    if offsets is not None:
        return source.stamps.wall - offsets, timezone or "UTC", True
    assert timezone is not None
    return _in_utc(source, timezone, notices), timezone, True


def suggest_timezone(
    rows: SortedRows, frequency: Frequency, moves: Integers, keep: Flags, notices: list[Notice]
) -> None:
    """Add a notice if an hour is skipped or repeated early on a Sunday in spring or autumn.

    `moves` has the steps from the row before to each row, and `keep` is false for a row that repeats a time.
    """
    if frequency.unit != "microsecond" or frequency.count > HOUR:
        return
    odd = np.flatnonzero(~keep | (moves == 1 + HOUR // frequency.count))
    times = rows.times[odd]
    month = times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_early_sunday = (day_of_week(times) == SUNDAY) & (times % DAY <= _LATEST_CLOCK_CHANGE)
    likely = is_early_sunday & np.isin(month, _CLOCK_CHANGE_MONTHS)
    if likely.any():
        message = (
            f"An hour is skipped or repeated at {rows.place(int(odd[likely.argmax()]))}, as when clocks "
            "change. If these are local times, upload them with `timezone`, such as Europe/Paris, or give "
            "their offsets."
        )
        notices.append(Notice(code="clock_change", message=message))


def _in_utc(source: Observations, timezone: str, notices: list[Notice]) -> Integers:
    """Convert clock times to UTC. In the hour that autumn repeats, the file's order tells which is first."""
    wall = source.stamps.wall
    utc, later, skipped = to_utc(wall, zone_named(timezone))
    if skipped.any():
        message = (
            f"Clocks in {timezone} skip the time of {counted(int(skipped.sum()), 'row')}, first at "
            f"{source.place(int(skipped.argmax()))}; it was read as if they had not yet been moved. Check "
            "`timezone`."
        )
        notices.append(Notice(code="time_skipped", message=message))
    ambiguous = np.flatnonzero(later != utc)
    is_newest_first = np.count_nonzero(wall[1:] < wall[:-1]) > np.count_nonzero(wall[1:] > wall[:-1])
    if is_newest_first:
        ambiguous = ambiguous[::-1]
    groups = np.zeros_like(ambiguous) if source.groups is None else source.groups[ambiguous]
    first_seen = np.unique(np.stack([wall[ambiguous], groups]), axis=1, return_index=True)[1]
    seen_again = np.delete(ambiguous, first_seen)
    utc[seen_again] = later[seen_again]
    return utc
