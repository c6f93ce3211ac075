"""The last resort for a series with too few rows to regress on: a random walk, across any gaps."""

import numpy as np
from scipy import special

from worker.engine.arrays import FloatArray
from worker.engine.density.noise import Noise
from worker.engine.density.recursion import Simulation

_FEWEST_FOR_A_DRIFT = 8
_NORMAL_KNOTS = np.linspace(-5, 5, 201)


def random_walk(levels: FloatArray, steps: int, replicates: int, rng: np.random.Generator) -> Simulation:
    """The next first differences of `levels`. They are normal, with a variance that is itself uncertain."""
    times = np.flatnonzero(~np.isnan(levels))
    changes, waits = np.diff(levels[times]), np.diff(times)
    has_drift = len(times) >= _FEWEST_FOR_A_DRIFT
    drift = changes.sum() / waits.sum() if has_drift else 0.0
    squares = ((changes - drift * waits) ** 2 / waits).sum()
    scales = np.sqrt(squares / rng.chisquare(len(changes) - has_drift, replicates))
    drifts = drift + has_drift * scales * rng.standard_normal(replicates) / np.sqrt(waits.sum())
    noise = Noise(_NORMAL_KNOTS, special.ndtr(_NORMAL_KNOTS))
    shocks = scales * noise.shocks(steps, replicates, rng)
    return Simulation(drifts + shocks, noise, shocks[-1], scales)
