"""`decompositions`: a series as trend, seasons and remainder."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from app.schemas.base import Reply, Request
from app.schemas.jobs import Columns, JobResult, JobSpec, Periods, SeriesResult

_LEAST_PARABOLA_WINDOW = 7


def _odd(window: int) -> int:
    if window % 2 == 0:
        raise ValueError(f"A loess window must be odd. Use {window - 1} or {window + 1}.")
    return window


def check_window_for_degree(field: str, window: int | str | None, degree: int) -> None:
    """Refuse a window so narrow that a parabola would pass through every point, and smooth nothing."""
    if degree == 2 and isinstance(window, int) and window < _LEAST_PARABOLA_WINDOW:
        raise ValueError(
            f"With degree 2, a {field} of {window} smooths nothing. "
            f"Use {_LEAST_PARABOLA_WINDOW} or more, or a lower degree."
        )


LoessWindow = Annotated[int, Field(ge=3, le=10**8), AfterValidator(_odd)]
Degree = Annotated[int, Field(ge=0, le=2)]
Jump = Annotated[int, Field(ge=1, le=10**8)]


class StlMethod(Request):
    """Cleveland's seasonal-trend decomposition by loess. It takes several periods, and missing values."""

    name: Literal["stl"]
    """Selects this method."""
    robust: bool = False
    """Give less weight to wild values, so that they stay in the remainder."""
    seasonal_window: LoessWindow | Literal["periodic"] | None = None
    """How many cycles each phase is smoothed over; `periodic` fixes the season. 11, 15, … for the periods."""
    trend_window: LoessWindow | None = None
    """How many points the trend is smoothed over. By default 1.5 period / (1 − 1.5 / seasonal_window), and
    1.6 times that with degree 2."""
    low_pass_window: LoessWindow | None = None
    """The window of the filter that keeps the trend out of the season. By default the period."""
    seasonal_degree: Degree = 0
    """0 fits a local constant to each phase, 1 a local line, and 2 a local parabola."""
    trend_degree: Degree = 1
    """The same for the trend."""
    low_pass_degree: Degree | None = None
    """The same for the low-pass filter. By default `trend_degree`."""
    seasonal_jump: Jump | None = None
    """Fit every so many cycles, and interpolate between. By default a tenth of the window."""
    trend_jump: Jump | None = None
    """The same for the trend, in points."""
    low_pass_jump: Jump | None = None
    """The same for the low-pass filter."""
    inner_iterations: Annotated[int, Field(ge=1, le=100)] | None = None
    """Passes that update season and trend. By default 2, or 1 if `robust`."""
    outer_iterations: Annotated[int, Field(ge=0, le=100)] | None = None
    """How often the robustness weights are computed again. By default 0, or 15 if `robust`."""
    rounds: Annotated[int, Field(ge=1, le=100)] = 2
    """With several periods, how often each is fitted in turn."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.seasonal_window == "periodic" and self.seasonal_degree:
            raise ValueError("A periodic season has no slope. Leave seasonal_degree out, or give a window.")
        if self.robust and self.outer_iterations == 0:
            raise ValueError("robust needs outer_iterations of 1 or more. Leave one of them out.")
        check_window_for_degree("seasonal_window", self.seasonal_window, self.seasonal_degree)
        check_window_for_degree("trend_window", self.trend_window, self.trend_degree)
        check_window_for_degree("low_pass_window", self.low_pass_window, self.used_low_pass_degree)
        return self

    @property
    def used_low_pass_degree(self) -> int:
        """Return `low_pass_degree`, or the degree of the trend if it was left out."""
        return self.trend_degree if self.low_pass_degree is None else self.low_pass_degree


class ClassicalMethod(Request):
    """A centred moving average as the trend, and each phase's mean as the season."""

    name: Literal["classical"]
    """Selects this method."""


