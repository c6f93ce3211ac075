"""Ordinary and seasonal differences."""

from worker.engine.arrays import FloatArray


def difference(y: FloatArray, lag: int = 1, times: int = 1) -> FloatArray:
    """y(t) − y(t − lag), `times` over. The result is `lag * times` shorter."""
    for _ in range(times):
        y = y[lag:] - y[:-lag]
    return y
