"""A stream's one alarm over all its series: its options and its replies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Page, Reply, Request


class UnifiedAlarmOptions(Request):
    """The options of a stream that concern its unified alarm."""

    combine: Literal["max", "mean", "sum_of_squares"] = "max"
    """How the series' scores at one position make the unified alarm, as in `anomalies`."""
    weights_from: str | None = None
    """A succeeded `events` job, whose weighted alarm becomes the unified one. The stream keeps a copy of what
    the job learnt."""
    unified_threshold: float | None = None
    """The score above which the unified alarm is raised. Left out, it is the `events` job's, or else follows
    from `threshold` as in `anomalies`."""
    webhook_url: Annotated[str, Field(max_length=2000)] | None = None
    """Gets a signed POST for each batch that raises the unified alarm. Its host must be in
    `MORROW_WEBHOOK_HOSTS`."""

    @model_validator(mode="after")
    def _combines_in_one_way(self) -> Self:
        if self.weights_from is not None and self.combine != "max":
            raise ValueError("With weights_from, the unified alarm is a weighted sum. Leave combine out.")
        return self


class UnifiedLevel(Reply):
    """Where the unified alarm stands."""

    score: float | None
    """At the latest position that has been applied; null if no series has a score there."""
    threshold: float
    """The score above which it is raised."""


class UnifiedAlarm(Reply):
    """A position at which the series' scores together are above the unified alarm's threshold."""

    number: int
    """Counts from 0. Pass the last one seen, plus 1, as `cursor` to get only what is new."""
    position: int
    """Where in the stream it was raised."""
    time: str | None
    """The time of that position; null without times."""
    score: float
    """The combined or weighted score."""
    series_id: str
    """The series that adds most to it."""
    episode_first: int
    """The position of the first in its run of unified alarms. Those that share it are one incident."""


class UnifiedAlarmPage(Page):
    """Some unified alarms of a stream."""

    items: list[UnifiedAlarm]
    """Oldest first. The latest 10,000 are kept."""
