"""What every classifier gives, and the folds on which it is judged."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray

FOLDS = 10
# The class of a series that has no label.
UNKNOWN = -1


@dataclass(frozen=True)
class Guesses:
    """A predicted class for each series, and a confidence in it from 0 to 1.

    A series whose class is known gets the prediction that was made without it.
    """

    classes: IntArray
    confidences: FloatArray

    def accuracy(self, known: IntArray) -> float:
        """Return the share of the labelled series whose class was predicted rightly."""
        return float((self.classes == known)[known != UNKNOWN].mean())


def rounds(known: IntArray, rng: np.random.Generator) -> list[IntArray]:
    """List the sets of series to hide and predict in turn: the unlabelled, and then each fold."""
    return [np.flatnonzero(known == UNKNOWN), *stratified_folds(known, FOLDS, rng)]


def stratified_folds(known: IntArray, count: int, rng: np.random.Generator) -> list[IntArray]:
    """Deal the labelled series at random into `count` groups, or fewer, that share out each class evenly."""
    labeled = rng.permutation(np.flatnonzero(known != UNKNOWN))
    dealt = labeled[np.argsort(known[labeled], kind="stable")]
    return [dealt[group::count] for group in range(min(count, len(dealt)))]


def hide_labels(known: IntArray, hidden: IntArray) -> IntArray:
    """Copy the classes, with those at the `hidden` positions set to `UNKNOWN`."""
    visible = known.copy()
    visible[hidden] = UNKNOWN
    return visible
