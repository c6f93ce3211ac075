"""What a forecast can give besides its steps' means and intervals: quantiles, totals and an explanation."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from app.schemas.base import Reply
from app.schemas.jobs import is_probability

Span = Literal["horizon", "day", "week", "month", "quarter", "year"]
PartKind = Literal[
    "level_and_trend",
    "season",
    "calendar",
    "holidays",
    "events",
    "covariate",
    "regressor",
    "bounds",
    "reconciliation",
]


def _known_spans(given: Any) -> Any:
    """Refuse an unknown span in one sentence, where pydantic would give one for each form of the field."""
    listed = given if isinstance(given, list) else [given]
    if not isinstance(given, bool) and not all(span in get_args(Span) for span in listed):
        raise ValueError(f"Write true, or one or a list of: {', '.join(get_args(Span))}.")
    return given


Probabilities = Annotated[
    list[Annotated[float, AfterValidator(is_probability)]],
    Field(max_length=200),
    AfterValidator(lambda probabilities: list(dict.fromkeys(probabilities))),
]
Totals = Annotated[bool | Span | Annotated[list[Span], Field(max_length=20)], BeforeValidator(_known_spans)]


def spans_of(totals: bool | Span | Sequence[Span] | None) -> list[Span]:
    """List the distinct spans that any form of `totals` asks for."""
    if not totals:
        return []
    if totals is True:
        return ["horizon"]
    return [totals] if isinstance(totals, str) else list(dict.fromkeys(totals))


class ForecastQuantile(Reply):
    """For each step of a forecast, the value that the outcome has a given chance of not exceeding."""

    probability: float
    """The chance that the outcome at a step is at or below its entry in `values`, from 0 to 1."""
    values: list[float]
    """The value at each step that the outcome has that chance of not exceeding."""


class SumInterval(Reply):
    """A forecast range for a sum, which should hold the actual sum with a given chance."""

    level: float
    """The chance that the actual sum lies in the range, in percent."""
    lower: float
    """The lower end of the range."""
    upper: float
    """The upper end of the range."""


class SumQuantile(Reply):
    """A value that a sum has a given chance of not exceeding."""

    probability: float
    """The chance that the sum is `value` or less, from 0 to 1."""
    value: float
    """The value that the sum has that chance of not exceeding."""


class ForecastSum(Reply):
    """The forecast of a sum of steps, with its range."""

    mean: float
    """The sum of the steps' forecast values."""
    intervals: list[SumInterval]
    """The range of the sum, for each of the job's `levels`."""
    quantiles: list[SumQuantile]
    """The sum's quantile, for each of the job's `quantiles`."""


class ForecastTotal(ForecastSum):
    """The forecast total over the whole horizon, or over one calendar period."""

    over: Span
    """The kind of period that the total is over."""
    period: str | None
    """The calendar period, such as `2025-03-31`, `2025-W14`, `2025-03`, `2025-Q1` or `2025`. It is null for a
    total over the horizon."""
    first_step: int
    """The first forecast step in the sum, counted from 1."""
    steps: int
    """How many forecast steps are in the sum."""
    period_steps: int
    """How many steps the whole period has."""
    partial: bool
    """Whether the period began before the forecast or ends after it, so that the sum covers only a part of
    it."""
    observed: float | None
    """The sum of the actual values so far, if the period is already under way. Otherwise it is null."""
    observed_steps: int
    """How many actual values are in `observed`."""
    with_observed: ForecastSum | None
    """Where a period that is already under way will end up: `observed` plus the forecast steps. It is null
    for any other period."""


class ForecastPart(Reply):
    """What one cause adds to the forecast."""

    kind: PartKind
    """The kind of cause. `bounds` is what keeping within the bounds changed, and `reconciliation` is what
    making a hierarchy add up changed."""
    name: str
    """The name of the covariate or regressor, or else the same as `kind`. A season's name has its length, as
    in `season_12`."""
    period: int | None
    """The length of the cycle in steps, if the cause is a season. Otherwise it is null."""
    values: list[float]
    """What the cause adds at each step, in the data's unit."""

    @property
    def column(self) -> str:
        """Name the part's column in the export, where all the seasons share one."""
        return f"part_{self.kind}" + (f"_{self.name}" if self.kind in ("covariate", "regressor") else "")
