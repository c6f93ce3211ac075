"""The backtest of one series: its origins, each model's forecasts from them, and its entry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from app.calendar.panel import Panel, Series
from app.schemas.backtests import (
    DEFAULT_ORIGINS,
    BacktestOrigin,
    BacktestSpec,
    ModelBacktest,
    PastForecast,
    SeriesBacktest,
    label,
)
from app.schemas.base import Notice, nullable
from app.schemas.jobs import Bounds
from worker.engine.arrays import FloatArray
from worker.engine.forecast.accuracy import Accuracy, Trial, no_scores, rolling_origins, score, trials_at
from worker.engine.forecast.model import Fit
from worker.engine.forecast.prediction import Prediction, predict
from worker.engine.notes import InputError, warn
from worker.jobs.backtests.scores import accuracy_reply, least
from worker.jobs.shared.forecaster import Forecaster
from worker.jobs.shared.predictions import forecasting_once, intervals_of, quantiles_of
from worker.runtime.failures import attempt

Watcher = Callable[[int, Trial, Fit], None]
"""Is shown each fit that gave a forecast, after the model's position and the trial."""
_LEAST_SHARE_TO_FIT = 0.5
"""Unless the spec gives `origins`, each origin has this share of the series before it."""


@dataclass(frozen=True)
class Schedule:
    """Where a job's origins lie."""

    spec: BacktestSpec
    horizon: int
    step: int
    period: int
    """That of the scale of MASE."""
    agos: Sequence[int] = ()
    """If all series share their origins: how many steps before their common end each lies."""

    @classmethod
    def of(cls, spec: BacktestSpec, panel: Panel, horizon: int) -> Self:
        """Give each series origins of its own."""
        # The scale of MASE must be the same for every model and origin, so its period is never detected.
        periods = panel.suggested_periods if spec.periods is None else spec.periods
        period = min((period for period in periods if period > 1), default=1)
        return cls(spec, horizon, spec.step or horizon, period)

    def following(self, leader: Series) -> Self:
        """Give every series the origins of one, with which they all end."""
        return replace(self, agos=[len(leader.values) - trial.window.stop for trial in self.trials(leader)])

    def trials(self, series: Series) -> list[Trial]:
        """List a series' origins, earliest first."""
        spec = self.spec
        values = series.values
        if not self.agos:
            count = spec.origins or DEFAULT_ORIGINS
            least_share = 0.0 if spec.origins else _LEAST_SHARE_TO_FIT
            return rolling_origins(
                values, self.horizon, count, self.step, spec.window, self.period, least_share
            )
        origins = [len(values) - ago for ago in self.agos]
        trials = trials_at(values, origins, self.horizon, spec.window, self.period)
        if not trials:
            raise InputError(
                "too_short",
                "All series of a hierarchy are tested from the same starting points (origins), and this one "
                "lacks values before or after each of them. Backtest it without `hierarchy`.",
            )
        if len(trials) < len(origins):
            message = (
                f"Only {len(trials)} of the hierarchy's {len(origins)} origins (the points that the test "
                "forecasts from) have values on both sides, so the series is scored on those."
            )
            warn("origins_dropped", message)
        return trials


@dataclass(frozen=True)
class Run:
    """One model's forecasts of one series: one from each origin, or none and an error."""

    descriptions: Sequence[str] = ()
    predictions: Sequence[Prediction] = ()
    error: Notice | None = None


@dataclass(frozen=True)
class Outcome:
    """Every model's run on one series."""

    spec: BacktestSpec
    series: Series
    trials: Sequence[Trial]
    runs: Sequence[Run]

    @cached_property
    def scores(self) -> FloatArray:
        """Score the models. Each has a row of `Accuracy.to_array`, which is all NaN if it failed."""
        spec = self.spec
        rows = [
            no_scores(len(spec.levels))
            if run.error
            else score(self.trials, run.predictions, spec.levels, spec.quantiles).to_array()
            for run in self.runs
        ]
        return np.array(rows)

    def entry(self, include_forecasts: bool) -> SeriesBacktest:
        """Make the series' entry in the result."""
        origins = [
            BacktestOrigin(
                position=trial.window.stop,
                time=self.series.time(trial.window.stop),
                actual=nullable(trial.actual) if include_forecasts else None,
            )
            for trial in self.trials
        ]
        models = []
        for model, run, scores in zip(self.spec.contestants(), self.runs, self.scores, strict=True):
            entry = ModelBacktest(model=label(model), error=run.error)
            if run.error is None:
                entry.accuracy = accuracy_reply(Accuracy.from_array(scores), self.spec.levels)
                entry.forecasts = self._forecasts(run) if include_forecasts else None
            models.append(entry)
        best = least(self.scores[:, 0])
        return SeriesBacktest(
            id=self.series.id,
            origins=origins,
            best=None if best is None else models[best].model,
            models=models,
        )

    def _forecasts(self, run: Run) -> list[PastForecast]:
        return [
            PastForecast(
                description=description,
                mean=prediction.mean.tolist(),
                intervals=intervals_of(prediction, self.spec.levels),
                quantiles=quantiles_of(prediction, self.spec.quantiles),
            )
            for description, prediction in zip(run.descriptions, run.predictions, strict=True)
        ]


@dataclass(frozen=True)
class Backtester:
    """The backtest of a job's models, of which each has its forecaster."""

    spec: BacktestSpec
    schedule: Schedule
    forecasters: Sequence[Forecaster]

    def run(self, series: Series, bounds: Bounds, watch: Watcher | None = None) -> Outcome:
        """Forecast one series with each model, from each of its origins."""
        trials = self.schedule.trials(series)
        runs = [
            self._run_model(index, series, trials, bounds, watch) for index in range(len(self.forecasters))
        ]
        return Outcome(self.spec, series, trials, runs)

    def _run_model(
        self, index: int, series: Series, trials: Sequence[Trial], bounds: Bounds, watch: Watcher | None
    ) -> Run:
        """Forecast from each origin with the model at `index`. The first error ends its run."""
        spec = self.spec
        name = label(spec.contestants()[index])

        def forecast(trial: Trial) -> tuple[str, Prediction]:
            window = trial.window
            fit = forecasting_once(self.forecasters[index].fit(series, window))
            history = series.values[window.start : window.stop]
            horizon = len(trial.actual)
            prediction = predict(
                fit, history, horizon, spec.levels, bounds.lower, bounds.upper, spec.quantiles
            )
            if watch:
                watch(index, trial, fit)
            return fit.summary.description, prediction

        made = []
        reported = set()
        for trial in trials:
            outcome = attempt(partial(forecast, trial))
            place = f"{name}, fitted to positions {trial.window.start} to {trial.window.stop - 1}"
            for notice in outcome.warnings:
                if notice.code not in reported:  # The first origin with each cause stands for the later ones.
                    reported.add(notice.code)
                    warn(notice.code, f"{place}: {notice.message}")
            if outcome.error is not None:
                return Run(
                    error=outcome.error.model_copy(update={"message": f"{place}: {outcome.error.message}"})
                )
            assert outcome.value is not None
            made.append(outcome.value)
        return Run([description for description, _ in made], [prediction for _, prediction in made])
