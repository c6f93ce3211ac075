"""DIANA (Kaufman and Rousseeuw 1990, chapter 6), as R's `cluster::diana`. SciPy has no divisive method."""

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.cluster.condensed import pair_index, series_count
from worker.engine.cluster.tree import Tree, tree_of
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel


def divide(condensed: FloatArray) -> Tree:
    """Split every cluster until each series stands alone. A split's height is the cluster's diameter."""
    n = series_count(condensed)
    # The banner: the series in a row, each cluster a run of them, and the height between each two.
    order = np.arange(n)
    banner = np.zeros(n - 1)
    runs = [(0, n)]
    while runs:
        checkpoint()
        first, stop = runs.pop()
        members = order[first:stop]
        sums = np.zeros(stop - first)
        diameter = _distance_sums(condensed, n, members, sums)
        if diameter > 0:
            splinter = np.zeros(len(members), dtype=np.bool_)
            _splinter(condensed, n, members, sums, np.zeros(len(members)), splinter)
            left = splinter == splinter[0]
            order[first:stop] = np.concatenate([members[left], members[~left]])
            middle = first + int(left.sum())
            banner[middle - 1] = diameter
            runs += [(first, middle), (middle, stop)]
    return tree_of(_linkage_of(order, banner))


def _linkage_of(order: IntArray, banner: FloatArray) -> FloatArray:
    """Turn the banner into SciPy's linkage matrix.

    Its gaps are closed from the lowest up, and equal ones from the right, as in R.
    """
    n = len(order)
    # Both lists are kept true at the two ends of each run.
    node_at = order.tolist()
    other_end = list(range(n))
    linkage = np.empty((n - 1, 4))
    for merge, gap in enumerate(np.lexsort((-np.arange(n - 1), banner)).tolist()):
        first = other_end[gap]
        last = other_end[gap + 1]
        linkage[merge] = node_at[gap], node_at[gap + 1], banner[gap], last - first + 1
        node_at[first] = node_at[last] = n + merge
        other_end[first] = last
        other_end[last] = first
    return linkage


@exact_kernel
def _distance_sums(condensed: FloatArray, n: int, members: IntArray, sums: FloatArray) -> float:
    """Add each member's distances to the others into `sums`, and return the largest distance."""
    diameter = 0.0
    for a in range(len(members)):
        for b in range(a + 1, len(members)):
            distance = condensed[pair_index(n, members[a], members[b])]
            sums[a] += distance
            sums[b] += distance
            diameter = max(diameter, distance)
    return diameter


@exact_kernel
def _splinter(
    condensed: FloatArray,
    n: int,
    members: IntArray,
    sums: FloatArray,
    to_splinter: FloatArray,
    splinter: BoolArray,
) -> None:
    """Mark DIANA's splinter group in `splinter`.

    The member that is farthest from the rest leaves first. Then the member with the largest gain follows, for
    as long as one has any: gain = mean distance to those that stay − mean distance to those that have left.
    `to_splinter` starts as zeros, and gathers each member's total distance to those that have left.
    """
    size = len(members)
    mover = 0
    for a in range(size):
        if sums[a] > sums[mover]:
            mover = a
    for gone in range(1, size):
        splinter[mover] = True
        if gone == size - 1:
            return
        moved = members[mover]
        best = 0.0
        for a in range(size):
            if not splinter[a]:
                to_splinter[a] += condensed[pair_index(n, members[a], moved)]
                gain = (sums[a] - to_splinter[a]) / (size - gone - 1) - to_splinter[a] / gone
                if gain > best:
                    mover = a
                    best = gain
        if best == 0.0:
            return
