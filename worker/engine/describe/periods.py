"""Which seasonal periods a series has: those it was given and can bear, or those found in it."""

from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.seasonality import detect_periods
from worker.engine.notes import warn
from worker.engine.prepare.gaps import trim_missing


def settle_periods(
    y: FloatArray,
    given: Sequence[int] | None,
    suggested: Sequence[int] = (),
    steps_per_year: float | None = None,
) -> tuple[int, ...]:
    """Return the seasonal periods to use, shortest first, and warn of any that had to be dropped.

    `given` are the user's. If that is None they are detected, with the help of the calendar: `suggested` are
    its periods, and `steps_per_year` is None for a series without dates.
    """
    y, _ = trim_missing(y)
    if given is None:
        periods = detect_periods(y, suggested, steps_per_year)
        if suggested and len(y) < 2 * min(suggested):
            _warn_of_short_series(min(suggested), len(y))
        return periods

    if len(set(given)) < len(given):
        warn("period_dropped", "`periods` names a period more than once. The repeats were dropped.")
    count = len(y) - int(np.count_nonzero(np.isnan(y)))
    kept = []
    for period in sorted(set(given)):
        if period < 2:
            warn("period_dropped", f"Period {period} was dropped: a season takes at least 2 steps.")
        elif len(y) < 2 * period:
            _warn_of_short_series(period, len(y))
        elif count < period:
            warn("period_dropped", f"Period {period} was dropped: only {count} values are present.")
        else:
            kept.append(int(period))
    return tuple(kept)


def _warn_of_short_series(period: int, length: int) -> None:
    warn(
        "period_dropped",
        f"Period {period} was dropped: a season must be seen twice, which takes {2 * period} points, and the "
        f"series has {length}.",
    )
