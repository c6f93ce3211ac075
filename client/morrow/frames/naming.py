"""How the caller names series and times, and how that matches the service's ids.

The service's id of a series is its labels joined by `/`. If a long table has several columns of values,
the column's name comes last, as in `north/shoes/sales`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import narwhals.stable.v2 as nw

from morrow.errors import InputError
from morrow.frames.flat import NIXTLA_TARGET, NIXTLA_TIME, Flat, Library
from morrow.frames.libraries import library_named
from morrow.frames.times import TimeColumn
from morrow.types import LibraryName

Key = tuple[Any, ...]
"""A series' values in the caller's id columns."""

_BLANK = "(blank)"
# The service keeps the gaps in a count that mostly goes up by one. With this share of its rows, it does.
_NEARLY_FULL = 0.75


@dataclass(frozen=True)
class IdColumn:
    """One of the caller's columns that tell series apart."""

    label: Any
    like: Any = None
    """One row of that column, if the input was a long frame."""
    example: Any = ""
    """A value of that column."""

    def parsed(self, text: str) -> Any:
        """Read a label that the caller's frame did not have. Raise ValueError if its type cannot hold it."""
        if isinstance(self.example, str):
            return text
        if type(self.example) is int and str(int(text)) == text:
            return int(text)
        if isinstance(self.example, float):
            return float(text)
        raise ValueError(text)


@dataclass(frozen=True)
class Count:
    """A column of whole numbers that stands for time, such as 1, 2, 3. The service knows only positions."""

    stride: int
    spans: Mapping[str, tuple[int, int]]
    """The first and the last number of each series, by its joined labels; by "" in a wide frame."""


@dataclass(frozen=True)
class Naming:
    """What is needed to put a dataset's results in the terms of the frame or the file that it came from."""

    chosen_library: Library | LibraryName | None
    id_columns: Sequence[IdColumn] = (IdColumn("id"),)
    keys: Mapping[str, Key] = field(default_factory=dict)
    """The caller's own values for each series of a frame, by their joined labels."""
    variables: Sequence[str] = ()
    """The columns of values of a long table, if it has several."""
    target: str | None = None
    """Which of those a job works on by default."""
    value_label: Any = "value"
    time: TimeColumn = field(default_factory=TimeColumn)
    has_times: bool = False
    count: Count | None = None

    @classmethod
    def of(
        cls, dataset: Mapping[str, Any], flat: Flat | None, library: LibraryName | None = None
    ) -> "Naming":
        """Work it out from how the service read a dataset, and from the frame if there was one."""
        reading = dataset.get("reading") or {}
        known = flat.frame.columns if flat else []
        ids = _names(reading.get("id_column"), known)
        times = _names(reading.get("time_column"), known)
        values = _names(reading.get("value_column"), known)
        variables = values if ids and len(values) > 1 else []
        naming = cls(
            flat.library if flat else library,
            [IdColumn(name) for name in ids or ["id"]],
            variables=variables,
            target=NIXTLA_TARGET if times == [NIXTLA_TIME] and NIXTLA_TARGET in variables else None,
            value_label=values[0] if ids and len(values) == 1 else "value",
            time=TimeColumn(times[0] if len(times) == 1 else "time", reading.get("timezone")),
            has_times=bool(dataset.get("start")),
        )
        if flat is None or not {*ids, *times} <= set(known):
            return naming
        id_columns, keys = _long_keys(flat, ids) if ids else _wide_keys(flat, times)
        naming = replace(naming, id_columns=id_columns, keys=keys, value_label=flat.label(naming.value_label))
        if len(times) != 1:
            return naming
        label = "time" if times[0] in flat.unnamed else flat.label(times[0])
        time = TimeColumn(label, naming.time.zone, *_first_value(flat.frame[times[0]]))
        return replace(naming, time=time, count=None if naming.has_times else _count(flat, ids, times[0]))

    def extended(self, dataset: Mapping[str, Any], flat: Flat | None) -> "Naming":
        """Give the naming of a dataset that was made by appending a frame, or a file, to this one."""
        if flat is None:
            return replace(self, count=None)
        later = Naming.of(dataset, flat)
        return replace(later, keys={**self.keys, **later.keys}, count=None)

    @property
    def library(self) -> Library:
        """The library of the replies."""
        chosen = self.chosen_library
        return library_named(chosen) if chosen is None or isinstance(chosen, str) else chosen

    def split(self, id: str) -> tuple[str, str | None]:
        """Part a service's id into its joined labels and its variable."""
        if id not in self.keys:
            for variable in sorted(self.variables, key=len, reverse=True):
                if id.endswith(f"/{variable}"):
                    return id.removesuffix(f"/{variable}"), variable
        return id, None

    def key(self, labels: str) -> Key | None:
        """Give the caller's values for these joined labels, or None if they cannot be told."""
        if labels in self.keys:
            return self.keys[labels]
        parts = labels.split("/") if len(self.id_columns) > 1 else [labels]
        with suppress(ValueError):
            return tuple(column.parsed(part) for column, part in zip(self.id_columns, parts, strict=True))
        return None

    def service_ids(self, key: Any, variable: str | None) -> list[str]:
        """Give the ids of the series that the caller means by a value, a tuple of them, or a service's id."""
        labels = _joined(key if isinstance(key, tuple) else (key,))
        if not self.variables or self.split(labels)[1]:
            return [labels]
        return [f"{labels}/{name}" for name in ([variable] if variable else self.variables)]


