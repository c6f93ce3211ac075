"""A table as the bytes of a CSV or a Parquet file, without ever holding the whole of it."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from app.views.tables import Table

_FORMULA = r"^[=+\-@\t\r']"
"""A spreadsheet would run a cell that starts so. The apostrophe is here so that the guard can be undone."""


def csv_bytes(table: Table) -> Iterator[bytes]:
    """Write a table as CSV, a batch at a time. Text that looks like a formula gets a leading apostrophe."""
    for number, batch in enumerate(table.batches):
        guarded = batch.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$0"))
        guarded.columns = [re.sub(_FORMULA, r"'\g<0>", name) for name in batch.columns]
        is_first = number == 0
        # The byte-order mark makes Excel read the file as UTF-8.
        yield guarded.write_csv(include_header=is_first).encode("utf-8-sig" if is_first else "utf-8")


def parquet_bytes(table: Table) -> Iterator[bytes]:
    """Write a table as Parquet. The file's index comes last, so it is put together on disk and then sent."""
    with tempfile.TemporaryDirectory(prefix="morrow-export-") as folder:
        paths: list[Path] = []
        examples = dict.fromkeys(table.time_columns, "")
        for batch in table.batches:
            examples = {name: seen or str(batch[name].max() or "") for name, seen in examples.items()}
            paths.append(Path(folder, f"{len(paths)}.arrow"))
            batch.write_ipc(paths[-1], compression="lz4")
        parquet = Path(folder, "table.parquet")
        times = [_as_time(name, example) for name, example in examples.items()]
        pl.scan_ipc(paths, glob=False).with_columns(times).sink_parquet(parquet)
        with parquet.open("rb") as file:
            yield from iter(lambda: file.read(1 << 20), b"")


def _as_time(name: str, example: str) -> pl.Expr:
    """Parse a column of ISO times, which are all written like `example`: as dates, clock times or offsets."""
    text = pl.col(name).str
    if "T" not in example:
        return text.to_date("%Y-%m-%d")
    if re.search(r"(Z|[+-]\d\d:\d\d)$", example):
        return text.to_datetime("%Y-%m-%dT%H:%M:%S%.f%#z", time_unit="us", time_zone="UTC")
    return text.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="us")
