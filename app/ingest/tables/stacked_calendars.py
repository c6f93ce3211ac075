"""Several tables of years against months or quarters, one below the other, as one table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.formats.cells import row_text
from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import shape_of, tidy
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import month_of, parts_of_year, year_of
from app.ingest.tables.joined import Joined
from app.words import counted

_MOST_CELLS = 300_000
"""Such sheets are made by hand, so a larger file is not searched."""
_MOST_TITLE_ROWS = 5
_MOST_ROWS_OF_UNITS = 1

Rows = dict[int, list[str]]
"""The cells of each row that is not blank, by its index in the file."""


@dataclass(frozen=True)
class _Block:
    """One of the stacked tables. `header` and `body` are rows of the file."""

    header: int
    body: list[int]
    titles: list[tuple[int, str]]
    """The row and the text of whatever may name the block: its corner, then the lines above it, upwards."""


@dataclass(frozen=True)
class _Record:
    """A row of the joined table: the first row of the file that gave it a cell, and its cells by name."""

    first_row: int
    cells: dict[str, str]


def join_calendars(frame: pl.DataFrame, filled: Integers, report: Report) -> Joined | None:
    """Join stacked calendar tables, with each one's title as a label in a column `section`.

    The tables may cover different years. Those of one title, or of none, continue each other.
    """
    if frame.width < 3 or frame.width * len(filled) > _MOST_CELLS:
        return None
    first = next((i for i, column in enumerate(frame[:, :3]) if (tidy(column) != "").sum() > 3), 0)
    keys = tidy(frame.to_series(first).gather(filled)).to_list()
    for key_of in (month_of, year_of):
        known = {key: key_of(key) is not None for key in set(keys)}
        is_key = [known[key] for key in keys]
        if sum(not before and own for before, own in pairwise(is_key)) < 2:
            continue
        rows = {row: row_text(frame, row)[first:] for row in filled.tolist()}
        blocks = _blocks(rows, is_key, months_down=key_of is month_of)
        if len(blocks) > 1 and (joined := _joined(rows, blocks, report)):
            return joined
    return None


def _blocks(rows: Rows, is_key: list[bool], months_down: bool) -> list[_Block]:
    """Find each header, and below it the rows that begin with a month, or else with a year."""
    order = list(rows)
    blocks: list[_Block] = []
    for at, row in enumerate(order):
        if not is_key[at] or not any(rows[row][1:]):
            continue
        nearest = order[max(0, at - 1 - _MOST_ROWS_OF_UNITS) : at] if at and not is_key[at - 1] else []
        header = next((above for above in nearest[::-1] if _is_header(rows[above], months_down)), None)
        if header is not None:
            blocks.append(_Block(header, [], _titles(rows, order[: order.index(header)], header)))
        elif not blocks or (nearest and not _has_numbers(rows[nearest[-1]])):
            # These rows have no header of their own, which is a matter for `find_sections`.
            return []
        blocks[-1].body.append(row)
    if months_down and not all(parts_of_year([rows[row][0] for row in block.body]) for block in blocks):
        return []
    return blocks


def _is_header(cells: list[str], months_down: bool) -> bool:
    """Tell whether a row has consecutive years or, unless `months_down`, a year's months or quarters."""
    if not months_down:
        parts = parts_of_year(cells)
        return bool(parts) and min(parts) == 1
    years = list(takewhile(lambda year: year is not None, map(year_of, cells[1:])))
    steps = set(np.diff(np.array(years, np.int64)).tolist())
    return len(years) > 1 and steps in ({1}, {-1})


def _has_numbers(cells: list[str]) -> bool:
    return any(kind_of(shape_of(cell)) == Kind.NUMBER for cell in cells[1:])


def _titles(rows: Rows, above: list[int], header: int) -> list[tuple[int, str]]:
    """List a block's corner cell, and then the lines above its header as far as the last with numbers."""
    lines = takewhile(lambda row: not _has_numbers(rows[row]), above[: -_MOST_TITLE_ROWS - 1 : -1])
    return [(header, rows[header][0]), *((row, " ".join(filter(None, rows[row]))) for row in lines)]


def _distinguishing_titles(blocks: list[_Block]) -> list[tuple[int, str]] | None:
    """Choose the line that differs most between the blocks, and of equals the nearest. None if none does."""
    lines = list(zip(*(block.titles for block in blocks), strict=False))

    def variety(line: tuple[tuple[int, str], ...]) -> int:
        # "Births, 2014 to 2018" is continued by "Births, 2019 to 2023".
        return len({re.sub(r"\b(19|20)\d\d\b|(?i:\(cont\w*\.?\))", "", text).strip() for _, text in line})

    best = max(lines, key=variety)
    return list(best) if variety(best) > 1 else None


def _joined(rows: Rows, blocks: list[_Block], report: Report) -> Joined | None:
    """Make one table of the blocks. None if they only repeat one header, or do not fit together."""
    titles = _distinguishing_titles(blocks)
    if titles is None and all(rows[block.header] == rows[blocks[0].header] for block in blocks):
        return None
    sections = [text for _, text in titles] if titles else [""] * len(blocks)
    records = _merged_records(rows, blocks, sections)
    names = None if records is None else _merged_names(rows, blocks)
    if records is None or names is None:
        return None
    columns: list[Sequence[str | None]] = [[key for _, key in records]]
    columns += [[record.cells.get(name) for record in records.values()] for name in names]
    header = ["Month" if year_of(names[0]) else "Year", *names]
    used = [row for block in blocks for row in (block.header, *block.body)]
    if titles:
        columns.append([section for section, _ in records])
        header.append("section")
        used += [row for row, _ in titles]
        report.warn(
            "sections_labelled",
            f"Read {counted(len(titles), 'heading')} as labels of the tables below them, in a new column "
            f"'section'. The first is {shown(titles[0][1])} at row {titles[0][0] + 1}.",
        )
    return Joined(header, columns, [record.first_row for record in records.values()], used)


def _merged_records(
    rows: Rows, blocks: list[_Block], sections: list[str]
) -> dict[tuple[str, str], _Record] | None:
    """Gather the blocks' cells by section and first cell. None if two give one cell different values."""
    records: dict[tuple[str, str], _Record] = {}
    for block, section in zip(blocks, sections, strict=True):
        names = _column_names(rows, block)
        for row in block.body:
            record = records.setdefault((section, rows[row][0]), _Record(row, {}))
            for name, cell in zip(names, rows[row][1:], strict=True):
                if name and cell and record.cells.setdefault(name, cell) != cell:
                    return None
    return records


def _merged_names(rows: Rows, blocks: list[_Block]) -> list[str] | None:
    """List the columns of all the blocks, with years in order. None if their months or quarters differ."""
    names = list(dict.fromkeys(name for block in blocks for name in _column_names(rows, block) if name))
    if year_of(names[0]):
        return sorted(names, key=lambda name: (year_of(name) is None, name))
    return names if parts_of_year(names) and len(names) <= len(rows[blocks[0].header]) else None


def _column_names(rows: Rows, block: _Block) -> list[str]:
    """Return a block's names after the corner, with years stripped of their marks."""
    return [str(year_of(name) or name) for name in rows[block.header][1:]]
