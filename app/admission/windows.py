"""What `motifs` and `discords` share: a window's default length, and the cost of comparing all windows."""

import numpy as np
from numpy.typing import NDArray

from app.admission.rules import NANOSECOND
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.problems import ProblemError
from app.schemas.windows import SHORTEST_WINDOW

BYTES_PER_WINDOW = 300
SCAN_CURE = "The work grows with the square of the length: use start and end, or resample with a transform."

_SHORTEST_SEASON_WITH_A_SHAPE = 7
_SHORTEST_DEFAULT = 8
_LONGEST_DEFAULT = 100


def default_window(panel: Panel) -> int:
    """Choose a window's length, in points, for a spec that gives none.

    It is the calendar's shortest period that is long enough to have a shape. Without one it is a twentieth of
    the median length, between 8 and 100. Either way it fits four times into that length, if any window does.
    """
    length = int(np.median(panel.lengths))
    longest = length // 4
    seasons = [
        period for period in panel.suggested_periods if _SHORTEST_SEASON_WITH_A_SHAPE <= period <= longest
    ]
    if seasons:
        return min(seasons)
    wanted = min(max(length // 20, _SHORTEST_DEFAULT), _LONGEST_DEFAULT)
    return max(SHORTEST_WINDOW, min(wanted, longest))


def check_length(panel: Panel, needed: int, what: str, pointer: str) -> None:
    """Refuse a job if not one of its series has the `needed` points. `what` opens the message."""
    if (longest := int(panel.lengths.max())) < needed:
        detail = f"{what} needs a series of {needed:,} points, but the longest has {longest:,}. Ask for less."
        raise ProblemError("too_short", detail, pointer=pointer)


def all_pairs_seconds(lengths: Integers, window: int, pair_nanoseconds: float) -> NDArray[np.float64]:
    """Estimate, for a series of each of the `lengths`, comparing every window with every other."""
    windows = np.maximum(lengths - window + 1.0, 0.0)
    # The running sums start afresh at the edge of each tile.
    restarts = 0.4 * window * (1 + windows / 8000)
    return np.asarray(NANOSECOND * windows * (pair_nanoseconds * windows + restarts))
