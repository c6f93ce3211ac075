"""What an `anomalies` job keeps with its result, for its chart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.store.lists import Key, dataclass_key


@dataclass(frozen=True)
class Band:
    """What was expected of each point of one series."""

    id: str
    expected: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]


BANDS = dataclass_key("bands", Band)
UNEVEN_TIMES = Key[NDArray[np.int64]]("uneven_times")
"""The alarm's times, where no calendar gives them."""
