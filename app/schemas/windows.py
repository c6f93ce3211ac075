"""What `motifs` and `discords` share: the length of a window, and the cost of comparing all of them."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from app.calendar.panel import Panel
from app.schemas.problems import ProblemError

Window = Annotated[int, Field(ge=3, le=10**9)]
WindowNormalize = Literal["z", "none"]

BYTES_PER_WINDOW = 300
SHORTER = "The work grows with the square of the length: use start and end, or resample with a transform."


def default_window(panel: Panel) -> int:
    """The calendar's shortest period that makes a shape, else a twentieth of the median length, 8 to 100."""
    length = int(np.median(panel.lengths))
    seasons = [period for period in panel.suggested_periods if 7 <= period <= length // 4]
    return min(seasons, default=max(3, min(max(length // 20, 8), 100, length // 4)))


def check_length(panel: Panel, needed: int, what: str, pointer: str) -> None:
    if (longest := int(panel.lengths.max())) < needed:
        detail = f"{what} needs a series of {needed:,} points, but the longest has {longest:,}. Ask for less."
        raise ProblemError("too_short", detail, pointer=pointer)


def scan_seconds(lengths: NDArray[np.int64], window: int, nanoseconds: float) -> NDArray[np.float64]:
    """For each length, at so many nanoseconds a pair of windows. Sums start afresh at the edges of tiles."""
    count = np.maximum(lengths - window + 1.0, 0.0)
    return np.asarray(1e-9 * count * (nanoseconds * count + 0.4 * window * (1 + count / 8000)))
