"""Fitting a bootstrap to a series, and simulating the series' future from that fit.

After Vilar, Alonso and Vilar, "Time series clustering based on nonparametric forecast densities": make the
series stationary, simulate its future by a bootstrap, and undo the first step on every path.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.auto import fit_auto
from worker.engine.density.conditional import autoregression_bootstrap, conditional_bootstrap
from worker.engine.density.constants import FEWEST_KERNEL_ROWS
from worker.engine.density.mixture import Mixture, last_step_mixture
from worker.engine.density.nadaraya_watson import (
    KernelFit,
    choose_lags,
    complete_rows,
    fit_kernel,
)
from worker.engine.density.noise import NO_NOISE, Noise
from worker.engine.density.random_walk import fit_random_walk
from worker.engine.density.recursion import Simulation
from worker.engine.density.restraint import (
    drop_needless_difference,
    overshoots_record,
    returns_to_mean,
    select_pilot,
    spreads_too_fast,
)
from worker.engine.density.sieve import sieve_bootstrap
from worker.engine.density.stationary import Stationary, make_stationary
from worker.engine.describe.periods import settle_periods
from worker.engine.describe.residual_tests import mcleod_li
from worker.engine.interleave import Resumable, complete
from worker.engine.notes import InputError, warn
from worker.engine.prepare.box_cox import Transform, choose_transform
from worker.engine.prepare.gaps import count_present, drop_missing, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.regression.autoregression import Autoregression, select_autoregression

Bootstrap = Literal["auto", "conditional", "autoregression", "sieve"]
Method = Bootstrap | Literal["random_walk", "exact"]

_FEWEST_VALUES = 3
_FEWEST_TO_REGRESS = 8
_LARGEST_VALUE = 1e140
_MOST_VALUES_IN_A_GAP = 20_000_000
_LINEARITY_LAGS = 10
_VALUES_PER_LINEARITY_LAG = 5
# The paths of a logged series may reach this many times their median, or this many deviations of the logs.
_CAP_TIMES_MEDIAN = 10
_CAP_DEVIATIONS = 5
# A standardised series' residual variance is mere rounding below this.
_ROUNDING_VARIANCE = 1e-11


@dataclass(frozen=True)
class DensitySettings:
    """The options of a density, as the API names them. What is None is chosen from the series.

    Bandwidths are in standard deviations of the stationary series. `suggested_periods` are the calendar's.
    """

    bootstrap: Bootstrap = "auto"
    lags: Sequence[int] | None = None
    bandwidth: float | None = None
    refit_bandwidth: float | None = None
    replicates: int = 1000
    transform: Literal["auto", "none", "log"] = "auto"
    differences: int | None = None
    periods: Sequence[int] | None = None
    suggested_periods: Sequence[int] = ()
    steps_per_year: float | None = None  # None for a series without dates.
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class DensityModel:
    """What was used for a series, whether given or chosen."""

    bootstrap: Method
    lags: tuple[int, ...]
    bandwidth: float | None
    transform: str
    differences: int
    periods: tuple[int, ...]


@dataclass(frozen=True)
class SimulatedPaths:
    """Simulated futures: `paths` is steps by replicates, in the data's unit and within the bounds.

    The `last_` arrays have a value for each replicate, at the last step and before the transform is undone.
    Each level ends with its shock, which is its scale times a draw of `noise`.
    """

    paths: FloatArray
    last_levels: FloatArray
    last_shocks: FloatArray
    last_scales: FloatArray
    noise: Noise
    transform: Transform
    bounds: tuple[float, float]

    def mixture(self) -> Mixture:
        """Return the last step's distribution, which must not be a point mass."""
        return last_step_mixture(
            self.last_levels, self.last_shocks, self.last_scales, self.noise, self.transform, self.bounds
        )


@dataclass(frozen=True)
class _StationaryFit:
    """A model of a stationary series.

    `simulate` takes the steps, the replicates and a generator. `residuals` gives the one-step errors, which
    end where the series does.
    """

    method: Method
    simulate: Callable[[int, int, np.random.Generator], Simulation]
    residuals: Callable[[], FloatArray]
    lags: tuple[int, ...] = ()
    bandwidth: float | None = None


