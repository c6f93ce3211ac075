"""The sets of r + 1 single points from which generalised Ward can start a group.

Their cost is the squared volume of the parallelotope that they span. Without a constraint there are too many
to list, so a kernel searches them for the smallest.
"""

from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.notes import InputError

_MOST_CONNECTED_SETS = 2_000_000
# A volume must be below this share of the best so far to take its place.
_TIE = 1 - 1e-9
# What is left of an edge is rounding noise if its square is below this share of the edge's own.
_ROUNDING = 2e-14


def smallest_simplex(edges: FloatArray, r: int) -> list[int]:
    """Choose the r rows of `edges`, which are vectors from one point, that span the least volume.

    A tie goes to the first rows.
    """
    residuals = np.empty((r, *edges.shape))
    residuals[0] = edges
    best = np.zeros(r, np.int64)
    _search(residuals, (edges * edges).sum(axis=1), np.ones(r), np.zeros(r, np.int64), best)
    return list(best.tolist())


def connected_sets(neighbors: Sequence[set[int]], size: int) -> IntArray:
    """List every connected set of `size` points, as ascending rows in ascending order."""
    sets: set[tuple[int, ...]] = {(point,) for point in range(len(neighbors))}
    for _ in range(size - 1):
        larger: set[tuple[int, ...]] = set()
        for members in sets:
            checkpoint()
            around = set().union(*(neighbors[point] for point in members)).difference(members)
            larger.update(tuple(sorted((*members, point))) for point in around)
            if len(larger) > _MOST_CONNECTED_SETS:
                raise InputError(
                    "limit_exceeded",
                    f"Over {_MOST_CONNECTED_SETS:,} sets of {size} neighbours could start a group. Give a "
                    "smaller `r`, or fewer neighbours.",
                )
        sets = larger
    return np.array(sorted(sets), np.int64).reshape(-1, size)


@kernel
def _search(
    residuals: FloatArray, lengths: FloatArray, volumes: FloatArray, chosen: IntArray, best: IntArray
) -> None:
    """Search all sets of r edges depth first, and write the one of least volume into `best`.

    `residuals[d]` is what Gram-Schmidt leaves of each edge after the d in `chosen` so far, and `volumes[d]`
    is the squared volume of those d. A further edge multiplies that by the square of its residual. `lengths`
    has the edges' own squares.
    """
    r, count, h = residuals.shape
    least = np.inf
    depth = 0
    while depth >= 0 and least > 0:
        p = chosen[depth]
        if p > count - (r - depth):
            depth -= 1
            chosen[depth] += 1
            continue
        square = 0.0
        for c in range(h):
            square += residuals[depth, p, c] * residuals[depth, p, c]
        square = square if square > _ROUNDING * lengths[p] else 0.0
        volume = volumes[depth] * square
        if depth == r - 1:
            if volume < least * _TIE:
                least = volume
                for d in range(r):
                    best[d] = chosen[d]
            chosen[depth] += 1
            continue
        inverse = 1 / square if square > 0 else 0.0
        for q in range(p + 1, count):
            along = 0.0
            for c in range(h):
                along += residuals[depth, q, c] * residuals[depth, p, c]
            for c in range(h):
                residuals[depth + 1, q, c] = residuals[depth, q, c] - along * inverse * residuals[depth, p, c]
        depth += 1
        volumes[depth] = volume
        chosen[depth] = p + 1
