"""The stage that runs `pretrained` over a panel, in batches."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.panel_models import INSTALL_PRETRAINED
from app.settings import settings
from app.store.lists import Key
from app.store.packing import pack, unpack
from worker.engine.forecast.pretrained import PretrainedForecast, forecast_pretrained
from worker.engine.notes import InputError
from worker.jobs.shared.cleaned_panel import CleanedPanel
from worker.runtime.job import CHUNK_SECONDS

_BATCH = 32
"""The batches are the same however the job is cut, since rounding in a batch depends on its other rows."""


def _pack_forecasts(forecasts: dict[int, PretrainedForecast]) -> bytes:
    return pack({stop: vars(forecast) for stop, forecast in forecasts.items()})


def _unpack_forecasts(data: bytes) -> dict[int, PretrainedForecast]:
    return {stop: PretrainedForecast(**fields) for stop, fields in unpack(data).items()}


_FORECASTS = Key[dict[int, PretrainedForecast]]("foresights", _pack_forecasts, _unpack_forecasts)
"""In `scratch`: each series' forecasts, by the end of their windows."""

# Where each id lies in the panel. Every chunk needs that, so a process works it out once for a job.
_positions: WeakKeyDictionary[Panel, dict[str, int]] = WeakKeyDictionary()


@dataclass(frozen=True)
class PretrainedForecasts:
    """What the pretrained model said of every window that will be forecast. `run` makes it."""

    cleaned: CleanedPanel

    @classmethod
    def run(cls, cleaned: CleanedPanel) -> Self:
        """Run the model over every window of the panel.

        Stages: one, over batches of series.
        """
        if find_spec("chronos") is None:
            raise InputError("pretrained_unavailable", f"A worker lacks Chronos. {INSTALL_PRETRAINED}")
        panel = cleaned.panel

        def forecast_batches(batches: range) -> None:
            for batch in batches:
                positions = np.arange(batch * _BATCH, min((batch + 1) * _BATCH, len(panel)))
                _forecast_batch(cleaned, panel.series(positions))

        count = -(-len(panel) // _BATCH)
        cleaned.histories.job.spread(count, forecast_batches, count * CHUNK_SECONDS)
        return cls(cleaned)

    def at(self, series: Series, window: range) -> PretrainedForecast:
        """Read the forecast from one window of a series. The window must have been cleaned without error."""
        job = self.cleaned.histories.job
        if job.panel not in _positions:
            _positions[job.panel] = {id: at for at, id in enumerate(self.cleaned.panel.ids)}
        return job.scratch[_FORECASTS].one(_positions[job.panel][series.id])[window.stop]


def _forecast_batch(cleaned: CleanedPanel, batch: list[Series]) -> None:
    """Forecast all windows of these series in one call of the model, and store them by series."""
    histories = {
        (place, window.stop): history
        for place, series in enumerate(batch)
        for window in cleaned.windows(series)
        if (history := cleaned.read(series, window))
    }
    checkpoint = settings().pretrained_checkpoint
    made = forecast_pretrained(checkpoint, list(histories.values()), cleaned.histories.horizon)
    by_series: list[dict[int, PretrainedForecast]] = [{} for _ in batch]
    for (place, stop), forecast in zip(histories, made, strict=True):
        by_series[place][stop] = forecast
    for forecasts in by_series:
        cleaned.histories.job.scratch[_FORECASTS].add(forecasts)
