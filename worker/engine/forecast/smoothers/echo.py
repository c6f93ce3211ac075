"""A second, longer season, as an echo: the errors that the same forecast made a cycle ago tend to come back.

So a daily series needs only a year and a little to show its Christmas. The echo has a sharp part, the error
at the very same step, and a smooth part, the mean error around it. How much of each returns is found by
regression on the overlap, and where that is short a prior decides.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from worker.engine.arrays import FloatArray
from worker.engine.forecast.smoothers.weighting import WeightedGrid

MOST_CYCLES = 3

# The shares of the sharp and the smooth part that return before any evidence, and its worth in errors.
_PRIOR_SHARES = np.array([0.1, 0.2])
_PRIOR_ERRORS = 30.0


@dataclass(frozen=True)
class Echo:
    """How the errors of a weighted grid come back `lag` steps later.

    `shares` has the two parts' shares for each distance, and `errors` is what they leave unexplained.
    """

    weighted: WeightedGrid
    values: FloatArray
    lag: int
    shares: FloatArray
    errors: FloatArray

    def forecast(self, horizon: int) -> FloatArray:
        """Return what to add to the weighted forecast. Beyond one cycle it repeats."""
        last = len(self.values) - 1
        origins = range(last - self.lag, self.weighted.grid.period - 2, -self.lag)[:MOST_CYCLES]
        parts = np.zeros((2, self.lag))
        for origin in origins:
            errors = self.values[origin + 1 :][: self.lag] - self.weighted.forecast(origin, self.lag)
            parts += _parts(errors, self.weighted.grid.period) / len(origins)
        shares = self.weighted.by_step(self.shares, horizon)
        return np.asarray((shares.T * parts[:, np.arange(horizon) % self.lag]).sum(axis=0))


def fit_echo(weighted: WeightedGrid, values: FloatArray, lag: int) -> Echo:
    """Regress the errors at each distance on the mean of those one to three times `lag` steps earlier."""
    shares = np.empty((len(weighted.distances), 2))
    unexplained = np.empty_like(weighted.errors)
    cycles_before = np.clip(np.arange(len(values)) // lag, 1, MOST_CYCLES)
    for row, errors in enumerate(weighted.errors):
        parts = _parts(errors, weighted.grid.period)
        earlier = np.zeros_like(parts)
        for back in range(lag, len(values), lag)[:MOST_CYCLES]:
            earlier[:, back:] += parts[:, :-back]
        earlier /= cycles_before
        shares[row] = _regress(errors, earlier)
        unexplained[row] = errors - shares[row] @ earlier
    return Echo(weighted, values, lag, shares, unexplained)


def _parts(errors: FloatArray, period: int) -> FloatArray:
    """Stack the errors, with zeros for gaps, on their running mean over two short cycles."""
    sharp = np.nan_to_num(errors)
    return np.array([sharp, scipy.ndimage.uniform_filter1d(sharp, 2 * period + 1, mode="nearest")])


def _regress(errors: FloatArray, earlier: FloatArray) -> FloatArray:
    """Return the two shares by ridge regression towards the prior, held to a sum between 0 and 1."""
    known = ~np.isnan(errors)
    x = earlier[:, known]
    y = errors[known]
    ridge = _PRIOR_ERRORS * float(y @ y) / len(y) or 1.0
    shares = np.linalg.solve(x @ x.T + ridge * np.eye(2), x @ y + ridge * _PRIOR_SHARES).clip(0.0, 1.0)
    return np.asarray(shares / max(shares.sum(), 1.0))
