"""Symbolic aggregate approximation: Lin, Keogh, Wei and Lonardi (2007)."""

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.prepare.standardize import standardize
from worker.engine.represent.paa import paa

# In standard deviations. A mean that is on a breakpoint but for rounding gets one symbol in every unit.
_TIE = 1e-6


def normal_breakpoints(alphabet: int) -> FloatArray:
    """Return the `alphabet − 1` cuts that make the symbols equally likely for a standard normal."""
    return np.asarray(special.ndtri(np.arange(1, alphabet) / alphabet))


def equal_depth_breakpoints(values: FloatArray, alphabet: int) -> FloatArray:
    """Return the cuts that give each symbol an equal share of `values`."""
    return np.asarray(np.quantile(values, np.arange(1, alphabet) / alphabet))


def symbolize(means: FloatArray, breakpoints: FloatArray) -> IntArray:
    """Turn standardised values of any shape into symbols from 0.

    A value on a breakpoint takes the upper symbol.
    """
    return np.searchsorted(breakpoints - _TIE, means).astype(np.int64)


def sax(y: FloatArray, segments: int, breakpoints: FloatArray) -> IntArray:
    """Return the word of a series without gaps: z-normalise it, average over segments, and cut."""
    return symbolize(paa(standardize(y).values, segments), breakpoints)
