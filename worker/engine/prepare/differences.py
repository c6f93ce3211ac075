"""Ordinary and seasonal differences, and their undoing on a forecast."""

import numpy as np

from worker.engine.arrays import FloatArray


def difference(y: FloatArray, lag: int = 1, times: int = 1) -> FloatArray:
    """y(t) − y(t − lag), `times` over. The result is `lag * times` shorter."""
    for _ in range(times):
        y = y[lag:] - y[:-lag]
    return y


def undifference(steps: FloatArray, history: FloatArray, lag: int = 1) -> FloatArray:
    """The values that follow `history`, given their differences along the last axis of `steps`.

    The last `lag` values of `history` must be present.
    """
    values = np.empty(steps.shape)
    for phase in range(min(lag, steps.shape[-1])):
        values[..., phase::lag] = history[phase - lag] + np.cumsum(steps[..., phase::lag], axis=-1)
    return values
