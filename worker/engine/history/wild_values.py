"""Values that are far out of line with their neighbours, such as a slipped decimal point or a code of 9999.

The test is meant to be rarely met. A shift of level, a peak that comes back every cycle, fast growth and the
spikes of a spiky series are all part of the data, and a forecast must see them.
"""

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.history.wording import quote_value
from worker.engine.notes import warn
from worker.engine.prepare.box_cox import Transform, has_ratios
from worker.engine.prepare.standardize import standardize

_FEWEST_VALUES = 8
_TIMES_THE_LARGEST_STEP = 4.0
# A series may have one wild value, two from this length on, and one more for each so many values.
_FEWEST_FOR_TWO_WILD = 24
_VALUES_PER_FURTHER_WILD = 200


def drop_wild_values(values: FloatArray, periods: tuple[int, ...], transform: Transform) -> FloatArray:
    """Return the series with NaN for its wild values, and warn of them.

    A wild value stands out from its neighbours in time, as a ratio too, and from its neighbours in the same
    phase of each of `periods`. The warning quotes it in the unit that it had before `transform`.
    """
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
        f"{len(positions):,} of the values lay far above or below the values on both sides, the last at "
        f"position {positions[-1]} ({quote_value(last)}). They look like mistakes, so they were left out. "
        "If they are real, name a `model`, such as `ets`, which uses every value.",
    )
    cleaned = values.copy()
    cleaned[positions] = np.nan
    return cleaned


def _stands_out(y: FloatArray, groups: IntArray) -> BoolArray:
    """Flag the values that step away from both neighbours in their group by several ordinary steps.

    The steps into and out of a few wild values are set aside, and the largest of the rest is ordinary.
    """
    steps = np.where(groups[1:] == groups[:-1], np.diff(y), np.nan)
    sizes = np.sort(np.abs(steps[~np.isnan(steps)]))
    most_wild = (2 if len(y) >= _FEWEST_FOR_TWO_WILD else 1) + len(y) // _VALUES_PER_FURTHER_WILD
    aside = 2 * most_wild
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
