"""Streams: series that arrive in batches, with their clusters and alarms kept current."""

from collections import Counter
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.calendar.frequency import Frequency
from app.calendar.timeline import Calendar, Moment, Timeline, precision_of
from app.schemas.anomalies import ROBUST_THRESHOLD, Span
from app.schemas.base import FrequencyText, Notice, Page, Reply, Request, TimeText, added_later
from app.schemas.datasets import Name, SeriesId
from app.schemas.jobs import Periods
from app.schemas.unified_alarms import UnifiedAlarmOptions, UnifiedLevel

KEPT = 10_000
"""How many of its latest alarms, changes and batch receipts a stream keeps."""
MOST_BATCH_VALUES = 1_000_000
_MOST_PRODUCTS = 10**10
"""In the regressions of one batch, which must end well within a lease."""


class NewStream(UnifiedAlarmOptions):
    """A stream to open: series that will arrive together, with one value of each at every position."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"series_ids": ["a", "b", "c"], "window": 60}]})

    name: Name | None = None
    """A name by which you will recognise the stream."""
    series_ids: Annotated[list[SeriesId], Field(min_length=1, max_length=2000)]
    """The ids of the stream's series. They cannot be changed later."""
    window: Annotated[int, Field(ge=10, le=100_000)] = 200
    """How many of the latest values of each series are kept and clustered."""
    max_lag: Annotated[int, Field(ge=0, le=50)] = 2
    """Series are clustered by how well one predicts another. This is how many of its past values are used for
    that, besides its present one."""
    differences: Annotated[int, Field(ge=0, le=1)] = 0
    """Set it to 1 to cluster the changes from step to step, in place of the values. Do so for series that
    wander, such as prices."""
    k: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many clusters to make. If left out, the number that fits best (by silhouette) is chosen after every
    batch."""
    max_k: Annotated[int, Field(ge=2, le=100)] = 10
    """The most clusters that are tried when `k` is left out."""
    periods: Periods = []
    """The lengths of the seasonal cycles that the alarms should learn and allow for, in steps. A stream does
    not find them by itself."""
    threshold: Annotated[float, Field(gt=0, le=1e100)] = ROBUST_THRESHOLD
    """A value, or a run of values, raises an alarm if it misses what was expected by more than this many
    times the usual error."""
    frequency: FrequencyText | None = None
    """The step between positions, as an ISO 8601 duration such as `PT1H` (an hour). Give it together with
    `start`. Without the two, the stream has no times."""
    start: TimeText | None = None
    """The time of the stream's first position, which is position 0."""

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        id, count = Counter(self.series_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"Series {id!r} is named twice. Name each once.")
        if self.k is not None and self.k > len(self.series_ids):
            raise ValueError(f"k is {self.k}, and there are only {len(self.series_ids)} series. Lower k.")
        if self.k is not None and self.max_k != NewStream.model_fields["max_k"].default:
            raise ValueError("max_k limits the k that is chosen. Give k or max_k, not both.")
        if 1 in self.periods or len(set(self.periods)) < len(self.periods):
            raise ValueError("Each of the periods must be 2 or more, and be named once.")
        if self.window < self.least_values:
            raise ValueError(f"With a max_lag of {self.max_lag}, window must be {self.least_values} or more.")
        if len(self.series_ids) ** 2 * self.window * (self.max_lag + 1) > _MOST_PRODUCTS:
            raise ValueError(
                "Each batch would take too long. The number of series squared, times window, times "
                f"(max_lag + 1) must not pass {_MOST_PRODUCTS:,}. Lower one of them."
            )
        if (self.frequency is None) != (self.start is None):
            raise ValueError("Give both frequency and start, or neither.")
        if (timeline := self.timeline) and timeline.at(0) != timeline.start:
            raise ValueError("start is on a weekend, and the frequency is weekday. Start on a weekday.")
        return self

    @property
    def least_values(self) -> int:
        """Count the values that a series needs in the window for its regressions to mean something."""
        return 3 * (self.max_lag + 2) + self.differences

    @property
    def seasons(self) -> list[int]:
        """List the periods, shortest first."""
        return sorted(self.periods)

    @property
    def timeline(self) -> Timeline | None:
        """Return the times of the stream's positions, or None if it has no times."""
        if self.frequency is None or self.start is None:
            return None
        frequency = Frequency.parse(self.frequency)
        start = Moment.parse(self.start)
        zone = None if start.zone is None else str(start.zone).removeprefix("UTC") or "UTC"
        step = frequency.count if frequency.unit == "microsecond" else 0
        calendar = Calendar(frequency, zone, precision_of(start.first, step))
        return Timeline(calendar, calendar.span(start)[0])

    def time(self, position: int) -> str | None:
        """Write the time of a position in ISO 8601, or return None if the stream has no times."""
        timeline = self.timeline
        return timeline.labels(range(position, position + 1))[0] if timeline else None


class Observations(Request):
    """One series' part of a batch."""

    id: SeriesId
    """The id of the series."""
    values: Annotated[
        list[Annotated[float, Field(ge=-1e150, le=1e150)] | None], Field(min_length=1, fail_fast=True)
    ]
    """The series' values from the batch's `position` on, with null for a missing one."""


