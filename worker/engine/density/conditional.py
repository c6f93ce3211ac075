"""The conditional and the autoregression bootstrap (Vilar, Alonso and Vilar).

Both estimate m by Nadaraya-Watson. The conditional one runs that estimate forward. The autoregression one
estimates m again, for each replicate, on a series simulated from the first estimate.
"""

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.nadaraya_watson import KernelFit, kernel_means
from worker.engine.density.noise import Noise, smooth_residuals
from worker.engine.density.recursion import Curve, Simulation, run_forward, squash, unsquash

_TABLE_POINTS = 256
_VALUES_IN_A_BATCH = 1_000_000


def conditional_bootstrap(
    fit: KernelFit, history: FloatArray, steps: int, replicates: int, rng: np.random.Generator
) -> Simulation:
    """Simulate the future by running one kernel fit forward, with smoothed residuals.

    `history` is the series that gave `fit`, with its gaps filled.
    """
    noise = _residual_noise(fit)
    shocks = noise.shocks(steps, replicates, rng)
    paths = _simulate(fit, history, shocks)
    return Simulation(paths, noise, shocks[-1], np.ones(replicates))


def autoregression_bootstrap(
    fit: KernelFit,
    history: FloatArray,
    steps: int,
    replicates: int,
    rng: np.random.Generator,
    refit_bandwidth: float | None = None,
) -> Simulation:
    """Simulate the future with a kernel fit of its own for each replicate.

    Each is fitted to a series that is simulated from `fit`, so the paths carry the fit's uncertainty too.
    `history` is the series that gave `fit`, with its gaps filled. `refit_bandwidth` is `fit`'s if left out.
    """
    noise = _residual_noise(fit)
    refit_rng = np.random.default_rng(rng.integers(2**63))
    shocks = noise.shocks(steps, replicates, rng)
    rows = fit.design.shape[1]
    memory = fit.lags[-1]
    paths = np.empty((steps, replicates))
    batch = max(1, _VALUES_IN_A_BATCH // (memory + rows * len(fit.design)))
    for first in range(0, replicates, batch):
        columns = slice(first, first + batch)
        count = min(batch, replicates - first)
        series = _simulate(fit, history[:memory], noise.sample((memory + rows, count), refit_rng)).T
        designs = np.empty((count, len(fit.design), rows))
        for j, lag in enumerate((0, *fit.lags)):
            designs[:, j] = series[:, memory - lag :][:, :rows]
        paths[:, columns] = _step_by_step(
            designs, fit.lags, refit_bandwidth or fit.bandwidth, history, shocks[:, columns]
        )
    return Simulation(paths, noise, shocks[-1], np.ones(replicates))


def _residual_noise(fit: KernelFit) -> Noise:
    residuals = fit.design[0] - fit.predict(fit.design[1:])
    return smooth_residuals(residuals)


def _simulate(fit: KernelFit, history: FloatArray, shocks: FloatArray) -> FloatArray:
    """Run a fit forward with these shocks. With one lag, m is tabulated once over the range of the data."""
    if len(fit.lags) > 1:
        return _step_by_step(fit.design[None], fit.lags, fit.bandwidth, history, shocks)
    low = squash(float(fit.design.min()))
    high = squash(float(fit.design.max()))
    heights = fit.predict(np.array([[unsquash(v) for v in np.linspace(low, high, _TABLE_POINTS).tolist()]]))
    return run_forward(
        history, np.zeros((1, shocks.shape[1])), shocks, Curve(fit.lags[0], low, high, heights)
    )


def _step_by_step(
    designs: FloatArray, lags: tuple[int, ...], bandwidth: float, history: FloatArray, shocks: FloatArray
) -> FloatArray:
    """Run a kernel regression forward, estimating m anew at every step of every replicate.

    `designs` holds one design for all replicates, or one for each. `shocks` is steps by replicates.
    """
    memory = lags[-1]
    shifts = np.array(lags)
    values = np.vstack([history[-memory:, None].repeat(shocks.shape[1], axis=1), shocks])
    for t in range(memory, len(values)):
        values[t] += kernel_means(designs, values[t - shifts], bandwidth)
    return values[memory:]
