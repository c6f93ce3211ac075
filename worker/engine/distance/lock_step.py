"""Distances that compare two series time by time, over the times at which both have a value.

`Correlation` is Golay and others' (1998), and `Cort` is Chouakria and Nagabhushan's (2007). Series that all
have the same times are compared as the rows of a matrix. Otherwise a kernel merges the times of each pair,
which no library does, and which takes no memory for times that few series have.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.distance.base import Distance
from worker.engine.distance.entity import Entity
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sums import summed_differences
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel
from worker.engine.notes import InputError, warn

_POINTS_PER_CALL = 200_000_000
_MOST_COORDINATES = 200_000_000
_OVERLAP_ADVICE = "Leave one out with `series_ids`, or use a distance that ignores times, such as dtw."
# The statistics that `_merge` can take of a pair.
_SQUARES, _ABSOLUTES, _CORRELATION, _STEP_CORRELATION = range(4)


class _LockStep(Distance):
    """A distance that compares values at equal times.

    An item has a row for each time with a value in every channel: that time, then the values.
    """

    fewest: ClassVar[int] = 1
    """How many times a pair must share."""

    def settle(self, entities: Sequence[Entity]) -> dict[str, float]:
        """Warn if the series' times differ, and refuse early if some pair plainly shares too few.

        Only the likeliest pairs are tried here. `between` checks every pair.
        """
        known_times = {entity.id: entity.times[entity.complete] for entity in entities}
        known_times = {id: times for id, times in known_times.items() if len(times) >= self.fewest}
        if len({times.tobytes() for times in known_times.values()}) <= 1:
            return {}
        early = min(known_times, key=lambda id: known_times[id][-1])
        late = max(known_times, key=lambda id: known_times[id][0])
        sparse = min(known_times, key=lambda id: len(known_times[id]))
        for one, other in [(early, late), *((sparse, id) for id in known_times)]:
            shared = len(np.intersect1d(known_times[one], known_times[other], assume_unique=True))
            if shared < self.fewest:
                raise InputError(
                    "no_overlap",
                    f"Series {one!r} and {other!r} both have a value at {shared} times, and this distance "
                    f"needs {self.fewest}. {_OVERLAP_ADVICE}",
                )
        warn(
            "partial_overlap",
            f"The series have values at different times, so each pair is compared where both have one; "
            f"{sparse!r} has the fewest, {len(known_times[sparse])}.{self._overlap_advice()}",
        )
        return {}

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the complete rows, each led by its time."""
        rows = np.column_stack([entity.times, entity.values])[entity.complete]
        if len(rows) < self.fewest:
            raise InputError(
                "too_short",
                f"This distance needs {self.fewest} times with a value in every channel, but there are "
                f"{len(rows)}. Give a longer series.",
            )
        return rows

    def between(self, a: Prepared, b: Prepared) -> FloatArray:
        """Compare as matrices the items that share all their times, and merge the times of the rest."""
        # Often most series have every time, and a few with gaps should not slow the others' pairs.
        times = b.item(int(b.lengths.argmax()))[:, 0]
        rows = _have_times(a, times)
        columns = _have_times(b, times)
        aligned = bool(rows.all() and columns.all())
        if aligned or not rows.any():
            return self._compare(_Pairs(a, b, aligned, self.fewest))
        distances = np.empty((len(a), len(b)))
        blocks = [(rows, columns, True), (rows, ~columns, False), (~rows, np.ones(len(b), bool), False)]
        for own, others, aligned in blocks:
            i = np.flatnonzero(own)
            j = np.flatnonzero(others)
            if len(i) and len(j):
                distances[np.ix_(i, j)] = self._compare(_Pairs(a.take(i), b.take(j), aligned, self.fewest))
        return distances

    @abstractmethod
    def _compare(self, pairs: "_Pairs") -> FloatArray:
        """Return the distance of each pair of a tile."""

    def _overlap_advice(self) -> str:
        """Return what this distance adds to the warning that the series' times differ."""
        return ""


@dataclass(frozen=True)
class _Summed(_LockStep):
    """A distance that adds up differences. With `average`, it divides by the number of shared times."""

    average: bool = False

    def _total(self, pairs: "_Pairs", squared: bool) -> FloatArray:
        sums, counts = pairs.differences(squared)
        return sums / counts if self.average else sums

    def _overlap_advice(self) -> str:
        return "" if self.average else " Fewer times make a pair look closer, unless `average` is true."


class Euclidean(_Summed):
    """The root of the sum of squared differences."""

    def _compare(self, pairs: "_Pairs") -> FloatArray:
        return np.sqrt(self._total(pairs, squared=True))

    def coordinates(self, a: Prepared) -> FloatArray:
        """Return the values at every time that any item has, with gaps interpolated."""
        table = _on_all_times(a)
        return table.reshape(len(a), -1) / math.sqrt(table.shape[1] if self.average else 1)


