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
    """STL, Cleveland's method, which lets the seasonal pattern change slowly over time.

    It smooths by loess, a local regression. It can handle several seasonal cycles, and missing values.
    """

    name: Literal["stl"]
    """Selects this method."""
    robust: bool = False
    """Whether to give less weight to outliers, so that they stay in the remainder and do not bend the trend
    or the season."""
    seasonal_window: LoessWindow | Literal["periodic"] | None = None
    """How many cycles the seasonal pattern is smoothed over, as an odd number. More make it change more
    slowly, and `periodic` keeps it fixed. By default it is 11 for the shortest cycle, 15 for the next, and so
    on."""
    trend_window: LoessWindow | None = None
    """How many points the trend is smoothed over, as an odd number. More make it smoother. By default it is
    1.5 × period / (1 − 1.5 / seasonal_window), and 1.6 times that with degree 2."""
    low_pass_window: LoessWindow | None = None
    """How many points are used by the filter that keeps the trend out of the season, as an odd number. By
    default it is the length of the cycle."""
    seasonal_degree: Degree = 0
    """The curve that is fitted locally to smooth the season: 0 for a constant, 1 for a line, and 2 for a
    parabola."""
    trend_degree: Degree = 1
    """The curve that is fitted locally to smooth the trend: 0 for a constant, 1 for a line, and 2 for a
    parabola."""
    low_pass_degree: Degree | None = None
    """The curve that the low-pass filter fits locally: 0, 1 or 2. By default it is `trend_degree`."""
    seasonal_jump: Jump | None = None
    """Saves time by fitting the season only every so many cycles, and interpolating between. By default it is
    a tenth of `seasonal_window`."""
    trend_jump: Jump | None = None
    """Saves time by fitting the trend only every so many points, and interpolating between. By default it is
    a tenth of `trend_window`."""
    low_pass_jump: Jump | None = None
    """Saves time by fitting the low-pass filter only every so many points. By default it is a tenth of
    `low_pass_window`."""
    inner_iterations: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many times the season and the trend are refined in turn. By default it is 2, or 1 with `robust`."""
    outer_iterations: Annotated[int, Field(ge=0, le=100)] | None = None
    """How many times outliers are found and weighted again. By default it is 0, or 15 with `robust`."""
    rounds: Annotated[int, Field(ge=1, le=100)] = 2
    """How many times each seasonal cycle is fitted in turn, if there are several."""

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
    """The classical method: a centred moving average is the trend, and the season never changes."""

    name: Literal["classical"]
    """Selects this method."""


class DecompositionSpec(JobSpec):
    """Splits each series into its long-term trend, its repeating seasonal patterns, and what remains."""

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
    """How to split the series."""
    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly data. If
    left out, they are found from the data. `[]` says that there is no season."""
    type: Literal["additive", "multiplicative"] = "additive"
    """Whether the parts add up to the series, or multiply to it. Choose `multiplicative` if the seasonal
    swings grow with the level. It needs values above zero."""

    def idle_fields(self) -> Mapping[str, str]:
        """Name STL's options for several seasons, or for any, if `periods` rules those out."""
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
    """The settings with which one of STL's smoothers was run."""

    window: int
    """How many neighbouring points each local fit used."""
    degree: int
    """The curve that was fitted locally: 0 for a constant, 1 for a line, and 2 for a parabola."""
    jump: int
    """How many points lay between one fit and the next."""


class Season(Reply):
    """One repeating seasonal pattern."""

    period: int
    """The length of the cycle, in steps."""
    values: list[float]
    """The season's effect at each time. It is an amount to add, or a factor if the type is
    `multiplicative`."""
    strength: float
    """How much the season matters, from 0 to 1. At 0 it is lost in the noise. At 1 it is all that is left
    once the trend and any other seasons are removed."""
    smoother: Loess | None = None
    """How STL smoothed the season from cycle to cycle. It is null for the method `classical`."""
    low_pass: Loess | None = None
    """How STL kept the trend out of the season. It is null for the method `classical`."""


class SeriesDecomposition(SeriesResult):
    """One series and its parts. Each part has a value for every point of the series."""

    times: list[str] | None = None
    """The time of each point. It is null if the series has no times."""
    values: list[float | None] | None = None
    """The series' own values."""
    trend: list[float | None] | None = None
    """The long-term trend. The method `classical` leaves half a cycle null at each end."""
    seasonal: list[Season] | None = None
    """The seasonal patterns, with the shortest cycle first."""
    remainder: list[float | None] | None = None
    """What is left once the trend and the seasons are removed. It is null wherever the value or the trend
    is."""
    adjusted: list[float | None] | None = None
    """The seasonally adjusted series: its values with the seasons removed. It is null wherever the value
    is."""
    trend_strength: float | None = None
    """How much the trend matters, from 0 (it is lost in the noise) to 1 (there is no noise beside it)."""
    trend_smoother: Loess | None = None
    """How STL smoothed the trend. It is null for the method `classical`."""
    weights: list[float] | None = None
    """How much each point counted, from 0 (ignored as an outlier) to 1. It is null unless the fit was
    robust."""


class DecompositionResult(JobResult[SeriesDecomposition]):
    """The trend, seasons and remainder of each series."""

    type: Literal["additive", "multiplicative"]
    """Whether the parts add up to the series or multiply to it."""
    periods: list[int]
    """The lengths of the seasonal cycles that were used, shortest first. If the series have more than ten
    between them, the ten commonest are listed."""

    def columns(self) -> Columns:
        """Name the columns. `seasonal` combines all of a series' seasons, and each also has its own."""
        parts = ["value", "trend", "seasonal", *(f"seasonal_{period}" for period in self.periods)]
        return {"position": int, "time": datetime} | dict.fromkeys([*parts, "remainder", "adjusted"], float)

    def rows(self, entry: SeriesDecomposition) -> Iterable[Sequence[Any]]:
        """Return a row for each point."""
        blank = [None] * len(entry.values or ())
        seasons = {season.period: season.values for season in entry.seasonal or ()}
        join = math.prod if self.type == "multiplicative" else sum
        joined = [float(join(effects[1:])) for effects in zip(blank, *seasons.values(), strict=True)]
        parts = [entry.times, entry.values, entry.trend, joined, *map(seasons.get, self.periods)]
        parts += [entry.remainder, entry.adjusted]
        return zip(range(len(blank)), *(part or blank for part in parts), strict=True)
