"""Clusters of series that predict each other: Aggarwal, Data Mining (2015), section 14.5.1.

Aggarwal predicts a series from the past of another. Here the other's present value is a regressor too,
since otherwise a noisy series and its mirror image would not predict each other at all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import squareform

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.scores import score
from worker.engine.interrupt import checkpoint

_RANK_TOLERANCE = 1e-8
_ROUNDING = 1e-9
_CLEARLY_BETTER = 0.02
"""The gain in silhouette for which k changes, so that it does not flicker between equals."""


@dataclass(frozen=True)
class PredictionClusters:
    """Clusters that each have a representative: the series that the others are predicted from."""

    representatives: IntArray
    labels: IntArray
    """Each series' position in `representatives`."""


def prediction_errors(window: FloatArray, lags: int) -> FloatArray:
    """Measure how badly each series predicts each other, from 0 to 1.

    `window` has a standardised row for each series. Entry [i, j] of the result is 1 − adjusted R² of the
    regression of series j on series i and its last `lags` values.
    """
    targets = window[:, lags:] - window[:, lags:].mean(axis=1, keepdims=True)
    n = targets.shape[1]
    total = np.maximum((targets**2).sum(axis=1), np.finfo(float).tiny)
    errors = np.empty((len(window), len(window)))
    for i, series in enumerate(window):
        design = sliding_window_view(series, lags + 1)
        basis, singular_values, _ = np.linalg.svd(design - design.mean(axis=0), full_matrices=False)
        basis = basis[:, singular_values > _RANK_TOLERANCE * singular_values[0]]
        unexplained = 1 - ((targets @ basis) ** 2).sum(axis=1) / total
        errors[i] = np.clip(unexplained * (n - 1) / (n - 1 - basis.shape[1]), 0, 1)
        checkpoint()
    np.fill_diagonal(errors, 0)
    return errors


def update_clusters(errors: FloatArray, current: IntArray, k: int) -> PredictionClusters:
    """Find k representatives from the `current` ones, by Aggarwal's figure 14.9.

    It adds the best series and drops the least useful, until that gains nothing. That alone can leave a
    cluster with its second-best representative, so each also takes its best member.
    """
    chosen = [int(i) for i in current]
    while len(chosen) > k:
        chosen = _without_least_useful(errors, chosen)
    while len(chosen) < k:
        chosen = _with_best_added(errors, chosen)
    while k < len(errors):
        exchanged = _recentre(errors, _without_least_useful(errors, _with_best_added(errors, chosen)))
        if _total_error(errors, exchanged) >= _total_error(errors, chosen) - _ROUNDING:
            break
        chosen = exchanged
    return PredictionClusters(np.array(chosen), _assign(errors, chosen))


def choose_clusters(errors: FloatArray, current: IntArray, most: int) -> PredictionClusters:
    """Cluster at the k from 2 to `most` with the best silhouette.

    The current k stays unless clearly beaten.
    """
    groupings = {k: update_clusters(errors, current, k) for k in range(2, min(most, len(errors) - 1) + 1)}
    if not groupings:
        return update_clusters(errors, current, 1)
    distances = squareform((errors + errors.T) / 2, checks=False)
    scores = score(distances, {k: grouping.labels for k, grouping in groupings.items()})
    merits = {k: each.silhouette for k, each in scores.items()}
    if len(current) in merits:
        merits[len(current)] += _CLEARLY_BETTER
    return groupings[max(merits, key=merits.__getitem__)]


def inherit_names(labels: IntArray, before: IntArray, unused: int) -> IntArray:
    """Number each cluster as the earlier one that it overlaps most, or else anew from `unused` on.

    `before` is each series' earlier name, or −1.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import, and only streams need it.

    known = before >= 0
    earlier, columns = np.unique(before[known], return_inverse=True)
    overlap = np.zeros((labels.max() + 1, len(earlier)))
    np.add.at(overlap, (labels[known], columns), 1)
    names = np.full(len(overlap), -1)
    for row, column in zip(*linear_sum_assignment(overlap, maximize=True), strict=True):
        if overlap[row, column]:
            names[row] = earlier[column]
    names[names < 0] = unused + np.arange(np.count_nonzero(names < 0))
    return names


def _total_error(errors: FloatArray, chosen: list[int]) -> float:
    """Sum each series' error from the representative that predicts it best."""
    return float(errors[chosen].min(axis=0).sum())


def _assign(errors: FloatArray, chosen: list[int]) -> IntArray:
    """Give each series the position in `chosen` of the representative that predicts it best."""
    labels: IntArray = errors[chosen].argmin(axis=0)
    labels[chosen] = np.arange(len(chosen))
    return labels


def _recentre(errors: FloatArray, chosen: list[int]) -> list[int]:
    """Replace each representative by the member that predicts its cluster best."""
    labels = _assign(errors, chosen)
    clusters = (np.flatnonzero(labels == label) for label in range(len(chosen)))
    return [int(members[errors[np.ix_(members, members)].sum(axis=1).argmin()]) for members in clusters]


def _with_best_added(errors: FloatArray, chosen: list[int]) -> list[int]:
    """Add the series that lowers the total error most."""
    totals = np.minimum(errors, errors[chosen].min(axis=0, initial=1)).sum(axis=1)
    totals[chosen] = np.inf
    return [*chosen, int(totals.argmin())]


def _without_least_useful(errors: FloatArray, chosen: list[int]) -> list[int]:
    """Drop the representative whose loss raises the total error least."""
    best, second = np.partition(errors[chosen], 1, axis=0)[:2]
    losses = np.bincount(errors[chosen].argmin(axis=0), second - best, len(chosen))
    return [i for position, i in enumerate(chosen) if position != losses.argmin()]
