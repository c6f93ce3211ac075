"""Series that are compared on demand, for the methods that do not hold every pair."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import condense
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint

_STRIP_ROWS = 128
_PAIRS_AT_ONCE = 2**17


class PairwiseDistance(Protocol):
    """Anything that can compare two sets of prepared series."""

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the distances, with a row for each item of `a` and a column for each of `b`."""


@dataclass(frozen=True)
class Points:
    """Prepared series, and the distance that compares them."""

    items: Prepared
    distance: PairwiseDistance

    def __len__(self) -> int:
        return len(self.items)

    def take(self, members: IntArray) -> "Points":
        """Select the series at these positions."""
        return Points(self.items.take(members), self.distance)

    def condensed(self) -> FloatArray:
        """Compare every pair, and return the condensed matrix."""
        n = len(self)
        items = self.items
        strips = (
            self.distance.between(items.span(i, i + _STRIP_ROWS), items.span(i, n))
            for i in range(0, n, _STRIP_ROWS)
        )
        return condense(n, strips)

    def blocks_to(self, targets: Prepared) -> Iterator[tuple[int, FloatArray]]:
        """Yield the distances to the targets, as the position of a first series and a block of rows."""
        height = max(_STRIP_ROWS, _PAIRS_AT_ONCE // len(targets))
        for first in range(0, len(self), height):
            checkpoint()
            # Elastic distances fill their vector lanes from the second set, so that is the larger one.
            yield first, self.distance.between(targets, self.items.span(first, first + height)).T

    def nearest(self, targets: Prepared) -> tuple[IntArray, FloatArray]:
        """Return the position of the target that is nearest to each series, and the distance to it."""
        which = np.empty(len(self), dtype=np.int64)
        distances = np.empty(len(self))
        for first, block in self.blocks_to(targets):
            which[first : first + len(block)] = block.argmin(axis=1)
            distances[first : first + len(block)] = block.min(axis=1)
        return which, distances


def sample(n: int, size: int, rng: np.random.Generator) -> IntArray:
    """Draw `size` distinct positions below n, in rising order, or give all if there are no more."""
    return np.arange(n) if n <= size else np.sort(rng.choice(n, size, replace=False))
