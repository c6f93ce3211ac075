"""The `Library` for pandas: its indexes, its periods, its columns of objects, and life without pyarrow."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from importlib.util import find_spec
from io import BytesIO
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
from pandas.api import types

from morrow.errors import InputError
from morrow.frames.flat import MOST_CELLS_AS_JSON, Flat, json_file
from morrow.frames.times import zone_named

_TIMES = ("datetime64", "datetime", "date", "period")
# `object` before pandas 3, and `str` since.
_TEXT = pd.Series([""]).dtype
_VERSION = [int(part) for part in pd.__version__.split(".")[:2]]
# Before 3.1, pandas reads a float's last digit rightly only when asked to.
_EXACT_FLOATS = {"float_precision": "round_trip"} if _VERSION < [3, 1] else {}
_NUMBERS = ("floating", "mixed-integer-float", "decimal")


def flatten(data: Any) -> Flat:
    """Turn an index into columns, unless it only numbers the rows, and give every column text for a name."""
    from morrow.frames import pandas_frames

    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    levels = _index_levels(data)
    labels = [*levels, *data.columns]
    names = [_name(label) for label in labels]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The frame has several columns named {repeated[0]!r}. Give each its own name.")
    table = data.set_axis(names[len(levels) :], axis="columns").reset_index(drop=True)
    if levels:
        index = pd.DataFrame({_name(label): pd.Series(level) for label, level in levels.items()})
        table = pd.concat([index, table], axis="columns")
    zones = {name: str(zone) for name, dtype in table.dtypes.items() if (zone := _zone_of(dtype))}
    label_names = [name or f"id_{level + 1}" for level, name in enumerate(data.columns.names)]
    return Flat(
        pandas_frames,
        nw.from_native(table, eager_only=True),
        dict(zip(names, labels, strict=True)),
        ["id"] if label_names == ["id_1"] else label_names,
        _index_options(data, levels),
        zones,
        [_name(label) for label in levels if label not in data.index.names],
    )


def _index_levels(data: Any) -> dict[Any, Any]:
    """Give the levels of the index that hold times or ids, by the labels that they get as columns."""
    levels = {}
    for number, label in enumerate(data.index.names):
        level = data.index.get_level_values(number)
        if label is None:
            if data.index.nlevels == 1 and types.is_integer_dtype(level):
                continue
            label = "time" if _holds_times(level) else "id"
            while label in levels or label in data.columns:
                label += "_"
        # After `set_index(…, drop=False)`, the column is there already.
        if label not in data.columns:
            levels[label] = level
    return levels


def _index_options(data: Any, levels: Mapping[Any, Any]) -> dict[str, Any]:
    if not levels and data.columns.equals(pd.RangeIndex(data.shape[1])):
        # Made from an array. The service would take the longer side for time.
        return {"layout": "wide"} if all(map(types.is_float_dtype, data.dtypes)) else {}
    times = [_name(label) for label, level in levels.items() if _holds_times(level)]
    if len(times) != 1:
        return {}
    if len(levels) > 1:
        return {
            "time_column": times[0],
            "id_column": [name for name in map(_name, levels) if name != times[0]],
        }
    is_wide = data.index.is_unique and all(map(types.is_numeric_dtype, data.dtypes))
    return {"time_column": times[0]} | ({"layout": "wide"} if is_wide else {})


def _holds_times(values: Any) -> bool:
    return values.dtype.kind == "M" or types.infer_dtype(values) in _TIMES


def _zone_of(dtype: Any) -> Any:
    return getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)


def _name(label: Any) -> str:
    if isinstance(label, tuple):
        return "/".join(filter(None, map(_name, label)))
    if isinstance(label, pd.Period):
        label = label.start_time
    return label.isoformat().removesuffix("T00:00:00") if isinstance(label, date) else str(label)


def encode(frame: Any) -> bytes:
    """Write Parquet, or compressed JSON if the frame is small or pyarrow is absent."""
    columns = {name: _plain(column) for name, column in frame.items()}
    if frame.size > MOST_CELLS_AS_JSON and find_spec("pyarrow"):
        return bytes(pd.DataFrame(columns).to_parquet(index=False))
    return json_file({name: _listed(column) for name, column in columns.items()})


def _plain(column: Any) -> Any:
    """Give a column as numbers, text, booleans or times. Times with a zone are put in UTC."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object if column.hasnans else column.cat.categories.dtype)
    if column.dtype == object:
        column = _from_objects(column)
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    if isinstance(column.dtype, pd.IntervalDtype):
        return column.astype(object).map(str, na_action="ignore")
    return column.dt.tz_convert("UTC") if _zone_of(column.dtype) else column


