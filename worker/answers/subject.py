"""What a summary is written from, and the phrases that all summaries share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from app.calendar.frequency import Frequency
from app.calendar.panel import Panel, Series
from app.schemas.jobs import JobResult, SeriesResult
from app.words import counted, duration, in_period, period_name

Result = TypeVar("Result", bound=JobResult[Any])
Entry = TypeVar("Entry", bound=SeriesResult)


@dataclass(frozen=True)
class Subject(Generic[Result, Entry]):
    """A finished job."""

    spec: Any
    panel: Panel
    """The series that it was given."""
    result: Result
    """Its result, without the entry for each series."""
    entries: Iterator[Entry]
    """The entries of the series that did not fail, in order. They can be read once."""
    named_ids: list[str] = field(default_factory=list)
    """The series that the summary names or rests on, in order. `name` adds to it."""

    @property
    def frequency(self) -> Frequency | None:
        """The step of the series, or None if they have no regular times."""
        return self.panel.calendar.frequency if self.panel.calendar else None

    def steps(self, count: int) -> str:
        """Write a number of steps as a length of time: `12 months`."""
        return duration(count, self.frequency)

    def each_step(self) -> str:
        """Write the unit of a rate: `a month`, `an hour`, `every 15 minutes`."""
        amount, unit = self.steps(1).split(" ", 1)
        if amount != "1":
            return f"every {amount} {unit}"
        return "an hour" if unit == "hour" else f"a {unit}"

    def name(self, series_id: str) -> str:
        """Write a series' `name` attribute in quotes, or its id if it has none."""
        self.named_ids.append(series_id)
        attributes = (
            self.panel.attributes[self.panel.ids.index(series_id)] if series_id in self.panel.ids else {}
        )
        name = attributes.get("name")
        return f"“{name if isinstance(name, str) and name else series_id}”"

    def place(self, time: str | None, position: int = 0) -> str:
        """Name a point by its time, or as `position 7` where it has none."""
        return period_name(time, self.frequency) if time else f"position {position:,}"

    def at(self, time: str | None, position: int) -> str:
        """Name a point with its preposition: `in 2025-03`, `on 2025-03-14`, `at position 7`."""
        return in_period(time, self.frequency) if time else f"at position {position:,}"

    def all_series(self) -> str:
        """Name the job's series together: `the 40 series`, or the name of the only one."""
        if len(self.panel) == 1:
            return self.name(self.panel.ids[0])
        return f"the {len(self.panel):,} series"


class Histories:
    """The series of a panel, handed out in order, so that a large panel is read once and in batches."""

    def __init__(self, panel: Panel) -> None:
        self._series = iter(panel)

    def next_with(self, series_id: str) -> Series | None:
        """Move on to the series with this id."""
        return next((series for series in self._series if series.id == series_id), None)


def series_count(count: int) -> str:
    """Write `1 series` or `1,200 series`."""
    return counted(count, "series", "series")


def some_of(count: int, total: int) -> str:
    """Write a part of the series: `3 of the 40 series`, `all 40 series`, `none of the 40 series`."""
    if count == total:
        return "both series" if total == 2 else f"all {total:,} series"
    return f"{f'{count:,}' if count else 'none'} of the {total:,} series"


def sentences(*parts: str | None) -> str:
    """Join the sentences that are not empty."""
    return " ".join(part for part in parts if part)
