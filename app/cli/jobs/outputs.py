"""A finished job as files, as text on stdout, and as warnings on stderr."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import IO, Any

from app.cli.jobs.exits import CommandError, Exit
from app.cli.jobs.options import OutputOptions
from app.cli.jobs.summaries import SUMMARIES, opening
from app.cli.jobs.tables import export_tables
from app.cli.jobs.terminal import note, show
from app.cli.jobs.wording import CHART_FLAGS, problem_lines, reworded
from morrow import InputError, RefusedError
from morrow.connection import Connection
from morrow.notices import Cause

_TABLES = ("csv", "parquet")
_CHARTS = ("svg", "png")
_FORMATS = (*_TABLES, "json", *_CHARTS, "xlsx")
_SUMMARY_IS_ALL = ("clusterings", "forecasts", "descriptions")
"""The kinds whose summary is printed in place of their table, and not above it."""


def check_outputs(options: OutputOptions, inputs: Iterable[Path]) -> None:
    """Refuse, before the work is done, what could not be written after it."""
    paths = options.output or []
    sources = [source for source in inputs if os.access(source, os.F_OK)]
    for path in paths:
        if _format(path) not in _FORMATS:
            endings = ", ".join(f".{format}" for format in _FORMATS)
            raise CommandError(Exit.USAGE, f"The name {path} tells no format. End it with one of {endings}.")
        exists = os.access(path, os.F_OK)
        writable = os.access(path.parent, os.W_OK | os.X_OK) and path.parent.is_dir()
        if not writable or (exists and not (path.is_file() and os.access(path, os.W_OK))):
            cure = "Name a file in a folder that exists, and that you may write in."
            raise CommandError(Exit.USAGE, f"Cannot write {path}. {cure}")
        if exists and any(map(path.samefile, sources)):
            raise CommandError(Exit.USAGE, f"{path} is an input, and would be lost. Choose another --output.")
    for_chart = [CHART_FLAGS[name] for name, value in _chart_query(options).items() if value is not None]
    if for_chart and not any(_format(path) in _CHARTS for path in paths):
        hint = " To work on some series only, use --only." if options.series is not None else ""
        raise CommandError(
            Exit.USAGE, f"{for_chart[0]} is for a chart, so add -o FILE.svg or -o FILE.png.{hint}"
        )


def with_every_page(connection: Connection, job: Any, options: OutputOptions) -> Any:
    """Give a job with all of its entries. Those that are not to be shown lose their long lists."""
    is_all_shown = options.json or any(_format(path) == "json" for path in options.output or ())
    entries = []
    shown = 0
    for entry in connection.entries(job):
        entries.append(entry if is_all_shown or shown < options.rows else _without_values(entry))
        shown += not entry["error"]
    return job | {"result": job["result"] | {"series": entries, "next_cursor": None}}


def _without_values(part: Any) -> Any:
    """Give an entry less its long lists, since a whole result may not fit in memory."""
    if isinstance(part, dict):
        return {name: _without_values(value) for name, value in part.items()}
    return (
        [_without_values(item) for item in part if isinstance(item, dict)] if isinstance(part, list) else part
    )


def warn(causes: Iterable[Cause], flags: Mapping[str, str]) -> None:
    """Print one line for each cause."""
    for cause in causes:
        note(
            f"{'no result' if cause.is_failure else 'warning'}: {cause.told(partial(reworded, flags=flags))}"
        )


def write_file(
    connection: Connection, job: Any, path: Path, options: OutputOptions, zone: str | None
) -> str | None:
    """Write one output, or say why not. A file that is there is replaced only by a whole one."""
    target = path.resolve()
    draft = target.with_name(f".morrow-{os.getpid()}.part")
    try:
        with draft.open("xb") as file:
            _write(connection, job, file, _format(path), options, zone)
        draft.replace(target)
    except OSError as error:
        return f"{error.strerror}."
    except InputError as error:
        return str(error)
    except RefusedError as error:
        return " ".join(problem_lines(error.problem, CHART_FLAGS))
    finally:
        draft.unlink(missing_ok=True)
    return None


def print_result(connection: Connection, job: Any, options: OutputOptions) -> None:
    """Print the job as JSON, or else its summary and the first rows of its table."""
    if options.json:
        print(json.dumps(job), flush=True)
        return
    kind = job["kind"]
    if options.rows and not options.table and kind != "clusterings":  # Its own lines start with it.
        show(opening(job["result"]))
    if kind in SUMMARIES and not options.table and (options.rows or kind == "clusterings"):
        show(SUMMARIES[kind](job["result"], options.rows))
    if options.rows and (options.table or kind not in _SUMMARY_IS_ALL):
        with closing(connection.download(_table_path(job), {"format": "csv"})) as export:
            show(export_tables(export, options.rows))


def _write(
    connection: Connection, job: Any, file: IO[bytes], format: str, options: OutputOptions, zone: str | None
) -> None:
    if format == "json":
        file.write(json.dumps(job).encode() + b"\n")
    elif format == "xlsx":
        from app.cli.jobs.workbook import write_workbook

        write_workbook(connection.read(_table_path(job), {"format": "parquet"}), file, job["kind"], zone)
    elif format in _TABLES:
        file.writelines(connection.download(_table_path(job), {"format": format}))
    else:
        chart = {"format": format, **_chart_query(options)}
        file.writelines(connection.download(f"/v1/jobs/{job['id']}/chart", chart))


def _chart_query(options: OutputOptions) -> dict[str, str | int | None]:
    """Return the flags of a chart by the names of its query parameters, with None for those not given."""
    return {
        "view": options.view,
        "series_id": options.series,
        "width": options.width,
        "title": options.title,
        "unit": options.unit,
        "start": options.chart_start,
        "end": options.chart_end,
    }


def _table_path(job: Any) -> str:
    """Return the route of a job's table. A job that makes a dataset has its values there."""
    made = job["result"].get("dataset_id")
    return f"/v1/datasets/{made}/export" if made else f"/v1/jobs/{job['id']}/export"


def _format(path: Path) -> str:
    return path.suffix[1:].lower()
