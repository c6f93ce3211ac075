"""Writes the typed part of the Python client from openapi/openapi.json. `scripts/openapi` runs it."""

import json
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "client" / "morrow" / "generated"

Schema = dict[str, Any]

_WIDTH = 108
_NOTICE = "Written by `scripts/openapi` from the API's schema. Do not edit it."
_SCALARS = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}
# The client fills these in from its `data`.
_INPUT_FIELDS = ("dataset_id", "series", "frequency")
# Where the client takes more than the API does.
_WIDER_TYPES = {
    "horizon": "Horizon",
    "start": "Time",
    "end": "Time",
    "event_times": "Iterable[Time]",
    "dates": "Iterable[Time]",
    "series_ids": "Iterable[Any]",
    "exclude_ids": "Iterable[Any]",
    "regressors": "Iterable[Any]",
    "model_series_id": "Any",
    "models_from": "EarlierJob",
    "weights_from": "EarlierJob",
    "job_id": "EarlierJob",
    "previous_job_id": "EarlierJob",
}
_CLUSTERING_EXTRAS = {
    "horizon": {"description": "The horizon of the default distance."},
    "keep": {"type": "boolean", "description": "Leave the job on the service, for a later one to name."},
}


class Generator:
    """Turns the schemas of the specs into Python, and collects the classes that they refer to."""

    def __init__(self, document: Schema) -> None:
        self._paths = document["paths"]
        self._schemas = document["components"]["schemas"]
        self._classes: dict[str, str] = {}
        self._choice_fields: dict[str, set[str]] = {}
        self._posts = {
            path.removeprefix("/v1/"): operations["post"]
            for path, operations in self._paths.items()
            if "x-main-options" in operations.get("post", {})
        }
        specs = [self._spec(kind)["properties"] for kind in self._posts]
        self._shared = {
            name: field for name, field in specs[0].items() if all(name in spec for spec in specs)
        }

    def files(self) -> dict[str, str]:
        """Give the text of each module. The methods come first, as they find the classes."""
        methods = self._methods_module()
        return {"methods.py": _formatted(methods), "options.py": _formatted(self._options_module())}

    def _spec(self, kind: str) -> Schema:
        reference = self._posts[kind]["requestBody"]["content"]["application/json"]["schema"]["$ref"]
        spec: Schema = self._schemas[reference.rpartition("/")[2]]
        return spec

    def _method_name(self, kind: str) -> str:
        """Name `forecast_series` by its verb, and `find_anomalies` by its noun."""
        verb, _, noun = self._posts[kind]["operationId"].partition("_")
        return kind if noun == kind else str(verb)

    def _methods_module(self) -> str:
        return "\n".join(
            [
                f'"""A method for each kind of job.\n\n{_NOTICE}\n"""',
                "from __future__ import annotations",
                "from abc import ABC, abstractmethod",
                "from collections.abc import Iterable, Mapping, Sequence",
                "from typing import Any, Literal, Unpack, cast",
                "from morrow.generated import options as api",
                "from morrow.results import Clustering, Result",
                "from morrow.types import EarlierJob, Frame, Horizon, Source, Time",
                "class JobMethods(ABC):",
                '    """The job methods of `Client`. An option that is None is left to the service."""',
                "    @abstractmethod",
                "    def run(self, kind: str, data: Frame | Source = None, *, keep: bool = False,",
                "            **options: Any) -> Result[Frame]:",
                '        """Run a job, and give its whole result."""',
                "    @abstractmethod",
                "    def _table(self, kind: str, data: Any, options: Mapping[str, Any]) -> Any:",
                '        """Run a job, and give its table."""',
                *(textwrap.indent(self._method(kind), "    ") for kind in self._posts),
            ]
        )

    def _method(self, kind: str) -> str:
        spec = self._spec(kind)
        required = spec.get("required", [])
        own = {name: field for name, field in spec["properties"].items() if name not in self._shared}
        if kind == "clusterings":
            own |= _CLUSTERING_EXTRAS
        main = [*required, *self._posts[kind]["x-main-options"]]
        fields = dict(sorted(own.items(), key=lambda item: item[0] not in main))
        parameters = [
            f"{name}: {self._field_type(kind, name, field, 'api.')}"
            + " | None = None" * (name not in required)
            for name, field in fields.items()
        ]
        given = ", ".join(f'"{name}": {name}' for name in fields)
        if kind == "clusterings":
            reply = "Clustering[Frame]"
            call = f'self.run("{kind}", data, **options)'
        else:
            reply = "Frame"
            call = f'self._table("{kind}", data, options)'
        descriptions = {
            "data": "A pandas or polars frame, long or wide; a file's path or bytes; or a dataset.",
            **{name: _described(field) for name, field in fields.items()},
            "**shared": "The options of every job, such as `series_ids`, and how to read `data`.",
        }
        arguments = [_wrapped(f"{name}: {text}", 8, 12) for name, text in descriptions.items()]
        return "\n".join(
            [
                f"def {self._method_name(kind)}(self, data: Frame | Source, *, {', '.join(parameters)},",
                f"        **shared: Unpack[api.SharedOptions]) -> {reply}:",
                "    " + _wrapped('"""' + _escaped(spec["description"]), 4, 4).lstrip(),
                "\n    Args:",
                *arguments,
                '    """',
                f"    options: dict[str, Any] = {{{given}, **shared}}",
                f'    return cast("{reply}", {call})',
            ]
        )

    def _options_module(self) -> str:
        reading = [
            f"    {parameter['name']}: {self._reading_type(parameter)} | None\n{_docstring(parameter)}"
            for parameter in self._paths["/v1/datasets/preview"]["post"]["parameters"]
            if parameter["in"] == "query" and parameter["name"] != "name"
        ]
        shared = [
            f"    {name}: {self._field_type('', name, field, '')} | None\n{_docstring(field)}"
            for name, field in self._shared.items()
            if name not in _INPUT_FIELDS
        ]
        kinds = {self._method_name(kind): kind for kind in self._posts}
        choices = {owner: sorted(fields) for owner, fields in sorted(self._choice_fields.items())}
        return "\n".join(
            [
                f'"""The options of uploads, jobs and choices, as typed dictionaries.\n\n{_NOTICE}\n"""',
                "from collections.abc import Iterable, Mapping, Sequence",
                "from typing import Any, Literal, Required, TypedDict",
                "from morrow.types import EarlierJob, Horizon, Time",
                f"KINDS = {kinds!r}",
                '"""The route of each job method."""',
                f"CHOICE_FIELDS = {choices!r}",
                '"""The fields of a kind, or of a choice, in which a name stands for `{"name": name}`."""',
                "class ReadingOptions(TypedDict, total=False):",
                '    """How to read a file or a frame. Whatever is left out is found from the content."""\n',
                *reading,
                "    attributes: Any",
                '    """A frame or a file of facts by series id, such as `lat`, `lon` or `label`."""',
                "class SharedOptions(ReadingOptions, total=False):",
                '    """The options of every job."""\n',
                *shared,
                *self._classes.values(),
            ]
        )

    def _reading_type(self, parameter: Schema) -> str:
        """Write the type of an upload's parameter. One that can be repeated may also be given once."""
        written = self._type(parameter["schema"], "")
        return f"str | {written}" if written == "Sequence[str]" else written

    def _field_type(self, owner: str, name: str, field: Schema, prefix: str) -> str:
        if "discriminator" in json.dumps(field):
            self._choice_fields.setdefault(owner, set()).add(name)
        return _WIDER_TYPES.get(name) or self._type(field, prefix)

    def _type(self, schema: Schema, prefix: str) -> str:
        """Write a schema's type, less None. `prefix` is the module of the classes."""
        if "$ref" in schema:
            return prefix + self._class(schema["$ref"].rpartition("/")[2])
        if members := schema.get("anyOf") or schema.get("oneOf"):
            types = [self._type(member, prefix) for member in members if member.get("type") != "null"]
            if "discriminator" in schema:
                types.insert(0, _literal(list(schema["discriminator"]["mapping"])))
            return " | ".join(dict.fromkeys(types))
        if "const" in schema or "enum" in schema:
            return _literal(schema.get("enum") or [schema["const"]])
        if schema.get("type") == "array":
            return f"Sequence[{self._type(schema.get('items', {}), prefix)}]"
        return (
            "Mapping[str, Any]"
            if schema.get("type") == "object"
            else _SCALARS.get(schema.get("type", ""), "Any")
        )

    def _class(self, name: str) -> str:
        """Add a typed dictionary for a schema, after those that it refers to."""
        schema = self._schemas[name]
        if name not in self._classes:
            owner = schema["properties"].get("name", {}).get("const", name)
            lines = [f"class {name}(TypedDict, total=False):", _docstring(schema) + "\n"]
            for key, field in schema["properties"].items():
                written = self._field_type(owner, key, field, "")
                written = f"Required[{written}]" if key in schema.get("required", ()) else written
                lines.append(f"    {key}: {written}\n{_docstring(field)}")
            self._classes[name] = "\n".join(lines)
        return name


