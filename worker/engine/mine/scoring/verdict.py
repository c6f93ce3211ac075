"""What the scoring of a series comes to, in retrospect and in real time alike."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.mine.scoring.expectation import Expectation
from worker.engine.mine.scoring.tails import widened


@dataclass(frozen=True)
class AnomalyScores:
    """The expected value, the band and the score of every point, which are NaN where it has no score."""

    expected: FloatArray
    lower: FloatArray
    upper: FloatArray
    """The band about `expected`. A value outside it scores above the threshold."""
    scores: FloatArray
    """Positive above what was expected. The point that stands for a run has the run's score."""

    def stand_for_run(self, position: int, evidence: float, expected: float) -> None:
        """Give one point the score of its run, and move its band to what the run was expected to be."""
        shift = expected - self.expected[position]
        self.lower[position] += shift
        self.upper[position] += shift
        self.expected[position] = expected
        self.scores[position] = evidence

    def keep_from_negative(self, where: BoolArray | bool) -> None:
        """Raise what is expected to zero, at these points."""
        for part in (self.expected, self.lower, self.upper):
            np.maximum(part, 0.0, out=part, where=where)


def judge_points(
    expectation: Expectation,
    deviations: FloatArray,
    widening: FloatArray,
    is_count: BoolArray | bool,
    threshold: float,
) -> AnomalyScores:
    """Score each point by itself, and find the band outside which it would score above `threshold`.

    `deviations` has each point's distance from what was expected, in standard deviations, or NaN where it has
    no score. `widening` has two rows, the factors by which that scale is widened above and below. `is_count`
    marks the points that are whole counts, whose band is found on the scale of counts.
    """
    unscored = np.where(np.isnan(deviations), np.nan, 0.0)
    return AnomalyScores(
        expected=expectation.expected + unscored,
        lower=expectation.value_at(-threshold * widening[1], is_count) + unscored,
        upper=expectation.value_at(threshold * widening[0], is_count) + unscored,
        scores=widened(deviations, widening),
    )