def _names(joined: str | None, known: Sequence[str]) -> list[str]:
    """Part the names that a reading has joined with commas. A name may have commas of its own."""
    parts = joined.split(",") if joined and (joined != "none" or joined in known) else []
    names: list[str] = []
    while parts:
        count = next((n for n in range(len(parts), 1, -1) if ",".join(parts[:n]) in known), 1)
        name = ",".join(parts[:count])
        parts = parts[count:]
        # No name starts with a space, so this is the rest of one such as "Sales, net".
        if names and name.startswith(" ") and name not in known:
            name = f"{names.pop()},{name}"
        names.append(name)
    return names


def _first_value(column: nw.Series[Any]) -> tuple[Any, Any]:
    """Give a column's first row that has a value, and that value. The copy lets the frame be freed."""
    row = column.drop_nulls().head(1).to_frame().clone().get_column(column.name)
    return row.to_native(), next(iter(row.to_list()), "")


def _long_keys(flat: Flat, ids: list[str]) -> tuple[list[IdColumn], dict[str, Key]]:
    columns = [IdColumn(flat.label(name), *_first_value(flat.frame[name])) for name in ids]
    distinct = flat.frame.select(ids).unique()
    keys: dict[str, Key] = {}
    for key in zip(*(_listed(distinct[name]) for name in ids), strict=True):
        labels = _joined(key)
        if keys.setdefault(labels, key) != key:
            raise InputError(
                f"The series {keys[labels]} and {key} would both have the id {labels!r}. Rename one of them."
            )
    if "" in keys:
        keys[_BLANK] = keys[""]
    return columns, keys


def _wide_keys(flat: Flat, times: list[str]) -> tuple[list[IdColumn], dict[str, Key]]:
    labels = {name: flat.label(name) for name in flat.frame.columns if name not in times}
    depth = len(flat.label_names)
    keys = {name: label if depth > 1 else (label,) for name, label in labels.items()}
    return [IdColumn(name) for name in flat.label_names], keys


def _listed(column: nw.Series[Any]) -> list[Any]:
    """List a column's values, with None for each of the ways in which a library marks a missing one."""
    pairs = zip(column.to_list(), column.is_null().to_list(), strict=True)
    return [None if is_null else value for value, is_null in pairs]


def _joined(key: Key) -> str:
    return "/".join(map(_label, key))


def _label(value: Any) -> str:
    """Write a value as the service does."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds")
    return str(value)


def _count(flat: Flat, ids: list[str], time: str) -> Count | None:
    """Describe a column of whole numbers that orders the rows, if its next numbers can be told."""
    if not flat.frame[time].dtype.is_integer():
        return None
    number = nw.col(time)
    figures = {"_first": number.min(), "_last": number.max(), "_rows": number.count()}
    spans = flat.frame.group_by(ids).agg(**figures) if ids else flat.frame.select(**figures)
    rows = list(zip(*(_listed(spans[name]) for name in (*ids, *figures)), strict=True))
    strides = {(last - first) / (size - 1) for *_, first, last, size in rows if size > 1}
    stride = max(int(min(strides, default=1)), 1)
    if strides != {stride} or not _keeps_to(stride, flat, ids, time):
        if any(size < _NEARLY_FULL * (last - first + 1) for *_, first, last, size in rows):
            return None
        stride = 1
    return Count(stride, {_joined(tuple(key)): (first, last) for *key, first, last, _ in rows})


def _keeps_to(stride: int, flat: Flat, ids: list[str], time: str) -> bool:
    """Tell whether the numbers of each series all differ by multiples of the stride."""
    phases = flat.frame.select(*ids, nw.col(time) % stride).unique()
    return len(phases) == (len(phases.select(ids).unique()) if ids else 1)