def _from_objects(column: Any) -> Any:
    content = types.infer_dtype(column)
    if content in _NUMBERS:
        return column.astype("Float64")
    if content == "period":
        return pd.Series(pd.PeriodIndex(column))
    if content in _TIMES:
        return pd.to_datetime(column, utc=getattr(column.dropna().iloc[0], "tzinfo", None) is not None)
    if content in ("integer", "boolean"):
        return column.convert_dtypes()
    return column if content == "string" else column.map(str, na_action="ignore")


def _listed(column: Any) -> list[Any]:
    if column.dtype.kind in "Mm":
        codes, distinct = pd.factorize(column)
        texts = [*(each.isoformat() for each in distinct), None]
        return [texts[code] for code in codes.tolist()]
    return list(column.astype(object).where(column.notna(), None))


def read_csv(content: bytes, text_columns: Collection[str]) -> Any:
    """Read an export, less its rows with an `error` and less that column."""
    table = pd.read_csv(
        BytesIO(content),
        dtype=dict.fromkeys(text_columns, "string"),
        keep_default_na=False,
        na_values=[""],
        dtype_backend="numpy_nullable",
        low_memory=False,
        **_EXACT_FLOATS,
    )
    if "error" in text_columns:
        table = table[table["error"].isna()].drop(columns="error").reset_index(drop=True)
    return pd.DataFrame({name: _usual(column) for name, column in table.items()})


def _usual(column: Any) -> Any:
    """Give a column in pandas' usual types. Only whole numbers and booleans with gaps stay nullable."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype == object:
        return column.astype(object).where(column.notna(), None).astype(_TEXT)
    if column.dtype.kind == "f" or column.isna().all():
        return column.astype("float64")
    return column if column.hasnans else column.astype(column.dtype.numpy_dtype)


def column(values: Sequence[Any], like: Any = None) -> Any:
    """Make a column, in the type of `like` if that can hold the values."""
    if like is None:
        return pd.Series(values, dtype=None if values else object)
    dtype = like.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        known = set(dtype.categories)
        if new := [value for value in dict.fromkeys(values) if value not in known and not pd.isna(value)]:
            dtype = pd.CategoricalDtype([*dtype.categories, *new], dtype.ordered)
    elif dtype.kind in "iub" and None in values:
        dtype = like.convert_dtypes().dtype
    with suppress(TypeError, ValueError, OverflowError):
        return pd.Series(values, dtype=dtype)
    return pd.Series(values)


def time_column(times: Sequence[datetime | None], zone: str | None, like: Any = None) -> Any:
    """Make a column of times, in the type of `like` if that loses nothing."""
    clock_times = pd.Series([each and each.replace(tzinfo=None) for each in times], dtype="datetime64[us]")
    are_dates = all(each.time() == time() for each in times if each)
    content = None if like is None else types.infer_dtype(like)
    if content == "period":
        periods = clock_times.dt.to_period(like.iloc[0].freq)
        return periods if periods.nunique() == clock_times.nunique() else clock_times
    if content == "date":
        return column([each and each.date() for each in times], like) if are_dates else clock_times
    if like is not None and like.dtype.kind == "M":
        own_zone = _zone_of(like.dtype)
        return (_instants(times).dt.tz_convert(own_zone) if own_zone else clock_times).astype(like.dtype)
    return clock_times if zone is None or are_dates else _instants(times).dt.tz_convert(zone_named(zone))


def _instants(times: Sequence[datetime | None]) -> Any:
    return pd.Series([each and each.astimezone(UTC) for each in times], dtype="datetime64[us, UTC]")


def frame(columns: Mapping[Any, Any]) -> Any:
    """Put columns side by side."""
    return pd.DataFrame({label: column.reset_index(drop=True) for label, column in columns.items()})
