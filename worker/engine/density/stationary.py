"""Making a series stationary by STL and differences, and undoing that on every path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.limits import MOST_BOOTSTRAP_VALUES
from worker.engine.arrays import FloatArray
from worker.engine.decompose.stl import stl
from worker.engine.density.recursion import accumulate
from worker.engine.describe.stationarity import differences_needed
from worker.engine.jit import kernel
from worker.engine.notes import warn
from worker.engine.prepare.differences import difference
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

_MOST_DIFFERENCES = 2
# Below this n · Var(Δz) / Var(z) a series is as smooth as a random walk (Sargan and Bhargava, 1983). ADF
# often rejects a unit root in such a series all the same, when it is a smooth curve that levels off.
_SMOOTH_VARIANCE_RATIO = 15.0
# STL's default windows give a value at least this weight in its own season, whatever the number of cycles.
_LEAST_LEVERAGE = 0.17
_MOST_LEVERAGE = 0.5


@dataclass(frozen=True)
class Stationary:
    """A series without its seasons and its trend, and what it takes to put them back.

    `levels` is the series, standardised and without seasons, and `values` are its standardised differences.
    Both keep their gaps. `history` is `values` with the gaps filled, for paths to start from.
    """

    levels: FloatArray
    level_center: float
    level_scale: float
    seasons: tuple[FloatArray, ...]  # The last cycle of each.
    resolution: float  # Of `levels`: less than this is rounding.
    differences: int
    values: FloatArray
    history: FloatArray
    center: float
    scale: float  # Zero if the differences are all the same.
    count: int

    @property
    def unit(self) -> float:
        """What 1 in `values` comes to in the series that was made stationary."""
        return self.scale * self.level_scale

    def differenced(self, times: int) -> "Stationary":
        """Return the same levels with this many differences in all."""
        z = difference(self.levels, times=times)
        if np.isnan(z).all():
            return replace(self, differences=times, values=z, history=z, center=0.0, scale=1.0, count=0)
        series = standardize(z)
        history = series.values
        if series.count < len(z):
            filled = difference(interpolate_gaps(self.levels, report=False), times=times)
            history = (filled - series.center) / series.scale
        scale = 0.0 if series.constant or series.scale <= self.resolution * 2**times else series.scale
        return replace(
            self,
            differences=times,
            values=series.values,
            history=history,
            center=series.center,
            scale=scale,
            count=series.count,
        )

    def restore(self, paths: FloatArray) -> FloatArray:
        """Turn what follows `values`, steps by replicates, into what follows the series. Works in place."""
        paths *= self.scale * self.level_scale
        drift = self.center * self.level_scale
        if self.differences:
            paths += drift
            last = interpolate_gaps(self.levels, report=False)[-self.differences :] * self.level_scale
            for times in reversed(range(self.differences)):
                paths[0] += difference(last, times=times)[-1]
                accumulate(paths)
        paths += self.level_center if self.differences else self.level_center + drift
        for cycle in self.seasons:
            paths += cycle[np.arange(len(paths)) % len(cycle), None]
        return paths


def make_stationary(y: FloatArray, periods: Sequence[int], differences: int | None) -> Stationary:
    """Remove the seasons of `y`, which starts and ends with a value, and difference it.

    If `differences` is None, they are taken while KPSS and ADF agree that one is needed.
    """
    levels = standardize(y)
    rounding = levels.resolution * levels.scale
    seasons: list[FloatArray] = []
    if periods and not levels.constant:
        y, seasons = _remove_seasons(y, periods)
        levels = standardize(y)
    if levels.count > MOST_BOOTSTRAP_VALUES:
        warn(
            "history_shortened",
            f"The series is long, so only its latest {MOST_BOOTSTRAP_VALUES:,} values were used to learn how "
            "each value follows from those before it.",
        )
        levels = standardize(y[np.flatnonzero(~np.isnan(y))[-MOST_BOOTSTRAP_VALUES] :])
    z = levels.values
    resolution = rounding / levels.scale
    scale = 0.0 if levels.constant or resolution >= 1 else 1.0
    history = z if levels.count == len(z) else interpolate_gaps(z, report=False)
    series = Stationary(
        levels=z,
        level_center=levels.center,
        level_scale=levels.scale,
        seasons=tuple(seasons),
        resolution=resolution,
        differences=0,
        values=z,
        history=history,
        center=0.0,
        scale=scale,
        count=levels.count,
    )
    if differences is not None:
        return series.differenced(differences)
    while (
        series.differences < _MOST_DIFFERENCES
        and series.count > 2
        and series.scale
        and _needs_difference(series)
    ):
        series = series.differenced(series.differences + 1)
    return series


def _needs_difference(series: Stationary) -> bool:
    """Test for a unit root. A smooth series needs only KPSS's word, and no other gets a second difference."""
    is_smooth = series.count * _variance_of_steps(series.values) < _SMOOTH_VARIANCE_RATIO
    if series.differences and not is_smooth:
        return False  # A second difference too many makes the spread grow far too fast.
    return differences_needed(series.values, most=1, confirm=not is_smooth) == 1


@kernel
def _variance_of_steps(z: FloatArray) -> float:
    """Return the variance of the differences that are present, or ∞ if there are fewer than two."""
    count = total = squares = 0.0
    for t in range(1, len(z)):
        step = z[t] - z[t - 1]
        if step == step:
            count += 1
            total += step
            squares += step * step
    return (squares - total * total / count) / count if count > 1 else math.inf


def _remove_seasons(y: FloatArray, periods: Sequence[int]) -> tuple[FloatArray, list[FloatArray]]:
    """Return the seasonally adjusted series, and the last cycle of each season.

    A fitted season has taken up part of each value's noise, which it cannot do for the future. So the
    remainder is enlarged to what it would be had each value been left out of its own season.
    """
    parts = stl(y, periods)
    leverage = min(sum(max(period / len(y), _LEAST_LEVERAGE) for period in periods), _MOST_LEVERAGE)
    cycles = [season[-period:] for season, period in zip(parts.seasonal, periods, strict=True)]
    return parts.trend + parts.remainder / (1 - leverage), cycles
