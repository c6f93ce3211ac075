"""Distances that count the points which do not match within a tolerance.

The longest common subsequence is Vlachos, Kollios and Gunopulos's (2002), and the edit distance on real
sequences is Chen, Özsu and Oria's (2005). Channels are matched together.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.distance.elastic import (
    Batch,
    Cell,
    Elastic,
    last_cells,
    squared_gap,
    sweep,
    typical_spread,
)
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.jit import kernel
from worker.engine.lanes import Lanes, if_less, inlined, least

# A gap of exactly epsilon is a match in any unit, whichever way it is rounded.
_TIE = 1 + 1e-9
_EPSILON_IN_DEVIATIONS = 0.25


@dataclass(frozen=True)
class _Matching(Elastic):
    """An elastic distance under which two points match if they are at most `epsilon` apart."""

    epsilon: float | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `epsilon` to a quarter of the typical standard deviation, times √channels."""
        if self.epsilon is not None:
            return {}
        channels = entities[0].values.shape[1]
        return {"epsilon": typical_spread(entities) * math.sqrt(channels) * _EPSILON_IN_DEVIATIONS}

    def _counts(self, fill: Callable[..., None], a: Prepared, b: Prepared, same: bool) -> FloatArray:
        assert self.epsilon is not None
        return last_cells(partial(fill, tolerance=self.epsilon**2 * _TIE), a, b, self.radius, same)


class Lcss(_Matching):
    """The share of the shorter series that is left out of the longest common subsequence."""

    def _distances(self, a: Prepared, b: Prepared, same: bool) -> FloatArray:
        return 1 + self._counts(_fill_lcss, a, b, same) / np.minimum.outer(a.lengths, b.lengths)


class Edit(_Matching):
    """The fewest insertions, deletions and replacements, as a share of the longer series."""

    def _distances(self, a: Prepared, b: Prepared, same: bool) -> FloatArray:
        return self._counts(_fill_edit, a, b, same) / np.maximum.outer(a.lengths, b.lengths)


@inlined
def _lcss_cell(at: Cell, tolerance: float) -> Lanes:
    """Return minus the length: D(i, j) = min(D(i − 1, j − 1) − match, D(i − 1, j), D(i, j − 1))."""
    match = if_less(tolerance, squared_gap(at), 0.0, 1.0)
    return least(least(at.diagonal - match, at.up), at.left)


@inlined
def _edit_cell(at: Cell, tolerance: float) -> Lanes:
    """Return D(i, j) = min(D(i − 1, j − 1) + mismatch, D(i − 1, j) + 1, D(i, j − 1) + 1)."""
    mismatch = if_less(tolerance, squared_gap(at), 1.0, 0.0)
    return least(at.diagonal + mismatch, least(at.up, at.left) + 1.0)


@kernel
def _fill_lcss(batch: Batch, tolerance: float) -> None:
    sweep(batch, _lcss_cell, batch.x.shape[1], 0.0, tolerance)


@kernel
def _fill_edit(batch: Batch, tolerance: float) -> None:
    sweep(batch, _edit_cell, batch.x.shape[1], 1.0, tolerance)
