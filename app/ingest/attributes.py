"""A table of facts about series, keyed by their ids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from app.calendar.panel import Attributes, Panel
from app.ingest.formats.detect import open_file, read_text
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Grouper
from app.ingest.layouts.labels import attributes_at, label_text
from app.ingest.layouts.places import warn_of_renamed, with_places
from app.ingest.layouts.spellings import loose_text
from app.ingest.notation.kinds import Kind, kinds_of
from app.ingest.notation.numbers import read_numbers
from app.ingest.report import Report, listed, shown
from app.ingest.tables.find import find_table
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import AttachedAttributes, TableOptions, UploadOptions
from app.words import counted

_MOST_LISTED = 1000
_MOST_ATTRIBUTES = 1000
# Jobs look for these names.
_STANDARD_NAMES = {name: name for name in ("lat", "lon", "x", "y", "label", "entity")}
_STANDARD_NAMES |= {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


@dataclass(frozen=True, eq=False)
class Attachment:
    """The outcome of attaching a table of attributes to a dataset's series."""

    attributes: list[Attributes]
    """For each series: those that it had, with the table's laid over them."""
    reply: AttachedAttributes


def read_attributes(data: bytes, panel: Panel, options: TableOptions) -> Attachment:
    """Read a file with a row for each series, and lay its columns over the panel's attributes.

    The panel itself is not changed.
    """
    report = Report(UploadOptions(**dict(options)))
    content = open_file(data, report)
    cells = read_text(content, report) if isinstance(content, bytes) else content
    table = find_table(cells, report, has_header=True)
    check_limit("max_series", table.height, "rows of attributes")
    keys, ids = _ids(table, set(panel.ids), report)
    columns = [i for i in range(len(table.columns)) if [i] != keys]
    if not 0 < len(columns) <= _MOST_ATTRIBUTES:
        raise ProblemError(
            "invalid_attributes",
            f"The table has {counted(len(columns), 'column')} beside its ids, and needs 1 to "
            f"{_MOST_ATTRIBUTES:,}. Check `delimiter`.",
        )
    table = with_places(table, columns, report)
    table = _with_numbers(table, columns, report)
    table = _with_known_names(table, columns, report)
    facts = attributes_at(table, columns, np.arange(table.height), report)
    rows = _row_of_each_id(ids, facts, table)
    names = label_text(pl.Series([table.names[i] for i in columns]), table, report).to_list()
    merged = [
        {name: value for name, value in old.items() if name not in names} | dict(facts[rows[id]])
        if id in rows
        else old
        for id, old in zip(panel.ids, panel.attributes, strict=True)
    ]
    known = set(panel.ids)
    unmatched = [id for id in rows if id not in known]
    left_out = [id for id in panel.ids if id not in rows]
    if unmatched:
        report.warn(
            "ids_unmatched",
            f"Skipped {counted(len(unmatched), 'id')} in the table that no series has: {listed(unmatched)}.",
        )
    if left_out:
        report.warn(
            "series_without_row",
            f"The table has no row for {counted(len(left_out), 'series')}: {listed(left_out)}.",
        )
    reply = AttachedAttributes(
        id_column=table.joined(keys) or "",
        attributes=names,
        matched_count=len(panel) - len(left_out),
        unmatched_ids=unmatched[:_MOST_LISTED],
        series_without_row=left_out[:_MOST_LISTED],
        warnings=report.notices,
    )
    return Attachment(merged, reply)


def _row_of_each_id(ids: list[str], facts: Sequence[Attributes], table: Table) -> dict[str, int]:
    """Find each id's first row, and refuse an id that comes again with other attributes."""
    rows: dict[str, int] = {}
    for row, id in enumerate(ids):
        if facts[rows.setdefault(id, row)] != facts[row]:
            raise ProblemError(
                "duplicate_id",
                f"The id {shown(id)} has different attributes at {table.row(rows[id])} and {table.row(row)}. "
                "Keep one of them.",
            )
    return rows


def _ids(table: Table, known: set[str], report: Report) -> tuple[list[int], list[str]]:
    """Find the column that has most of the series' ids, unless the user named it, and give each row's id."""
    grouper = Grouper(table, Axis(), report)
    given = table.find("id_column", report.options.id_column)
    candidates = sorted(range(min(len(table.columns), 50)), key=lambda i: table.roles[i] != "id")
    choices = [grouper.by(given)] if given else [grouper.by([i]) for i in candidates]
    best = max(choices, key=lambda groups: len(known.intersection(groups.names)))
    names = as_known(best.names, known, report)
    if known.isdisjoint(names):
        raise ProblemError(
            "no_ids_matched",
            f"No id in the table matches a series. The table has ids such as {listed(best.names[:3])}, and "
            f"the dataset has {listed(sorted(known)[:3])}. Check `id_column`, and that this is the right "
            "dataset.",
        )
    return best.columns, [names[code] for code in best.codes.tolist()]


def as_known(names: list[str], known: set[str], report: Report) -> list[str]:
    """Replace each name that no series has by the id of the one left over that is spelt alike, if any is."""
    strays = [name for name in names if name not in known]
    left_over = list(known.difference(names)) if strays else []
    if not left_over:
        return names
    alike = _by_loose_text(strays).join(_by_loose_text(left_over), on="loose", maintain_order="left")
    matches = dict(alike.drop("loose").iter_rows())
    if matches:
        name, id = next(iter(matches.items()))
        report.warn(
            "labels_merged",
            f"Matched {counted(len(matches), 'id')} to a series whose id differs only in capitals or "
            f"spaces, such as {shown(name)} to {shown(id)}.",
        )
    return [matches.get(name, name) for name in names]


def _by_loose_text(ids: list[str]) -> pl.DataFrame:
    """Pair each id with its loose text, if no other has that. Release 0.1.0 kept a `/` for an empty label."""
    texts = pl.Series(ids, dtype=pl.String)
    loose = loose_text(texts).str.replace_all("/+", "/").str.strip_chars("/")
    return pl.DataFrame({"id": texts, "loose": loose}).unique("loose", keep="none", maintain_order=True)


def _with_numbers(table: Table, columns: list[int], report: Report) -> Table:
    """Read the columns of numbers that are more than digits, such as 48,85, as values are read."""
    written = [column for column in columns if _has_written_numbers(table, column, report)]
    if not written:
        return table
    values = read_numbers(
        [table.columns[i] for i in written], lambda i, row: table.cell(written[i], row), report
    )
    read = dict(zip(written, values, strict=True))
    return replace(
        table, columns=[pl.Series(read[i]) if i in read else c for i, c in enumerate(table.columns)]
    )


def _has_written_numbers(table: Table, column: int, report: Report) -> bool:
    """Tell whether a column's text is all numbers, other than plain integers or codes such as 007."""
    cells = table.columns[column]
    if table.kinds[column] != Kind.NUMBER or table.typed or cells.dtype != pl.String:
        return False
    if cells.str.contains(r"^\s*0\d").any():
        return False
    has_marks = report.options.missing or report.options.zero
    if not has_marks and cells.str.contains(r"^-?\d*$").all():
        return False
    return bool(np.all(kinds_of([cells]) <= Kind.NUMBER))


def _with_known_names(table: Table, columns: list[int], report: Report) -> Table:
    """Rename columns such as "Latitude" to the names that jobs look for."""
    header = list(table.header)
    for column in columns:
        name = _STANDARD_NAMES.get(header[column].lower())
        if name and name not in header:
            warn_of_renamed(header[column], name, report)
            header[column] = name
    return replace(table, header=header)
