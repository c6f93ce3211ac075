"""Wywiał's (1997) generalisation of Ward's method, which gathers points that lie near a line or a plane.

Each step takes the move that adds least to the summed cost: form a group from r + 1 single points, add a
single point to a group, or merge two groups. Ties go to the lowest positions.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError
from worker.engine.segment.scatter import Scatter, scatter_matrices, sum_of_minors
from worker.engine.segment.simplices import connected_sets, smallest_simplex

# Increases that agree to this many binary digits are tied.
_TIE_BITS = 30
_ENTRIES_AT_ONCE = 20_000
# A double holds powers of two up to about 1023 and down to about −1022.
_LARGEST_EXPONENT = 1000

# The increase, the lowest position in each of the parts that are joined, and those parts.
_Move = tuple[float, list[int], list[int]]


@dataclass(frozen=True)
class Step:
    """One move, which joins `parts` into a group and leaves `k` groups.

    A part is a point, by its position, or the group that step s made, as the number of points + s. `increase`
    is what the move adds to the summed cost, and `total` is that cost afterwards.
    """

    parts: tuple[int, ...]
    k: int
    increase: float
    total: float


@dataclass(frozen=True)
class Agglomeration:
    """The steps by which `size` points were gathered into groups."""

    size: int
    steps: list[Step]

    @property
    def ks(self) -> list[int]:
        """The numbers of groups that it passes through, single points included, in descending order."""
        return [self.size, *(step.k for step in self.steps)]

    def best_k(self, most: int) -> int:
        """Choose the stage before the largest increase, of those with at most `most` groups.

        If no step after those adds anything, it is the last stage.
        """
        backwards = pairwise(reversed(self.steps))
        increases = {step.k: following.increase for following, step in backwards if step.k <= most}
        return max(increases, key=increases.__getitem__) if any(increases.values()) else self.ks[-1]

    def labels(self, k: int) -> IntArray:
        """Return each point's group at the stage with k groups, numbered in order of appearance."""
        ks = self.ks
        if k not in ks:
            nearest = sorted(sorted(ks, key=lambda other: abs(other - k))[:2])
            raise InputError(
                "no_such_stage",
                f"No stage has {k} groups, since a new group takes r + 1 points at once. "
                f"Give `k` as {' or '.join(map(str, nearest))}, or leave it out.",
            )
        taken = ks.index(k)
        tops = list(range(self.size + taken))
        for s in reversed(range(taken)):
            for part in self.steps[s].parts:
                tops[part] = tops[self.size + s]
        numbers: dict[int, int] = {}
        return np.array([numbers.setdefault(top, len(numbers)) for top in tops[: self.size]], np.int64)

    def linkage(self) -> FloatArray:
        """Return SciPy's matrix, with the summed cost as the height.

        A new group is r merges at one height.
        """
        rows: list[tuple[float, ...]] = []
        nodes = list(range(self.size))
        sizes = [1] * self.size
        for step in self.steps:
            node, *others = (nodes[part] for part in step.parts)
            for other in others:
                sizes.append(sizes[node] + sizes[other])
                rows.append((min(node, other), max(node, other), step.total, sizes[-1]))
                node = len(sizes) - 1
            nodes.append(node)
        return np.array(rows, np.float64).reshape(-1, 4)


def generalized_ward(points: FloatArray, r: int, neighbors: IntArray | None = None) -> Agglomeration:
    """Gather the rows of `points` into groups by the discriminant of degree r, and return every step.

    `neighbors` has a row for each pair of points that touch. With it, only what touches is joined.
    """
    n, dimensions = points.shape
    if r > dimensions:
        raise InputError(
            "degree_too_high",
            f"`r` is {r}, but the points have {dimensions} coordinates, so every grouping would look "
            f"perfect. Use {dimensions} or less.",
        )
    if n <= r:
        raise InputError(
            "too_short",
            f"With `r` at {r}, a group needs {r + 1} points, but there are {n}. Use a smaller `r`.",
        )
    scaled, exponent = _scaled(points, r)
    steps = []
    k = n
    total = 0.0
    for parts, increase in _Groups(scaled, r, neighbors).steps():
        k = k - len(parts) + 1
        total = total + increase
        steps.append(Step(tuple(parts), k, _in_data_unit(increase, exponent), _in_data_unit(total, exponent)))
    return Agglomeration(n, steps)


