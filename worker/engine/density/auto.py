"""The default bootstrap: an average of linear and kernel autoregressions, with the uncertainty of each part.

Each replicate draws its own order, coefficients, noise variance and speed of wandering. That carries the
uncertainty which the paper's bootstraps get by refitting, at a small part of the cost. The hand-set numbers
are in `constants`.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density import constants
from worker.engine.density.linear_average import LinearAverage, average_orders
from worker.engine.density.local_average import average_local_fits
from worker.engine.density.noise import Noise, smooth_residuals
from worker.engine.density.past_errors import calibrate, replay
from worker.engine.density.recursion import Curve, Simulation, run_forward, stabilize
from worker.engine.density.seasonal_scale import scales_by_phase
from worker.engine.density.stationary import Stationary
from worker.engine.density.volatility import Volatility, fit_volatility
from worker.engine.density.wandering_mean import WanderingMean, fit_wandering_mean, wander
from worker.engine.jit import kernel
from worker.engine.regression.autoregression import Autoregression

# With fewer, a drawn variance would often be absurdly large.
_FEWEST_DEGREES_OF_FREEDOM = 2.0


@dataclass(frozen=True)
class AutoFit:
    """The default bootstrap, fitted to a stationary series z.

    z(t) = linear part + curve + wandering mean + error size · phase scale · volatility · noise.
    """

    series: Stationary
    linear: LinearAverage
    curve: Curve
    bandwidth: float | None
    residuals: FloatArray  # As long as the series, and NaN where a lag is missing.
    intercept_shift: float  # Added to the linear part's constant.
    error_size: float  # The mean absolute error.
    phase_scales: FloatArray  # For each step of the next cycle.
    scaled_errors: FloatArray  # The residuals that are present, over `error_size` and their phases' scales.
    volatility: Volatility
    noise: Noise
    wandering: WanderingMean

    @property
    def lags(self) -> tuple[int, ...]:
        """The lags that the linear part or the curve uses."""
        return tuple(sorted({*range(len(self.linear.coefficients)), self.curve.lag} - {0}))

    def simulate(self, steps: int, replicates: int, rng: np.random.Generator) -> Simulation:
        """Simulate the stationary series' future, steps by replicates."""
        history = self.series.history
        speeds = self.wandering.draw(replicates, rng)
        gains = self.wandering.gains.take(speeds)
        noise_factors = self._draw_noise_factors(replicates, rng)
        coefficients = self.linear.draw(noise_factors, rng)
        recent_means = constants.RECENT_MEAN_SHARE * self.error_size * self.wandering.means
        coefficients[0] += (self.intercept_shift + recent_means).take(speeds)

        # Not knowing the present mean makes a one-step error 1 / √(1 − gain) times the noise.
        sizes = noise_factors * (self.error_size / np.sqrt(1 - self.wandering.gains)).take(speeds)
        phase_scales = self.phase_scales.take(np.arange(steps) % len(self.phase_scales))
        shocks = self.noise.shocks(steps, replicates, rng)
        last_scales = self.volatility.run(shocks) * sizes * phase_scales[-1]
        shocks *= sizes
        if len(self.phase_scales) > 1:
            shocks *= phase_scales[:, None]
        last_shocks = shocks[-1].copy()

        wander(shocks, gains, constants.WANDERING_DAMPING)
        paths = run_forward(history, stabilize(coefficients, history), shocks, self.curve)
        if self.series.differences:
            stretch = self._calibrate(paths, phase_scales)
            last_shocks *= stretch
            last_scales *= stretch
        return Simulation(paths, self.noise, last_shocks, last_scales)

    def _draw_noise_factors(self, replicates: int, rng: np.random.Generator) -> FloatArray:
        """Draw each replicate's noise deviation, as a multiple of the estimate, from its posterior."""
        rows = len(self.scaled_errors)
        degrees_of_freedom = max(rows - sum(self.linear.inclusion.tolist()), _FEWEST_DEGREES_OF_FREEDOM)
        return np.sqrt(rows / rng.chisquare(degrees_of_freedom, replicates))

    def _calibrate(self, paths: FloatArray, phase_scales: FloatArray) -> float:
        """Draw the paths' spread towards that of past errors, in place, and give the last step's factor."""
        differences = self.series.differences
        slopes = stabilize(self.linear.coefficients[:, None].copy(), self.series.history)[1:, 0]
        past_spreads = replay(self.scaled_errors, self.volatility, slopes, differences, phase_scales)
        return calibrate(paths, differences, past_spreads, len(self.scaled_errors))


