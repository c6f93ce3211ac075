"""Clusters of series that predict each other: Aggarwal, Data Mining (2015), section 14.5.1.

The chapter predicts a series from the past of another. Here the other's present value is a regressor too,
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
    representatives: IntArray
    labels: IntArray
    """Each series' position in `representatives`."""


def prediction_errors(window: FloatArray, lags: int) -> FloatArray:
    """[i, j] is 1 − adjusted R² of series j on series i and its last `lags` values. Rows are standardised."""
    targets = window[:, lags:] - window[:, lags:].mean(axis=1, keepdims=True)
    n = targets.shape[1]
    total = np.maximum((targets**2).sum(axis=1), np.finfo(float).tiny)
    errors = np.empty((len(window), len(window)))
    for i, series in enumerate(window):
        design = sliding_window_view(series, lags + 1)
        basis, sizes, _ = np.linalg.svd(design - design.mean(axis=0), full_matrices=False)
        basis = basis[:, sizes > _RANK_TOLERANCE * sizes[0]]
        unexplained = 1 - ((targets @ basis) ** 2).sum(axis=1) / total
        errors[i] = np.clip(unexplained * (n - 1) / (n - 1 - basis.shape[1]), 0, 1)
        checkpoint()
    np.fill_diagonal(errors, 0)
    return errors


def update_clusters(errors: FloatArray, current: IntArray, k: int) -> PredictionClusters:
    """Figure 14.9, from the current representatives: add the best, drop the least useful, until stable.

    That alone can leave a cluster with its second-best representative, so each also takes its best member.
    """
    chosen = [int(i) for i in current]
    while len(chosen) > k:
        chosen = _drop(errors, chosen)
    while len(chosen) < k:
        chosen = _add(errors, chosen)
    while k < len(errors):
        exchanged = _recentre(errors, _drop(errors, _add(errors, chosen)))
        if _total(errors, exchanged) >= _total(errors, chosen) - _ROUNDING:
            break
        chosen = exchanged
    return PredictionClusters(np.array(chosen), _assign(errors, chosen))


def choose_clusters(errors: FloatArray, current: IntArray, most: int) -> PredictionClusters:
    """The k from 2 to `most` with the best silhouette. The current k stays unless clearly beaten."""
    groupings = {k: update_clusters(errors, current, k) for k in range(2, min(most, len(errors) - 1) + 1)}
    if not groupings:
        return update_clusters(errors, current, 1)
    distances = squareform((errors + errors.T) / 2, checks=False)
    scores = score(distances, {k: grouping.labels for k, grouping in groupings.items()})
    return groupings[max(scores, key=lambda k: scores[k].silhouette + _CLEARLY_BETTER * (k == len(current)))]


def inherit_names(labels: IntArray, before: IntArray, unused: int) -> IntArray:
    """A name for each cluster: that of the earlier one that it overlaps most, else new from `unused`.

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


def _total(errors: FloatArray, chosen: list[int]) -> float:
    return float(errors[chosen].min(axis=0).sum())


def _assign(errors: FloatArray, chosen: list[int]) -> IntArray:
    labels: IntArray = errors[chosen].argmin(axis=0)
    labels[chosen] = np.arange(len(chosen))
    return labels


def _recentre(errors: FloatArray, chosen: list[int]) -> list[int]:
    labels = _assign(errors, chosen)
    clusters = (np.flatnonzero(labels == label) for label in range(len(chosen)))
    return [int(members[errors[np.ix_(members, members)].sum(axis=1).argmin()]) for members in clusters]


def _add(errors: FloatArray, chosen: list[int]) -> list[int]:
    totals = np.minimum(errors, errors[chosen].min(axis=0, initial=1)).sum(axis=1)
    totals[chosen] = np.inf
    return [*chosen, int(totals.argmin())]


def _drop(errors: FloatArray, chosen: list[int]) -> list[int]:
    best, second = np.partition(errors[chosen], 1, axis=0)[:2]
    losses = np.bincount(errors[chosen].argmin(axis=0), second - best, len(chosen))
    return [i for position, i in enumerate(chosen) if position != losses.argmin()]
