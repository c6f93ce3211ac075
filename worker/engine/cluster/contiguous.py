"""Agglomeration in which only neighbours may merge, so that every cluster is one connected region.

The distance between two clusters is the linkage's usual one, over all their members, kept up by the
recurrence of Lance and Williams (1967). SciPy has no such constraint.
"""

from typing import get_args

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.agglomerative import Linkage
from worker.engine.cluster.condensed import pair_index, series_count
from worker.engine.cluster.tree import Tree, forest_of
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel

# Kernels take a linkage as its position in `Linkage`.
_WARD, _AVERAGE, _SINGLE, _COMPLETE, _CENTROID = range(5)


def agglomerate_neighbors(condensed: FloatArray, edges: IntArray, linkage: Linkage = "ward") -> Tree:
    """Merge the closest two neighbouring clusters while there are any. `edges` has a pair in each row.

    Components that no edge links stay apart in every cut. They are hung from the top of the tree.
    """
    n = series_count(condensed)
    distances = condensed.copy()
    sizes = np.ones(n)
    node_of = np.arange(n)
    merges = np.empty((n - 1, 4))
    edges = _distinct(edges)
    costs = np.empty(len(edges))
    edge_count = len(edges)
    done = 0
    a = b = -1
    while True:
        checkpoint()
        edge_count, a, b = _closest_neighbors(distances, n, edges, costs, edge_count, a, b)
        if not edge_count:
            break
        height = _merge(distances, sizes, a, b, get_args(Linkage).index(linkage))
        merges[done] = min(node_of[a], node_of[b]), max(node_of[a], node_of[b]), height, sizes[a]
        node_of[a] = n + done
        done += 1
    return forest_of(n, merges[:done])


def edges_among(n: int, edges: IntArray, members: IntArray) -> IntArray:
    """Return the edges among some of the series, for resampling, numbered by position in `members`.

    Each member takes over the edges of the left-out series that are nearest to it on the graph, so a
    connected map stays connected.
    """
    *_, owners = dijkstra(
        _graph(n, edges),
        directed=False,
        indices=members,
        unweighted=True,
        min_only=True,
        return_predecessors=True,
    )
    position = np.zeros(n, dtype=np.int64)
    position[members] = np.arange(len(members))
    owned = owners[edges]
    return _distinct(position[owned[(owned >= 0).all(axis=1)]])


def _graph(n: int, edges: IntArray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(n, n))


def _distinct(edges: IntArray) -> IntArray:
    """Return each edge once, with its lower end first, and without those from a series to itself."""
    pairs = np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1)
    return np.ascontiguousarray(np.unique(pairs, axis=0), dtype=np.int64)


@exact_kernel
def _closest_neighbors(
    distances: FloatArray, n: int, edges: IntArray, costs: FloatArray, edge_count: int, kept: int, gone: int
) -> tuple[int, int, int]:
    """Update the edges after cluster `gone` has merged into `kept`, and find the cheapest.

    The first `edge_count` rows of `edges` and `costs` are rewritten in place, without the edges inside the
    new cluster. Before any merge, `kept` and `gone` are −1. Returns how many edges are left, and the two ends
    of the cheapest.
    """
    count = best = 0
    for edge in range(edge_count):
        a = kept if edges[edge, 0] == gone else edges[edge, 0]
        b = kept if edges[edge, 1] == gone else edges[edge, 1]
        if a != b:
            stale = kept < 0 or a == kept or b == kept
            costs[count] = distances[pair_index(n, a, b)] if stale else costs[edge]
            edges[count, 0] = a
            edges[count, 1] = b
            if costs[count] < costs[best]:
                best = count
            count += 1
    if count == 0:
        return 0, 0, 0
    return count, edges[best, 0], edges[best, 1]


@exact_kernel
def _merge(distances: FloatArray, sizes: FloatArray, a: int, b: int, linkage: int) -> float:
    """Merge cluster b into a, and return the distance that was between them.

    `sizes`, and the distance from a to every other cluster c, are updated in place by Lance and Williams'
    recurrence. `ac` stands for d(a, c), and `na` for the size of a.
    """
    n = len(sizes)
    na = sizes[a]
    nb = sizes[b]
    ab = distances[pair_index(n, a, b)]
    for c in range(n):
        nc = sizes[c]
        if nc == 0 or c in (a, b):
            continue
        ac = distances[pair_index(n, a, c)]
        bc = distances[pair_index(n, b, c)]
        if linkage == _SINGLE:
            merged = min(ac, bc)
        elif linkage == _COMPLETE:
            merged = max(ac, bc)
        elif linkage == _AVERAGE:
            merged = (na * ac + nb * bc) / (na + nb)
        else:
            if linkage == _WARD:
                square = ((na + nc) * ac * ac + (nb + nc) * bc * bc - nc * ab * ab) / (na + nb + nc)
            else:
                square = (na * ac * ac + nb * bc * bc - na * nb * ab * ab / (na + nb)) / (na + nb)
            # Negative only for a distance that is not Euclidean.
            merged = np.sqrt(max(square, 0.0))
        distances[pair_index(n, a, c)] = merged
    sizes[a] = na + nb
    sizes[b] = 0
    return float(ab)