def fit_auto(series: Stationary, pilot: Autoregression) -> AutoFit:
    """Fit an average of linear and kernel autoregressions, and a model of its errors.

    `pilot` is a least-squares autoregression of `series`. It sets the highest order and finds the outliers.
    """
    linear = average_orders(series.values, pilot)
    local = average_local_fits(series.values, linear.residuals, linear.coefficients[1:])

    bias, residuals, errors, squares = _center(local.residuals)
    rows = len(errors)
    drift_variance = squares / rows**2
    intercept_shift = bias - _drift_shrinkage(series, linear.coefficients, bias, drift_variance)

    period = min(map(len, series.seasons), default=1)
    past_phase_scales, next_phase_scales = scales_by_phase(residuals, period)
    error_size, scaled_errors, typical_phase_scale = _rescale(errors, past_phase_scales)
    volatility = fit_volatility(scaled_errors)
    return AutoFit(
        series=series,
        linear=linear,
        curve=local.curve,
        bandwidth=local.bandwidth,
        residuals=residuals,
        intercept_shift=intercept_shift,
        error_size=error_size,
        phase_scales=next_phase_scales,
        scaled_errors=scaled_errors,
        volatility=volatility,
        noise=smooth_residuals(scaled_errors / volatility.scales[:-1]),
        wandering=fit_wandering_mean(errors / error_size, volatility.scales * typical_phase_scale),
    )


@kernel
def _center(residuals: FloatArray) -> tuple[float, FloatArray, FloatArray, float]:
    """Return the residuals' mean, the residuals less it, the same without gaps, and their sum of squares."""
    present = np.empty(len(residuals))
    rows = 0
    total = 0.0
    for t in range(len(residuals)):
        if residuals[t] == residuals[t]:
            present[rows] = residuals[t]
            total += residuals[t]
            rows += 1
    mean = total / rows
    centered = np.empty(len(residuals))
    for t in range(len(residuals)):
        centered[t] = residuals[t] - mean
    squares = 0.0
    for row in range(rows):
        present[row] -= mean
        squares += present[row] * present[row]
    return mean, centered, present[:rows], squares


@kernel
def _rescale(errors: FloatArray, phase_scales: FloatArray) -> tuple[float, FloatArray, float]:
    """Divide the errors by their phases' scales, and then by the mean size that is left.

    Returns that size, the errors so divided, and the root mean square of the phases' scales.
    """
    scaled = np.empty(len(errors))
    sizes = 0.0
    squares = 0.0
    for t in range(len(errors)):
        scaled[t] = errors[t] / phase_scales[t]
        sizes += abs(scaled[t])
        squares += phase_scales[t] * phase_scales[t]
    size = sizes / len(errors) if sizes else 1.0
    for t in range(len(errors)):
        scaled[t] /= size
    return size, scaled, math.sqrt(squares / len(errors))


def _drift_shrinkage(series: Stationary, coefficients: FloatArray, bias: float, variance: float) -> float:
    """Return the part of a differenced series' drift that is not to be extrapolated.

    A trend loses the share 1 / (1 + t²), where t is the drift over its standard error, √`variance`.
    A steady acceleration is dropped whole.
    """
    if series.differences == 0:
        return 0.0
    drift = float(coefficients[0] + bias + series.center / series.scale * (1 - coefficients[1:].sum()))
    if series.differences > 1:
        return drift
    return drift * variance / (variance + drift * drift or 1.0)
