"""A Parquet file as cells."""

from io import BytesIO

import polars as pl

from app.ingest.formats.cells import KEY_COLUMNS, Cells, check_cells
from app.ingest.formats.pandas_frames import period_starts, with_index
from app.ingest.formats.unpack import damaged
from app.ingest.report import Report, listed


def read_parquet(data: bytes, report: Report) -> Cells:
    """Read a Parquet file as cells, with the index that pandas may have stored."""
    try:
        source = pl.scan_parquet(data)
        check_cells(source.select(pl.len()).collect().item(), len(source.collect_schema()))
        metadata = pl.read_parquet_metadata(BytesIO(data)).get("pandas")
        frame, report.found[KEY_COLUMNS] = with_index(source.collect(), metadata)
        return typed_cells(frame, report)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged("Parquet", error) from None


def typed_cells(frame: pl.DataFrame, report: Report) -> Cells:
    """Turn a typed frame into cells: numbers, text and booleans as they are, and times in ISO 8601.

    Columns of any other type are dropped, with a warning.
    """
    kept = []
    skipped = []
    for column in frame:
        if (starts := period_starts(column)) is not None:
            kept.append(starts)
        elif column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object, pl.Duration):
            skipped.append(column.name)
        else:
            kept.append(column)
    if skipped:
        report.warn(
            "columns_dropped",
            f"Left out the columns that hold neither numbers, times nor text: {listed(skipped)}.",
        )
    cells = Cells.named(kept)
    return Cells(pl.DataFrame([_plain(column, report) for column in cells.frame]), cells.names)


def _plain(column: pl.Series, report: Report) -> pl.Series:
    """Convert a column to one of the types that cells have, and note any time zone in the report."""
    kind = column.dtype
    if isinstance(kind, pl.Datetime):
        if kind.time_zone:
            report.found.setdefault("timezone", kind.time_zone)
            column = column.dt.convert_time_zone("UTC")
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f" + ("Z" if kind.time_zone else ""))
    if kind.is_float() or kind.is_decimal():
        return column.cast(pl.Float64)
    return column if kind.is_integer() or kind == pl.Boolean else column.cast(pl.String)
