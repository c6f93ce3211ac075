"""A pass over all pairs of windows that leaves a little for each window, and can be cut into parts."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.mine.shapes.windows import Windows

Piece = tuple[int, FloatArray]
"""The first of some windows, and their values. Where pieces overlap, the least value stands."""


class Scan(ABC):
    def parts(self, wanted: int) -> int:
        """How many parts it is cut into, given about how many are wanted."""
        return wanted

    @abstractmethod
    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]: ...

    def whole(self, windows: Windows) -> FloatArray:
        return merge_pieces(self.run(windows, 0, 1), len(windows))


def merge_pieces(pieces: Iterable[Piece], count: int) -> FloatArray:
    merged = None
    for first, values in pieces:
        if merged is None:
            merged = np.full((count, *values.shape[1:]), np.inf)
        stretch = merged[first : first + len(values)]
        np.minimum(stretch, values, out=stretch)
    assert merged is not None
    return merged
