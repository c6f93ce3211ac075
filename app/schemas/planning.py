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
    """One quantile of each step of a forecast."""

    probability: float
    """The chance that a step is at or below its value here."""
    values: list[float]
    """The quantile at each step."""


class SumInterval(Reply):
    """The central range that should hold a sum with a given probability."""

    level: float
    """That probability, in percent."""
    lower: float
    """The lower limit."""
    upper: float
    """The upper limit."""


class SumQuantile(Reply):
    """One quantile of a sum."""

    probability: float
    """The chance that the sum is `value` or less."""
    value: float
    """The quantile."""


class ForecastSum(Reply):
    """The distribution of a sum of steps."""

    mean: float
    """The sum of the steps' point forecasts."""
    intervals: list[SumInterval]
    """One for each of `levels`."""
    quantiles: list[SumQuantile]
    """One for each of `quantiles`."""


class ForecastTotal(ForecastSum):
    """The sum of the forecast steps in the horizon, or in one calendar period."""

    over: Span
    """What kind of span it is."""
    period: str | None
    """Such as `2025-03-31`, `2025-W14`, `2025-03`, `2025-Q1` or `2025`; null for the horizon."""
    first_step: int
    """The first step in the sum, counted from 1."""
    steps: int
    """How many steps are in the sum."""
    period_steps: int
    """How many steps the whole period has."""
    partial: bool
    """Whether the period starts before the horizon or ends after it, so that the sum covers only a part."""
    observed: float | None
    """For a period that is under way: the sum of its values so far."""
    observed_steps: int
    """How many values are in `observed`."""
    with_observed: ForecastSum | None
    """For a period that is under way: where it will end up, as `observed` plus the forecast steps."""


class ForecastPart(Reply):
    """What one cause adds to the point forecast."""

    kind: PartKind
    """The cause. `bounds` and `reconciliation` are what those changed."""
    name: str
    """That of the covariate or the regressor, else the kind; a season's has its period, as in `season_12`."""
    period: int | None
    """For a season: its length in steps."""
    values: list[float]
    """What it adds at each step, in the data's unit."""

    @property
    def column(self) -> str:
        """Its column in the export, where the seasons share one."""
        return f"part_{self.kind}" + (f"_{self.name}" if self.kind in ("covariate", "regressor") else "")
