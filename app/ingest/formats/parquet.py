"""A Parquet file as cells."""

import polars as pl

from app.ingest.formats.cells import Cells, check_cells
from app.ingest.formats.unpack import damaged
from app.ingest.report import Report, listed


def read_parquet(data: bytes, report: Report) -> Cells:
    try:
        source = pl.scan_parquet(data)
        check_cells(source.select(pl.len()).collect().item(), len(source.collect_schema()))
        return typed_cells(source.collect(), report)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged("Parquet", error) from None


def typed_cells(frame: pl.DataFrame, report: Report) -> Cells:
    """Numbers, text and booleans stay as they are, and times become ISO 8601."""
    columns, skipped = [], []
    for column in frame:
        kind = column.dtype
        if kind.is_nested() or kind in (pl.Binary, pl.Object, pl.Duration):
            skipped.append(column.name)
        elif isinstance(kind, pl.Datetime):
            if kind.time_zone:
                report.found.setdefault("timezone", kind.time_zone)
                column = column.dt.convert_time_zone("UTC")
            columns.append(column.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f" + ("Z" if kind.time_zone else "")))
        elif kind.is_float() or kind.is_decimal():
            columns.append(column.cast(pl.Float64))
        else:
            columns.append(column if kind.is_integer() or kind == pl.Boolean else column.cast(pl.String))
    if skipped:
        report.warn("columns_dropped", f"Dropped what is no number, time or text: {listed(skipped)}.")
    return Cells(pl.DataFrame(columns), named=True)
