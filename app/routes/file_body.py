"""A file as a request's body. A route takes a `File`, and declares `FILE_BODY` as its `openapi_extra`."""

from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import cache
from tempfile import SpooledTemporaryFile
from typing import Annotated, Any

from anyio import Semaphore
from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile
from starlette.requests import ClientDisconnect

from app.ingest.formats.unpack import may_expand
from app.routes.memory import give_back_memory_soon
from app.routes.router import Owner
from app.schemas.problems import ProblemError, check_limit
from app.settings import settings

_BINARY = {"type": "string", "format": "binary", "description": "The file's bytes."}
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "description": "The file: the raw body under any content type, or the multipart field `file`.",
        "required": True,
        "content": {
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
            "application/octet-stream": {"schema": _BINARY},
        },
    }
}
_SPOOLED_BYTES = 1_000_000
"""A larger file waits for its turn on disk."""
_HEAD_BYTES = 4000


@dataclass
class FileBody:
    """The bytes of an uploaded file, and its name if the client gave one."""

    data: bytes
    name: str | None = None

    def take(self) -> bytes:
        """Hand over the bytes and forget them, so that the reader can free them before the request ends."""
        data = self.data
        self.data = b""
        return data


_open_uploads: Counter[str] = Counter()
"""By owner, those that arrive, wait or are parsed in this process."""


@cache
def _parsers(is_light: bool) -> Semaphore:
    """Return the turns at parsing. Small plain files have their own, so as not to wait for large ones."""
    return Semaphore(settings().parallel_uploads)


async def receive_file(request: Request, owner: Owner) -> AsyncIterator[FileBody]:
    """Receive the file, wait for a turn at parsing, and hold that turn while the handler runs.

    A slow client holds no turn, since the file arrives first.
    """
    with _counted_as_open(owner):
        async with _received(request) as file:
            is_light = (file.size or 0) <= _SPOOLED_BYTES and not may_expand(await file.read(_HEAD_BYTES))
            async with _parsers(is_light):
                if await request.is_disconnected():
                    raise ClientDisconnect
                await file.seek(0)
                body = FileBody(await file.read(), file.filename[:200] if file.filename else None)
                try:
                    yield body
                finally:
                    body.take()
                    if not is_light:
                        give_back_memory_soon()


@contextmanager
def _counted_as_open(owner: str) -> Iterator[None]:
    cure = "Send this one when another has ended."
    count = _open_uploads[owner] + 1
    check_limit("max_open_uploads", count, "uploads at once", cure, status=429, retry_after=5)
    _open_uploads[owner] += 1
    try:
        yield
    finally:
        _open_uploads[owner] -= 1


@asynccontextmanager
async def _received(request: Request) -> AsyncIterator[UploadFile]:
    """Receive the raw body, or the field `file` of a multipart body, into a temporary file."""
    async with AsyncExitStack() as files:
        try:
            if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
                file = _only_field(await files.enter_async_context(request.form(max_files=2, max_fields=20)))
            else:
                spool: Any = files.enter_context(SpooledTemporaryFile(_SPOOLED_BYTES))  # noqa: SIM115
                file = UploadFile(spool, size=0)
                async for chunk in request.stream():
                    await file.write(chunk)
                await file.seek(0)
        except OSError as error:
            detail = (
                f"The API cannot keep the file in its temporary folder ({error.strerror}). Make room there."
            )
            raise ProblemError("storage_full", detail, status=507) from None
        yield file


def _only_field(form: FormData) -> UploadFile:
    file = form.get("file")
    if not isinstance(file, UploadFile) or len(form.multi_items()) > 1:
        raise ProblemError(
            "invalid_request",
            "A multipart upload has one field, `file`, as in curl -F file=@FILE. Options go in the query.",
        )
    return file


File = Annotated[FileBody, Depends(receive_file, scope="function")]
