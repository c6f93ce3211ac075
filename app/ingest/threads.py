"""Work on the pieces of a large file or column, in as many threads as polars has."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

Piece = TypeVar("Piece")
Result = TypeVar("Result")

PIECE_CELLS = 250_000
"""Few enough that each piece's scratch memory is used again by the next. Fresh pages cost more than work."""


def in_threads(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """Yield the result of `work` on each piece, in order.

    If the caller stops early, the pieces that have not begun are dropped.
    """
    if len(pieces) < 2:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
        yield from threads.map(work, pieces)
