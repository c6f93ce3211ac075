"""Label propagation on the similarity graph, by Zhu, Ghahramani and Lafferty (2003).

A series' share of a class is the chance that a random walk from it meets that class before any other.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.classify.validation import UNKNOWN, Guesses, hide_labels
from worker.engine.cluster.spectral import similarity_graph
from worker.engine.interrupt import checkpoint
from worker.engine.notes import warn

# Weaker edges would leave an outlier's shares below what the solver resolves.
_WEAKEST_EDGE = 1e-4


def propagate(
    which: IntArray, near: FloatArray, known: IntArray, rounds: Sequence[IntArray], fallback: Guesses
) -> tuple[Guesses, BoolArray]:
    """Predict the series of each round with their classes hidden.

    `which` and `near` give each series' neighbours and its distances to them. Returns the predictions, and a
    mask of the series that no path joins to a label. Those keep their `fallback`.
    """
    graph = similarity_graph(which, near)
    graph.data = np.maximum(graph.data, _WEAKEST_EDGE)
    components = connected_components(graph, directed=False)[1]
    classes = fallback.classes.copy()
    confidences = fallback.confidences.copy()
    cut_off = np.zeros(len(known), bool)
    for hidden in rounds:
        visible = hide_labels(known, hidden)
        reached = np.isin(components, components[visible != UNKNOWN])
        cut_off[hidden] = ~reached[hidden]
        if len(asked := hidden[reached[hidden]]):
            shares = _shares(graph, visible, np.flatnonzero(reached & (visible == UNKNOWN)))[asked]
            shares = shares.round(7)  # So that a tie goes to the first class, whatever the solver left.
            classes[asked] = shares.argmax(axis=1)
            confidences[asked] = shares.max(axis=1).clip(0, 1)
    return Guesses(classes, confidences), cut_off


def _shares(graph: sparse.csr_array, known: IntArray, free: IntArray) -> FloatArray:
    """Solve for each class's share at the `free` series, as a matrix of series by classes.

    A free series' shares are the weighted mean of its neighbours'. With W the graph and D its degrees, that
    is (D − W) f = 0 on the free rows, which conjugate gradients solve.
    """
    rows = graph[free]
    degrees = rows.sum(axis=1)
    laplacian = (sparse.diags_array(degrees) - rows[:, free]).tocsr()
    scaling = sparse.diags_array(1 / degrees)
    shares = np.zeros((len(known), known.max() + 1))
    for label in range(shares.shape[1]):
        checkpoint()
        pull = rows @ (known == label).astype(np.float64)
        shares[free, label], unfinished = cg(laplacian, pull, rtol=1e-11, M=scaling)
        if unfinished:
            warn(
                "not_converged",
                "Passing the labels from series to similar series did not quite settle, so a few close calls "
                "may be wrong. More `neighbors` would help.",
            )
    return shares
