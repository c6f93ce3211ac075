"""The options that every job command has. A reading option has the name of its query parameter."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer


def option(panel: str, metavar: str | None, help: str, *flags: str, **more: Any) -> Any:
    """Declare a flag in one of the help's groups.

    A switch has no `metavar`, or typer would show it as taking a `<bool>`.
    """
    return typer.Option(*flags, help=help, metavar=metavar or " ", rich_help_panel=panel, **more)


JOB = "The job"
_FILE = "Reading the file (found from its content)"
_OUT = "Output"
_SERVICE = "The service"


@dataclass(frozen=True)
class JobOptions:
    """The flags that apply to a job of any kind."""

    only: Annotated[list[str] | None, option(JOB, "ID", "Work on this series only. Repeatable.")] = None
    exclude: Annotated[list[str] | None, option(JOB, "ID", "Leave this series out. Repeatable.")] = None
    variable: Annotated[str | None, option(JOB, "NAME", "Work on this variable only, such as Sales.")] = None
    start: Annotated[str | None, option(JOB, "TIME", "Leave out what comes before, such as 2010-01.")] = None
    end: Annotated[str | None, option(JOB, "TIME", "Leave out what comes after.")] = None
    seed: Annotated[int | None, option(JOB, "N", "Fixes the random numbers.", show_default="0")] = None
    spec: Annotated[
        str | None, option(JOB, "JSON", "Any fields of the job's spec: JSON text, @FILE, or - for stdin.")
    ] = None


@dataclass(frozen=True)
class ReadingOptions:
    """The flags that say how to read FILE. They have the names of the upload's parameters."""

    layout: Annotated[str | None, option(_FILE, "NAME", "wide, long, rows or calendar.")] = None
    sheet: Annotated[str | None, option(_FILE, "NAME", "The sheet of a workbook, or file in a zip.")] = None
    time_column: Annotated[
        list[str] | None, option(_FILE, "COLUMN", "By name or number from 1, or none. Repeatable.")
    ] = None
    id_column: Annotated[list[str] | None, option(_FILE, "COLUMN", "It names the series. Repeatable.")] = None
    value_column: Annotated[list[str] | None, option(_FILE, "COLUMN", "It has values. Repeatable.")] = None
    category_column: Annotated[
        list[str] | None, option(_FILE, "COLUMN", "It has categories, for --covariates. Repeatable.")
    ] = None
    header_row: Annotated[int | None, option(_FILE, "N", "Counted from 1; 0 if there is none.")] = None
    day_first: Annotated[
        bool | None, option(_FILE, None, "How to read 01/02/2024.", "--day-first/--month-first")
    ] = None
    timezone: Annotated[str | None, option(_FILE, "ZONE", "Such as Europe/Paris.")] = None
    frequency: Annotated[str | None, option(_FILE, "STEP", "Such as PT1H, P1D, P1M or weekday.")] = None
    encoding: Annotated[str | None, option(_FILE, "NAME", "Such as utf-8 or cp1252.")] = None
    delimiter: Annotated[str | None, option(_FILE, "MARK", "A character, or tab, space or none.")] = None
    decimal: Annotated[str | None, option(_FILE, "MARK", "A point or a comma.")] = None
    missing: Annotated[list[str] | None, option(_FILE, "MARK", "It means no value. Repeatable.")] = None
    zero: Annotated[list[str] | None, option(_FILE, "MARK", "It means 0, as a dash may. Repeatable.")] = None
    duplicates: Annotated[
        str | None, option(_FILE, "RULE", "For a repeated time: mean, sum, first, last, min, max or error.")
    ] = None
    aggregate: Annotated[str | None, option(_FILE, "RULE", "For each period: sum, mean, count or last.")] = (
        None
    )
    absent: Annotated[str | None, option(_FILE, "VALUE", "A period with no row: zero or missing.")] = None
    quantity_column: Annotated[list[str] | None, option(_FILE, "COLUMN", "It multiplies a unit price.")] = (
        None
    )
    once_per: Annotated[str | None, option(_FILE, "COLUMN", "Lines that share it count as one.")] = None


@dataclass(frozen=True)
class AttributeOptions:
    """The flags that add a table of the series' attributes."""

    attributes: Annotated[
        Path | None, option(_FILE, "FILE", "A table of facts by series id, such as lat, lon or label.")
    ] = None
    attributes_option: Annotated[
        list[str] | None,
        option(_FILE, "NAME=VALUE", "How to read that table, such as id_column=code. Repeatable."),
    ] = None


@dataclass(frozen=True)
class OutputOptions:
    """The flags that say what to print and which files to write."""

    output: Annotated[
        list[Path] | None,
        option(
            _OUT, "FILE", "Write a .csv, .xlsx, .parquet, .json, .svg or .png. Repeatable.", "--output", "-o"
        ),
    ] = None
    view: Annotated[str | None, option(_OUT, "NAME", "Which of the job's charts to draw.")] = None
    series: Annotated[str | None, option(_OUT, "ID", "Which series to draw.")] = None
    width: Annotated[int | None, option(_OUT, "PIXELS", "Of a chart.", min=240, max=2400)] = None
    title: Annotated[str | None, option(_OUT, "TEXT", "A chart's title, in place of its own.")] = None
    unit: Annotated[str | None, option(_OUT, "TEXT", "The values' unit, for a chart's axis.")] = None
    chart_start: Annotated[str | None, option(_OUT, "TIME", "The first time that a chart shows.")] = None
    chart_end: Annotated[str | None, option(_OUT, "TIME", "The last time that a chart shows.")] = None
    json: Annotated[bool, option(_OUT, None, "Print the job with its whole result.", "--json")] = False
    table: Annotated[bool, option(_OUT, None, "Print the table's rows, and no summary.", "--table")] = False
    rows: Annotated[int, option(_OUT, "N", "The most rows of a table, or ids of a group.", min=0)] = 40
    strict: Annotated[bool, option(_OUT, None, "Exit with 6 if a series has no result.", "--strict")] = False


@dataclass(frozen=True)
class ServiceOptions:
    """The flags that say which service to use."""

    url: Annotated[
        str | None,
        option(_SERVICE, "URL", "Without one, a private service is started.", "--url", envvar="MORROW_URL"),
    ] = None
    api_key: Annotated[
        str | None, option(_SERVICE, "KEY", "For that URL. The variable is safer.", envvar="MORROW_API_KEY")
    ] = None
    keep: Annotated[bool, option(_SERVICE, None, "Leave the dataset and the job there.", "--keep")] = False


@dataclass(frozen=True)
class Options:
    """The flags that all job commands share, by group."""

    job: JobOptions
    reading: ReadingOptions
    attributes: AttributeOptions
    output: OutputOptions
    service: ServiceOptions


@dataclass(frozen=True)
class Task:
    """What a command asks for, besides the shared options."""

    kind: str
    file: str | None
    fields: dict[str, Any]
    """The values of its own flags, None if not given, by their place in the spec: `distance/horizon`.

    A flag is named for the last step of its place, leaving out `name`.
    """
    usual_choices: dict[str, str] = field(default_factory=dict)
    """The API wants a choice's name beside any option of it, even where that choice is the default."""
