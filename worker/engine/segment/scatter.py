"""Wywiał's (1997) discriminant of degree r of a group of points, which is the group's cost.

It is the group's size n times the sum of the principal r × r minors of its scatter matrix S. Groups keep
T = n S, which is whole for whole data, so that costs that are equal on paper are equal here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from worker.engine.arrays import FloatArray

# A volume below this share of what the group's sides could span is rounding noise.
_ROUNDING = 2e-14


@dataclass(frozen=True)
class Scatter:
    """A group of points, summed up so that its cost, and that of any union, needs none of the points."""

    size: int
    total: FloatArray
    """The sum of the points."""
    matrix: FloatArray
    """T: the scatter matrix times the size."""

    @classmethod
    def of(cls, points: FloatArray) -> "Scatter":
        """Sum up a group that has a row for each point."""
        return cls(len(points), points.sum(axis=0), scatter_matrices(points))

    def __add__(self, other: "Scatter") -> "Scatter":
        matrix = self._merged(other.size, other.total, other.matrix)
        return Scatter(self.size + other.size, self.total + other.total, matrix)

    def cost(self, r: int) -> float:
        """Return the discriminant of degree r, which is 0 for r points or fewer."""
        return float(sum_of_minors(self.matrix, r)) / float(self.size) ** (r - 1) if self.size > r else 0.0

    def costs_with(self, others: Sequence["Scatter"], r: int) -> FloatArray:
        """Return the cost of the group's union with each of the others."""
        sizes = np.array([other.size for other in others], np.float64)
        totals = np.array([other.total for other in others])
        merged = self._merged(sizes[:, None, None], totals, np.array([other.matrix for other in others]))
        return np.asarray(sum_of_minors(merged, r) / (self.size + sizes) ** (r - 1))

    def increases(self, points: FloatArray, cost: float, r: int) -> FloatArray:
        """Return what each point would add to the group's `cost`.

        One point changes the matrix by rank one, and a minor is linear in such a change.
        """
        gaps = self.size * points - self.total
        if r == 1:
            volumes = (gaps * gaps).sum(axis=1)
        elif r == 2:
            spanned = (gaps * gaps) @ _other_variances(self.matrix)
            volumes = _unless_noise(spanned - (gaps @ _off_diagonal(self.matrix) * gaps).sum(axis=1), spanned)
        else:
            values, vectors = np.linalg.eigh(self.matrix)
            others = _unless_noise(values, values[-1]) * _ones_off_diagonal(len(values))
            squares = (gaps @ vectors) ** 2
            squares = _unless_noise(squares, squares.sum(axis=1, keepdims=True))
            volumes = squares @ _symmetric_polynomial(others, r - 1)
        return np.asarray((cost + volumes / float(self.size) ** (r - 1)) / self.size)

    def _merged(self, b: int | FloatArray, total: FloatArray, matrix: FloatArray) -> FloatArray:
        """Return T of the union with a group of size b, or with each of a stack of groups."""
        a = self.size
        gap = b * self.total - a * total[..., None, :]
        return np.asarray(((a + b) * (b * self.matrix + a * matrix) + gap.swapaxes(-1, -2) * gap) / (a * b))


def scatter_matrices(points: FloatArray) -> FloatArray:
    """Compute T for each group, from an array of shape [..., point, axis]."""
    moved = points - points[..., :1, :]
    gaps = points.shape[-2] * moved - moved.sum(axis=-2, keepdims=True)
    return np.asarray(gaps.swapaxes(-1, -2) @ gaps / points.shape[-2])


def sum_of_minors(matrices: FloatArray, r: int) -> FloatArray:
    """Sum the principal r × r minors of each symmetric matrix on the last two axes."""
    variances = matrices.diagonal(0, -2, -1)
    if r == 1:
        return np.asarray(variances.sum(axis=-1))
    if r == 2:
        spanned = (variances * _other_variances(matrices)).sum(axis=-1)
        return _unless_noise(spanned - (_off_diagonal(matrices) ** 2).sum(axis=(-2, -1)), spanned) / 2
    values = np.asarray(np.linalg.eigvalsh(matrices), np.float64)
    return _symmetric_polynomial(_unless_noise(values, values[..., -1:]), r)


def _other_variances(matrices: FloatArray) -> FloatArray:
    """Sum the other axes' variances for each axis, without the cancellation of a trace less its own."""
    return np.asarray(matrices.diagonal(0, -2, -1) @ _ones_off_diagonal(matrices.shape[-1]))


def _off_diagonal(matrices: FloatArray) -> FloatArray:
    return matrices * _ones_off_diagonal(matrices.shape[-1])


@lru_cache(maxsize=2)
def _ones_off_diagonal(size: int) -> FloatArray:
    return 1 - np.eye(size)


def _unless_noise(values: FloatArray, sizes: FloatArray) -> FloatArray:
    """Set to 0 the values that are only rounding errors beside `sizes`."""
    return np.where(values > _ROUNDING * sizes, values, 0.0)


def _symmetric_polynomial(values: FloatArray, degree: int) -> FloatArray:
    """Sum the products of every `degree` of the values on the last axis."""
    terms = values
    for first in range(1, degree):
        terms = values[..., first:] * np.cumsum(terms, axis=-1)[..., :-1]
    return np.asarray(terms.sum(axis=-1))
