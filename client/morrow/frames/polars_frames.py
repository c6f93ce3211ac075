"""The `Library` for polars."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time
from io import BytesIO
from typing import Any

import narwhals.stable.v2 as nw
import polars as pl

from morrow.frames.flat import MOST_CELLS_AS_JSON, Flat, json_file

_LISTED_TYPES = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Float64, pl.Date, pl.Datetime)


def flatten(data: pl.DataFrame | pl.LazyFrame | pl.Series) -> Flat:
    """Give a frame as it is, a lazy one collected, and a series as a frame."""
    from morrow.frames import polars_frames

    if isinstance(data, pl.Series):
        data = data.to_frame(data.name or "value")
    frame = data.collect() if isinstance(data, pl.LazyFrame) else data
    zones = {
        name: dtype.time_zone
        for name, dtype in frame.schema.items()
        if isinstance(dtype, pl.Datetime) and dtype.time_zone
    }
    return Flat(polars_frames, nw.from_native(frame), zones=zones)


def encode(frame: pl.DataFrame) -> bytes:
    """Write Parquet, or JSON if the frame is small. Python objects, such as UUIDs, go as their text."""
    is_plain = all(dtype.is_integer() or dtype in _LISTED_TYPES for dtype in frame.dtypes)
    if is_plain and frame.height * frame.width <= MOST_CELLS_AS_JSON:
        return json_file({column.name: _listed(column) for column in frame})
    file = BytesIO()
    as_text = pl.col(pl.Object).map_elements(str, return_dtype=pl.String)
    (frame.with_columns(as_text) if pl.Object in frame.dtypes else frame).write_parquet(file)
    return file.getvalue()


def _listed(column: pl.Series) -> list[Any]:
    if isinstance(column.dtype, pl.Datetime):
        if column.dtype.time_zone:
            return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.6fZ").to_list()
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f").to_list()
    return (column.cast(pl.String) if column.dtype == pl.Date else column).to_list()


def read_csv(content: bytes, text_columns: Collection[str]) -> pl.DataFrame:
    """Read an export, less its rows with an `error` and less that column."""
    texts = dict.fromkeys(text_columns, pl.String)
    table = pl.read_csv(content, infer_schema_length=None, schema_overrides=texts)
    if "error" in texts:
        table = table.filter(pl.col("error").is_null()).drop("error")
    empty = [column.name for column in table if column.name not in texts and column.is_null().all()]
    return table.cast(dict.fromkeys(empty, pl.Float64))


def column(values: Sequence[Any], like: pl.Series | None = None) -> pl.Series:
    """Make a column, in the type of `like` if that can hold the values."""
    if like is not None:
        with suppress(pl.exceptions.PolarsError, TypeError, OverflowError):
            return pl.Series(values, dtype=like.dtype)
    return pl.Series(values)


def time_column(
    times: Sequence[datetime | None], zone: str | None, like: pl.Series | None = None
) -> pl.Series:
    """Make a column of times, in the type of `like` if that loses nothing."""
    dtype = None if like is None else like.dtype
    clock_times = pl.Series([each and each.replace(tzinfo=None) for each in times], dtype=pl.Datetime("us"))
    if isinstance(dtype, pl.Datetime):
        if not (dtype.time_zone and zone):
            return clock_times.dt.cast_time_unit(dtype.time_unit)
        return _instants(times).dt.convert_time_zone(dtype.time_zone).dt.cast_time_unit(dtype.time_unit)
    if all(each.time() == time() for each in times if each):
        return clock_times.dt.date()
    if zone is None:
        return clock_times
    # polars has no zones that are a fixed offset.
    return _instants(times).dt.convert_time_zone("UTC" if zone[0] in "+-" else zone)


def frame(columns: Mapping[Any, pl.Series]) -> pl.DataFrame:
    """Put columns side by side."""
    return pl.DataFrame(dict(columns))


def _instants(times: Sequence[datetime | None]) -> pl.Series:
    return pl.Series([each and each.astimezone(UTC) for each in times], dtype=pl.Datetime("us", "UTC"))
