"""One table that was put together from several in a file."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Joined:
    """The header and the columns of a table that was put together, and where in the file they came from."""

    header: list[str]
    columns: Sequence[Sequence[str | None]]
    rows: list[int]
    """For each of its rows, the index of the first row of the file that gave it a cell."""
    used: list[int]
    """The indices of all the file's rows that went into it, headers and titles included."""
