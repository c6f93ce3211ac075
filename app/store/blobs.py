"""Large values, kept in pieces in one Redis hash so that any range can be read and all deleted at once.

The field `name` has a value's size, and `name:0` onwards its pieces. In format 1 they are the plain bytes.
Since format 2 the size is followed by a mark, and each piece is compressed, or is a reference to the object
store. One hash may hold values of both formats.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from redis import Redis

from app.schemas.problems import ProblemError
from app.store.compression import compress, decompress
from app.store.references import DamagedObjectError, resolve

PIECE = 2**18 - 64
"""Bytes of a value in each piece, before compression. It is part of the stored format."""
_PIECES_A_CALL = 32
_ARGUMENTS_A_CALL = 2000
_COMPRESSED = b" z"

Field = tuple[str, bytes | memoryview]


class GoneError(Exception):
    """What was being read has been deleted, or has expired."""


class LostError(ProblemError, GoneError):
    """What was being read is still named by its record, and the object store has lost it."""


class Piece(bytes):
    """A piece as it is stored."""

    size: int
    """Before compression."""
    is_lasting: bool
    """Whether it stays for as long as its hash. Only such a piece may go to the object store."""


def cut(data: bytes | memoryview) -> list[memoryview]:
    """Cut bytes into plain pieces."""
    view = memoryview(data)
    return [view[at : at + PIECE] for at in range(0, len(view), PIECE)]


def pieces(name: str, data: bytes | NDArray[Any], *, is_lasting: bool = True) -> list[Field]:
    """Cut and compress `data`, and return the hash fields that hold it under `name`.

    A value that will be removed before its hash is must not be `is_lasting`, so that it stays in Redis.
    """
    is_array = isinstance(data, np.ndarray) and data.itemsize == 8
    if isinstance(data, np.ndarray):
        view = np.ascontiguousarray(data, data.dtype.newbyteorder("<")).view(np.uint8).data
    else:
        view = memoryview(data)
    fields: list[Field] = [(name, b"%d" % len(view) + _COMPRESSED)]
    for number, plain in enumerate(cut(view)):
        piece = Piece(compress(plain, is_array=is_array))
        piece.size = len(plain)
        piece.is_lasting = is_lasting
        fields.append((f"{name}:{number}", piece))
    return fields


def size_of(fields: Iterable[Field]) -> int:
    """Count the bytes as quotas do: before compression, and wherever they lie."""
    return sum(value.size if isinstance(value, Piece) else len(value) for _, value in fields)


def batches(fields: Iterable[Field]) -> Iterator[list[Any]]:
    """Yield the fields as flat lists of names and values, each small enough not to hold Redis up.

    There is always at least one list, which may be empty.
    """
    batch: list[Any] = []
    size = 0
    for name, value in fields:
        if size >= _PIECES_A_CALL * PIECE or len(batch) >= _ARGUMENTS_A_CALL:
            yield batch
            batch = []
            size = 0
        batch += (name, value)
        size += len(value)
    yield batch


class Blobs:
    """The large values of one Redis hash, for reading.

    Each method raises `GoneError` if its value is gone.
    """

    def __init__(self, redis: Redis, key: str) -> None:
        self._redis = redis
        self._key = key
        self._last: tuple[str, bytes] = ("", b"")
        """The field of the last piece that was read, and its plain bytes."""

    def fields(self, names: list[str]) -> list[Any]:
        """Read these fields as they are stored, with None for each that is absent."""
        return list(self._redis.hmget(self._key, names))

    def whole(self, name: str) -> bytes:
        """Read all of a value."""
        header, first = self.fields([name, f"{name}:0"])
        if header is None:
            raise GoneError(self._key)
        if first is not None:
            self._last = (f"{name}:0", self._plain(header, [first])[0])
        return self.read(name, 0, int(header.removesuffix(_COMPRESSED)))

    def read(self, name: str, start: int, stop: int) -> bytes:
        """Read a range of a value's bytes. Only the pieces that it touches are fetched."""
        if stop <= start:
            return b""
        names = [f"{name}:{i}" for i in range(start // PIECE, (stop - 1) // PIECE + 1)]
        # Readers mostly go on from where they stopped, so the last piece is kept.
        plain = [self._last[1]] if names[0] == self._last[0] else []
        for at in range(len(plain), len(names), _PIECES_A_CALL):
            header, *stored = self.fields([name, *names[at : at + _PIECES_A_CALL]])
            if header is None or None in stored:
                raise GoneError(self._key)
            plain += self._plain(header, stored)
        self._last = (names[-1], plain[-1])
        plain[-1] = plain[-1][: (stop - 1) % PIECE + 1]
        plain[0] = plain[0][start % PIECE :]
        return b"".join(plain)

    def _plain(self, header: bytes, stored: list[bytes]) -> list[bytes]:
        """Return the original bytes of stored pieces, fetching those that lie in the object store."""
        if not header.endswith(_COMPRESSED):
            return stored
        try:
            return [decompress(piece) for piece in resolve(stored)]
        except DamagedObjectError as error:
            if not self._redis.exists(self._key):
                raise GoneError(self._key) from error
            detail = f"{error}. Restore it from a backup, or delete the dataset or the job and make it again."
            raise LostError("data_lost", detail, status=410) from error


@dataclass(frozen=True)
class StoredArray:
    """A flat array in a blob hash, of which only the slices asked for are fetched."""

    blobs: Blobs
    name: str
    dtype: str

    def __getitem__(self, where: slice) -> NDArray[Any]:
        size = np.dtype(self.dtype).itemsize
        return np.frombuffer(self.blobs.read(self.name, size * where.start, size * where.stop), self.dtype)