@dataclass(frozen=True)
class FittedBootstrap:
    """A bootstrap that is fitted to `values`, and can be simulated any number of times."""

    values: FloatArray
    model: DensityModel
    transform: Transform
    bounds: tuple[float, float]
    trailing_gap: int  # The number of missing values at the end.
    _series: Stationary
    _fit: _StationaryFit
    _pilot: Autoregression | None

    @property
    def last_value(self) -> float:
        """The last value that is present."""
        return float(self.values[-1 - self.trailing_gap])

    @cached_property
    def linearity_p_value(self) -> float | None:
        """McLeod and Li's p-value on the linear autoregression's residuals, or None if there are none."""
        if self._pilot is None or self._pilot.sigma2 < _ROUNDING_VARIANCE:
            return None
        residuals = self._pilot.residuals
        lags = min(_LINEARITY_LAGS, len(residuals) // _VALUES_PER_LINEARITY_LAG)
        return mcleod_li(residuals[len(self._pilot.lags) :], lags).p_value

    @cached_property
    def residuals(self) -> FloatArray:
        """Each of `values` less its one-step forecast, in the data's unit, or NaN where it has none."""
        errors = self._fit.residuals() * self._series.unit
        end = len(self.values) - self.trailing_gap
        aligned = np.full(len(self.values), np.nan)
        aligned[end - len(errors) : end] = errors
        if self.transform.name == "log":
            return np.asarray(-self.values * np.expm1(-aligned))
        return np.where(np.isnan(self.values), np.nan, aligned)

    def simulate(self, horizon: int, replicates: int, rng: np.random.Generator) -> SimulatedPaths:
        """Simulate `horizon` steps. They count from the end of `values`, trailing NaNs included."""
        _check_gap(self.trailing_gap, replicates)
        simulation = self._fit.simulate(self.trailing_gap + horizon, replicates, rng)
        levels = self._series.restore(simulation.paths)[self.trailing_gap :]
        paths = self.transform.invert(levels)
        if self.transform.name == "log" and self.bounds[1] == math.inf:
            paths = _capped(paths, extremes(self.values)[1])
        if self.bounds != (-math.inf, math.inf):
            paths = paths.clip(*self.bounds)
        return SimulatedPaths(
            paths=paths,
            last_levels=levels[-1],
            last_shocks=simulation.last_shocks * self._series.unit,
            last_scales=simulation.last_scales * self._series.unit,
            noise=simulation.noise,
            transform=self.transform,
            bounds=self.bounds,
        )


def fit_bootstrap(
    values: FloatArray, settings: DensitySettings, settled_periods: Sequence[int] | None = None
) -> FittedBootstrap:
    """Make a series stationary and fit the bootstrap that `settings` names. No random number is drawn.

    `values` has NaN where one is missing. `settled_periods`, if given, come from `settle_periods`, and are
    used in place of those of `settings` with no check and no warning.
    """
    return complete(fit_bootstrap_in_steps(values, settings, settled_periods))


def fit_bootstrap_in_steps(
    values: FloatArray, settings: DensitySettings, settled_periods: Sequence[int] | None
) -> Resumable[FittedBootstrap]:
    """Do the work of `fit_bootstrap`, with pauses in which `interleave` can turn to other series."""
    yield
    y, first = trim_missing(values)
    present = drop_missing(y)
    _check_values(present)
    if settled_periods is None:
        settled_periods = settle_periods(
            y, settings.periods, settings.suggested_periods, settings.steps_per_year
        )
    periods = tuple(settled_periods)
    transform = choose_transform(y, settings.transform, min(periods, default=1))
    # Transformed before it is trimmed, so that a refusal names the position as the user counts it.
    transformed = transform.apply(values)[first : first + len(y)]
    series = make_stationary(transformed, periods, settings.differences)
    is_auto = settings.bootstrap == "auto"
    if is_auto:
        transform, series = _restrain(y, transform, series, periods, settings)
    yield

    pilot = None
    if series.scale == 0 and series.count >= _FEWEST_VALUES:
        fit = _StationaryFit("exact", _simulate_no_noise, partial(np.multiply, series.values, 0.0))
    elif not _can_regress(series):
        fit = _fit_fallback_walk(series)
        series = replace(series, differences=1, center=0.0, scale=1.0)
    else:
        pilot = select_pilot(series) if is_auto else select_autoregression(series.values)
        yield
        fit = _fit_named(series, pilot, periods, settings)

    memory = max(fit.lags, default=0) + series.differences
    if len(present) < len(y) and np.isnan(y[-memory - 1 :][1:]).any():
        warn(
            "gaps_interpolated",
            "Some of the latest values are missing. They were filled in on a straight line between their "
            "neighbours, and the forecast starts from those.",
        )
    model = DensityModel(fit.method, fit.lags, fit.bandwidth, transform.name, series.differences, periods)
    trailing_gap = len(values) - first - len(y)
    bounds = (settings.lower, settings.upper)
    yield
    return FittedBootstrap(values, model, transform, bounds, trailing_gap, series, fit, pilot)


def _restrain(
    y: FloatArray,
    transform: Transform,
    series: Stationary,
    periods: tuple[int, ...],
    settings: DensitySettings,
) -> tuple[Transform, Stationary]:
    """Take back a difference or a log under which paths would explode, unless `settings` asks for it."""
    chooses_differences = settings.differences is None
    if chooses_differences:
        series = drop_needless_difference(series)
    if transform.name != "log" or series.scale == 0 or not _can_regress(series):
        return transform, series

    explodes = spreads_too_fast(series)
    if explodes and chooses_differences:
        series = series.differenced(0)
        explodes = not returns_to_mean(series)
    if series.differences == 0 and not explodes:
        explodes = overshoots_record(series, math.log(extremes(y)[1]))
    if not explodes or settings.transform == "log":
        return transform, series

    series = make_stationary(y, periods, settings.differences)
    return Transform(), drop_needless_difference(series) if chooses_differences else series


def _can_regress(series: Stationary) -> bool:
    """Tell whether differencing across gaps has left enough values for an autoregression."""
    present = count_present(series.levels)
    return series.count >= max(_FEWEST_TO_REGRESS, present // 4)


def _check_values(present: FloatArray) -> None:
    if len(present) < _FEWEST_VALUES:
        raise InputError(
            "too_short",
            f"A forecast density needs at least {_FEWEST_VALUES} values, and this series has {len(present)}. "
            "Give it more history.",
        )
    if (largest := max(map(abs, extremes(present)))) > _LARGEST_VALUE:
        raise InputError(
            "too_large",
            f"The values reach {largest:g}, and the limit is {_LARGEST_VALUE:g}. Use a larger unit.",
        )


def _check_gap(gap: int, replicates: int) -> None:
    if gap * replicates > _MOST_VALUES_IN_A_GAP:
        raise InputError(
            "stale_series",
            f"The last {gap:,} values are missing, which is too many to simulate {replicates:,} times. "
            "Give an earlier `end`, or fewer `replicates`.",
        )


def _simulate_no_noise(steps: int, replicates: int, rng: np.random.Generator) -> Simulation:
    """Continue a constant, a line or a parabola as it is."""
    return Simulation(np.zeros((steps, replicates)), NO_NOISE, np.zeros(replicates), np.zeros(replicates))


def _fit_fallback_walk(series: Stationary) -> _StationaryFit:
    """Fit a random walk to the levels, and warn of it. It simulates their first differences."""
    warn(
        "fallback",
        f"Only {series.count} usable values are left, which is too few to learn how each follows from those "
        "before it. A random walk was used, which goes on from the last value. Give the series more history, "
        "or fewer gaps.",
    )
    walk = fit_random_walk(series.levels)
    return _StationaryFit("random_walk", walk.simulate, lambda: np.diff(series.levels) - walk.drift)


def _fit_named(
    series: Stationary, pilot: Autoregression, periods: tuple[int, ...], settings: DensitySettings
) -> _StationaryFit:
    """Fit the bootstrap that `settings` names, or the sieve if a kernel bootstrap has too few rows."""
    if settings.bootstrap == "auto":
        if series.count <= FEWEST_KERNEL_ROWS:
            warn(
                "fallback",
                f"{series.count} values are too few to learn a curved relation between a value and those "
                "before it, so only a straight-line relation was fitted.",
            )
        auto = fit_auto(series, pilot)
        return _StationaryFit("auto", auto.simulate, lambda: auto.residuals, auto.lags, auto.bandwidth)

    if settings.bootstrap != "sieve" and (kernel := _fit_kernel(series.values, periods, settings)):
        simulate = partial(conditional_bootstrap, kernel, series.history)
        if settings.bootstrap == "autoregression":
            simulate = partial(
                autoregression_bootstrap, kernel, series.history, refit_bandwidth=settings.refit_bandwidth
            )
        residuals = partial(kernel.residuals, series.values)
        return _StationaryFit(settings.bootstrap, simulate, residuals, kernel.lags, kernel.bandwidth)

    simulate = partial(sieve_bootstrap, pilot, series.history)
    return _StationaryFit("sieve", simulate, lambda: pilot.residuals, pilot.lags)


def _fit_kernel(z: FloatArray, periods: tuple[int, ...], settings: DensitySettings) -> KernelFit | None:
    """Fit the Nadaraya-Watson autoregression. With too few complete rows, warn and give None."""
    seasonal_lags = [period for period in settings.suggested_periods if period not in periods]
    lags = sorted(set(settings.lags or choose_lags(z, seasonal_lags) or [1]))
    rows = complete_rows(z, lags).shape[1]
    if rows >= FEWEST_KERNEL_ROWS:
        return fit_kernel(z, lags, settings.bandwidth)
    warn(
        "fallback",
        f"The simpler bootstrap `sieve` was used. The one that you chose needs {FEWEST_KERNEL_ROWS} values "
        f"for which the earlier values at `lags` {lags} are all known, and the series has {rows}.",
    )
    return None


def _capped(paths: FloatArray, record: float) -> FloatArray:
    """Cap the paths of a logged series, steps by replicates, and warn if that changes any.

    The exponential of a heavy tail has no mean, so without a limit one path can outweigh all the others. At
    each step the limit is the largest of the series' record, ten times the median, and five deviations of
    the logs above the median.
    """
    count = paths.shape[1]
    ranks = [count // 2, 84 * count // 100]  # Of the median, and of one standard deviation above it.
    median, one_above = np.sort(paths, axis=1)[:, ranks].T + 1e-300
    with np.errstate(over="ignore"):
        times_median = np.maximum((one_above / median) ** _CAP_DEVIATIONS, _CAP_TIMES_MEDIAN)
        limits = np.maximum(median * times_median, record)[:, None]
    if capped := np.count_nonzero((paths > limits).any(axis=0)):
        warn(
            "paths_capped",
            f"{capped:,} of the simulated futures rose so far above the others that they were capped, or "
            "they would have outweighed all the rest. To choose the limit yourself, set `upper` in `bounds`. "
            'To forecast changes as amounts and not as percentages, set `transform` to "none".',
        )
    return np.asarray(np.minimum(paths, limits))
