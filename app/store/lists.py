"""Named lists in a blob hash: the one form in which a job keeps anything.

Each part of a job appends its own stretch to a list, and the list is the stretches in the order of the
parts. So the parts can run at once, and any of them again, without touching each other's items.

A `Key` declares a list once, with the type of its items, and `lists[key]` then adds and reads that type.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from app.store.blobs import Blobs, Field, GoneError, pieces
from app.store.packing import pack, unpack

ENTRIES_NAME = "series"
"""The list of a job's `results` that becomes `result.series`."""
_PAGE_BYTES = 32_000_000
_FETCHED_BYTES = 4_000_000
_OFFSET_BYTES = 8
_DEFERRED = b"\xc1"
"""Leads the items of a `deferred_key`. Neither JSON nor MessagePack can start with this byte."""

Item = TypeVar("Item")
Row = TypeVar("Row", bound=tuple[Any, ...])
Model = TypeVar("Model", bound=BaseModel)


def _encode(item: Any) -> bytes:
    """Encode a pydantic model as JSON, and anything else as MessagePack."""
    return item.__pydantic_serializer__.to_json(item) if isinstance(item, BaseModel) else pack(item)


@dataclass(frozen=True)
class Key(Generic[Item]):
    """The name of a list, and the type of its items. Plain data and arrays need only `Key[type](name)`."""

    name: str
    encode: Callable[[Item], bytes] = _encode
    decode: Callable[[bytes], Item] = unpack


def dataclass_key(name: str, cls: type[Item]) -> Key[Item]:
    """Declare a list of dataclasses whose fields are plain data and arrays."""
    return Key(name, lambda item: pack(vars(item)), lambda data: cls(**unpack(data)))


def tuple_key(name: str, cls: Callable[..., Row]) -> Key[Row]:
    """Declare a list of named tuples, which are stored without the names of their fields."""
    return Key(name, pack, lambda data: cls(*unpack(data)))


def model_key(name: str, cls: type[Model]) -> Key[Model]:
    """Declare a list of pydantic models, which are kept as the JSON that the API sends."""
    return Key(name, _encode, cls.model_validate_json)


def deferred_key(name: str) -> Key[dict[str, Any]]:
    """Declare a list of plain data that is stored as MessagePack, and becomes JSON when it is read.

    Floats cost far less to store that way. It is for entries that are seldom read and have been checked, and
    its readers cannot tell it from a `model_key`.
    """
    return Key(name, lambda item: _DEFERRED + pack(item), from_json)


def _undeferred(item: bytes) -> bytes:
    return to_json(unpack(item[1:])) if item.startswith(_DEFERRED) else item


def entries_key(cls: type[Model]) -> Key[Model]:
    """Declare the list of a kind's entries, which has one for each series."""
    return model_key(ENTRIES_NAME, cls)


