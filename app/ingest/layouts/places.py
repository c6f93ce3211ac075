"""Finds the columns of latitudes and longitudes under any of their names, and reads them as degrees."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from app.ingest.notation.kinds import Kind, kinds_of
from app.ingest.notation.shapes import factorize, tidy
from app.ingest.report import Report, shown
from app.ingest.tables.roles import words_of
from app.ingest.tables.table import Table

_WORDS = {
    "lat": {"lat", "lats", "latitude", "latitud", "latitudine", "breite", "breitengrad", "geobreite"},
    "lon": {"lon", "lons", "long", "lng", "longitude", "longitud", "longitudine", "lange", "laenge"}
    | {"langengrad", "laengengrad", "geolaenge"},
}
_UNITS = {"deg", "degree", "degrees", "dd", "n", "e", "north", "east"}
_LIMITS = {"lat": 90, "lon": 360}
_DEGREES = (
    r"^(?<sign>[-+(]?)(?<degrees>\d{1,3}(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?°? ?"
    r"""(?:(?<minutes>\d\d?(?:[.,]\d+)?)['′] ?(?:(?<seconds>\d\d?(?:[.,]\d+)?)["″])?)? ?(?<side>[-NSEW)]?)$"""
)
_MOST_COLUMNS = 200


def find_places(table: Table, columns: Sequence[int]) -> dict[int, str]:
    """Give `lat` and `lon` by their columns, if just one pair among `columns` is named and valued so.

    It takes both, since `Long` alone may be a trader's position. Their names must otherwise be alike, as
    `station_lat` and `station_lng` are, and a pair with no other words beats the rest.
    """
    pairs: dict[tuple[str, ...], dict[str, int]] = {}
    for column in columns[:_MOST_COLUMNS]:
        words = words_of(table.header[column])
        for name, spellings in _WORDS.items():
            if spellings.intersection(words):
                others = tuple(word for word in words if word not in spellings and word not in _UNITS)
                pair = pairs.setdefault(others, {})
                if name not in pair or table.header[column] == name:
                    pair[name] = column
    whole = {others: pair for others, pair in pairs.items() if len(pair) == len(_WORDS)}
    chosen = whole.get(()) or (next(iter(whole.values())) if len(whole) == 1 else {})
    if all(_degrees(table.columns[column].unique(), name) is not None for name, column in chosen.items()):
        return {column: name for name, column in chosen.items()}
    return {}


def with_places(table: Table, columns: Sequence[int], report: Report) -> Table:
    """Turn the coordinates among these columns into degrees, under the names that jobs look for."""
    if not (places := find_places(table, columns)):
        return table
    header = list(table.header)
    cells = list(table.columns)
    for column, name in places.items():
        if not cells[column].dtype.is_numeric():
            written, codes = factorize(cells[column])
            degrees = _degrees(written, name)
            assert degrees is not None
            cells[column] = degrees.gather(codes)
        if name not in header:
            warn_of_renamed(header[column], name, report)
            header[column] = name
    return replace(table, columns=cells, header=header)


def warn_of_renamed(column: str, attribute: str, report: Report) -> None:
    """Tell the user that a column was given the name that jobs look for."""
    report.warn("attribute_renamed", f"The column {shown(column)} became the attribute `{attribute}`.")


def _degrees(cells: pl.Series, name: str) -> pl.Series | None:
    """Read cells such as `-3.5`, `48,85` and `10°42'W`. None if any is no coordinate, or if all are empty."""
    text = tidy(cells)
    parts = text.str.extract_groups(_DEGREES).struct.unnest()

    def number(part: str) -> pl.Series:
        return parts[part].str.replace(",", ".", literal=True).cast(pl.Float64)

    size = number("degrees") + number("minutes").fill_null(0) / 60 + number("seconds").fill_null(0) / 3600
    unread = text.filter(size.is_null()).unique()
    if len(unread) and np.any(kinds_of([unread]) > Kind.MISSING):
        return None
    if size.is_null().all() or (size > _LIMITS[name]).any():
        return None
    is_negative = parts["sign"].is_in(["-", "("]) | parts["side"].is_in(["S", "W", "-"])
    return (-size).zip_with(is_negative.fill_null(False), size)
