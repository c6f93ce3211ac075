"""A noise scale that follows the size of recent errors: GARCH in absolute values (Taylor, 1986).

A few settings, and a steady scale, are weighted by their Laplace likelihood, which one outlier cannot
sway. That needs no optimiser, and a kernel runs it in microseconds.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel

# An error counts as at most this many times the scale that was expected.
_LARGEST_SURPRISE = 5.0

# Reaction and persistence. The first is a steady scale, and holds half of the prior weight.
_SETTINGS = np.array(
    [(0.0, 0.0), (0.04, 0.995), (0.1, 0.99), (0.2, 0.98), (0.35, 0.95), (0.15, 0.8), (0.35, 0.7)]
)
_LOG_PRIOR = np.log([len(_SETTINGS) - 1] + [1] * (len(_SETTINGS) - 1))


@dataclass(frozen=True)
class Volatility:
    """s(t + 1) = 1 + persistence · (s(t) − 1) + reaction · (|e(t)| − s(t)), where |e| has a mean of 1."""

    scales: FloatArray  # One for each error, and one for the next.
    reaction: float
    persistence: float

    def expected(self, steps: int, origins: int) -> FloatArray:
        """Steps by the latest origins: the mean of the scales that were expected up to that step."""
        ahead = np.arange(steps)
        kept = (self.persistence**ahead).cumsum() / (ahead + 1)
        return np.asarray(1 + kept[:, None] * (self.scales[-origins:] - 1))

    def run(self, draws: FloatArray) -> FloatArray:
        """Multiply standardised draws, steps by replicates, by their scales, and return the last scales."""
        last = np.empty(draws.shape[1])
        # Were the draws larger on average than the scale expects, it would grow without limit.
        usual = max(float(np.minimum(np.abs(draws[0]), _LARGEST_SURPRISE).sum()) / len(last), 1.0)
        _run(self.reaction, self.persistence, usual, np.full(len(last), self.scales[-1]), last, draws)
        return last


def fit_volatility(errors: FloatArray) -> Volatility:
    """The errors' mean absolute value must be 1."""
    scales, scores = np.empty((len(_SETTINGS), len(errors) + 1)), np.empty(len(_SETTINGS))
    _filter(errors, _SETTINGS, scales, scores)
    weights = special.softmax(scores + _LOG_PRIOR)
    reaction = float(weights @ _SETTINGS[:, 0])
    persistence = float(weights[1:] @ _SETTINGS[1:, 1] / (weights[1:].sum() or 1.0))
    return Volatility(weights @ scales, reaction, persistence)


@kernel
def _filter(errors: FloatArray, settings: FloatArray, scales: FloatArray, scores: FloatArray) -> None:
    for k in range(len(settings)):
        s, score, product = 1.0, 0.0, 1.0
        for t in range(len(errors)):
            scales[k, t] = s
            size = abs(errors[t])
            score -= size / s
            product *= s
            if t % 32 == 31:  # One log serves many steps.
                score, product = score - math.log(product), 1.0
            size = size if size < _LARGEST_SURPRISE * s else _LARGEST_SURPRISE * s
            s = 1 + settings[k, 1] * (s - 1) + settings[k, 0] * (size - s)
        scales[k, len(errors)] = s
        scores[k] = score - math.log(product)


@kernel
def _run(
    reaction: float, persistence: float, usual: float, coming: FloatArray, last: FloatArray, draws: FloatArray
) -> None:
    for t in range(len(draws)):
        row = draws[t]
        for b in range(len(row)):
            s, size = coming[b], abs(row[b])
            size = size if size < _LARGEST_SURPRISE else _LARGEST_SURPRISE
            row[b], last[b] = s * row[b], s
            coming[b] = 1 + persistence * (s - 1) + reaction * s * (size - usual)
