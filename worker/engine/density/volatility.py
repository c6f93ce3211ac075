"""A noise scale that follows the size of recent errors: GARCH in absolute values (Taylor, 1986).

A few settings, and a steady scale, are weighted by their Laplace likelihood, which one outlier cannot
sway. That needs no optimiser, and a kernel runs it in microseconds.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.jit import kernel, subkernel
from worker.engine.weights import softmax, weighted_rows

_LARGEST_SURPRISE = constants.VOLATILITY_ERROR_LIMIT
_SETTINGS = np.array(constants.VOLATILITY_SETTINGS)
# The first setting, a steady scale, holds half of the prior weight.
_LOG_PRIOR = np.log([len(_SETTINGS) - 1] + [1] * (len(_SETTINGS) - 1))


@dataclass(frozen=True)
class Volatility:
    """The scale s of errors e whose mean absolute value is 1.

    It follows s(t + 1) = 1 + persistence · (s(t) − 1) + reaction · (|e(t)| − s(t)).
    """

    scales: FloatArray  # One for each error, and one for the next.
    reaction: float
    persistence: float

    def expected(self, steps: int, origins: int) -> FloatArray:
        """Return the mean scale that was expected up to each step, as steps by the latest `origins`."""
        ahead = np.arange(steps)
        kept = (self.persistence**ahead).cumsum() / (ahead + 1)
        return np.asarray(1 + kept[:, None] * (self.scales[-origins:] - 1))

    def run(self, draws: FloatArray) -> FloatArray:
        """Multiply standardised draws, steps by replicates, by their scales, and return the last scales."""
        return _run(self.reaction, self.persistence, float(self.scales[-1]), draws)


def fit_volatility(errors: FloatArray) -> Volatility:
    """Average the settings by their likelihood for `errors`, whose mean absolute value must be 1."""
    return Volatility(*_average_settings(errors))


@kernel
def _average_settings(errors: FloatArray) -> tuple[FloatArray, float, float]:
    """Return the fields of a `Volatility`. The steady scale has no say in the persistence."""
    scales = np.empty((len(_SETTINGS), len(errors) + 1))
    scores = np.empty(len(_SETTINGS))
    for k in range(len(_SETTINGS)):
        scores[k] = _LOG_PRIOR[k] + _filter(errors, _SETTINGS[k, 0], _SETTINGS[k, 1], scales[k])
    weights = softmax(scores)
    reaction = persistence = moving_weight = 0.0
    for k in range(1, len(_SETTINGS)):
        reaction += weights[k] * _SETTINGS[k, 0]
        persistence += weights[k] * _SETTINGS[k, 1]
        moving_weight += weights[k]
    return weighted_rows(weights, scales), reaction, persistence / moving_weight if moving_weight else 0.0


@subkernel
def _filter(errors: FloatArray, reaction: float, persistence: float, scales: FloatArray) -> float:
    """Fill `scales` by `Volatility`'s recurrence, and return the errors' log-likelihood under them."""
    s = 1.0
    score = 0.0
    product = 1.0
    for t in range(len(errors)):
        scales[t] = s
        size = abs(errors[t])
        score -= size / s
        product *= s
        if t % 32 == 31:  # One log serves many steps.
            score -= math.log(product)
            product = 1.0
        size = size if size < _LARGEST_SURPRISE * s else _LARGEST_SURPRISE * s
        s = 1 + persistence * (s - 1) + reaction * (size - s)
    scales[len(errors)] = s
    return score - math.log(product)


@kernel
def _run(reaction: float, persistence: float, first_scale: float, draws: FloatArray) -> FloatArray:
    """Run `Volatility`'s recurrence along each replicate, scaling the draws, and give the last scales."""
    count = draws.shape[1]
    coming = np.empty(count)
    last = np.empty(count)
    sizes = 0.0
    for b in range(count):
        coming[b] = first_scale
        sizes += abs(draws[0, b]) if abs(draws[0, b]) < _LARGEST_SURPRISE else _LARGEST_SURPRISE
    # Were the draws larger on average than the scale expects, it would grow without limit.
    usual = max(sizes / count, 1.0)
    for t in range(len(draws)):
        row = draws[t]
        for b in range(len(row)):
            s = coming[b]
            size = abs(row[b])
            size = size if size < _LARGEST_SURPRISE else _LARGEST_SURPRISE
            row[b] = s * row[b]
            last[b] = s
            coming[b] = 1 + persistence * (s - 1) + reaction * s * (size - usual)
    return last
