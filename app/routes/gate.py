"""What every request passes before its body is read: access, rate, size and pace. It also logs and counts."""

import asyncio
import logging
import re
import secrets
import time

from redis import exceptions
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.logs import log_context
from app.routes.access import check_caller, owner_of
from app.routes.errors import problem_response, store_unavailable
from app.routes.metrics import count_request
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings
from app.store.store import store

log = logging.getLogger(__name__)

_PROBES = ("/healthz", "/readyz")
_PRIVATE = ("/v1/", "/metrics")
_SLOWEST_BYTES_A_SECOND = 1000


class Gate:
    """ASGI middleware that checks each request, gives it an id, and turns any exception into a problem."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._store_failed = False
        self._next_try = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        headers = Headers(scope=scope)
        status = 0
        given = headers.get("x-request-id", "")
        request_id = given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else secrets.token_hex(8)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = {"X-Request-Id": request_id, "X-Content-Type-Options": "nosniff"}
                MutableHeaders(scope=message).update(marks)
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._pass(scope, headers, _timed(_limited(receive)), send_marked)
            except Exception as error:
                if status:
                    raise  # Breaks the connection, so that half a download cannot pass for a whole one.
                await problem_response(error)(scope, receive, send_marked)
            finally:
                _report(scope, status, time.perf_counter() - began)

    async def _pass(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        """Check the caller, the key, the size and the rate, and then hand the request on."""
        if scope["path"] not in _PROBES:
            check_caller(headers)
        if not scope["path"].startswith(_PRIVATE):
            return await self._app(scope, receive, send)
        owner = scope.setdefault("state", {})["owner"] = owner_of(headers)
        if headers.get("content-length", "").isdecimal():
            _check_size(int(headers["content-length"]))
        try:
            await self._check_store()
            if settings().max_requests_per_minute:
                count, seconds = await run_in_threadpool(store().server.count_request, owner)
                what = "requests in a minute"
                cure = f"Try again in {seconds} s."
                check_limit("max_requests_per_minute", count, what, cure, status=429, retry_after=seconds)
            await self._app(scope, receive, send)
        except (exceptions.ConnectionError, exceptions.TimeoutError):
            self._store_failed = True
            raise

    async def _check_store(self) -> None:
        """Refuse at once while Redis is down. After a failure, only one request at a time tries it again."""
        if self._store_failed:
            if time.monotonic() < self._next_try:
                raise store_unavailable()
            self._next_try = time.monotonic() + settings().redis_timeout_seconds
            try:
                await run_in_threadpool(store().server.check_format)
                self._store_failed = False
            finally:
                self._next_try = 0.0


def _check_size(size: int) -> None:
    check_limit(
        "max_body_bytes",
        size,
        "bytes in a request",
        "Compress or split it, or raise the setting.",
        status=413,
    )


def _limited(receive: Receive) -> Receive:
    """Wrap `receive` so that it refuses a body that grows too large, as one of undeclared length can."""
    size = 0

    async def counting() -> Message:
        nonlocal size
        message = await receive()
        _check_size(size := size + len(message.get("body", b"")))
        return message

    return counting


def _timed(receive: Receive) -> Receive:
    """Wrap `receive` so that it refuses a body that stalls or only trickles.

    Waiting for the body uses up an allowance of seconds, and its bytes restore that.
    """
    most = patience = settings().body_idle_seconds
    is_complete = False

    async def patient() -> Message:
        nonlocal patience, is_complete
        if is_complete:
            return await receive()  # Only a disconnection can follow.
        began = time.monotonic()
        try:
            async with asyncio.timeout(patience):
                message = await receive()
        except TimeoutError:
            detail = (
                f"The body stalled for {most:g} s (MORROW_BODY_IDLE_SECONDS), or came at under "
                f"{_SLOWEST_BYTES_A_SECOND:,} bytes a second. Nothing was stored; send it again."
            )
            raise ProblemError("body_timeout", detail, status=408) from None
        earned = len(message.get("body", b"")) / _SLOWEST_BYTES_A_SECOND
        patience = min(patience - (time.monotonic() - began) + earned, most)
        is_complete = not message.get("more_body")
        return message

    return patient


def _report(scope: Scope, status: int, seconds: float) -> None:
    """Count and log a request that has been answered."""
    route = scope.get("route")
    count_request(scope["method"], getattr(route, "path", "other"), status, seconds)
    fields = {
        "method": scope["method"],
        "path": scope["path"][:200],
        "status": status,
        "seconds": round(seconds, 4),
    }
    level = logging.DEBUG if scope["path"] in _PROBES else logging.INFO
    log.log(level, "Answered", extra=fields | {"owner": scope.get("state", {}).get("owner")})
