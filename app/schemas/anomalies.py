"""`anomalies`: the points that are odd, the episodes that they make, and one alarm across the series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Reply, added_later
from app.schemas.drivers import Drivers
from app.schemas.forecast_models import (
    ArimaModel,
    ArModel,
    DriftModel,
    EtsModel,
    HiddenVariablesModel,
    MeanModel,
    NaiveModel,
    SeasonalNaiveModel,
    StlArimaModel,
    ThetaModel,
)
from app.schemas.jobs import Columns, JobResult, JobSpec, Periods, SeriesResult

ROBUST_THRESHOLD = 6.0
STANDARD_THRESHOLD = 3.0
MOST_PANEL_EPISODES = 1000

ScoringModel = Annotated[
    ArimaModel
    | StlArimaModel
    | EtsModel
    | ThetaModel
    | ArModel
    | HiddenVariablesModel
    | NaiveModel
    | SeasonalNaiveModel
    | DriftModel
    | MeanModel,
    Field(discriminator="name"),
]

_VALUES = [10, 11, 9, 10, 12, 10, 9, 11, 10, 31, 11, 10, 9, 12, 10, 11]


class AnomalySpec(Drivers, JobSpec):
    """Finds the points and the stretches at which a series strays further than it ordinarily does."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"series": [{"id": "a", "values": [*_VALUES]}]}]}
    )

    mode: Literal["retrospective", "real_time"] = "retrospective"
    """Judge a point by the whole series, or by its past alone, as a live alarm would have."""
    scale: Literal["robust", "standard"] = "robust"
    """Measure errors by a deviation that outliers cannot inflate, or by their mean and standard deviation."""
    threshold: Annotated[float, Field(gt=0, le=1e100)] | None = None
    """A point is an anomaly if its score is above this: 6 on the `robust` scale, and 3 on the `standard`."""
    periods: Periods | None = None
    """The seasonal periods. Left out, they are detected; `[]` means none, and no effect of the calendar."""
    model: ScoringModel | None = None
    """Score the one-step errors of this forecast model. Left out, a robust filter forecasts."""
    combine: Literal["max", "mean", "sum_of_squares"] = "max"
    """How the series' scores at one time make the alarm."""
    include_scores: bool = False
    """Also give every point's expected value, band and score, and the alarm's score at every time."""

    @property
    def cutoff(self) -> float:
        return self.threshold or (ROBUST_THRESHOLD if self.scale == "robust" else STANDARD_THRESHOLD)

    def needs_grid(self) -> bool:
        return self.model is not None or self.drivers() is not None

    def drivers(self) -> Drivers | None:
        """Give them, if there are any. A covariate's value is known at the point that it explains."""
        if not (self.covariates or self.known_ahead or self.holidays or self.events):
            return None
        known = self.covariates or [] if self.known_ahead is None else self.known_ahead
        return Drivers(
            covariates=self.covariates, known_ahead=known, holidays=self.holidays, events=self.events
        )

    def idle_fields(self) -> Mapping[str, str]:
        if self.model is None:
            return {}
        reason = f"the model `{self.model.name}` cannot use it. Leave `model` out"
        return dict.fromkeys(("covariates", "holidays", "events"), reason)


class Anomaly(Reply):
    """An odd point, or the one that stands for an odd run of points."""

    model_config = added_later("lower", "upper")

    position: int
    """Its place in the series, counted from `start` where that is given."""
    time: str | None
    """Its time; null without times."""
    value: float
    """What was observed."""
    expected: float
    """What was expected."""
    score: float
    """How many deviations apart the two are. If the value lies within the band, this is its run's score."""
    lower: float | None = None
    """The lower end of the expected band, outside which a value scores above the threshold."""
    upper: float | None = None
    """Its upper end."""


class Span(Reply):
    """A stretch of time."""

    first: int
    """The position of its first point."""
    last: int
    """The position of its last point."""
    start: str | None
    """The time of its first point; null without times."""
    end: str | None
    """The time of its last point; null without times."""


class Episode(Span):
    """One incident: anomalies in one direction, and the points around them that depart too."""

    peak: Anomaly
    """Its highest-scoring anomaly."""
    direction: Literal["up", "down"]
    """Whether it lies above or below what was expected."""
    size: float
    """The sum of value − expected over its points that depart, such as the orders that an outage lost."""
    score: float
    """Its severity: the root of the sum of its high scores' squares, or its run's score if higher."""


