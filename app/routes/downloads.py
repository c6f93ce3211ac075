"""A table as a file to download."""

from itertools import chain
from typing import Annotated, Any, Literal

from fastapi import Query
from fastapi.responses import StreamingResponse

from app.views.table_files import csv_bytes, parquet_bytes
from app.views.tables import Table

_FORMATS = {"csv": ("text/csv", csv_bytes), "parquet": ("application/vnd.apache.parquet", parquet_bytes)}

TableFormat = Annotated[
    Literal["csv", "parquet"], Query(description="The format of the file. A spreadsheet opens `csv`.")
]
TABLE_REPLY: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The table.",
        "content": {
            media: {"schema": {"type": "string", "format": "binary"}} for media, _ in _FORMATS.values()
        },
    }
}


def download(table: Table, name: str, format: str) -> StreamingResponse:
    """Stream a table as a file in this format. `name` must be made of ids, and never of a user's text."""
    media_type, write = _FORMATS[format]
    parts = write(table)
    # The first part is made before the status is sent, so that a failure is still a problem reply.
    first = next(parts)
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return StreamingResponse(chain([first], parts), media_type=media_type, headers=headers)
