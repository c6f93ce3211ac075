"""Labels that were typed in several ways, and differ only by case or spacing."""

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.ingest.notation.shapes import factorize
from app.ingest.report import Report, shown
from app.ingest.tables.table import Table
from app.words import counted

_INVISIBLE = r"[\x00\u00ad\u200b-\u200f\u2060\ufeff]"


def loose_text(labels: pl.Series) -> pl.Series:
    """Give each label in lower case, with single spaces and no final point, so its spellings are equal."""
    if (labels.str.len_bytes() != labels.str.len_chars()).any():
        labels = labels.str.normalize("NFKC").str.replace_all(_INVISIBLE, "")
    if labels.str.contains(r"\s\s|[^\S ]").any():
        labels = labels.str.replace_all(r"\s+", " ")
    return labels.str.to_lowercase().str.strip_chars(" ").str.strip_suffix(".")


def usual_spellings(labels: pl.Series, codes: Integers) -> Integers:
    """For each of the distinct `labels`, give the index of its spelling that most rows have.

    `codes` has each row's index into `labels`. Of equally common spellings, the first is taken.
    """
    loose = loose_text(labels)
    if loose.n_unique() == len(labels):
        return np.arange(len(labels))
    families = factorize(loose)[1]
    order = np.lexsort((-np.bincount(codes, minlength=len(labels)), families))
    commonest = order[np.flatnonzero(np.diff(families[order], prepend=-1))]
    return np.asarray(commonest[families])


def respelled(
    labels: pl.Series, codes: Integers, usual: Integers | None = None
) -> tuple[pl.Series, Integers]:
    """Replace each label by its usual spelling, and give the labels and codes that are left."""
    kept, merged = factorize(labels.gather(usual_spellings(labels, codes) if usual is None else usual))
    return kept, merged[codes]


def warn_of_respelled(
    table: Table, column: int, labels: pl.Series, codes: Integers, usual: Integers, report: Report
) -> None:
    """Warn that some labels were replaced by their `usual` spellings."""
    changed = usual[codes] != codes
    report.warn(
        "labels_merged",
        f"Merged {counted(int(changed.sum()), 'label')} with another that differs only in capitals or "
        f"spaces, such as {_example(table, column, labels, codes, usual, changed)}. If they are different "
        "things, rename one.",
    )


def warn_of_kept_apart(
    table: Table, column: int, labels: pl.Series, codes: Integers, usual: Integers, report: Report
) -> None:
    """Warn that some labels look like their `usual` spellings, but stay series of their own."""
    alike = usual[codes] != codes
    report.warn(
        "labels_alike",
        "Some labels differ only in capitals or spaces, such as "
        f"{_example(table, column, labels, codes, usual, alike)}. They were kept as separate series, since "
        "their rows do not fit together. If they are one thing, spell them alike.",
    )


def _example(
    table: Table, column: int, labels: pl.Series, codes: Integers, usual: Integers, rows: Flags
) -> str:
    row = int(rows.argmax())
    own = int(codes[row])
    return f"{shown(labels[own])} and {shown(labels[int(usual[own])])} at {table.cell(column, row)}"
