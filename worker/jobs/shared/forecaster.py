"""One model over a job's panel: fitted to each series, or taken from an earlier job."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from app.calendar.panel import Panel, Series
from app.schemas.forecast_models import ForecastModel, ForecastOptions, HiddenVariablesModel
from app.schemas.panel_models import PanelModelSpec
from worker.engine.forecast import stored_auto  # noqa: F401 - `load_model` needs its class.
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.model import Fit, Model
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import InputError, warn
from worker.jobs.shared.forecast_models import auto_options, fit_model
from worker.jobs.shared.hidden_variables import HiddenPanel, apply_hidden, find_hidden
from worker.jobs.shared.histories import Histories
from worker.jobs.shared.lessons import Lessons
from worker.jobs.shared.panel_models import PanelModel
from worker.runtime.job import Job

# Where each id's model lies in an earlier job. Every chunk needs that, so a process reads it once.
_positions: WeakKeyDictionary[Panel, dict[str, int]] = WeakKeyDictionary()


class EarlierModels:
    """The models of the job that `models_from` names. `chosen_id` picks one of them for every series."""

    def __init__(self, job: Job[Any], job_id: str, chosen_id: str | None) -> None:
        self._panel = job.panel
        self._results = job.earlier(job_id).results
        if job.panel not in _positions:
            _positions[job.panel] = {id: at for at, id in enumerate(self._results.iterate("model_ids"))}
        self._positions = _positions[job.panel]
        self._chosen_id = chosen_id
        if chosen_id is None and self._results.count("series") == 1:
            self._chosen_id = next(iter(self._positions))

    def model(self, series_id: str) -> Model:
        """Load the model that is to be applied to this series."""
        id = series_id if self._chosen_id is None else self._chosen_id
        if id not in self._positions:
            raise InputError(
                "no_model",
                f"The job in `models_from` has no model for {id!r}. Name one of its series in "
                "`model_series_id`, or fit a new model.",
            )
        if id != series_id:
            warn("model_borrowed", f"The model is that of {id!r}, with that series' constant and variance.")
        model: Model = load_model(self._results.one("models", self._positions[id]))
        return model

    def model_in_ensemble(self, series_id: str) -> Model | None:
        """Load this series' own part of an ensemble, or None if it is new. The trees serve any series."""
        if self._chosen_id is not None or series_id in self._positions:
            return self.model(series_id)
        warn("model_refitted", "The job in `models_from` did not have this series, so its `auto` is new.")
        return None

    def panel_model(self, make_lessons: Callable[[AutoOptions], Lessons]) -> PanelModel | None:
        """Take up that job's `pooled`, `pretrained` or `ensemble`, if it had one."""
        return PanelModel.kept_in(self._results, make_lessons)

    def hidden(self) -> HiddenPanel | None:
        """Give that job's hidden variables as they have run on in this panel, if it had any."""
        if not self._results.count("hidden"):
            return None
        return apply_hidden(self._panel, lambda: self._results.one("hidden"))


class Forecaster:
    """Fits one model to the series of `panel`. Make it before the stage that asks for the fits.

    `windows_of` gives every window of a series that will be asked for.
    """

    def __init__(
        self,
        histories: Histories,
        model: ForecastModel,
        options: ForecastOptions,
        panel: Panel,
        windows_of: Callable[[Series], Sequence[range]],
        regressors: Sequence[Series] = (),
        earlier: EarlierModels | None = None,
    ) -> None:
        self._histories = histories
        self._model = model
        self._options = options
        self._panel = panel
        self._regressors = regressors
        self._earlier = earlier

        def make_lessons(options: AutoOptions) -> Lessons:
            return Lessons(histories, panel, options, windows_of)

        self._panel_model = earlier.panel_model(make_lessons) if earlier else None
        if isinstance(model, PanelModelSpec):
            if options.transform != "none":
                warn("option_ignored", "`transform` has no effect on `pooled` and `pretrained`.")
            lessons = make_lessons(auto_options(options, panel.suggested_periods))
            self._panel_model = PanelModel(model.members, lessons)

    def fit(self, series: Series, window: range) -> Fit:
        """Fit the model to these positions of one of the panel's series.

        No value outside the window reaches the fit, its periods or its transform, but for the regressors'.
        """
        history = self._histories.of(series, window, self._regressors)
        if model := self._panel_model:
            own = self._earlier.model_in_ensemble(series.id) if self._earlier and model.has_auto else None
            return model.fit(series, history, window, own)
        ago = len(series.values) - window.stop
        if hidden := self.hidden(ago, len(window) if window.start else None):
            history = replace(history, hidden=hidden.variables)
        if self._earlier:
            return self._earlier.model(series.id).apply(history)
        return fit_model(self._model, self._options, history)

    def hidden(self, ago: int = 0, length: int | None = None) -> HiddenPanel | None:
        """Give the model's hidden variables, if it has any, from `length` values up to `ago` steps back."""
        if self._earlier:
            return self._earlier.hidden()
        if isinstance(self._model, HiddenVariablesModel):
            return find_hidden(self._panel, self._model, self._options, ago, length)
        return None

    def keep(self, series: Series, fit: Fit) -> None:
        """Store one series' model with the result, for `models_from`."""
        self._histories.job.results.add("model_ids", series.id)
        self._histories.job.results.add("models", save_model(fit.model))

    def keep_shared(self) -> None:
        """Store what the series' models have in common. Call it once, after the last stage."""
        if self._panel_model:
            self._panel_model.keep()
        if hidden := self.hidden():
            self._histories.job.results.add("hidden", hidden.save())
