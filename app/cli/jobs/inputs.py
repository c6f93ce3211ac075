"""What the command reads before it calls a service: the files, and the spec that its flags make."""

import json
import math
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from app.cli.jobs.exits import CommandError, Exit
from app.cli.jobs.options import AttributeOptions, Options, Task
from morrow import InputError
from morrow.datasets import dataset_name
from morrow.horizons import parse_horizon

_RENAMED_FLAGS = {"series_ids": "--only", "exclude_ids": "--exclude"}


@dataclass(frozen=True)
class Upload:
    """A file to send, with the query parameters that say how to read it."""

    name: str
    content: bytes
    query: dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    """All that a command sends to the service."""

    spec: dict[str, Any]
    series: Upload | None
    attributes: Upload | None
    flags: dict[str, str]
    """The flag for each place in the spec that has one and that `--spec` does not fill."""


def read_inputs(task: Task, options: Options) -> Inputs:
    """Read the files and build the job's spec, refusing flags that do not go together."""
    job = options.job
    table = options.attributes.attributes
    if [task.file, job.spec, str(table)].count("-") > 1:
        raise _usage("Only one of FILE, --spec and --attributes can be -, which is stdin.")
    given = _parsed_spec(job.spec)
    fields = task.fields | {
        "series_ids": job.only,
        "exclude_ids": job.exclude,
        "variable": job.variable,
        "start": job.start,
        "end": job.end,
        "seed": job.seed,
    }
    flags = _flags_of(fields, given)
    reading = {name: value for name, value in asdict(options.reading).items() if value not in (None, [])}
    if task.file is None and (reading or table):
        raise _usage("The options for reading a file, and --attributes, need a FILE.")
    if task.file is not None and any(given.get(name) is not None for name in ("dataset_id", "series")):
        raise _usage("--spec has its own input. Take dataset_id or series out of it, or give no FILE.")
    table_options = _attribute_query(options.attributes)
    return Inputs(
        _filled(given, fields, task.usual_choices),
        None if task.file is None else _upload(task.file, reading),
        None if table is None else _upload(str(table), table_options),
        flags,
    )


def _flags_of(fields: dict[str, Any], given: dict[str, Any]) -> dict[str, str]:
    """Name the flag of each field, except where it is `--spec` that gives the field."""
    flags = {}
    for place, value in fields.items():
        if value is not None or place.split("/")[0] not in given:
            field = place.removesuffix("/name")
            flags[field] = _RENAMED_FLAGS.get(field) or "--" + field.split("/")[-1].replace("_", "-")
    return flags


def _attribute_query(options: AttributeOptions) -> dict[str, list[str]]:
    """Turn each `--attributes-option NAME=VALUE` into a query parameter."""
    query: dict[str, list[str]] = {}
    for text in options.attributes_option or ():
        name, equals, value = text.partition("=")
        if not (options.attributes and equals):
            raise _usage("--attributes-option goes with --attributes FILE, and is written as id_column=code.")
        query.setdefault(name, []).append(value)
    return query


def _filled(spec: dict[str, Any], fields: dict[str, Any], usual_choices: dict[str, str]) -> dict[str, Any]:
    """Write the flags' values into the spec, in place. A flag overrides the same field of `--spec`."""
    for place, value in fields.items():
        if value is None:
            continue
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, float) and not math.isfinite(item) for item in items):
            raise _usage(f"--{place} takes finite numbers.")
        choice, _, name = place.rpartition("/")
        if choice and not isinstance(spec.setdefault(choice, {}), dict):
            raise _usage(f'In --spec, {choice} must be an object, such as {{"name": "…"}}.')
        (spec[choice] if choice else spec)[name] = _horizon(value) if name == "horizon" else value
        if choice in usual_choices:
            spec[choice].setdefault("name", usual_choices[choice])
    return spec


def _horizon(text: str) -> Any:
    try:
        return parse_horizon(text)
    except InputError as error:
        raise _usage(f"--horizon: {error}") from None


def _parsed_spec(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    how = """Write an object in quotes, as in --spec '{"horizon": 3}', or name a file as --spec @spec.json."""
    try:
        spec = json.loads(_read(text.removeprefix("@")) if text == "-" or text.startswith("@") else text)
    except (ValueError, RecursionError) as error:
        raise _usage(f"--spec is not JSON: {error}. {how}") from None
    if not isinstance(spec, dict):
        raise _usage(f"--spec is not an object. {how}")
    return spec


def _upload(path: str, query: dict[str, Any]) -> Upload:
    name = "stdin" if path == "-" else dataset_name(Path(path))
    return Upload(name, _read(path), query)


def _read(path: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise _usage(f"Cannot read {path}: {error.strerror}.") from None


def _usage(message: str) -> CommandError:
    return CommandError(Exit.USAGE, message)