def generalized_variances(points: FloatArray, labels: IntArray, r: int) -> tuple[FloatArray, float]:
    """Return each group's generalised variance, and their weighted sum: Wywiał's Definitions 2 and 4.

    A group's is its cost / size^(r + 1), and its weight is (size / n)^r.
    """
    scaled, exponent = _scaled(points, r)
    sizes = np.bincount(labels).tolist()
    costs = (Scatter.of(scaled[labels == label]).cost(r) for label in range(len(sizes)))
    variances = np.array(
        [_in_data_unit(q / size ** (r + 1), exponent) for q, size in zip(costs, sizes, strict=True)]
    )
    return variances, float(variances @ (np.array(sizes) / len(points)) ** r)


def _scaled(points: FloatArray, r: int) -> tuple[FloatArray, int]:
    """Scale the points to within ±1, and give the power of two by which that divides every cost."""
    moved = points - points[0]
    if r < len(points) < points.shape[1]:
        moved = np.asarray(np.linalg.qr(moved.T, mode="r")).T  # The same distances, in fewer dimensions.
    exponents = np.frexp(np.abs(moved).max(axis=0))[1]
    if r == points.shape[1]:  # A determinant lets each axis have a scale of its own.
        return np.ldexp(moved, -exponents), 2 * int(exponents.sum())
    exponent = math.frexp(np.abs(moved).max())[1]
    return np.ldexp(moved, -exponent), 2 * r * exponent


def _in_data_unit(cost: float, exponent: int) -> float:
    """Undo `_scaled` on a cost, and refuse one that a double cannot hold."""
    if cost and abs(math.frexp(cost)[1] + exponent) > _LARGEST_EXPONENT:
        raise InputError(
            "too_large",
            "The values are too large or too small for this method to compute with. Rescale them, or lower "
            "`r`.",
        )
    return math.ldexp(cost, exponent)


def _rounded_for_ties(increases: FloatArray) -> FloatArray:
    fractions, exponents = np.frexp(increases)
    return np.asarray(np.ldexp(np.rint(fractions * 2**_TIE_BITS), exponents - _TIE_BITS))


