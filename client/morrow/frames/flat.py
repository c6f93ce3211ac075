"""A caller's frame as plain columns, and the little that differs between the libraries."""

import gzip
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Protocol

import narwhals.stable.v2 as nw

NIXTLA_ID = "unique_id"
NIXTLA_TIME = "ds"
NIXTLA_TARGET = "y"
MOST_CELLS_AS_JSON = 5000
"""The service reads this much JSON at once, while it starts a process to read Parquet."""


class Library(Protocol):
    """What narwhals leaves to each library. `like` is a column of the caller's, whose type is wanted."""

    def flatten(self, data: Any) -> "Flat":
        """Give a frame as plain columns with text for names."""

    def encode(self, frame: Any) -> bytes:
        """Write a flat frame as a file whose cells have types, so that no id is taken for anything else."""

    def read_csv(self, content: bytes, text_columns: Collection[str]) -> Any:
        """Read an export, less its rows with an `error` and less that column."""

    def column(self, values: Sequence[Any], like: Any = None) -> Any:
        """Make a column, in the type of `like` if that can hold the values."""

    def time_column(self, times: Sequence[datetime | None], zone: str | None, like: Any = None) -> Any:
        """Make a column of times, in the type of `like` if that loses nothing. `zone` is the dataset's."""

    def frame(self, columns: Mapping[Any, Any]) -> Any:
        """Put columns side by side."""


@dataclass(frozen=True)
class Flat:
    """A frame with no index, whose columns have text for names and keep their types."""

    library: Library
    frame: nw.DataFrame[Any]
    labels: Mapping[str, Any] = field(default_factory=dict)
    """The caller's own label for each column that has another one than its name."""
    label_names: Sequence[Any] = ("id",)
    """What the caller calls the labels of the columns, level by level."""
    index_options: Mapping[str, Any] = field(default_factory=dict)
    """The reading options that follow from an index."""
    zones: Mapping[str, str] = field(default_factory=dict)
    """The zone of each column that has one."""
    unnamed: Collection[str] = ()
    """The columns that came from an index with no name."""

    def label(self, name: str) -> Any:
        """Give the caller's own label for a column."""
        return self.labels.get(name, name)

    def reading_options(self) -> dict[str, Any]:
        """Say what the frame's form leaves in no doubt. The service finds the rest, as it does in a file."""
        options = dict(self.index_options)
        if NIXTLA_TIME in self.frame.columns:
            options["time_column"] = NIXTLA_TIME
        if NIXTLA_ID in self.frame.columns:
            options["id_column"] = NIXTLA_ID
            options.pop("layout", None)
        time_column = options.get("time_column")
        zones = {zone for name, zone in self.zones.items() if time_column in (None, name)}
        if len(zones) == 1:
            options["timezone"] = _zone_name(zones.pop())
        return options


def json_file(columns: Mapping[str, list[Any]]) -> bytes:
    """Write columns as compressed JSON."""
    return gzip.compress(json.dumps(columns).encode(), compresslevel=1)


def _zone_name(text: str) -> str:
    """Name a zone as the service does, however the standard library, pytz or dateutil writes it."""
    if match := re.fullmatch(r"UTC([+-]\d\d:\d\d)|tzfile\('(?:.*zoneinfo/)?(.*)'\)", text):
        return match[1] or match[2]
    if match := re.fullmatch(r"pytz.FixedOffset\((-?\d+)\)|tzoffset\(.*, (-?\d+)\)", text):
        minutes = int(match[1]) if match[1] else int(match[2]) // 60
        return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    return "UTC" if text == "tzutc()" else text
