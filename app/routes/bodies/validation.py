"""A JSON body as the model that its route takes."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial, reduce
from typing import Annotated, Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json

from app.routes.bodies.long_lists import LongList
from app.routes.bodies.outline import Outline, Path, refusal
from app.routes.bodies.runs import RUN_BYTES, Cursor, not_json
from app.schemas.clustering_constraints import ContiguousConstraint
from app.schemas.clustering_distances import PrecomputedDistance

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def validated_body(body: bytes, field: Any) -> Any:
    """Parse a body and validate it as FastAPI's `field`.

    A large body is read in short steps. Its series, matrices and neighbours may then each be a `LongList`.
    """
    if len(body) > RUN_BYTES:
        return _validated_in_steps(body, field)
    try:
        # NaN is let through here so that validation can name its place.
        parsed = from_json(body.removeprefix(_BYTE_ORDER_MARK), allow_inf_nan=True)
    except ValueError as error:
        raise not_json(error) from None
    return _validated(parsed, field)


@cache
def _long_lists(model: type[BaseModel]) -> Mapping[Path, TypeAdapter[list[Any]]]:
    """Give the places in a request that may hold a `LongList`, each with its validator."""
    holders: dict[Path, type[BaseModel]] = {
        ("series",): model,
        ("constraint", "neighbors"): ContiguousConstraint,
        ("constraint", "matrix"): ContiguousConstraint,
        ("distance", "matrix"): PrecomputedDistance,
    }
    fields = {
        path: holder.model_fields[str(path[-1])]
        for path, holder in holders.items()
        if path[0] in model.model_fields
    }
    types: dict[Path, Any] = {path: Annotated[field.annotation, field] for path, field in fields.items()}
    return {path: TypeAdapter(annotation) for path, annotation in types.items()}


def _validated(parsed: Any, field: Any) -> Any:
    model, faults = field.validate(parsed, loc=("body",))
    if faults:
        raise RequestValidationError(faults, body=parsed)
    return model


def _validated_in_steps(body: bytes, field: Any) -> Any:
    cursor = Cursor(body, len(_BYTE_ORDER_MARK) if body.startswith(_BYTE_ORDER_MARK) else 0)
    if cursor.peek() == b"[":
        with suppress(RequestValidationError):
            Outline(cursor).read()  # It may be no JSON at all, which is the better complaint.
        raise refusal(((), "model_type", "Input should be an object, and not a list"))
    lists = _long_lists(field.field_info.annotation)
    parsed = Outline(cursor, {path: partial(LongList, cursor, path, lists[path]) for path in lists}).read()
    if cursor.peek():
        raise cursor.fault("trailing characters")
    # Each long list has been validated. Its first item stands in for it while the rest of the body is.
    long_lists = {path: found for path in lists if (found := _take_long_list(parsed, path))}
    model = _validated(parsed, field)
    for (*parents, name), found in long_lists.items():
        vars(reduce(getattr, map(str, parents), model))[name] = found
    return model


def _take_long_list(holder: Any, path: Path) -> LongList | None:
    """Give the `LongList` at a path, if there is one, and leave a list of its first item in its place."""
    if not isinstance(holder, dict):
        return None
    found = holder.get(path[0])
    if len(path) > 1:
        return _take_long_list(found, path[1:])
    if not isinstance(found, LongList):
        return None
    holder[path[0]] = [found[0]] if found else []
    return found
