"""Logs and the Box-Cox family, with the power chosen as in Guerrero (1993).

Guerrero, "Time-series analysis supported by power transformations", Journal of Forecasting 12. The blocks'
moments come from a kernel, because NumPy's NaN-aware reductions cost as much as a short series' forecast.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.notes import InputError
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import as_series

TransformName = Literal["none", "log", "log1p", "box_cox"]

_POWERS = np.linspace(0.0, 1.0, 101)
# An undone transform is capped here, so that even its square is finite.
_LARGEST = 1e150
# Where the level is this many times the range, ratios say the same as differences, with fewer digits.
_FLAT_RATIO = 1e4
_QUADRATURE_NODES = 24
# Spread is compared with level over at least this many blocks, each of whole cycles and this many values.
_FEWEST_BLOCKS = 4
_SHORTEST_BLOCK = 4
# Where the level moves by less than this share, a log is as good as a straight line and changes nothing.
_LEAST_LEVEL_CHANGE = 0.05
# The slope of log spread on log level must be nearer to 1 than to 0, and this many standard errors above 0.
_LEAST_SLOPE = 0.5
_LEAST_SLOPE_SCORE = 2.5
# Smaller differences between log means, and smaller sums of squared relative deviations, are rounding.
_LOG_ROUNDING = 1e-12
_SQUARED_ROUNDING = 1e-28


@dataclass(frozen=True)
class Transform:
    """A monotone map and its inverse. `power` is Box-Cox's λ, and None for the others."""

    name: TransformName = "none"
    power: float | None = None

    def apply(self, y: FloatArray) -> FloatArray:
        """Transform a series, or refuse it if a value lies outside the transform's domain."""
        if self.name == "none":
            return y
        if self.name == "log1p":
            require_above(y, -1.0, "`log1p`")
            return np.log1p(y)
        if not self.power:
            require_above(y, 0.0, f"`{self.name}`")
            return np.log(y)
        require_above(y, 0.0, "`box_cox`", or_equal=self.power > 0)
        return np.asarray(special.boxcox(y, self.power))

    def invert(self, z: FloatArray) -> FloatArray:
        """Undo the transform. What lies past the end of its range maps to that end, so it stays finite."""
        if self.name == "none":
            return z
        if not self.power:
            capped = np.minimum(z, math.log(_LARGEST))
            return np.expm1(capped) if self.name == "log1p" else np.exp(capped)
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log1p(np.maximum(self.power * z, -1.0)) / self.power
        return np.exp(np.minimum(logs, math.log(_LARGEST)))

    def invert_mean(self, mean: FloatArray, variance: FloatArray) -> FloatArray:
        """Return the mean of a normal variable once the transform is undone.

        `invert` of its mean would give the median.
        """
        if not self.power:
            return self.invert(mean if self.name == "none" else mean + variance / 2)
        # Quadrature stays right near zero, where the usual second-order formula divides by nothing.
        nodes, weights = special.roots_hermitenorm(_QUADRATURE_NODES)
        values = self.invert(mean[..., None] + np.sqrt(variance)[..., None] * nodes)
        return np.asarray(values @ weights / weights.sum())


def choose_transform(
    y: FloatArray, name: TransformName | Literal["auto"], period: int = 1, power: float | None = None
) -> Transform:
    """Settle `auto`, and a Box-Cox power that is left out. `apply` refuses values outside the domain."""
    if name == "auto":
        return Transform("log" if spread_grows_with_level(y, period) else "none")
    if name == "box_cox":
        return Transform(name, guerrero(y, period) if power is None else power)
    return Transform(name)


def has_ratios(values: FloatArray) -> bool:
    """Tell whether logs and multiplicative parts are possible, and could differ from additive ones."""
    least, greatest = extremes(values)
    return 0 < least < _FLAT_RATIO * (greatest - least)


def require_above(y: FloatArray, bound: float, what: str, or_equal: bool = False) -> None:
    """Refuse a series with a value at or below `bound`. `what` names the option that needs this."""
    if extremes(y.reshape(-1))[0] > bound:
        return
    outside = y < bound if or_equal else y <= bound
    if outside.any():
        position = int(outside.argmax())
        relation = "of at least" if or_equal else "above"
        raise InputError(
            "not_positive",
            f"{what} needs values {relation} {bound:g}, but position "
            f"{position} holds {y[position]:g}. Leave that option out, or add a constant to every value.",
        )


def guerrero(y: FloatArray, period: int = 1) -> float:
    """Return the λ in 0..1, to two decimals, under which sd / mean^(1 − λ) varies least among cycles."""
    log_means, log_spreads = _block_logs(y, max(period, 2))
    if len(log_means) < 2 or np.ptp(log_means) < _LOG_ROUNDING:
        return 1.0
    powers = _POWERS[1:] if (y == 0).any() else _POWERS  # The log of a zero does not exist.
    log_means = log_means - log_means.mean()
    log_spreads = log_spreads - log_spreads.max()
    ratios = np.exp(log_spreads - np.outer(1 - powers, log_means))
    # One plus the squared coefficient of variation, up to a constant factor.
    variation = np.einsum("ij,ij->i", ratios, ratios) / ratios.sum(axis=1) ** 2
    return round(float(powers[variation.argmin()]), 2)


def spread_grows_with_level(y: FloatArray, period: int = 1) -> bool:
    """Tell whether a series is positive, and its spread about proportional to its level.

    Log spread is regressed on log level over blocks. The slope must pass one half, and be clearly above zero.
    """
    if extremes(y)[0] <= 0:
        return False
    size = period * math.ceil(_SHORTEST_BLOCK / period)
    log_means, log_spreads = _block_logs(y, size)
    blocks = len(log_means)
    if blocks < _FEWEST_BLOCKS:
        return False
    level = log_means - log_means.sum() / blocks
    spread = log_spreads - log_spreads.sum() / blocks
    sxx = float(level @ level)
    sxy = float(level @ spread)
    syy = float(spread @ spread)
    if sxx < blocks * _LEAST_LEVEL_CHANGE**2:
        return False
    slope = sxy / sxx
    standard_error = math.sqrt(max(syy - slope * sxy, 0.0) / (blocks - 2) / sxx)
    return slope > max(_LEAST_SLOPE, _LEAST_SLOPE_SCORE * standard_error)


def _block_logs(y: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """Return the log mean and the log standard deviation of each block of `size` values that has both."""
    log_means = np.empty(len(y) // size)
    log_spreads = np.empty(len(y) // size)
    kept = _block_moments(as_series(y), size, log_means, log_spreads)
    return log_means[:kept], log_spreads[:kept]


@kernel
def _block_moments(y: FloatArray, size: int, log_means: FloatArray, log_spreads: FloatArray) -> int:
    """Fill the arrays of `_block_logs`, and count the blocks. The last block ends with the series."""
    kept = 0
    for first in range(len(y) % size, len(y), size):
        count = 0
        total = 0.0
        squares = 0.0
        for t in range(first, first + size):
            if y[t] == y[t]:
                count += 1
                total += y[t]
        if count < 2 or total <= 0:
            continue
        mean = total / count
        for t in range(first, first + size):
            if y[t] == y[t]:
                squares += (y[t] / mean - 1) * (y[t] / mean - 1)
        if squares > _SQUARED_ROUNDING:
            log_means[kept] = math.log(mean)
            log_spreads[kept] = math.log(mean * math.sqrt(squares / (count - 1)))
            kept += 1
    return kept
