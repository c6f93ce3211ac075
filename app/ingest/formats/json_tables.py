"""JSON as cells: records, lines of records, columns, rows, and a Prometheus range reply."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import polars as pl

from app.ingest.formats.cells import KEY_COLUMNS, Cells, check_cells
from app.ingest.formats.json_comments import leading_comments_end, without_comments
from app.ingest.formats.json_records import DEEPEST, flatten, is_time, too_deep
from app.ingest.formats.parquet import typed_cells
from app.ingest.formats.unpack import not_a_table
from app.ingest.report import Report, listed, shown
from app.schemas.problems import ProblemError

_LARGE_BYTES = 1 << 20
_LONGEST_OPENING = 1 << 16
_MOST_LEVELS_SEARCHED = 8
_MOST_FIELDS_SEARCHED = 50
_SPACE = re.compile(r"\s*")


def looks_like_json(text: bytes) -> bool:
    """Tell whether text opens as JSON does. A bracket is not enough, since a title may open with one."""
    opening = rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|(null|NaN|[-\d.eE+]+)\s*(,|\]\s*\Z)))'
    head = text[:_LONGEST_OPENING]
    start = leading_comments_end(head)
    # A comment may follow the first bracket too.
    commented = re.match(rb"\s*[\[{]\s*/[/*]", head[start:])
    return (commented or re.match(opening, head[start : start + 4000])) is not None


def read_json(text: bytes, report: Report) -> Cells:
    """Read JSON, or a JSON document on each line, as cells."""
    if len(text) > _LARGE_BYTES and (cells := _flat_records(text, report)):
        return cells
    try:
        documents = _parsed(text.decode(), report)
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise ProblemError("invalid_json", f"The file is broken JSON: {error}. Correct it there.") from None
    report.found["format"] = "json" if len(documents) == 1 else "jsonl"
    return _table(documents[0] if len(documents) == 1 else documents, report, 0)


def _flat_records(text: bytes, report: Report) -> Cells | None:
    """Read flat records with polars, as large files usually have them. None for any other form."""
    first = re.match(rb"\s*(\[)?\s*\{[^{}\[\]]*\}", text[:_LARGE_BYTES])
    if not first or text.count(b"[") > bool(first[1]) or re.search(rb":\s*\{", text):
        return None
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, RuntimeError):
        frame = (pl.read_json if first[1] else pl.read_ndjson)(text, infer_schema_length=None)
        check_cells(*frame.shape)
        report.found["format"] = "json" if first[1] else "jsonl"
        return typed_cells(frame, report)
    return None


def _parsed(text: str, report: Report) -> list[Any]:
    """Parse every document in the text. Comments are removed only if the parser trips on one."""
    try:
        documents = list(_documents(text))
    except json.JSONDecodeError as error:
        if not text.startswith(("//", "/*", "#"), error.pos):
            raise
        documents = list(_documents(without_comments(text, report)))
    return documents


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder()
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = decoder.raw_decode(text, space.end())
        yield document


def _table(node: Any, report: Report, depth: int) -> Cells:
    """Read any part of a document as cells, by its form."""
    if depth > DEEPEST:
        raise too_deep()
    if isinstance(node, dict):
        return _from_object(node, report, depth)
    if not isinstance(node, list) or not node:
        raise not_a_table("JSON with no records in it")
    if all(isinstance(item, dict) for item in node):
        return _from_records(node, report)
    # An envelope may be a list too, with a page's details beside the records.
    if len(node) == 2 and isinstance(node[0], dict) and isinstance(node[1], list):
        return _table(node[1], report, depth + 1)
    rows = [item if isinstance(item, list) else [item] for item in node]
    width = max(map(len, rows))
    check_cells(len(rows), width)
    columns = {str(i): [row[i] if i < len(row) else None for row in rows] for i in range(width)}
    return Cells(pl.DataFrame(_typed_columns(columns)))


def _from_object(node: dict[str, Any], report: Report, depth: int) -> Cells:
    """Read an object: a Prometheus reply, a split frame, columns side by side, or records in an envelope."""
    if "resultType" in node and isinstance(node.get("result"), list):
        return _from_prometheus(node["result"], report)
    if node.get("status") == "error":
        raise not_a_table(f"an error reply, which says {shown(node.get('error'))}")
    if (records := _split_records(node)) is not None:
        return _table(records, report, depth + 1)
    parts = {name: part for name, part in node.items() if isinstance(part, list | dict) and part}
    if not parts:
        return _from_scalars(node, report, depth)
    if all(map(_is_flat, parts.values())):
        forms = set(map(type, parts.values()))
        if forms == {list}:
            return _from_records([node], report)
        if forms == {dict} and len(parts) == len(node):
            return _from_keyed(parts, report)
    return _from_envelope(parts, report, depth)


def _split_records(node: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Make records of `columns`, `data` and any `index`, as pandas' "split" form has them. Else None."""
    names = node.get("columns")
    rows = node.get("data")
    index = node.get("index")
    if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(r, list) for r in rows)):
        return None
    records = [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if isinstance(index, list) and len(index) == len(rows):
        return [{"index": key} | record for key, record in zip(index, records, strict=True)]
    return records


def _from_scalars(node: dict[str, Any], report: Report, depth: int) -> Cells:
    """Read an object with nothing nested: a series keyed by time, or one record if it is the whole file."""
    if len(node) > 1 and all(re.match(r"\d{4}", key) for key in node):
        return _from_keyed({"value": node}, report)
    if depth or len(node) < 2 or not any(isinstance(value, int | float) for value in node.values()):
        raise not_a_table(f"JSON with no records in it: {shown(json.dumps(node))}")
    return _from_records([node], report)


def _from_envelope(parts: dict[str, Any], report: Report, depth: int) -> Cells:
    """Read the part of an object that holds the data, or all those of its shape, each under its name."""
    timed = {name for name, part in parts.items() if not _is_flat(part) and _holds_times("", part, 0)}
    name = max(parts, key=lambda name: (name in timed, not _is_flat(parts[name]), _size(parts[name])))
    if all(is_time("", key) for key in parts):
        key_column = "time"
        alike = list(parts)
    else:
        shape = _shape(parts[name])
        key_column = "key"
        alike = [other for other in parts if other in timed and _shape(parts[other]) == shape]
    chosen = alike if len(alike) > 1 else [name]
    is_chosen = set(chosen)
    if others := [other for other in parts if other not in is_chosen]:
        report.warn("fields_skipped", f"Read the records under {listed(chosen)}, and not {listed(others)}.")
    if len(chosen) == 1:
        return _table(parts[name], report, depth + 1)
    return _from_records([{key_column: key} | _as_record(parts[key]) for key in chosen], report)


def _as_record(part: Any) -> dict[str, Any]:
    is_record = isinstance(part, dict) and not is_time("", next(iter(part)))
    return dict(part) if is_record else {"value": part}


def _holds_times(name: str, node: Any, depth: int) -> bool:
    """Look for a time in a list, or as a key, in the first members of a part."""
    if depth > _MOST_LEVELS_SEARCHED or not isinstance(node, list | dict) or not node:
        return False
    if isinstance(node, dict):
        members = islice(node.items(), _MOST_FIELDS_SEARCHED)
        return any(is_time("", key) or _holds_times(key, member, depth + 1) for key, member in members)
    first = node[0]
    if isinstance(first, dict) and any(is_time(*field) for field in first.items()):
        return True
    return is_time(name, first) or _holds_times("time", first, depth + 1)


def _shape(part: Any) -> object:
    """Give what is equal for parts that hold the same fields."""
    if isinstance(part, dict) and not is_time("", next(iter(part))):
        return set(part)
    first = next(iter(_members(part)))
    return type(part), set(first) if isinstance(first, dict) else type(first)


def _members(part: Any) -> Any:
    return part.values() if isinstance(part, dict) else part


def _is_flat(part: Any) -> bool:
    return not any(isinstance(member, list | dict) for member in _members(part))


def _size(part: Any) -> int:
    return sum(len(member) if isinstance(member, list | dict) else 1 for member in _members(part))


def _from_keyed(parts: dict[str, Any], report: Report) -> Cells:
    """Read an object of objects.

    Keys that start with a digit are times or positions, and go down the table.
    """
    if all(key[:1].isdigit() for key in parts):
        return _from_records([{"index": key} | part for key, part in parts.items()], report)
    keys = list(dict.fromkeys(key for part in parts.values() for key in part))
    check_cells(len(keys), len(parts))
    columns = {name: [part.get(key) for key in keys] for name, part in parts.items()}
    return Cells.named(_typed_columns({"index": keys} | columns))


def _from_records(records: list[dict[str, Any]], report: Report) -> Cells:
    """Give a row for each record, or, where a record has lists, for each of their items."""
    rows = flatten(records)
    if not rows:
        raise not_a_table("JSON with no records in it")
    if rows.skipped:
        report.warn(
            "fields_skipped",
            f"Skipped the lists whose items do not line up with the times: {listed(list(rows.skipped))}.",
        )
    report.found[KEY_COLUMNS] = sorted(map(_valid_text, rows.facts))
    return Cells.named(_typed_columns(rows.columns))


def _from_prometheus(results: list[Any], report: Report) -> Cells:
    """Read a range reply, with each series named as Prometheus writes it and its labels as columns."""
    report.found["format"] = "prometheus"
    records = []
    try:
        for result in results:
            labels = dict(result["metric"])
            samples = result.get("values") or [result["value"]]
            name = labels.pop("__name__", "")
            inside = ",".join(
                f"{key}={json.dumps(labels[key], ensure_ascii=False)}" for key in sorted(labels)
            )
            record = {
                "id": (f"{name}{{{inside}}}" if inside else name) or "value",
                "time": [round(sample[0] * 1000) for sample in samples],
                "value": [sample[1] for sample in samples],
            }
            facts = {f"_{key}" if key in record else key: str(text) for key, text in labels.items()}
            records.append(record | facts)
        if not records:
            raise not_a_table("a Prometheus reply that matched no series")
        cells = _from_records(records, report)
        milliseconds = cells.frame.to_series(list(records[0]).index("time"))
        times = milliseconds.cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%dT%H:%M:%S%.3fZ")
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, pl.exceptions.PolarsError):
        raise not_a_table("a Prometheus reply with no float samples; query a range") from None
    return Cells(cells.frame.with_columns(times), cells.names)


def _typed_columns(columns: dict[str, list[Any]]) -> list[pl.Series]:
    return [_column(_valid_text(name), values) for name, values in columns.items()]


def _column(name: str, values: list[Any]) -> pl.Series:
    """Make a column of booleans or numbers if all the values are such, and else of text."""
    types = set(map(type, values)) - {type(None)}
    for allowed, dtype in (({bool}, pl.Boolean), ({int}, pl.Int64), ({int, float}, pl.Float64)):
        if types and types <= allowed:
            with suppress(OverflowError, TypeError):
                return pl.Series(name, values, dtype)
    return pl.Series(name, [_text(value) for value in values], pl.String)


def _text(value: Any) -> str | None:
    """Write any value as a cell's text."""
    if isinstance(value, list | dict):
        for _ in range(DEEPEST):
            if not isinstance(value, list | dict) or not value:
                return "(nested)"
            value = next(iter(_members(value)))
        raise too_deep()
    if isinstance(value, str):
        return _valid_text(value)
    return None if value is None else json.dumps(value)


def _valid_text(text: str) -> str:
    """Spell out any half of a surrogate pair, which JSON can escape but which is no text."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
