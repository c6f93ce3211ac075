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
    """Finds the points and stretches at which a series is much further from its expected value than usual."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"series": [{"id": "a", "values": [*_VALUES]}]}]}
    )

    mode: Literal["retrospective", "real_time"] = "retrospective"
    """`retrospective` judges each point with the benefit of the whole series. `real_time` uses only what came
    before the point, as a live alarm would have."""
    scale: Literal["robust", "standard"] = "robust"
    """How the usual size of an error is measured. `robust` uses a measure that the anomalies themselves
    cannot inflate. `standard` uses the mean and standard deviation of all the errors."""
    threshold: Annotated[float, Field(gt=0, le=1e100)] | None = None
    """A point is an anomaly if it misses its expected value by more than this many times the usual error.
    Raise it to get fewer anomalies. By default it is 6 on the `robust` scale, and 3 on the `standard` one."""
    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[7]` for a weekly pattern in daily data. If left
    out, they are found from the data. `[]` says that there is no season, and no effect of the calendar
    either."""
    model: ScoringModel | None = None
    """The forecast model that gives each point's expected value, from one step before. If left out, a filter
    that follows the level and the seasons and ignores outliers is used."""
    combine: Literal["max", "mean", "sum_of_squares"] = "max"
    """How the scores of all the series at one time are combined into a single alarm. `max` takes the highest,
    while `mean` and `sum_of_squares` also notice many series straying a little at once."""
    include_scores: bool = False
    """Whether to return the expected value, expected band and score of every point, and the alarm's score at
    every time. Otherwise only the anomalies are listed."""

    @property
    def cutoff(self) -> float:
        """Return `threshold`, or the default for the scale if it was left out."""
        return self.threshold or (ROBUST_THRESHOLD if self.scale == "robust" else STANDARD_THRESHOLD)

    def needs_grid(self) -> bool:
        """Require regular times only for a model or for drivers. The default filter takes any times."""
        return self.model is not None or self.drivers() is not None

    def drivers(self) -> Drivers | None:
        """Return the drivers, if there are any.

        A covariate's value is known at the point that it explains.
        """
        if not (self.covariates or self.known_ahead or self.holidays or self.events):
            return None
        known = self.known_ahead
        if known is None:
            known = self.covariates or []
        return Drivers(
            covariates=self.covariates, known_ahead=known, holidays=self.holidays, events=self.events
        )

    def idle_fields(self) -> Mapping[str, str]:
        """Name the drivers if a model is given, since only the default filter uses them."""
        if self.model is None:
            return {}
        reason = f"the model `{self.model.name}` cannot use it. Leave `model` out"
        return dict.fromkeys(("covariates", "holidays", "events"), reason)


class Anomaly(Reply):
    """An unusual point, or the one point that stands for an unusual run of points."""

    model_config = added_later("lower", "upper")

    position: int
    """The point's place in the series, counted from 0. If the job has a `start`, counting begins there."""
    time: str | None
    """The point's time. It is null if the series has no times."""
    value: float
    """The value that was observed."""
    expected: float
    """The value that was expected."""
    score: float
    """How far the value is from what was expected, in multiples of the usual error. If the value itself lies
    within the band, this is the score of the run that it belongs to."""
    lower: float | None = None
    """The lower end of the expected band. A value outside the band scores above the threshold."""
    upper: float | None = None
    """The upper end of the expected band."""


class Span(Reply):
    """A stretch of time."""

    first: int
    """The position of the stretch's first point, counted from 0."""
    last: int
    """The position of the stretch's last point."""
    start: str | None
    """The time of the stretch's first point. It is null if the series has no times."""
    end: str | None
    """The time of the stretch's last point. It is null if the series has no times."""


class Episode(Span):
    """One incident: anomalies in one direction, with the neighbouring points that stray the same way."""

    peak: Anomaly
    """The anomaly with the highest score in the episode."""
    direction: Literal["up", "down"]
    """Whether the values were above (`up`) or below (`down`) what was expected."""
    size: float
    """The total gain or loss in the data's unit, such as the orders that an outage cost. It is the sum of
    value − expected over the points that stray."""
    score: float
    """How severe the episode is, for ranking. It is the square root of the sum of its high scores' squares,
    or the score of its run if that is higher."""


