"""Putting series on one scale: Aggarwal, Data Mining (2015), section 14.2.3."""

from dataclasses import replace
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.notes import warn
from worker.engine.prepare.standardize import Standardized, standardize


def normalize(y: FloatArray, method: Literal["none", "z", "range"]) -> FloatArray:
    """Rescale a series to mean 0 and population standard deviation 1 (`z`), or to 0..1 (`range`).

    Gaps stay. A flat series becomes zeros, with a warning.
    """
    if method == "none":
        return y
    return normalized(y, method).values


def normalized(y: FloatArray, method: Literal["z", "range"]) -> Standardized:
    """Rescale a series as `normalize` does, and keep the centre and the scale that undo it."""
    series = standardize(y)
    if series.constant:
        warn("constant_series", "The series is flat, so `normalize` turns it into zeros.")
    elif method == "range":
        low = float(np.nanmin(y))
        high = float(np.nanmax(y))
        return replace(series, values=(y - low) / (high - low), center=low, scale=high - low)
    return series
