"""How far ahead a job looks if its spec does not say."""

from collections.abc import Sequence

import numpy as np

from app.calendar.panel import Panel

_LONGEST_DEFAULT = 10_000


def default_horizon(panel: Panel, periods: Sequence[int] | None) -> int:
    """Choose a horizon, in steps, for a spec that gives none.

    It is the shortest of the `periods`, or else of those that the calendar suggests, or else a tenth of the
    median length. It is never more than a quarter of that length.
    """
    length = int(np.median(panel.lengths))
    seasons = [period for period in periods or () if period > 1] or panel.suggested_periods
    wanted = min(seasons, default=length // 10)
    return max(1, min(wanted, length // 4, _LONGEST_DEFAULT))
