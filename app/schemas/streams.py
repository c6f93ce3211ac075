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
    """Series that will arrive together, one value of each at every position."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"series_ids": ["a", "b", "c"], "window": 60}]})

    name: Name | None = None
    """A name to know it by."""
    series_ids: Annotated[list[SeriesId], Field(min_length=1, max_length=2000)]
    """The series. They cannot be changed later."""
    window: Annotated[int, Field(ge=10, le=100_000)] = 200
    """How many of the latest positions are kept and clustered."""
    max_lag: Annotated[int, Field(ge=0, le=50)] = 2
    """How many past values of one series, beside its present one, predict another."""
    differences: Annotated[int, Field(ge=0, le=1)] = 0
    """1 clusters the changes in place of the levels. Use it for series that wander, such as prices."""
    k: Annotated[int, Field(ge=1, le=100)] | None = None
    """The number of clusters. Left out, it is chosen by silhouette after every batch."""
    max_k: Annotated[int, Field(ge=2, le=100)] = 10
    """The most clusters that are tried when `k` is left out."""
    periods: Periods = []
    """Seasons that the alarms learn and allow for. A stream does not detect them."""
    threshold: Annotated[float, Field(gt=0, le=1e100)] = ROBUST_THRESHOLD
    """A value, or a run of values, raises an alarm if its score is above this, as in `anomalies`."""
    frequency: FrequencyText | None = None
    """The step between positions, with `start`. Without them the stream has no times."""
    start: TimeText | None = None
    """The time of position 0."""

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        id, count = Counter(self.series_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"Series {id!r} is named twice. Name each once.")
        if self.k is not None and self.k > len(self.series_ids):
            raise ValueError(f"k is {self.k}, and there are only {len(self.series_ids)} series.")
        if self.k is not None and self.max_k != NewStream.model_fields["max_k"].default:
            raise ValueError("max_k limits the k that is chosen. Give k or max_k, not both.")
        if 1 in self.periods or len(set(self.periods)) < len(self.periods):
            raise ValueError("Each of the periods must be 2 or more, and be named once.")
        if self.window < self.least_values:
            raise ValueError(f"With a max_lag of {self.max_lag}, window must be {self.least_values} or more.")
        if len(self.series_ids) ** 2 * self.window * (self.max_lag + 1) > _MOST_PRODUCTS:
            raise ValueError(
                f"series² × window × (max_lag + 1) must not pass {_MOST_PRODUCTS:,}. Lower one of them."
            )
        if (self.frequency is None) != (self.start is None):
            raise ValueError("Give both frequency and start, or neither.")
        if (timeline := self.timeline) and timeline.at(0) != timeline.start:
            raise ValueError("start is on a weekend, and the frequency is weekday.")
        return self

    @property
    def least_values(self) -> int:
        """Of a series in the window, for its regressions to mean something."""
        return 3 * (self.max_lag + 2) + self.differences

    @property
    def seasons(self) -> list[int]:
        return sorted(self.periods)

    @property
    def timeline(self) -> Timeline | None:
        if self.frequency is None or self.start is None:
            return None
        frequency = Frequency.parse(self.frequency)
        start = Moment.parse(self.start)
        zone = None if start.zone is None else str(start.zone).removeprefix("UTC") or "UTC"
        step = frequency.count if frequency.unit == "microsecond" else 0
        calendar = Calendar(frequency, zone, precision_of(start.first, step))
        return Timeline(calendar, calendar.span(start)[0])

    def time(self, position: int) -> str | None:
        timeline = self.timeline
        return timeline.labels(range(position, position + 1))[0] if timeline else None


class Observations(Request):
    """One series' part of a batch."""

    id: SeriesId
    """The series' id."""
    values: Annotated[
        list[Annotated[float, Field(ge=-1e150, le=1e150)] | None], Field(min_length=1, fail_fast=True)
    ]
    """Its values from the batch's position on; null is a missing one."""


