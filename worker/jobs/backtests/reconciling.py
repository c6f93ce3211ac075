"""The backtest of a hierarchy: forecast each node, reconcile at each origin, and score again."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from app.calendar.panel import Series
from app.schemas.backtests import BacktestSpec, LevelBacktest, ModelBacktest, SeriesBacktest, label
from app.schemas.jobs import Bounds
from app.store.lists import Key, entries_key
from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.forecast.accuracy import Trial, no_scores
from worker.engine.forecast.model import Fit
from worker.engine.forecast.reconciliation import Move
from worker.engine.notes import collect_notes
from worker.jobs.backtests.backtester import Backtester, Outcome, Run
from worker.jobs.backtests.scores import accuracy_reply, compared, pool_models
from worker.jobs.shared.aggregates import Hierarchy
from worker.jobs.shared.predictions import prediction_from
from worker.jobs.shared.reconciler import Reconciler, moving_seconds
from worker.runtime.job import Job

Round = tuple[int, int]
"""A model's position, and how many steps before the end of the panel an origin lies."""

_DRAFTS = entries_key(SeriesBacktest)
"""In `scratch`: each node's entry, with its forecasts, before it is reconciled."""
_BEFORE = Key[tuple[int, FloatArray]]("unreconciled_scores")
"""In `scratch`: the position of each node that has origins, and its scores by model and measure."""
_AFTER = Key[tuple[int, FloatArray]]("reconciled_scores")
"""The same, once it is reconciled."""
_SOLVING_SECONDS = 1e-4
"""For each node in each round."""


def backtest_hierarchy(
    job: Job[BacktestSpec], hierarchy: Hierarchy, backtester: Backtester
) -> tuple[FloatArray, list[LevelBacktest]]:
    """Make an entry for each node. Returns the scores of the input's series, and those of each level.

    Stages: the backtest of each node, the reconciliation of each round, and the scoring of the moved
    forecasts.
    """
    spec = job.spec
    panel = hierarchy.panel
    horizon = backtester.schedule.horizon
    rounds = list(product(range(len(backtester.forecasters)), backtester.schedule.agos))
    reconcilers = {
        (model, ago): Reconciler(job, hierarchy, horizon, ago, f"_{model}_{ago}", len(rounds))
        for model, ago in rounds
    }

    def backtest(series: Series) -> SeriesBacktest:
        bounds = hierarchy.bounds_of(series.id, spec.bounds or Bounds())

        def enter(model: int, trial: Trial, fit: Fit) -> None:
            values = series.values[trial.window.start : trial.window.stop]
            reconcilers[model, len(series.values) - trial.window.stop].enter(series.id, fit, values, bounds)

        hierarchy.introduce(job, series)
        outcome = backtester.run(series, bounds, enter)
        entry = outcome.entry(include_forecasts=True)
        job.scratch[_BEFORE].add((hierarchy.positions[series.id], outcome.scores))
        return entry

    def solve(some: range) -> None:
        for index in some:
            # What came for an aggregate holds all its series, so its forecast must too.
            reconcilers[rounds[index]].solve(sums_hold_failed=True)

    def complete(positions: range) -> None:
        drafts = job.scratch[_DRAFTS].at(positions)
        moves = zip(*(reconciler.moves(positions) for reconciler in reconcilers.values()), strict=True)
        for position, series, draft, own in zip(
            positions, panel.select(positions), drafts, moves, strict=True
        ):
            entry = draft
            if draft.error is None:
                outcome = _reconciled(draft, series, backtester, dict(zip(rounds, own, strict=True)))
                entry = outcome.entry(spec.include_forecasts)
                entry.warnings = draft.warnings
                for after, before in zip(entry.models or (), draft.models or (), strict=True):
                    after.unreconciled_accuracy = before.accuracy
                job.scratch[_AFTER].add((position, outcome.scores))
            entry.node = hierarchy.node(position)
            job.entries.add(entry)

    job.each_series(backtest, panel, drafts=_DRAFTS)
    job.spread(len(rounds), solve, _SOLVING_SECONDS * len(rounds) * len(panel))
    job.spread(len(panel), complete, len(rounds) * len(panel) * moving_seconds(horizon))
    hierarchy.sum_up()

    before, _ = _read_scores(job, _BEFORE, len(panel))
    after, has_origins = _read_scores(job, _AFTER, len(panel))
    depths = hierarchy.tree.depths
    by_level = [
        entry
        for depth, level in enumerate(hierarchy.tree.levels)
        for entry in _of_level(level, before[depths == depth], after[depths == depth], spec)
    ]
    return after[has_origins & (depths == depths[-1])], by_level


def _reconciled(
    draft: SeriesBacktest, series: Series, backtester: Backtester, moves: Mapping[Round, Move]
) -> Outcome:
    """Read a node's forecasts back from its entry, and move each as it was reconciled."""
    with collect_notes():  # The draft has these warnings.
        trials = backtester.schedule.trials(series)

    def moved(index: int, model: ModelBacktest) -> Run:
        if model.forecasts is None:
            return Run(error=model.error)
        predictions = [
            moves[index, len(series.values) - trial.window.stop].apply(
                prediction_from(forecast.mean, forecast.intervals, forecast.quantiles)
            )
            for trial, forecast in zip(trials, model.forecasts, strict=True)
        ]
        return Run([forecast.description for forecast in model.forecasts], predictions)

    runs = [moved(index, model) for index, model in enumerate(draft.models or ())]
    return Outcome(backtester.spec, series, trials, runs)


def _read_scores(
    job: Job[BacktestSpec], key: Key[tuple[int, FloatArray]], count: int
) -> tuple[FloatArray, BoolArray]:
    """Read the scores by node, model and measure, and whether each node has origins. If not, they are NaN."""
    scores = np.tile(no_scores(len(job.spec.levels)), (count, len(job.spec.contestants()), 1))
    has_origins = np.zeros(count, bool)
    for position, rows in job.scratch[key]:
        scores[position] = rows
        has_origins[position] = True
    return scores, has_origins


def _of_level(level: str, before: FloatArray, after: FloatArray, spec: BacktestSpec) -> list[LevelBacktest]:
    """Pool each model's scores over the nodes of one level, `before` and `after` they were reconciled."""
    pooled = zip(spec.contestants(), pool_models(before), pool_models(after), strict=True)
    return [
        LevelBacktest(
            level=level,
            model=label(model),
            compared_count=int(compared(after).sum()),
            accuracy=reconciled and accuracy_reply(reconciled, spec.levels),
            unreconciled_accuracy=unreconciled and accuracy_reply(unreconciled, spec.levels),
        )
        for model, unreconciled, reconciled in pooled
    ]
