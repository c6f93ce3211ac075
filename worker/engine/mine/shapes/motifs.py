"""Shapes that repeat: Aggarwal, Data Mining (2015), section 14.4.1, and Mueen's closest pairs (2009).

No motif overlaps an earlier one's occurrences, since it would be the same shape shifted. The caller leaves
flat windows out: they match one another exactly, and are no shape.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.mine.shapes.distance_rows import euclidean_rows, rows_of_part, warped_rows
from worker.engine.mine.shapes.scan import Piece, Scan
from worker.engine.mine.shapes.windows import Windows

# The default radius is the distance between two usual windows with this correlation.
_DEFAULT_CORRELATION = 0.9


@dataclass(frozen=True)
class Motif:
    """A shape that repeats.

    `positions` has its own window and then its occurrences, nearest first, and none of them overlap.
    `distances` has how far each is from the first. `support` is its count of matches, if they were counted.
    """

    positions: list[int]
    distances: list[float]
    support: int | None = None


def closest_pairs(windows: Windows, squares: FloatArray, count: int) -> list[Motif]:
    """Find up to `count` pairs of windows, each the closest among those that the earlier pairs leave.

    `squares` is the squared matrix profile.
    """
    # A window's entry stays a lower bound when its match is taken, and is recomputed when it comes on top.
    profile = np.sqrt(np.maximum(squares, 0.0))
    found: list[Motif] = []
    taken = np.zeros(len(windows), bool)
    recomputed = np.zeros(len(windows), bool)
    while len(found) < count and np.isfinite(profile.min()):
        checkpoint()
        position = windows.first_best(profile)
        distances = windows.distances_from(position)
        distances[windows.trivial(position)] = np.inf
        match = windows.first_best(distances)
        if not recomputed[position] and distances[match] > profile[position] + windows.tie:
            around = windows.overlapping(position)
            for first, rows in euclidean_rows(windows, range(len(windows))[around]):
                for own, row in enumerate(rows, first):
                    row[windows.trivial(own)] = np.inf
                    profile[own] = math.sqrt(max(row.min(), 0.0))
            recomputed[around] = True
            continue
        distance = distances[match] * windows.unit if distances[match] > windows.tie else 0.0
        found.append(Motif(sorted([position, match]), [0.0, float(distance)]))
        taken[windows.overlapping(position)] = taken[windows.overlapping(match)] = True
        windows = windows.without(taken)
        profile[taken] = np.inf
        recomputed[:] = False
    return found


@dataclass(frozen=True)
class MatchCount(Scan):
    """A scan for each window's support, and the root mean square distance of its matches.

    In one series the support counts windows, and in several it counts the series that hold the shape.
    """

    given_radius: float | None = None
    warping: int = 0

    def radius(self, windows: Windows) -> float:
        """Return the distance within which two windows match, in the windows' own unit."""
        if self.given_radius is None:
            return windows.size * math.sqrt(2 * (1 - _DEFAULT_CORRELATION))
        return self.given_radius / windows.unit

    def rows(self, windows: Windows, rows: range, reach: float) -> Iterator[Piece]:
        """Yield blocks of squared distances, under DTW if there is `warping` and else Euclidean."""
        return (
            warped_rows(windows, rows, self.warping, reach) if self.warping else euclidean_rows(windows, rows)
        )

    def run(self, windows: Windows, part: int, parts: int) -> list[Piece]:
        """Count the matches of one part's windows. A row has the support and the distance."""
        rows = rows_of_part(windows, part, parts)
        reach = self.radius(windows) + windows.tie
        tally = np.zeros((len(rows), 2))
        edges = np.append(windows.offsets, len(windows))
        for first, squares in self.rows(windows, rows, reach):
            if len(windows.offsets) == 1:
                _count_windows(squares, first, windows.length, reach * reach, tally[first - rows.start :])
            else:
                _count_series(squares, edges, reach * reach, tally[first - rows.start :])
        return [(rows.start, tally)]


