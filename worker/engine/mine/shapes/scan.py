"""A pass over all pairs of windows that leaves a little for each window, and can be cut into parts."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.mine.shapes.windows import Windows

Piece = tuple[int, FloatArray]
"""The first of some windows, and their values. Where pieces overlap, the least value stands."""


class Scan(ABC):
    """A pass over all pairs of windows that gives one value, or one row of values, for each window."""

    def parts(self, wanted: int) -> int:
        """Return how many parts the scan is cut into, given about how many are wanted."""
        return wanted

    @abstractmethod
    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]:
        """Compute one of the `parts`. `merge_pieces` joins what they all return."""

    def whole(self, windows: Windows) -> FloatArray:
        """Run the scan as one part, and return the values of all the windows."""
        return merge_pieces(self.run(windows, 0, 1), len(windows))


def merge_pieces(pieces: Iterable[Piece], count: int) -> FloatArray:
    """Join pieces into the values of all `count` windows, keeping the least where they overlap."""
    merged = None
    for first, values in pieces:
        if merged is None:
            merged = np.full((count, *values.shape[1:]), np.inf)
        stretch = merged[first : first + len(values)]
        np.minimum(stretch, values, out=stretch)
    assert merged is not None
    return merged
