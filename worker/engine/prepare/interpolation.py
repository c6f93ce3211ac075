"""A series' value at any times, from those that it has: Aggarwal, Data Mining (2015), section 14.2.1."""

from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.prepare.standardize import standardize

Interpolation = Literal["linear", "spline", "previous"]


def interpolate_at(
    times: IntArray, y: FloatArray, wanted: IntArray, method: Interpolation, max_gap: int | None = None
) -> FloatArray:
    """Return the series' value at each `wanted` time, from its values `y` at rising `times`.

    `spline` is the natural cubic. The result is NaN before the first value, after the last, and where over
    `max_gap` wanted times lie between two values.
    """
    series = standardize(y)
    present = ~np.isnan(y)
    known = times[present]
    values = y[present]
    before = np.maximum(np.searchsorted(known, wanted, side="right") - 1, 0)
    filled = values[before]
    filled[(wanted < known[0]) | (wanted > known[-1])] = np.nan
    between = (wanted > known[before]) & (wanted < known[-1])
    if max_gap is not None:
        too_long = between & (np.bincount(before[between], minlength=len(known))[before] > max_gap)
        filled[too_long] = np.nan
        between &= ~too_long
    if method != "previous" and between.any():
        span = known[-1] - known[0]
        x = (known - known[0]) / span
        at = (wanted[between] - known[0]) / span
        if method == "linear":
            filled[between] = np.interp(at, x, values)
        else:
            from scipy.interpolate import CubicSpline  # Slow to import, and seldom needed.

            filled[between] = series.restore(CubicSpline(x, series.values[present], bc_type="natural")(at))
    return filled
