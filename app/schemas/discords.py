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
    """Finds the windows of each series that lie furthest from their nearest match. The search is exact."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    window: Window | None = None
    """A stretch's length in points. Left out, it is the calendar's period or a twentieth of the length."""
    count: Annotated[int, Field(ge=1, le=1000)] = 3
    """The most discords to give for each series."""
    neighbor: Annotated[int, Field(ge=1, le=10**6)] = 1
    """Which nearest match is measured, among the windows that do not overlap the discord."""
    normalize: WindowNormalize = "z"
    """`z` compares shapes alone. `none` compares the values, so a usual shape at an odd height is found."""
    include_profile: bool = False
    """Also give every window's distance: the matrix profile."""

    def points_needed(self, window: int) -> int:
        return 2 * window + self.neighbor - 1


class Discord(Reply):
    """An odd stretch."""

    position: int
    """Where it starts."""
    time: str | None
    """When it starts; null without times."""
    distance: float
    """The Euclidean distance to its match."""
    neighbor_position: int
    """Where that match starts."""


class SeriesDiscords(SeriesResult):
    """One series' discords."""

    discords: list[Discord] | None = None
    """The oddest first. No two overlap, and a window that has an exact match is never one."""
    profile: list[float | None] | None = None
    """With `include_profile`, the distance of the window at each position; null where it has none."""
    times: list[str] | None = None
    """With `include_profile`, when each of those windows starts; null without times."""


class DiscordResult(JobResult[SeriesDiscords]):
    """The discords of each series."""

    window: int
    """The length that was used."""

    def columns(self) -> Columns:
        """`part` is `discord` or `profile`."""
        return {"part": str, "position": int, "time": datetime, "distance": float, "neighbor_position": int}

    def rows(self, entry: SeriesDiscords) -> Iterable[Sequence[Any]]:
        for discord in entry.discords or ():
            yield "discord", discord.position, discord.time, discord.distance, discord.neighbor_position
        for position, distance in enumerate(entry.profile or ()):
            yield "profile", position, entry.times and entry.times[position], distance, None
