"""Columns of labels as ids and attributes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.calendar.panel import Attributes
from app.ingest.layouts.places import with_places
from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import factorize, shape_of
from app.ingest.report import Report, shown
from app.ingest.tables.table import Table
from app.words import counted

BLANK = "(blank)"
"""Stands for an empty label."""
# An export puts an apostrophe before text that a spreadsheet would take for a formula.
_FORMULA_GUARD = r"^'([=+\-@\t\r'])"
_INVISIBLE = r"[\x00\u200b\ufeff]"
_LONGEST_ID = 1000


def is_export(table: Table) -> bool:
    """Tell whether the table has the columns of Morrow's own export of a dataset, whose cells are exact."""
    return table.header[:3] in (["id", "time", "value"], ["id", "position", "value"])


def label_text(cells: pl.Series, table: Table, report: Report) -> pl.Series:
    """Return labels as they were meant: without stray spaces, or the apostrophe that guards a formula."""
    if cells.dtype != pl.String:
        return cells.cast(pl.String).str.strip_suffix(".0")
    if not table.typed and not is_export(table):
        cells = (
            cells.str.replace_all("\u00a0", " ", literal=True)
            .str.replace_all(_INVISIBLE, "")
            .str.strip_chars()
        )
    if report.found.get("format") == "csv" and (guarded := cells.str.contains(_FORMULA_GUARD)).any():
        if "apostrophes_removed" not in [notice.code for notice in report.notices]:
            report.warn(
                "apostrophes_removed",
                "Removed the apostrophe that keeps a spreadsheet from reading text as a formula, from "
                f"{counted(int(guarded.sum()), 'label')}, such as {shown(cells.filter(guarded)[0])}.",
            )
        cells = cells.str.replace(_FORMULA_GUARD, "$1")
    return cells


def label_codes(table: Table, column: int, report: Report) -> tuple[pl.Series, Integers]:
    """Return the column's distinct labels, and which of them each row has."""
    written, codes = factorize(table.columns[column])
    labels = label_text(written, table, report)
    if is_export(table) and not table.typed:
        # An exact id keeps its spaces, unless they make it a stray twin of a much longer series.
        sizes = dict(zip(labels, np.bincount(codes).tolist(), strict=True))
        labels = pl.Series(
            [text.strip() if sizes.get(text.strip(), 0) > 2 * sizes[text] else text for text in labels]
        )
    labels, merged = factorize(labels)
    return labels, codes if len(labels) == len(written) else merged[codes]


def warn_of_filled(table: Table, column: int, blank: Flags, report: Report) -> None:
    """Warn that a column's `blank` cells took the label above them."""
    report.warn(
        "labels_filled",
        f"Filled {counted(int(blank.sum()), 'empty label')} with the label from the row above, as in merged "
        f"cells. The first is at {table.cell(column, int(blank.argmax()))}.",
    )


def is_code(table: Table, column: int) -> bool:
    """Tell whether a column of numbers holds labels: by its name, by leading zeros, or by words in it."""
    if table.kinds[column] != Kind.NUMBER:
        return False
    cells = table.columns[column]
    named = table.roles[column] == "id"
    sample = {str(cell).strip() for cell in cells.gather_every(len(cells) // 1000 + 1).drop_nulls().to_list()}
    whole = {cell for cell in sample if cell.removesuffix(".0").isdecimal()}
    kinds = {kind_of(shape_of(cell)) for cell in sample - whole}
    if Kind.NUMBER in kinds:
        return named and Kind.TEXT in kinds
    padded = any(cell[0] == "0" and cell[1:2].isdecimal() for cell in whole)
    return named or padded or (column == 0 and Kind.TEXT in kinds)


def attribute_values(cells: pl.Series, table: Table, report: Report) -> list[str | float | bool | None]:
    """Convert a column's cells to the values of an attribute, with None for an empty one.

    Text that is a number or a boolean throughout becomes one, unless it would change, as 007 would.
    """
    if cells.dtype.is_float():
        return cells.set(~cells.is_finite().fill_null(False), None).to_list()
    if table.typed:
        return cells.to_list()
    text = label_text(cells, table, report).replace("", None)
    present = text.drop_nulls()
    if present.is_in(["true", "false", "True", "False", "TRUE", "FALSE"]).all():
        return (text.str.to_lowercase() == "true").to_list()
    if present.str.contains(r"^-?(0|[1-9][0-9]{0,14})$").all():
        return text.cast(pl.Int64).to_list()
    if present.str.contains(r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$").all():
        return text.cast(pl.Float64).to_list()
    return text.to_list()


def attributes_at(table: Table, columns: Sequence[int], rows: Integers, report: Report) -> list[Attributes]:
    """Give the cells of these columns as the attributes of each of these rows. A place gets known names."""
    if len(columns) > 1 and not is_export(table):
        table = with_places(table, columns, report)
    names = label_text(pl.Series([table.names[i] for i in columns], dtype=pl.String), table, report)
    values = [attribute_values(table.columns[i].gather(rows), table, report) for i in columns]
    keys = distinct_names(names.to_list(), "attribute", report)
    if not columns:
        return [{}] * len(rows)
    return [
        {key: value for key, value in zip(keys, row, strict=True) if value is not None}
        for row in zip(*values, strict=True)
    ]


def distinct_names(names: list[str], noun: str, report: Report) -> list[str]:
    """Make the names unique, with a warning: a second `a` becomes `a (2)`. `noun` says what they name."""
    names = [name[:_LONGEST_ID] or BLANK for name in names]
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    renamed = []
    for index, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while (new := f"{name[: _LONGEST_ID - 12]} ({seen[name]})") in taken:
                seen[name] += 1
            taken.add(new)
            names[index] = new
            renamed.append(new)
    report.warn(
        "names_repeated",
        f"{counted(len(renamed), noun)} had the same name as another, so a number was added to tell them "
        f"apart, as in {shown(renamed[0])}.",
    )
    return names
