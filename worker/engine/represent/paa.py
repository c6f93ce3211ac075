"""Piecewise aggregate approximation: Keogh, Chakrabarti, Pazzani and Mehrotra (2001)."""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.notes import InputError


def paa(y: FloatArray, segments: int) -> FloatArray:
    """Return the means of `segments` equal stretches along the last axis, which must have no gaps.

    A point that straddles two stretches is shared between them, so any length will do.
    """
    length = y.shape[-1]
    if segments > length:
        raise InputError(
            "too_short", f"`segments` is {segments}, but the series has {length} points. Ask for fewer."
        )
    if length % segments == 0:
        return np.asarray(y.reshape(*y.shape[:-1], segments, -1).mean(axis=-1))
    return _resample_steps(y, segments)


def expand_paa(means: FloatArray, length: int) -> FloatArray:
    """Return the series of `length` points that the segments' means stand for."""
    if length % len(means) == 0:
        return np.repeat(means, length // len(means))
    return _resample_steps(means, length)


def _resample_steps(y: FloatArray, cells: int) -> FloatArray:
    """Average the step function `y` over `cells` equal cells, by differences of its integral."""
    length = y.shape[-1]
    whole, remainder = np.divmod(np.arange(cells + 1) * length, cells)
    level = y.mean(axis=-1, keepdims=True)  # Taken out, so that the running sum keeps its precision.
    padded = np.concatenate([y - level, np.zeros_like(level)], axis=-1)
    integral = np.cumsum(padded, axis=-1)[..., whole] - padded[..., whole] * (1 - remainder / cells)
    return np.asarray(level + np.diff(integral, axis=-1) * (cells / length))
