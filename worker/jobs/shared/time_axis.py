"""The times of all a panel's series together, on which their scores are combined in an alarm."""

from functools import cached_property
from typing import Any

import numpy as np

from app.calendar.panel import Panel, Series
from app.calendar.timeline import Timeline
from app.schemas.base import nullable
from app.store.anomalies import ALARM, StoredAlarm
from worker.engine.arrays import FloatArray, IntArray
from worker.runtime.job import Job


class TimeAxis:
    """Every time at which some series of a panel has a point.

    Series without times are lined up by position.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._calendar = panel.calendar
        if panel.calendar is None:
            self.times = np.arange(panel.lengths.max())
            return
        if panel.irregular:
            self.times = np.unique(np.concatenate([_own_times(series) for series in panel]))
            return
        grids = np.unique(np.column_stack([panel.starts, panel.days, panel.lengths]), axis=0).tolist()
        times = [Timeline(panel.calendar, start, day).at(np.arange(length)) for start, day, length in grids]
        self.times = times[0] if len(times) == 1 else np.unique(np.concatenate(times))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {id: index for index, id in enumerate(self._panel.ids)}

    def places(self, id: str) -> IntArray:
        """Find where on the axis each point of this series lies."""
        panel = self._panel
        index = self._indices[id]
        positions = np.arange(panel.lengths[index])
        if self._calendar is None or len(positions) == len(self):
            return positions
        if panel.irregular:
            return np.searchsorted(self.times, _own_times(panel.series([index])[0]))
        timeline = Timeline(self._calendar, int(panel.starts[index]), int(panel.days[index]))
        return np.searchsorted(self.times, timeline.at(positions))

    def place_of_span(self, first: int, last: int) -> int:
        """Find the place of the first time from `first` to `last`, or else of the one before them."""
        place = int(np.searchsorted(self.times, first))
        return place if place < len(self) and self.times[place] <= last else place - 1

    def labels(self) -> list[str] | None:
        """Write each time as ISO text, or return None for series without times."""
        return self._calendar.labels(self.times) if self._calendar else None


def _own_times(series: Series) -> IntArray:
    assert series.timeline is not None
    return series.timeline.at(np.arange(len(series.values)))


def keep_alarm(job: Job[Any], times: list[str] | None, scores: FloatArray, included: bool) -> dict[str, Any]:
    """Store the alarm's curve for charts. Returns it as fields of an `AlarmCurve` if it is `included`."""
    job.results[ALARM].add(StoredAlarm(times=times, scores=scores))
    return {"times": times, "scores": nullable(scores)} if included else {}
