"""What interrupts a table: its header again, another table's, or headings that divide it into sections."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.ingest.formats.cells import blank_rows, row_text
from app.ingest.notation.kinds import Kind, Kinds, kinds_of
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import times_across
from app.ingest.tables.margins import MARGIN, kinds_of_rows
from app.ingest.tables.roles import CALENDAR_ROLES, role_of
from app.words import counted

_MOST_HEADINGS = 10_000
_MOST_KEYS_PER_ROW = 0.8
"""The same times or names come again in each section, so there are fewer of them than this share of rows."""


def later_headers(frame: pl.DataFrame, body: Integers, header: int | None) -> tuple[Integers, int | None]:
    """Find the rows of the body that repeat the header, and the first that heads another table, if any."""
    if frame.width < 2 or len(body) < 3:
        return body[:0], None
    names = [] if header is None else _names(frame, header)
    alike = body[:0]
    if header is not None and frame.dtypes[0] == pl.String and names[0]:
        alike = (frame.to_series() == frame[header, 0]).arg_true().to_numpy()
    gaps = _after_empty_rows(body)
    # A header is looked for near the top, after an empty row, and where the first name comes again.
    likely = np.concatenate([np.arange(MARGIN), gaps, np.searchsorted(body, alike[:MARGIN])])
    places = np.unique(np.clip(likely[:, None] + np.arange(-1, 4), 0, len(body) - 1))
    rows = body[places]
    kinds = kinds_of_rows(frame, rows)
    worded = _words_over_numbers(kinds)
    under_title = np.roll((kinds != Kind.EMPTY).sum(axis=1) == 1, 1)
    set_apart = np.isin(places, gaps) | under_title
    starts_alike = np.isin(rows, alike)
    # Units or a second row of names may follow a header, so another table starts only after some numbers.
    has_numbers = (kinds == Kind.NUMBER).any(axis=1)
    after_data = np.cumsum(has_numbers) > has_numbers
    is_dated = bool(times_across(names))

    def heads_another_table(index: int, cells: list[str]) -> bool:
        if worded[index] and (set_apart[index] or any(role_of(c) in CALENDAR_ROLES for c in cells[:20])):
            return True
        if starts_alike[index] and role_of(cells[0]) in CALENDAR_ROLES:
            return True
        return is_dated and bool(times_across(cells))

    repeats: list[int] = []
    for index in np.flatnonzero(worded | starts_alike | (set_apart & is_dated))[:MARGIN].tolist():
        cells = _names(frame, int(rows[index]))
        is_amid_data = after_data[index] and index < len(rows) - 1 and rows[index - 1] not in repeats[-1:]
        if cells == names:
            repeats.append(rows[index])
        elif is_amid_data and heads_another_table(index, cells):
            return np.array(repeats, np.int64), int(rows[index])
    return np.array(repeats, np.int64), None


def _after_empty_rows(body: Integers) -> Integers:
    """Return the first indices into `body` of rows that an empty row sets apart."""
    if body[-1] - body[0] < len(body):
        return body[:0]
    gaps = np.flatnonzero(np.diff(body) > 1) + 1
    is_double_spaced = len(gaps) >= len(body) / 2
    return gaps[:0] if is_double_spaced else gaps[:MARGIN]


def _words_over_numbers(kinds: Kinds) -> Flags:
    """Mark the rows of only words that stand over at least half of the numbers in the next row."""
    cell_counts = (kinds != Kind.EMPTY).sum(axis=1)
    words = kinds == Kind.TEXT
    numbers = kinds == Kind.NUMBER
    worded: Flags = (words.sum(axis=1) == cell_counts) & (cell_counts > 1)
    worded[:-1] &= (words[:-1] & numbers[1:]).sum(axis=1) >= np.maximum(numbers[1:].sum(axis=1) / 2, 1)
    return worded


def _names(frame: pl.DataFrame, row: int) -> list[str]:
    return [cell.lower() for cell in row_text(frame, row)]


@dataclass(frozen=True, eq=False)
class Sections:
    """The rows of a file that are headings, and the rows of data that they label."""

    headings: Integers
    rows: Integers
    """The body without the headings."""
    labels: pl.Series
    """The heading that each of those rows stands under."""


def find_sections(frame: pl.DataFrame, body: Integers, above: Integers, report: Report) -> Sections | None:
    """Take words alone on their rows for headings, if the same times or names come again under each.

    `above` has the rows above the body, since the first heading may be the last of those.
    """
    if frame.width < 2:
        return None
    opening = _lone_words(frame, np.concatenate([above[-1:], body[:1]]))[-1:]
    if not len(opening) or len(headings := np.union1d(opening, _lone_words(frame, body))) < 2:
        return None
    rows = body[~np.isin(body, headings)]
    if not len(rows):
        return None
    section = np.searchsorted(headings, rows) - 1
    keys = tidy(frame.to_series().gather(rows))
    names = tidy(frame.to_series().gather(headings))
    starts = keys.gather(np.flatnonzero(np.diff(section, prepend=-1)))
    if keys.n_unique() > _MOST_KEYS_PER_ROW * pl.DataFrame({"key": keys, "section": section}).n_unique():
        return None
    # Among names, one with no values looks like a heading, but what follows it does not start afresh.
    named = (kinds_of([starts]) == Kind.TEXT).any()
    if named and (starts.n_unique() > 1 or names.is_in(keys.implode()).any()):
        return None
    report.warn(
        "sections_labelled",
        f"Read {counted(len(headings), 'heading')} as labels of the rows below them, in a new column "
        f"'section'. The first is {shown(names[0])} at row {headings[0] + 1}.",
    )
    return Sections(headings, rows, names.gather(section).alias("section"))


def _lone_words(frame: pl.DataFrame, rows: Integers) -> Integers:
    """Keep the rows that have text in the first column and nothing else."""
    others = frame[:, 1:]
    rows = rows[blank_rows(others[rows]) if len(rows) < MARGIN else blank_rows(others)[rows]]
    if not 0 < len(rows) <= _MOST_HEADINGS:
        return rows[:0]
    return np.asarray(rows[kinds_of([frame.to_series().gather(rows)])[:, 0] == Kind.TEXT])
