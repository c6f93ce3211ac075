"""Large values, kept in pieces in one Redis hash so that any range can be read and all deleted at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from redis import Redis

PIECE = 2**18 - 64
"""Bytes in a piece: with Redis's header, just inside one of its allocator's size classes."""
_PIECES_A_CALL = 32

Field = tuple[str, bytes | memoryview]


class GoneError(Exception):
    """What was being read has been deleted, or has expired."""


def pieces(name: str, data: bytes | NDArray[Any]) -> list[Field]:
    """The hash fields that hold `data`: its size under `name`, and its pieces under `name:0` onwards."""
    if isinstance(data, np.ndarray):
        view = np.ascontiguousarray(data, data.dtype.newbyteorder("<")).view(np.uint8).data
    else:
        view = memoryview(data)
    parts = [(f"{name}:{i}", view[at : at + PIECE]) for i, at in enumerate(range(0, len(view), PIECE))]
    return [(name, b"%d" % len(view)), *parts]


def size_of(fields: Iterable[Field]) -> int:
    return sum(len(value) for _, value in fields)


def batches(fields: Iterable[Field]) -> Iterator[list[Any]]:
    """The fields as flat argument lists, each small enough not to hold Redis up. There is always one."""
    batch: list[Any] = []
    size = 0
    for name, value in fields:
        if size >= _PIECES_A_CALL * PIECE or len(batch) >= 2000:
            yield batch
            batch, size = [], 0
        batch += (name, value)
        size += len(value)
    yield batch


class Shelf:
    """Reads the values of one hash."""

    def __init__(self, redis: Redis, key: str) -> None:
        self._redis = redis
        self._key = key
        self._last: tuple[str, bytes] = ("", b"")

    def fields(self, names: list[str]) -> list[Any]:
        return list(self._redis.hmget(self._key, names))

    def whole(self, name: str) -> bytes:
        size, first = self.fields([name, f"{name}:0"])
        if size is None:
            raise GoneError(self._key)
        self._last = (f"{name}:0", first)
        return self.read(name, 0, int(size))

    def read(self, name: str, start: int, stop: int) -> bytes:
        if stop <= start:
            return b""
        names = [f"{name}:{i}" for i in range(start // PIECE, (stop - 1) // PIECE + 1)]
        # Readers mostly go on from where they stopped, so the last piece is kept.
        parts = [self._last[1]] if names[0] == self._last[0] else []
        for at in range(len(parts), len(names), _PIECES_A_CALL):
            parts += self.fields(names[at : at + _PIECES_A_CALL])
        if None in parts:
            raise GoneError(self._key)
        self._last = (names[-1], parts[-1])
        parts[-1] = parts[-1][: (stop - 1) % PIECE + 1]
        parts[0] = parts[0][start % PIECE :]
        return b"".join(parts)


@dataclass(frozen=True)
class StoredArray:
    """A flat array on a shelf, of which only the slices asked for are fetched."""

    shelf: Shelf
    name: str
    dtype: str

    def __getitem__(self, where: slice) -> NDArray[Any]:
        size = np.dtype(self.dtype).itemsize
        return np.frombuffer(self.shelf.read(self.name, size * where.start, size * where.stop), self.dtype)
