"""Every window of a series, in the terms that give the distance between two of them in a few operations.

With C(i, j) the sum of products of two windows about their means, the squared distance is

    energy(i) + energy(j) − 2 · weight(i) · weight(j) · C(i, j) + (level(i) − level(j))²,

z-normalised or raw, and C follows from its neighbour on the diagonal (Zimmerman and others, 2019):

    C(i, j) = C(i − 1, j − 1) + df(i) · dg(j) + df(j) · dg(i).

A flat window has weight 0, so it z-normalises to zeros and not to rounding noise. One that must match nothing
has infinite energy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.jit import exact_kernel, kernel
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import standardize

# A window is left out if more than this share of it is missing.
_MOST_MISSING = 0.2
_ROUNDING = 4 * float(np.finfo(np.float64).eps)
# Distances that differ by less than this share of a usual window's size are tied.
_TIE = 1e-5
# The running sums keep the rounding error of the largest window that they passed. They start afresh where
# the windows become this many times smaller, and after so many steps.
_RESTART_RATIO = 300.0
_LONGEST_RUN = 16_384


class Terms(NamedTuple):
    """The terms of the distance between windows, as kernels read them.

    `x` has the values and `length` is that of a window. The others have an entry for each window, and
    `partner` is the first later window that it may be matched with.
    """

    x: FloatArray
    length: int
    mean: FloatArray
    df: FloatArray
    dg: FloatArray
    weight: FloatArray
    energy: FloatArray
    level: FloatArray
    partner: IntArray


@dataclass(frozen=True)
class Windows:
    """All windows of one series, or of several laid end to end.

    A distance between them, times `unit`, is the one that is reported.
    """

    terms: Terms
    normalized: bool
    unit: float
    size: float
    """The root of a usual window's energy."""
    runs: IntArray
    """Where the running sums start afresh, and then the number of windows."""
    offsets: IntArray
    """Where each series starts."""

    def __len__(self) -> int:
        return len(self.terms.mean)

    @property
    def length(self) -> int:
        """The number of points in a window."""
        return self.terms.length

    @property
    def tie(self) -> float:
        """The difference below which two distances count as equal."""
        return _TIE * self.size

    @property
    def usable(self) -> BoolArray:
        """Whether each window may be matched at all."""
        return np.isfinite(self.terms.energy)

    def without(self, barred: BoolArray) -> Self:
        """Return a copy in which the `barred` windows match nothing."""
        return replace(self, terms=self.terms._replace(energy=np.where(barred, np.inf, self.terms.energy)))

    def without_flats(self) -> Self:
        """Return a copy in which flat windows match nothing."""
        return self.without(self.terms.weight == 0)

    def overlapping(self, position: int) -> slice:
        """Return the windows that share a point with this one, itself included."""
        return slice(max(position - self.length + 1, 0), position + self.length)

    def trivial(self, position: int) -> slice:
        """Return the windows that do not count as matches of this one.

        In one series they are those that overlap it. Among several, they are all those of its own series.
        """
        if len(self.offsets) == 1:
            return self.overlapping(position)
        return slice(position - self.locate(position)[1], int(self.terms.partner[position]))

    def locate(self, position: int) -> tuple[int, int]:
        """Return the series that a window lies in, and its position there."""
        series = int(np.searchsorted(self.offsets, position, side="right")) - 1
        return series, position - int(self.offsets[series])

    def shapes(self, positions: IntArray) -> FloatArray:
        """Return a row for each of these windows, as it is compared: z-normalised or raw."""
        terms = self.terms
        rows = np.lib.stride_tricks.sliding_window_view(terms.x, self.length)[positions]
        if not self.normalized:
            return rows
        return (rows - terms.mean[positions, None]) * terms.weight[positions, None]

    def distances_from(self, position: int) -> FloatArray:
        """Compute the distance from one window to every window, trivial ones too.

        Each is summed term by term, so that no digit is lost.
        """
        squares = np.empty(len(self))
        _squares_from(self.terms, int(position), squares)
        return np.sqrt(squares)

    def first_best(self, values: FloatArray) -> int:
        """Return the first position whose value is the least, or tied with it."""
        return int(np.argmax(values <= values.min() + self.tie))


def check_series(y: FloatArray, length: int, needed: int) -> None:
    """Check that the series can be cut into windows of this length, and report its gaps."""
    series = standardize(y)
    if len(y) < needed:
        raise InputError(
            "too_short",
            f"A `window` of {length} needs {needed} points here, but the series has {len(y)}. Use a "
            "shorter `window`.",
        )
    if series.constant:
        warn("constant_series", "The series is flat, so it has no shapes to compare.")
    if series.count < len(y):
        interpolate_gaps(y)
        if skipped := int(_mostly_missing(np.isnan(y), length).sum()):
            warn(
                "windows_skipped",
                f"{skipped:,} windows of {length} points were left out, as over a fifth of each is missing.",
            )


