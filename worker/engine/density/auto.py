"""The default bootstrap: an average of linear and kernel autoregressions, with the doubts of each part.

Each replicate draws its own order, coefficients, noise variance and speed of wandering. That carries the
uncertainty which the paper's bootstraps get by refitting, at a small part of the cost.
"""

import math

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.linear_average import average_orders
from worker.engine.density.local_average import average_local_fits
from worker.engine.density.noise import smooth_residuals
from worker.engine.density.past_errors import calibrate, replay
from worker.engine.density.recursion import Simulation, run_forward, stabilize
from worker.engine.density.seasonal_scale import scales_by_phase
from worker.engine.density.stationary import Stationary
from worker.engine.density.volatility import fit_volatility
from worker.engine.density.wandering_mean import fit_wandering_mean, wander
from worker.engine.describe.autoregression import Autoregression

# The lags have taken up part of any recent change of mean, and such changes often fade.
_TRUST_IN_RECENT_MEAN = 0.5


def auto_bootstrap(
    series: Stationary, pilot: Autoregression, steps: int, replicates: int, rng: np.random.Generator
) -> Simulation:
    """`pilot` is the series' least-squares autoregression."""
    linear = average_orders(series.values, pilot)
    local = average_local_fits(series.values, linear.residuals, linear.coefficients[1:])
    errors = local.residuals[~np.isnan(local.residuals)]
    rows = len(errors)
    bias = float(errors.sum()) / rows
    errors -= bias
    constant = bias - _doubtful_drift(series, linear.coefficients, bias, float(errors @ errors) / rows**2)
    seasonal, coming = scales_by_phase(
        local.residuals - bias, min(map(len, series.seasons), default=1), steps
    )
    evened = errors / seasonal
    size = float(np.abs(evened).sum()) / rows or 1.0
    evened /= size
    volatility = fit_volatility(evened)
    noise = smooth_residuals(evened / volatility.scales[:-1])
    wandering = fit_wandering_mean(errors / size, volatility.scales * math.sqrt(seasonal @ seasonal / rows))

    speeds = wandering.draw(replicates, rng)
    gains = wandering.gains[speeds]
    spreads = np.sqrt(rows / rng.chisquare(max(rows - float(linear.needed.sum()), 2.0), replicates))
    coefficients = linear.draw(spreads, rng)
    trust = _TRUST_IN_RECENT_MEAN if series.differences < 2 else 0.0
    coefficients[0] += (constant + trust * size * wandering.means)[speeds]
    sizes = size * spreads / np.sqrt(1 - gains)

    shocks = noise.shocks(steps, replicates, rng)
    last_scales = volatility.run(shocks) * sizes * coming[-1]
    shocks *= sizes * coming[:, None]
    last_shocks = shocks[-1].copy()
    wander(shocks, gains)
    paths = run_forward(series.history, stabilize(coefficients, series.history), shocks, local.curve)
    if series.differences:
        slopes = stabilize(linear.coefficients[:, None].copy(), series.history)[1:, 0]
        past = replay(evened, volatility, slopes, series.differences, coming)
        factor = calibrate(paths, series.differences, past, rows)
        last_shocks, last_scales = factor * last_shocks, factor * last_scales
    lags = sorted({*range(len(coefficients)), local.curve.lag} - {0})
    return Simulation(paths, noise, last_shocks, last_scales, tuple(lags), local.bandwidth)


def _doubtful_drift(series: Stationary, coefficients: FloatArray, bias: float, variance: float) -> float:
    """The part of the constant to leave out: of a trend, 1 / (1 + t²), and of a steady acceleration, all."""
    if series.differences == 0:
        return 0.0
    drift = float(coefficients[0] + bias + series.center / series.scale * (1 - coefficients[1:].sum()))
    return drift if series.differences > 1 else drift * variance / (variance + drift * drift or 1.0)
