"""Linear autoregressions of every order, fitted robustly and averaged by their AICc weights.

One Cholesky factor holds all the nested fits: dropping a lag is setting its orthogonal effect to zero. So the
average over orders, and a draw of an order with its coefficients, are each one product with a matrix.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from worker.engine.arrays import FloatArray
from worker.engine.density.volatility import fit_volatility
from worker.engine.describe.autoregression import Autoregression

# The log of the prior odds against each further lag, and against having none.
_DOUBT_OF_A_LAG, _DOUBT_OF_NONE = 0.5, 1.0
_NEGLIGIBLE = 0.05
# A row loses weight once its error passes this many times the size that was expected (Huber's weights).
_HUBER = 2.0
# The weight of lag j has the prior variance 1 / (this · j), which matters to short series only.
_PRIOR_PRECISION = 4.0
# Keeps the equations solvable when a series is an exact pattern.
_RIDGE = 1e-11


@dataclass(frozen=True)
class LinearAverage:
    """`coefficients` (the constant, then lags 1, 2, …) are `(effects * needed) @ root`.

    `needed` is the weight of the orders that include each, and each effect has the standard error `error`.
    `residuals` is as long as the series, and NaN where a lag is missing.
    """

    coefficients: FloatArray
    effects: FloatArray
    needed: FloatArray
    root: FloatArray
    error: float
    residuals: FloatArray

    def draw(self, spreads: FloatArray, rng: np.random.Generator) -> FloatArray:
        """A column of coefficients for each of `spreads`, which multiply the standard error.

        The series' mean is held fixed, as `wandering_mean` carries its uncertainty.
        """
        count = len(spreads)
        half = rng.standard_normal((len(self.effects) - 1, (count + 1) // 2))
        effects = np.concatenate([half, -half], axis=1)[:, :count] * (self.error * spreads)
        effects += self.effects[1:, None]
        effects *= rng.random(count) < self.needed[1:, None]
        return np.asarray(self.root[1:].T @ effects + self.effects[0] * self.root[0][:, None])


def average_orders(z: FloatArray, pilot: Autoregression) -> LinearAverage:
    """Orders up to one more than the pilot's, which also says how much each row is to be trusted."""
    complete = ~np.isnan(pilot.residuals)
    order, times = len(pilot.lags), np.flatnonzero(complete)
    longer = times[times > order]
    longer = longer[~np.isnan(z[longer - order - 1])]
    if 4 * len(longer) > 3 * len(times):
        order, times = order + 1, longer
    rows, lags = len(times), np.arange(order + 2)
    design = z[times - lags[:, None] % (order + 1)]  # The first row makes room for the constant.
    design[0] = 1.0

    weights = _weights(pilot.residuals[times])
    gram = (design * weights) @ design.T
    gram[lags, lags] += _PRIOR_PRECISION * pilot.sigma2 * (lags % (order + 1)) + _RIDGE * rows
    factor = lapack.dpotrf(gram, lower=True)[0]
    needed = _chance_of_need((factor[-1, :0:-1] ** 2).cumsum()[::-1], rows)
    size = len(needed)
    root, effects = lapack.dtrtri(factor[:size, :size], lower=True)[0], factor[-1, :size]
    coefficients = (effects * needed) @ root
    errors = design[-1] - coefficients @ design[:size]
    residuals = np.full(len(z), np.nan)
    residuals[times] = errors
    error = math.sqrt(float(errors @ (errors * weights)) / rows)
    return LinearAverage(coefficients, effects, needed, root, error, residuals)


def _weights(errors: FloatArray) -> FloatArray:
    """Low in turbulent stretches and at outliers, which would else decide the fit. Their mean is 1."""
    sizes = np.abs(errors)
    sizes /= sizes.sum() / len(sizes) or 1.0
    scales = fit_volatility(sizes).scales[:-1]
    weights = 1 / (scales * np.maximum(sizes / _HUBER, scales))
    return np.asarray(weights * (len(weights) / weights.sum()))


def _chance_of_need(squares: FloatArray, rows: int) -> FloatArray:
    """From each order's sum of squares, the weight of the orders from it upwards, while that counts."""
    orders = np.arange(len(squares))
    scores = -rows * (np.log(squares) / 2 + (orders + 2) / np.maximum(rows - 3 - orders, 0.5))
    scores -= _DOUBT_OF_A_LAG * orders
    scores[0] -= _DOUBT_OF_NONE
    needed = np.exp(scores - scores.max())[::-1].cumsum()[::-1]
    return np.asarray(needed[needed > _NEGLIGIBLE * needed[0]] / needed[0])
