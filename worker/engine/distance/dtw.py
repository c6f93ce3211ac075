"""Dynamic time warping: Sakoe and Chiba (1978). Channels are warped together."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.distance.elastic import Batch, Cell, Elastic, last_cells, squared_gap, sweep
from worker.engine.distance.prepared import Prepared
from worker.engine.jit import exact_kernel, kernel
from worker.engine.lanes import Lanes, inlined, least
from worker.engine.notes import InputError
from worker.engine.prepare.standardize import as_series

_MOST_PATH_CELLS = 1_000_000_000
# The neighbour from which the best warping enters a cell.
_DIAGONAL = 0
_UP = 1
_LEFT = 2


@dataclass(frozen=True)
class Dtw(Elastic):
    """The root of the least sum of squared differences, over all the ways to warp one series onto another."""

    precision: Literal["double", "single"] = "double"

    def _distances(self, a: Prepared, b: Prepared, same: bool) -> FloatArray:
        fill = _warp_one_channel if a.values.shape[1] == 1 else _warp_channels
        if self.precision == "double":
            return np.sqrt(last_cells(fill, a, b, self.radius, same))
        # Single precision has few digits to spend on the level, and little range for the squares.
        center = np.median(b.values[b.offsets[:-1]], axis=0)
        x = a.values - center
        y = b.values - center
        scale = 2.0 ** (np.frexp(max(np.abs(x).max(), np.abs(y).max()))[1] - 32)
        a = Prepared(x / scale, a.offsets)
        b = Prepared(y / scale, b.offsets)
        return np.asarray(scale * np.sqrt(last_cells(fill, a, b, self.radius, same, np.float32)))

    def path(self, x: FloatArray, y: FloatArray) -> IntArray:
        """Return the pairs of positions that the best warping of two prepared items matches, in order."""
        n = len(x)
        m = len(y)
        radius = max(n, m) if self.radius is None else min(self.radius, max(n, m))
        below = radius + max(n - m, 0)
        above = radius + max(m - n, 0)
        width = min(m, below + above + 1)
        if n * width > _MOST_PATH_CELLS:
            raise InputError(
                "limit_exceeded",
                f"Series of {n} and {m} points are too long to align. Give a smaller `radius`.",
            )
        moves = np.empty((n, width), np.int8)
        path = np.empty((n + m, 2), np.int64)
        x = as_series(x.reshape(n, -1))
        y = as_series(y.reshape(m, -1))
        return path[_trace(x, y, below, above, np.full(m + 1, np.inf), moves, path) :]


@inlined
def _cell(at: Cell, _: float) -> Lanes:
    """Return D(i, j) = |x(i) − y(j)|² + min(D(i − 1, j − 1), D(i − 1, j), D(i, j − 1))."""
    return squared_gap(at) + least(least(at.diagonal, at.up), at.left)


@kernel
def _warp_one_channel(batch: Batch) -> None:
    sweep(batch, _cell, 1, np.inf, 0.0)


@kernel
def _warp_channels(batch: Batch) -> None:
    sweep(batch, _cell, batch.x.shape[1], np.inf, 0.0)


@exact_kernel
def _trace(
    x: FloatArray,
    y: FloatArray,
    below: int,
    above: int,
    row: FloatArray,
    moves: NDArray[np.int8],
    path: IntArray,
) -> int:
    """Fill the end of `path` with the best warping, and return the row at which it starts.

    The table is filled one `row` at a time, within `below` and `above` cells of the diagonal. `moves` notes
    the move into each cell, and the path is found by walking those back.
    """
    row[0] = 0.0
    for i in range(len(x)):
        low = max(i - below, 0)
        diagonal = row[low]
        left = np.inf
        row[low] = left
        for j in range(low, min(i + above + 1, len(y))):
            cost = 0.0
            for channel in range(x.shape[1]):
                cost += (x[i, channel] - y[j, channel]) ** 2
            up = row[j + 1]
            earlier = up if up < diagonal else diagonal
            move = _UP if up < diagonal else _DIAGONAL
            moves[i, j - low] = _LEFT if left < earlier else move
            left = cost + (left if left < earlier else earlier)
            row[j + 1] = left
            diagonal = up
    i = len(x) - 1
    j = len(y) - 1
    first = len(path)
    while i >= 0 and j >= 0:
        first -= 1
        path[first, 0] = i
        path[first, 1] = j
        move = moves[i, j - max(i - below, 0)]
        i = i - (move != _LEFT)
        j = j - (move != _UP)
    return first
