"""One alarm from the scores of many series: Aggarwal, Data Mining (2015), equation 14.23 and after."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray, IntArray

Combine = Literal["max", "mean", "sum_of_squares"]

# The mean absolute value of a standard normal error.
_MEAN_SIZE = math.sqrt(2 / math.pi)
# Beyond this many deviations a normal tail underflows.
_FURTHEST_DEVIATION = 37.0


@dataclass(frozen=True)
class Alarm:
    """One level of alarm for each time, and the `threshold` above which it is raised."""

    levels: FloatArray
    """NaN where no series has a score. Elsewhere a series without one adds nothing."""
    leaders: IntArray
    """The series with the largest score at each time."""
    threshold: float


def combined_alarm(
    series: Iterable[tuple[IntArray, FloatArray]], length: int, combine: Combine, threshold: float
) -> Alarm:
    """Combine the absolute scores of many series into one level for each of `length` times.

    Each series gives its positions among those times, and its scores there. `threshold` is that of one
    series, and the alarm's own is derived from it.
    """
    largest = np.full(length, -1.0)
    totals = np.zeros(length)
    leaders = np.zeros(length, np.int64)
    count = 0
    for count, (places, scores) in enumerate(series, 1):
        sizes = np.abs(scores)
        leads = sizes > largest[places]
        largest[places[leads]] = sizes[leads]
        leaders[places[leads]] = count - 1
        totals[places] += np.nan_to_num(sizes) ** (2 if combine == "sum_of_squares" else 1)
    if combine == "max":
        levels = largest
    elif combine == "mean":
        levels = totals / count
    else:
        levels = totals
    return Alarm(np.where(largest < 0, np.nan, levels), leaders, _threshold(combine, threshold, count))


def _threshold(combine: Combine, threshold: float, count: int) -> float:
    """Find the level that `count` independent normal errors pass as rarely as one passes `threshold`."""
    if combine == "max" or count == 1:
        return threshold**2 if combine == "sum_of_squares" else threshold
    if combine == "mean":
        return _MEAN_SIZE + (threshold - _MEAN_SIZE) / math.sqrt(count)
    near = min(threshold, _FURTHEST_DEVIATION)
    return float(special.chdtri(count, 2 * special.ndtr(-near))) + threshold**2 - near**2
