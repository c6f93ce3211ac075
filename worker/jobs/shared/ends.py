"""The warning that some forecasts are for other dates than the rest."""

import numpy as np

from app.calendar.panel import Panel, Series
from app.words import in_period, verb
from worker.engine.notes import warn


def warn_of_early_ends(panel: Panel) -> None:
    """Warn if some series end before the others, since each forecast starts where its own series ends."""
    if panel.calendar is None:
        return
    filled = np.flatnonzero(panel.lengths > 0)
    ends = panel.ends[filled]
    if not len(ends) or ends.min() == ends.max():
        return
    first, last = panel.series(filled[[ends.argmin(), ends.argmax()]])

    def end_of(series: Series) -> str:
        return in_period(str(series.time(len(series.values) - 1)), panel.frequency)

    early = verb(int(np.count_nonzero(ends < ends.max())), "ends", "end")
    warn(
        "different_ends",
        f"The latest series ends {end_of(last)}, and {early} earlier, such as {first.id!r} {end_of(first)}. "
        "Each forecast starts where its own series ends, so those are for earlier dates, which may be past. "
        "If they sold nothing since, upload the file with `absent` set to zero. Or leave them out with "
        "`exclude_ids`.",
    )
