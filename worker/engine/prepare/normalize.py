"""Putting series on one scale: Aggarwal, Data Mining (2015), section 14.2.3."""

from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.notes import warn
from worker.engine.prepare.standardize import standardize


def normalize(y: FloatArray, method: Literal["none", "z", "range"]) -> FloatArray:
    """Mean 0 and population standard deviation 1, or from 0 to 1. Gaps stay."""
    if method == "none":
        return y
    series = standardize(y)
    if series.constant:
        warn("constant_series", "The series is flat, so `normalize` turns it into zeros.")
    elif method == "range":
        low = np.nanmin(y)
        return np.asarray((y - low) / (np.nanmax(y) - low))
    return series.values
