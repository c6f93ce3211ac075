"""One model over a job's panel: fitted to each series, or taken from an earlier job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self
from weakref import WeakKeyDictionary

from app.calendar.panel import Panel, Series
from app.schemas.forecast_models import ForecastModel, ForecastOptions, HiddenVariablesModel
from app.schemas.panel_models import PanelModelSpec
from app.store.jobs import StoredJob
from app.store.lists import ENTRIES_NAME, Key
from worker.engine.forecast import stored_auto  # noqa: F401 - `load_model` needs its class.
from worker.engine.forecast.auto import AutoOptions
from worker.engine.forecast.model import Fit, Model
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import InputError, warn
from worker.jobs.shared.cleaned_panel import CleanedPanel
from worker.jobs.shared.forecast_models import auto_options, fit_model
from worker.jobs.shared.hidden_variables import HiddenPanel, SavedHidden, apply_hidden, find_hidden
from worker.jobs.shared.histories import Histories
from worker.jobs.shared.panel_models import PanelModel
from worker.runtime.job import Job

# What a forecast keeps with its result, for `models_from`.
_MODEL_IDS = Key[str]("model_ids")
"""The id of each series that was forecast."""
_MODELS = Key[dict[str, Any]]("models")
"""Beside `_MODEL_IDS`: its model, as `save_model` gives it."""
_HIDDEN = Key[SavedHidden]("hidden")
"""One item, if the model has hidden variables."""

# Where each id's model lies in an earlier job. Every chunk needs that, so a process reads it once.
_positions: WeakKeyDictionary[Panel, dict[str, int]] = WeakKeyDictionary()


def has_one_series(earlier: StoredJob) -> bool:
    """Tell whether a job forecast a single series, whose model then serves any other."""
    return earlier.results.count(ENTRIES_NAME) == 1


class EarlierModels:
    """The models of the job that `models_from` names. `chosen_id` picks one of them for every series."""

    def __init__(self, job: Job[Any], job_id: str, chosen_id: str | None) -> None:
        self._panel = job.panel
        earlier = job.earlier(job_id)
        self._results = earlier.results
        if job.panel not in _positions:
            _positions[job.panel] = {id: at for at, id in enumerate(self._results[_MODEL_IDS])}
        self._positions = _positions[job.panel]
        self._chosen_id = chosen_id
        if chosen_id is None and has_one_series(earlier):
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
            warn(
                "model_borrowed",
                f"The model is that of {id!r}, with that series' constant and spread. If this series is on "
                "another scale, the forecast or its intervals may be off.",
            )
        model: Model = load_model(self._results[_MODELS].one(self._positions[id]))
        return model

    def model_in_ensemble(self, series_id: str) -> Model | None:
        """Load this series' own part of an ensemble, or None if it is new. The trees serve any series."""
        if self._chosen_id is not None or series_id in self._positions:
            return self.model(series_id)
        warn(
            "model_refitted",
            "The job in `models_from` did not have this series, so `auto` was fitted to it anew.",
        )
        return None

    def panel_model(self, make_cleaned: Callable[[AutoOptions], CleanedPanel]) -> PanelModel | None:
        """Take up that job's `pooled`, `pretrained` or `ensemble`, if it had one.

        Stages: those of `PanelModel.prepare`.
        """
        return PanelModel.kept_in(self._results, make_cleaned)

    def hidden(self) -> HiddenPanel | None:
        """Return that job's hidden variables as they have run on in this panel, if it had any."""
        if not self._results[_HIDDEN]:
            return None
        return apply_hidden(self._panel, self._results[_HIDDEN].one)


@dataclass(frozen=True)
class Forecaster:
    """One model, ready to be fitted to the series of `panel`. `prepare` makes it."""

    histories: Histories
    model: ForecastModel
    options: ForecastOptions
    panel: Panel
    regressors: Sequence[Series]
    earlier: EarlierModels | None
    panel_model: PanelModel | None

    @classmethod
    def prepare(
        cls,
        histories: Histories,
        model: ForecastModel,
        options: ForecastOptions,
        panel: Panel,
        windows_of: Callable[[Series], Sequence[range]],
        regressors: Sequence[Series] = (),
        earlier: EarlierModels | None = None,
    ) -> Self:
        """Do what the model needs before any series is fitted. Call it before the stage that asks for fits.

        `windows_of` gives every window of a series that will be asked for.

        Stages: those of `PanelModel.prepare`, for `pooled`, `pretrained` and `ensemble`.
        """

        def make_cleaned(options: AutoOptions) -> CleanedPanel:
            return CleanedPanel(histories, panel, options, windows_of)

        panel_model = earlier.panel_model(make_cleaned) if earlier else None
        if isinstance(model, PanelModelSpec):
            if options.transform != "none":
                warn("option_ignored", "`transform` has no effect on `pooled` and `pretrained`.")
            cleaned = make_cleaned(auto_options(options, panel.suggested_periods))
            panel_model = PanelModel.prepare(model.members, cleaned)
        return cls(histories, model, options, panel, regressors, earlier, panel_model)

    def fit(self, series: Series, window: range) -> Fit:
        """Fit the model to these positions of one of the panel's series.

        No value outside the window reaches the fit, its periods or its transform, but for the regressors'.
        """
        history = self.histories.of(series, window, self.regressors)
        if model := self.panel_model:
            own = self.earlier.model_in_ensemble(series.id) if self.earlier and model.has_auto else None
            return model.fit(series, history, window, own)
        ago = len(series.values) - window.stop
        if hidden := self.hidden(ago, len(window) if window.start else None):
            history = replace(history, hidden=hidden.variables)
        if self.earlier:
            return self.earlier.model(series.id).apply(history)
        return fit_model(self.model, self.options, history)

    def hidden(self, ago: int = 0, length: int | None = None) -> HiddenPanel | None:
        """Find the model's hidden variables, if it has any, from `length` values up to `ago` steps back."""
        if self.earlier:
            return self.earlier.hidden()
        if isinstance(self.model, HiddenVariablesModel):
            return find_hidden(self.panel, self.model, self.options, ago, length)
        return None

    def keep(self, series: Series, fit: Fit) -> None:
        """Store one series' model with the result, for `models_from`."""
        self.histories.job.results[_MODEL_IDS].add(series.id)
        self.histories.job.results[_MODELS].add(save_model(fit.model))

    def keep_shared(self) -> None:
        """Store what the series' models have in common. Call it once, after the last stage."""
        if self.panel_model:
            self.panel_model.keep()
        if hidden := self.hidden():
            self.histories.job.results[_HIDDEN].add(hidden.save())
