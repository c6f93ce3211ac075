"""The parts of a series, and their strengths (Wang, Smith and Hyndman, 2006)."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import count_present
from worker.engine.prepare.standardize import standardize


@dataclass(frozen=True)
class Decomposition:
    """A series split into a trend, seasons and a remainder, which add up to `values` or multiply to it.

    `seasonal` has a row for each period.
    """

    values: FloatArray
    periods: tuple[int, ...]
    trend: FloatArray
    seasonal: FloatArray
    multiplicative: bool = False

    @property
    def adjusted(self) -> FloatArray:
        """The series without its seasons."""
        if self.multiplicative:
            return np.asarray(self.values / self.seasonal.prod(axis=0))
        return np.asarray(self.values - self.seasonal.sum(axis=0))

    @property
    def remainder(self) -> FloatArray:
        """What the trend and the seasons leave unexplained. It is NaN where a value is missing."""
        return self.adjusted / self.trend if self.multiplicative else self.adjusted - self.trend

    @property
    def trend_strength(self) -> float:
        """How far the trend stands out from the remainder, from 0 to 1."""
        return self._strengths([self.trend])[0]

    @property
    def seasonal_strengths(self) -> tuple[float, ...]:
        """How far each season stands out from the remainder, from 0 to 1."""
        return self._strengths(list(self.seasonal))

    def future_season(self, horizon: int) -> FloatArray:
        """Return the seasons' joint effect on the next `horizon` steps, each repeating its last cycle."""
        future = np.empty((len(self.periods), horizon))
        for row, period in enumerate(self.periods):
            future[row] = self.seasonal[row, np.arange(horizon) % period - period]
        return np.asarray(future.prod(axis=0) if self.multiplicative else future.sum(axis=0))

    def _strengths(self, components: list[FloatArray]) -> tuple[float, ...]:
        """Compute max(0, 1 − Var(remainder) / Var(remainder + component)), on logs if multiplicative."""
        values = self.values
        remainder = self.remainder
        if self.multiplicative:
            values = np.log(values)
            remainder = np.log(remainder)
            components = [np.log(component) for component in components]
        series = standardize(values)
        noise = _standard_deviation(remainder)
        rounding = series.resolution * series.scale
        deviations = [
            0.0 if series.constant else _standard_deviation(remainder + component) for component in components
        ]
        return tuple(
            max(0.0, 1 - (noise / deviation) ** 2) if deviation > rounding else 0.0
            for deviation in deviations
        )


def check_cycles(y: FloatArray, period: int) -> None:
    """Refuse a period that the series does not hold twice, and report phases that are never observed."""
    if period < 2 or len(y) < 2 * period:
        raise InputError(
            "too_short",
            f"A season must be at least 2 steps long and fit twice into the series, but the period is "
            f"{period} and the series has {len(y)} points. Change `periods`.",
        )
    if count_present(y[:period]) < period:
        empty = np.flatnonzero(np.bincount(np.flatnonzero(~np.isnan(y)) % period, minlength=period) == 0)
        if len(empty):
            warn(
                "phase_missing",
                f"{len(empty)} of the {period} steps of the season are missing in every cycle, the first at "
                f"position {empty[0]}. Their seasonal effect is estimated from the steps on either side.",
            )


def _standard_deviation(y: FloatArray) -> float:
    series = standardize(y)
    return 0.0 if series.constant else series.scale
