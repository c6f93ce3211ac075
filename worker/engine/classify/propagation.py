"""Label propagation on the similarity graph (section 14.7.2.3), by Zhu, Ghahramani and Lafferty (2003).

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
    """Guess each round's series with their classes hidden. Marks those cut off from every label.

    `which` and `near` give each series' neighbours. A series that is cut off keeps its `fallback`.
    """
    graph = similarity_graph(which, near)
    graph.data = np.maximum(graph.data, _WEAKEST_EDGE)
    pieces = connected_components(graph, directed=False)[1]
    classes = fallback.classes.copy()
    confidences = fallback.confidences.copy()
    cut_off = np.zeros(len(known), bool)
    for hidden in rounds:
        visible = hide_labels(known, hidden)
        reached = np.isin(pieces, pieces[visible != UNKNOWN])
        cut_off[hidden] = ~reached[hidden]
        if len(asked := hidden[reached[hidden]]):
            shares = _shares(graph, visible, np.flatnonzero(reached & (visible == UNKNOWN)))[asked]
            shares = shares.round(7)  # So that a tie goes to the first class, whatever the solver left.
            classes[asked], confidences[asked] = shares.argmax(axis=1), shares.max(axis=1).clip(0, 1)
    return Guesses(classes, confidences), cut_off


def _shares(graph: sparse.csr_array, known: IntArray, free: IntArray) -> FloatArray:
    """Each free series' shares are the weighted mean of its neighbours': (D − W) f = 0 on those rows."""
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
                "not_converged", "The labels did not quite settle on the graph. More `neighbors` would help."
            )
    return shares
