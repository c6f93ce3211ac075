"""What the elastic distances share: a table filled cell by cell inside a band, for many pairs at once.

Cell (i, j) compares the first i points of x with the first j of y, and follows from the cells above it, to
its left and on its diagonal. That is serial within a pair, so one x is run against a batch of y's in the
vector lanes, which no library does. The band is Sakoe and Chiba's (1978), widened on one side by the
difference in length so that the last cell is always within reach.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.lanes import Lanes, aligned_lanes, if_less, inlined, lane_count, load, repeat, store
from worker.engine.prepare.standardize import standardize

_CELLS_PER_CALL = 20_000_000


class Batch(NamedTuple):
    """One call's work: rows `first` up to `stop` of `x`, against the series in the lanes of `y`.

    `x` and `offsets` are a `Prepared` set, and `lengths` has one for each lane, rising. `row` holds the
    table's last row from one call to the next, so a long series can be interrupted. `ends` receives the last
    cell of each pair, as series of `x` by lanes.
    """

    x: FloatArray
    offsets: IntArray
    first: int
    stop: int
    y: FloatArray
    lengths: FloatArray
    radius: int
    row: FloatArray
    ends: FloatArray


class Cell(NamedTuple):
    """What a recurrence sees: point i of one series, at `x[point]`, against point j of each lane."""

    x: FloatArray
    point: int
    i: int
    y: FloatArray
    j: int
    channels: int
    diagonal: Lanes
    up: Lanes
    left: Lanes


@dataclass(frozen=True)
class Elastic(Distance):
    """A distance that may shift a point by up to `radius` places to match it, or by any number if None."""

    radius: int | None = None

    def prepare(self, entity: Entity) -> FloatArray:
        """Keep the values, with their gaps interpolated. Times play no part."""
        return entity.filled()

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Return the distances from the items of `a` to those of `b`, which may have any lengths."""
        # The larger set goes into the lanes, so that few of them are empty.
        return self._distances(a, b, False) if len(a) <= len(b) else self._distances(b, a, False).T.copy()

    def within(self, a: Prepared) -> FloatArray:
        """Return the distances among the items of `a`, filling each pair's table once."""
        return self._distances(a, a, True)

    @abstractmethod
    def _distances(self, a: Prepared, b: Prepared, same: bool) -> FloatArray:
        """Do the work of `between`. `same` says that `a` is `b`, so that half the pairs will do."""


def last_cells(
    fill: Callable[[Batch], None],
    a: Prepared,
    b: Prepared,
    radius: int | None,
    same: bool,
    dtype: type[np.floating] = np.float64,
) -> FloatArray:
    """Return the last cell of each pair's table, as items of `a` by items of `b`.

    `fill` is a kernel that calls `sweep` with its recurrence. If the sets are the `same`, half of the pairs
    are mirrored.
    """
    # Series of like length share a batch, whose table is as wide as its longest.
    order = np.argsort(b.lengths, kind="stable")
    is_reordered = (np.diff(order) < 0).any()
    if is_reordered:
        b = b.take(order)
        a = b if same else a
    x = a.values.astype(dtype, copy=False)
    lanes = lane_count(dtype)
    longest = int(max(a.lengths.max(), b.lengths.max()))
    radius = longest if radius is None else min(radius, longest)
    length_range = longest - int(min(a.lengths.min(), b.lengths.min()))
    rows_per_call = _CELLS_PER_CALL // (min(longest, 2 * radius + 1 + 2 * length_range) * x.shape[1]) + 1
    row = aligned_lanes(longest + 1, dtype)
    ends = np.zeros((len(a), lanes), dtype)
    cells = np.empty((len(a), len(b)))
    for start, stop, y, lengths in _batches(b, dtype):
        count = stop if same else len(a)
        rows = int(a.offsets[count])
        for first in range(0, rows, rows_per_call):
            checkpoint()
            fill(Batch(x, a.offsets, first, min(first + rows_per_call, rows), y, lengths, radius, row, ends))
        cells[:count, start:stop] = ends[:count, : stop - start]
        if same:
            cells[start:stop, :start] = cells[:start, start:stop].T
    if not is_reordered:
        return cells
    back = np.argsort(order)
    return (cells[back] if same else cells).take(back, axis=1)


