"""The condensed matrix: the distances above the diagonal, row after row, as SciPy lays them out.

At 20,000 series it takes 1.6 GB, and a square copy twice that. These kernels read whole rows and
sub-matrices from it without one, which SciPy's `squareform` cannot.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel

# Enough rows that reading down the columns uses whole cache lines, and few enough to stay in the cache.
_ROWS_AT_ONCE = 32
# A small matrix is read in taller blocks, of about this many distances.
_CELLS_AT_ONCE = 2**18


def series_count(condensed: FloatArray) -> int:
    """Return the number of series that the matrix compares."""
    return (1 + math.isqrt(1 + 8 * len(condensed))) // 2


def condense(n: int, strips: Iterable[FloatArray]) -> FloatArray:
    """Build the condensed matrix of `n` series from strips of the square one.

    A strip is some consecutive rows, each running from its first row's diagonal to the last column.
    """
    condensed = np.empty(n * (n - 1) // 2)
    filled = 0
    for strip in strips:
        for offset, row in enumerate(strip):
            above = row[offset + 1 :]
            condensed[filled : filled + len(above)] = above
            filled += len(above)
        checkpoint()
    if filled != len(condensed):
        raise ValueError(f"The strips hold {filled} of {len(condensed)} pairs.")
    return condensed


def rows(condensed: FloatArray, first: int, stop: int) -> FloatArray:
    """Return rows `first` to `stop` − 1 of the square matrix."""
    block = np.empty((stop - first, series_count(condensed)))
    _fill_rows(condensed, first, block)
    return block


def row_blocks(condensed: FloatArray) -> Iterator[tuple[int, FloatArray]]:
    """Yield the square matrix a few rows at a time, as the position of the first row and the block."""
    n = series_count(condensed)
    height = max(_ROWS_AT_ONCE, _CELLS_AT_ONCE // n)
    for first in range(0, n, height):
        checkpoint()
        yield first, rows(condensed, first, min(first + height, n))


def nearest_others(condensed: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Find each series' `count` nearest others, in no order.

    Returns their positions and the distances to them, each with a row for every series.
    """
    n = series_count(condensed)
    count = min(count, n - 1)
    which = np.empty((n, count), dtype=np.int64)
    distances = np.empty((n, count))
    for first, block in row_blocks(condensed):
        here = np.arange(first, first + len(block))
        block[here - first, here] = np.inf
        which[here] = np.argpartition(block, count - 1, axis=1)[:, :count]
        distances[here] = np.take_along_axis(block, which[here], axis=1)
    return which, distances


def subset(condensed: FloatArray, members: IntArray) -> FloatArray:
    """Return the condensed matrix of some distinct series, in the order given.

    For all the series in their own order it is the same array, and no copy.
    """
    n = series_count(condensed)
    if len(members) == n and np.array_equal(members, np.arange(n)):
        return condensed
    selected = np.empty(len(members) * (len(members) - 1) // 2)
    _fill_subset(condensed, n, np.array(members, dtype=np.int64), selected)
    return selected


@kernel
def pair_index(n: int, i: int, j: int) -> int:
    """Return the position in the condensed matrix of the distance between series i and j ≠ i."""
    low = min(i, j)
    high = max(i, j)
    return low * (2 * n - low - 3) // 2 + high - 1


@kernel
def _fill_rows(condensed: FloatArray, first: int, block: FloatArray) -> None:
    """Fill `block` with the square matrix's rows from `first`: left of the diagonal, and then the rest."""
    height, n = block.shape
    for j in range(first + height):
        base = pair_index(n, j, j + 1) - j - 1
        for i in range(max(first, j + 1), first + height):
            block[i - first, j] = condensed[base + i]
    for i in range(first, first + height):
        block[i - first, i] = 0.0
        base = pair_index(n, i, i + 1) - i - 1
        for j in range(i + 1, n):
            block[i - first, j] = condensed[base + j]


@kernel
def _fill_subset(condensed: FloatArray, n: int, members: IntArray, selected: FloatArray) -> None:
    """Copy the distances among `members` into `selected`, in condensed order."""
    filled = 0
    for a in range(len(members)):
        for b in range(a + 1, len(members)):
            selected[filled] = condensed[pair_index(n, members[a], members[b])]
            filled += 1
