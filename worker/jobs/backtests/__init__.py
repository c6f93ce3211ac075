"""Backtests: fit each model before each origin, forecast, and score it on what came."""

from typing import Any

import numpy as np

from app.admission.horizons import default_horizon
from app.admission.models import targets
from app.calendar.panel import Series
from app.schemas.backtests import BASELINE, BacktestResult, BacktestSpec, SeriesBacktest
from app.schemas.forecast_models import ForecastModel
from app.schemas.jobs import Bounds
from worker.jobs.backtests.backtester import Backtester, Schedule
from worker.jobs.backtests.reconciling import backtest_hierarchy
from worker.jobs.backtests.scores import SCORES, summarize
from worker.jobs.shared.aggregates import hierarchy_of
from worker.jobs.shared.forecaster import Forecaster
from worker.jobs.shared.histories import Histories
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{"origins": 1}]


def run(job: Job[BacktestSpec]) -> BacktestResult:
    """Score each model on every series of a job that is not a regressor.

    Stages: any that each model needs, then the backtest of each series, or those of `backtest_hierarchy`.
    """
    spec = job.spec
    regressors = list(job.companions)
    panel = targets(job.panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    schedule = Schedule.of(spec, panel, horizon)
    hierarchy = None if spec.hierarchy is None else hierarchy_of(job, panel, spec.hierarchy)
    if hierarchy:
        panel = hierarchy.panel
        (total,) = panel.series([0])
        schedule = schedule.following(total)

    def make_forecaster(model: ForecastModel) -> Forecaster:
        """Prepare one model. The baseline is never transformed.

        Stages: those of `Forecaster.prepare`.
        """
        untransformed = spec.model_copy(update={"transform": "none", "box_cox_power": None})
        return Forecaster.prepare(
            Histories(job, spec, horizon),
            model,
            untransformed if model == BASELINE else spec,
            panel,
            lambda series: [trial.window for trial in schedule.trials(series)],
            regressors if model.takes_regressors else (),
        )

    backtester = Backtester(spec, schedule, [make_forecaster(model) for model in spec.contestants()])

    def backtest(series: Series) -> SeriesBacktest:
        outcome = backtester.run(series, spec.bounds or Bounds())
        entry = outcome.entry(spec.include_forecasts)
        job.scratch[SCORES].add(outcome.scores)
        return entry

    by_level = None
    if hierarchy:
        scores, by_level = backtest_hierarchy(job, hierarchy, backtester)
    else:
        job.each_series(backtest, panel)
        scores = np.array(list(job.scratch[SCORES]))
    overall, compared, best = summarize(scores, spec)
    return BacktestResult(
        horizon=horizon,
        step=schedule.step,
        levels=spec.levels,
        best=best,
        compared_count=compared,
        overall=overall,
        by_level=by_level,
    )
