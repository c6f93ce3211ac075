"""A large body as plain data, read a run at a time and refused as soon as it cannot be a request.

Few fields may be long, and each is read in a way that bounds its memory. They are known by name, and a
contract test sees that none is missing. All else in a body has a small allowance in common.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

from fastapi.exceptions import RequestValidationError

from app.routes.bodies.runs import Cursor
from app.schemas.base import Request
from app.schemas.problems import ProblemError, check_limit

Path = tuple[str | int, ...]

LONG_SCALAR_LISTS = {
    "values": ("max_series_points", "points in a series"),
    "times": ("max_series_points", "points in a series"),
    "ids": ("max_series", "series"),
    "series_ids": ("max_series", "series"),
    "exclude_ids": ("max_series", "series"),
}
"""With the setting that limits each."""
ATTRIBUTES = "attributes"

ALLOWANCE = 500_000
"""Values outside the long fields. A clustering can have 400,000, as the dates of its events."""
_CONTAINER_WEIGHT = 10
_DEEPEST = 200
"""As in the parser."""
_MOST_UNKNOWN_NAMED = 20
_LONGEST_UNCHECKED = 5_000_000
"""A list up to this long is left to its route, which may know a nearer cure than the limit's."""
_DENSE_BYTES = 7
"""Numbers that take fewer bytes of text, on average, would each take over five times that as objects."""
_MOST_SHARED = 20_000
_LARGEST_SHARED = 1e15


def refusal(*faults: tuple[Path, str, str]) -> RequestValidationError:
    """Make the error for each place, pydantic's name for its fault, and message."""
    return RequestValidationError(
        [{"loc": ("body", *path), "is_exact": True, "type": kind, "msg": text} for path, kind, text in faults]
    )


@cache
def _field_names() -> frozenset[str]:
    """Collect the names that some part of some request has."""
    names: set[str] = set()
    models = [Request]
    for model in models:
        models += model.__subclasses__()
        names |= model.model_fields.keys()
    return frozenset(names)


class Outline:
    """A reader of the value at the cursor. `readers` take over the arrays at their paths."""

    def __init__(self, cursor: Cursor, readers: Mapping[Path, Callable[[], Any]] | None = None) -> None:
        self._cursor = cursor
        self._readers = readers or {}
        self._allowance = ALLOWANCE
        self._floats: dict[float, float] = {0: 0.0}

    def read(self, path: Path = ()) -> Any:
        """Read the value that lies at `path` in the body."""
        opening = self._cursor.peek()
        if opening not in (b"[", b"{"):
            return self._cursor.scalar()
        if len(path) > _DEEPEST:
            raise self._cursor.fault("recursion limit exceeded")
        self._spend(_CONTAINER_WEIGHT, path)
        name = path[-1] if path else None
        if opening == b"{":
            if path in self._readers or name in LONG_SCALAR_LISTS:
                raise refusal((path, "list_type", "Input should be a valid list"))
            return self._attributes(path) if name == ATTRIBUTES else self._object(path)
        if path in self._readers:
            return self._readers[path]()
        if path[-2:-1] == ("matrix",):
            return self._scalars(path, "max_series", "cells in a row")
        if name in LONG_SCALAR_LISTS:
            return self._scalars(path, *LONG_SCALAR_LISTS[str(name)])
        return self._array(path)

    def _object(self, path: Path) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for run in self._cursor.runs():
            if run is None:
                name = self._cursor.key()
                self._check({name: None}, path)
                members[name] = self.read((*path, name))
            else:
                parsed = self._cursor.parse(run, b"{")
                self._check(parsed, path)
                members |= parsed
        return members

    def _array(self, path: Path) -> list[Any]:
        items: list[Any] = []
        for run in self._cursor.runs():
            if run is None:
                items.append(self.read((*path, len(items))))
                continue
            for item in self._cursor.parse(run, b"["):
                self._check(item, (*path, len(items)))
                items.append(item)
        return items

    def _check(self, value: Any, path: Path) -> None:
        """Count a parsed value against the allowance, and refuse names that no request has."""
        if not isinstance(value, dict | list):
            self._spend(1, path)
            return
        self._spend(_CONTAINER_WEIGHT, path)
        if isinstance(value, dict) and path[-1:] != (ATTRIBUTES,) and not value.keys() <= _field_names():
            unknown = [name for name in value if name not in _field_names()][:_MOST_UNKNOWN_NAMED]
            raise refusal(*(((*path, name), "extra_forbidden", "") for name in unknown))
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            self._check(item, (*path, step))

    def _spend(self, values: int, path: Path) -> None:
        """Take so many values from the allowance, and refuse the body once that is used up."""
        self._allowance -= values
        if self._allowance < 0:
            message = "This holds far more than any request can. /docs gives the greatest length of each list"
            while path and isinstance(path[-1], int):
                path = path[:-1]
            raise refusal((path, "too_long", message))

    def _scalars(self, path: Path, setting: str, what: str) -> list[Any]:
        """Read a long list of plain values, and refuse one that is far longer than the `setting` allows."""
        items: list[Any] = []
        count = 0
        too_long: ProblemError | None = None
        for parsed, size in self._runs_of_scalars(path):
            count += len(parsed)
            try:
                check_limit(setting, count if count > _LONGEST_UNCHECKED else 0, what)
            except ProblemError as error:
                too_long = error  # The rest is only counted, so that the refusal has the true number.
            else:
                items += self._compact(parsed, size, path, count - len(parsed))
        if too_long:
            raise too_long
        return items

    def _runs_of_scalars(self, path: Path) -> Iterator[tuple[list[Any], int]]:
        """Yield the items of each run, and the bytes of their text."""
        for run in self._cursor.runs():
            if run is not None:
                yield self._cursor.parse(run, b"["), run.stop - run.start
            elif self._cursor.peek() in (b"[", b"{"):
                raise _not_scalar(path)
            else:
                yield [self._cursor.scalar()], _DENSE_BYTES

    def _compact(self, items: list[Any], size: float, path: Path, first: int) -> list[Any]:
        """Refuse nested items. Where numbers are short, and so have few values, equal ones share a float."""
        kinds = list(map(type, items))
        for kind in {list, dict}.intersection(kinds):
            raise _not_scalar((*path, first + kinds.index(kind)))
        if size >= _DENSE_BYTES * len(items):
            return items
        if len(self._floats) > _MOST_SHARED:
            self._floats = {0: 0.0}
        share = self._floats.setdefault
        return [
            share(item, float(item)) if kind in (int, float) and abs(item) < _LARGEST_SHARED else item
            for item, kind in zip(items, kinds, strict=True)
        ]

    def _attributes(self, path: Path) -> dict[str, Any]:
        """Read a series' attributes, which may have any names but only plain values."""
        attributes: dict[str, Any] = {}
        for run in self._cursor.runs():
            if run is None:
                name = self._cursor.key()
                parsed = {name: [] if self._cursor.peek() in (b"[", b"{") else self._cursor.scalar()}
            else:
                parsed = self._cursor.parse(run, b"{")
            for name, value in parsed.items():
                if isinstance(value, list | dict) or (isinstance(value, float) and not math.isfinite(value)):
                    message = "An attribute is a text, a finite number, true, false or null"
                    raise refusal(((*path, name), "attribute_type", message))
            attributes |= parsed
        return attributes


def _not_scalar(path: Path) -> RequestValidationError:
    kind = "float_type" if "values" in path else "scalar_type"
    return refusal((path, kind, "This list takes plain values, and no list or object"))
