"""Reads a workbook, Parquet or large JSON in a child process with a cap on its memory and its time.

A few kilobytes of these formats can ask for any amount of memory, such as a sheet with one cell in each far
corner, and native code that is refused memory ends its process. That must not be the API's.
"""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import polars as pl

from app.ingest.formats.cells import Cells
from app.ingest.formats.json_tables import read_json
from app.ingest.formats.parquet import read_parquet
from app.ingest.formats.unpack import damaged
from app.ingest.formats.workbook import read_workbook
from app.ingest.report import Report
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.schemas.reading import UploadOptions
from app.settings import settings

READERS: dict[str, Callable[[bytes, Report], Cells]] = {
    "xlsx": read_workbook,
    "xls": read_workbook,
    "ods": read_workbook,
    "parquet": read_parquet,
    "json": read_json,
}
_TIMEOUT_SECONDS = 300


def read_isolated(format: str, data: bytes, report: Report) -> Cells:
    """Run `READERS[format](data, report)` in a child process, and bring back its cells and findings."""
    request = json.dumps([format, report.options.model_dump(), report.found])
    root = str(Path(__file__).parents[3])
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=request.encode() + b"\n" + data,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [root, os.getenv("PYTHONPATH")]))},
            check=False,
        )
    except subprocess.TimeoutExpired:
        detail = f"The file could not be read within {_TIMEOUT_SECONDS} seconds. Save it as CSV."
        raise ProblemError("limit_exceeded", detail) from None
    if child.returncode:
        if child.returncode < 0 or b"MemoryError" in child.stderr:
            raise ProblemError(
                "limit_exceeded",
                f"Reading the file takes more than {_memory_limit():,} bytes of memory. Remove any cells far "
                "outside the table, or save it as CSV. The limit follows MORROW_MAX_UNPACKED_BYTES.",
            )
        raise damaged(format, child.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    line, _, table = child.stdout.partition(b"\n")
    reply = json.loads(line)
    if "code" in reply:
        raise ProblemError(**reply)
    report.found |= reply["found"]
    report.notices += [Notice(**notice) for notice in reply["notices"]]
    return Cells(pl.read_ipc_stream(table), reply["names"])


def _memory_limit() -> int:
    return 1_000_000_000 + 3 * settings().max_unpacked_bytes


def _serve() -> None:
    """Be the child process: read one request from standard input, and write the reply to standard output.

    A request is a line of JSON and then the file. A reply is a line of JSON and then, unless it is a refusal,
    the cells in Arrow's stream format.
    """
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (2 * _TIMEOUT_SECONDS,) * 2)
        resource.setrlimit(resource.RLIMIT_DATA, (_memory_limit(),) * 2)
    format, options, found = json.loads(sys.stdin.buffer.readline())
    report = Report(UploadOptions(**options), found)
    try:
        cells = READERS[format](sys.stdin.buffer.read(), report)
    except ProblemError as error:
        pointer = error.errors[0].pointer if error.errors else None
        refusal = {"code": error.code, "detail": error.detail, "status": error.status, "pointer": pointer}
        print(json.dumps(refusal))
        return
    notices = [notice.model_dump() for notice in report.notices]
    print(json.dumps({"found": report.found, "notices": notices, "names": cells.names}), flush=True)
    cells.frame.write_ipc_stream(sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
