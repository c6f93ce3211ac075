"""What `anomalies` and `events` keep with their results, for charts and for later jobs."""

from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from app.store.lists import Key, dataclass_key, tuple_key


@dataclass(frozen=True)
class Band:
    """What was expected of each point of one series."""

    id: str
    expected: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]


class StoredAlarm(TypedDict):
    """The alarm's score at each time of the panel. `times` is None for series without times."""

    times: list[str] | None
    scores: NDArray[np.float64]


class SeriesWeight(NamedTuple):
    """How much one series counts in the alarm of an `events` job."""

    id: str
    weight: float


class ScorerState(TypedDict):
    """Where an `events` job left the scoring of one series, so that a later job or a stream can go on."""

    periods: list[int]
    state: NDArray[np.float64]
    """The state of the filters that forecast the series."""
    next_times: list[str] | None
    """The two times that follow the series' end."""


ALARM = Key[StoredAlarm]("alarm")
"""One item."""
WEIGHTS = tuple_key("weights", SeriesWeight)
"""Under `events`: one for each series that was scored."""
SCORER_STATES = Key[ScorerState]("memories")
"""Beside `WEIGHTS`."""
BANDS = dataclass_key("bands", Band)
"""Under `anomalies`: one for each series that was scored, unless the entries hold the bands themselves."""
UNEVEN_TIMES = Key[NDArray[np.int64]]("uneven_times")
"""The alarm's times, where no calendar gives them."""
