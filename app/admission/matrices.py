"""Checking a matrix of distances that the user brings: between series, or between their places."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.schemas.problems import ProblemError

_ROUNDING = 1e-7
"""What single precision leaves behind, relative to the largest distance."""


def check_matrix(ids: Sequence[str], matrix: Sequence[Sequence[float]], pointer: str) -> None:
    """Refuse a matrix that is not square, symmetric and zero on its diagonal, and name the faulty cell.

    `pointer` is the place in the request that holds `ids` and `matrix`.
    """

    def refusal(place: str, detail: str) -> ProblemError:
        return ProblemError("invalid_matrix", detail, pointer=f"{pointer}/{place}")

    n = len(ids)
    if len(set(ids)) < n:
        twice = Counter(ids).most_common(1)[0][0]
        raise refusal("ids", f"ids has {twice!r} more than once. Give each row an id of its own.")
    if len(matrix) != n:
        raise refusal("matrix", f"The matrix has {len(matrix)} rows for {n} ids. Give a row for each id.")
    for i, row in enumerate(matrix):
        if len(row) != n:
            detail = f"Row {i} ({ids[i]!r}) has {len(row)} cells. A square matrix needs {n}."
            raise refusal(f"matrix/{i}", detail)
    square = np.fromiter(matrix, np.dtype((np.float64, (n,))), n)
    tolerance = _ROUNDING * square.max()
    if (is_not_zero := square.diagonal() > tolerance).any():
        i = int(is_not_zero.argmax())
        raise refusal(
            f"matrix/{i}/{i}",
            f"matrix[{i}][{i}] is {square[i, i]:g}, but {ids[i]!r} must be at distance 0 from itself. If "
            "these are similarities, turn them into distances.",
        )
    for i in range(n):
        if (differs := np.abs(square[i] - square[:, i]) > tolerance).any():
            j = int(differs.argmax())
            raise refusal(
                f"matrix/{i}/{j}",
                f"matrix[{i}][{j}] is {square[i, j]:.9g} and matrix[{j}][{i}] is {square[j, i]:.9g}. Give "
                f"one distance between {ids[i]!r} and {ids[j]!r}, so that the matrix is symmetric.",
            )
