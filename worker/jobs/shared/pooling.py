"""The stages that train `pooled`: choose the cutoffs, then train at each on a sample of the series."""

import hashlib
import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.admission.models import MOST_TEACHERS, TRAINING_SECONDS, example_count, most_trainings
from app.calendar.frequency import Integers
from app.calendar.panel import Panel, Series
from app.store.lists import Key, Lists, dataclass_key
from worker.engine.forecast.pooled.cutoffs import choose_cutoffs, latest_cutoffs
from worker.engine.forecast.pooled.examples import TrainingSeries
from worker.engine.forecast.pooled.forest import Forest, train_forest
from worker.engine.interrupt import checkpoint
from worker.jobs.shared.cleaned_panel import CleanedPanel
from worker.runtime.job import Job

_LONGEST_HISTORY = 5000
"""Training reads this many of a series' latest values, or `_FEWEST_CYCLES` cycles if that is more."""
_FEWEST_CYCLES = 4
_LEAST_EFFORT = 0.15
"""A cutoff that serves few of the forecasts gets fewer examples, down to this share."""


@dataclass(frozen=True)
class _Plan:
    """The times up to which trees are trained."""

    cutoffs: Integers
    shares: list[float]
    """Of the job's forecasts, that each cutoff serves."""
    longest_window: int | None
    """Where a backtest's window slides, it does so for the training too."""


_PLAN = dataclass_key("pooled_plan", _Plan)
_FORESTS = Key[dict[str, Any] | None]("pooled_forests")
"""For each cutoff: its trees as `Forest.save` gives them, or None if there was too little to train on."""


class Forests:
    """The trees of each cutoff, in this job's scratch or with an earlier job's result."""

    def __init__(self, job: Job[Any], lists: Lists) -> None:
        self._job = job
        self._lists = lists
        self._plan = lists[_PLAN].one()
        self._forests: dict[int, Forest | None] = {}

    def at(self, series: Series, origin: int) -> Forest | None:
        """Return the latest trees that saw nothing after this position, or None if there was too little.

        Only an earlier job's trees can all be later, and then the first of them are given.
        """
        place = max(0, int(latest_cutoffs(self._plan.cutoffs, np.array([_time(series, origin)]))[0]))
        if place not in self._forests:
            is_trained = place < len(self._plan.cutoffs)
            saved = self._lists[_FORESTS].one(place) if is_trained else None
            self._forests[place] = None if saved is None else Forest.load(saved)
        return self._forests[place]

    def keep(self) -> None:
        """Store the trees with the job's result, for `models_from`."""
        self._job.results[_PLAN].add(self._plan)
        for saved in self._lists[_FORESTS]:
            self._job.results[_FORESTS].add(saved)


def train_forests(cleaned: CleanedPanel) -> Forests:
    """Train the trees for every window that will be forecast.

    Stages: the choice of the cutoffs, and the training at each.
    """
    job = cleaned.histories.job
    plan = job.once(_PLAN, lambda: _make_plan(cleaned))

    def train_some(places: range) -> None:
        for place in places:
            forest = _train(cleaned, plan, place)
            job.scratch[_FORESTS].add(forest.save() if forest else None)

    job.spread(len(plan.cutoffs), train_some, TRAINING_SECONDS * len(plan.cutoffs))
    return Forests(job, job.scratch)


def _time(series: Series, position: int) -> int:
    """Give the time of a position. Series without times are taken to end together."""
    if series.timeline is None:
        return position - len(series.values)
    return int(series.timeline.at(position))


def _make_plan(cleaned: CleanedPanel) -> _Plan:
    """Choose the cutoffs, from the origins of all the forecasts that the job will make."""
    origins = []
    most_windows = 1
    longest_window = None
    for series in cleaned.panel:
        checkpoint()
        windows = cleaned.windows(series)
        origins += [_time(series, window.stop) for window in windows]
        most_windows = max(most_windows, len(windows))
        longest_window = next((len(window) for window in windows if window.start), longest_window)
    times = np.array(origins, np.int64)
    cutoffs = choose_cutoffs(times, most_trainings(most_windows))
    shares = np.bincount(latest_cutoffs(cutoffs, times)) / max(len(times), 1)
    return _Plan(cutoffs, shares.tolist(), longest_window)


def _train(cleaned: CleanedPanel, plan: _Plan, place: int) -> Forest | None:
    """Train on what had been seen at one cutoff."""
    job = cleaned.histories.job
    panel = cleaned.panel
    effort = float(np.clip(plan.shares[place] * len(plan.cutoffs), _LEAST_EFFORT, 1))
    stops = _steps_ended_by(panel, int(plan.cutoffs[place]))
    rank = _random_rank(job.spec.seed, panel)
    sample = heapq.nsmallest(round(effort * MOST_TEACHERS), np.flatnonzero(stops > 1).tolist(), key=rank)
    cycles = cleaned.options.periods or cleaned.options.calendar_periods
    longest = min(
        plan.longest_window or np.inf, max(_LONGEST_HISTORY, _FEWEST_CYCLES * max(cycles, default=0))
    )

    training_series = []
    for position in sample:
        checkpoint()
        (series,) = panel.series([position])
        stop = int(stops[position])
        if history := cleaned.read(series, range(int(max(0, stop - longest)), stop)):
            training_series.append(TrainingSeries(history, series.attributes, job.rng(f"pooled/{series.id}")))
    seed = int(job.rng("pooled").integers(2**31))
    return train_forest(
        training_series, cleaned.histories.horizon, round(effort * example_count(len(panel))), seed
    )


def _steps_ended_by(panel: Panel, time: int) -> Integers:
    """Count each series' steps that were over at this time."""
    if panel.calendar is None or panel.calendar.frequency is None:
        return np.maximum(panel.lengths + time, 0)
    return np.clip(panel.calendar.frequency.steps_to(panel.starts, time, panel.days), 0, panel.lengths)


def _random_rank(seed: int, panel: Panel) -> Callable[[int], bytes]:
    """Rank the positions at random by the seed and the id, so that the series' order does not matter."""
    return lambda position: hashlib.blake2b(f"{seed}/{panel.ids[position]}".encode(), digest_size=8).digest()
