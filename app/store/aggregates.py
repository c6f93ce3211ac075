"""What a job on a hierarchy keeps beside its result: the past of its aggregates, which no dataset has."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.calendar.panel import Series
from app.calendar.timeline import Calendar, Timeline
from app.store.lists import dataclass_key


@dataclass(frozen=True)
class AggregateHistory:
    """The values of one aggregate. `start` and `day` are those of its `Timeline`."""

    id: str
    values: NDArray[np.float64]
    start: int
    day: int

    @classmethod
    def of(cls, series: Series) -> Self:
        """Take from a series all but its calendar, which the job's input has."""
        timeline = series.timeline
        return cls(
            series.id, series.values, timeline.start if timeline else 0, timeline.day if timeline else 0
        )

    def series(self, calendar: Calendar | None) -> Series:
        """Put the values back on the calendar of the job's input."""
        timeline = Timeline(calendar, self.start, self.day) if calendar else None
        return Series(self.id, self.values, timeline, {})


AGGREGATE_HISTORIES = dataclass_key("aggregate_histories", AggregateHistory)
"""In `results`: one for each aggregate, in the order of their entries."""