class PanelEpisode(Episode):
    """An episode of one of the series."""

    series_id: str
    """The series."""


class SeriesAnomalies(SeriesResult):
    """One series' anomalies."""

    model_config = added_later("episodes", "effects", "model", "lower", "upper")

    episodes: list[Episode] | None = None
    """Most severe first."""
    anomalies: list[Anomaly] | None = None
    """In order of time."""
    periods: list[int] | None = None
    """The seasons that were removed."""
    effects: list[str] | None = None
    """What else was allowed for: covariates by name, `holidays`, `events`, `calendar` (such as month ends),
    and for uneven times `time_of_day` and `day_of_week`."""
    model: str | None = None
    """With `model`, what was fitted."""
    times: list[str] | None = None
    """With `include_scores`, the time of each point."""
    values: list[float | None] | None = None
    """With `include_scores`, the series itself."""
    expected: list[float | None] | None = None
    """With `include_scores`, what was expected of each point."""
    lower: list[float | None] | None = None
    """With `include_scores`, the lower end of each point's expected band."""
    upper: list[float | None] | None = None
    """With `include_scores`, its upper end."""
    scores: list[float | None] | None = None
    """With `include_scores`, each point's score; null where it is missing or has too little past."""


class AlarmCurve(Reply):
    """An alarm's score at every time that any of the series has. Its positions count those times."""

    threshold: float
    """The score above which it is raised."""
    times: list[str] | None = None
    """With `include_scores`, those times; null without times, where series are lined up by position."""
    scores: list[float | None] | None = None
    """With `include_scores`, its score at each; null where no series has one."""

    def points(self) -> Iterator[tuple[int, str | None, float | None]]:
        for position, score in enumerate(self.scores or ()):
            yield position, self.times[position] if self.times else None, score


class RaisedAlarm(Reply):
    """A time at which the alarm is above its threshold."""

    position: int
    """Its place among the alarm's times."""
    time: str | None
    """The time; null without times."""
    score: float
    """The alarm's score."""
    series_id: str
    """The series with the highest score then."""


class AlarmEpisode(Span):
    """Times close together at which the alarm is raised. Its positions are among the alarm's times."""

    peak: RaisedAlarm
    """The one with the highest score."""


class AnomalyAlarm(AlarmCurve):
    """The series' scores, combined. Under `max` it is raised whenever any series has an anomaly. Otherwise
    noise passes its threshold about as rarely as one series passes its own."""

    model_config = added_later("episodes")

    raised: list[RaisedAlarm]
    """The times above the threshold."""
    episodes: list[AlarmEpisode] = []
    """Those times in stretches, the highest peak first."""


class AnomalyResult(JobResult[SeriesAnomalies]):
    """The anomalies of each series, and the alarm across them."""

    model_config = added_later("episodes")

    threshold: float
    """The score above which a point is an anomaly."""
    episodes: list[PanelEpisode] = []
    """The episodes of all the series, most severe first, up to 1,000."""
    alarm: AnomalyAlarm
    """One alarm across the series."""

    def columns(self) -> Columns:
        """`part` is `anomaly`, `point` (with `include_scores`) or `alarm`. `episode` is a rank, from 1."""
        return {
            "part": str,
            "position": int,
            "time": datetime,
            "value": float,
            "expected": float,
            "score": float,
            "lower": float,
            "upper": float,
            "episode": int,
        }

    def rows(self, entry: SeriesAnomalies) -> Iterable[Sequence[Any]]:
        ranks = {
            position: rank
            for rank, episode in enumerate(entry.episodes or (), 1)
            for position in range(episode.first, episode.last + 1)
        }
        for odd in entry.anomalies or ():
            facts = (odd.value, odd.expected, odd.score, odd.lower, odd.upper)
            yield "anomaly", odd.position, odd.time, *facts, ranks.get(odd.position)
        values = entry.values or []
        parts = (entry.expected, entry.scores, entry.lower, entry.upper)
        points = zip(values, *(part or [None] * len(values) for part in parts), strict=True)
        for position, point in enumerate(points):
            yield "point", position, entry.times and entry.times[position], *point, ranks.get(position)

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        for at in self.alarm.raised:
            yield None, "alarm", at.position, at.time, None, None, at.score, None, None, None
