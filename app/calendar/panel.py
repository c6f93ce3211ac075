"""Many series on one calendar, held as columns so that a million of them cost no Python objects but ids."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.calendar.frequency import DAY, Frequency, Integers
from app.calendar.timeline import Calendar, Moment, Timeline

Attributes = Mapping[str, str | float | bool | None]

# Series that lie this many values apart, or fewer, are fetched in one read of at most `_LONGEST_READ`.
_NEAR = 32_768
_LONGEST_READ = 4_000_000
SERIES_OVERHEAD_VALUES = 64
"""A `Series` object takes about as much memory as this many values."""


class Column(Protocol):
    """A flat array, in memory or in the store."""

    def __getitem__(self, where: slice, /) -> NDArray[Any]: ...


@dataclass(frozen=True, eq=False)
class Series:
    """One series of a panel, with its values in memory."""

    id: str
    values: NDArray[np.float64]
    """NaN is a missing value. The array is the caller's own: contiguous and writable."""
    timeline: Timeline | None
    attributes: Attributes

    @property
    def suggested_periods(self) -> list[int]:
        """List the seasonal periods that the series' frequency suggests, shortest first."""
        return _suggested_periods(self.timeline.calendar if self.timeline else None)

    @property
    def steps_per_year(self) -> float | None:
        """Return how many steps an average year has, or None if there are no times or they are irregular."""
        frequency = self.timeline.calendar.frequency if self.timeline else None
        return frequency.steps_per_year if frequency else None

    def times(self, positions: range | None = None) -> list[str] | None:
        """Write the times of these positions, or of all, in ISO 8601. A series without times gives None."""
        if self.timeline is None:
            return None
        return self.timeline.labels(range(len(self.values)) if positions is None else positions)

    def time(self, position: int) -> str | None:
        """Write the time of one position in ISO 8601, or return None if the series has no times."""
        times = self.times(range(position, position + 1))
        return times[0] if times else None

    def future_times(self, horizon: int) -> list[str] | None:
        """Write the `horizon` times that follow the last one, whether or not that has a value."""
        return self.times(range(len(self.values), len(self.values) + horizon))


