"""A stream's one alarm over all its series: its options and its replies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Page, Reply, Request


class UnifiedAlarmOptions(Request):
    """The options of a stream that concern its unified alarm."""

    combine: Literal["max", "mean", "sum_of_squares"] = "max"
    """How the scores of all the series at one position are combined into the unified alarm. `max` takes the
    highest, while `mean` and `sum_of_squares` also notice many series straying a little at once."""
    weights_from: str | None = None
    """The id of an `events` job that has succeeded. Its weighted alarm becomes the stream's unified alarm.
    The stream keeps its own copy of what the job learnt."""
    unified_threshold: float | None = None
    """The unified alarm is raised when its score is above this. If left out, it is the threshold of the
    `weights_from` job, or else follows from `threshold`, as in an `anomalies` job."""
    webhook_url: Annotated[str, Field(max_length=2000)] | None = None
    """An address that gets a signed POST for each batch that raises the unified alarm. Its host must be
    listed in `MORROW_WEBHOOK_HOSTS`."""

    @model_validator(mode="after")
    def _combines_in_one_way(self) -> Self:
        if self.weights_from is not None and self.combine != "max":
            raise ValueError("With weights_from, the unified alarm is a weighted sum. Leave combine out.")
        return self


class UnifiedLevel(Reply):
    """Where a stream's one alarm over all its series stands."""

    score: float | None
    """The alarm's score at the latest position that has been applied. It is null if no series has a score
    there."""
    threshold: float
    """The alarm is raised when its score is above this."""


class UnifiedAlarm(Reply):
    """A position at which the series' scores together are above the unified alarm's threshold."""

    number: int
    """A running number, counted from 0. To fetch only what is new, pass the last number that you saw, plus 1,
    as `cursor`."""
    position: int
    """The position in the stream at which the alarm was raised."""
    time: str | None
    """The time at which the alarm was raised. It is null if the stream has no times."""
    score: float
    """The combined or weighted score of all the series."""
    series_id: str
    """The id of the series that adds most to the score."""
    episode_first: int
    """The position at which this run of unified alarms began. The alarms that share it are one incident."""


class UnifiedAlarmPage(Page):
    """One page of a stream's unified alarms."""

    items: list[UnifiedAlarm]
    """The unified alarms, oldest first. A stream keeps its latest 10,000."""
