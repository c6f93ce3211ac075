"""Ordinary and seasonal differences."""

from worker.engine.arrays import FloatArray


def difference(y: FloatArray, lag: int = 1, times: int = 1) -> FloatArray:
    """Return y(t) − y(t − lag), taken `times` over. The result is `lag * times` shorter."""
    for _ in range(times):
        y = y[lag:] - y[:-lag]
    return y
