"""A constant that may wander: the local level model (Harvey, 1989), run over an autoregression's errors.

A level or a growth rate that moves too slowly to be proved from the past still decides the far future. So
several speeds of wandering, zero among them, are weighted by their likelihood. Following Stock and Watson
(1998), a speed is λ / n noise deviations a step, which keeps a given λ equally hard to see at any length.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density import constants
from worker.engine.jit import kernel, subkernel
from worker.engine.weights import softmax

_LAMBDAS = np.array(constants.WANDERING_LAMBDAS)


@dataclass(frozen=True)
class WanderingMean:
    """The fit at each speed: its weight, the errors' present mean, and its gain from a new error."""

    weights: FloatArray
    means: FloatArray
    gains: FloatArray

    def draw(self, count: int, rng: np.random.Generator) -> IntArray:
        """Draw `count` speeds by their weights, and give their positions."""
        return _pick(self.weights, rng.random(count))


def fit_wandering_mean(errors: FloatArray, scales: FloatArray) -> WanderingMean:
    """Filter the errors' mean at each speed, and weigh the speeds by their likelihood.

    `scales` holds the errors' expected sizes, and then that of the next error.
    """
    return WanderingMean(*_weigh_speeds(errors, scales))


def wander(shocks: FloatArray, gains: FloatArray, damping: float = 1.0) -> None:
    """Add to each shock, steps by replicates, the share of the earlier ones that the mean has taken.

    With each step the mean keeps `damping` of its move, as in a damped trend (Gardner and McKenzie, 1985).
    """
    _wander(shocks, gains, damping)


@kernel
def _wander(shocks: FloatArray, gains: FloatArray, damping: float) -> None:
    """Each shock e gains the mean's move m, which then becomes damping · (m + gain · e)."""
    moved = np.zeros(len(gains))
    for t in range(len(shocks)):
        for b in range(len(gains)):
            shock = shocks[t, b]
            shocks[t, b] = shock + moved[b]
            moved[b] = damping * (moved[b] + gains[b] * shock)


@kernel
def _pick(weights: FloatArray, uniforms: FloatArray) -> IntArray:
    """Return the position of the weight that each uniform number falls in."""
    picks = np.empty(len(uniforms), np.int64)
    passed = 0.0
    for k in range(len(weights)):
        for b in range(len(uniforms)):
            picks[b] = k if k == 0 or uniforms[b] > passed else picks[b]
        passed += weights[k]
    return picks


@subkernel
def _clip_and_center(errors: FloatArray, scales: FloatArray) -> FloatArray:
    """Clip each error at a few times its scale, and take out their mean."""
    clipped = np.empty(len(errors))
    total = 0.0
    for t in range(len(errors)):
        limit = constants.WANDERING_ERROR_LIMIT * scales[t]
        clipped[t] = math.copysign(limit, errors[t]) if abs(errors[t]) > limit else errors[t]
        total += clipped[t]
    for t in range(len(errors)):
        clipped[t] -= total / len(errors)
    return clipped


@kernel
def _weigh_speeds(errors: FloatArray, scales: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the fields of a `WanderingMean`."""
    clipped = _clip_and_center(errors, scales)
    scores = np.empty(len(_LAMBDAS))
    means = np.empty(len(_LAMBDAS))
    gains = np.empty(len(_LAMBDAS))
    for k in range(len(_LAMBDAS)):
        speed = min(_LAMBDAS[k] / len(errors), constants.FASTEST_WANDERING)
        scores[k], means[k], gains[k] = _kalman(clipped, scales, speed)
    return softmax(scores), means, gains


@subkernel
def _kalman(errors: FloatArray, scales: FloatArray, speed: float) -> tuple[float, float, float]:
    """Run the local level model's Kalman filter from a diffuse start.

    With innovation v, noise variance r, the mean's variance p and q = speed², the mean moves by
    v · p / (p + r), and p becomes p · r / (p + r) + q · r. Returns the log-likelihood, the last mean and the
    next gain.
    """
    n = len(errors)
    q = speed * speed
    mean = errors[0]
    p = scales[0] * scales[0] * (1 + q)
    squares = 1e-12  # Not zero, so that errors that are all equal have a log.
    logs = 0.0
    product = 1.0
    for t in range(1, n):
        r = scales[t] * scales[t]
        v = errors[t] - mean
        precision = 1 / (p + r)
        squares += v * v * precision
        product *= precision
        if t % 16 == 0:  # One log serves many steps.
            logs += math.log(product)
            product = 1.0
        mean += p * precision * v
        p = p * r * precision + q * r
    log_likelihood = (logs + math.log(product) - (n - 1) * math.log(squares)) / 2
    return log_likelihood, mean, p / (p + scales[n] * scales[n])
