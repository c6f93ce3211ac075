"""Discords, the windows furthest from their k-th nearest match: Aggarwal, Data Mining (2015), section 14.6.2.

They are HOT SAX's answers, taken from a profile of every window, whose cost does not depend on the data.
"""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.interrupt import checkpoint
from worker.engine.mine.shapes.distance_rows import euclidean_rows, rows_of_part
from worker.engine.mine.shapes.matrix_profile import MatrixProfile
from worker.engine.mine.shapes.scan import Piece, Scan
from worker.engine.mine.shapes.windows import Windows
from worker.engine.notes import InputError


@dataclass(frozen=True)
class Discord:
    """An odd window: where it starts, and how far it is from its k-th nearest match."""

    position: int
    distance: float
    neighbor: int
    """The position of the match that `distance` is measured to."""


@dataclass(frozen=True)
class KthNearest(Scan):
    """A scan for each window's squared distance to its `neighbor`-th nearest match."""

    neighbor: int

    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]:
        """Compute one part's whole rows of distances, and keep the k-th least of each."""
        rows = rows_of_part(windows, part, parts)
        kth = np.empty(len(rows))
        for first, squares in euclidean_rows(windows, rows):
            for position, row in enumerate(squares, first):
                row[windows.trivial(position)] = np.inf
            squares.partition(self.neighbor - 1)
            kth[first - rows.start :][: len(squares)] = squares[:, self.neighbor - 1]
        return [(rows.start, kth)]


def neighbor_scan(neighbor: int) -> Scan:
    """Choose the scan for the `neighbor`-th nearest match. For the first, the matrix profile is faster."""
    return MatrixProfile() if neighbor == 1 else KthNearest(neighbor)


def profile_of(squares: FloatArray) -> FloatArray:
    """Turn a scan's squares into distances, with NaN for a window that is left out or has too few matches."""
    return np.where(np.isfinite(squares), np.sqrt(np.maximum(squares, 0.0)), np.nan)


def top_discords(windows: Windows, profile: FloatArray, count: int, neighbor: int = 1) -> list[Discord]:
    """Pick the `count` windows that are highest in `profile`, highest first and with no two overlapping.

    A window that has an exact match is no discord, so there may be fewer.
    """
    if np.isnan(profile).all():
        raise InputError(
            "too_short",
            f"Too few windows of {windows.length} points are left to compare, once those with many missing "
            f"values are left out: each needs {neighbor} besides itself. Use a shorter `window`, or fill the "
            "gaps with a transform.",
        )
    ranks = -np.nan_to_num(profile)
    found: list[Discord] = []
    while len(found) < count and ranks.min() < -windows.tie:
        checkpoint()
        position = windows.first_best(ranks)
        distances = windows.distances_from(position)
        distances[windows.trivial(position)] = np.inf
        distance = np.partition(distances, neighbor - 1)[neighbor - 1]
        match = windows.first_best(np.abs(distances - distance))
        found.append(Discord(position, float(distance) * windows.unit, match))
        ranks[windows.overlapping(position)] = 0.0
    return found