class Manhattan(_Summed):
    """The sum of absolute differences."""

    def _compare(self, pairs: "_Pairs") -> FloatArray:
        return self._total(pairs, squared=False)


class Correlation(_LockStep):
    """The distance √(2 (1 − ρ)), with the correlation ρ averaged over the channels.

    Flat series have ρ = 1 with each other, and 0 with the rest.
    """

    fewest = 3

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the complete rows, standardised so that a high level costs no digits."""
        rows = super().prepare(entity)
        entity.warn_if_flat("it counts as uncorrelated with every series that is not")
        rows[:, 1:] = entity.standardized()[entity.complete]
        return rows

    def _compare(self, pairs: "_Pairs") -> FloatArray:
        if pairs.tables is None:
            return np.sqrt(pairs.merged(_CORRELATION)[0])
        x, y = (_directions(table) for table in pairs.tables)
        return np.sqrt(summed_differences(x, y, squared=True))

    def coordinates(self, a: Prepared) -> FloatArray:
        """Return each item as a centred vector of length 1, with gaps interpolated."""
        return _directions(_on_all_times(a))


@dataclass(frozen=True)
class Cort(_Summed):
    """Euclidean distance times 2 / (1 + exp(weight · r)), for the cosine r between the two sets of steps."""

    fewest = 2
    weight: float = 2.0

    def prepare(self, entity: Entity) -> FloatArray:
        """Return the complete rows, and warn of a flat series."""
        entity.warn_if_flat("its steps count as uncorrelated with those of any other")
        return super().prepare(entity)

    def _compare(self, pairs: "_Pairs") -> FloatArray:
        if pairs.tables is None:
            r = pairs.merged(_STEP_CORRELATION)[0]
        else:
            x, y = (_to_unit_length(np.diff(table, axis=1).reshape(len(table), -1)) for table in pairs.tables)
            r = x @ y.T
        return np.asarray(2 / (1 + np.exp(self.weight * r)) * np.sqrt(self._total(pairs, squared=True)))


class _Pairs:
    """A tile of pairs. If all its items have the same times, `tables` holds each side by `_as_table`."""

    def __init__(self, a: Prepared, b: Prepared, aligned: bool, fewest: int) -> None:
        self._a = a
        self._b = b
        self._fewest = fewest
        self.tables = (_as_table(a), _as_table(b)) if aligned else None

    def differences(self, squared: bool) -> tuple[FloatArray, IntArray | int]:
        """Return each pair's sum of squared or absolute differences, and how many times it covers."""
        if self.tables is None:
            return self.merged(_SQUARES if squared else _ABSOLUTES)
        x, y = self.tables
        return summed_differences(x.reshape(len(x), -1), y.reshape(len(y), -1), squared), x.shape[1]

    def merged(self, statistic: int) -> tuple[FloatArray, IntArray]:
        """Return a statistic of each pair over its shared times, and the number of those times."""
        a = self._a
        b = self._b
        values = np.empty((len(a), len(b)))
        counts = np.empty((len(a), len(b)), np.int64)
        longest = int(a.lengths.max())
        work = np.empty((2, a.values.shape[1] - 1, longest))
        step = _POINTS_PER_CALL // (b.values.size + len(b) * longest) + 1
        for first in range(0, len(a), step):
            checkpoint()
            strip = a.span(first, first + step)
            rows = slice(first, first + step)
            _merge(
                strip.values, strip.offsets, b.values, b.offsets, statistic, work, values[rows], counts[rows]
            )
        if counts.min() < self._fewest:
            raise InputError(
                "no_overlap",
                f"Two of the series both have a value at {counts.min()} times, and this distance needs "
                f"{self._fewest}. Fill their gaps with a transforms job, or use a distance that ignores "
                "times, such as dtw.",
            )
        return values, counts


def _have_times(a: Prepared, times: FloatArray) -> BoolArray:
    """Flag the items that have exactly these times."""
    found: BoolArray = a.lengths == len(times)
    own_times = a.values[:, 0] if found.all() else a.values[np.repeat(found, a.lengths), 0]
    found[np.flatnonzero(found)] = (own_times.reshape(-1, len(times)) == times).all(axis=1)
    return found


def _as_table(a: Prepared) -> FloatArray:
    """Return the values of items that all have the same times, as items by times by channels."""
    return a.values.reshape(len(a), -1, a.values.shape[1])[:, :, 1:]


