"""The steps of a `transforms` job."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import FrequencyText, Request
from app.schemas.decompositions import Degree, LoessWindow, check_window_for_degree

Points = Annotated[int, Field(ge=1, le=10**8)]


class StepSpec(Request):
    """The base of every step's spec."""

    needs_grid: ClassVar[bool] = True
    """Whether it counts in points, which means nothing where times are irregular."""


class InterpolateStep(StepSpec):
    """Fills in missing values from those around them."""

    needs_grid = False
    name: Literal["interpolate"]
    """Selects this step."""
    method: Literal["linear", "spline", "previous"] = "linear"
    """How a gap is filled. `linear` draws a straight line across it, `spline` draws a smooth curve (the
    natural cubic spline), and `previous` repeats the last value before it."""
    max_gap: Points | None = None
    """The longest run of missing values to fill. A longer one is left as it is."""
    extend: bool = False
    """Whether to fill missing values at the start and the end too, with the nearest value."""


class FillZerosStep(StepSpec):
    """Replaces each missing value by 0, as for a day on which nothing was sold."""

    name: Literal["fill_zeros"]
    """Selects this step."""
    extend: bool = True
    """Whether to add zeros before and after each series too, so that all the job's series span the same
    times. That is done only if this is the first step, or follows nothing but sums by `resample`."""


class ResampleStep(StepSpec):
    """Puts all the series on one regular calendar, such as daily or monthly, whatever their times were."""

    needs_grid = False
    name: Literal["resample"]
    """Selects this step."""
    frequency: FrequencyText
    """The new step between values, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a month), or
    `weekday`."""
    method: Literal["linear", "spline", "previous", "mean", "median", "sum"] = "linear"
    """How the new values are made. `linear`, `spline` and `previous` interpolate at each new time. `mean`,
    `median` and `sum` combine the values from each new time until the next."""
    max_gap: Points | None = None
    """The longest run of new times to interpolate across, where no value lies between them. A longer run is
    left missing."""

    @model_validator(mode="after")
    def _gap_needs_interpolation(self) -> Self:
        if self.max_gap is not None and self.method in ("mean", "median", "sum"):
            raise ValueError(f"max_gap goes with interpolation. With {self.method}, every gap stays missing.")
        return self


class BinStep(StepSpec):
    """Replaces each run of `size` points by one value, at the time of its first."""

    name: Literal["bin"]
    """Selects this step."""
    size: Points
    """How many points are combined into one. Any that are left over at the end are dropped."""
    method: Literal["mean", "median", "sum"] = "mean"
    """How the values in each run are combined. Missing values are left out."""


class MovingAverageStep(StepSpec):
    """Smooths the series by a moving average.

    It is missing where its window reaches past an end of the series.
    """

    name: Literal["moving_average"]
    """Selects this step."""
    window: Points
    """How many points are averaged."""
    centered: bool = False
    """Whether the window is centred on each point. Otherwise it ends at the point, and so uses no later
    value."""


class ExponentialSmoothingStep(StepSpec):
    """Smooths the series by an average in which older values count less and less.

    Starting from the first value, s(t) = alpha · y(t) + (1 − alpha) · s(t − 1).
    """

    name: Literal["exponential_smoothing"]
    """Selects this step."""
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.3
    """How much the newest value counts, from 0 to 1. A lower number gives a smoother series."""


class LoessStep(StepSpec):
    """Smooths the series by fitting a curve around each point (loess). It also fills gaps."""

    name: Literal["loess"]
    """Selects this step."""
    window: LoessWindow | None = None
    """How many neighbouring points each fit uses, as an odd number. By default it is a quarter of the
    series."""
    degree: Degree = 1
    """The curve that is fitted: 0 for a constant, 1 for a line, and 2 for a parabola, which keeps peaks and
    troughs."""
    robust: bool = False
    """Whether to give less weight to outliers."""

    @model_validator(mode="after")
    def _smooths(self) -> Self:
        check_window_for_degree("window", self.window, self.degree)
        return self


class NormalizeStep(StepSpec):
    """Puts all the series on a common scale."""

    needs_grid = False
    name: Literal["normalize"]
    """Selects this step."""
    method: Literal["z", "range"] = "z"
    """`z` gives each series a mean of 0 and a (population) standard deviation of 1. `range` makes it run from
    0 to 1."""


class LogStep(StepSpec):
    """Takes the natural logarithm, which turns steady percentage growth into a line.

    Values must be above 0.
    """

    needs_grid = False
    name: Literal["log"]
    """Selects this step."""


class Log1pStep(StepSpec):
    """Takes the natural logarithm of 1 + value, which suits counts that may be zero."""

    needs_grid = False
    name: Literal["log1p"]
    """Selects this step."""


class BoxCoxStep(StepSpec):
    """Evens out swings that grow with the level, by the Box-Cox transform.

    That is (value^power − 1) / power, or the logarithm for a power of 0.
    """

    needs_grid = False
    name: Literal["box_cox"]
    """Selects this step."""
    power: Annotated[float, Field(ge=-5, le=5)] | None = None
    """The power, known as λ. By default it is the one between 0 and 1 that best evens out each series'
    swings, by Guerrero's method."""


class DifferenceStep(StepSpec):
    """Replaces each value by its change since `lag` steps earlier. The series then starts that much later."""

    name: Literal["difference"]
    """Selects this step."""
    lag: Points = 1
    """How many steps back the value that is subtracted lies."""
    order: Annotated[int, Field(ge=1, le=5)] = 1
    """How many times to take such changes, one after the other."""


class SeasonalDifferenceStep(StepSpec):
    """Replaces each value by its change since one seasonal cycle earlier. The series starts a cycle later."""

    name: Literal["seasonal_difference"]
    """Selects this step."""
    period: Annotated[int, Field(ge=2, le=10**8)] | None = None
    """The length of the cycle, in steps. By default it is the shortest that is usual at the data's frequency,
    or else the one that is found in each series."""


TransformStep = Annotated[
    InterpolateStep
    | FillZerosStep
    | ResampleStep
    | BinStep
    | MovingAverageStep
    | ExponentialSmoothingStep
    | LoessStep
    | NormalizeStep
    | LogStep
    | Log1pStep
    | BoxCoxStep
    | DifferenceStep
    | SeasonalDifferenceStep,
    Field(discriminator="name"),
]