@dataclass(frozen=True, eq=False)
class Panel:
    """Many series on one calendar. Series i is `values[offsets[i] : offsets[i] + lengths[i]]`.

    The values may lie in the store, and are then fetched only when a series is read.
    """

    ids: Sequence[str]
    attributes: Sequence[Attributes]
    offsets: Integers
    lengths: Integers
    values: Column
    calendar: Calendar | None
    """None where the series have no times."""
    starts: Integers
    """Each series' first time."""
    days: Integers
    """Each series' day of the month; see `Frequency.advance`."""
    times: Column | None = None
    """Beside `values`, where the calendar is irregular."""

    @classmethod
    def packed(
        cls,
        ids: Sequence[str],
        lengths: ArrayLike,
        values: ArrayLike,
        *,
        calendar: Calendar | None = None,
        starts: ArrayLike = 0,
        days: ArrayLike = 0,
        times: Integers | None = None,
        attributes: Sequence[Attributes] | None = None,
    ) -> Self:
        """Make a panel of series that lie end to end in `values`.

        `starts` and `days` may each be one number for all the series.
        """
        lengths = np.asarray(lengths, np.int64)
        offsets = np.cumsum(lengths) - lengths
        if times is not None and len(times):
            starts = times[np.minimum(offsets, len(times) - 1)]
        return cls(
            ids=ids,
            attributes=[{}] * len(ids) if attributes is None else attributes,
            offsets=offsets,
            lengths=lengths,
            values=np.ascontiguousarray(values, np.float64),
            calendar=calendar,
            starts=np.full(len(ids), starts, np.int64),
            days=np.full(len(ids), days, np.int64),
            times=times,
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Series]:
        """Yield each series in order, fetching a few million values at a time."""
        batch = np.cumsum(self.lengths + SERIES_OVERHEAD_VALUES) // _LONGEST_READ
        for indices in np.split(np.arange(len(self)), np.flatnonzero(np.diff(batch)) + 1):
            yield from self.series(indices)

    @property
    def point_count(self) -> int:
        """Count the points of all the series, missing values included."""
        return int(self.lengths.sum())

    @property
    def frequency(self) -> Frequency | None:
        """Return the step between values, or None if there are no times or they are irregular."""
        return self.calendar.frequency if self.calendar else None

    @property
    def frequency_text(self) -> str | None:
        """Return the frequency as replies write it, such as `P1M`, or None if there is none."""
        return str(self.frequency) if self.frequency else None

    @property
    def suggested_periods(self) -> list[int]:
        """List the seasonal periods that the frequency suggests, shortest first."""
        return _suggested_periods(self.calendar)

    @property
    def steps_per_year(self) -> float | None:
        """Return how many steps an average year has, or None if there are no times or they are irregular."""
        return self.frequency.steps_per_year if self.frequency else None

    @property
    def irregular(self) -> bool:
        """Tell whether the series have times that keep to no regular step."""
        return self.times is not None

    @property
    def ends(self) -> Integers:
        """Return each series' last time. The panel must have a calendar."""
        assert self.calendar is not None
        last = np.maximum(self.lengths - 1, 0)
        if self.calendar.frequency is not None:
            return self.calendar.frequency.advance(self.starts, last, self.days)
        times = self._fetch(self.times, np.arange(len(self)))
        return np.array(
            [t[-1] if len(t) else start for t, start in zip(times, self.starts, strict=True)], np.int64
        )

    @property
    def span(self) -> Integers:
        """Return the earliest and the latest time. The panel must have a calendar, and some points."""
        filled = self.lengths > 0
        return np.array([self.starts[filled].min(), self.ends[filled].max()])

    def series(self, indices: ArrayLike) -> list[Series]:
        """Fetch the series at these positions, each with its own copy of its values."""
        indices = np.asarray(indices, np.int64)
        values = self._fetch(self.values, indices)
        times = self._fetch(self.times, indices)
        starts = self.starts[indices].tolist()
        days = self.days[indices].tolist()
        return [
            Series(
                self.ids[i],
                values[k],
                Timeline(self.calendar, starts[k], days[k], times[k]) if self.calendar else None,
                self.attributes[i],
            )
            for k, i in enumerate(indices.tolist())
        ]

    def filled_lengths(self) -> Integers:
        """Count each series' positions up to its last value that is not missing."""
        lengths = np.zeros_like(self.lengths)
        for run, begins, ends, block in self._blocks(self.values, np.arange(len(self))):
            present = np.append(-1, np.flatnonzero(~np.isnan(block)))
            last = present[np.searchsorted(present, ends) - 1]
            lengths[run] = np.maximum(last + 1 - begins, 0)
        return lengths

    def select(self, indices: ArrayLike) -> Self:
        """Make a panel of the series at these positions, in this order. No value is read or copied."""
        indices = np.asarray(indices, np.int64)
        return replace(
            self,
            ids=[self.ids[i] for i in indices.tolist()],
            attributes=[self.attributes[i] for i in indices.tolist()],
            offsets=self.offsets[indices],
            lengths=self.lengths[indices],
            starts=self.starts[indices],
            days=self.days[indices],
        )

    def joined(self, other: "Panel") -> Self:
        """Add the series of a panel that lies on the same calendar and in the same `values`."""
        return replace(
            self,
            ids=[*self.ids, *other.ids],
            attributes=[*self.attributes, *other.attributes],
            offsets=np.append(self.offsets, other.offsets),
            lengths=np.append(self.lengths, other.lengths),
            starts=np.append(self.starts, other.starts),
            days=np.append(self.days, other.days),
        )

    def window(self, start: Moment | None, end: Moment | None) -> Self:
        """Cut every series to the times from `start` to `end`, inclusive.

        A series that lies wholly outside them stays in the panel, with no values.
        """
        assert self.calendar is not None
        first = self._count_until(self.calendar.span(start)[0] - 1) if start else np.zeros_like(self.lengths)
        stop = self._count_until(self.calendar.span(end)[1]) if end else self.lengths
        frequency = self.calendar.frequency
        days = self.days
        if frequency is None:
            times = self._fetch(self.times, np.arange(len(self)))
            starts = np.array(
                [t[i] if i < len(t) else 0 for t, i in zip(times, first, strict=True)], np.int64
            )
        else:
            if frequency.unit == "month":
                # Keep the 30th the 30th, even when the window opens in February.
                own_day = (self.starts - frequency.advance(self.starts, 0, 1)) // DAY + 1
                days = np.where(days > 0, days, own_day)
            starts = frequency.advance(self.starts, first, days)
        lengths = np.maximum(stop - first, 0)
        return replace(self, offsets=self.offsets + first, lengths=lengths, starts=starts, days=days)

    def _count_until(self, time: int) -> Integers:
        """Count how many of each series' times are at or before `time`."""
        assert self.calendar is not None
        if self.calendar.frequency is None:
            times = self._fetch(self.times, np.arange(len(self)))
            return np.array([np.searchsorted(t, time, side="right") for t in times], np.int64)
        return np.clip(self.calendar.frequency.steps_to(self.starts, time, self.days) + 1, 0, self.lengths)

    def _fetch(self, column: Column | None, indices: Integers) -> list[Any]:
        """Copy each of these series' stretches of the column, fetching neighbours together."""
        parts: list[Any] = [None] * len(indices)
        if column is None:
            return parts
        for run, begins, ends, block in self._blocks(column, indices):
            for k, begin, end in zip(run.tolist(), begins.tolist(), ends.tolist(), strict=True):
                parts[k] = block[begin:end].copy()
        return parts

    def _blocks(
        self, column: Column, indices: Integers
    ) -> Iterator[tuple[Integers, Integers, Integers, NDArray[Any]]]:
        """Read the column in blocks that each hold some neighbouring series.

        Yield, for each block, its series' places in `indices`, where each begins and ends in it, and the
        block.
        """
        if not len(indices):
            return
        order = np.argsort(self.offsets[indices], kind="stable")
        begins = self.offsets[indices][order]
        ends = begins + self.lengths[indices][order]
        breaks = (begins[1:] - ends[:-1] > _NEAR) | (np.diff(begins // _LONGEST_READ) > 0)
        for run in np.split(np.arange(len(order)), np.flatnonzero(breaks) + 1):
            base = int(begins[run[0]])
            block = column[base : int(ends[run].max())]
            yield order[run], begins[run] - base, ends[run] - base, block


def _suggested_periods(calendar: Calendar | None) -> list[int]:
    return calendar.frequency.periods if calendar and calendar.frequency else []
