"""What all job kinds share: the spec's common fields, the job, and the frame of a result."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WrapSerializer,
    model_validator,
)

from app.schemas.answers import WarningGroup
from app.schemas.base import FrequencyText, Notice, Page, Reply, Request, TimeText, added_later, dump_items
from app.schemas.datasets import NewSeries
from app.schemas.drivers import Drivers, VariableName
from app.schemas.problems import check_limit

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]

ACCEPTED = "accepted"
"""The validation context of a spec that was accepted earlier, perhaps under other limits."""
ECHO = "echo"
"""The serialisation context of a spec in a reply."""


def limited_by(setting: str, what: str) -> AfterValidator:
    """Marks a number that the named setting limits."""

    def check(value: int, info: ValidationInfo) -> int:
        if info.context != ACCEPTED:
            check_limit(setting, value, what)
        return value

    return AfterValidator(check)


def _size(value: Any, handler: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
    return {"count": len(value)} if info.context == ECHO else dump_items(value, handler)


BULKY = WrapSerializer(_size)
"""Marks a list that a reply's `spec` gives as `{"count": its length}`."""
_MOST_ECHOED_IDS = 1000


def _size_if_long(value: Any, handler: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
    return _size(value, handler, info) if len(value) > _MOST_ECHOED_IDS else handler(value)


_BULKY_IF_LONG = WrapSerializer(_size_if_long)

Repair = Literal["auto", "none"]
Horizon = Annotated[int, Field(ge=1), limited_by("max_horizon", "steps ahead")]
Periods = Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], Field(max_length=10)]


def is_probability(value: float) -> float:
    """Refuse a quantile that is no probability, as a percentage is not."""
    if not 0 < value < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise ValueError(f"A quantile is a probability between 0 and 1, not {value:g}.{hint}")
    return value


class Bounds(Request):
    """Limits that the values cannot pass."""

    lower: float | None = None
    """The least possible value."""
    upper: float | None = None
    """The greatest possible value."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g}).")
        return self


class JobSpec(Request):
    """The fields of every spec. A kind adds its own, and may override the methods below."""

    dataset_id: str | None = None
    """The dataset to work on."""
    series: Annotated[list[NewSeries], Field(min_length=1, fail_fast=True), BULKY] | None = None
    """Series for this job alone, in place of `dataset_id`."""
    frequency: FrequencyText | None = None
    """The step of the inline `series`: an ISO 8601 duration, or `weekday`."""
    series_ids: Annotated[list[str], Field(min_length=1, fail_fast=True), _BULKY_IF_LONG] | None = None
    """Work on these series only, in this order."""
    exclude_ids: Annotated[list[str], Field(fail_fast=True), _BULKY_IF_LONG] | None = None
    """Leave these series out, such as a total or a test shop."""
    variable: VariableName | None = None
    """Work on the series with this `variable` attribute only, such as one column of a table."""
    start: TimeText | None = None
    """Leave out what comes before this time."""
    end: TimeText | None = None
    """Leave out what comes after this time. `2007-11` includes all of that month."""
    seed: Annotated[int, Field(ge=0, lt=2**53)] = 0
    """With a series' id, it fixes that series' random numbers. Most kinds draw none."""
    timeout_seconds: Annotated[float, Field(gt=0), limited_by("max_job_seconds", "seconds")] | None = None
    """The job fails once it has run this long. Waiting and downtime do not count. One hour by default."""
    webhook_url: Annotated[str, Field(max_length=2000)] | None = None
    """Gets a signed POST when the job ends. Its host must be in `MORROW_WEBHOOK_HOSTS`."""

    @model_validator(mode="after")
    def _one_input(self) -> Self:
        if self.dataset_id is not None and self.series is not None:
            raise ValueError("Give dataset_id or series, not both.")
        if self.frequency is not None and self.series is None:
            raise ValueError("frequency goes with inline series. A dataset has its own.")
        return self

    def needs_series(self) -> bool:
        """False where the spec itself holds all the input. The panel is then empty unless one was named."""
        return True

    def needs_grid(self) -> bool:
        """False where irregular times will do."""
        return True

    def earlier_jobs(self) -> Mapping[str, str]:
        """The kind of each job that the spec refers to, by id."""
        return {}

    def source_of_models(self) -> str | None:
        """Give the id of the forecast job whose models the spec applies, if there is one."""
        return next((id for id, kind in self.earlier_jobs().items() if kind == "forecasts"), None)

    def drivers(self) -> Drivers | None:
        """Give the covariates, holidays and events of a job that forecasts."""
        return self if isinstance(self, Drivers) else None

    def idle_fields(self) -> Mapping[str, str]:
        """Fields, as paths with dots, that the rest of the spec leaves without effect, and why."""
        return {}


class SeriesResult(Reply):
    """One series' entry in a result. A kind's own fields are null when it has an error."""

    id: str
    """The series' id."""
    error: Notice | None = None
    """Why this series has no result."""
    warnings: list[Notice] = []
    """Whatever was guessed, repaired or dropped for this series."""


Entry = TypeVar("Entry", bound=SeriesResult)
Columns = dict[str, type]
"""A table's columns by name: `str`, `int`, `float`, `bool`, or `datetime` for an ISO time."""


class JobResult(Reply, Generic[Entry]):
    """The frame of a result. A job leaves `series` empty here, since those are stored and read in pages."""

    model_config = added_later("summary", "featured_id", "warning_groups")

    summary: str | None = None
    """The answer in plain words, in a few sentences."""
    featured_id: str | None = None
    """The id of the first series that `summary` names, a good one to chart. Null if it names none."""
    warning_groups: list[WarningGroup] = []
    """The warnings and errors of the job and of all its series, by kind, with the gravest first."""
    series: list[Entry] = []
    """An entry for each series, in input order."""
    next_cursor: str | None = None
    """Pass it as `cursor` for the next page of `series`; null after the last."""

    def columns(self) -> Columns:
        """The columns of the export, between `id` and `error`."""
        return {}

    def rows(self, entry: Entry) -> Iterable[Sequence[Any]]:
        """The rows of the export for a series that has no error."""
        return [()]

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        """The rows that follow those, for what belongs to no one entry. Each starts with an `id` or None."""
        return []


class Progress(Reply):
    """Parts of the work. `total` grows when a job plans its next stage."""

    done: int
    """Parts that are finished."""
    total: int
    """Parts that are known so far."""


class Job(Reply):
    """A job of any kind, without its result."""

    id: str
    """Its id."""
    kind: str
    """The route that it was posted to, such as `forecasts`."""
    status: Status
    """Where it stands."""
    progress: Progress
    """How far it is."""
    spec: dict[str, Any]
    """The spec with its defaults. Inline series, matrices and lists of over 1,000 ids are just a `count`."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker first took it."""
    finished_at: datetime | None
    """When it ended."""
    expires_at: datetime | None
    """When it will be removed; null until it ends."""
    error: Notice | None
    """Why it failed."""
    warnings: list[Notice]
    """Whatever was guessed, repaired or dropped for the job as a whole."""

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobPage(Page):
    """Some jobs."""

    items: list[Job]
    """The jobs, newest first."""
