"""Linear autoregressions of every order, fitted robustly and averaged by their AICc weights.

One Cholesky factor holds all the nested fits: dropping a lag is setting its orthogonal effect to zero. So the
average over orders, and a draw of an order with its coefficients, are each one product with a matrix.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.jit import kernel, subkernel
from worker.engine.regression.autoregression import Autoregression
from worker.engine.regression.cholesky import cholesky
from worker.engine.weights import softmax, weighted_rows

# Keeps the equations solvable when a series is an exact pattern.
_RIDGE = 1e-11
_TINY = 1e-300


@dataclass(frozen=True)
class LinearAverage:
    """An average of autoregressions, whose `coefficients` are `(effects * inclusion) @ inverse_factor`."""

    coefficients: FloatArray  # The constant, then the weights of lags 1, 2, ….
    effects: FloatArray  # What each term adds to those before it. Their errors are independent.
    inclusion: FloatArray  # For each term, the weight of the orders that include it.
    inverse_factor: FloatArray  # The inverse of the cross-products' Cholesky factor.
    standard_error: float  # Of each effect.
    residuals: FloatArray  # As long as the series, and NaN where a lag is missing.

    def draw(self, noise_factors: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Draw an order and its coefficients for each replicate, as terms by replicates.

        `noise_factors` multiplies each replicate's standard error. The series' mean is held fixed, since
        `wandering_mean` carries its uncertainty.
        """
        count = len(noise_factors)
        normals = rng.standard_normal((len(self.effects) - 1, (count + 1) // 2))
        deviations = self.standard_error * noise_factors
        return _draw(
            self.effects, self.inclusion, self.inverse_factor, deviations, normals, rng.random(count)
        )


def average_orders(z: FloatArray, pilot: Autoregression) -> LinearAverage:
    """Fit the standardised series `z` at every order up to `pilot`'s, and average the fits.

    Rows at which `pilot` has a large error get less weight.
    """
    prior_precision = constants.LAG_PRIOR_PRECISION * pilot.sigma2
    return LinearAverage(*_average_orders(z, pilot.residuals, len(pilot.lags), prior_precision))


@kernel
def _average_orders(
    z: FloatArray, pilot_errors: FloatArray, order: int, prior_precision: float
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, float, FloatArray]:
    """Return the fields of a `LinearAverage`."""
    weights = _huber_weights(pilot_errors)
    factor, rows = _factor(z, weights, order, prior_precision)
    all_effects = factor[order + 1]
    inclusion = _inclusion_probabilities(all_effects, rows)
    effects = all_effects[: len(inclusion)]
    inverse_factor = _invert(factor, len(inclusion))
    mean_effects = np.empty(len(effects))
    for j in range(len(effects)):
        mean_effects[j] = effects[j] * inclusion[j]
    coefficients = weighted_rows(mean_effects, inverse_factor)
    residuals, squares = _residuals(z, weights, coefficients)
    return coefficients, effects, inclusion, inverse_factor, math.sqrt(squares / rows), residuals


@subkernel
def _huber_weights(errors: FloatArray) -> FloatArray:
    """Weigh down the outliers, which would otherwise decide the fit.

    A row without an error gets 0, and the mean of the other weights is 1.
    """
    rows = 0
    sizes = 0.0
    for t in range(len(errors)):
        rows += errors[t] == errors[t]
        sizes += abs(errors[t]) if errors[t] == errors[t] else 0.0
    limit = constants.HUBER_THRESHOLD * (sizes / rows if sizes else 1.0)
    weights = np.empty(len(errors))
    total = 0.0
    for t in range(len(errors)):
        weight = limit / abs(errors[t]) if abs(errors[t]) > limit else 1.0
        weights[t] = weight if errors[t] == errors[t] else 0.0
        total += weights[t]
    for t in range(len(errors)):
        weights[t] *= rows / total
    return weights


@subkernel
def _factor(z: FloatArray, weights: FloatArray, order: int, prior_precision: float) -> tuple[FloatArray, int]:
    """Return the Cholesky factor of the weighted cross-products, and the number of rows with a weight.

    The terms are the constant, lags 1 to `order`, and last the series itself. Lag j's diagonal entry gains
    j times `prior_precision`.
    """
    terms = order + 2
    design = np.empty((terms, len(z)))
    rows = 0
    for t in range(len(z)):
        if weights[t] > 0:
            root = math.sqrt(weights[t])
            design[0, rows] = root
            for lag in range(1, order + 1):
                design[lag, rows] = root * z[t - lag]
            design[terms - 1, rows] = root * z[t]
            rows += 1
    gram = np.zeros((terms, terms))
    for i in range(terms):
        for j in range(i + 1):
            total = 0.0
            for row in range(rows):
                total += design[i, row] * design[j, row]
            gram[i, j] = total
        gram[i, i] += prior_precision * (i % (order + 1)) + _RIDGE * rows
    cholesky(gram, 0.0)
    return gram, rows


@subkernel
def _inclusion_probabilities(effects: FloatArray, rows: int) -> FloatArray:
    """Give each term the AICc weight of the orders that include it, leaving out negligible last ones.

    `effects` is the factor's last row. The squares of those after term p add up to what order p leaves.
    """
    orders = len(effects) - 1
    scores = np.empty(orders)
    squares = 0.0
    for p in range(orders - 1, -1, -1):
        squares += effects[p + 1] * effects[p + 1]
        half_aicc = rows * (math.log(squares + _TINY) / 2 + (p + 2) / max(rows - 3.0 - p, 0.5))
        scores[p] = -half_aicc - constants.LOG_PRIOR_PENALTY_PER_LAG * p
    inclusion = softmax(scores)
    kept = 1
    for p in range(orders - 1, 0, -1):
        inclusion[p - 1] += inclusion[p]
        kept += inclusion[p] > constants.LEAST_LAG_PROBABILITY
    inclusion[0] = 1.0
    return inclusion[:kept]


@subkernel
def _invert(factor: FloatArray, size: int) -> FloatArray:
    """Invert the first `size` rows and columns of a lower triangular matrix, by forward substitution."""
    inverse = np.zeros((size, size))
    for j in range(size):
        for i in range(j, size):
            rest = 1.0 if i == j else 0.0
            for k in range(j, i):
                rest -= factor[i, k] * inverse[k, j]
            inverse[i, j] = rest / factor[i, i] if factor[i, i] else 0.0
    return inverse


@subkernel
def _residuals(z: FloatArray, weights: FloatArray, coefficients: FloatArray) -> tuple[FloatArray, float]:
    """Return the errors of the rows with a weight, NaN for the others, and their weighted sum of squares."""
    residuals = np.empty(len(z))
    squares = 0.0
    for t in range(len(z)):
        error = math.nan
        if weights[t] > 0:
            error = z[t] - coefficients[0]
            for lag in range(1, len(coefficients)):
                error -= coefficients[lag] * z[t - lag]
            squares += weights[t] * error * error
        residuals[t] = error
    return residuals, squares


@kernel
def _draw(
    effects: FloatArray,
    inclusion: FloatArray,
    inverse_factor: FloatArray,
    deviations: FloatArray,
    normals: FloatArray,
    uniforms: FloatArray,
) -> FloatArray:
    """Give each replicate the effects that its uniform number includes, with errors, as coefficients.

    The first half of the replicates take their errors from `normals`, and the second from their opposites.
    """
    count = len(uniforms)
    half = normals.shape[1]
    coefficients = np.zeros((len(effects), count))
    drawn = np.empty(count)
    for j in range(len(effects)):
        for b in range(count):
            drawn[b] = effects[j]
            if j:
                normal = normals[j - 1, b] if b < half else -normals[j - 1, b - half]
                drawn[b] = (effects[j] + normal * deviations[b]) * (uniforms[b] < inclusion[j])
        for i in range(j + 1):
            for b in range(count):
                coefficients[i, b] += inverse_factor[j, i] * drawn[b]
    return coefficients
