"""Forecasts as whole distributions, by bootstrap."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from app.schemas.base import Reply, Request
from app.schemas.drivers import Drivers
from app.schemas.jobs import (
    Bounds,
    Columns,
    Horizon,
    JobResult,
    JobSpec,
    Periods,
    Repair,
    SeriesResult,
    is_probability,
    limited_by,
)
from app.schemas.panel_models import DensityModelSpec, PanelModelSpec

Bandwidth = Annotated[float, Field(ge=1e-6, le=1e6)]


class AutoBootstrap(Request):
    """Takes each step's range from the default forecast, and simulates how the steps hang together.

    The simulation averages linear and kernel autoregressions.
    """

    name: Literal["auto"]
    """Selects this bootstrap."""


class SieveBootstrap(Request):
    """Simulates a series as a linear function of its own past values, fitted again for each simulated future.

    This is the sieve bootstrap. AICc chooses how many past values count.
    """

    name: Literal["sieve"]
    """Selects this bootstrap."""


class _KernelBootstrap(Request):
    lags: (
        Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], Field(min_length=1, max_length=20)] | None
    ) = None
    """Which past values predict the next one, as steps back, such as `[1, 2, 12]`. If left out, up to three
    are chosen by how well they predict."""
    bandwidth: Bandwidth | None = None
    """How alike two past situations must be for one to inform the other, in standard deviations of the series
    once its trend and seasons are removed. If left out, it is chosen by how well it predicts."""


class ConditionalBootstrap(_KernelBootstrap):
    """Simulates each step from what followed similar situations in the series' past.

    This is a Nadaraya-Watson autoregression, run forward with smoothed residuals.
    """

    name: Literal["conditional"]
    """Selects this bootstrap."""


class AutoregressionBootstrap(_KernelBootstrap):
    """Works like `conditional`, but also allows for error in the fit, at a much higher cost.

    The Nadaraya-Watson autoregression is fitted again to a simulated series for each simulated future.
    """

    name: Literal["autoregression"]
    """Selects this bootstrap."""
    refit_bandwidth: Bandwidth | None = None
    """The bandwidth for the fits to the simulated series. By default it is `bandwidth`."""


Bootstrap = Annotated[
    AutoBootstrap | ConditionalBootstrap | AutoregressionBootstrap | SieveBootstrap,
    Field(discriminator="name"),
]


class DensityOptions(Drivers):
    """How each series' range of outcomes is forecast.

    The `forecast_density` distance takes the same options.
    """

    horizon: Horizon | None = None
    """How many steps ahead to forecast, such as 12 for a year of monthly data. By default it is the shortest
    seasonal cycle, or else a tenth of the series' length, and at most a quarter of that length."""
    model: DensityModelSpec | None = None
    """The forecast model that gives each step's range of outcomes. If left out, it is `auto`. It needs the
    bootstrap `auto`, which then links the steps into paths."""
    bootstrap: Bootstrap = AutoBootstrap(name="auto")
    """How possible futures are simulated."""
    replicates: Annotated[int, Field(ge=10), limited_by("max_replicates", "replicates")] = 1000
    """How many possible futures are simulated for each series. More give steadier results, and take
    longer."""
    transform: Literal["auto", "none", "log"] = "auto"
    """Whether to work with the logarithm of the values. `auto` does so for a series above zero whose swings
    grow with its level. If you choose `none` or `log`, or give `differences`, the bootstrap `auto` works
    alone, without the default forecast."""
    differences: Annotated[int, Field(ge=0, le=2)] | None = None
    """How many times to replace the series by its changes from step to step, to remove a trend. If left out,
    the KPSS and ADF tests decide."""
    periods: Periods | None = None
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly data. If
    left out, they are found from the data. `[]` says that there is no season."""
    bounds: Bounds | None = None
    """Limits that no simulated future may pass, such as a floor at zero. A future that would pass one stays
    at it, so the limit itself can be a likely outcome."""
    repair: Repair | None = None
    """Whether to allow for unusual stretches of history. If left out or `auto`, each series is first examined
    for a launch, an end, closed days, one-off shocks, an unfinished last period and a floor at zero. `none`
    takes every value as it is, as every bootstrap but `auto` always does."""
    quantiles: Annotated[list[Annotated[float, AfterValidator(is_probability)]], Field(max_length=200)] = [
        0.025,
        0.1,
        0.5,
        0.9,
        0.975,
    ]
    """The probabilities, between 0 and 1, at which to report each step's forecast. For 0.9 you get the value
    that the outcome has a 90% chance of not exceeding."""
    thresholds: Annotated[list[float], Field(max_length=1000)] = []
    """Values of interest, such as a target or a capacity. The result gives the chance of being above each at
    the horizon."""
    paths: Annotated[int, Field(ge=0)] = 0
    """How many of the simulated futures to return in full."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.paths > self.replicates:
            raise ValueError(
                f"paths ({self.paths}) cannot be more than replicates ({self.replicates}). "
                "Ask for fewer paths, or more replicates."
            )
        if self.model is not None and self.bootstrap.name != "auto":
            raise ValueError(f"The bootstrap {self.bootstrap.name} is a model of its own. Leave model out.")
        if isinstance(self.model, PanelModelSpec) and (
            self.transform != "auto" or self.differences is not None
        ):
            raise ValueError(
                f"transform and differences are not for the model {self.model.name}. Leave them out."
            )
        return self

    def idle_options(self) -> dict[str, str]:
        """Name the options that the choice of bootstrap leaves without effect, each with the reason."""
        name = self.bootstrap.name
        return {} if name == "auto" else self.idle_drivers(f"the bootstrap `{name}`")


