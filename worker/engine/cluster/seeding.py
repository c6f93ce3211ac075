"""Starting points that are far apart: k-means++ (Arthur and Vassilvitskii 2007), in its greedy form."""

import math
from collections.abc import Callable

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint


def k_means_plus_plus(
    n: int, k: int, costs_from: Callable[[int], FloatArray], rng: np.random.Generator
) -> IntArray:
    """Draw k distinct series out of n that lie far apart, and return their positions.

    `costs_from(i)` gives what every series would cost if series i served it. Each new one is drawn in
    proportion to its cost so far, and the best of a few such draws is kept.
    """
    chosen = [int(rng.integers(n))]
    costs = costs_from(chosen[0]).copy()
    while len(chosen) < k:
        checkpoint()
        costs[chosen] = 0
        if costs.any():
            draws = rng.choice(n, 2 + int(math.log(k)), p=costs / costs.sum())
            outcomes = [np.minimum(costs, costs_from(int(draw))) for draw in draws]
            best = int(np.argmin([outcome.sum() for outcome in outcomes]))
            chosen.append(int(draws[best]))
            costs = outcomes[best]
        else:  # Every series that is left equals one that was chosen.
            chosen.append(int(np.setdiff1d(np.arange(n), chosen)[0]))
    return np.array(chosen)
