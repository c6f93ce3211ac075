"""Which points to draw when there are more than a picture can show."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Positions = NDArray[np.int64]


def extremes(x: Numbers, y: Numbers, most: int) -> Positions:
    """Pick about `most` points of a line: its ends, and the lowest and the highest in equal spans of x.

    A span that holds only missing values keeps one, so that the line still breaks there.
    """
    if len(y) <= most:
        return np.arange(len(y))
    edges = np.searchsorted(x, np.linspace(x[0], x[-1], max(most // 2, 2))[:-1])
    missing = np.isnan(y)
    lows = np.where(missing, np.inf, y)
    highs = np.where(missing, -np.inf, y)
    kept = [0, len(y) - 1]
    for first, stop in pairwise(np.unique([*edges, len(y)]).tolist()):
        kept += first + int(lows[first:stop].argmin()), first + int(highs[first:stop].argmax())
    return np.unique(kept)


def evenly_spaced(count: int, most: int) -> Positions:
    """Pick up to `most` of `count` positions at even steps, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def largest(sizes: Numbers | Positions, most: int) -> Positions:
    """Pick the positions of the `most` largest sizes, in rising order of position."""
    return np.sort(np.argsort(-sizes, kind="stable")[:most])


def equal_quotas(total: int, sizes: Positions) -> Positions:
    """Share `total` places equally among groups, at least one each. What a small one leaves, others get."""
    share = 1
    while share < sizes.max() and np.minimum(sizes, share + 1).sum() <= total:
        share += 1
    return np.minimum(sizes, share)
