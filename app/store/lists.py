"""Named lists on a blob hash: the one form in which a job keeps anything.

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

from app.store.blobs import Blobs, Field, GoneError, pieces
from app.store.packing import pack, unpack

_PAGE_BYTES = 32_000_000

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def _encode(item: Any) -> bytes:
    """A pydantic model as JSON, and anything else as MessagePack."""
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


def model_key(name: str, cls: type[Model]) -> Key[Model]:
    """Declare a list of pydantic models, which are kept as the JSON that the API sends."""
    return Key(name, _encode, cls.model_validate_json)


class Lists:
    """What the first `parts` parts stored, followed by what has been added here."""

    def __init__(self, blobs: Blobs | None = None, parts: int = 0) -> None:
        self._blobs = blobs
        self._parts = parts
        self._stretches: dict[str, list[tuple[int, int]]] = {}
        self._offsets: tuple[str, NDArray[np.int64]] = ("", np.empty(0, np.int64))
        self._added: defaultdict[str, list[bytes]] = defaultdict(list)
        self.accepting = True
        """While false, `add` does nothing."""

    def __getitem__(self, key: Key[Item]) -> "TypedList[Item]":
        return TypedList(self, key)

    def add(self, name: str, item: Any, encode: Callable[[Any], bytes] = _encode) -> None:
        """Append a pydantic model, kept as JSON, or plain data and arrays."""
        if self.accepting:
            self._added[name].append(encode(item))

    def count(self, name: str) -> int:
        return sum(count for _, count in self._stored(name)) + len(self._added.get(name, ()))

    def read(self, name: str, start: int = 0, stop: int | None = None) -> list[Any]:
        """Items that were added as plain data."""
        return list(self.iterate(name, start, stop))

    def iterate(self, name: str, start: int = 0, stop: int | None = None) -> Iterator[Any]:
        """The same, with only a few megabytes in memory at a time."""
        return map(unpack, self.iterate_json(name, start, stop))

    def one(self, name: str, position: int = 0) -> Any:
        return self.read(name, position, position + 1)[0]

    def iterate_json(self, name: str, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Items as they are stored: JSON, where they were added as models."""
        stop = self.count(name) if stop is None else stop
        for part, count in self._stored(name):
            if start < count and stop > 0:
                yield from self._fetch(f"{name}/{part}", count, max(start, 0), min(stop, count))
            start = start - count
            stop = stop - count
        yield from self._added.get(name, [])[max(start, 0) : max(stop, 0)]

    def whole(self, name: str) -> bytes:
        """A value that lies on the hash beside the lists."""
        assert self._blobs is not None
        return self._blobs.whole(name)

    def page(self, name: str, start: int, limit: int) -> tuple[list[bytes], str | None]:
        """Up to `limit` JSON items, fewer if they are huge, and the cursor of the next."""
        items = []
        size = 0
        for item in self.iterate_json(name, start, start + limit):
            items.append(item)
            if (size := size + len(item)) > _PAGE_BYTES:
                break
        stop = start + len(items)
        return items, str(stop) if stop < self.count(name) else None

    def fields(self, part: int, *, is_lasting: bool = True) -> list[Field]:
        """What has been added, as the stretches of `part`: a count, then item offsets and the items."""
        fields: list[Field] = []
        for name, items in self._added.items():
            offsets = np.cumsum([0, *map(len, items)]).astype("<i8")
            fields += pieces(f"{name}/{part}", b"".join([offsets.tobytes(), *items]), is_lasting=is_lasting)
            fields.append((f"{name}/{part}#", b"%d" % len(items)))
        return fields

    def _stored(self, name: str) -> list[tuple[int, int]]:
        """Each part that has a stretch of the list, with its length."""
        if self._blobs is None or not self._parts:
            return []
        if name not in self._stretches:
            counts = self._blobs.fields([f"{name}/{part}#" for part in range(self._parts)] + ["format"])
            if counts.pop() is None:
                raise GoneError(name)
            self._stretches[name] = [(part, int(count)) for part, count in enumerate(counts) if count]
        return self._stretches[name]

    def _fetch(self, stretch: str, count: int, start: int, stop: int) -> Iterator[bytes]:
        assert self._blobs is not None
        # Kept, so that reading item after item does not fetch the piece with the offsets again for each.
        if self._offsets[0] != stretch:
            self._offsets = stretch, np.frombuffer(self._blobs.read(stretch, 0, 8 * (count + 1)), "<i8")
        offsets = self._offsets[1][start : stop + 1] + 8 * (count + 1)
        while len(offsets) > 1:
            taken = max(1, int(np.searchsorted(offsets, offsets[0] + 4_000_000)) - 1)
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
        self.lists.add(self.key.name, item, self.key.encode)

    def iterate(self, start: int = 0, stop: int | None = None) -> Iterator[Item]:
        """Read the items from `start` up to `stop`, with only a few megabytes in memory at a time."""
        return map(self.key.decode, self.lists.iterate_json(self.key.name, start, stop))

    def one(self, position: int = 0) -> Item:
        """Read one item. Many lists have only the first."""
        (item,) = self.iterate(position, position + 1)
        return item
