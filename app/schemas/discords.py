"""`discords`: the stretches of a series that are least like any other."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from app.schemas.base import Reply
from app.schemas.jobs import Columns, JobResult, JobSpec, SeriesResult
from app.schemas.windows import (
    Window,
    WindowNormalize,
)

_EXAMPLE: dict[str, Any] = {
    "series": [{"id": "a", "values": [0, 2, 4, 2] * 3 + [0, 2, 0, 2] + [0, 2, 4, 2] * 3}],
    "window": 4,
}


class DiscordSpec(JobSpec):
    """Finds the stretches of each series that are least like any other stretch of it. These are its discords.

    Every stretch is compared with every other, so the search is exact.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    window: Window | None = None
    """How many points a stretch has. If left out, it is the calendar's seasonal cycle, or else a twentieth of
    the series' length."""
    count: Annotated[int, Field(ge=1, le=1000)] = 3
    """The most discords to return for each series."""
    neighbor: Annotated[int, Field(ge=1, le=10**6)] = 1
    """A stretch is judged by how far it is from its closest match. Set this to 2 to use the second closest,
    and so find an oddity that happened twice. Stretches that overlap it do not count."""
    normalize: WindowNormalize = "z"
    """`z` compares only the shapes of the stretches. `none` compares their values, so it also finds a usual
    shape at an unusual height."""
    include_profile: bool = False
    """Whether to return the distance from every stretch to its match, which is known as the matrix
    profile."""

    def points_needed(self, window: int) -> int:
        """Count the points that a series needs for one window and all its matches."""
        return 2 * window + self.neighbor - 1


class Discord(Reply):
    """A stretch that is unlike the rest of its series."""

    position: int
    """The position at which the stretch starts, counted from 0."""
    time: str | None
    """The time at which the stretch starts. It is null if the series has no times."""
    distance: float
    """How different the stretch is from its closest match, as a Euclidean distance. Higher is more
    unusual."""
    neighbor_position: int
    """The position at which that match starts."""


class SeriesDiscords(SeriesResult):
    """The most unusual stretches of one series."""

    discords: list[Discord] | None = None
    """The stretches, with the most unusual first. No two overlap, and one that has an exact match is never
    listed."""
    profile: list[float | None] | None = None
    """The distance from the stretch at each position to its match, with null where it has none. It is given
    only with `include_profile`."""
    times: list[str] | None = None
    """The time at which each stretch of `profile` starts. It is given only with `include_profile`, for a
    series that has times."""


class DiscordResult(JobResult[SeriesDiscords]):
    """The most unusual stretches of each series."""

    window: int
    """How many points each stretch has."""

    def columns(self) -> Columns:
        """Name the columns. `part` is `discord` or `profile`."""
        return {"part": str, "position": int, "time": datetime, "distance": float, "neighbor_position": int}

    def rows(self, entry: SeriesDiscords) -> Iterable[Sequence[Any]]:
        """Yield a row for each discord, and then one for each point of the profile."""
        for discord in entry.discords or ():
            yield "discord", discord.position, discord.time, discord.distance, discord.neighbor_position
        for position, distance in enumerate(entry.profile or ()):
            yield "profile", position, entry.times and entry.times[position], distance, None
