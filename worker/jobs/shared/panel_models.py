"""`pooled`, `pretrained` and `ensemble`: the models that need stages of their own before any series' fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast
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
from worker.jobs.shared.foreseeing import Foresights
from worker.jobs.shared.lessons import Lessons
from worker.jobs.shared.pooling import Forests, train_forests
from worker.runtime.job import Job

Stage = TypeVar("Stage")

_RECIPE = Key[dict[str, Any]]("panel_model")
_OF_AUTO_ALONE = ("level_shift", "short_season", "intermittent", "no_effect_found")
"""These warnings of the reading tell what `auto` does next, which no other model does."""

# The stages that one pass through a job has met. Two models of a backtest share them.
_stages: WeakKeyDictionary[Job[Any], dict[str, object]] = WeakKeyDictionary()


class PanelModel:
    """Fits such a model to the series of a panel. Making one runs its stages, which `Job.spread` may cut.

    With the results of an `earlier` job, its trees are used and none are trained.
    """

    def __init__(self, members: Members, lessons: Lessons, earlier: Lists | None = None) -> None:
        job = lessons.histories.job
        self._members = members
        self._lessons = lessons
        self._forests = None
        self._foresights = None
        if members.pooled and earlier:
            self._forests = Forests(job, earlier)
        elif members.pooled:
            self._forests = _shared(job, "pooled", lambda: train_forests(lessons))
        if members.pretrained:
            self._foresights = _shared(job, "pretrained", lambda: Foresights(lessons))

    @classmethod
    def kept_in(cls, earlier: Lists, make_lessons: Callable[[AutoOptions], Lessons]) -> "PanelModel | None":
        """Take up the model that `keep` stored with a job's results, if there is one."""
        if not len(earlier[_RECIPE]):
            return None
        recipe = earlier[_RECIPE].one()
        return cls(Members(**recipe["members"]), make_lessons(load_model(recipe["options"])), earlier)

    @property
    def has_auto(self) -> bool:
        return self._members.auto

    def muted_codes(self, history: History) -> tuple[str, ...]:
        """List the warnings of a history's reading that are not true of this model."""
        if self._members.auto:
            return ()
        return (*_OF_AUTO_ALONE, "outliers_dropped") if keeps_shocks(history) else _OF_AUTO_ALONE

    def fit(self, series: Series, history: History, window: range, earlier: Model | None = None) -> Fit:
        """Fit to the `history` of one window of a series. `earlier` is its `auto`, if that is fitted."""
        return self.fit_lesson(series, history, self.read(history), window, earlier)

    def read(self, history: History) -> CleanedHistory:
        """Read a history, with the warnings that are true of this model."""
        with muting(*self.muted_codes(history)):
            return clean_history(history, self._lessons.options)

    def fit_lesson(
        self,
        series: Series,
        history: History,
        lesson: CleanedHistory,
        window: range,
        earlier: Model | None = None,
    ) -> Fit:
        """Do the same as `fit`, for a history that has been `read`."""
        options = self._lessons.options
        if lesson.prepared.kind == "ended":
            ended = fit_prepared(lesson.prepared, options)
            return replace(ended, summary=replace(ended.summary, name=self._members.name))

        pooled = self._pooled(series, lesson, window)
        foresight = self._foresights.at(series, window) if self._foresights else None
        auto = None
        if self._members.auto or not (pooled or foresight):
            auto = earlier.apply(history) if earlier else fit_prepared(lesson.prepared, options)
        return combine_members(
            self._members.name, lesson, auto.model if auto else options, auto, pooled, foresight
        )

    def keep(self) -> None:
        """Store what the series' models share with the job's result, for `models_from`."""
        recipe = {"members": vars(self._members), "options": save_model(self._lessons.options)}
        self._lessons.histories.job.results[_RECIPE].add(recipe)
        if self._forests:
            self._forests.keep()

    def _pooled(self, series: Series, lesson: CleanedHistory, window: range) -> Pooled | None:
        if self._forests is None:
            return None
        if forest := self._forests.at(series, window.stop):
            return Pooled(forest, lesson, series.attributes)
        outcome = "it was left out" if self._members.auto else "`auto` was used"
        warn(
            "fallback",
            f"The job has too few values before this forecast to train `pooled`, so {outcome}. Give more "
            "series, or longer ones.",
        )
        return None


def _shared(job: Job[Any], name: str, run: Callable[[], Stage]) -> Stage:
    met = _stages.setdefault(job, {})
    if name not in met:
        met[name] = run()
    return cast(Stage, met[name])