def _literal(values: list[Any]) -> str:
    return f"Literal[{', '.join(map(repr, values))}]"


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\")


def _described(field: Schema) -> str:
    default = field.get("default", field.get("x-default", {}).get("name"))
    is_untold = default and "default" not in field["description"]
    return _escaped(field["description"]) + (f" By default {default!r}." if is_untold else "")


def _wrapped(text: str, first_indent: int, indent: int) -> str:
    """Wrap a text so that it still fits when it is indented once more."""
    return textwrap.fill(
        " ".join(text.split()), _WIDTH - 4, initial_indent=" " * first_indent, subsequent_indent=" " * indent
    )


def _docstring(field: Schema) -> str:
    return _wrapped(f'"""{_described(field)} """'.replace('. """', '."""'), 4, 4)


def _formatted(source: str) -> str:
    """Drop the unused imports, sort the others, and format the code as the rest of the project is."""
    for command in (["check", "--select", "F401,I", "--fix-only", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(FOLDER / "module.py")]
        source = subprocess.run(
            ruff, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True
        ).stdout
    return source


def generated_files() -> dict[Path, str]:
    """Give the path and the text of each file, for the schema as it is on disk."""
    document = json.loads((ROOT / "openapi" / "openapi.json").read_text())
    return {FOLDER / name: text for name, text in Generator(document).files().items()}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
