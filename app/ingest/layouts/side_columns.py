"""Columns that give no series but can be `covariates`: words, and the further numbers of an export's table.

They are kept beside a dataset's series and are not among them, so no job works on one unless it names it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from app.calendar.categories import MOST_CATEGORIES, labels_attribute
from app.calendar.panel import Attributes
from app.ingest.arrange import Floats
from app.ingest.layouts.grouping import Groups
from app.ingest.layouts.labels import BLANK, label_codes, label_text
from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.numbers import read_numbers
from app.ingest.notation.shapes import shape_of
from app.ingest.report import Report, shown
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError

# Fewer marks than among numbers: `none` and `-` are usual names of a category.
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null"}
_MOST_FOUND = 20
_SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class SideColumn:
    """One column as numbers, or as positions in its `labels`. NaN is missing."""

    column: int
    labels: list[str] | None
    values: Floats


def read_categories(
    table: Table, given: list[int], candidates: list[int], report: Report
) -> list[SideColumn]:
    """Read the `given` columns, and those `candidates` that hold a few words again and again."""
    quiet = replace(report, notices=[])
    categories = []
    for column in given:
        if (category := _read_category(table, column, quiet)) is None:
            detail = (
                f"The column {shown(table.names[column])} has over {MOST_CATEGORIES} different values. Merge "
                "the rare ones, or take it out of `category_column`."
            )
            raise ProblemError("too_many_categories", detail, pointer="/query/category_column")
        categories.append(category)
    for column in candidates:
        if len(categories) >= _MOST_FOUND or column in given:
            continue
        if (category := _read_category(table, column, quiet)) and _is_mostly_words(category.labels or []):
            categories.append(category)
    return categories


def read_side_numbers(table: Table, columns: list[int], report: Report) -> list[SideColumn]:
    """Read columns of numbers by the decimal mark that the series were read with."""
    columns = columns[:_MOST_FOUND]
    if not columns:
        return []
    options = report.options.model_copy(update={"decimal": report.found["decimal"]})
    cells = read_numbers(
        [table.columns[i] for i in columns],
        lambda i, row: table.cell(columns[i], row),
        replace(report, options=options, found=dict(report.found)),
    )
    return [SideColumn(column, None, values) for column, values in zip(columns, cells, strict=True)]


def name_side_series(
    table: Table, groups: Groups, sides: list[SideColumn], report: Report
) -> tuple[list[str], list[Attributes]]:
    """Give the id and the attributes of each group's series in each of these columns."""
    names = label_text(pl.Series([table.names[side.column] for side in sides]), table, report)
    columns = [
        {"variable": name} | ({} if side.labels is None else labels_attribute(side.labels))
        for name, side in zip(names, sides, strict=True)
    ]
    if not groups.columns:
        return names.to_list(), list(columns)
    ids = [f"{group or BLANK}/{column['variable']}" for group in groups.names for column in columns]
    return ids, [column | {"entity": group or BLANK} for group in groups.names for column in columns]


@contextmanager
def within_limits(report: Report) -> Iterator[None]:
    """Let side columns go that are over a limit, so that they cost the user no upload, unless asked for."""
    try:
        yield
    except ProblemError as error:
        if report.options.category_column:
            raise
        report.side_series = None
        report.found["category_column"] = None
        report.warn(
            "covariates_dropped",
            f"The series were read, but the file's other columns could not be kept for use as `covariates`. "
            f"{error.detail}",
        )


def _read_category(table: Table, column: int, report: Report) -> SideColumn | None:
    """Read one column, unless it has too many different values."""
    if table.columns[column].head(_SAMPLE_ROWS).n_unique() > 2 * MOST_CATEGORIES:
        return None
    written, codes = label_codes(table, column, report)
    if len(written) > 2 * MOST_CATEGORIES:
        return None
    marks = {part.strip() for item in report.options.missing for part in item.split(",")}
    texts = [None if text.lower() in _NO_VALUE or text in marks else text for text in written]
    # A column that names only the special days is blank on the ordinary ones.
    if np.array([text is None for text in texts])[codes].mean() > 0.5:
        texts = [BLANK if text is None else text for text in texts]
    labels = sorted({text for text in texts if text is not None})
    if len(labels) > MOST_CATEGORIES:
        return None
    positions = np.array([np.nan if text is None else labels.index(text) for text in texts], np.float64)
    return SideColumn(column, labels, positions[codes])


def _is_mostly_words(labels: list[str]) -> bool:
    """Tell 0, a, b, c from counts with a slip of the pen among them."""
    kinds = [kind_of(shape_of(label)) for label in labels if label != BLANK]
    words = kinds.count(Kind.TEXT)
    return words > 0 and words >= len(kinds) - words - kinds.count(Kind.MISSING)
