"""The default density: the default forecast's distribution, with the bootstrap's dependence between steps.

At each step the bootstrap's paths keep their ranks and take their values from the forecast's quantiles, as in
ensemble copula coupling (Schefzik and others, 2013). Where the default forecast is itself the bootstrap, the
paths stay as they are.

The functions here are generators that pause between their steps, so that `interleave` can forecast many
series in turns. `complete` runs one of them alone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from app.limits import GRID_POINTS
from worker.engine.arrays import FloatArray
from worker.engine.density.bootstrap import DensitySettings, FittedBootstrap, fit_bootstrap_in_steps
from worker.engine.density.forecast import (
    DensityForecast,
    assemble_forecast,
    summarize_paths,
    warn_if_density_doubtful,
)
from worker.engine.density.grid_density import GridDensity, cell_edges, cell_widths
from worker.engine.density.quantiles import interpolate, order_of_paths
from worker.engine.forecast.auto import AutoOptions, PreparedHistory, fit_prepared, prepare_in_steps
from worker.engine.forecast.bootstrapped import tabulate_paths
from worker.engine.forecast.distributions import Bounded, Distribution
from worker.engine.forecast.model import Fit, History
from worker.engine.interleave import Resumable
from worker.engine.notes import InputError, collect_notes, muting
from worker.engine.prepare.standardize import as_series, standardize

# The last step's quantile function is read at these probabilities, from 1 in 10,000 to as near to 1.
_PROBABILITIES: FloatArray = special.ndtr(np.linspace(-3.72, 3.72, 16 * (GRID_POINTS - 1) + 1))
_EVEN_STEPS = np.linspace(0.0, 1.0, GRID_POINTS)


@dataclass(frozen=True)
class QuantileFunction:
    """A distribution, as its quantiles at `_PROBABILITIES`. Where they repeat, a value has probability."""

    values: FloatArray

    def cdf(self, x: FloatArray) -> FloatArray:
        """Return the chance of each value of `x` or less."""
        chances = interpolate(as_series(x), self.values, _PROBABILITIES)
        chances[x < self.values[0]] = 0.0
        chances[x >= self.values[-1]] = 1.0
        return chances

    def tabulate(self, mean: float, sd: float) -> GridDensity:
        """Return the density, on a grid that is half even and half as dense as the probability."""
        even = self.values[0] + (self.values[-1] - self.values[0]) * _EVEN_STEPS
        grid = even / 2 + self.values[:: (len(self.values) - 1) // (GRID_POINTS - 1)] / 2
        grid[-1] = self.values[-1]
        cumulative = self.cdf(cell_edges(grid))
        cumulative[0] = 0.0
        return GridDensity(grid, np.diff(cumulative) / cell_widths(grid), mean, sd)


def default_density(
    history: History,
    horizon: int,
    rng: np.random.Generator,
    settings: DensitySettings,
    repair: bool = True,
) -> Resumable[DensityForecast]:
    """Forecast the distribution of each of `horizon` steps after a history, and paths through them.

    Settings that name a transform or a number of differences ask for the bootstrap alone.
    """
    given = None if settings.periods is None else tuple(settings.periods)
    options = AutoOptions(given, tuple(settings.suggested_periods), repair)
    prepared = yield from prepare_in_steps(history, options)
    yield
    is_named = settings.transform != "auto" or settings.differences is not None
    if is_named or _is_bootstrapped(prepared):
        forecast = yield from _by_bootstrap(prepared, horizon, rng, settings)
        return _finish(forecast, history, prepared, settings)
    yield
    fit = fit_prepared(prepared, options)
    return (yield from density_of_fit(history, prepared, fit, horizon, rng, settings))


def density_of_fit(
    history: History,
    prepared: PreparedHistory,
    fit: Fit,
    horizon: int,
    rng: np.random.Generator,
    settings: DensitySettings,
) -> Resumable[DensityForecast]:
    """Take each step's distribution from any `fit` to a history that has been read, and draw paths."""
    with collect_notes():  # Its doubts are about its values, and only its ranks are used.
        bootstrap = yield from _fit_for_ranks(history.values, prepared, settings)
        paths = bootstrap.simulate(horizon, settings.replicates, rng).paths
    yield
    with np.errstate(over="ignore", invalid="ignore"):
        marginals = fit.forecast(horizon)
        yield
        forecast = _couple(bootstrap, paths, marginals, settings)
    yield
    return _finish(replace(forecast, description=fit.summary.description), history, prepared, settings)


