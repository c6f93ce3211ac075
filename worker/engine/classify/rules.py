"""Rules on coefficients, read off the leaves of a pruned decision tree (Quinlan's C4.5, 1993).

So each series fits exactly one rule, and a rule can be read without the others. The cuts that discretise a
coefficient are those that best tell the classes apart. See Aggarwal, Data Mining (2015), section 14.7.2.1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.interrupt import checkpoint

# C4.5's confidence for the upper limit on a leaf's error.
_PRUNING_CONFIDENCE = 0.25
# As a share of the widest spread of any coefficient: a narrower gap may be rounding, and is never cut.
_FINEST_GAP = 1e-6
_VALUES_AT_ONCE = 200_000

Ranges = dict[int, tuple[float, float]]


@dataclass(frozen=True)
class Rule:
    """Gives `label` where each coefficient in `ranges` is above its first limit and at most its second."""

    ranges: Ranges
    label: int
    covered: int
    """How many of the labelled series fit the rule."""
    correct: int
    """How many of those have its label."""

    @property
    def confidence(self) -> float:
        """Laplace's estimate, which trusts a rule less the fewer series it rests on."""
        return (self.correct + 1) / (self.covered + 2)

    def fits(self, x: FloatArray) -> BoolArray:
        """Tell which rows of coefficients meet all of the rule's conditions."""
        inside = np.ones(len(x), bool)
        for column, (low, high) in self.ranges.items():
            inside &= (x[:, column] > low) & (x[:, column] <= high)
        return inside


def learn_rules(x: FloatArray, classes: IntArray, max_conditions: int) -> list[Rule]:
    """Learn rules from `x`, which has a row of coefficients for each labelled series.

    No rule rests on more than `max_conditions` cuts. The rules that cover most series come first.
    """
    finest = _FINEST_GAP * float(x.std(axis=0).max())

    def grow(members: IntArray, ranges: Ranges, depth: int) -> list[Rule]:
        """Return the rules for these series: one leaf, or a split's if that is expected to err less."""
        counts = np.bincount(classes[members])
        leaf = [Rule(ranges, int(counts.argmax()), len(members), int(counts.max()))]
        if depth == max_conditions or counts.max() == len(members):
            return leaf
        if (cut := _best_cut(x[members], classes[members], finest)) is None:
            return leaf
        column, threshold = cut
        low, high = ranges.get(column, (-math.inf, math.inf))
        below = x[members, column] <= threshold
        rules = grow(members[below], ranges | {column: (low, threshold)}, depth + 1)
        rules += grow(members[~below], ranges | {column: (threshold, high)}, depth + 1)
        return rules if _expected_errors(rules) < _expected_errors(leaf) else leaf

    return sorted(grow(np.arange(len(x)), {}, 0), key=lambda rule: -rule.covered)


def fitting_rules(rules: list[Rule], x: FloatArray) -> IntArray:
    """Return the position in `rules` of the rule that each row of coefficients fits."""
    found = np.zeros(len(x), np.int64)
    for number, rule in enumerate(rules):
        found[rule.fits(x)] = number
    return found


def _expected_errors(rules: list[Rule]) -> float:
    """Count the errors that C4.5 expects of these leaves, by the upper binomial limit of each."""
    covered, correct = np.array([(rule.covered, rule.correct) for rule in rules]).T
    return float(covered @ special.betaincinv(covered - correct + 1, correct, 1 - _PRUNING_CONFIDENCE))


def _best_cut(x: FloatArray, classes: IntArray, finest: float) -> tuple[int, float] | None:
    """Find the column and threshold that leave the least entropy. A tie goes to the widest gap.

    Values that are `finest` apart or less are never cut between. Returns None if that leaves no cut.
    """
    n = len(x)
    best = (math.inf, 0.0)
    cut = None
    xlogx = special.xlogy(np.arange(n + 1), np.arange(n + 1))
    step = _VALUES_AT_ONCE // n + 1
    for first in range(0, x.shape[1], step):
        checkpoint()
        columns = x[:, first : first + step].T
        order = np.argsort(columns, axis=1)
        ranked = np.take_along_axis(columns, order, axis=1)
        labels = classes[order[:, :-1]]
        entropy = np.tile(xlogx[1:n] + xlogx[n - 1 : 0 : -1], (len(columns), 1))
        for label, total in zip(*np.unique(classes, return_counts=True), strict=True):
            below = np.cumsum(labels == label, axis=1)
            entropy -= xlogx[below] + xlogx[total - below]
        gaps = np.diff(ranked, axis=1)
        entropy = np.where(gaps > finest, entropy.round(7), math.inf)
        if (least := float(entropy.min())) == math.inf:
            continue
        tied, places = np.nonzero(entropy == least)
        margins = (gaps[tied, places] / ranked[tied].std(axis=1)).round(5)
        column = tied[margins.argmax()]
        place = places[margins.argmax()]
        if (score := (least, -float(margins.max()))) < best:
            best = score
            cut = (first + int(column), float(ranked[column, place : place + 2].mean()))
    return cut