class PanelEpisode(Episode):
    """An episode, with the series that it happened in."""

    series_id: str
    """The id of the series that the episode happened in."""


class SeriesAnomalies(SeriesResult):
    """The anomalies of one series."""

    model_config = added_later("episodes", "effects", "model", "lower", "upper")

    episodes: list[Episode] | None = None
    """The anomalies gathered into incidents, with the most severe first."""
    anomalies: list[Anomaly] | None = None
    """The unusual points, in order of time."""
    periods: list[int] | None = None
    """The lengths of the seasonal cycles that were allowed for, in steps."""
    effects: list[str] | None = None
    """What else was allowed for in the expected values. It can name covariates, `holidays`, `events` and
    `calendar` (such as month ends), and for uneven times `time_of_day` and `day_of_week`."""
    model: str | None = None
    """The model that was fitted, if the job named a `model`."""
    times: list[str] | None = None
    """The time of each point. It is given only with `include_scores`."""
    values: list[float | None] | None = None
    """The series' own values. They are given only with `include_scores`."""
    expected: list[float | None] | None = None
    """The value that was expected at each point. It is given only with `include_scores`."""
    lower: list[float | None] | None = None
    """The lower end of each point's expected band. It is given only with `include_scores`."""
    upper: list[float | None] | None = None
    """The upper end of each point's expected band. It is given only with `include_scores`."""
    scores: list[float | None] | None = None
    """How far each point is from what was expected, in multiples of the usual error. It is given only with
    `include_scores`. A point that is missing, or has too little history before it, has null."""


class AlarmCurve(Reply):
    """One alarm over all the series.

    It has a score at every time that any of the series has, and its positions count those times.
    """

    threshold: float
    """The alarm is raised when its score is above this."""
    times: list[str] | None = None
    """The times at which the alarm has a score. They are given only with `include_scores`. Series without
    times are lined up by position, and this is then null."""
    scores: list[float | None] | None = None
    """The alarm's score at each time. It is given only with `include_scores`, and has null where no series
    has a score."""

    def points(self) -> Iterator[tuple[int, str | None, float | None]]:
        """Yield the position, time and score of each point. There are none without `include_scores`."""
        for position, score in enumerate(self.scores or ()):
            yield position, self.times[position] if self.times else None, score


class RaisedAlarm(Reply):
    """A time at which the alarm is above its threshold."""

    position: int
    """The place of this time among all the alarm's times, counted from 0."""
    time: str | None
    """When the alarm was raised. It is null if the series have no times."""
    score: float
    """The alarm's score at that time."""
    series_id: str
    """The id of the series that had the highest score at that time."""


class AlarmEpisode(Span):
    """A stretch in which the alarm was raised at short intervals. Its positions count the alarm's times."""

    peak: RaisedAlarm
    """The time in the stretch at which the alarm's score was highest."""


class AnomalyAlarm(AlarmCurve):
    """One alarm that combines the scores of all the series.

    If `combine` is `max`, it is raised whenever any series has an anomaly. Otherwise its threshold is set so
    that false alarms are about as rare as they are for a single series.
    """

    model_config = added_later("episodes")

    raised: list[RaisedAlarm]
    """The times at which the alarm was above its threshold."""
    episodes: list[AlarmEpisode] = []
    """The times at which the alarm was raised, gathered into stretches, with the highest peak first."""


class AnomalyResult(JobResult[SeriesAnomalies]):
    """The anomalies of each series, and the alarm across them."""

    model_config = added_later("episodes")

    threshold: float
    """A point counted as an anomaly if its score was above this."""
    episodes: list[PanelEpisode] = []
    """The incidents in all the series together, with the most severe first. Up to 1,000 are listed."""
    alarm: AnomalyAlarm
    """One alarm that combines the scores of all the series."""

    def columns(self) -> Columns:
        """Name the columns. `part` is `anomaly`, `point` or `alarm`, and `episode` is a rank, from 1."""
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
        """Yield a row for each anomaly, and with `include_scores` one for each point."""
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
        """Yield a row for each time at which the alarm is raised."""
        for at in self.alarm.raised:
            yield None, "alarm", at.position, at.time, None, None, at.score, None, None, None