def _batches(b: Prepared, dtype: type[np.floating]) -> Iterator[tuple[int, int, FloatArray, FloatArray]]:
    """Cut series of rising length into as many as fill the lanes.

    Yields each batch's first and stop position, its points interleaved by lane, and each lane's length.
    """
    lanes = lane_count(dtype)
    channels = b.values.shape[1]
    for start in range(0, len(b), lanes):
        stop = min(start + lanes, len(b))
        longest = len(b.item(stop - 1))
        y = aligned_lanes(longest * channels, dtype)
        lengths = np.full(lanes, longest, dtype)
        for lane in range(stop - start):
            points = b.item(start + lane).ravel()
            y[lane : len(points) * lanes : lanes] = points
            lengths[lane] = len(points) // channels
        yield start, stop, y, lengths


@inlined
def sweep(
    batch: Batch, cell: Callable[[Cell, float], Lanes], channels: int, edge: float, option: float
) -> None:
    """Fill the tables row by row. On their borders, D(0, 0) = 0 and D(i, 0) = D(0, i) = i · edge.

    A cell beyond the band may keep its border value: no recurrence here can gain by coming from it.
    """
    x = batch.x
    offsets = batch.offsets
    y = batch.y
    lengths = batch.lengths
    radius = batch.radius
    row = batch.row
    shortest = int(lengths[0])
    longest = int(lengths[-1])
    zero = repeat(lengths[0] - lengths[0])
    barred = zero + np.inf
    for s in range(len(offsets) - 1):
        start = offsets[s]
        n = offsets[s + 1] - offsets[s]
        if start >= batch.stop:
            break
        if start + n <= batch.first:
            continue
        if start >= batch.first:
            store(row, 0, zero)
            for j in range(1, longest + 1):
                store(row, j, zero + j * edge)
        below = radius + max(n - shortest, 0)
        above = radius + max(longest - n, 0)
        # Where lengths differ, so do the lanes' bands, and each must be held to its own.
        is_ragged = shortest < longest and radius < max(n, longest)
        for i in range(max(batch.first - start, 0), min(batch.stop - start, n)):
            low = max(i - below, 0)
            high = min(i + above + 1, longest)
            diagonal = load(row, low)
            left = zero + (i + 1) * edge if low == 0 else barred
            store(row, low, left)
            for j in range(low, high):
                up = load(row, j + 1)
                left = cell(Cell(x, start + i, i, y, j, channels, diagonal, up, left), option)
                if is_ragged and abs(j - i) > radius:
                    excess = load(lengths, 0) - n
                    left = if_less(excess if j > i else zero - excess, abs(j - i) - radius, barred, left)
                store(row, j + 1, left)
                diagonal = up
        for lane in range(len(lengths)):
            batch.ends[s, lane] = row[int(lengths[lane]) * len(lengths) + lane]


@inlined
def squared_gap(at: Cell) -> Lanes:
    """Return the squared Euclidean distance between the cell's two points."""
    gap = at.x[at.point, 0] - load(at.y, at.j * at.channels)
    total = gap * gap
    for channel in range(1, at.channels):
        gap = at.x[at.point, channel] - load(at.y, at.j * at.channels + channel)
        total = total + gap * gap
    return total


def typical_spread(entities: Sequence[Entity]) -> float:
    """Return the median standard deviation, which sets the scale of a tolerance or a penalty.

    If every series is flat, it is the standard deviation of their levels.
    """
    channels = [standardize(channel) for entity in entities for channel in entity.channels()]
    moving = [channel.scale for channel in channels if not channel.constant]
    if moving:
        return float(np.median(moving))
    return standardize(np.array([channel.center for channel in channels])).scale
