"""The warnings of a result, sorted so that the one that matters comes first."""

from typing import Literal

from app.schemas.base import Reply

Level = Literal["failure", "caution", "note"]


class WarningGroup(Reply):
    """All the warnings, or all the errors, of one kind in a job and its series."""

    code: str
    """The code that they share."""
    level: Level
    """`failure` means that some series have no result. `caution` means that the answer may mislead, so read
    the message before you act on it. `note` tells of something routine that was done for you."""
    message: str
    """What happened and what to do about it. If it happened to several series, the first is the example."""
    series_count: int
    """How many series have it. It is 0 if the warning is about the job as a whole."""
    series_ids: list[str]
    """The first of those series, up to 20. Each has its own message in its entry."""
