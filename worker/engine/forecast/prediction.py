"""Reading a fit's point forecast and intervals, with the cautions that hold for any model."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Bounded, Distribution
from worker.engine.forecast.model import Fit
from worker.engine.history.wording import quote_value
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import drop_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import is_constant

# How many times the history's range a point forecast, and a limit, may lie outside it without a warning.
_MOST_RANGES_FOR_MEAN = 3
_MOST_RANGES_FOR_LIMIT = 8


@dataclass(frozen=True)
class Prediction:
    """A forecast as numbers. Each array's last axis is the step.

    `lower` and `upper` have a row for each level, and `quantiles` one for each probability.
    """

    mean: FloatArray
    lower: FloatArray
    upper: FloatArray
    quantiles: FloatArray = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, mean: FloatArray, rows: FloatArray, level_count: int) -> "Prediction":
        """Name the rows of a table of quantiles at the probabilities that `wanted_probabilities` lists."""
        return cls(mean, rows[:level_count], rows[level_count : 2 * level_count], rows[2 * level_count :])


def wanted_probabilities(levels: Sequence[float], probabilities: Sequence[float]) -> FloatArray:
    """List the probabilities of the levels' lower limits, then of their upper limits, then the others."""
    tails = [(100 - level) / 200 for level in levels]
    return np.array([*tails, *(1 - tail for tail in tails), *probabilities])


def within_bounds(forecast: Distribution, lower: float | None, upper: float | None) -> Distribution:
    """Cut a forecast off at whichever bounds are given."""
    if lower is None and upper is None:
        return forecast
    return Bounded(forecast, -np.inf if lower is None else lower, np.inf if upper is None else upper)


def predict(
    fit: Fit,
    values: FloatArray,
    horizon: int,
    levels: Sequence[float],
    lower: float | None = None,
    upper: float | None = None,
    probabilities: Sequence[float] = (),
) -> Prediction:
    """Read a fit's point forecast, intervals and quantiles, and warn of what is doubtful in them.

    `values` is the history that was fitted, and `levels` are in percent.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        forecast = within_bounds(fit.forecast(horizon), lower, upper)
        mean = forecast.mean()
        rows = forecast.quantiles(wanted_probabilities(levels, probabilities))
    limits = rows[: 2 * len(levels)]
    if not (np.isfinite(mean).all() and np.isfinite(rows).all()):
        raise InputError(
            "not_finite",
            f"The forecast of the model {fit.summary.description} grows without limit over this horizon. "
            "Shorten `horizon`, or choose another model.",
        )
    if fit.summary.sigma2 == 0 and (limits == limits[:1]).all() and not is_constant(values):
        warn(
            "perfect_fit",
            "The model matches the history exactly, so the forecast has no range around it. Real outcomes "
            "may still differ from it.",
        )
    present = drop_missing(values)
    if not fit.zeros_explained:
        warn_if_intermittent(present)
    warn_if_doubtful(present, mean, limits, lower, upper)
    return Prediction.of(mean, rows, len(levels))


def warn_if_intermittent(present: FloatArray) -> None:
    """Warn of a history that is mostly zero, for a model that takes no account of that.

    `present` is the history without its gaps.
    """
    zeros = len(present) - np.count_nonzero(present)
    if 2 * zeros > len(present):
        warn(
            "intermittent",
            f"Demand is intermittent: {zeros:,} of the {len(present):,} values are zero. Read the forecast "
            "as the average for each step, and its ranges as rough. The model `auto` is made for such "
            "series.",
        )


def warn_if_doubtful(
    present: FloatArray, mean: FloatArray, limits: FloatArray, lower: float | None, upper: float | None
) -> None:
    """Warn of a history that is constant or passes the bounds, and of a forecast that lies far outside it.

    `present` is the history without its gaps, and `limits` are those of the forecast's intervals.
    """
    low, high = extremes(present)
    if (lower is not None and low < lower) or (upper is not None and high > upper):
        warn(
            "outside_bounds",
            f"The history runs from {quote_value(low)} to {quote_value(high)}, which goes beyond `bounds`. "
            "The forecast keeps within `bounds` all the same, so check that they are right.",
        )
    if is_constant(present):
        if len(present) > 1:
            warn(
                "constant_series",
                f"Every value is {quote_value(low)}, so the history says nothing of how much the series may "
                "vary.",
            )
        return
    checks = (("forecast", mean, _MOST_RANGES_FOR_MEAN), ("likely range", limits, _MOST_RANGES_FOR_LIMIT))
    for what, numbers, ranges in checks:
        reach = ranges * (high - low)
        least, greatest = extremes(numbers.reshape(-1))
        if greatest > high + reach or least < low - reach:
            far = numbers[(numbers > high + reach) | (numbers < low - reach)]
            farthest = far[np.abs(far - low).argmax()]
            warn(
                "far_outside_history",
                f"The {what} reaches {quote_value(farthest, digits=3)}, far outside the history, which runs "
                f"from {quote_value(low)} to {quote_value(high)}. If that is not plausible, shorten "
                "`horizon` or set `bounds`.",
            )
            break
