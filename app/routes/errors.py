"""Every exception as a problem reply."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from redis.exceptions import OutOfMemoryError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.calendar.timeline import PastCalendarError
from app.schemas.problems import FieldError, Problem, ProblemError
from app.store.blobs import GoneError
from app.store.bucket import ObjectStoreError
from app.store.server import NewerFormatError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 20
_HTTP_PROBLEMS = {
    404: ("route_not_found", "There is no such route. /docs lists them."),
    405: ("method_not_allowed", "This route does not take that method. /docs lists those that it does."),
}


def problem_response(error: Exception) -> Response:
    """Turn any exception into a problem reply, with the headers that its status calls for."""
    problem = _as_problem(error)
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if problem.retry_after is not None:
        headers["Retry-After"] = str(problem.retry_after)
    if problem.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = "Bearer"
    if problem.status == HTTPStatus.REQUEST_TIMEOUT:
        headers["Connection"] = "close"
    body = Problem(
        title=HTTPStatus(problem.status).phrase,
        status=problem.status,
        code=problem.code,
        detail=problem.detail.encode(errors="replace").decode(),
        errors=problem.errors,
    )
    return Response(body.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def store_unavailable() -> ProblemError:
    """Make the 503 for a Redis that does not answer."""
    detail = "Redis does not answer. Nothing that was accepted is lost; try again shortly."
    return ProblemError("store_unavailable", detail, status=503, retry_after=2)


def _as_problem(error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case RequestValidationError():
            return _invalid_request(error.errors(), error.body)
        case HTTPException():
            code, detail = _HTTP_PROBLEMS.get(error.status_code, ("bad_request", error.detail))
            return ProblemError(code, detail, status=error.status_code)
        case ClientDisconnect():
            return ProblemError("bad_request", "The request broke off, and nothing was stored.", status=400)
        case PastCalendarError():
            return ProblemError("past_calendar", str(error))
        case GoneError():
            return ProblemError(
                "deleted", "The dataset or job was deleted while it was being read.", status=404
            )
        case NewerFormatError():
            return ProblemError("newer_format", str(error), status=503)
        case ObjectStoreError():
            log.warning("%s", error)
            detail = (
                "The object store does not answer, or refuses; Morrow's log says which. Nothing that was "
                "accepted is lost; try again shortly."
            )
            return ProblemError("store_unavailable", detail, status=503, retry_after=2)
        case RedisError() if isinstance(error, OutOfMemoryError) or "MISCONF" in str(error):
            detail = "Redis's memory or disk is full. Delete datasets and jobs, or give it more."
            return ProblemError("storage_full", detail, status=507)
        case RedisError():
            log.warning("Redis failed: %s", error)
            return store_unavailable()
    log.error("Unexpected failure", exc_info=error)
    detail = "Morrow failed unexpectedly. Its log has the details, under this reply's X-Request-Id."
    return ProblemError("internal_error", detail, status=500)


def _invalid_request(faults: Sequence[Any], body: Any) -> ProblemError:
    """Name the place of each of pydantic's faults.

    The input is never echoed: it may be huge or hold a NaN.
    """
    errors = [
        FieldError(pointer=_pointer(fault, body), detail=_detail(fault)) for fault in faults[:_MOST_FAULTS]
    ]
    more = f" It is the first of {len(faults):,} faults; see errors." if len(faults) > 1 else ""
    problem = ProblemError("invalid_request", f"{errors[0].pointer or 'The body'}: {errors[0].detail}{more}")
    problem.errors = errors
    return problem


def _pointer(fault: Mapping[str, Any], body: Any) -> str:
    """Write the place of a fault as a JSON Pointer, or as `/query/NAME` or `/header/NAME`."""
    source, *path = fault["loc"]
    if source != "body":
        return "/".join(["", source, *map(str, path[:1])])
    steps = path if fault.get("is_exact") else _steps_in(body, path, fault["type"])
    return "".join("/" + str(step)[:100].replace("~", "~0").replace("/", "~1") for step in steps)


def _steps_in(body: Any, path: Sequence[str | int], kind: str) -> list[str | int]:
    """Follow pydantic's path through the body, leaving out the branches of unions, which are no places."""
    steps = []
    for depth, step in enumerate(path, 1):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            body = body[step]  # type: ignore[index]
        elif not (depth == len(path) and kind == "missing"):
            continue
        steps.append(step)
    return steps


def _detail(fault: Mapping[str, Any]) -> str:
    """Word a fault, more plainly than pydantic does where its own words would puzzle."""
    match fault["type"]:
        case "extra_forbidden":
            return f"There is no field {str(fault['loc'][-1])[:100]!r} here. /docs lists the fields."
        case "missing":
            return "This is required."
        case "finite_number" | "float_type" if "values" in fault["loc"]:
            return "A value must be a finite number, without quotes. Write null for a missing one."
        case "model_attributes_type" if isinstance(fault["input"], str) and len(fault["loc"]) > 1:
            return f'A choice is an object. Write {{"name": "{fault["input"][:40]}"}}.'
        case "union_tag_not_found":
            return 'A choice needs its name, as in {"name": "…"}.'
    message: str = fault["msg"].removeprefix("Value error, ")[:500]
    return message if message.endswith((".", "?")) else message + "."