def _on_all_times(a: Prepared) -> FloatArray:
    """Return `_as_table` over every time that any item has, and warn if gaps had to be filled."""
    if _have_times(a, a.item(0)[:, 0]).all():
        return _as_table(a)
    times = np.unique(a.values[:, 0])
    channels = a.values.shape[1] - 1
    if len(a) * len(times) * channels > _MOST_COORDINATES:
        raise InputError(
            "limit_exceeded",
            f"The series have {len(times)} different times among them, too many to fill for all. Resample "
            "them onto one calendar, or use k_medoids.",
        )
    warn(
        "gaps_interpolated",
        "This algorithm needs every series at every time, so gaps are interpolated and the ends are held.",
    )
    table = np.empty((len(a), len(times), channels))
    for i in range(len(a)):
        for channel in range(channels):
            table[i, :, channel] = np.interp(times, a.item(i)[:, 0], a.item(i)[:, channel + 1])
    return table


def _directions(table: FloatArray) -> FloatArray:
    """Turn each item into one row, in which each channel is centred and has the same length.

    The row has length 1. A flat channel points along an axis of its own.
    """
    centred = table.transpose(0, 2, 1) - table[:, 0, :, None]
    centred -= centred.mean(axis=2, keepdims=True)
    flat = ~centred.any(axis=2, keepdims=True)
    directions: FloatArray = np.concatenate([_to_unit_length(centred), flat], axis=2, dtype=np.float64)
    return directions.reshape(len(table), -1) / math.sqrt(table.shape[2])


def _to_unit_length(vectors: FloatArray) -> FloatArray:
    """Scale the vectors along the last axis to length 1. Those of zeros stay."""
    norms = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(norms > 0, norms, 1.0))


@exact_kernel
def _merge(
    a: FloatArray,
    a_offsets: IntArray,
    b: FloatArray,
    b_offsets: IntArray,
    statistic: int,
    work: FloatArray,
    values: FloatArray,
    counts: IntArray,
) -> None:
    """Gather each pair's values at their shared times into x and y, and take the statistic of those."""
    x = work[0]
    y = work[1]
    for i in range(len(a_offsets) - 1):
        for j in range(len(b_offsets) - 1):
            p = a_offsets[i]
            q = b_offsets[j]
            n = 0
            while p < a_offsets[i + 1] and q < b_offsets[j + 1]:
                if a[p, 0] < b[q, 0]:
                    p += 1
                elif a[p, 0] > b[q, 0]:
                    q += 1
                else:
                    for channel in range(len(x)):
                        x[channel, n] = a[p, channel + 1]
                        y[channel, n] = b[q, channel + 1]
                    p += 1
                    q += 1
                    n += 1
            counts[i, j] = n
            values[i, j] = _statistic(statistic, x, y, n)


@exact_kernel
def _statistic(statistic: int, x: FloatArray, y: FloatArray, n: int) -> float:
    """Take a statistic of the first n columns of x and y, which are channels by times.

    `_CORRELATION` gives 2 (1 − ρ), averaged over the channels, and overwrites x and y.
    """
    if statistic == _STEP_CORRELATION:
        return _cosine_of_steps(x, y, n)
    total = 0.0
    for c in range(len(x)):
        if statistic == _CORRELATION:
            # With one flat channel the squares below add up to 1, and ρ = 0 needs 2.
            total += _to_direction(x, c, n) != _to_direction(y, c, n)
        for t in range(n):
            gap = x[c, t] - y[c, t]
            total += abs(gap) if statistic == _ABSOLUTES else gap * gap
    return total / len(x) if statistic == _CORRELATION else total


@exact_kernel
def _cosine_of_steps(x: FloatArray, y: FloatArray, n: int) -> float:
    """Return the cosine between the steps of x and those of y, or 0 if either is flat."""
    xy = xx = yy = 0.0
    for c in range(len(x)):
        for t in range(1, n):
            dx = x[c, t] - x[c, t - 1]
            dy = y[c, t] - y[c, t - 1]
            xy += dx * dy
            xx += dx * dx
            yy += dy * dy
    return xy / (math.sqrt(xx) * math.sqrt(yy)) if xx > 0 and yy > 0 else 0.0


@exact_kernel
def _to_direction(x: FloatArray, c: int, n: int) -> bool:
    """Centre the first n values of channel c and give them length 1, in place.

    Returns False if they are flat, and so become zeros.
    """
    first = x[c, 0]
    mean = 0.0
    squares = 0.0
    for t in range(n):
        mean += x[c, t] - first
    for t in range(n):
        x[c, t] = x[c, t] - first - mean / n
        squares += x[c, t] * x[c, t]
    scale = 1 / math.sqrt(squares) if squares > 0 else 0.0
    for t in range(n):
        x[c, t] *= scale
    return squares > 0
