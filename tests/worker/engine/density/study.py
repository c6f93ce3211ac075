"""The models of Vilar, Alonso and Vilar's simulation study, and their true forecast densities."""

import numpy as np
from scipy import stats

# The next value before its noise, from the previous value x and the previous noise e.
MODELS = {
    "M1": lambda x, e: 0.6 * x,
    "M2": lambda x, e: (0.3 - 0.2 * e) * x + 1,
    "M3": lambda x, e: (0.9 * np.exp(-x * x) - 0.6) * x + 0.3,
    "M4": lambda x, e: (0.9 * np.exp(-x * x) - 0.6) * x + 1,
    "M5": lambda x, e: np.where(x >= 0.2, 0.3 * x - 1, -(0.3 * x + 0.5)),
    "M6": lambda x, e: np.where(x >= 0.2, 0.3 * x + 1, -(0.3 * x - 1)),
    "M7": lambda x, e: 0.7 * np.abs(x) / (2 + np.abs(x)),
    "M8": lambda x, e: 0.8 * x - 0.4 * x * (1 + np.tanh(5 * x)),
}
NOISES = {"normal": stats.norm(), "t": stats.t(3), "exponential": stats.expon(-1)}

STEP = 0.02
OFFSETS = STEP * np.arange(-1000, 1001)
_BURN_IN = 100


def simulate(model, noise, count, rng, length=200):
    """`count` series as rows, and the last noise of each."""
    e = NOISES[noise].rvs((_BURN_IN + length, count), random_state=rng)
    x = np.zeros(e.shape)
    for t in range(1, len(x)):
        x[t] = MODELS[model](x[t - 1], e[t - 1]) + e[t]
    return np.ascontiguousarray(x[_BURN_IN:].T), e[-1]


class Truth:
    """The real model run on from a series' last state. The last noise is added exactly, by convolution."""

    def __init__(self, model, noise, rng, runs=10_000, steps=10):
        self._model = MODELS[model]
        self._noise = NOISES[noise].rvs((steps - 1, runs), random_state=rng)
        cells = np.diff(NOISES[noise].cdf(np.append(OFFSETS - STEP / 2, OFFSETS[-1] + STEP / 2)))
        self._spectrum = np.fft.rfft(cells / STEP, 4096)

    def density(self, last_value, last_noise, horizon):
        """A grid, and the density on it."""
        centers = np.atleast_1d(self._model(last_value, last_noise))
        for e in self._noise[: horizon - 1]:
            centers = self._model(centers + e, e)
        middle = centers.mean()
        half = len(OFFSETS) // 2
        bins = np.rint((centers - middle) / STEP).clip(-half, half).astype(int) + half
        mixed = np.fft.irfft(np.fft.rfft(np.bincount(bins) / len(bins), 4096) * self._spectrum)
        return middle + OFFSETS, mixed[half : half + len(OFFSETS)]


def errors(truth, grid, density):
    """The L1 and the L2 distance. What either density has outside the truth's grid counts in L1."""
    points, true = truth
    estimate = np.interp(points, grid, density, left=0, right=0)
    return 2 - 2 * STEP * np.minimum(estimate, true).sum(), STEP * ((estimate - true) ** 2).sum()
