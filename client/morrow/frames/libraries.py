"""Picks pandas or polars. Neither is imported before it is needed, and either may be absent."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, cast

from narwhals.stable.v2 import dependencies

from morrow.errors import InputError
from morrow.frames.flat import Flat, Library
from morrow.types import LibraryName


def library_named(name: LibraryName | None) -> Library:
    """Give this library, or with no name, the first that is installed."""
    candidates = [name] if name else ["pandas", "polars"]
    for candidate in candidates:
        if find_spec(candidate):
            return cast(Library, import_module(f"morrow.frames.{candidate}_frames"))
    raise InputError(f"The reply is a data frame. Install {' or '.join(candidates)}.")


def flatten(data: Any) -> Flat:
    """Give a frame or a series of either library as plain columns."""
    if dependencies.is_pandas_dataframe(data) or dependencies.is_pandas_series(data):
        flat = library_named("pandas").flatten(data)
    elif (
        dependencies.is_polars_dataframe(data)
        or dependencies.is_polars_lazyframe(data)
        or dependencies.is_polars_series(data)
    ):
        flat = library_named("polars").flatten(data)
    else:
        raise InputError(
            f"The data is of the type {type(data).__name__}. Give a pandas or polars frame, a file's path or "
            "bytes, or a dataset."
        )
    if 0 in flat.frame.shape:
        raise InputError("The frame is empty. Give one with rows and columns.")
    return flat
