"""STL (Cleveland, Cleveland, McRae and Terpenning, 1990), for any number of periods.

Several periods are fitted in turn, as in Bandara, Hyndman and Bergmeir's MSTL. The defaults are those of R's
`mstl`. Kernels, because statsmodels' STL takes no missing values and is two orders of magnitude slower.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.decompose.decomposition import Decomposition, check_cycles
from worker.engine.decompose.loess import loess, loess_by_phase
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.prepare.box_cox import require_above
from worker.engine.prepare.standardize import standardize

# The two farthest neighbours have no weight, and a parabola passes through any three points.
_LEAST_PARABOLA_WINDOW = 7
# A local parabola follows faster waves than a line. This much wider, it keeps out of the season as well.
_PARABOLA_WIDENING = 1.6


class Smoother(NamedTuple):
    """The settings of one loess, in the order in which `loess` takes them."""

    window: int
    degree: int
    jump: int


@dataclass(frozen=True)
class StlOptions:
    """Cleveland's parameters. What is None follows from the period, as in R. Windows are odd."""

    robust: bool = False
    seasonal_window: int | Literal["periodic"] | None = None
    trend_window: int | None = None
    low_pass_window: int | None = None
    seasonal_degree: int = 0
    trend_degree: int = 1
    low_pass_degree: int | None = None
    seasonal_jump: int | None = None
    trend_jump: int | None = None
    low_pass_jump: int | None = None
    inner_iterations: int | None = None
    outer_iterations: int | None = None
    rounds: int = 2

    @property
    def inner(self) -> int:
        """How many times the season and the trend are refitted under one set of robustness weights."""
        return self.inner_iterations or (1 if self.robust else 2)

    @property
    def outer(self) -> int:
        """How many times the robustness weights are renewed."""
        if self.outer_iterations is not None:
            return self.outer_iterations
        return 15 if self.robust else 0

    def smoothers(self, length: int, period: int, rank: int) -> tuple[Smoother, Smoother, Smoother]:
        """Return the seasonal, low-pass and trend smoothers of the `rank`-th shortest period, from 0."""
        if self.seasonal_window == "periodic":
            seasonal = _smoother(10 * length + 1, 0, self.seasonal_jump)
        else:
            window = self.seasonal_window or 11 + 4 * rank
            seasonal = _smoother(window, self.seasonal_degree, self.seasonal_jump)
        degree = self.trend_degree if self.low_pass_degree is None else self.low_pass_degree
        low_pass = _smoother(self.low_pass_window or period, degree, self.low_pass_jump)
        widening = _PARABOLA_WIDENING if self.trend_degree == 2 else 1
        window = self.trend_window or math.ceil(widening * 1.5 * period / (1 - 1.5 / seasonal.window))
        return seasonal, low_pass, _smoother(window, self.trend_degree, self.trend_jump)

    def lone_trend_smoother(self, length: int) -> Smoother:
        """Return the trend's smoother for a series with no period. By default it spans a quarter of it."""
        return _smoother(self.trend_window or max(length // 4, 7), self.trend_degree, self.trend_jump)


def _smoother(window: int, degree: int, jump: int | None) -> Smoother:
    """Make the window odd and wide enough for the degree. The jump is by default a tenth of it."""
    window = max(window, _LEAST_PARABOLA_WINDOW if degree == 2 else 3) | 1
    return Smoother(window, degree, jump or math.ceil(window / 10))


@dataclass(frozen=True, kw_only=True)
class StlDecomposition(Decomposition):
    """A decomposition by STL, with the robustness weights of its last fit.

    `weights` is 1 without `robust`, and 0 at a gap.
    """

    weights: FloatArray


_DEFAULTS = StlOptions()


def stl(
    y: FloatArray, periods: Sequence[int], options: StlOptions = _DEFAULTS, multiplicative: bool = False
) -> StlDecomposition:
    """Split a series into a trend, a season for each period, and a remainder.

    `y` may have NaNs. The trend and the seasons are finite everywhere, at gaps too. With no period there is
    only a trend. A multiplicative decomposition is fitted to the logs.
    """
    if multiplicative:
        require_above(y, 0.0, "A `multiplicative` decomposition")
    series = standardize(np.log(y) if multiplicative else y)
    z = series.values
    n = len(y)
    periods = tuple(sorted(map(int, periods)))
    for period in periods:
        check_cycles(y, period)

    seasonal = np.zeros((len(periods), n))
    if not periods:
        trend, weights = _fit_trend(z, options, series.resolution)
    for _ in range(options.rounds if len(periods) > 1 else 1):
        for rank, period in enumerate(periods):
            z = z + seasonal[rank]
            trend, seasonal[rank], weights = _fit_season(z, period, rank, options, series.resolution)
            z -= seasonal[rank]

    trend = series.restore(trend)
    seasonal = seasonal * series.scale
    if multiplicative:
        trend = np.exp(trend)
        seasonal = np.exp(seasonal)
    if series.count < n:
        weights[np.isnan(y)] = 0.0
    return StlDecomposition(y, periods, trend, seasonal, multiplicative, weights=weights)


def _fit_season(
    z: FloatArray, period: int, rank: int, options: StlOptions, resolution: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Run Cleveland's inner and outer loops for one period.

    Returns the trend, the season and the robustness weights.
    """
    n = len(z)
    seasonal_smoother, low_pass_smoother, trend_smoother = options.smoothers(n, period, rank)
    trend = season = np.zeros(n)
    weights = ones = np.ones(n)
    means = np.empty(n + 2 * period)
    for outer in range(options.outer + 1):
        if outer:
            weights = _robustness_weights(z - trend - season, resolution)
        for _ in range(options.inner):
            checkpoint()
            cycle = loess_by_phase(z - trend, weights, period, *seasonal_smoother)
            _low_pass(cycle, period, means)
            season = cycle[period:-period] - loess(means[:n], ones, *low_pass_smoother)
            trend = loess(z - season, weights, *trend_smoother)
    if options.seasonal_window == "periodic":
        phases = np.arange(n) % period
        season = (np.bincount(phases, season) / np.bincount(phases))[phases]
    return trend, season, weights


def _fit_trend(z: FloatArray, options: StlOptions, resolution: float) -> tuple[FloatArray, FloatArray]:
    """Fit a trend alone, and return it with its robustness weights."""
    smoother = options.lone_trend_smoother(len(z))
    weights = np.ones(len(z))
    trend = loess(z, weights, *smoother)
    for _ in range(options.outer):
        checkpoint()
        weights = _robustness_weights(z - trend, resolution)
        trend = loess(z, weights, *smoother)
    return trend, weights


def _robustness_weights(remainder: FloatArray, resolution: float) -> FloatArray:
    """Weigh each point by the bisquare of |remainder| over six times its median."""
    size = np.abs(remainder)
    present = np.sort(size[~np.isnan(size)])
    six_medians = 3 * (present[len(present) // 2] + present[(len(present) - 1) // 2])
    u = size / max(six_medians, 1000 * resolution)  # In an exact fit, rounding errors keep their full weight.
    return np.where(u <= 0.001, 1.0, np.where(u <= 0.999, (1 - u * u) ** 2, 0.0))


@kernel
def _low_pass(cycle: FloatArray, period: int, means: FloatArray) -> None:
    """Apply moving averages of `period`, `period` and 3 points to `cycle` in turn.

    That shortens it by two periods. The result is left at the start of `means`.
    """
    for t in range(len(cycle)):
        means[t] = cycle[t]
    count = len(cycle)
    for width in (period, period, 3):
        count -= width - 1
        total = 0.0
        ahead = means[width - 1 :]
        for t in range(width - 1):
            total += means[t]
        for t in range(count):
            mean = (total + ahead[t]) / width
            total += ahead[t] - means[t]
            means[t] = mean