def _finish(
    forecast: DensityForecast, history: History, prepared: PreparedHistory, settings: DensitySettings
) -> DensityForecast:
    """Warn of what is doubtful in a forecast, and give it the history as the reading kept it."""
    warn_if_density_doubtful(
        forecast, history.values, settings.lower, settings.upper, prepared.reading.lower == 0
    )
    kept = prepared.reading.kept
    return forecast if forecast.history is kept else replace(forecast, history=kept)


def _is_bootstrapped(prepared: PreparedHistory) -> bool:
    return prepared.kind == "regular" and prepared.method == "bootstrap"


def _by_bootstrap(
    prepared: PreparedHistory, horizon: int, rng: np.random.Generator, settings: DensitySettings
) -> Resumable[DensityForecast]:
    """Bootstrap the repaired values, within the limits and with the zeros that the reading found."""
    reading = prepared.reading
    # The user's bounds prevail where the two disagree.
    lower = min(max(reading.lower, settings.lower), settings.upper)
    upper = min(max(reading.upper, settings.lower), settings.upper)
    if prepared.effects.terms:  # The limits hold only once those are back.
        lower = -np.inf
        upper = np.inf
    bounded = _with_bounds(settings, lower, upper)
    with muting(*prepared.explained_codes):
        bootstrap = yield from fit_bootstrap_in_steps(reading.repaired, bounded, prepared.history.periods)
    simulated = bootstrap.simulate(horizon, settings.replicates, rng)
    yield
    if not np.count_nonzero(prepared.zero_chances(horizon)) and not prepared.effects.terms:
        return (yield from summarize_paths(bootstrap, simulated))
    marginals = prepared.restore(tabulate_paths(simulated.paths, simulated.paths.mean(axis=1)), horizon)
    return _couple(bootstrap, simulated.paths, marginals, settings)


def _with_bounds(settings: DensitySettings, lower: float, upper: float) -> DensitySettings:
    if (lower, upper) == (settings.lower, settings.upper):
        return settings
    return replace(settings, lower=lower, upper=upper)


def _fit_for_ranks(
    values: FloatArray, prepared: PreparedHistory, settings: DensitySettings
) -> Resumable[FittedBootstrap]:
    """Fit a bootstrap without bounds, which would tie its paths. With too little left, use every value."""
    unbounded = _with_bounds(settings, -np.inf, np.inf)
    periods = prepared.history.periods
    try:
        return (yield from fit_bootstrap_in_steps(prepared.history.values, unbounded, periods))
    except InputError:
        return (yield from fit_bootstrap_in_steps(values, unbounded, ()))


def _couple(
    bootstrap: FittedBootstrap,
    paths: FloatArray,
    marginals: Distribution,
    settings: DensitySettings,
) -> DensityForecast:
    """Give `paths`, steps by replicates, the quantiles of `marginals` that match their ranks."""
    marginals = Bounded(marginals, settings.lower, settings.upper)
    count = paths.shape[1]
    quantiles = marginals.quantiles(np.append((np.arange(count) + 0.5) / count, _PROBABILITIES))
    if not np.isfinite(quantiles).all():
        raise InputError(
            "not_finite", "The forecast grows without limit over this horizon. Shorten `horizon`."
        )
    ordered = np.ascontiguousarray(quantiles[:count].T)
    coupled = np.empty_like(ordered)
    for step, path_order in enumerate(order_of_paths(paths)):
        coupled[step][path_order] = ordered[step]

    def last_step(mean: float) -> tuple[QuantileFunction, GridDensity]:
        function = QuantileFunction(np.maximum.accumulate(quantiles[count:, -1]))
        return function, function.tabulate(mean, standardize(ordered[-1]).scale)

    return assemble_forecast(
        bootstrap, coupled, ordered, (settings.lower, settings.upper), last_step, marginals
    )
