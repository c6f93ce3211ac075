"""The matrix profile: each window's distance to its nearest match (Yeh and others, 2016).

The upper triangle of the distances is cut into tiles, which may run anywhere and in any order. Each cell
serves both its row and its column, and is then forgotten, so memory is linear in the length. Only distances
are kept: the match itself is looked up for the few windows that are reported.

A kernel, because stumpy walks one diagonal at a time, with a branch in every cell. Here a row advances many
diagonals at once in the vector lanes, over a strip of columns that stays in the processor's nearest cache.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.lanes import LANES, aligned_lanes, inlined, least, load, repeat, store
from worker.engine.mine.shapes.scan import Piece, Scan
from worker.engine.mine.shapes.windows import Terms, Windows, centered, product

_STRIP = 32
"""The width of a strip of columns, in sets of lanes."""
_WIDTH = _STRIP * LANES
# The parts of the working array, in sets of lanes. One set lies between, so that they share no cache slots.
_DF, _DG, _WEIGHT, _ENERGY, _LEVEL, _NEAREST, _SPARE = (part * (_STRIP + 1) for part in range(7))
# Each tile hands on two blocks of the profile, so all of them hold this many times its length.
_MOST_BLOCKS = 16


@dataclass(frozen=True)
class MatrixProfile(Scan):
    """A scan for each window's squared distance to its nearest match."""

    def parts(self, wanted: int) -> int:
        """Round `wanted` up to a number of tiles that fills a triangle, within a limit."""
        blocks = min(_MOST_BLOCKS, math.ceil(math.sqrt(2 * wanted + 0.25) - 0.5))
        return blocks * (blocks + 1) // 2

    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]:
        """Compute one tile, and return the least squares of its rows and of its columns."""
        blocks = math.isqrt(2 * parts)
        edges = [len(windows) * block // blocks for block in range(blocks + 1)]
        row, column = (int(index[part]) for index in np.triu_indices(blocks))
        top = edges[row]
        left = edges[column]
        by_row = np.full(edges[row + 1] - top, np.inf)
        by_column = np.full(edges[column + 1] - left, np.inf)
        work = aligned_lanes(_SPARE + 1)
        own = np.empty(windows.length)
        for first, stop in _runs(windows, top, edges[row + 1]):
            for low, high in _runs(windows, left, edges[column + 1]):
                if first < high:
                    checkpoint()
                    sums = np.zeros(stop - first + high - low + LANES)
                    nearest = by_row[first - top : stop - top], by_column[low - left : high - left]
                    _join(windows.terms, not windows.normalized, first, low, sums, own, work, *nearest)
        return [(top, by_row), (left, by_column)]


def _runs(windows: Windows, first: int, stop: int) -> list[tuple[int, int]]:
    """Cut a range of windows wherever the running sums start afresh."""
    inside = windows.runs[(windows.runs > first) & (windows.runs < stop)]
    return list(pairwise([first, *inside.tolist(), stop])) if first < stop else []


@kernel
def _join(
    terms: Terms,
    raw: bool,
    top: int,
    left: int,
    sums: FloatArray,
    own: FloatArray,
    work: FloatArray,
    by_row: FloatArray,
    by_column: FloatArray,
) -> None:
    """Lower each row's and each column's least squared distance, over one rectangle.

    `sums` has the running C of each diagonal, begun from its definition on the top and the left edge.
    """
    x = terms.x
    mean = terms.mean
    rows = len(by_row)
    columns = len(by_column)
    centered(x, top, mean[top], own)
    for j in range(max(left, top), left + columns):
        sums[rows + j - left] = product(own, x[j:], mean[j]) - _step(terms, top, j)
    centered(x, left, mean[left], own)
    for i in range(top + 1, min(top + rows, left)):
        sums[rows - (i - top)] = product(own, x[i:], mean[i]) - _step(terms, i, left)

    for strip in range(0, columns, _WIDTH):
        first = left + strip
        width = min(_WIDTH, columns - strip)
        for k in range(_WIDTH):
            j = first + min(k, width - 1)
            work[_DF * LANES + k] = terms.df[j]
            work[_DG * LANES + k] = terms.dg[j]
            work[_WEIGHT * LANES + k] = terms.weight[j]
            work[_LEVEL * LANES + k] = terms.level[j]
            work[_ENERGY * LANES + k] = terms.energy[j] if k < width else math.inf
            work[_NEAREST * LANES + k] = math.inf
        _sweep(terms, raw, top, first, width, sums[strip:], work, by_row)
        for k in range(width):
            by_column[strip + k] = min(by_column[strip + k], work[_NEAREST * LANES + k])


@inlined
def _step(terms: Terms, i: int, j: int) -> float:
    """Return C(i, j) − C(i − 1, j − 1)."""
    return float(terms.df[i] * terms.dg[j] + terms.df[j] * terms.dg[i])


@inlined
def _sweep(
    terms: Terms,
    raw: bool,
    top: int,
    first: int,
    width: int,
    sums: FloatArray,
    work: FloatArray,
    by_row: FloatArray,
) -> None:
    """Run down the rows over one strip of `width` columns from `first`, whose terms are in `work`.

    Each row advances C(i, j) = C(i − 1, j − 1) + df(i) · dg(j) + df(j) · dg(i) in `sums`, and lowers its own
    least square in `by_row` and the columns' in `work`. A column that the row may not be matched with is
    closed for good, by an infinite energy.
    """
    closed = 0
    for row in range(min(len(by_row), first + width - top)):
        i = top + row
        while closed < width and first + closed < terms.partner[i]:
            work[_ENERGY * LANES + closed] = math.inf
            closed += 1
        diagonals = sums[len(by_row) - row :]
        df = repeat(terms.df[i])
        dg = repeat(terms.dg[i])
        weight = repeat(-2 * terms.weight[i])
        energy = terms.energy[i]
        level = terms.level[i]
        nearest = repeat(math.inf)
        for k in range(max(i - first, 0) // LANES, (width + LANES - 1) // LANES):
            c = load(diagonals, k) + df * load(work, _DG + k) + dg * load(work, _DF + k)
            store(diagonals, k, c)
            rest = load(work, _ENERGY + k) + c * load(work, _WEIGHT + k) * weight
            if raw:
                gap = load(work, _LEVEL + k) - level
                rest = rest + gap * gap
            nearest = least(nearest, rest)
            # Without the 0, LLVM makes this a masked store, which AMD processors run four times slower.
            store(work, _NEAREST + k, least(load(work, _NEAREST + k), rest + energy) + 0.0)
        store(work, _SPARE, nearest)
        lowest = math.inf
        for lane in range(_SPARE * LANES, (_SPARE + 1) * LANES):
            lowest = work[lane] if work[lane] < lowest else lowest
        by_row[row] = min(by_row[row], lowest + energy)
