"""The types that the client's signatures share."""

import os
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, Union

if TYPE_CHECKING:
    import typing_extensions
    from narwhals.stable.v2.typing import IntoDataFrame

    from morrow.datasets import Dataset
    from morrow.results import Result

    # Where the input is no frame, nothing in the call tells the library of the reply.
    Frame = typing_extensions.TypeVar("Frame", bound=IntoDataFrame, default=Any)
else:
    Frame = TypeVar("Frame")

LibraryName = Literal["pandas", "polars"]
File = str | os.PathLike[str] | bytes
"""A file's path, or its content."""
Source: TypeAlias = Union[File, "Dataset", None]
"""What a job can work on besides a frame. Text that starts with `ds_` and names no file is a dataset's id."""
Horizon = int | str | timedelta
"""A number of steps, or a length of time such as `"1 year"`."""
Time = str | date | int
"""ISO 8601 text, a date or a time, or a year."""
EarlierJob: TypeAlias = Union[str, "Result[Any]"]
"""A job's id, or its result."""
