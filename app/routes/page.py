"""The web page: the files in `app/web`, and the script that draws its charts."""

import asyncio
import sys
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

router = APIRouter(include_in_schema=False)

_FILES = StaticFiles(directory=Path(__file__).parents[1] / "web")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# A browser keeps the files but asks before each use, so that it never mixes modules of two versions.
_HEADERS = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache", "Referrer-Policy": "same-origin"}
_WRITE_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


class _VegaBundle:
    """The script that draws charts in the browser.

    It is made once, in a child process: that takes seconds, and memory that would never be given back.
    """

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._script = b""

    async def script(self) -> bytes:
        async with self._lock:
            if not self._script:
                child = await asyncio.create_subprocess_exec(
                    sys.executable, "-P", "-c", _WRITE_BUNDLE, stdout=asyncio.subprocess.PIPE
                )
                script, _ = await child.communicate()
                if child.returncode:
                    raise RuntimeError(f"vl-convert ended with status {child.returncode}.")
                self._script = script
        return self._script


_bundle = _VegaBundle()


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page(request: Request) -> Response:
    """Serve the page itself."""
    return await get_page_file("index.html", request)


@router.get("/web/vega.js")
async def get_vega(request: Request) -> Response:
    """Serve the script that draws charts, or 304 if the browser has this version."""
    headers = _HEADERS | {"ETag": f'"{version("vl-convert-python")}"'}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(await _bundle.script(), headers=headers, media_type="text/javascript")


@router.get("/web/{path:path}")
async def get_page_file(path: str, request: Request) -> Response:
    """Serve one of the files in `app/web`."""
    response = await _FILES.get_response(path, request.scope)
    response.headers.update(_HEADERS)
    return response