class _Groups:
    """The parts that exist, and a queue of the best move from each of several ascending streams of moves.

    A move stays in the queue when one of its parts is used up, and gives way to its stream's next when it
    comes to the front.
    """

    def __init__(self, points: FloatArray, r: int, edges: IntArray | None) -> None:
        n = len(points)
        self._points = points
        self._r = r
        self._alive = np.arange(2 * n) < n
        self._lowest = np.arange(2 * n)
        self._groups: dict[int, tuple[Scatter, float]] = {}
        self._queue: list[tuple[_Move, int, Iterator[_Move]]] = []
        self._arrivals = count()
        self._neighbors: list[set[int]] | None = None
        if edges is None:
            for point in range(n - r):
                self._offer(self._new_groups_from(point))
            return
        self._neighbors = [set() for _ in range(n)]
        for a, b in edges[edges[:, 0] != edges[:, 1]].tolist():
            self._neighbors[a].add(b)
            self._neighbors[b].add(a)
        self._offer(self._new_groups_among(connected_sets(self._neighbors, r + 1)))

    def steps(self) -> Iterator[tuple[list[int], float]]:
        """Make the cheapest move until none is left, and yield the parts and the increase of each."""
        made = count(len(self._points))
        while self._queue:
            (_, _, parts), _, stream = heapq.heappop(self._queue)
            if self._exist(parts):
                yield parts, self._join(parts, next(made))
            self._offer(stream)

    def _exist(self, parts: list[int]) -> bool:
        return all(self._alive[part] for part in parts)

    def _offer(self, stream: Iterator[_Move]) -> None:
        """Put the stream's next move in the queue, if it has one."""
        checkpoint()
        if move := next(stream, None):
            heapq.heappush(self._queue, (move, next(self._arrivals), stream))

    def _join(self, parts: list[int], group: int) -> float:
        """Replace the parts by a new group with this number, and return the increase in cost."""
        joined = [self._groups.pop(part) for part in parts if part in self._groups]
        if singles := [part for part in parts if part < len(self._points)]:
            joined.append((Scatter.of(self._points[singles]), 0.0))
        scatter = sum((scatter for scatter, _ in joined[1:]), joined[0][0])
        cost = scatter.cost(self._r)
        self._alive[parts] = False
        self._lowest[group] = self._lowest[parts].min()
        if self._neighbors is None:
            others = np.flatnonzero(self._alive)
        else:
            around = set().union(*(self._neighbors[part] for part in parts)).difference(parts)
            for other in around:
                self._neighbors[other].difference_update(parts)
                self._neighbors[other].add(group)
            self._neighbors.append(around)
            others = np.array(sorted(around), np.int64)
        self._alive[group] = True
        self._groups[group] = (scatter, cost)
        self._offer(self._growths(group, others))
        return max(cost - sum(cost for _, cost in joined), 0.0)

    def _growths(self, group: int, others: IntArray) -> Iterator[_Move]:
        """Yield the moves that join the group with one of the ascending `others`, cheapest first."""
        scatter, cost = self._groups[group]
        singles = int(others.searchsorted(len(self._points)))
        increases = np.empty(len(others))
        if singles:
            increases[:singles] = scatter.increases(self._points[others[:singles]], cost, self._r)
        step = _ENTRIES_AT_ONCE // scatter.matrix.size + 1
        for first in range(singles, len(others), step):
            partners = others[first : first + step].tolist()
            costs = scatter.costs_with([self._groups[other][0] for other in partners], self._r)
            increases[first : first + step] = costs - cost - [self._groups[other][1] for other in partners]
        del scatter  # The stream may wait in the queue long after the group is gone.
        increases = _rounded_for_ties(np.maximum(increases, 0.0))
        lowest = self._lowest[others]
        for place in np.lexsort((lowest, increases)):
            if not self._alive[group]:
                return
            if self._alive[others[place]]:
                positions = sorted([int(self._lowest[group]), int(lowest[place])])
                yield float(increases[place]), positions, [int(others[place]), group]

    def _new_groups_from(self, point: int) -> Iterator[_Move]:
        """Yield the best new group in which this point is the lowest, found afresh each time."""
        while self._alive[point]:
            later = point + 1 + np.flatnonzero(self._alive[point + 1 : len(self._points)])
            if len(later) < self._r:
                return
            edges = self._points[later] - self._points[point]
            members = [point, *later[smallest_simplex(edges, self._r)].tolist()]
            yield float(self._starting_costs(np.array([members]))[0]), members, members

    def _new_groups_among(self, sets: IntArray) -> Iterator[_Move]:
        """Yield the moves that start a group from a row of `sets`, cheapest first."""
        blocks = np.array_split(sets, len(sets) // (_ENTRIES_AT_ONCE // self._points.shape[1] ** 2 + 1) + 1)
        costs = np.concatenate([self._starting_costs(block) for block in blocks])
        for place in np.argsort(costs, kind="stable"):
            if self._exist(members := sets[place].tolist()):
                yield float(costs[place]), members, members

    def _starting_costs(self, sets: IntArray) -> FloatArray:
        """Compute the cost of each row of r + 1 single points."""
        checkpoint()
        minors = sum_of_minors(scatter_matrices(self._points[sets]), self._r)
        return _rounded_for_ties(minors / (self._r + 1) ** (self._r - 1))
