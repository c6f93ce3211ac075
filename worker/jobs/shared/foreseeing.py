"""The stage that runs `pretrained` over a panel, in batches."""

from importlib.util import find_spec
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.panel_models import INSTALL_PRETRAINED
from app.settings import settings
from app.store.lists import Key
from worker.engine.forecast.pretrained import PretrainedForecast, forecast_pretrained
from worker.engine.notes import InputError
from worker.jobs.shared.lessons import Lessons
from worker.runtime.job import CHUNK_SECONDS

_BATCH = 32
"""The batches are the same however the job is cut, since rounding in a batch depends on its other rows."""

_FORESIGHTS = Key[dict[int, dict[str, Any]]]("foresights")
"""For each series, by the end of its window."""

# Where each id lies in the panel. Every chunk needs that, so a process works it out once for a job.
_positions: WeakKeyDictionary[Panel, dict[str, int]] = WeakKeyDictionary()


class Foresights:
    """Runs the model over every window that will be forecast, and then gives what it said."""

    def __init__(self, lessons: Lessons) -> None:
        if find_spec("chronos") is None:
            raise InputError("pretrained_unavailable", f"A worker lacks Chronos. {INSTALL_PRETRAINED}")
        self._lessons = lessons
        self._job = lessons.histories.job
        batches = -(-len(lessons.panel) // _BATCH)
        self._job.spread(batches, self._run_batches, batches * CHUNK_SECONDS)

    def at(self, series: Series, window: range) -> PretrainedForecast:
        """Give the forecast from one of the windows of a series that could be read."""
        if self._job.panel not in _positions:
            _positions[self._job.panel] = {id: at for at, id in enumerate(self._lessons.panel.ids)}
        position = _positions[self._job.panel][series.id]
        return PretrainedForecast(**self._job.scratch[_FORESIGHTS].one(position)[window.stop])

    def _run_batches(self, batches: range) -> None:
        panel = self._lessons.panel
        for batch in batches:
            self._run(panel.series(np.arange(batch * _BATCH, min((batch + 1) * _BATCH, len(panel)))))

    def _run(self, batch: list[Series]) -> None:
        lessons = {
            (place, window.stop): lesson
            for place, series in enumerate(batch)
            for window in self._lessons.windows(series)
            if (lesson := self._lessons.read(series, window))
        }
        made = forecast_pretrained(
            settings().pretrained_checkpoint, list(lessons.values()), self._lessons.histories.horizon
        )
        by_series: list[dict[int, dict[str, Any]]] = [{} for _ in batch]
        for (place, stop), foresight in zip(lessons, made, strict=True):
            by_series[place][stop] = vars(foresight)
        for foresights in by_series:
            self._job.scratch[_FORESIGHTS].add(foresights)
