"""The stage between a hierarchy's own forecasts and its entries, in which they are made to add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.admission.hierarchies import MOST_PAST_ERRORS
from app.schemas.base import Notice
from app.schemas.jobs import Bounds
from app.store.lists import Key, dataclass_key
from app.words import counted
from worker.engine.arrays import FloatArray
from worker.engine.forecast.model import Fit, on_own_scale
from worker.engine.forecast.prediction import within_bounds
from worker.engine.forecast.reconciliation import BaseForecast, Move, reconcile_guarded, summing_matrix
from worker.jobs.shared.aggregates import Hierarchy
from worker.runtime.job import Job

_SECONDS_A_MOVE = 3e-4
_SECONDS_A_MOVED_STEP = 5e-6


def moving_seconds(horizon: int) -> float:
    """Estimate the time to move one node's forecast, and to write its entry again."""
    return _SECONDS_A_MOVE + _SECONDS_A_MOVED_STEP * horizon


@dataclass(frozen=True)
class Reconciler:
    """The reconciling of one model's forecasts, from the origin `ago` steps before the end of the panel.

    In one stage `enter` each forecast, in the next `solve`, and after that read the `moves`. A job that has
    several reconcilers gives each a `name`, and says how many `rounds` there are in all.
    """

    job: Job[Any]
    hierarchy: Hierarchy
    horizon: int
    ago: int
    name: str = ""
    rounds: int = 1

    def enter(self, id: str, fit: Fit, values: FloatArray, bounds: Bounds) -> None:
        """Hand in the forecast of one node, as its fit to `values`."""
        kept = MOST_PAST_ERRORS // (self.rounds * len(self.hierarchy.panel))
        forecast = within_bounds(fit.forecast(self.horizon), bounds.lower, bounds.upper)
        base = BaseForecast.of(forecast, on_own_scale(fit, values).residuals, kept, values)
        self.job.scratch[self._positions].add(self.hierarchy.positions[id])
        self.job.scratch[self._bases].add(base)

    def solve(self, sums_hold_failed: bool) -> float:
        """Reconcile the forecasts, store each node's move, and return the shrinkage.

        A series without a forecast gets a rough one, since its aggregates' histories hold it.
        `sums_hold_failed` says whether their final forecasts hold it too.
        """
        hierarchy = self.hierarchy
        count = hierarchy.aggregate_count
        scratch = self.job.scratch
        bases = dict(zip(scratch[self._positions], scratch[self._bases], strict=True))
        members = range(count, len(hierarchy.panel))
        failed = [position for position in members if position not in bases]
        for position, series in zip(failed, hierarchy.panel.select(failed), strict=True):
            known = 0 if hierarchy.has_ended(position, self.ago) else max(len(series.values) - self.ago, 0)
            bases[position] = BaseForecast.stand_in(series.values[:known], self.horizon)
        moves, shrinkage, guarded = reconcile_guarded(
            summing_matrix(hierarchy.tree.ancestors),
            [bases.get(position) for position in range(count)],
            [bases[position] for position in members],
            left_out=[] if sums_hold_failed else [position - count for position in failed],
        )
        for move, flags in zip(moves, guarded, strict=True):
            scratch[self._moves].add(move)
            scratch[self._doubtful_steps].add((np.flatnonzero(flags) + 1).tolist())
        return shrinkage

    def warnings(self, positions: range) -> Iterator[list[Notice]]:
        """Read what is to be said of the move of each node at these positions."""
        doubtful = self.job.scratch[self._doubtful_steps].at(positions)
        for position, steps in zip(positions, doubtful, strict=True):
            yield [_doubt(steps, position < self.hierarchy.aggregate_count)] if steps else []

    def failed_counts(self) -> list[int]:
        """Count for each aggregate its series that have no forecast."""
        count = self.hierarchy.aggregate_count
        has_failed = np.ones(len(self.hierarchy.panel), bool)
        has_failed[list(self.job.scratch[self._positions])] = False
        ancestors = self.hierarchy.tree.ancestors[has_failed[count:]]
        return list(np.bincount(ancestors.ravel(), minlength=count).tolist())

    def moves(self, positions: range) -> Iterator[Move]:
        """Read the moves of the nodes at these positions."""
        return self.job.scratch[self._moves].at(positions)

    @property
    def _positions(self) -> Key[int]:
        return Key[int](f"base_positions{self.name}")

    @property
    def _bases(self) -> Key[BaseForecast]:
        return dataclass_key(f"bases{self.name}", BaseForecast)

    @property
    def _moves(self) -> Key[Move]:
        return dataclass_key(f"moves{self.name}", Move)

    @property
    def _doubtful_steps(self) -> Key[list[int]]:
        return Key[list[int]](f"doubtful_steps{self.name}")


def _doubt(steps: list[int], is_aggregate: bool) -> Notice:
    """Warn that at these steps an aggregate's forecast was overruled, or a series' was held back."""
    where = f"At {counted(len(steps), 'step')}, from step {steps[0]},"
    if is_aggregate:
        message = (
            f"{where} the forecast of this total is far from the sum of its series' forecasts. Those may "
            "know of a launch, a closure or a covariate, so they were trusted more there."
        )
        return Notice(code="aggregate_overruled", message=message)
    message = (
        f"{where} making the series add up to their totals would have moved this forecast further than its "
        "own 95% interval allows, so it was moved only that far. `unreconciled_mean` has it as it was."
    )
    return Notice(code="move_limited", message=message)
