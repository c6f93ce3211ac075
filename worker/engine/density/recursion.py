"""Running X(t) = m(lagged X) + e(t) forward, for all replicates at once.

Here m is a linear part of each replicate's own, plus a tabulated curve of one lag. The recursion is serial
in time but not across replicates, so the kernel's inner loops run along the replicates.
"""

from dataclasses import dataclass, field

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.density.noise import Noise
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel, subkernel

_VALUES_IN_A_CALL = 2_000_000
# Damping starts this gently, for the sake of exact cycles, and triples until it is enough.
_FIRST_DAMPING = 1e-4
_MOST_DAMPING = 100


@dataclass(frozen=True)
class Simulation:
    """The simulated future of a stationary series: `paths` is steps by replicates.

    Each path's last value includes its entry of `last_shocks`, which is its entry of `last_scales` times a
    draw of `noise`.
    """

    paths: FloatArray
    noise: Noise
    last_shocks: FloatArray
    last_scales: FloatArray


@dataclass(frozen=True)
class Curve:
    """A function of one lag, at points evenly spaced in `squash(x)`, and flat beyond them."""

    lag: int = 0
    low: float = 0.0
    high: float = 1.0
    heights: FloatArray = field(default_factory=lambda: np.zeros(2))


@subkernel
def squash(x: float) -> float:
    """Map a standardised value into −4..4, so that outliers leave most of a table to the centre."""
    return x / (1 + abs(x) / 4)


@subkernel
def unsquash(v: float) -> float:
    """Undo `squash`."""
    return v / (1 - abs(v) / 4)


NO_CURVE = Curve()


def run_forward(
    history: FloatArray, coefficients: FloatArray, shocks: FloatArray, curve: Curve = NO_CURVE
) -> FloatArray:
    """Simulate the paths that follow `history`, steps by replicates, like `shocks`.

    `coefficients` has a column for each replicate: its constant, then its weights of lags 1, 2, ….
    """
    steps, count = shocks.shape
    memory = max(len(coefficients) - 1, curve.lag)
    values = np.empty((memory + steps, count))
    values[:memory] = history[len(history) - memory :, None]
    values[memory:] = shocks
    stride = max(1, _VALUES_IN_A_CALL // count)
    for first in range(0, steps, stride):
        checkpoint()
        stretch = values[first : memory + first + stride]
        _add_means(coefficients, curve.lag, curve.low, curve.high, curve.heights, memory, stretch)
    return values[memory:]


def stabilize(coefficients: FloatArray, history: FloatArray) -> FloatArray:
    """Damp each explosive column of coefficients until it is stationary, and return them.

    The column's constant is moved so that its first forecast after `history` stays as it was. A contiguous
    array is changed in place.
    """
    coefficients = np.ascontiguousarray(coefficients)
    if len(coefficients) > 1:
        _stabilize(coefficients, history[::-1][: len(coefficients)].copy())
    return coefficients


@kernel
def accumulate(paths: FloatArray) -> None:
    """Replace each path by its running sum. NumPy's `cumsum` would go down one path at a time."""
    for t in range(1, len(paths)):
        for b in range(paths.shape[1]):
            paths[t, b] += paths[t - 1, b]


@kernel
def _add_means(
    coefficients: FloatArray,
    lag: int,
    low: float,
    high: float,
    heights: FloatArray,
    memory: int,
    values: FloatArray,
) -> None:
    """Add m(lagged X) to each row of shocks in `values`, whose first `memory` rows are the past."""
    last = len(heights) - 1.000001  # Just inside the table, so that there is always a next height.
    cells = np.empty(values.shape[1], np.int32)
    shares = np.empty(values.shape[1])
    for t in range(memory, len(values)):
        now = values[t]
        for b in range(len(now)):
            now[b] += coefficients[0, b]
        for j in range(1, len(coefficients)):
            weights = coefficients[j]
            lagged = values[t - j]
            for b in range(len(now)):
                now[b] += weights[b] * lagged[b]
        if lag:
            lagged = values[t - lag]
            # The places are found in a loop of their own, which can be vectorised as the look-ups cannot.
            for b in range(len(now)):
                place = (squash(lagged[b]) - low) * (last / (high - low))
                place = place if place < last else last
                place = place if place > 0 else 0.0
                cells[b] = np.int32(place)
                shares[b] = place - cells[b]
            for b in range(len(now)):
                k = np.uint64(cells[b])  # An unsigned position needs no check for wrapping.
                now[b] += heights[k] + shares[b] * (heights[k + np.uint64(1)] - heights[k])


@kernel
def _stabilize(coefficients: FloatArray, latest: FloatArray) -> None:
    """Divide the weight of lag j by (1 + rate)^j, at rising rates, until each column is stationary.

    It is so once Levinson's recursion, run backwards, meets no reflection of 1 or more.
    """
    order = len(coefficients) - 1
    phi = np.zeros(order + 1)
    for b in range(coefficients.shape[1]):
        rate = _FIRST_DAMPING
        while True:
            total = 0.0
            for j in range(1, order + 1):
                phi[j] = coefficients[j, b]
                total += abs(phi[j])
            p = order if total >= 1 else 0
            while p > 0 and abs(phi[p]) < 1:
                k = phi[p]
                gain = 1 / (1 - k * k)
                for j in range(1, p // 2 + 1):
                    mirrored = (phi[p - j] + k * phi[j]) * gain
                    phi[j] = (phi[j] + k * phi[p - j]) * gain
                    phi[p - j] = mirrored
                p -= 1
            if p == 0 or rate > _MOST_DAMPING:
                break
            factor = 1.0
            for j in range(1, order + 1):
                factor /= 1 + rate
                coefficients[0, b] += (1 - factor) * coefficients[j, b] * latest[j - 1]
                coefficients[j, b] *= factor
            rate *= 3
