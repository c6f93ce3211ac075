"""How an uploaded file was understood, and the query parameters that override each part of that."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field

from app.calendar.timeline import zone_named
from app.schemas.base import FrequencyText, Notice, Reply, Request

Format = Literal["csv", "xlsx", "xls", "ods", "parquet", "json", "jsonl", "prometheus", "tsf"]
Layout = Literal["wide", "long", "rows", "calendar"]
Duplicates = Literal["mean", "sum", "first", "last", "min", "max", "error"]
Aggregate = Literal["sum", "mean", "count", "last"]
Absent = Literal["zero", "missing"]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "}


def _delimiter(text: str) -> str:
    text = _DELIMITERS.get(text.lower(), text)
    if text != "none" and (len(text) != 1 or not text.isascii() or text in '"\r\n\0'):
        raise ValueError("Give one character, or comma, semicolon, tab, bar, space or none.")
    return text


def _encoding(name: str) -> str:
    try:
        # These two are text codecs to Python, but for host names, and slow beyond use on a file.
        if codecs.lookup(name).name in ("idna", "punycode"):
            raise LookupError
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name[:40]!r} is not an encoding. Use one such as utf-8 or cp1252.") from None
    return name


def _timezone(name: str) -> str:
    # A plus that was not escaped in a URL arrives as a space.
    name = "+" + name[1:] if name.startswith(" ") else name
    zone_named(name)
    return "UTC" if name == "Z" else name


class TableOptions(Request):
    """How to find the table in a file. Whatever is left out is found from the content."""

    # A query holds only text, so its numbers and booleans must be parsed.
    model_config = ConfigDict(strict=False)

    sheet: str | None = None
    """The name of the sheet to read in a workbook, or of the file to read in a zip."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The character encoding of a text file, such as `utf-8` or `cp1252`. Set it if accented letters come out
    wrong."""
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    """What separates the cells of a text file. Give one character, or `comma`, `semicolon`, `tab`, `bar`,
    `space` (for runs of spaces) or `none` (for a single column)."""
    header_row: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    """The number of the row that names the columns, counted from 1. Give 0 if there is none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark: a point as in 1.5, or a comma as in 1,5."""
    missing: list[str] = []
    """A further mark that stands for a missing value, such as `-999`. Repeat the parameter for several."""
    zero: list[str] = []
    """A mark that stands for 0, such as `-`. An empty mark makes empty cells count as 0. Repeat the parameter
    for several."""
    id_column: list[str] = []
    """The column that names the series, given by its name or by its number from 1. Repeat the parameter for
    several."""


class UploadOptions(TableOptions):
    """How to read a file of series."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """A name for the dataset. By default it is the file's name, if the upload is a multipart form."""
    layout: Layout | None = None
    """How the series lie in the table. `wide` has a series in each column, `long` a single value in each row,
    `rows` a series in each row, and `calendar` years against months."""
    time_column: list[str] = []
    """The column with the times, or `none`. For a time in parts, repeat the parameter in the order year,
    month, day, hour."""
    value_column: list[str] = []
    """The column with the values. Repeat the parameter for several. By default all the columns of numbers are
    read."""
    category_column: list[str] = []
    """A column of categories, such as the kind of promotion. It does not become a series, but a job can name
    it in `covariates`. Repeat the parameter for several. A column with only a few different words is found
    without it."""
    day_first: bool | None = None
    """Whether dates put the day first, so that 01/02/2024 is the first of February."""
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    """The time zone of the times, such as `Europe/Paris`. Times that carry their own offset are converted to
    it."""
    frequency: FrequencyText | None = None
    """The step between values, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a month), or
    `weekday`."""
    duplicates: Duplicates = "mean"
    """What to do when a series has different values for the same time. `error` refuses the file."""
    aggregate: Aggregate | None = None
    """How to combine the rows that fall in each period of `frequency`. Orders, payments and other such lines
    are recognised and summed without it. With `id_column=none`, they make a single total."""
    absent: Absent | None = None
    """Whether a period that has no row counts as zero or as missing. By default it is zero in a sum or a
    count, and otherwise missing."""
    quantity_column: list[str] = []
    """A column to multiply `value_column` by, for lines that have a quantity and a unit price."""
    once_per: str | None = None
    """A column, such as the order number, whose lines count only once. Use it when every line of an order
    repeats the order's total."""


