"""`pooled`, `pretrained` and `ensemble`: the models that need stages of their own before any series' fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypedDict, TypeVar, cast
from weakref import WeakKeyDictionary

from app.calendar.panel import Series
from app.schemas.panel_models import Members
from app.store.lists import Key, Lists
from worker.engine.forecast.auto import AutoOptions, fit_prepared
from worker.engine.forecast.ensemble import combine_members
from worker.engine.forecast.learning import CleanedHistory, clean_history, keeps_shocks
from worker.engine.forecast.model import Fit, History, Model
from worker.engine.forecast.pooled.model import Pooled
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import muting, warn
from worker.jobs.shared.cleaned_panel import CleanedPanel
from worker.jobs.shared.pooling import Forests, train_forests
from worker.jobs.shared.pretrained_forecasts import PretrainedForecasts
from worker.runtime.job import Job

Stage = TypeVar("Stage")


class _SavedModel(TypedDict):
    """What a job keeps of such a model, beside its trees."""

    members: dict[str, Any]
    """The fields of `Members`."""
    options: dict[str, Any]
    """The `AutoOptions`, as `save_model` gives them."""


_SAVED = Key[_SavedModel]("panel_model")
_OF_AUTO_ALONE = ("level_shift", "short_season", "intermittent", "no_effect_found")
"""These warnings of the reading tell what `auto` does next, which no other model does."""

# The stages that one pass through a job has met. Two models of a backtest share them.
_stages: WeakKeyDictionary[Job[Any], dict[str, object]] = WeakKeyDictionary()


@dataclass(frozen=True)
class PanelModel:
    """Such a model, ready to be fitted to the series of a panel. `prepare` makes it."""

    members: Members
    cleaned: CleanedPanel
    forests: Forests | None
    pretrained: PretrainedForecasts | None

    @classmethod
    def prepare(cls, members: Members, cleaned: CleanedPanel, earlier: Lists | None = None) -> Self:
        """Do the work on the whole panel. With the results of an `earlier` job, its trees are used.

        Stages: those of `train_forests` and of `PretrainedForecasts.run`, for the members that need them.
        """
        job = cleaned.histories.job
        forests = None
        pretrained = None
        if members.pooled and earlier:
            forests = Forests(job, earlier)
        elif members.pooled:
            forests = _shared(job, "pooled", lambda: train_forests(cleaned))
        if members.pretrained:
            pretrained = _shared(job, "pretrained", lambda: PretrainedForecasts.run(cleaned))
        return cls(members, cleaned, forests, pretrained)

    @classmethod
    def kept_in(cls, earlier: Lists, make_cleaned: Callable[[AutoOptions], CleanedPanel]) -> Self | None:
        """Take up the model that `keep` stored with a job's results, if there is one.

        Stages: those of `prepare`.
        """
        if not earlier[_SAVED]:
            return None
        saved = earlier[_SAVED].one()
        return cls.prepare(Members(**saved["members"]), make_cleaned(load_model(saved["options"])), earlier)

    @property
    def has_auto(self) -> bool:
        """Tell whether each series' own `auto` is one of the members."""
        return self.members.auto

    def muted_codes(self, history: History) -> tuple[str, ...]:
        """List the warnings of a history's reading that are not true of this model."""
        if self.members.auto:
            return ()
        return (*_OF_AUTO_ALONE, "outliers_dropped") if keeps_shocks(history) else _OF_AUTO_ALONE

    def fit(self, series: Series, history: History, window: range, earlier: Model | None = None) -> Fit:
        """Fit to the `history` of one window of a series. `earlier` is its `auto`, if that is fitted."""
        return self.fit_cleaned(series, history, self.read(history), window, earlier)

    def read(self, history: History) -> CleanedHistory:
        """Clean a history, with the warnings that are true of this model."""
        with muting(*self.muted_codes(history)):
            return clean_history(history, self.cleaned.options)

    def fit_cleaned(
        self,
        series: Series,
        history: History,
        cleaned_history: CleanedHistory,
        window: range,
        earlier: Model | None = None,
    ) -> Fit:
        """Fit as `fit` does, to a history that `read` has cleaned."""
        options = self.cleaned.options
        if cleaned_history.prepared.kind == "ended":
            ended = fit_prepared(cleaned_history.prepared, options)
            return replace(ended, summary=replace(ended.summary, name=self.members.name))

        pooled = self._pooled(series, cleaned_history, window)
        pretrained = self.pretrained.at(series, window) if self.pretrained else None
        auto = None
        if self.members.auto or not (pooled or pretrained):
            auto = earlier.apply(history) if earlier else fit_prepared(cleaned_history.prepared, options)
        return combine_members(
            self.members.name, cleaned_history, auto.model if auto else options, auto, pooled, pretrained
        )

    def keep(self) -> None:
        """Store what the series' models share with the job's result, for `models_from`."""
        saved = _SavedModel(members=vars(self.members), options=save_model(self.cleaned.options))
        self.cleaned.histories.job.results[_SAVED].add(saved)
        if self.forests:
            self.forests.keep()

    def _pooled(self, series: Series, cleaned_history: CleanedHistory, window: range) -> Pooled | None:
        """Pair a history with the trees that may forecast it, or warn that there are none."""
        if self.forests is None:
            return None
        if forest := self.forests.at(series, window.stop):
            return Pooled(forest, cleaned_history, series.attributes)
        outcome = "it was left out" if self.members.auto else "`auto` was used"
        warn(
            "fallback",
            f"The job has too few values before this forecast to train `pooled`, so {outcome}. Give more "
            "series, or longer ones.",
        )
        return None


def _shared(job: Job[Any], name: str, run: Callable[[], Stage]) -> Stage:
    """Call `run` only for the first model of a job that needs it, and give the others the same.

    Stages: those of `run`.
    """
    met = _stages.setdefault(job, {})
    if name not in met:
        met[name] = run()
    return cast(Stage, met[name])
