"""The panel that `pooled` and `pretrained` are to forecast, and how its histories are cleaned for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.calendar.panel import Panel, Series
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.learning import CleanedHistory, clean_history
from worker.engine.notes import InputError, collect_notes
from worker.jobs.shared.histories import Histories


@dataclass(frozen=True)
class CleanedPanel:
    """A panel as the stages before the fits see it.

    They report nothing of a series, since its own fit will.
    """

    histories: Histories
    panel: Panel
    options: AutoOptions
    windows_of: Callable[[Series], Sequence[range]] = lambda series: [range(len(series.values))]
    rescale: Callable[[Series], Series] = lambda series: series
    """What the job does to a series before it asks for a fit."""

    def windows(self, series: Series) -> Sequence[range]:
        """List the windows of a series that will be forecast, or none if it has an error."""
        with collect_notes():
            try:
                return self.windows_of(series)
            except InputError:
                return []

    def read(self, series: Series, window: range) -> CleanedHistory | None:
        """Clean the history at these positions of a series, or return None if that is an error."""
        with collect_notes():
            try:
                return clean_history(self.histories.of(self.rescale(series), window), self.options)
            except InputError:
                return None
