"""STL (Cleveland, Cleveland, McRae and Terpenning, 1990), for any number of periods.

Several periods are fitted in turn, as in Bandara, Hyndman and Bergmeir's MSTL. The defaults are those of R's
`mstl`. Kernels, because statsmodels' STL takes no missing values and is two orders of magnitude slower.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.decompose.decomposition import Decomposition
from worker.engine.decompose.loess import bridge, loess, smooth
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.notes import InputError, warn
from worker.engine.prepare.box_cox import require_above
from worker.engine.prepare.standardize import standardize


@dataclass(frozen=True)
class Smoother:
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
        return self.inner_iterations or (1 if self.robust else 2)

    @property
    def outer(self) -> int:
        return (15 if self.robust else 0) if self.outer_iterations is None else self.outer_iterations

    def smoothers(self, length: int, period: int, rank: int) -> tuple[Smoother, Smoother, Smoother]:
        """The seasonal, low-pass and trend smoothers of the `rank`-th shortest period."""
        if self.seasonal_window == "periodic":
            seasonal = _smoother(10 * length + 1, 0, self.seasonal_jump)
        else:
            window = self.seasonal_window or 11 + 4 * rank
            seasonal = _smoother(window, self.seasonal_degree, self.seasonal_jump)
        degree = self.trend_degree if self.low_pass_degree is None else self.low_pass_degree
        low_pass = _smoother(self.low_pass_window or period, degree, self.low_pass_jump)
        window = self.trend_window or math.ceil(1.5 * period / (1 - 1.5 / seasonal.window))
        return seasonal, low_pass, _smoother(window, self.trend_degree, self.trend_jump)

    def lone_trend_smoother(self, length: int) -> Smoother:
        """With no period to set its scale, the trend spans a quarter of the series."""
        return _smoother(self.trend_window or max(length // 4, 7), self.trend_degree, self.trend_jump)


def _smoother(window: int, degree: int, jump: int | None) -> Smoother:
    window = max(window, 3) | 1
    return Smoother(window, degree, jump or math.ceil(window / 10))


@dataclass(frozen=True, kw_only=True)
class StlDecomposition(Decomposition):
    """`weights` are the robustness weights of the last fit: 1 without `robust`, and 0 at a gap."""

    weights: FloatArray


_DEFAULTS = StlOptions()


def stl(
    y: FloatArray, periods: Sequence[int], options: StlOptions = _DEFAULTS, multiplicative: bool = False
) -> StlDecomposition:
    """Trend and seasons are finite everywhere, at gaps too. With no period there is only a trend."""
    if multiplicative:
        require_above(y, 0.0, "A `multiplicative` decomposition")
    series = standardize(np.log(y) if multiplicative else y)
    z, n = series.values, len(y)
    periods = tuple(sorted(periods))
    for period in periods:
        check_cycles(y, period)

    seasonal = np.zeros((len(periods), n))
    if not periods:
        trend, weights = _fit_trend(z, options, series.resolution)
    for _ in range(options.rounds if len(periods) > 1 else 1):
        for rank, period in enumerate(periods):
            z = z + seasonal[rank]
            trend, weights = _fit_season(z, period, rank, options, series.resolution, seasonal[rank])
            z -= seasonal[rank]

    trend, seasonal = series.restore(trend), seasonal * series.scale
    if multiplicative:
        trend, seasonal = np.exp(trend), np.exp(seasonal)
    if series.count < n:
        weights[np.isnan(y)] = 0.0
    return StlDecomposition(y, periods, trend, seasonal, multiplicative, weights=weights)


def check_cycles(y: FloatArray, period: int) -> None:
    """Refuse a period that the series does not hold twice, and report phases that are never observed."""
    if period < 2 or len(y) < 2 * period:
        raise InputError(
            "too_short",
            f"A season needs a period of 2 or more and two whole cycles, but the period is {period} and "
            f"the series has {len(y)} points. Change `periods`.",
        )
    if np.isnan(y[:period]).any():
        empty = np.flatnonzero(np.bincount(np.flatnonzero(~np.isnan(y)) % period, minlength=period) == 0)
        if len(empty):
            warn(
                "phase_missing",
                f"{len(empty)} of the {period} phases of the season never have a value, the first at position "
                f"{empty[0]}. Their season is taken from their neighbours.",
            )


def _fit_season(
    z: FloatArray, period: int, rank: int, options: StlOptions, resolution: float, season: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Cleveland's outer loop. Fills `season`, and returns the trend and the robustness weights."""
    n = len(z)
    smoothers = np.array([(s.window, s.degree, s.jump) for s in options.smoothers(n, period, rank)])
    trend, weights, work = np.zeros(n), np.ones(n), np.empty((7, n + 2 * period))
    for outer in range(options.outer + 1):
        if outer:
            weights = _robustness_weights(z - trend - season, resolution)
        for _ in range(options.inner):
            checkpoint()
            _inner_pass(z, weights, period, smoothers, work, trend, season)
    if options.seasonal_window == "periodic":
        phases = np.arange(n) % period
        season[:] = (np.bincount(phases, season) / np.bincount(phases))[phases]
    return trend, weights


