"""The parts of a series, and their strengths (Wang, Smith and Hyndman, 2006)."""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import count_present
from worker.engine.prepare.standardize import standardize


@dataclass(frozen=True)
class Decomposition:
    """`seasonal` has a row for each period. The parts add up to `values`, or multiply to it."""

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
        return self.adjusted / self.trend if self.multiplicative else self.adjusted - self.trend

    @property
    def trend_strength(self) -> float:
        return self._strengths([self.trend])[0]

    @property
    def seasonal_strengths(self) -> tuple[float, ...]:
        return self._strengths(list(self.seasonal))

    def future_season(self, horizon: int) -> FloatArray:
        """The seasons' joint effect on the next steps, each repeating its last cycle."""
        future = np.empty((len(self.periods), horizon))
        for row, period in enumerate(self.periods):
            future[row] = self.seasonal[row, np.arange(horizon) % period - period]
        return np.asarray(future.prod(axis=0) if self.multiplicative else future.sum(axis=0))

    def _strengths(self, parts: list[FloatArray]) -> tuple[float, ...]:
        """max(0, 1 − Var(remainder) / Var(remainder + part)), of the logs if the parts multiply."""
        values = self.values
        remainder = self.remainder
        if self.multiplicative:
            values = np.log(values)
            remainder = np.log(remainder)
            parts = [np.log(part) for part in parts]
        series = standardize(values)
        noise = _spread(remainder)
        rounding = series.resolution * series.scale
        spreads = [0.0 if series.constant else _spread(remainder + part) for part in parts]
        return tuple(max(0.0, 1 - (noise / spread) ** 2) if spread > rounding else 0.0 for spread in spreads)


def check_cycles(y: FloatArray, period: int) -> None:
    """Refuse a period that the series does not hold twice, and report phases that are never observed."""
    if period < 2 or len(y) < 2 * period:
        raise InputError(
            "too_short",
            f"A season needs a period of 2 or more and two whole cycles, but the period is {period} and "
            f"the series has {len(y)} points. Change `periods`.",
        )
    if count_present(y[:period]) < period:
        empty = np.flatnonzero(np.bincount(np.flatnonzero(~np.isnan(y)) % period, minlength=period) == 0)
        if len(empty):
            warn(
                "phase_missing",
                f"{len(empty)} of the {period} phases of the season never have a value, the first at "
                f"position {empty[0]}. Their season is taken from their neighbours.",
            )


def _spread(y: FloatArray) -> float:
    series = standardize(y)
    return 0.0 if series.constant else series.scale
