"""A series' forecast density: simulated paths, their quantiles, and the last step's distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.bootstrap import (
    DensityModel,
    DensitySettings,
    FittedBootstrap,
    SimulatedPaths,
    fit_bootstrap,
)
from worker.engine.density.grid_density import GridDensity
from worker.engine.density.mixture import is_point_mass
from worker.engine.density.quantiles import path_quantiles
from worker.engine.forecast.distributions import Distribution
from worker.engine.forecast.prediction import warn_if_doubtful, warn_if_intermittent
from worker.engine.interleave import Resumable, complete
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.gaps import drop_missing
from worker.engine.prepare.order_statistics import extremes

__all__ = [
    "DensityForecast",
    "DensitySettings",
    "forecast_density",
    "summarize_paths",
    "warn_if_density_doubtful",
]

# The share of a step's paths that may be negative without a warning, if the series never was.
_MOST_NEGATIVE_SHARE = 0.05
_LIMIT_PROBABILITIES = np.array([0.025, 0.975])
_DEFAULTS = DensitySettings()


class LastStep(Protocol):
    """The exact distribution of the last step, of which `GridDensity` is only a table."""

    def cdf(self, x: FloatArray) -> FloatArray:
        """Return the chance of each value of `x` or less."""


@dataclass(frozen=True)
class DensityForecast:
    """A series' simulated future, and the density of its last step.

    `paths` is steps by replicates, `ordered` the same with each step sorted, and `means` has one for each
    step.
    """

    distribution: GridDensity
    mixture: LastStep | None  # None for a point mass.
    paths: FloatArray
    ordered: FloatArray
    means: FloatArray
    last_value: float
    linearity_p_value: float | None
    model: DensityModel
    history: FloatArray  # The values that were fitted, one for each position. NaN where one was set aside.
    description: str | None = None  # Of the models that gave the quantiles, if the bootstrap did not.
    marginals: Distribution | None = None  # Those models' distribution of each step.

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the quantiles, steps by probabilities. Among n paths, the i-th stands at (i + ½) / n."""
        if self.marginals is not None:
            return self.marginals.quantiles(probabilities).T
        return path_quantiles(self.ordered, probabilities)

    def exceedance(self, thresholds: FloatArray) -> FloatArray:
        """Return the chance that the last step is above each threshold."""
        if self.mixture is None:
            return (self.distribution.mean > thresholds).astype(np.float64)
        return 1 - self.mixture.cdf(thresholds)


def forecast_density(
    values: FloatArray, horizon: int, rng: np.random.Generator, settings: DensitySettings = _DEFAULTS
) -> DensityForecast:
    """Forecast the distribution `horizon` steps ahead, by bootstrap.

    Steps count from the end of `values`, trailing NaNs included.
    """
    fit = fit_bootstrap(values, settings)
    forecast = complete(summarize_paths(fit, fit.simulate(horizon, settings.replicates, rng)))
    warn_if_density_doubtful(forecast, values, settings.lower, settings.upper)
    return forecast


def summarize_paths(fit: FittedBootstrap, simulated: SimulatedPaths) -> Resumable[DensityForecast]:
    """Sort and average the paths that `fit` simulated, and tabulate their last step's density."""
    ordered = np.sort(simulated.paths, axis=1)
    yield

    def last_step(mean: float) -> tuple[LastStep, GridDensity]:
        mixture = simulated.mixture()
        return mixture, mixture.tabulate(ordered[-1], mean)

    forecast = assemble_forecast(fit, simulated.paths, ordered, simulated.bounds, last_step)
    yield
    return forecast


def assemble_forecast(
    fit: FittedBootstrap,
    paths: FloatArray,
    ordered: FloatArray,
    bounds: tuple[float, float],
    last_step: Callable[[float], tuple[LastStep, GridDensity]],
    marginals: Distribution | None = None,
) -> DensityForecast:
    """Make the forecast of these paths, which are `ordered` at each step.

    Unless they all end in one value, `last_step` takes their last mean and gives the law and its table.
    """
    means = _step_means(ordered)
    mixture = None
    if is_point_mass(ordered[-1]):
        distribution = GridDensity.point_mass(float(means[-1]), *bounds)
    else:
        mixture, distribution = last_step(float(means[-1]))
    return DensityForecast(
        distribution=distribution,
        mixture=mixture,
        paths=paths,
        ordered=ordered,
        means=means,
        last_value=fit.last_value,
        linearity_p_value=fit.linearity_p_value,
        model=fit.model,
        history=fit.values,
        marginals=marginals,
    )


def warn_if_density_doubtful(
    forecast: DensityForecast, values: FloatArray, lower: float, upper: float, has_floor: bool = False
) -> None:
    """Warn of a history or a forecast that should not be taken at face value. No bound is ±infinity.

    `has_floor` says that the forecast has taken account of the history's zeros, and is never negative.
    """
    present = drop_missing(values)
    if not has_floor:
        warn_if_intermittent(present)
    warn_if_doubtful(present, forecast.means, forecast.quantiles(_LIMIT_PROBABILITIES), lower, upper)
    if has_floor or lower > -math.inf or extremes(present)[0] < 0:
        return
    if (share := (forecast.ordered < 0).mean(axis=1).max()) > _MOST_NEGATIVE_SHARE:
        warn(
            "below_zero",
            f"The series has never been negative, but at one step the forecast gives that a chance of "
            f"{share:.0%}. If it cannot be negative, set `lower` in `bounds` to 0.",
        )


@kernel
def _step_means(ordered: FloatArray) -> FloatArray:
    """Return the mean of each step's sorted values. Rounding could put that of equal values outside them."""
    steps, count = ordered.shape
    means = np.empty(steps)
    for t in range(steps):
        total = 0.0
        for b in range(count):
            total += ordered[t, b]
        means[t] = min(max(total / count, ordered[t, 0]), ordered[t, count - 1])
    return means
