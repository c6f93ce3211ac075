"""Flattens nested JSON records to columns, with a row for each observation.

Each list in a record is a run of rows. The longest one that holds times gives the record's rows, and the
fields around it are facts about all of them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from app.ingest.formats.cells import check_cells
from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import LONGEST, shape_of
from app.ingest.tables.roles import role_of
from app.schemas.problems import ProblemError

DEEPEST = 32

Record = dict[str, Any]
Columns = dict[str, list[Any]]

_SMALLEST_TIME = 1700
"""A number under a name such as `time` is a year at least. A smaller one is a duration or a position."""
_ITEMS_TRIED = 100
_LIST_NAME = "field"
"""The column that tells apart the lists of a record that has several of one shape."""


@dataclass(frozen=True)
class Rows:
    """The columns that a list gives."""

    columns: Columns
    facts: frozenset[str] = frozenset()
    """The columns that were copied from around a list of observations, and so hold no values."""
    skipped: dict[str, None] = field(default_factory=dict)
    """The names of the lists within it that fit no row."""
    path: str = ""
    """The name of the list's field."""
    of_objects: bool = False
    """Whether each row was an object of its own, and not an item in lists that stand side by side."""

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    @property
    def time_column(self) -> str | None:
        """The name of the first column that opens with a time, if any does."""
        return next((name for name, cells in self.columns.items() if is_time(name, cells[0])), None)


def too_deep() -> ProblemError:
    """Make the refusal of JSON that is nested too deeply."""
    return ProblemError("limit_exceeded", f"The JSON is nested more than {DEEPEST} deep. Send flat records.")


def is_time(name: str, value: Any) -> bool:
    """Tell whether a field holds a time, by its text, or for a number by its name and size."""
    if isinstance(value, str) and len(value) <= LONGEST:
        if not value.isdecimal():
            return kind_of(shape_of(value)) == Kind.TIME
        value = int(value)
    key = name.rpartition(".")[2]
    # "data" is a date in Italian, but far more often the values.
    is_named = key != "data" and role_of(key) in ("time", "year")
    return is_named and isinstance(value, int | float) and value >= _SMALLEST_TIME


def flatten(records: list[Record], depth: int = 0) -> Rows:
    """Give the records' fields as columns of one length. A nested field is named `outer.inner`."""
    if any(isinstance(value, list | dict) for record in records for value in record.values()):
        return _end_to_end(_rows_of(record, depth) for record in records)
    names = dict.fromkeys(name for record in records for name in record)
    check_cells(len(records), len(names))
    return Rows({name: [record.get(name) for record in records] for name in names})


def _end_to_end(parts: Iterable[Rows]) -> Rows:
    """Stack the parts' rows, with None wherever a part lacks a column."""
    columns: Columns = {}
    facts: set[str] = set()
    skipped: dict[str, None] = {}
    height = 0
    of_objects = False
    for part in parts:
        size = len(part)
        if size > 1 or not part.columns.keys() <= columns.keys():
            check_cells(height + size, len(columns.keys() | part.columns.keys()))
        for name, cells in part.columns.items():
            column = columns.setdefault(name, [])
            column += [None] * (height - len(column))
            column += cells
        height += size
        facts |= part.facts
        skipped |= part.skipped
        of_objects |= part.of_objects
    check_cells(height, len(columns))
    padded = {name: cells + [None] * (height - len(cells)) for name, cells in columns.items()}
    return Rows(padded, frozenset(facts), skipped, of_objects=of_objects)


