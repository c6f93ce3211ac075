"""Moving large pieces to the object store, and removing them. `lua/objects.lua` keeps their ledger.

Each object gets a new random name and is written once, so no writer can spoil another's. Only what the
ledger names is ever deleted, so an empty or an older Redis deletes nothing that it does not know.
"""

import logging
import secrets
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Thread
from typing import Any

from redis import RedisError

from app.settings import settings
from app.store.blobs import Field, Piece
from app.store.bucket import bucket
from app.store.references import Reference, check_place, marker_of

log = logging.getLogger(__name__)

_LARGEST_PIECE_IN_REDIS = 4096
"""In bytes. Such pieces stay in Redis, so a small job never waits for the object store."""
_OBJECT_BYTES = 4_000_000
_LEASES_TO_ADOPT = 30
"""An object that no record names after so many lease times has lost its writer, and is swept."""
_DELETES_A_CALL = 500
_MARKER_TEXT = b"The objects beside this one belong to a Morrow service, whose Redis names them.\n"


@dataclass
class Offloaded:
    """Fields in which references stand for the large pieces, and the objects that hold those."""

    fields: list[Field]
    names: list[str] = field(default_factory=list)


def size_in_redis(fields: Sequence[Field]) -> int:
    """Count the bytes that will stay in Redis once the fields are offloaded."""
    return sum(len(value) for _, value in fields if not _is_for_object_store(value))


class Objects:
    """The object store as Redis knows it. `run` calls a script."""

    def __init__(self, run: Callable[..., Any]) -> None:
        self._run = run

    @contextmanager
    def offloading(self, fields: Sequence[Field]) -> Iterator[Offloaded]:
        """Write the large pieces to the object store, and yield the fields with references in their places.

        The block must store those fields, and have a blob hash adopt the objects. Any that none adopts are
        swept.
        """
        offloaded = Offloaded(list(fields))
        groups = list(_groups(fields))
        place = self.place() if groups else ""
        for positions in groups:
            offloaded.names.append(f"{place}/{secrets.token_hex(12)}")
            grace = round(1000 * _LEASES_TO_ADOPT * settings().lease_seconds)
            self._run("objects.announce", names=offloaded.names, grace=grace)
            _write(offloaded.names[-1], offloaded.fields, positions)
        yield offloaded
        # After an exception a write may still be under way, so its object is left until its grace ends.
        if offloaded.names:
            self._run("objects.abandon", names=offloaded.names)

    def place(self, timeout: float | None = None) -> str:
        """Check that the object store answers and is the right one, and return this service's prefix in it.

        A service that has no objects takes a new place in whatever store it is given.
        """
        objects = bucket(timeout)
        known, held = self._state()
        if known and held:
            check_place(objects, known)
        if known and (held or objects.has(marker_of(known))):
            return known
        new = f"morrow-{secrets.token_hex(8)}"
        objects.put(marker_of(new), _MARKER_TEXT)
        place: str = self._run("objects.move", old=known, new=new).decode()
        if place != new:
            objects.delete([marker_of(new)])
        return place

    def check(self, timeout: float | None = None) -> None:
        """Raise an `ObjectStoreError` if the object store is needed and cannot be used."""
        if settings().object_store_url or self._state()[1]:
            self.place(timeout)

    def check_writing(self) -> None:
        """Check the object store as `check` does, and also try a write and a delete."""
        self.check()
        if settings().object_store_url:
            probe = f"{self.place()}/probe-{secrets.token_hex(8)}"
            bucket().put(probe, _MARKER_TEXT)
            bucket().delete([probe])

    def sweep(self) -> None:
        """Delete the objects that no record has named for `object_retention_seconds`."""
        retention = round(1000 * settings().object_retention_seconds)
        while due := self._run("objects.due", retention=retention, most=_DELETES_A_CALL):
            names = [name.decode() for name in due]
            self.place()
            bucket().delete(names)
            self._run("objects.forget", names=names)

    def start_sweeping(self) -> None:
        """Sweep in a thread, once a lease time. An API process does so, since it never forks."""
        if settings().object_store_url:
            Thread(target=self._sweep_forever, name="objects", daemon=True).start()

    def _sweep_forever(self) -> None:
        """Sweep once a lease time. An outage is logged only when it begins."""
        failed = False
        while True:
            try:
                self.sweep()
                failed = False
            except RedisError as error:
                if not failed:
                    log.warning("Objects that are no longer needed will be deleted later: %s", error)
                failed = True
            except Exception:
                log.exception("The sweep of the object store failed, and will be tried again")
            time.sleep(settings().lease_seconds)

    def _state(self) -> tuple[str | None, int]:
        """Read this service's place, and how many objects its records name."""
        place, held = self._run("objects.state")
        return place and place.decode(), int(held or 0)


def _is_for_object_store(value: bytes | memoryview) -> bool:
    is_large = isinstance(value, Piece) and value.is_lasting and len(value) > _LARGEST_PIECE_IN_REDIS
    return is_large and settings().object_store_url is not None


def _groups(fields: Sequence[Field]) -> Iterator[list[int]]:
    """Yield the positions of the fields that go into each object."""
    group: list[int] = []
    size = 0
    for position, (_, value) in enumerate(fields):
        if _is_for_object_store(value):
            group.append(position)
            size += len(value)
        if size >= _OBJECT_BYTES:
            yield group
            group = []
            size = 0
    if group:
        yield group


def _write(name: str, fields: list[Field], positions: list[int]) -> None:
    """Store the pieces at these positions as one object, and put references in their places."""
    bucket().put(name, b"".join(fields[position][1] for position in positions))
    start = 0
    for position in positions:
        label, piece = fields[position]
        fields[position] = (label, bytes(Reference(name, start, start + len(piece), zlib.crc32(piece))))
        start += len(piece)