class Lists:
    """A job's lists: what its first `parts` parts stored, followed by what has been added here.

    Jobs use `lists[key]`. The methods that take a name are for the API, which reads any kind's lists and
    passes entries on without parsing them.
    """

    def __init__(self, blobs: Blobs | None = None, parts: int = 0) -> None:
        self._blobs = blobs
        self._parts = parts
        self._stretches: dict[str, list[tuple[int, int]]] = {}
        self._offsets: tuple[str, NDArray[np.int64]] = ("", np.empty(0, np.int64))
        self._added: defaultdict[str, list[bytes]] = defaultdict(list)
        self.is_replaying = False
        """While true, additions are ignored, since an earlier part has stored the same ones."""

    def __getitem__(self, key: Key[Item]) -> "TypedList[Item]":
        return TypedList(self, key)

    def add(self, key: Key[Item], item: Item) -> None:
        """Append an item to a list, unless the job is being replayed."""
        if not self.is_replaying:
            self._added[key.name].append(key.encode(item))

    def count(self, name: str) -> int:
        """Count the items of a list. One that nothing was added to has none."""
        return sum(count for _, count in self._stored(name)) + len(self._added.get(name, ()))

    def read(self, name: str, start: int = 0, stop: int | None = None) -> list[Any]:
        """Read the items from `start` up to `stop` of a list of plain data."""
        return list(map(unpack, self.iterate_json(name, start, stop)))

    def iterate_json(self, name: str, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Yield items as they are stored, which is as JSON for models. Deferred ones become JSON.

        Only a few megabytes are in memory at a time.
        """
        stop = self.count(name) if stop is None else stop
        for part, count in self._stored(name):
            if start < count and stop > 0:
                items = self._fetch(f"{name}/{part}", count, max(start, 0), min(stop, count))
                yield from map(_undeferred, items)
            start -= count
            stop -= count
        yield from map(_undeferred, self._added.get(name, [])[max(start, 0) : max(stop, 0)])

    def whole(self, name: str) -> bytes:
        """Read a value that lies in the hash beside the lists."""
        assert self._blobs is not None
        return self._blobs.whole(name)

    def page(self, name: str, start: int, limit: int) -> tuple[list[bytes], str | None]:
        """Read up to `limit` JSON items, or fewer if they are huge.

        Returns them, and the cursor of the next item if there is one.
        """
        items = []
        size = 0
        for item in self.iterate_json(name, start, start + limit):
            items.append(item)
            size += len(item)
            if size > _PAGE_BYTES:
                break
        stop = start + len(items)
        return items, str(stop) if stop < self.count(name) else None

    def fields(self, part: int, *, is_lasting: bool = True) -> list[Field]:
        """Make the hash fields that store what has been added here, as the stretches of `part`.

        The value `LIST/PART` has the offsets of the items and then the items, and the field `LIST/PART#` has
        their count.
        """
        fields: list[Field] = []
        for name, items in self._added.items():
            offsets = np.cumsum([0, *map(len, items)]).astype("<i8")
            fields += pieces(f"{name}/{part}", b"".join([offsets.tobytes(), *items]), is_lasting=is_lasting)
            fields.append((f"{name}/{part}#", b"%d" % len(items)))
        return fields

    def _stored(self, name: str) -> list[tuple[int, int]]:
        """List each part that has a stretch of the list, with the length of that stretch."""
        if self._blobs is None or not self._parts:
            return []
        if name not in self._stretches:
            counts = self._blobs.fields([f"{name}/{part}#" for part in range(self._parts)] + ["format"])
            if counts.pop() is None:
                raise GoneError(name)
            self._stretches[name] = [(part, int(count)) for part, count in enumerate(counts) if count]
        return self._stretches[name]

    def _fetch(self, stretch: str, count: int, start: int, stop: int) -> Iterator[bytes]:
        """Yield the items from `start` up to `stop` of a stored stretch that has `count` of them."""
        assert self._blobs is not None
        header_size = _OFFSET_BYTES * (count + 1)
        # Kept, so that reading item after item does not fetch the piece with the offsets again for each.
        if self._offsets[0] != stretch:
            self._offsets = stretch, np.frombuffer(self._blobs.read(stretch, 0, header_size), "<i8")
        offsets = self._offsets[1][start : stop + 1] + header_size
        while len(offsets) > 1:
            taken = max(1, int(np.searchsorted(offsets, offsets[0] + _FETCHED_BYTES)) - 1)
            data = self._blobs.read(stretch, int(offsets[0]), int(offsets[taken]))
            yield from (data[a:b] for a, b in pairwise((offsets[: taken + 1] - offsets[0]).tolist()))
            offsets = offsets[taken:]


@dataclass(frozen=True)
class TypedList(Generic[Item]):
    """One of a job's lists, whose items have the type that its key declares."""

    lists: Lists
    key: Key[Item]

    def __len__(self) -> int:
        return self.lists.count(self.key.name)

    def __iter__(self) -> Iterator[Item]:
        return self.iterate()

    def add(self, item: Item) -> None:
        """Append an item."""
        self.lists.add(self.key, item)

    def iterate(self, start: int = 0, stop: int | None = None) -> Iterator[Item]:
        """Read the items from `start` up to `stop`, with only a few megabytes in memory at a time."""
        return map(self.key.decode, self.lists.iterate_json(self.key.name, start, stop))

    def at(self, positions: range) -> Iterator[Item]:
        """Read the items at a range of positions, such as those of a chunk."""
        return self.iterate(positions.start, positions.stop)

    def one(self, position: int = 0) -> Item:
        """Read one item. Many lists have only the first."""
        (item,) = self.iterate(position, position + 1)
        return item