def most_frequent(windows: Windows, scan: MatchCount, tally: FloatArray, count: int) -> list[Motif]:
    """Pick up to `count` motifs by falling support, and then by the closer matches.

    `tally` is the outcome of `scan`. Motifs lie at least two radii apart.
    """
    support = tally[:, 0].copy()
    radius = scan.radius(windows)
    found: list[Motif] = []
    least_support = 1 if len(windows.offsets) == 1 else 2
    while len(found) < count and (most := support.max()) >= least_support:
        checkpoint()
        position = windows.first_best(np.where(support == most, tally[:, 1], np.inf))
        if scan.warping:
            _, squares = next(scan.rows(windows, range(position, position + 1), 2 * radius + windows.tie))
            distances = np.sqrt(squares[0])
        else:
            distances = windows.distances_from(position)
        positions = _occurrences(windows, position, distances, radius + windows.tie)
        if len(positions) == 1:  # Its matches lay on the radius, and rounding let the scan count them.
            support[position] = 0
            continue
        support[distances < 2 * radius - windows.tie] = 0
        for occurrence in positions:
            support[windows.overlapping(occurrence)] = 0
        exact = np.where(distances[positions] > windows.tie, distances[positions] * windows.unit, 0.0)
        found.append(Motif(positions, exact.tolist(), int(most)))
    return found


def _occurrences(windows: Windows, position: int, distances: FloatArray, reach: float) -> list[int]:
    """List a window and then its matches within `reach`, nearest first and with no two overlapping."""
    within = distances <= reach
    if len(windows.offsets) == 1:
        breaks = np.flatnonzero(~np.concatenate([[False], within, [False]])) - 1
        after = int(np.searchsorted(breaks, position))
        within[breaks[after - 1] + 1 : breaks[after]] = False
    within[windows.trivial(position)] = False
    candidates = np.flatnonzero(within)
    ranks = np.floor(distances[candidates] / windows.tie)
    positions = [position]
    for candidate in candidates[np.argsort(ranks, kind="stable")].tolist():
        if within[candidate]:
            positions.append(candidate)
            within[windows.overlapping(candidate)] = False
    return positions


@kernel
def _count_windows(
    squares: FloatArray, first: int, length: int, most_square: float, tally: FloatArray
) -> None:
    """Write into `tally` each row's count of matches, and their root mean square distance.

    A match is trivial, and not counted, if it overlaps the window or an unbroken run of matches joins the
    two.
    """
    for r in range(len(squares)):
        row = squares[r]
        i = first + r
        low = i
        high = i + 1
        while low > 0 and row[low - 1] <= most_square:
            low -= 1
        while high < len(row) and row[high] <= most_square:
            high += 1
        low = max(min(low, i - length + 1), 0)
        high = max(high, i + length)
        count = total = 0.0
        for side in (row[:low], row[high:]):
            for j in range(len(side)):
                count += 1.0 if side[j] <= most_square else 0.0
                total += side[j] if side[j] <= most_square else 0.0
        tally[r, 0] = count
        tally[r, 1] = math.sqrt(max(total, 0.0) / max(count, 1.0))


@kernel
def _count_series(squares: FloatArray, edges: IntArray, most_square: float, tally: FloatArray) -> None:
    """Write into `tally` how many series hold a match for each row, and the nearest ones' RMS distance.

    Series s has the windows from `edges[s]` up to `edges[s + 1]`.
    """
    for r in range(len(squares)):
        count = total = 0.0
        for s in range(len(edges) - 1):
            own = squares[r][edges[s] : edges[s + 1]]
            nearest = math.inf
            for j in range(len(own)):
                nearest = own[j] if own[j] < nearest else nearest
            count += 1.0 if nearest <= most_square else 0.0
            total += nearest if nearest <= most_square else 0.0
        tally[r, 0] = count
        tally[r, 1] = math.sqrt(max(total, 0.0) / max(count, 1.0))