def _fields(record: Record, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield each field of a record and of the objects in it, by its name. A list is given as `Rows`."""
    if depth > DEEPEST:
        raise too_deep()
    for key, value in record.items():
        name = prefix + key
        if isinstance(value, list) and key == "coordinates" and record.get("type") == "Point":
            # GeoJSON puts the longitude first.
            yield from zip((f"{prefix}longitude", f"{prefix}latitude"), value, strict=False)
        elif isinstance(value, list):
            yield name, _list_rows(_as_objects(value, record.get("columns"), key), prefix, key, depth)
        elif not isinstance(value, dict):
            yield name, value
        elif value and all(is_time("", time) for time in value):
            items = [
                {"time": time} | (own if isinstance(own, dict) else {name: own})
                for time, own in value.items()
            ]
            yield name, replace(flatten(items, depth + 1), path=name, of_objects=True)
        else:
            yield from _fields(value, prefix if key == "attributes" else f"{name}.", depth + 1)


def _as_objects(items: list[Any], names: Any, key: str) -> list[Any]:
    """Turn rows such as `[time, open, close]` into objects, by the record's `columns` or else by number.

    A null among objects is left out. Any other list is given as it is.
    """
    if any(isinstance(item, dict) for item in items[:_ITEMS_TRIED]):
        return [item for item in items if item is not None]
    if not items or not all(isinstance(item, list) for item in items):
        return items
    width = max(map(len, items))
    if not (isinstance(names, list) and len(names) == width and all(isinstance(n, str) for n in names)):
        if width == 2:
            return items
        check_cells(len(items), width)
        names = [f"{key}.{i + 1}" for i in range(width)]
    return [dict(zip(names, item, strict=False)) for item in items]


def _list_rows(items: list[Any], prefix: str, key: str, depth: int) -> Rows:
    """Turn a list into rows: a column for each field of its objects, two for its pairs, or else one."""
    name = prefix + key
    if not items:
        return Rows({}, path=name)
    if all(isinstance(item, dict) for item in items):
        rows = flatten(items, depth + 1)
        columns = {prefix + inner: cells for inner, cells in rows.columns.items()}
        return Rows(
            columns,
            frozenset(prefix + fact for fact in rows.facts),
            rows.skipped,
            name,
            len(items) > 1 or rows.of_objects,
        )
    if all(isinstance(item, list) and len(item) == 2 for item in items):
        return Rows({f"{name}.{i + 1}": [pair[i] for pair in items] for i in (0, 1)}, path=name)
    return Rows({name: items}, path=name)


def _rows_of(record: Record, depth: int) -> Rows:
    """Flatten one record."""
    fields = dict(_fields(record, "", depth))
    lists = [value for value in fields.values() if isinstance(value, Rows)]
    if not lists:
        return Rows({name: [value] for name, value in fields.items()})
    is_dated = any(is_time(name, value) for name, value in fields.items())
    if not is_dated and not any(lists):
        return Rows({})
    timed = [rows for rows in lists if rows.time_column is not None]
    main = max(timed, key=len, default=None)
    if main is not None:
        fields, main = _with_other_observations(fields, main, timed)
    return _along(main, fields, is_dated)


def _along(main: Rows | None, fields: Record, is_dated: bool) -> Rows:
    """Lay a record's fields along its `main` list, with each single value repeated on every row."""
    flat: Record = {}
    facts: set[str] = set()
    skipped: dict[str, None] = {}
    for name, value in fields.items():
        own = {name: value}
        inner_facts: frozenset[str] = frozenset()
        if isinstance(value, Rows):
            if (added := _beside(value, main, is_dated)) is None:
                skipped[name] = None
                continue
            own = added
            inner_facts = value.facts
            skipped |= value.skipped
        for key, cells in own.items():
            unique = _unused_name(key, name, flat, fields)
            flat[unique] = cells
            if key in inner_facts or (main and not isinstance(cells, list)):
                facts.add(unique)
    columns, size = _broadcast(flat)
    # One observation alone may be a detail of its record, such as the date of a revision.
    kept_facts = frozenset(facts if size > 1 else ())
    return Rows(columns, kept_facts, skipped, of_objects=bool(main and main.of_objects))


def _unused_name(key: str, field_name: str, flat: Record, fields: Record) -> str:
    """Name a column by its `key`, or put its field's name first if another column or field has that."""
    is_other_field = key != field_name and key in fields and not isinstance(fields[key], Rows)
    return f"{field_name}.{key.rpartition('.')[2]}" if key in flat or is_other_field else key


def _broadcast(flat: Record) -> tuple[Columns, int]:
    """Repeat each single value as often as the longest list has items, and give that number too."""
    size = max((len(cells) for cells in flat.values() if isinstance(cells, list)), default=1)
    check_cells(size, len(flat))
    return {name: cells if isinstance(cells, list) else [cells] * size for name, cells in flat.items()}, size


def _is_list_of_words(rows: Rows) -> bool:
    items = rows.columns.get(rows.path, [None])
    are_words = (isinstance(item, str) and kind_of(shape_of(item)) == Kind.TEXT for item in items)
    return not rows.of_objects and all(are_words)


def _as_tags(rows: Rows) -> Record:
    """Join a list of words into one value."""
    return {rows.path: ", ".join(rows.columns[rows.path])}


def _beside(rows: Rows, main: Rows | None, is_dated: bool) -> Record | None:
    """Give what a list adds to the rows of `main`: columns, or single values. None if it fits no row."""
    if rows is main or not rows:
        return rows.columns
    if main is None:
        return _as_tags(rows) if is_dated and _is_list_of_words(rows) else rows.columns
    is_as_long = len(rows) == len(main)
    if is_as_long and not main.of_objects:
        return rows.columns
    if _is_list_of_words(rows):
        return _as_tags(rows)
    if is_as_long and not rows.of_objects:
        return rows.columns
    # Columns that stand side by side may end early.
    is_column = rows.path in rows.columns and main.path in main.columns
    if is_column and rows.path.rpartition(".")[0] == main.path.rpartition(".")[0]:
        return rows.columns
    if len(rows) == 1:
        prefix = rows.path[: rows.path.rfind(".") + 1]
        return {
            key if key == rows.path else f"{rows.path}.{key.removeprefix(prefix)}": cells[0]
            for key, cells in rows.columns.items()
        }
    return None


def _with_other_observations(fields: Record, main: Rows, timed: list[Rows]) -> tuple[Record, Rows]:
    """Merge the record's other lists of observations into `main`, and give its fields with that done.

    Lists of one shape are different series, and go end to end. Those with other values go side by side.
    """
    others = [rows for rows in timed if rows is not main and rows.path not in rows.columns]
    if alike := [rows for rows in others if rows.columns.keys() == main.columns.keys()]:
        labelled = (
            replace(rows, columns={_LIST_NAME: [rows.path] * len(rows)} | rows.columns)
            for rows in timed
            if rows is main or rows.columns.keys() == main.columns.keys()
        )
        merged = replace(_end_to_end(labelled), path=main.path, of_objects=True)
        taken = {rows.path for rows in alike}
    else:
        merged = main
        taken = set()
        for rows in others:
            if (joined := _side_by_side(merged, rows)) is not None:
                merged = joined
                taken.add(rows.path)
    kept = {name: merged if value is main else value for name, value in fields.items() if name not in taken}
    return kept, merged


def _side_by_side(left: Rows, right: Rows) -> Rows | None:
    """Join two lists by their times. None unless they share just that field, and have each time once."""
    time = left.time_column
    if time is None or left.columns.keys() & right.columns.keys() != {time}:
        return None
    by_time: dict[str, Record] = {}
    for rows in (left, right):
        keys = list(map(str, rows.columns[time]))
        if len(set(keys)) < len(keys):
            return None
        for at, key in enumerate(keys):
            by_time.setdefault(key, {}).update({name: cells[at] for name, cells in rows.columns.items()})
    names = left.columns | right.columns
    check_cells(len(by_time), len(names))
    columns = {name: [row.get(name) for row in by_time.values()] for name in names}
    return replace(
        left, columns=columns, facts=left.facts | right.facts, skipped=left.skipped | right.skipped
    )
