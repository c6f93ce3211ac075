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
    size: int
    total: FloatArray
    """The sum of the points."""
    matrix: FloatArray
    """T."""

    @classmethod
    def of(cls, points: FloatArray) -> "Scatter":
        return cls(len(points), points.sum(axis=0), scatter_matrices(points))

    def __add__(self, other: "Scatter") -> "Scatter":
        matrix = self._merged(other.size, other.total, other.matrix)
        return Scatter(self.size + other.size, self.total + other.total, matrix)

    def cost(self, r: int) -> float:
        return float(sum_of_minors(self.matrix, r)) / float(self.size) ** (r - 1) if self.size > r else 0.0

    def costs_with(self, others: Sequence["Scatter"], r: int) -> FloatArray:
        """The cost of the union with each of the others."""
        sizes = np.array([other.size for other in others], np.float64)
        totals = np.array([other.total for other in others])
        merged = self._merged(sizes[:, None, None], totals, np.array([other.matrix for other in others]))
        return np.asarray(sum_of_minors(merged, r) / (self.size + sizes) ** (r - 1))

    def increases(self, points: FloatArray, cost: float, r: int) -> FloatArray:
        """What each point would add to the group's `cost`. A minor is linear in a change of rank one."""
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
        a = self.size
        gap = b * self.total - a * total[..., None, :]
        return np.asarray(((a + b) * (b * self.matrix + a * matrix) + gap.swapaxes(-1, -2) * gap) / (a * b))


def scatter_matrices(points: FloatArray) -> FloatArray:
    """T for each group, from [..., point, axis]."""
    moved = points - points[..., :1, :]
    gaps = points.shape[-2] * moved - moved.sum(axis=-2, keepdims=True)
    return np.asarray(gaps.swapaxes(-1, -2) @ gaps / points.shape[-2])


def sum_of_minors(matrices: FloatArray, r: int) -> FloatArray:
    """Over the last two axes."""
    variances = matrices.diagonal(0, -2, -1)
    if r == 1:
        return np.asarray(variances.sum(axis=-1))
    if r == 2:
        spanned = (variances * _other_variances(matrices)).sum(axis=-1)
        return _unless_noise(spanned - (_off_diagonal(matrices) ** 2).sum(axis=(-2, -1)), spanned) / 2
    values = np.asarray(np.linalg.eigvalsh(matrices), np.float64)
    return _symmetric_polynomial(_unless_noise(values, values[..., -1:]), r)


def _other_variances(matrices: FloatArray) -> FloatArray:
    """For each axis, the sum of the others' variances, without the cancellation of a trace less its own."""
    return np.asarray(matrices.diagonal(0, -2, -1) @ _ones_off_diagonal(matrices.shape[-1]))


def _off_diagonal(matrices: FloatArray) -> FloatArray:
    return matrices * _ones_off_diagonal(matrices.shape[-1])


@lru_cache(maxsize=2)
def _ones_off_diagonal(size: int) -> FloatArray:
    return 1 - np.eye(size)


def _unless_noise(values: FloatArray, sizes: FloatArray) -> FloatArray:
    return np.where(values > _ROUNDING * sizes, values, 0.0)


def _symmetric_polynomial(values: FloatArray, degree: int) -> FloatArray:
    """The sum of the products of every `degree` of the values on the last axis."""
    terms = values
    for first in range(1, degree):
        terms = values[..., first:] * np.cumsum(terms, axis=-1)[..., :-1]
    return np.asarray(terms.sum(axis=-1))
