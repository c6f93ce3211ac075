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
    """Make a validator that refuses a number above the named setting, unless its job was accepted earlier."""

    def check(value: int, info: ValidationInfo) -> int:
        if info.context != ACCEPTED:
            check_limit(setting, value, what)
        return value

    return AfterValidator(check)


def _size(value: Any, handler: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
    """Serialize a long list, or only its length in the spec that a reply echoes."""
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
    """Return the value if it lies between 0 and 1.

    Refuse any other, with a hint if it looks like a percentage.
    """
    if not 0 < value < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise ValueError(f"A quantile is a probability between 0 and 1, not {value:g}.{hint}")
    return value


class Bounds(Request):
    """Limits that the values cannot pass."""

    lower: float | None = None
    """The lowest possible value, such as 0 for sales."""
    upper: float | None = None
    """The highest possible value, such as a capacity."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g}).")
        return self


class JobSpec(Request):
    """The fields of every spec. A kind adds its own, and may override the methods below."""

    dataset_id: str | None = None
    """The id of the stored dataset to work on, as an upload returned it."""
    series: Annotated[list[NewSeries], Field(min_length=1, fail_fast=True), BULKY] | None = None
    """Series to use for this job alone, in place of `dataset_id`."""
    frequency: FrequencyText | None = None
    """The step between the values in `series`, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a
    month), or `weekday`."""
    series_ids: Annotated[list[str], Field(min_length=1, fail_fast=True), _BULKY_IF_LONG] | None = None
    """The ids of the only series to work on. The result has them in this order."""
    exclude_ids: Annotated[list[str], Field(fail_fast=True), _BULKY_IF_LONG] | None = None
    """The ids of series to leave out, such as a total or a test shop."""
    variable: VariableName | None = None
    """Work only on the series that have this `variable` attribute, such as the column `sales` of a table with
    several measures."""
    start: TimeText | None = None
    """Leave out all values before this time."""
    end: TimeText | None = None
    """Leave out all values after this time. `2007-11` includes the whole of that month."""
    seed: Annotated[int, Field(ge=0, lt=2**53)] = 0
    """Fixes the random numbers, so that the same request gives the same result. Each series' numbers come
    from this and its id. Most kinds of job use none."""
    timeout_seconds: Annotated[float, Field(gt=0), limited_by("max_job_seconds", "seconds")] | None = None
    """The job fails once it has run for this many seconds. Time in the queue and downtime do not count. By
    default it is one hour."""
    webhook_url: Annotated[str, Field(max_length=2000)] | None = None
    """An address that gets a signed POST when the job ends. Its host must be listed in
    `MORROW_WEBHOOK_HOSTS`."""

    @model_validator(mode="after")
    def _one_input(self) -> Self:
        if self.dataset_id is not None and self.series is not None:
            raise ValueError("Give dataset_id or series, not both.")
        if self.frequency is not None and self.series is None:
            raise ValueError("frequency goes with inline series. A dataset has its own, so leave it out.")
        return self

    def needs_series(self) -> bool:
        """Tell whether the job needs series.

        If not, the spec holds all its input, and the panel may be empty.
        """
        return True

    def needs_grid(self) -> bool:
        """Tell whether the job needs regular times. If not, irregular ones will do."""
        return True

    def earlier_jobs(self) -> Mapping[str, str]:
        """Return the kind of each job that the spec refers to, by id."""
        return {}

    def source_of_models(self) -> str | None:
        """Return the id of the forecast job whose models the spec applies, if there is one."""
        return next((id for id, kind in self.earlier_jobs().items() if kind == "forecasts"), None)

    def drivers(self) -> Drivers | None:
        """Return the covariates, holidays and events of a job that takes them."""
        return self if isinstance(self, Drivers) else None

    def idle_fields(self) -> Mapping[str, str]:
        """Name the fields that the rest of the spec leaves without effect, each with the reason.

        A field of a nested option is a path with dots, such as `method.rounds`.
        """
        return {}


class SeriesResult(Reply):
    """One series' entry in a result. A kind's own fields are null when it has an error."""

    id: str
    """The id of the series."""
    error: Notice | None = None
    """Why this series has no result. It is null if all went well."""
    warnings: list[Notice] = []
    """Warnings of whatever was guessed, repaired or left out for this series."""


Entry = TypeVar("Entry", bound=SeriesResult)
Columns = dict[str, type]
"""A table's columns by name: `str`, `int`, `float`, `bool`, or `datetime` for an ISO time."""


class JobResult(Reply, Generic[Entry]):
    """The frame of a result. A job leaves `series` empty here, since those are stored and read in pages."""

    model_config = added_later("summary", "featured_id", "warning_groups")

    summary: str | None = None
    """The answer in plain words, in a few sentences."""
    featured_id: str | None = None
    """The id of a series that shows what `summary` says, and so a good one to chart. It can be null."""
    warning_groups: list[WarningGroup] = []
    """The warnings and errors of the job and of all its series, by kind, with the gravest first."""
    series: list[Entry] = []
    """An entry for each series, in the order of the input."""
    next_cursor: str | None = None
    """Pass this as `cursor` to get the next page of `series`. It is null on the last page."""

    def columns(self) -> Columns:
        """Name the export's columns between `id` and `error`, each with its type."""
        return {}

    def rows(self, entry: Entry) -> Iterable[Sequence[Any]]:
        """Return the export's rows for a series that has no error, with a cell for each of `columns`."""
        return [()]

    def shared_rows(self) -> Iterable[Sequence[Any]]:
        """Return the export's last rows, which belong to no one entry. Each starts with an `id` or None."""
        return []


class Progress(Reply):
    """How far a job has got, in parts of its work."""

    done: int
    """How many parts are finished."""
    total: int
    """How many parts are known so far. It grows when the job plans its next stage."""


class Job(Reply):
    """A job of any kind, without its result."""

    id: str
    """The job's id."""
    kind: str
    """The kind of job, which is the route that it was posted to, such as `forecasts`."""
    status: Status
    """Where the job stands. It goes from `queued` through `running` to `succeeded`, `failed` or
    `canceled`."""
    progress: Progress
    """How far the job has got."""
    spec: dict[str, Any]
    """The request that made the job, with its defaults filled in. Series that were sent with it, tables of
    distances and lists of over 1,000 ids are replaced by their `count`."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When the job began to run. It is null until then."""
    finished_at: datetime | None
    """When the job ended. It is null until then."""
    expires_at: datetime | None
    """When the job and its result will be removed. It is null until the job ends."""
    error: Notice | None
    """Why the job failed. It is null unless it did."""
    warnings: list[Notice]
    """Warnings of whatever was guessed, repaired or left out for the job as a whole."""

    @property
    def ended(self) -> bool:
        """Tell whether the job has succeeded, failed or been canceled."""
        return self.status not in ("queued", "running")


class JobPage(Page):
    """One page of the list of jobs."""

    items: list[Job]
    """The jobs, newest first."""
