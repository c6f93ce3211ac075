"""The smoothed sieve bootstrap (Alonso, Berrendero, Hernández and Justel, 2006).

A linear autoregression, whose order AICc chooses, is fitted again to a simulated series for each replicate.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.engine.arrays import FloatArray
from worker.engine.density.noise import smooth_residuals
from worker.engine.density.recursion import Simulation, run_forward, stabilize
from worker.engine.regression.autoregression import Autoregression

_VALUES_IN_A_BATCH = 1_000_000
# Keeps the equations solvable when a series is an exact pattern.
_RIDGE = 1e-10


def sieve_bootstrap(
    fit: Autoregression, history: FloatArray, steps: int, replicates: int, rng: np.random.Generator
) -> Simulation:
    """Simulate the future with a linear autoregression of its own for each replicate.

    Each is fitted to a series that is simulated from `fit`. `history` is the series that gave `fit`, with its
    gaps filled.
    """
    order = len(fit.lags)
    errors = fit.residuals[~np.isnan(fit.residuals)]
    rows = len(errors)
    noise = smooth_residuals(errors * math.sqrt(rows / (rows - order - 1)))
    fitted = stabilize(np.append(fit.intercept, fit.coefficients)[:, None], history)

    refits = np.empty((order + 1, replicates))
    batch = max(1, _VALUES_IN_A_BATCH // (rows * (order + 1)))
    for first in range(0, replicates, batch):
        count = min(batch, replicates - first)
        shocks = noise.sample((rows + order, count), rng)
        simulated = run_forward(history[:order], fitted.repeat(count, axis=1), shocks)
        refits[:, first : first + count] = _least_squares(simulated, order)

    shocks = noise.shocks(steps, replicates, rng)
    paths = run_forward(history, stabilize(refits, history), shocks)
    return Simulation(paths, noise, shocks[-1], np.ones(replicates))


def _least_squares(series: FloatArray, order: int) -> FloatArray:
    """Fit an autoregression to each column, and return its constant and its weights of lags 1, 2, …."""
    by_replicate = np.ascontiguousarray(series.T)
    shifted = sliding_window_view(by_replicate, len(series) - order, axis=1)[:, ::-1]
    means = shifted.mean(axis=2, keepdims=True)
    centred = shifted - means
    gram = centred @ centred.transpose(0, 2, 1)
    weights = np.linalg.solve(gram[:, 1:, 1:] + _RIDGE * len(series) * np.eye(order), gram[:, 1:, :1])
    constant = means[:, 0] - (weights * means[:, 1:]).sum(axis=1)
    return np.hstack([constant, weights[:, :, 0]]).T
