"""Silhouettes (Rousseeuw 1987), the Dunn index (Dunn 1974), medoids, and the choice of k.

One pass over the distances serves every partition. Series that all the partitions keep together form a
cell; each row is summed by cell, and each partition then adds up cells. Libraries take a pass for each
partition, over a square matrix.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import row_blocks
from worker.engine.cluster.points import Points
from worker.engine.jit import kernel

Criterion = Literal["silhouette", "dunn"]

_ROUNDING = 1e-12
# Kaufman and Rousseeuw (1990) call a structure weak, and perhaps artificial, up to this silhouette.
_WEAK_SILHOUETTE = 0.5


@dataclass(frozen=True)
class Score:
    """How well one partition fits the distances."""

    labels: IntArray
    silhouettes: FloatArray
    """0 for a series alone in its cluster, and for all when there is one cluster."""
    within: FloatArray
    """Each series' total distance to the rest of its cluster."""
    separation: float
    """The least distance between series of different clusters."""
    diameter: float
    """The largest distance between series of one cluster."""

    @property
    def silhouette(self) -> float:
        """The mean silhouette, from −1 to 1. Higher is better."""
        return float(self.silhouettes.mean())

    @property
    def dunn(self) -> float:
        """The Dunn index: separation over diameter.

        It is infinite if clusters are apart and have no width.
        """
        if self.separation == 0:
            return 0.0
        return self.separation / self.diameter if self.diameter else math.inf

    @property
    def medoids(self) -> IntArray:
        """The member of each cluster that is nearest to the others. A tie goes to the first."""
        least = np.full(self.labels.max() + 1, np.inf)
        np.minimum.at(least, self.labels, self.within)
        central = np.flatnonzero(self.within <= least[self.labels] * (1 + _ROUNDING))
        return central[np.unique(self.labels[central], return_index=True)[1]]


def score(condensed: FloatArray, partitions: Mapping[int, IntArray]) -> dict[int, Score]:
    """Score each partition, keyed by its number of clusters, against every pair."""
    n = len(next(iter(partitions.values())))
    return _score(row_blocks(condensed), np.arange(n), partitions)


def score_against(points: Points, sampled: IntArray, partitions: Mapping[int, IntArray]) -> dict[int, Score]:
    """Score every series by its distances to a sample. Clusters that the sample misses lend it members."""
    for k, labels in partitions.items():
        for cluster in np.flatnonzero(np.bincount(labels[sampled], minlength=k) < 2):
            sampled = np.union1d(sampled, np.flatnonzero(labels == cluster)[:2])
    return _score(points.blocks_to(points.take(sampled).items), sampled, partitions)


def is_lopsided(labels: IntArray) -> bool:
    """Tell whether the second-largest cluster is one series, or under a tenth of them."""
    sizes = np.sort(np.bincount(labels))
    return bool(len(sizes) < 2 or sizes[-2] == 1 or sizes[-2] * 10 < len(labels))


def choose_k(scores: Mapping[int, Score], by: Criterion = "silhouette") -> int:
    """Choose the k that scores best, and the least in a tie.

    A k that only sets outliers apart is passed over, unless all of them do.

    In a small panel the silhouette also creeps up as clusters crumble into close pairs. So a weak one does
    not earn more than √n clusters, where fewer are on offer.
    """
    candidates = [k for k in sorted(scores) if not is_lopsided(scores[k].labels)] or sorted(scores)
    if by == "silhouette":
        earned = [
            k for k in candidates if k * k <= len(scores[k].labels) or scores[k].silhouette > _WEAK_SILHOUETTE
        ]
        candidates = earned or candidates
    values = np.array([getattr(scores[k], by) for k in candidates])
    return candidates[int(np.argmax(np.isclose(values, values.max(), rtol=_ROUNDING, atol=0)))]


def _score(
    blocks: Iterable[tuple[int, FloatArray]], columns: IntArray, partitions: Mapping[int, IntArray]
) -> dict[int, Score]:
    """Score the partitions in one pass over `blocks` of distances, from all series to those in `columns`."""
    labels = np.array(list(partitions.values()), dtype=np.int64)
    count, n = labels.shape
    cells, cell_of = np.unique(labels[:, columns], axis=1, return_inverse=True)
    cells = np.ascontiguousarray(cells)
    cell_of = cell_of.ravel()
    sizes = np.array([np.bincount(row[columns], minlength=max(partitions)) for row in labels])
    column_of = np.full(n, -1)
    column_of[columns] = np.arange(len(columns))

    silhouettes = np.zeros((count, n))
    within = np.zeros((count, n))
    extremes = np.tile([np.inf, 0.0], (count, 1))
    for first, block in blocks:
        summary = np.zeros((len(block), cells.shape[1], 3))
        summary[:, :, 1] = np.inf
        _summarize(np.ascontiguousarray(block), cell_of, summary)
        _add_silhouettes(summary, first, cells, labels, sizes, column_of, silhouettes, within, extremes)
    return {
        k: Score(labels[p], silhouettes[p], within[p], float(extremes[p, 0]), float(extremes[p, 1]))
        for p, k in enumerate(partitions)
    }


@kernel
def _summarize(block: FloatArray, cell_of: IntArray, summary: FloatArray) -> None:
    """Gather the sum, the least and the largest of each row's distances to each cell.

    They go into `summary[row, cell]`, in that order.
    """
    for i in range(block.shape[0]):
        for j in range(block.shape[1]):
            distance = block[i, j]
            cell = cell_of[j]
            summary[i, cell, 0] += distance
            if distance < summary[i, cell, 1]:
                summary[i, cell, 1] = distance
            if distance > summary[i, cell, 2]:
                summary[i, cell, 2] = distance


@kernel
def _add_silhouettes(
    summary: FloatArray,
    first: int,
    cells: IntArray,
    labels: IntArray,
    sizes: IntArray,
    column_of: IntArray,
    silhouettes: FloatArray,
    within: FloatArray,
    extremes: FloatArray,
) -> None:
    """Compute the silhouettes of one block of series, under every partition p (Rousseeuw 1987).

    s = (b − a) / max(a, b), where a is the mean distance to the rest of a series' own cluster, and b that to
    the nearest other cluster. `cells[p]` has the cluster of each cell. Fills in `silhouettes` and `within`,
    and updates `extremes[p]`, which holds the separation and the diameter.
    """
    totals = np.empty(sizes.shape[1])
    for row in range(len(summary)):
        i = first + row
        for p in range(len(labels)):
            own = labels[p, i]
            for cluster in range(len(totals)):
                totals[cluster] = 0.0
            for cell in range(cells.shape[1]):
                totals[cells[p, cell]] += summary[row, cell, 0]
                if cells[p, cell] == own:
                    extremes[p, 1] = max(extremes[p, 1], summary[row, cell, 2])
                else:
                    extremes[p, 0] = min(extremes[p, 0], summary[row, cell, 1])
            within[p, i] = totals[own]
            b = np.inf
            for cluster in range(len(totals)):
                if cluster != own and sizes[p, cluster] > 0:
                    b = min(b, totals[cluster] / sizes[p, cluster])
            others = sizes[p, own] - (1 if column_of[i] >= 0 else 0)
            if others > 0 and b < np.inf:
                a = totals[own] / others
                if max(a, b) > 0:
                    silhouettes[p, i] = (b - a) / max(a, b)