def _fit_trend(z: FloatArray, options: StlOptions, resolution: float) -> tuple[FloatArray, FloatArray]:
    smoother = options.lone_trend_smoother(len(z))
    weights = np.ones(len(z))
    trend = loess(z, weights, smoother.window, smoother.degree, smoother.jump)
    for _ in range(options.outer):
        checkpoint()
        weights = _robustness_weights(z - trend, resolution)
        trend = loess(z, weights, smoother.window, smoother.degree, smoother.jump)
    return trend, weights


def _robustness_weights(remainder: FloatArray, resolution: float) -> FloatArray:
    """The bisquare of |remainder| over six times its median."""
    size = np.abs(remainder)
    present = np.sort(size[~np.isnan(size)])
    u = size / max(3 * (present[len(present) // 2] + present[(len(present) - 1) // 2]), 1000 * resolution)
    return np.where(u <= 0.001, 1.0, np.where(u <= 0.999, (1 - u * u) ** 2, 0.0))


@kernel
def _inner_pass(
    y: FloatArray,
    weights: FloatArray,
    period: int,
    smoothers: IntArray,
    work: FloatArray,
    trend: FloatArray,
    season: FloatArray,
) -> None:
    """Steps 1 to 6 of the inner loop: S = C − L, where C smooths each phase of y − T, and L smooths C."""
    n = len(y)
    cycle, a, b, fit, scratch = work[3], work[4], work[5], work[6], work[:3]
    for phase in range(period):
        cycles = (n - phase - 1) // period + 1
        for i in range(cycles):
            t = phase + i * period
            a[i], b[i] = y[t] - trend[t], weights[t]
        smooth(a, b, cycles, smoothers[0, 0], smoothers[0, 1], smoothers[0, 2], scratch, fit)
        for i in range(cycles + 2):
            cycle[phase + i * period] = fit[i]
    bridge(cycle, n + 2 * period)

    _moving_average(cycle, period, n + period + 1, a)
    _moving_average(a, period, n + 2, b)
    for t in range(n):
        a[t] = (b[t] + b[t + 1] + b[t + 2]) / 3
        b[t] = 1.0
    smooth(a, b, n, smoothers[1, 0], smoothers[1, 1], smoothers[1, 2], scratch, fit)

    for t in range(n):
        season[t] = cycle[period + t] - fit[t + 1]
        a[t] = y[t] - season[t]
    smooth(a, weights, n, smoothers[2, 0], smoothers[2, 1], smoothers[2, 2], scratch, fit)
    for t in range(n):
        trend[t] = fit[t + 1]


@kernel
def _moving_average(y: FloatArray, width: int, count: int, means: FloatArray) -> None:
    total = 0.0
    for t in range(width - 1):
        total += y[t]
    for t in range(count):
        total += y[t + width - 1]
        means[t] = total / width
        total -= y[t]
