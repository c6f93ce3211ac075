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
    """The default forecast's distribution, with paths from linear and kernel autoregressions."""

    name: Literal["auto"]
    """Selects this bootstrap."""


class SieveBootstrap(Request):
    """A linear autoregression whose order AICc chooses, fitted again for each replicate."""

    name: Literal["sieve"]
    """Selects this bootstrap."""


class _KernelBootstrap(Request):
    lags: (
        Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], Field(min_length=1, max_length=20)] | None
    ) = None
    """The lags to regress on, such as `[1, 2, 12]`. Left out, cross-validation chooses up to three."""
    bandwidth: Bandwidth | None = None
    """In standard deviations of the stationary series. Left out, cross-validation chooses it."""


class ConditionalBootstrap(_KernelBootstrap):
    """A Nadaraya-Watson autoregression, run forward with smoothed residuals."""

    name: Literal["conditional"]
    """Selects this bootstrap."""


class AutoregressionBootstrap(_KernelBootstrap):
    """A Nadaraya-Watson autoregression, fitted again to a simulated series for each replicate."""

    name: Literal["autoregression"]
    """Selects this bootstrap."""
    refit_bandwidth: Bandwidth | None = None
    """The bandwidth of those fits; by default, `bandwidth`."""


Bootstrap = Annotated[
    AutoBootstrap | ConditionalBootstrap | AutoregressionBootstrap | SieveBootstrap,
    Field(discriminator="name"),
]


class DensityOptions(Drivers):
    """How each series' density is made. The `forecast_density` distance takes the same."""

    horizon: Horizon | None = None
    """How many steps ahead. By default the shortest period, else a tenth of the length; at most a quarter."""
    model: DensityModelSpec | None = None
    """What gives each step's distribution; `auto` if left out. The bootstrap `auto` then links the steps."""
    bootstrap: Bootstrap = AutoBootstrap(name="auto")
    """How the future is simulated."""
    replicates: Annotated[int, Field(ge=10), limited_by("max_replicates", "replicates")] = 1000
    """How many paths are simulated."""
    transform: Literal["auto", "none", "log"] = "auto"
    """`auto` takes logs of a positive series whose spread grows with its level. With another choice, or with
    `differences`, the bootstrap `auto` is used alone."""
    differences: Annotated[int, Field(ge=0, le=2)] | None = None
    """How many times to difference. Left out, the KPSS and ADF tests decide."""
    periods: Periods | None = None
    """The seasonal periods, which STL removes. Left out, they are detected; `[]` means none."""
    bounds: Bounds | None = None
    """Paths are held within these, so a bound can carry probability of its own."""
    repair: Repair | None = None
    """Left out or `auto`, each history is first read for a launch, an end, closed days, shocks, an unfinished
    last period and a floor at zero. `none` keeps every value, as the named bootstraps always do."""
    quantiles: Annotated[list[Annotated[float, AfterValidator(is_probability)]], Field(max_length=200)] = [
        0.025,
        0.1,
        0.5,
        0.9,
        0.975,
    ]
    """The probabilities, between 0 and 1, whose quantiles are given at each step."""
    thresholds: Annotated[list[float], Field(max_length=1000)] = []
    """Values for which to give the chance of being above them at the horizon."""
    paths: Annotated[int, Field(ge=0)] = 0
    """How many of the simulated paths to return."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.paths > self.replicates:
            raise ValueError(f"paths ({self.paths}) cannot be more than replicates ({self.replicates}).")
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
        """Give the options that the choice of bootstrap leaves without effect, and why."""
        name = self.bootstrap.name
        return {} if name == "auto" else self.idle_drivers(f"the bootstrap `{name}`")


class DensitySpec(DensityOptions, JobSpec):
    """Forecast each series as a whole distribution."""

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
        return self.idle_options()


class Quantile(Reply):
    """A point of a distribution."""

    probability: float
    """The chance of `value` or less."""
    value: float
    """The quantile."""


class DensityStep(Reply):
    """The simulated paths at one step."""

    step: int
    """How many steps ahead, from 1."""
    time: str | None
    """Its time; null for a series without times."""
    mean: float
    """Their mean."""
    quantiles: list[Quantile]
    """One for each of the spec's `quantiles`."""


class Exceedance(Reply):
    """The chance of passing a threshold."""

    threshold: float
    """One of the spec's `thresholds`."""
    probability: float
    """The chance that the value at the horizon is above it."""


class DensityModel(Reply):
    """What was used for one series."""

    bootstrap: Literal["auto", "conditional", "autoregression", "sieve", "random_walk", "exact"]
    """`random_walk` stands in for very short series, and `exact` continues one that has no noise."""
    lags: list[int]
    """The lags of the stationary series that were regressed on."""
    bandwidth: float | None
    """Of the kernel regression, in standard deviations of the stationary series; null if there was none."""
    transform: Literal["none", "log"]
    """Whether logs were taken."""
    differences: int
    """How many times the series was differenced."""
    periods: list[int]
    """The seasonal periods that were removed, and put back on every path."""
    quantiles_from: str | None = None
    """The models that gave each step's distribution, as `forecasts` describes them. The bootstrap above then
    gave only the dependence between steps. Null if it gave both."""


class SeriesDensity(SeriesResult):
    """The forecast distribution of one series."""

    time: str | None = None
    """The time of the horizon; null for a series without times."""
    grid: list[float] | None = None
    """Rising values at which `density` is given. They are not always evenly spaced."""
    density: list[float] | None = None
    """The density at the horizon. It integrates to 1 over `grid` by the trapezoid rule."""
    mean: float | None = None
    """The mean at the horizon."""
    sd: float | None = None
    """The standard deviation at the horizon; 0 for a point mass."""
    steps: list[DensityStep] | None = None
    """Each step up to the horizon."""
    exceedance: list[Exceedance] | None = None
    """One for each of `thresholds`."""
    paths: list[list[float]] | None = None
    """Simulated futures, each with a value for every step."""
    linearity_p_value: float | None = None
    """Of the McLeod-Li test. Below 0.05 the series is not linear. Null if it is very short or exact."""
    model: DensityModel | None = None
    """What was chosen."""


class DensityResult(JobResult[SeriesDensity]):
    """The forecast distributions."""

    horizon: int
    """How many steps ahead they are."""

    def columns(self) -> Columns:
        given = {"part": str, "step": int, "time": datetime, "path": int}
        return given | {"value": float, "probability": float, "density": float}

    def rows(self, entry: SeriesDensity) -> Iterable[Sequence[Any]]:
        """`part` says what a row holds: a mean, quantile, sd, density, exceedance or path."""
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