class Aggregation(Reply):
    """What became of rows that were combined by period, such as orders summed by week."""

    line_count: int = 0
    """How many lines of the file went into the values."""
    whole_from: str | None = None
    """The first whole period, if the lines cover only part of the one before it. Jobs start there by
    default."""
    whole_until: str | None = None
    """The last whole period, if the lines cover only part of the one after it. Jobs end there by default."""
    value_choices: list[str] = []
    """The columns that you could choose as `value_column`."""
    id_choices: list[str] = []
    """The columns that you could choose as `id_column`."""


class Reading(Reply):
    """How a file was understood.

    To change a part of it, upload again with the query parameter of that name.
    """

    format: Format
    """The kind of file, as told from its content. `csv` stands for any text with separated cells."""
    layout: Layout
    """How the series lie in the table. `wide` has a series in each column, `long` a single value in each row,
    `rows` a series in each row, and `calendar` years against months."""
    header_row: int | None = None
    """The number of the row that names the columns, counted from 1. It is 0 if no row does, and null if the
    format itself names them."""
    time_column: str | None = None
    """The column with the times or positions. If there are several, commas separate them."""
    id_column: str | None = None
    """The column that names the series. If there are several, commas separate them."""
    value_column: str | None = None
    """The columns with the values. It is null if all the columns of numbers were read from a table that is
    not `long`."""
    category_column: str | None = None
    """The columns of categories that a job can name in `covariates`. If there are several, commas separate
    them."""
    sheet: str | None = None
    """The sheet of the workbook, or the file in the zip, that was read."""
    encoding: str | None = None
    """The character encoding of a text file."""
    delimiter: str | None = None
    """The character that separates the cells, or `none` for a single column."""
    decimal: Literal[".", ","] = "."
    """The decimal mark that the numbers were read with."""
    day_first: bool | None = None
    """Whether dates were read with the day before the month. It is null if the dates leave no doubt."""
    timezone: str | None = None
    """The time zone of the times. It is null for plain clock times with no zone."""
    frequency: str | None = None
    """The step between values. It is null if there are no times, or irregular ones."""
    missing: list[str] = []
    """The marks that were read as missing values, besides an empty cell."""
    zero: list[str] = []
    """The marks that were read as 0."""
    duplicates: Duplicates = "mean"
    """What was done wherever a series had different values for the same time."""
    aggregate: Aggregate | None = None
    """How the rows in each period were combined. It is null if each row was taken as one value."""
    absent: Absent | None = None
    """Whether a period with no row counts as zero or as missing. It is null if that was neither given nor
    chosen, and such a period is then missing."""
    quantity_column: str | None = None
    """The column that the values were multiplied by, if any."""
    once_per: str | None = None
    """The column whose lines were counted only once, if any."""
    aggregation: Aggregation | None = None
    """Facts about the rows that were combined by period. They are not parameters. It is null if each row was
    taken as one value."""


class AttachedAttributes(Reply):
    """What a table of attributes added to a dataset."""

    id_column: str
    """The column that was matched with the series' ids."""
    attributes: list[str]
    """The names of the attributes that were attached."""
    matched_count: int
    """How many series have a row in the table."""
    unmatched_ids: list[str]
    """The ids in the table that no series has. Up to 1,000 are listed."""
    series_without_row: list[str]
    """The ids of the series that the table has no row for. Up to 1,000 are listed."""
    warnings: list[Notice]
    """Warnings of whatever was guessed, repaired or left out while the table was read."""