class DensitySpec(DensityOptions, JobSpec):
    """Forecasts the whole range of outcomes for each series, and how likely each is, by simulation."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series": [{"id": "a", "values": [12, 15, 14, 17, 16, 19, 17, 21, 20, 22, 21, 25]}],
                    "horizon": 2,
                    "thresholds": [25],
                }
            ]
        }
    )

    def idle_fields(self) -> Mapping[str, str]:
        """Name the drivers, if the bootstrap cannot use them."""
        return self.idle_options()


class Quantile(Reply):
    """A value that the outcome has a given chance of not exceeding."""

    probability: float
    """The chance that the outcome is `value` or less, from 0 to 1."""
    value: float
    """The value that the outcome has that chance of not exceeding."""


class DensityStep(Reply):
    """The forecast for one step ahead."""

    step: int
    """How many steps ahead it is, counted from 1."""
    time: str | None
    """The time of the step. It is null if the series has no times."""
    mean: float
    """The average of the simulated futures at this step."""
    quantiles: list[Quantile]
    """The range of outcomes at this step, with one value for each of the job's `quantiles`."""


class Exceedance(Reply):
    """The chance of passing a threshold."""

    threshold: float
    """One of the job's `thresholds`."""
    probability: float
    """The chance that the value at the horizon is above the threshold, from 0 to 1."""


class DensityModel(Reply):
    """How one series' future was simulated."""

    bootstrap: Literal["auto", "conditional", "autoregression", "sieve", "random_walk", "exact"]
    """The method of simulation. `random_walk` stands in for the others on a very short series, and `exact`
    continues a series that has no noise."""
    lags: list[int]
    """Which past values were used to predict the next one, as steps back. They refer to the series with its
    trend and seasons removed."""
    bandwidth: float | None
    """The bandwidth of the kernel regression, in standard deviations of the series with its trend and seasons
    removed. It is null if no kernel regression was used."""
    transform: Literal["none", "log"]
    """Whether the logarithm of the values was used."""
    differences: int
    """How many times the series was replaced by its changes from step to step."""
    periods: list[int]
    """The lengths of the seasonal cycles that were removed, and then put back on every simulated future."""
    quantiles_from: str | None = None
    """The forecast models that gave each step's range of outcomes, as a `forecasts` job describes them. The
    bootstrap then only linked the steps. It is null if the bootstrap did both."""


class SeriesDensity(SeriesResult):
    """The range of outcomes that is forecast for one series."""

    time: str | None = None
    """The time of the horizon, the last step that is forecast. It is null if the series has no times."""
    grid: list[float] | None = None
    """The possible outcomes at which `density` is given, in rising order. They are not always evenly
    spaced."""
    density: list[float] | None = None
    """How likely each outcome in `grid` is at the horizon, as a probability density. The area under the curve
    is 1, by the trapezoid rule."""
    mean: float | None = None
    """The average outcome at the horizon."""
    sd: float | None = None
    """The standard deviation of the outcome at the horizon, which measures its uncertainty. It is 0 if only
    one outcome is possible."""
    steps: list[DensityStep] | None = None
    """The forecast for each step up to the horizon."""
    exceedance: list[Exceedance] | None = None
    """The chance of being above each of the job's `thresholds` at the horizon."""
    paths: list[list[float]] | None = None
    """As many simulated futures as the job's `paths` asked for. Each has a value for every step."""
    linearity_p_value: float | None = None
    """The p-value of the McLeod-Li test. Below 0.05, a linear model misses something in the series, such as
    calm and turbulent spells. It is null if the series is very short or has no noise."""
    model: DensityModel | None = None
    """How the series' future was simulated."""


class DensityResult(JobResult[SeriesDensity]):
    """The range of outcomes that is forecast for each series."""

    horizon: int
    """How many steps ahead the series were forecast."""

    def columns(self) -> Columns:
        """Name the columns.

        `part` says what a row holds: a mean, quantile, sd, density, exceedance or path.
        """
        given = {"part": str, "step": int, "time": datetime, "path": int}
        return given | {"value": float, "probability": float, "density": float}

    def rows(self, entry: SeriesDensity) -> Iterable[Sequence[Any]]:
        """Yield each step's mean and quantiles, then the distribution at the horizon, then the paths."""
        steps = entry.steps or []
        for step in steps:
            yield "mean", step.step, step.time, None, step.mean, None, None
            for quantile in step.quantiles:
                yield "quantile", step.step, step.time, None, quantile.value, quantile.probability, None
        yield "sd", self.horizon, entry.time, None, entry.sd, None, None
        for value, density in zip(entry.grid or (), entry.density or (), strict=True):
            yield "density", self.horizon, entry.time, None, value, None, density
        for chance in entry.exceedance or ():
            yield "exceedance", self.horizon, entry.time, None, chance.threshold, chance.probability, None
        for number, path in enumerate(entry.paths or ()):
            for step, value in zip(steps, path, strict=True):
                yield "path", step.step, step.time, number, value, None, None
