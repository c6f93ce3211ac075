"""What handlers share: a strict router, the caller's name, paging, and replies made of stored JSON."""

from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query as QueryInfo
from fastapi.routing import APIRoute
from pydantic import BaseModel
from pydantic_core import to_json
from starlette.datastructures import MutableHeaders

from app.routes.bodies.validation import validated_body
from app.routes.memory import give_back_memory_soon
from app.schemas.problems import ProblemError

_LARGE_BODY_BYTES = 1_000_000
_large_bodies = CapacityLimiter(2)
"""They share Python's lock, so more at once would end no sooner, and would take the threads of all others."""


class _JsonRequest(Request):
    """A body that is read as JSON whatever its content type, since `curl -d` calls everything a form."""

    validated: Any = None
    is_large = False

    async def validate(self, field: Any) -> None:
        """Parse and validate the body in a thread, since FastAPI would do it on the event loop.

        FastAPI then gets the finished model from `json`, and passes it through.
        """
        MutableHeaders(scope=self.scope)["content-type"] = "application/json"
        body = await self.body()
        self.is_large = len(body) > _LARGE_BODY_BYTES
        limiter = _large_bodies if self.is_large else None
        self.validated = await to_thread.run_sync(validated_body, body, field, limiter=limiter)

    async def json(self) -> Any:
        return self.validated


class _StrictRoute(APIRoute):
    """A route that refuses unknown query parameters, and validates its body off the event loop."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [param.alias for param in get_flat_params(self.dependant) if _is_query(param.field_info)]

        async def check_and_handle(request: Request) -> Response:
            if unknown := next((name[:100] for name in request.query_params if name not in known), None):
                detail = f"There is no parameter {unknown!r}. This route takes {', '.join(known) or 'none'}."
                raise ProblemError("invalid_request", detail, pointer=f"/query/{unknown}")
            if self.body_field is None:
                return await handle(request)
            request = _JsonRequest(request.scope, request.receive)
            try:
                await request.validate(self.body_field)
                return await handle(request)
            finally:
                if request.is_large:
                    give_back_memory_soon()

        return check_and_handle


def _is_query(info: Any) -> bool:
    """Tell whether a parameter is in the query. The fields of a model of parameters are not marked so."""
    return isinstance(info, QueryInfo) or not hasattr(info, "in_")


def new_router(tag: str) -> APIRouter:
    """Make a router in which a handler's name is its operation id, and its docstring the description."""
    return APIRouter(
        tags=[tag], route_class=_StrictRoute, generate_unique_id_function=lambda route: route.name
    )


async def _owner(request: Request) -> str:
    return str(request.state.owner)


Owner = Annotated[str, Depends(_owner)]
DatasetId = Annotated[str, Path(description="The dataset's id.")]
JobId = Annotated[str, Path(description="The job's id.")]
Limit = Annotated[
    int,
    Query(
        ge=1,
        le=100_000,
        description="The most items in a page. A page may have fewer if they are very large.",
    ),
]
_CURSOR = "To get the next page, pass the `next_cursor` of the page before."
IdCursor = Annotated[str | None, Query(pattern=r"^[a-z]+_[0-9a-f]{24}$", description=_CURSOR)]
PositionCursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$", description=_CURSOR)]
"""The position of the page's first item: `int(cursor or 0)`."""


def json_object(base: bytes | BaseModel = b"{}", /, **members: Any) -> bytes:
    """Add members to a JSON object. Bytes, and lists of bytes, are JSON already and go in unparsed."""
    text = base if isinstance(base, bytes) else to_json(base)
    added = b",".join(b'"%s":%s' % (name.encode(), _json(value)) for name, value in members.items())
    return b"".join([text[:-1], b"," if len(text) > 2 else b"", added, b"}"])


def _json(value: Any) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, Sequence) and value and isinstance(value[0], bytes):
        return b"[%s]" % b",".join(value)
    return to_json(value)


def json_response(body: bytes, status: int = 200) -> Response:
    """Make a reply of a body that is JSON already."""
    return Response(body, status, media_type="application/json")
