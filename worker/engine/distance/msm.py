"""Move, split and merge: Stefan, Athitsos and Das (2013). Channels are compared one by one, and summed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.distance.elastic import Batch, Cell, Elastic, last_cells, sweep, typical_spread
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.jit import exact_kernel
from worker.engine.lanes import Lanes, greatest, inlined, least, load


@dataclass(frozen=True)
class Msm(Elastic):
    """The least cost of turning one series into another by moves, splits and merges.

    A move costs its size, and a split or a merge at least `cost`.
    """

    cost: float | None = None

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Set `cost` to the typical standard deviation."""
        return {"cost": typical_spread(entities)} if self.cost is None else {}

    def _distances(self, a: Prepared, b: Prepared, same: bool) -> FloatArray:
        assert self.cost is not None
        fill = partial(_fill, c=float(self.cost))
        total = np.zeros((len(a), len(b)))
        for channel in range(a.values.shape[1]):
            total += last_cells(fill, a.channel(channel), b.channel(channel), self.radius, same)
        return total


@inlined
def _outside(p: Lanes, q: Lanes) -> Lanes:
    """Return how far a point lies outside the span of two others, which it exceeds by p and by q."""
    return greatest(greatest(least(p, q), 0.0 - greatest(p, q)), 0.0)


@inlined
def _cell(at: Cell, c: float) -> Lanes:
    """Move x(i) onto y(j), or pay c to split or merge, and more if the new point is not between its peers."""
    x = at.x[at.point, 0]
    y = load(at.y, at.j)
    merge = at.up + _outside(x - y, x - at.x[at.point - min(at.i, 1), 0])
    split = at.left + _outside(y - x, y - load(at.y, max(at.j - 1, 0)))
    return least(at.diagonal + abs(x - y), least(merge, split) + c)


@exact_kernel
def _fill(batch: Batch, c: float) -> None:
    sweep(batch, _cell, 1, np.inf, c)
