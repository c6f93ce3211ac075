"""Values that are far out of line with their neighbours, such as a slipped decimal point or a code of 9999.

The test is meant to be rarely met. A shift of level, a peak that comes back every cycle, fast growth and the
spikes of a spiky series are all part of the data, and a forecast must see them.
"""

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.notes import warn
from worker.engine.prepare.box_cox import Transform, has_ratios
from worker.engine.prepare.standardize import standardize

_FEWEST_VALUES = 8
_TIMES_THE_LARGEST_STEP = 4.0


def drop_wild_values(values: FloatArray, periods: tuple[int, ...], transform: Transform) -> FloatArray:
    """The series with its wild values made missing, which is reported in the unit before `transform`."""
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < _FEWEST_VALUES:
        return values
    y = values[present]
    wild = _stands_out(y, np.zeros_like(present))
    if wild.any() and has_ratios(y):
        wild &= _stands_out(np.log(y), np.zeros_like(present))
    for period in periods:
        if wild.any():
            order = np.argsort(present % period, kind="stable")
            wild[order] &= _stands_out(y[order], present[order] % period)
    if not wild.any() or not y[~wild].any():  # Among nothing but zeros, the spikes are the series.
        return values
    positions = present[wild]
    last = transform.invert(values[positions])[-1]
    warn(
        "outliers_dropped",
        f"{len(positions)} of the values lay far from all their neighbours and were treated as missing, the "
        f"last at position {positions[-1]} ({last:g}). A named model would use them.",
    )
    cleaned = values.copy()
    cleaned[positions] = np.nan
    return cleaned


def _stands_out(y: FloatArray, groups: IntArray) -> BoolArray:
    """Which values step away from both neighbours in their group by several times any ordinary step.

    The steps into and out of a few wild values are set aside, and the largest of the rest is ordinary.
    """
    steps = np.where(groups[1:] == groups[:-1], np.diff(y), np.nan)
    sizes = np.sort(np.abs(steps[~np.isnan(steps)]))
    aside = 2 * (1 + (len(y) >= 24) + len(y) // 200)
    if len(sizes) <= aside:
        return np.ones(len(y), dtype=np.bool_)
    series = standardize(y)
    rounding = 0.0 if series.constant else series.resolution * series.scale
    limit = _TIMES_THE_LARGEST_STEP * max(sizes[-1 - aside], rounding)
    # A neighbour that does not exist is NaN, which objects to nothing.
    over_previous = np.append(np.nan, steps)
    over_next = np.append(-steps, np.nan)
    high = ~(over_previous <= limit) & ~(over_next <= limit)
    low = ~(over_previous >= -limit) & ~(over_next >= -limit)
    return np.asarray(high | low)
