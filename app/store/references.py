"""What stands in Redis for a piece that lies in the object store, and how that piece is read."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from app.store.bucket import Bucket, ObjectStoreSetUpError, bucket

_TAG = b"@"
"""No compressed piece starts with it."""


class DamagedObjectError(Exception):
    """The object store answers, and lacks an object or has other bytes under its name."""


@dataclass(frozen=True)
class Reference:
    """A range of an object's bytes. The object is named `PLACE/TOKEN`."""

    name: str
    start: int
    stop: int
    checksum: int

    @classmethod
    def parse(cls, stored: bytes) -> Self | None:
        """Read a field of a blob hash as a reference, or return None if it holds the piece itself."""
        if not stored.startswith(_TAG):
            return None
        name, *numbers = stored[1:].split()
        return cls(name.decode(), *map(int, numbers))

    def __bytes__(self) -> bytes:
        return _TAG + f"{self.name} {self.start} {self.stop} {self.checksum}".encode()


def marker_of(place: str) -> str:
    """Name the object that shows a place to be there. Without it, a missing object is not a lost one."""
    return f"{place}/marker"


def check_place(objects: Bucket, place: str) -> None:
    """Fail unless this is the object store that the place was made in."""
    if not objects.has(marker_of(place)):
        raise ObjectStoreSetUpError(
            f"The object store lacks {marker_of(place)}, so it is not the one that holds this service's "
            "data. Point MORROW_OBJECT_STORE_URL at that one, or mount or restore it."
        )


def resolve(fields: Sequence[bytes]) -> list[bytes]:
    """Replace each reference among a value's fields by its piece, with one request for each object."""
    references = [reference for field in fields if (reference := Reference.parse(field))]
    runs = (list(run) for _, run in groupby(references, lambda reference: reference.name))
    fetched = (piece for run in runs for piece in _fetch(run))
    return [next(fetched) if field.startswith(_TAG) else field for field in fields]


def _fetch(references: list[Reference]) -> list[bytes]:
    """Read pieces that follow each other in one object."""
    name = references[0].name
    first = references[0].start
    data = bucket().read(name, first, references[-1].stop)
    if data is None:
        check_place(bucket(), name.partition("/")[0])
        raise DamagedObjectError(f"The object {name} is missing from the object store")
    pieces = [data[reference.start - first : reference.stop - first] for reference in references]
    if [zlib.crc32(piece) for piece in pieces] != [reference.checksum for reference in references]:
        raise DamagedObjectError(f"The object {name} in the object store is damaged")
    return pieces
