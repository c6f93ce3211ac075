"""The vote of the k nearest labelled series: Aggarwal, Data Mining (2015), section 14.7.2.2."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.validation import UNKNOWN, Guesses


@dataclass(frozen=True)
class Neighbors:
    """The nearest labelled series of each series: a row for each, nearest first."""

    which: IntArray
    """The neighbours' columns in the matrix of distances."""
    near: FloatArray
    """The distances to them."""
    rival: FloatArray
    """The distance to the nearest of another class than the first's. Infinite if there is none."""


def nearest(distances: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Return the columns of the `count` least distances in each row, and those distances.

    Both are ordered nearest first. Ties go to the first column.
    """
    cutoffs = np.partition(distances, count - 1, axis=1)[:, count - 1, None]
    rows, columns = np.nonzero(distances <= cutoffs)
    ranked = columns[np.lexsort((distances[rows, columns], rows))]
    which = ranked[np.searchsorted(rows, np.arange(len(distances)))[:, None] + np.arange(count)]
    return which, np.take_along_axis(distances, which, axis=1)


def nearest_labeled(distances: FloatArray, known: IntArray, count: int) -> Neighbors:
    """Find the `count` nearest labelled columns of each row, and its nearest of another class.

    `known` has the class of each column, or `UNKNOWN`. A series' distance to itself must be infinite.
    """
    labeled = np.where(known == UNKNOWN, np.inf, distances)
    which, near = nearest(labeled, count)
    in_nearest_class = known == known[which[:, :1]]
    rival = np.where(in_nearest_class, np.inf, labeled).min(axis=1)
    return Neighbors(which, near, rival)


def vote(neighbors: Neighbors, known: IntArray, k: int) -> Guesses:
    """Predict the commonest class among the k nearest. A tie goes to the class with the nearest member.

    The confidence is that class's share of the weights 1 / distance². The nearest rival is weighed too, even
    when it is not among the k, since one neighbour would otherwise always be certain.
    """
    classes = known[neighbors.which[:, :k]]
    rows = np.arange(len(neighbors.which))
    votes = np.column_stack([(classes == classes[:, [place]]).sum(axis=1) for place in range(k)])
    winners = classes[rows, votes.argmax(axis=1)]
    agree = classes == winners[:, None]
    near = np.column_stack([neighbors.near[:, :k], np.where(agree.all(axis=1), neighbors.rival, np.inf)])
    weights = np.divide(near[:, :1], near, out=np.ones(near.shape), where=near > 0) ** 2
    return Guesses(winners, (weights[:, :k] * agree).sum(axis=1) / weights.sum(axis=1))
