"""Spectral clustering of the nearest-neighbour graph (Aggarwal 2015, section 14.5.2.4).

Edges are weighted by local scales (Zelnik-Manor and Perona 2004), so there is no bandwidth to choose. The
leading eigenvectors, with rows of unit length, go to k-means (Ng, Jordan and Weiss 2002).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.agglomerative import agglomerate
from worker.engine.cluster.condensed import nearest_others, series_count, subset
from worker.engine.cluster.k_means import k_means
from worker.engine.cluster.scores import score
from worker.engine.interrupt import checkpoint

_DENSE_UP_TO = 500
_LANCZOS_RESTARTS = 100
# An outlier's edges would underflow to nothing, and leave it with no degree to divide by.
_LARGEST_EXPONENT = 20.0


def default_neighbors(n: int) -> int:
    """Choose how many neighbours each of n series has.

    That is ten, or fewer where ten would reach across the groups of a small panel.
    """
    return min(10, max(2, n // 4), n - 1)


def spectral(
    condensed: FloatArray, ks: Sequence[int], seed: int, neighbors: int | None = None
) -> dict[int, IntArray]:
    """Partition the series for each of the `ks`.

    Where the graph has more than k connected components, the nearest components are joined.
    """
    neighbors = neighbors or default_neighbors(series_count(condensed))
    graph = similarity_graph(*nearest_others(condensed, neighbors))
    count, component_of = connected_components(graph, directed=False)
    component_of = component_of.astype(np.int64)
    partitions = {count: component_of}
    if min(ks) < count:
        medoids = score(condensed, partitions)[count].medoids
        tree = agglomerate(subset(condensed, medoids), "average")
        partitions |= {k: tree.cut(k)[component_of] for k in ks if k < count}
    if max(ks) > count:
        vectors = _leading_vectors(graph, component_of, max(ks), np.random.default_rng(seed))
        for k in ks:
            if k > count:
                embedded = vectors[:, :k] / np.linalg.norm(vectors[:, :k], axis=1, keepdims=True)
                partitions[k] = k_means(embedded, k, np.random.default_rng([seed, k])).labels
    return {k: partitions[k] for k in ks}


def similarity_graph(which: IntArray, near: FloatArray) -> sparse.csr_array:
    """Build the symmetric graph that links each series to its neighbours.

    `which` and `near` have a row for each series: its neighbours, and its distances to them. An edge weighs
    exp(−d² / σᵢσⱼ), where σ is a series' distance to its farthest neighbour.
    """
    n, neighbors = which.shape
    scale = near.max(axis=1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        exponent = np.where(near > 0, (near / scale[:, None]) * (near / scale[which]), 0)
    weights = np.exp(-np.minimum(exponent, _LARGEST_EXPONENT))
    graph = sparse.csr_array((weights.ravel(), which.flatten(), np.arange(n + 1) * neighbors), shape=(n, n))
    return graph.maximum(graph.T)


def _leading_vectors(
    graph: sparse.csr_array, component_of: IntArray, count: int, rng: np.random.Generator
) -> FloatArray:
    """Return the `count` leading eigenvectors of D^−½ W D^−½, as columns.

    W is the graph and D its degrees. Each component is solved alone, since Lanczos can miss a repeated
    eigenvalue.
    """
    scaling = sparse.diags_array(1 / np.sqrt(graph.sum(axis=1)))
    affinity = (scaling @ graph @ scaling).tocsr()
    component_count = component_of.max() + 1
    found = []
    for component in range(component_count):
        checkpoint()
        members = np.flatnonzero(component_of == component)
        wanted = min(count - component_count + 1, len(members))
        values, vectors = _largest_eigenpairs(affinity[members][:, members], wanted, rng)
        values[np.argmax(values)] = np.inf  # Each keeps the vector that marks it out.
        found += [(value, members, vector) for value, vector in zip(values, vectors.T, strict=True)]
    leading = np.zeros((len(component_of), count))
    for column, (_, members, vector) in enumerate(sorted(found, key=lambda pair: -pair[0])[:count]):
        leading[members, column] = vector
    return leading


def _largest_eigenpairs(
    affinity: sparse.csr_array, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return the `count` largest eigenvalues and their vectors, by a dense solver or else by Lanczos."""
    n = affinity.shape[0]
    if n <= max(_DENSE_UP_TO, 3 * count):
        values, vectors = linalg.eigh(affinity.toarray(), subset_by_index=(n - count, n - 1))
        return values, vectors
    start = rng.standard_normal(n)
    try:
        values, vectors = eigsh(
            affinity, count, which="LA", v0=start, ncv=max(3 * count, 30), maxiter=_LANCZOS_RESTARTS, tol=1e-8
        )
    except ArpackNoConvergence:
        # The eigenvalues crowd together when the graph is long and thin, and such a graph is cheap to factor.
        values, vectors = eigsh(affinity.tocsc(), count, sigma=1 + 1e-9, v0=start, tol=1e-8)
    return values, vectors
