"""The `Idempotency-Key` header, which makes a request safe to repeat."""

import hashlib
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import Header
from pydantic import BaseModel

from app.schemas.jobs import JobSpec
from app.store.idempotency import Idempotency

IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description=(
            "Any text of your own that makes the request safe to send again. A repeat with the same key "
            "stores nothing, and returns what the first request made."
        ),
    ),
]


def idempotency_of(key: str, *request: str | bytes) -> Idempotency:
    """Digest a key, and the parts of the request that a repeat must share."""
    return Idempotency(_digest(key), _digest(*request))


def idempotency_of_job(key: str, kind: str, spec: JobSpec) -> Idempotency:
    """Digest a key and a job's spec, defaults included.

    An earlier version had fewer fields, and so made another digest of the same request. A repeat that
    comes after an upgrade is recognised by leaving the newer fields out.
    """

    def with_fields(earlier: Mapping[str, Any]) -> str | None:
        newer = _fields_beyond(spec, earlier)
        if spec.model_dump(exclude=newer, exclude_defaults=True) != spec.model_dump(exclude_defaults=True):
            return None
        return _digest(kind, spec.model_dump_json(exclude=newer))

    return Idempotency(_digest(key), _digest(kind, spec.model_dump_json()), with_fields)


def _fields_beyond(value: object, earlier: object) -> dict[Any, Any]:
    """Find the fields, at any depth, that an `earlier` spec lacks, as pydantic's `exclude` takes them."""
    if isinstance(value, BaseModel) and isinstance(earlier, Mapping):
        return {
            name: _fields_beyond(inner, earlier[name]) if name in earlier else True for name, inner in value
        }
    if isinstance(value, list) and isinstance(earlier, list):
        return dict(enumerate(map(_fields_beyond, value, earlier)))
    return {}


def _digest(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode() if isinstance(part, str) else part)
    return digest.hexdigest()
