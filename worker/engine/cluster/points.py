"""Series that are compared on demand, for the methods that do not hold every pair."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import condense
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint

_STRIP = 128
_PAIRS_AT_ONCE = 2**17


class PairwiseDistance(Protocol):
    def between(self, a: Prepared, b: Prepared) -> FloatArray: ...


@dataclass(frozen=True)
class Points:
    items: Prepared
    distance: PairwiseDistance

    def __len__(self) -> int:
        return len(self.items)

    def take(self, members: IntArray) -> "Points":
        return Points(self.items.take(members), self.distance)

    def condensed(self) -> FloatArray:
        n = len(self)
        items = self.items
        strips = (
            self.distance.between(items.span(i, i + _STRIP), items.span(i, n)) for i in range(0, n, _STRIP)
        )
        return condense(n, strips)

    def blocks_to(self, targets: Prepared) -> Iterator[tuple[int, FloatArray]]:
        """The distances to the targets, some series at a time, each block with its first position."""
        height = max(_STRIP, _PAIRS_AT_ONCE // len(targets))
        for first in range(0, len(self), height):
            checkpoint()
            # Elastic distances fill their vector lanes from the second set, so that is the larger one.
            yield first, self.distance.between(targets, self.items.span(first, first + height)).T

    def nearest(self, targets: Prepared) -> tuple[IntArray, FloatArray]:
        """Which target is nearest to each series, and how near."""
        which = np.empty(len(self), dtype=np.int64)
        distances = np.empty(len(self))
        for first, block in self.blocks_to(targets):
            which[first : first + len(block)] = block.argmin(axis=1)
            distances[first : first + len(block)] = block.min(axis=1)
        return which, distances


def sample(n: int, size: int, rng: np.random.Generator) -> IntArray:
    """Distinct positions in rising order; all of them if there are no more than `size`."""
    return np.arange(n) if n <= size else np.sort(rng.choice(n, size, replace=False))
