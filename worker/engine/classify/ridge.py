"""A ridge classifier for more features than examples, with its penalty chosen by leave-one-out.

Each class is regressed on the standardised features, with the target 1 for its members and −1 for the rest.
One eigendecomposition of the examples' Gram matrix gives the fit and its leave-one-out errors at every
penalty.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.classify.validation import Guesses
from worker.engine.interrupt import checkpoint

# Penalties for each feature. At 1, a direction of average variance is shrunk by about half.
_PENALTIES = np.logspace(-7, 0, 15)
# A feature whose standard deviation is less than this is constant, and gets no weight.
_LEAST_DEVIATION = 1e-6
# So many features are held in double precision at a time.
_COLUMNS_AT_ONCE = 512
# A perfect fit leads the runner-up by 2, which this slope turns into a confidence of 0.98.
_CONFIDENCE_SLOPE = 2


@dataclass(frozen=True)
class LinearScorer:
    """A linear model that scores features for each class.

    `weights` has a row for each feature, in the feature's own unit, and a column for each class.
    """

    weights: NDArray[np.float32]
    intercepts: FloatArray

    def scores(self, features: NDArray[np.float32]) -> FloatArray:
        """Score each row of features for each class."""
        return np.asarray(features @ self.weights + self.intercepts)


@dataclass(frozen=True)
class RidgeFit:
    """A fitted ridge classifier, with its scores of the examples that it was fitted to.

    `fitted` and `held_out` have a row for each example, and a column for each class.
    """

    scorer: LinearScorer
    penalty: float
    fitted: FloatArray
    held_out: FloatArray
    """The scores that each example gets from a fit to all the others."""


def fit_ridge(features: NDArray[np.float32], classes: IntArray, class_count: int) -> RidgeFit:
    """Fit to two or more examples, at the penalty with the least squared leave-one-out error.

    With G = (XXᵀ + penalty)⁻¹ and the intercept projected out, the dual coefficients are Gy, and an
    example's leave-one-out error is (Gy)ᵢ / Gᵢᵢ.
    """
    targets = np.where(classes[:, None] == np.arange(class_count), 1.0, -1.0)
    eigenvalues, eigenvectors = _centered_spectrum(features)
    projected = eigenvectors.T @ targets
    squares = np.square(eigenvectors)

    def solve(penalty: float) -> tuple[FloatArray, FloatArray]:
        """Return the dual coefficients and the leave-one-out errors at this penalty."""
        checkpoint()
        inverse = 1 / (eigenvalues + penalty)
        dual = eigenvectors @ (inverse[:, None] * projected)
        return dual, dual / (squares @ inverse)[:, None]

    penalties: list[float] = (_PENALTIES * features.shape[1]).tolist()
    penalty = min(penalties, key=lambda penalty: float(np.square(solve(penalty)[1]).sum()))
    dual, errors = solve(penalty)
    weights = np.concatenate([(z.T @ dual) * factors[:, None] for z, factors in _standardized(features)])
    intercepts = targets.mean(axis=0) - features.mean(axis=0, dtype=np.float64) @ weights
    scorer = LinearScorer(weights.astype(np.float32), intercepts)
    return RidgeFit(scorer, penalty, fitted=targets - penalty * dual, held_out=targets - errors)


def average_scorers(scorers: Iterable[LinearScorer]) -> LinearScorer:
    """Make the scorer whose scores are the mean of theirs, holding one of them at a time."""
    remaining = iter(scorers)
    total = next(remaining)
    count = 1
    for scorer in remaining:
        total = LinearScorer(total.weights + scorer.weights, total.intercepts + scorer.intercepts)
        count += 1
    return LinearScorer(total.weights / np.float32(count), total.intercepts / count)


def best_classes(scores: FloatArray) -> Guesses:
    """Take each row's highest score. The confidence rises from 1/2 with its lead over the runner-up."""
    runner_up, best = np.sort(scores, axis=1)[:, -2:].T
    return Guesses(scores.argmax(axis=1), special.expit(_CONFIDENCE_SLOPE * (best - runner_up)))


def _centered_spectrum(features: NDArray[np.float32]) -> tuple[FloatArray, FloatArray]:
    """Decompose the Gram matrix of the standardised features, less the direction of the intercept."""
    count = len(features)
    gram = np.zeros((count, count), order="F")
    for z, _ in _standardized(features):
        gram = linalg.blas.dsyrk(1.0, z.T, beta=1.0, c=gram, trans=True, lower=True, overwrite_c=True)
    # The constant vector has the eigenvalue 0, which twin examples share. This makes it the largest instead.
    gram += (2 * np.trace(gram) + 1) / count
    eigenvalues, eigenvectors = linalg.eigh(gram, lower=True, overwrite_a=True, driver="evd")
    return np.maximum(eigenvalues[:-1], 0.0), eigenvectors[:, :-1]


def _standardized(features: NDArray[np.float32]) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield some columns at a time with mean 0 and variance 1, and the factors that scaled them."""
    for first in range(0, features.shape[1], _COLUMNS_AT_ONCE):
        checkpoint()
        z = features[:, first : first + _COLUMNS_AT_ONCE].astype(np.float64)
        z -= z.mean(axis=0)
        deviations = np.sqrt(np.einsum("ij,ij->j", z, z) / len(z))
        factors = 1 / np.where(deviations > _LEAST_DEVIATION, deviations, np.inf)
        z *= factors
        yield z, factors
