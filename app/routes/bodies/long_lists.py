"""A long list of series, pairs or rows, which is kept as its text and parsed when it is read.

As a model, a series of one value takes 30 times the bytes of its JSON.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter, ValidationError

from app.routes.bodies.outline import Outline, Path
from app.routes.bodies.runs import Cursor

_KEPT_RATIO = 4
"""Models that take up to this many times the bytes of their text are kept, to save the second parsing."""
_BYTES_BY_MARK = {b",": 32, b'"': 30, b"[": 64, b"{": 700}
"""What a number, half a string, a list and a model take in memory."""


@dataclass
class _Stretch:
    first: int
    """The position in the list of its first item."""
    span: slice
    is_run: bool
    """If not, it is one large item."""
    items: list[Any] | None = None


class LongList(Sequence[Any]):
    """The array at the cursor, as a sequence whose items are parsed again when they are read.

    Making one reads the whole array, and raises at its first faulty item. `adapter` validates such a list.
    """

    def __init__(self, cursor: Cursor, path: Path, adapter: TypeAdapter[list[Any]]) -> None:
        self._text = cursor.text
        self._path = path
        self._adapter = adapter
        self._stretches: list[_Stretch] = []
        self._length = 0
        for run in cursor.runs():
            start = cursor.position
            items = self._read(cursor, run, self._length)
            stretch = _Stretch(self._length, run or slice(start, cursor.position), run is not None)
            if not self._stretches or self._is_worth_keeping(stretch.span):
                stretch.items = items
            self._stretches.append(stretch)
            self._length += len(items)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        for stretch in self._stretches:
            yield from self._items(stretch)

    def __getitem__(self, index: Any) -> Any:
        position = range(self._length)[index]
        stretch = self._stretches[bisect_right(self._stretches, position, key=lambda each: each.first) - 1]
        return self._items(stretch)[position - stretch.first]

    def _items(self, stretch: _Stretch) -> list[Any]:
        if stretch.items is not None:
            return stretch.items
        cursor = Cursor(self._text, stretch.span.start)
        return self._read(cursor, stretch.span if stretch.is_run else None, stretch.first)

    def _read(self, cursor: Cursor, run: slice | None, first: int) -> list[Any]:
        """Parse and validate a run of items, or with no run the one large item at the cursor."""
        parsed = cursor.parse(run, b"[") if run else [Outline(cursor).read((*self._path, first))]
        try:
            return self._adapter.validate_python(parsed, strict=True, from_attributes=True)
        except ValidationError as error:
            faults = [
                fault | {"loc": ("body", *self._path, first + int(fault["loc"][0]), *fault["loc"][1:])}
                for fault in error.errors(include_url=False)
            ]
            # As much of the body as it takes to follow those places.
            body: Any = dict(enumerate(parsed, first))
            for step in reversed(self._path):
                body = {step: body}
            raise RequestValidationError(faults, body=body) from None

    def _is_worth_keeping(self, span: slice) -> bool:
        marks = _BYTES_BY_MARK.items()
        memory = sum(size * self._text.count(mark, span.start, span.stop) for mark, size in marks)
        return bool(memory <= _KEPT_RATIO * (span.stop - span.start))
