"""Missing values, for the methods that cannot skip them."""

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.standardize import as_series, no_values


def count_present(y: FloatArray) -> int:
    """Count the values that are not missing."""
    return _count_present(as_series(y))


def drop_missing(y: FloatArray) -> FloatArray:
    """Return the values that are not missing. If none is, that is `y` itself and no copy."""
    return y if count_present(y) == len(y) else y[~np.isnan(y)]


def interpolate_gaps(y: FloatArray, report: bool = True, times: IntArray | None = None) -> FloatArray:
    """Fill each gap with a straight line, and hold the first and last values out to the ends.

    A series without gaps is returned itself, not a copy. `report` gives a warning of the repair. The points
    are equally far apart, unless their `times` are given.
    """
    if count_present(y) == len(y):
        return y
    known = _present_positions(y)
    gaps = np.flatnonzero(np.isnan(y))
    filled = y.copy()
    at = np.arange(len(y)) if times is None else times - times[0]
    filled[gaps] = np.interp(at[gaps], at[known], y[known])
    if report:
        warn(
            "gaps_interpolated",
            f"{len(gaps)} of {len(y)} values were missing, the first at position {gaps[0]}. Each was filled "
            "in on a straight line between the values on either side.",
        )
    return filled


def trim_missing(y: FloatArray) -> tuple[FloatArray, int]:
    """Return the stretch from the first value to the last, and the position where it starts."""
    if len(y) and y[0] == y[0] and y[-1] == y[-1]:
        return y, 0
    known = _present_positions(y)
    first = int(known[0])
    return y[first : known[-1] + 1], first


def _present_positions(y: FloatArray) -> IntArray:
    known = (~np.isnan(y)).nonzero()[0]
    if len(known) == 0:
        raise no_values()
    return known


@kernel
def _count_present(y: FloatArray) -> int:
    count = 0
    for t in range(len(y)):
        count += y[t] == y[t]
    return count
