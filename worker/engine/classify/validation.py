"""What every classifier gives, and the folds on which it is judged."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray

FOLDS = 10
UNKNOWN = -1


@dataclass(frozen=True)
class Guesses:
    """A class for each series. One whose class is known gets the guess that was made without it."""

    classes: IntArray
    confidences: FloatArray

    def accuracy(self, known: IntArray) -> float:
        return float((self.classes == known)[known != UNKNOWN].mean())


def rounds(known: IntArray, rng: np.random.Generator) -> list[IntArray]:
    """The series to hide and guess in turn: those of unknown class, then folds that share out each class."""
    return [np.flatnonzero(known == UNKNOWN), *stratified_folds(known, FOLDS, rng)]


def stratified_folds(known: IntArray, count: int, rng: np.random.Generator) -> list[IntArray]:
    """Deal the labelled series at random into `count` groups, or fewer, that share out each class evenly."""
    labeled = rng.permutation(np.flatnonzero(known != UNKNOWN))
    dealt = labeled[np.argsort(known[labeled], kind="stable")]
    return [dealt[group::count] for group in range(min(count, len(dealt)))]


def hide_labels(known: IntArray, hidden: IntArray) -> IntArray:
    visible = known.copy()
    visible[hidden] = UNKNOWN
    return visible
