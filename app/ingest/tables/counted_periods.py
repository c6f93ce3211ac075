"""Reports that count their days from a start date in a comment, as Google Analytics exports them."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.formats.cells import row_text
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, shown
from app.ingest.tables.joined import Joined
from app.ingest.tables.margins import MARGIN
from app.words import counted

_COUNTER_NAME = r"(?i)^(?:nth (?:hour|day|week|month|year)|(?:hour|day|week|month|year) index)$"
_START_COMMENT = re.compile(r"#\s*(?:start date:?\s*(\d{4}-?\d\d-?\d\d)|(\d{8})\s*-\s*\d{8})", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,5}")
# For each period, NumPy's unit and how many of those it lasts.
_STEPS = {"hour": ("h", 1), "day": ("D", 1), "week": ("D", 7), "month": ("M", 1), "year": ("Y", 1)}
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class _Block:
    """One table of the report. `header` and `body` are rows of the file, and `times` goes with `body`."""

    header: int
    names: list[str]
    period: str
    start: np.datetime64
    body: list[int]
    times: list[str]


def join_counted_periods(frame: pl.DataFrame, filled: Integers, report: Report) -> Joined | None:
    """Turn counts such as `Nth day` into times, and join the tables that count the same period.

    With `header_row`, only that table is read.
    """
    if (
        frame.width * len(filled) > _MOST_CELLS
        or not tidy(frame.to_series().head(MARGIN)).str.contains("^#").any()
    ):
        return None
    firsts = tidy(frame.to_series())
    headers = firsts.str.contains(_COUNTER_NAME).arg_true().to_list()
    if (given := report.options.header_row) is not None:
        headers = [header for header in headers if header == given - 1]
    texts = firsts.to_list()
    blocks = [block for header in headers[:MARGIN] if (block := _block(frame, texts, header))]
    if not blocks:
        return None
    # A table with labels has several rows for each time, so it cannot be laid beside another.
    alike = [block for block in blocks if block.period == blocks[0].period and _has_each_time_once(block)]
    blocks = alike if _has_each_time_once(blocks[0]) else blocks[:1]
    report.warn(
        "time_guessed",
        f"The numbers in {shown(blocks[0].names[0])} were turned into dates, in "
        f"{counted(len(blocks), 'table')}, by counting from the start date in the comment above them, "
        f"{blocks[0].start}.",
    )
    return _side_by_side(frame, blocks)


def _block(frame: pl.DataFrame, firsts: list[str], header: int) -> _Block | None:
    """Read the table under this header, if the comments above it give its start."""
    above = firsts[max(0, header - MARGIN) : header][::-1]
    comments = takewhile(lambda text: not _COUNT.fullmatch(text), above)
    written = next((match for text in comments if (match := _START_COMMENT.match(text))), None)
    below = (row for row in range(header + 1, len(firsts)) if firsts[row])
    body = list(takewhile(lambda row: _COUNT.fullmatch(firsts[row]), below))
    if written is None or not body:
        return None
    try:
        start = np.datetime64(datetime.fromisoformat(written[1] or written[2]).date())
    except ValueError:
        return None
    names = row_text(frame, header)
    period = next(period for period in _STEPS if period in names[0].casefold())
    unit, length = _STEPS[period]
    counts = np.array([int(firsts[row]) for row in body])
    times = start.astype(f"datetime64[{unit}]") + counts * length
    texts = np.datetime_as_string(times, "m" if unit == "h" else "D")
    return _Block(header, names, period, start, body, texts.tolist())


def _has_each_time_once(block: _Block) -> bool:
    return len(set(block.times)) == len(block.times)


def _side_by_side(frame: pl.DataFrame, blocks: list[_Block]) -> Joined:
    """Lay the blocks' columns side by side along their times.

    A column that comes again under the same name for other times, as in a comparison of periods, continues
    the earlier one.
    """
    sources: dict[tuple[str, int], int] = {}
    columns: list[tuple[str, dict[tuple[str, int], str]]] = []
    for block in blocks:
        repeats = [0] * len(block.body) if _has_each_time_once(block) else block.body
        keys = list(zip(block.times, repeats, strict=True))
        sources = dict(zip(keys, block.body, strict=True)) | sources
        for name, cells in zip(block.names[1:], frame[block.body].get_columns()[1:], strict=True):
            if not name:
                continue
            own = dict(zip(keys, cells, strict=True))
            for known, earlier in columns:
                if known == name and all(earlier.get(key, cell) == cell for key, cell in own.items()):
                    earlier.update(own)
                    break
            else:
                columns.append((name, own))
    keys = sorted(sources)
    return Joined(
        [blocks[0].names[0], *(name for name, _ in columns)],
        [[time for time, _ in keys], *([cells.get(key) for key in keys] for _, cells in columns)],
        [sources[key] for key in keys],
        [row for block in blocks for row in (block.header, *block.body)],
    )