class StreamBatch(Request):
    """The next values of every series, equally many for each."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"position": 0, "series": [{"id": id, "values": [1, 2]} for id in "abc"]}]
        }
    )

    position: Annotated[int, Field(ge=0, lt=2**50)]
    """The position of the first values: the stream's `received`. It is what makes a repeat harmless."""
    series: Annotated[list[Observations], Field(min_length=1, fail_fast=True)]
    """Every series of the stream, in any order."""


class StreamCluster(Reply):
    """Series that one of them predicts."""

    id: int
    """Its number, which it keeps for as long as it lasts."""
    representative: str
    """The id of the member that best predicts the others."""
    size: int
    """How many series it has."""


class StreamSeries(Reply):
    """Where one series stands."""

    id: str
    """The series' id."""
    cluster: int | None = None
    """The id of its cluster; null if it cannot be placed."""
    r_squared: float | None = None
    """How well its representative predicts it, from 0 to 1."""
    error: Notice | None = None
    """Why it has no cluster."""
    warnings: list[Notice] = []
    """What was repaired in its window."""


class StreamState(Reply):
    """What the worker has made of the batches so far."""

    clusters: list[StreamCluster] = []
    """The clusters of the window."""
    series: list[StreamSeries] = []
    """Each series' place; empty before the first batch."""
    unified_alarm: UnifiedLevel | None = None
    """The one alarm over all the series; null before the first batch."""


class Stream(Reply):
    """A stream, without its clusters."""

    id: str
    """Its id."""
    name: str | None
    """The name that it was given."""
    created_at: datetime
    """When it was made."""
    spec: dict[str, object]
    """What it was made from, with the defaults."""
    received: int
    """How many positions have been accepted, and so the `position` of the next batch."""
    applied: int
    """How many of those the clusters and alarms reflect."""
    alarm_count: int
    """How many alarms it has raised."""
    unified_alarm_count: int
    """At how many positions it has raised its unified alarm."""
    change_count: int
    """How many times a series has moved to another cluster."""
    error: Notice | None
    """Why it has stopped applying batches."""


class CurrentStream(Stream, StreamState):
    """A stream with its clusters."""


class StreamPage(Page):
    """Some streams."""

    items: list[Stream]
    """The streams, newest first."""


class _Happening(Reply):
    number: int
    """Counts from 0. Pass the last one seen, plus 1, as `cursor` to get only what is new."""
    series_id: str
    """The series."""
    position: int
    """Where in the stream it happened."""
    time: str | None
    """The time of that position; null without times."""


class StreamAlarm(_Happening):
    """A value far from what its own past foretold, or the one at which a run of values became so."""

    model_config = added_later("lower", "upper", "episode_first")

    value: float
    """The value."""
    expected: float
    """Its forecast."""
    score: float
    """How many deviations apart the two are. If the value lies within the band, this is its run's score."""
    lower: float | None = None
    """The lower end of the expected band, outside which a value raises an alarm by itself."""
    upper: float | None = None
    """Its upper end."""
    episode_first: int | None = None
    """The position at which its episode began. A series' alarms that share it are one incident."""


class StreamEpisode(Span):
    """One incident in one series, from where it began to its latest alarm."""

    series_id: str
    """The series."""
    peak: StreamAlarm
    """Its highest-scoring alarm."""
    direction: Literal["up", "down"]
    """Whether it lies above or below what was expected."""
    size: float
    """The sum of value − expected over its alarms."""
    score: float
    """Its severity: the root of the sum of its alarms' squared scores."""


class MembershipChange(_Happening):
    """A series that a batch moved to another cluster. Its position is the batch's last."""

    from_cluster: int
    """The cluster that it was last in."""
    to_cluster: int
    """The cluster that it joined."""


class StreamAlarmPage(Page):
    """Some alarms of a stream."""

    items: list[StreamAlarm]
    """Oldest first. The latest 10,000 are kept."""


class StreamEpisodePage(Page):
    """Some episodes of a stream."""

    items: list[StreamEpisode]
    """Most severe first, of the alarms that are kept."""


class MembershipChangePage(Page):
    """Some changes of membership."""

    items: list[MembershipChange]
    """Oldest first. The latest 10,000 are kept."""
