"""Two views of a series: its runs of positions that share a property, and its cycles."""

import math

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray


def find_runs(flags: BoolArray) -> tuple[IntArray, IntArray]:
    """Return where each run of true flags starts, and the position after its end."""
    padded = np.zeros(len(flags) + 2, dtype=np.bool_)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def by_cycle(values: FloatArray, period: int) -> FloatArray:
    """Return the values as a table with a row for each cycle. NaN completes the last row."""
    table = np.full(math.ceil(len(values) / period) * period, np.nan)
    table[: len(values)] = values
    return table.reshape(-1, period)
