"""Whole rows of the distances between windows, for what needs more than the nearest match.

Euclidean rows follow one from another by the recurrence of `windows`. Under DTW, Keogh's bound (Keogh and
Ratanamahatana, 2005) rules most pairs out first.
"""

from collections.abc import Iterator

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.mine.shapes.scan import Piece
from worker.engine.mine.shapes.windows import Terms, Windows, centered, product

_BLOCK_CELLS = 65_536
_WARPED_ROWS_AT_ONCE = 16
_WARPED_POINTS_AT_ONCE = 1_000_000


def rows_of_part(windows: Windows, part: int, parts: int) -> range:
    """Return the windows that fall to one of `parts` equal parts."""
    return range(len(windows) * part // parts, len(windows) * (part + 1) // parts)


def euclidean_rows(windows: Windows, rows: range) -> Iterator[Piece]:
    """Yield the squared distances from the windows in `rows` to all, as a first row and a block.

    Each block is overwritten by the next.
    """
    n = len(windows)
    block = np.empty((min(_BLOCK_CELLS // n + 1, max(len(rows), 1)), n))
    sums = np.zeros(n + len(rows))
    own = np.empty(windows.length)
    fresh = np.zeros(n + 1, np.int64)
    fresh[windows.runs] = fresh[rows.start] = 1
    for first in range(rows.start, rows.stop, len(block)):
        checkpoint()
        squares = block[: rows.stop - first]
        _next_rows(windows.terms, windows.runs, fresh, first, rows.stop, sums, own, squares)
        yield first, squares


def warped_rows(windows: Windows, rows: range, warping: int, reach: float) -> Iterator[Piece]:
    """Yield blocks as `euclidean_rows` does, under DTW with shifts up to `warping`.

    A pair that is farther apart than `reach` may be given as inf.
    """
    usable = windows.usable
    for first in range(rows.start, rows.stop, _WARPED_ROWS_AT_ONCE):
        checkpoint()
        positions = np.arange(first, min(first + _WARPED_ROWS_AT_ONCE, rows.stop))
        squares = np.full((len(positions), len(windows)), np.inf)
        shapes = windows.shapes(positions)
        near = np.zeros(len(windows), np.int64)
        for shape in shapes[usable[positions]]:
            _mark_near(windows.terms, shape, warping, reach * reach, not windows.normalized, near)
        columns = np.flatnonzero(near)
        batch = _WARPED_POINTS_AT_ONCE // windows.length + 1
        for start in range(0, len(columns), batch):
            some = columns[start : start + batch]
            squares[:, some] = Dtw(warping).between(_as_set(shapes), _as_set(windows.shapes(some))) ** 2
        squares[~usable[positions]] = np.inf
        yield first, squares


def _as_set(shapes: FloatArray) -> Prepared:
    return Prepared(shapes.reshape(-1, 1), np.arange(len(shapes) + 1) * shapes.shape[1])


@kernel
def _next_rows(
    terms: Terms,
    runs: IntArray,
    fresh: IntArray,
    first: int,
    stop: int,
    sums: FloatArray,
    own: FloatArray,
    squares: FloatArray,
) -> None:
    """Fill `squares` with the squared distances from the windows at `first` onwards to all windows.

    C(i, j) = C(i − 1, j − 1) + df(i) · dg(j) + df(j) · dg(i), as in Zimmerman and others (2019). `sums`
    carries C along each diagonal from call to call. It is summed from its definition in the rows that `fresh`
    marks, and in the columns of `runs`. `own` is scratch space for one window.
    """
    x = terms.x
    mean = terms.mean
    df = terms.df
    dg = terms.dg
    weight = terms.weight
    energy = terms.energy
    level = terms.level
    for i in range(first, first + len(squares)):
        c = sums[stop - i :]
        row = squares[i - first]
        centered(x, i, mean[i], own)
        if fresh[i]:
            for j in range(len(row)):
                c[j] = product(own, x[j:], mean[j])
        else:
            own_df = df[i]
            own_dg = dg[i]
            for j in range(len(row)):
                c[j] += own_df * dg[j] + own_dg * df[j]
            for j in runs[:-1]:
                c[j] = product(own, x[j:], mean[j])
        own_weight = 2 * weight[i]
        own_energy = energy[i]
        own_level = level[i]
        for j in range(len(row)):
            row[j] = own_energy + energy[j] - own_weight * weight[j] * c[j] + (own_level - level[j]) ** 2


@kernel
def _mark_near(
    terms: Terms, shape: FloatArray, warping: int, most_square: float, raw: bool, near: IntArray
) -> None:
    """Mark in `near` the windows that Keogh's lower bound cannot rule out.

    The bound is a window's squared distance from the envelope of `shape`, and it may be `most_square` at
    most.
    """
    length = len(shape)
    low = np.empty(length)
    high = np.empty(length)
    for k in range(length):
        low[k] = high[k] = shape[k]
        for other in range(max(k - warping, 0), min(k + warping + 1, length)):
            low[k] = min(low[k], shape[other])
            high[k] = max(high[k], shape[other])
    for j in range(len(near)):
        if near[j] or terms.energy[j] == np.inf:
            continue
        x = terms.x[j:]
        mean = 0.0 if raw else terms.mean[j]
        weight = 1.0 if raw else terms.weight[j]
        total = 0.0
        for k in range(length):
            value = (x[k] - mean) * weight
            above = value - high[k]
            below = low[k] - value
            excess = above if above > below else below
            total += excess * excess if excess > 0 else 0.0
        near[j] = total <= most_square
