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
    position: int
    distance: float
    neighbor: int
    """The position of the match that `distance` is measured to."""


@dataclass(frozen=True)
class KthNearest(Scan):
    """Its values are squared distances."""

    neighbor: int

    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]:
        rows = rows_of_part(windows, part, parts)
        kth = np.empty(len(rows))
        for first, squares in euclidean_rows(windows, rows):
            for position, row in enumerate(squares, first):
                row[windows.trivial(position)] = np.inf
            squares.partition(self.neighbor - 1)
            kth[first - rows.start :][: len(squares)] = squares[:, self.neighbor - 1]
        return [(rows.start, kth)]


def neighbor_scan(neighbor: int) -> Scan:
    return MatrixProfile() if neighbor == 1 else KthNearest(neighbor)


def profile_of(squares: FloatArray) -> FloatArray:
    """The distances of a scan, with NaN for a window that is left out or has too few matches."""
    return np.where(np.isfinite(squares), np.sqrt(np.maximum(squares, 0.0)), np.nan)


def top_discords(windows: Windows, profile: FloatArray, count: int, neighbor: int = 1) -> list[Discord]:
    """No two overlap. A window that has an exact match is no discord, so there may be fewer than `count`."""
    if np.isnan(profile).all():
        raise InputError(
            "too_short",
            f"No window of {windows.length} points has {neighbor} to be compared with, once those with many "
            "missing values are left out. Use a shorter `window`, or fill the gaps with a transform.",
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
