"""The Monash archive's format: `@` declarations, then `attribute:attribute:value,value` for each series."""

import re

import numpy as np
import polars as pl

from app.calendar.frequency import Frequency, Integers
from app.calendar.panel import Panel
from app.ingest.arrange import Floats, Observations, Stamps, check_size
from app.ingest.layouts.labels import distinct_names
from app.ingest.notation.numbers import read_numbers
from app.ingest.notation.times import LAST_TIME, read_times
from app.ingest.report import Report, shown
from app.schemas.problems import ProblemError

_FREQUENCIES = {"yearly": "P1Y", "quarterly": "P3M", "monthly": "P1M", "weekly": "P1W", "daily": "P1D"}
_FREQUENCIES |= {"hourly": "PT1H", "half_hourly": "PT30M", "minutely": "PT1M"}
_DATA = re.compile(rb"^@data\s*$", re.MULTILINE | re.IGNORECASE)


def looks_like_tsf(text: bytes) -> bool:
    """Tell whether text opens with the declarations of a .tsf file."""
    head = text[:100_000]
    return bool(_DATA.search(head) and re.search(rb"(?mi)^@attribute ", head))


def read_tsf(text: bytes, report: Report) -> Panel | Observations:
    """Read a .tsf file. Its first text attribute gives the ids, and its first date each series' start."""
    head, body = _DATA.split(text, maxsplit=1)
    declared = [line.split() for line in head.decode().splitlines() if line.startswith("@")]
    types = {words[1]: words[2] for words in declared if words[0].lower() == "@attribute" and len(words) > 2}
    lines = pl.Series(body.decode().splitlines(), dtype=pl.String).str.strip_chars()
    fields = lines.filter((lines != "") & ~lines.str.starts_with("#")).str.split(":")
    if (wrong := fields.list.len() != len(types) + 1).any() or not len(fields):
        raise ProblemError(
            "invalid_tsf",
            f"Series {(wrong.arg_max() or 0) + 1} of the .tsf file should have its {len(types)} attributes "
            "and then its values, with colons between. Correct that line.",
        )
    cells = fields.list.last().str.split(",")
    lengths = cells.list.len().to_numpy().astype(np.int64)
    check_size(lengths)
    labels = {name: fields.list.get(i) for i, name in enumerate(types)}
    names = next((labels.pop(name) for name, kind in types.items() if kind == "string"), None)
    starts = next((labels.pop(name) for name, kind in types.items() if kind == "date"), None)
    ids = distinct_names(
        [str(i + 1) for i in range(len(fields))] if names is None else names.to_list(), "series", report
    )
    attributes = list(pl.DataFrame(labels).iter_rows(named=True)) or None
    groups = np.repeat(np.arange(len(ids)), lengths)
    firsts = np.cumsum(lengths) - lengths

    def place(row: int) -> str:
        return f"position {row - firsts[groups[row]]} of series {shown(ids[groups[row]])}"

    values: Floats = read_numbers([cells.explode()], lambda _, row: place(row), report)
    report.found |= {"format": "tsf", "layout": "rows"}
    word = next((words[-1] for words in declared if words[0].lower() == "@frequency"), "")
    if starts is None or report.options.time_column == ["none"]:
        return Panel.packed(ids, lengths, values[0], attributes=attributes)
    frequency = _frequency(word, report)
    wall = _starts(starts, lengths, frequency, ids, report)
    times = frequency.advance(wall[groups], np.arange(len(groups)) - firsts[groups])
    return Observations(ids, Stamps(times), values, place, groups, attributes)


def _frequency(word: str, report: Report) -> Frequency:
    """Take the user's `frequency`, or else translate the file's word for it."""
    text = report.options.frequency or _FREQUENCIES.get(word.lower())
    if not text and (match := re.fullmatch(r"([1-9][0-9]{0,3})_([smh])(?:econd|inute|our)s?", word)):
        text = f"PT{match[1]}{match[2]}"
    if not text:
        detail = f"The .tsf file's @frequency is {shown(word)}. Set `frequency` to its step, such as P1D."
        raise ProblemError("frequency_required", detail, pointer="/query/frequency")
    frequency = Frequency.parse(text)
    report.found["frequency"] = str(frequency)
    return frequency


def _starts(cells: pl.Series, lengths: Integers, step: Frequency, ids: list[str], report: Report) -> Integers:
    """Read each series' start, and refuse one that is no time or would run past the year 9999."""
    # The format writes a clock with hyphens, as colons divide its fields.
    cells = cells.str.replace(r" (\d\d)-(\d\d)-(\d\d)$", " $1:$2:$3")
    times = read_times(cells, lambda row: f"series {shown(ids[row])}", report)
    wall = np.where(times.readable, times.stamps.wall, 0)
    if (wrong := ~times.readable | (lengths > step.steps_to(wall, LAST_TIME))).any():
        row = int(wrong.argmax())
        raise ProblemError(
            "invalid_time",
            f"Series {shown(ids[row])} starts at {shown(cells[row])}, which is not a valid time, or is so "
            "late that the series would pass the year 9999. Correct it, or set `time_column` to none.",
        )
    return wall
