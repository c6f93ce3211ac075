"""Which seasonal periods a series has: those it was given and can bear, or those found in it."""

from collections.abc import Sequence

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.seasonality import detect_periods
from worker.engine.notes import warn
from worker.engine.prepare.gaps import trim_missing


def settle_periods(
    y: FloatArray, given: Sequence[int] | None, suggested: Sequence[int] = ()
) -> tuple[int, ...]:
    """The periods to use, shortest first. `given` is the user's, or None; `suggested` is the calendar's."""
    y, _ = trim_missing(y)
    if given is None:
        periods = detect_periods(y, suggested)
        if suggested and len(y) < 2 * min(suggested):
            _report_short(min(suggested), len(y))
        return periods

    if len(set(given)) < len(given):
        warn("period_dropped", "`periods` names a period more than once. The repeats were dropped.")
    count = len(y) - int(np.count_nonzero(np.isnan(y)))
    kept = []
    for period in sorted(set(given)):
        if period < 2:
            warn("period_dropped", f"Period {period} was dropped: a season takes at least 2 steps.")
        elif len(y) < 2 * period:
            _report_short(period, len(y))
        elif count < period:
            warn("period_dropped", f"Period {period} was dropped: only {count} values are present.")
        else:
            kept.append(int(period))
    return tuple(kept)


def _report_short(period: int, length: int) -> None:
    warn(
        "period_dropped",
        f"Period {period} was dropped: two cycles take {2 * period} points, and the series has {length}.",
    )