class StreamBatch(Request):
    """The next values of every series, equally many for each."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"position": 0, "series": [{"id": id, "values": [1, 2]} for id in "abc"]}]
        }
    )

    position: Annotated[int, Field(ge=0, lt=2**50)]
    """The position of the batch's first values, which must be the stream's `received`. Because of it, sending
    a batch twice does no harm."""
    series: Annotated[list[Observations], Field(min_length=1, fail_fast=True)]
    """The new values of every series of the stream, in any order."""


class StreamCluster(Reply):
    """A group of series that are all well predicted by one of them."""

    id: int
    """The cluster's number, which it keeps for as long as it lasts."""
    representative: str
    """The id of the member that best predicts the others."""
    size: int
    """How many series the cluster has."""


class StreamSeries(Reply):
    """Where one series of a stream stands."""

    id: str
    """The id of the series."""
    cluster: int | None = None
    """The id of the series' cluster. It is null if the series cannot be placed in one."""
    r_squared: float | None = None
    """How well the cluster's representative predicts the series, from 0 (not at all) to 1 (perfectly)."""
    error: Notice | None = None
    """Why the series has no cluster. It is null if it has one."""
    warnings: list[Notice] = []
    """Warnings of whatever was repaired in the series' latest values."""


class StreamState(Reply):
    """What the worker has made of the batches so far."""

    clusters: list[StreamCluster] = []
    """The clusters, as formed from the values in the window."""
    series: list[StreamSeries] = []
    """Where each series stands. It is empty before the first batch."""
    unified_alarm: UnifiedLevel | None = None
    """Where the one alarm over all the series stands. It is null before the first batch."""


class Stream(Reply):
    """A stream, without its clusters."""

    id: str
    """The stream's id."""
    name: str | None
    """The name that the stream was given, if any."""
    created_at: datetime
    """When the stream was opened."""
    spec: dict[str, object]
    """The request that opened the stream, with its defaults filled in."""
    received: int
    """How many positions have been accepted. It is the `position` that the next batch must have."""
    applied: int
    """How many of the positions received are reflected in the clusters and alarms so far."""
    alarm_count: int
    """How many alarms the stream has raised for single series."""
    unified_alarm_count: int
    """The number of positions at which the stream has raised its one alarm over all the series."""
    change_count: int
    """How many times a series has moved to another cluster."""
    error: Notice | None
    """Why the stream has stopped applying batches. It is null while all is well."""


class CurrentStream(Stream, StreamState):
    """A stream with its clusters."""


class StreamPage(Page):
    """One page of the list of streams."""

    items: list[Stream]
    """The streams, newest first."""


class _Happening(Reply):
    number: int
    """A running number, counted from 0. To fetch only what is new, pass the last number that you saw, plus 1,
    as `cursor`."""
    series_id: str
    """The id of the series."""
    position: int
    """The position in the stream at which it happened."""
    time: str | None
    """The time at which it happened. It is null if the stream has no times."""


class StreamAlarm(_Happening):
    """A value that was far from what its series' past led one to expect.

    It can also be the value at which a run of smaller misses added up to an alarm.
    """

    model_config = added_later("lower", "upper", "episode_first")

    value: float
    """The value that was observed."""
    expected: float
    """The value that was expected."""
    score: float
    """How far the value is from what was expected, in multiples of the usual error. If the value itself lies
    within the band, this is the score of the run that it belongs to."""
    lower: float | None = None
    """The lower end of the expected band. A value outside the band raises an alarm by itself."""
    upper: float | None = None
    """The upper end of the expected band."""
    episode_first: int | None = None
    """The position at which this alarm's episode began. The alarms of a series that share it are one
    incident."""


class StreamEpisode(Span):
    """One incident in one series, from where it began to its latest alarm."""

    series_id: str
    """The id of the series that the episode happened in."""
    peak: StreamAlarm
    """The alarm with the highest score in the episode."""
    direction: Literal["up", "down"]
    """Whether the values were above (`up`) or below (`down`) what was expected."""
    size: float
    """The total gain or loss in the data's unit: the sum of value − expected over the episode's alarms."""
    score: float
    """How severe the episode is, for ranking. It is the square root of the sum of its alarms' squared
    scores."""


class MembershipChange(_Happening):
    """A series that moved to another cluster. Its position is the last of the batch that moved it."""

    from_cluster: int
    """The id of the cluster that the series was last in."""
    to_cluster: int
    """The id of the cluster that the series joined."""


class StreamAlarmPage(Page):
    """One page of a stream's alarms."""

    items: list[StreamAlarm]
    """The alarms, oldest first. A stream keeps its latest 10,000."""


class StreamEpisodePage(Page):
    """One page of a stream's episodes."""

    items: list[StreamEpisode]
    """The episodes, with the most severe first. They are made from the alarms that the stream still keeps."""


class MembershipChangePage(Page):
    """One page of the moves between a stream's clusters."""

    items: list[MembershipChange]
    """The moves, oldest first. A stream keeps its latest 10,000."""
