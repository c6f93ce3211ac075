"""What every request and reply is made of. A field's docstring is its description in OpenAPI."""

import ast
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler

from app.calendar.frequency import Frequency
from app.calendar.timeline import Moment


@cache
def _field_docstrings(module: str) -> dict[str, dict[str, str]]:
    """Read, for each class of a module, the string that follows each of its fields."""
    found: dict[str, dict[str, str]] = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.ClassDef):
            for pair in pairwise(node.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found.setdefault(node.name, {})[name] = inspect.cleandoc(text)
    return found


class _Model(BaseModel):
    # Validators are built on first use: a process needs few of them, and all would slow its start.
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        """In place of pydantic's `use_attribute_docstrings`, whose search for the source takes seconds."""
        for name, text in _field_docstrings(cls.__module__).get(cls.__name__, {}).items():
            if name in cls.__pydantic_fields__:
                cls.__pydantic_fields__[name].description = text


class Request(_Model):
    """The base of all that is sent to the API.

    Nothing is coerced: `"2"`, `true` and `NaN` are not numbers, and an unknown field is refused.
    """

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class Reply(_Model):
    """The base of all that the API answers. Every field is always sent, and none can be NaN or infinite."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


@dataclass(frozen=True)
class _NotRequired:
    """Takes fields off a schema's `required`: these, and those that the model's bases name in this way."""

    fields: tuple[str, ...]

    def __call__(self, schema: dict[str, Any], model: type[BaseModel]) -> None:
        hooks = [getattr(base, "model_config", {}).get("json_schema_extra") for base in model.__mro__]
        optional = {name for hook in hooks if isinstance(hook, _NotRequired) for name in hook.fields}
        schema["required"] = [name for name in schema.get("required", ()) if name not in optional]


def added_later(*fields: str) -> ConfigDict:
    """Configure a reply whose `fields` are absent from results that an earlier version stored.

    Results are served as they were stored, so the contract cannot require those fields.
    """
    return ConfigDict(json_schema_extra=_NotRequired(fields))


class Notice(Reply):
    """A warning or an error."""

    code: str
    """A short name for the cause, which never changes, so a program can rely on it."""
    message: str
    """What happened, where, and what to do about it, in plain words."""


class Page(Reply):
    """Part of a list. A subclass adds the `items`."""

    next_cursor: str | None = None
    """Pass this as `cursor` to get the next page. It is null on the last page."""


def nullable(values: ArrayLike) -> list[float | None]:
    """Turn an array into a list for a reply, with None in place of NaN."""
    array = np.asarray(values, np.float64)
    listed: list[float | None] = array.tolist()
    for position in np.flatnonzero(np.isnan(array)).tolist():
        listed[position] = None
    return listed


def dump_items(items: Any, handler: SerializerFunctionWrapHandler) -> Any:
    """Serialize a long list. A large body holds a lazy sequence in its place, which is dumped lazily."""
    return handler(items) if isinstance(items, list) else iter(items)


def _parsed_by(parse: Callable[[str], Any]) -> AfterValidator:
    """Make a validator that keeps a text as it is, provided that `parse` accepts it."""

    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


FrequencyText = Annotated[str, _parsed_by(Frequency.parse), Field(examples=["P1M"])]
TimeText = Annotated[str, _parsed_by(Moment.parse), Field(examples=["2007-11"])]
