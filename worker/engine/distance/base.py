"""The one shape that every distance has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError

# `within` compares this many items at a time with those before them.
_STRIP = 64


class Distance(ABC):
    """A way to compare series: a frozen dataclass whose fields are the options of its spec, by name.

    `settle` sees all the series once. After that, `prepare` sees one at a time and `between` one tile of
    pairs, so a distance never depends on how the work was cut up.
    """

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Check the series as a whole, and give a value to each option left out that depends on them."""
        return {}

    @abstractmethod
    def prepare(self, entity: Entity) -> FloatArray:
        """Reduce one series to all that the distance needs of it, as an item for `Prepared.pack`."""

    @abstractmethod
    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the distance from each item of `a` (rows) to each item of `b` (columns)."""

    def within(self, a: Prepared) -> FloatArray:
        """Return `between(a, a)` for half the work: exactly symmetric, and zero on the diagonal."""
        distances = np.zeros((len(a), len(a)))
        for first in range(0, len(a), _STRIP):
            checkpoint()
            stop = min(first + _STRIP, len(a))
            strip = self.between(a.span(0, stop), a.span(first, stop))
            corner = np.triu(strip[first:], 1)
            strip[first:] = corner + corner.T
            distances[:stop, first:stop] = strip
            distances[first:stop, :first] = strip[:first].T
        return distances

    def coordinates(self, a: Prepared) -> FloatArray:
        """Return a row for each item, such that the distance is the Euclidean one between rows."""
        raise InputError(
            "no_coordinates",
            "This algorithm has to average series, which this distance does not allow. Use the distance "
            "euclidean, or the algorithm k_medoids.",
        )