class DecompositionSpec(JobSpec):
    """Splits each series into trend, seasons and remainder."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [{"id": "a", "values": [12, 15, 19, 14, 13, 17, 22, 15, 14, 18, 23, 17]}],
                    "periods": [4],
                }
            ]
        }
    )

    method: Annotated[StlMethod | ClassicalMethod, Field(discriminator="name")] = StlMethod(name="stl")
    """How to split it."""
    periods: Periods | None = None
    """The seasonal periods, in steps. Detected if left out; `[]` means none."""
    type: Literal["additive", "multiplicative"] = "additive"
    """Whether the parts add up to the series or multiply to it. The second needs positive values."""

    def idle_fields(self) -> Mapping[str, str]:
        if isinstance(self.method, ClassicalMethod) or self.periods is None or len(self.periods) > 1:
            return {}
        idle = {"method.rounds": "it takes turns between several periods"}
        if not self.periods:
            seasonal = (
                name for name in StlMethod.model_fields if name.startswith(("seasonal", "low_pass", "inner"))
            )
            idle |= {f"method.{name}": "`periods` says that there is no season" for name in seasonal}
        return idle


class Loess(Reply):
    """One of STL's smoothers, as it was run."""

    window: int
    """How many neighbours each fit used."""
    degree: int
    """0 for a local constant, 1 for a local line, 2 for a local parabola."""
    jump: int
    """The step between fits."""


class Season(Reply):
    """One seasonal part."""

    period: int
    """Its length in steps."""
    values: list[float]
    """Its effect at each time: an amount, or a factor if the type is multiplicative."""
    strength: float
    """From 0, no better than the remainder, to 1, all that is left once the other parts are removed."""
    smoother: Loess | None = None
    """How STL smoothed each phase; null for `classical`."""
    low_pass: Loess | None = None
    """How STL kept the trend out of it; null for `classical`."""


class SeriesDecomposition(SeriesResult):
    """One series and its parts, each as long as the series."""

    times: list[str] | None = None
    """The time of each point; null without times."""
    values: list[float | None] | None = None
    """The series itself."""
    trend: list[float | None] | None = None
    """The trend. `classical` leaves half a cycle null at each end."""
    seasonal: list[Season] | None = None
    """A part for each period, shortest first."""
    remainder: list[float | None] | None = None
    """What trend and seasons leave; null where the value or the trend is."""
    adjusted: list[float | None] | None = None
    """The series without its seasons; null where the value is."""
    trend_strength: float | None = None
    """From 0 to 1, like a season's `strength`."""
    trend_smoother: Loess | None = None
    """How STL smoothed the trend; null for `classical`."""
    weights: list[float] | None = None
    """Each point's robustness weight, from 0 (ignored) to 1; null unless the fit was robust."""


class DecompositionResult(JobResult[SeriesDecomposition]):
    """The parts of each series."""

    type: Literal["additive", "multiplicative"]
    """Whether the parts add up to the series or multiply to it."""
    periods: list[int]
    """The periods in use, shortest first. If the series have over ten between them, the ten commonest."""

    def columns(self) -> Columns:
        """`seasonal` joins all of a series' seasons."""
        parts = ["value", "trend", "seasonal", *(f"seasonal_{period}" for period in self.periods)]
        return {"position": int, "time": datetime} | dict.fromkeys([*parts, "remainder", "adjusted"], float)

    def rows(self, entry: SeriesDecomposition) -> Iterable[Sequence[Any]]:
        blank = [None] * len(entry.values or ())
        seasons = {season.period: season.values for season in entry.seasonal or ()}
        join = math.prod if self.type == "multiplicative" else sum
        joined = [float(join(effects[1:])) for effects in zip(blank, *seasons.values(), strict=True)]
        parts = [entry.times, entry.values, entry.trend, joined, *map(seasons.get, self.periods)]
        parts += [entry.remainder, entry.adjusted]
        return zip(range(len(blank)), *(part or blank for part in parts), strict=True)
