"""One value for each run of points: Aggarwal, Data Mining (2015), section 14.2.2."""

from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray, IntArray

Statistic = Literal["mean", "median", "sum"]


def summarize_bins(y: FloatArray, bins: IntArray, count: int, statistic: Statistic) -> FloatArray:
    """Return the statistic of the values present in each of `count` bins, or NaN for an empty one.

    `bins` holds the bin of each value of `y`, from 0.
    """
    present = ~np.isnan(y)
    y = y[present]
    bins = bins[present]
    sizes = np.bincount(bins, minlength=count)
    filled = sizes > 0
    summary = np.full(count, np.nan)
    if statistic == "median":
        ordered = y[np.lexsort((y, bins))]
        first = (np.cumsum(sizes) - sizes)[filled]
        size = sizes[filled]
        summary[filled] = ordered[first + (size - 1) // 2] / 2 + ordered[first + size // 2] / 2
    else:
        sums = np.bincount(bins, y, minlength=count)[filled]
        summary[filled] = sums if statistic == "sum" else sums / sizes[filled]
    return summary
