"""The last resort for a series with too few rows to regress on: a random walk, across any gaps."""

import math

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.density.noise import Noise
from worker.engine.density.recursion import Simulation
from worker.engine.density.wandering_mean import fit_wandering_mean, wander

# With fewer, the changes about a drift leave too little to give the paths a variance.
_FEWEST_FOR_A_DRIFT = 5
_NORMAL_KNOTS = np.linspace(-5, 5, 201)
_NORMAL = Noise(_NORMAL_KNOTS, special.ndtr(_NORMAL_KNOTS))


def random_walk(levels: FloatArray, steps: int, replicates: int, rng: np.random.Generator) -> Simulation:
    """The next first differences of `levels`. They are normal, with a variance that is itself uncertain.

    As in `auto`, the drift may wander, and its present value is shrunk by t² / (1 + t²).
    """
    times = np.flatnonzero(~np.isnan(levels))
    changes, waits = np.diff(levels[times]), np.diff(times)
    has_drift = len(times) >= _FEWEST_FOR_A_DRIFT
    drift = float(changes.sum() / waits.sum()) if has_drift else 0.0
    errors = (changes - drift * waits) / np.sqrt(waits)
    squares, freedom = float(errors @ errors), len(errors) - has_drift
    scales = np.sqrt(squares / rng.chisquare(freedom, replicates))
    drifts, gains = np.full(replicates, drift), np.zeros(replicates)
    if has_drift and squares:
        size = math.sqrt(squares / freedom)
        wandering = fit_wandering_mean(errors / size, np.ones(len(errors) + 1))
        speeds = wandering.draw(replicates, rng)
        drifts += size * wandering.means[speeds] / math.sqrt(waits.mean())
        gains = wandering.gains[speeds] / waits.mean()
        drifts *= drifts**2 / (drifts**2 + size**2 * gains / (1 - gains))
        scales /= np.sqrt(1 - gains)
    shocks = scales * _NORMAL.shocks(steps, replicates, rng)
    last_shocks = shocks[-1].copy()
    wander(shocks, gains)
    return Simulation(drifts + shocks, _NORMAL, last_shocks, scales)