def windows_of(series: Sequence[FloatArray], length: int, normalized: bool) -> Windows:
    """Describe every window of `length` points, z-normalised or raw.

    With several series, a window is matched only with those of the others. Gaps are interpolated, and a
    window that is largely missing matches nothing.
    """
    lengths = np.array([len(y) for y in series])
    ends = np.cumsum(lengths)
    x, rounding, unit = _joined(series, normalized)
    count = len(x) - length + 1
    mean = np.empty(count)
    squares = np.empty(count)
    _moments(x, length, mean, squares)
    norm = np.sqrt(squares)
    root = math.sqrt(length)

    own_end = np.repeat(ends, lengths)[:count]
    barred = np.arange(count) + length > own_end
    barred |= _mostly_missing(np.isnan(np.concatenate(series)), length)
    flat = norm <= root * (np.repeat(rounding, lengths)[:count] + _ROUNDING * np.abs(mean))
    shaped = norm[~flat & ~barred]
    fresh = np.zeros(count, np.int64)
    _mark_runs(norm, np.where(flat | barred, np.inf, norm), fresh)

    df = np.zeros(count)
    dg = np.zeros(count)
    entering = x[length:]
    leaving = x[: count - 1]
    df[1:] = (entering - leaving) / 2
    dg[1:] = (entering - mean[1:]) + (leaving - mean[:-1])
    runs = np.flatnonzero(fresh)
    df[runs] = dg[runs] = 0.0
    weight = np.where(flat, 0.0, root / np.where(flat, 1.0, norm) if normalized else 1.0)
    energy = np.where(barred, np.inf, np.where(flat, 0.0, length if normalized else squares))
    level = np.zeros(count) if normalized else root * mean
    partner = np.arange(count) + length if len(series) == 1 else own_end
    size = float(np.median(shaped)) if len(shaped) and not normalized else root
    terms = Terms(x, length, mean, df, dg, weight, energy, level, partner)
    return Windows(terms, normalized, unit, size, np.append(runs, count), ends - lengths)


def _joined(series: Sequence[FloatArray], normalized: bool) -> tuple[FloatArray, FloatArray, float]:
    """Lay the series end to end, centred and scaled: each alone if `normalized`, and else all alike.

    Returns the values, for each series the standard deviation that is only rounding, and the unit of
    distances.
    """
    filled = [interpolate_gaps(y, report=False) for y in series]
    parts = []
    roundings = []
    for y in filled if normalized else [np.concatenate(filled)]:
        center = float(np.median(y))
        scale = standardize(y).scale
        parts.append((y - center) / scale)
        roundings.append(_ROUNDING * abs(center) / scale + 1e-11 * float(np.quantile(np.abs(parts[-1]), 0.9)))
    return np.concatenate(parts), np.resize(roundings, len(series)) + 1e-14, 1.0 if normalized else scale


def _mostly_missing(missing: BoolArray, length: int) -> BoolArray:
    """Tell for each window whether too much of it is missing to compare it."""
    before = np.concatenate([[0], np.cumsum(missing)])
    return np.asarray(before[length:] - before[:-length] > _MOST_MISSING * length)


@exact_kernel
def _moments(x: FloatArray, length: int, mean: FloatArray, squares: FloatArray) -> None:
    """Fill in each window's mean and its sum of squares about it, with no running sum for a spike to spoil.

    A window is the tail of one block and the head of the next. Welford's update gives each, about the block's
    last value, and Chan's formula joins them.
    """
    for block in range(0, len(mean), length):
        base = x[block + length - 1]
        average = 0.0
        total = 0.0
        for i in range(block + length - 1, block - 1, -1):
            gap = x[i] - base - average
            average += gap / (block + length - i)
            total += gap * (x[i] - base - average)
            if i < len(mean):
                mean[i] = average
                squares[i] = total
        mean[block] += base
        average = total = 0.0
        for i in range(block + 1, min(block + length, len(mean))):
            head = i - block
            value = x[i + length - 1] - base
            gap = value - average
            average += gap / head
            total += gap * (value - average)
            gap = average - mean[i]
            squares[i] += total + gap * gap * (head * (length - head) / length)
            mean[i] = base + (mean[i] + gap * head / length)


@kernel
def _mark_runs(norm: FloatArray, wanted: FloatArray, fresh: IntArray) -> None:
    """Mark in `fresh` the windows at which the running sums must start afresh.

    `wanted` is `norm`, but infinite for the windows whose precision does not matter.
    """
    largest = math.inf
    first = -_LONGEST_RUN
    for i in range(len(norm)):
        if largest > _RESTART_RATIO * wanted[i] or i - first >= _LONGEST_RUN:
            fresh[i] = 1
            largest = 0.0
            first = i
        largest = max(largest, norm[i])


@kernel
def _squares_from(terms: Terms, i: int, squares: FloatArray) -> None:
    """Fill `squares` with the squared distance from window i to each window, by its definition."""
    own = terms.x[i:]
    own_mean = terms.mean[i]
    own_weight = terms.weight[i]
    for j in range(len(squares)):
        other = terms.x[j:]
        mean = terms.mean[j]
        weight = terms.weight[j]
        total = 0.0
        for k in range(terms.length):
            total += (own_weight * (own[k] - own_mean) - weight * (other[k] - mean)) ** 2
        total += (terms.level[i] - terms.level[j]) ** 2
        squares[j] = total if terms.energy[j] < math.inf else math.inf


@exact_kernel
def centered(x: FloatArray, first: int, mean: float, out: FloatArray) -> None:
    """Fill `out` with the window that starts at `first`, less its mean."""
    for k in range(len(out)):
        out[k] = x[first + k] - mean


@kernel
def product(own: FloatArray, other: FloatArray, mean: float) -> float:
    """Compute C(i, j) from its definition.

    `own` is window i less its mean. `other` starts with window j, whose mean is `mean`.
    """
    total = 0.0
    for k in range(len(own)):
        total += own[k] * (other[k] - mean)
    return total
