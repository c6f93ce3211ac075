"""Times that run across a table, as the names of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import polars as pl

from app.ingest.notation.kinds import Kind, kind_of, serial_numbers
from app.ingest.notation.note_marks import without_note_marks
from app.ingest.notation.shapes import LONGEST, shape_of
from app.ingest.notation.time_forms import month_number, time_form
from app.ingest.notation.times import Times, read_times
from app.ingest.notation.times_as_numbers import numeric_times
from app.ingest.report import Report

_MOST_NAMES = 5000
_LONGEST_NAME = 200
# Bare numbers in a header pass for years only in this range, and if half of their steps are one of these.
_FIRST_YEAR = 1700
_LAST_YEAR = 2100
_ROUND_YEAR_STEPS = (1, 2, 5, 10)
# Names such as `Sales 2020` must cover this share of all pairs of their times and variables.
_LEAST_SHARE_OF_PAIRS = 0.75
_YEAR = re.compile(r"(1\d{3}|2[01]\d\d)(?:\.0| ?[aefprAEFPR]| ?\(\w\)| \d[)/])?")
_WHOLE_YEARS = {1: (list(range(1, 13)), [3, 6, 9, 12]), 3: ([1, 4, 7, 10],)}
"""For periods of each length, the first months of those that make up a year."""


def times_across(names: Sequence[str]) -> list[int]:
    """Return the indices of the names that are times, if they make a run of them, and else none."""
    shapes = [shape_of(name) for name in names]
    serial = serial_numbers(shapes, np.arange(len(shapes)))
    dated = [i for i, shape in enumerate(shapes) if not serial[i] and _could_be_time(shape)]
    if len(dated) < 2 or len(dated) < (dated[-1] - dated[0] + 1) / 2:
        return []
    written = [names[i] for i in dated]
    # One date above every column is a fact about them, such as when they start.
    if len(set(written)) < 2:
        return []
    if any(kind_of(shapes[i]) == Kind.TIME for i in dated):
        return dated
    is_interrupted = len(dated) <= dated[-1] - dated[0]
    if is_interrupted and kind_of(shapes[dated[0]]) == Kind.NUMBER:
        return []
    has_other_numbers = sum(kind_of(shape) == Kind.NUMBER for shape in shapes) > len(dated)
    return dated if _numbers_are_times(written, has_other_numbers) else []


def _could_be_time(shape: str) -> bool:
    """Tell whether a shape is that of a time, or of a number such as 202001 or 2020.5."""
    return bool(time_form(shape) or re.fullmatch(r"9999(99|[.,]9+)", shape))


def _numbers_are_times(written: list[str], has_other_numbers: bool) -> bool:
    """Tell a header of bare numbers from a row of values.

    The numbers must be in order, and be years at round steps or else fill a grid of times.
    """
    distinct = list(dict.fromkeys(written))
    # The same times may come again for another variable.
    is_repeated = written == distinct * (len(written) // len(distinct))
    numbers = _numbers(distinct if is_repeated else written)
    steps = np.diff(numbers)
    if not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    if numbers.min() >= _FIRST_YEAR and numbers.max() <= _LAST_YEAR and np.all(numbers % 1 == 0):
        has_round_steps = np.isin(np.abs(steps), _ROUND_YEAR_STEPS).mean() >= 0.5
        return bool(has_round_steps) and not has_other_numbers
    return len(written) > 2 and numeric_times(numbers, named=False) is not None


def lone_time(names: Sequence[str]) -> list[int]:
    """Find the last name if it alone is a time, as when one day is added to series that lie in rows."""
    dated = [i for i, name in enumerate(names) if time_form(shape_of(name))]
    return dated if dated == [len(names) - 1] else []


def times_with_variables(names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Split names such as `Sales 2020` into a time and a variable, keyed by the name's index.

    The result is empty unless such names make up most of the header, and fill out a table.
    """
    found = {i: pair for i, name in enumerate(names[:_MOST_NAMES]) if (pair := _time_and_variable(name))}
    times = list(dict.fromkeys(time for time, _ in found.values()))
    variables = {variable for _, variable in found.values()}
    are_distinct = len(set(found.values())) == len(found)
    is_full = len(found) >= _LEAST_SHARE_OF_PAIRS * len(times) * len(variables)
    if not (are_distinct and is_full) or len(found) < len(names) / 2 or len(names) > _MOST_NAMES:
        return {}
    return found if len(times_across(times)) == len(times) > 1 else {}


def _time_and_variable(name: str) -> tuple[str, str] | None:
    """Split a name into the longest time that opens or closes it, and the rest."""
    if len(name) > _LONGEST_NAME or not re.search(r"\d\d", name) or time_form(shape_of(name)):
        return None
    gaps = list(re.finditer(r"[ _]+(?:[-–:] )?|(?<=[^\W\d])[.-]?(?=\d{4}$)", name))
    pairs = [(name[: gap.start()], name[gap.end() :]) for gap in gaps[:3]]
    pairs += [(name[gap.end() :], name[: gap.start()]) for gap in gaps[-3:]]
    timed = [(time, rest) for time, rest in pairs if rest and time_form(shape_of(time))]
    return max(timed, key=lambda pair: len(pair[0]), default=None)


def read_dated_header(names: Sequence[str], report: Report) -> Times:
    """Read the names that `times_across` found as times."""
    bare = all(kind_of(shape_of(name)) == Kind.NUMBER for name in names)
    if bare and (found := numeric_times(_numbers(names), named=True)):
        return found.times
    return read_times(pl.Series(names, dtype=pl.String), lambda _: "the header", report)


def parts_of_year(names: Sequence[str], *, fiscal: bool = False) -> dict[int, int]:
    """Give the month that each name of a month or a quarter starts with, by its index, if they make up years.

    Each must come equally often, and first in the calendar's order. Quarters among months are subtotals, and
    are left out. A `fiscal` year may start with any month, and its months after December count on from 13.
    """
    # Where the count goes on, these are ids. Q5 and M13 prove nothing, since either may be the year's total.
    if any(name.strip().lower() in ("q6", "m14") for name in names):
        return {}
    periods = {i: period for i, name in enumerate(names) if (period := _part_of_year(name))}
    for length, years in _WHOLE_YEARS.items():
        months = {i: month for i, (month, own_length) in periods.items() if own_length == length}
        counts = Counter(months.values())
        if len(set(counts.values())) != 1:
            continue
        order = list(counts)
        if order in years:
            return months
        turn = order.index(min(order))
        if fiscal and order[turn:] + order[:turn] in years:
            return {i: month + 12 if month < order[0] else month for i, month in months.items()}
    return {}


def month_of(name: str) -> int | None:
    """Give the month that a name such as Feb, M02, Q3 or `June quarter` starts with."""
    period = _part_of_year(name)
    return period[0] if period else None


@lru_cache(maxsize=4096)
def _part_of_year(name: str) -> tuple[int, int] | None:
    """Give the first month, and the length in months, of a month or a quarter that is named with no year."""
    name = without_note_marks(name[:LONGEST].strip().lower())
    if match := re.fullmatch(r"m(0?[1-9]|1[0-2])", name):
        return int(match[1]), 1
    if month := month_number(name):
        return month, 1
    if match := re.fullmatch(r"q([1-4])(?: \(.*\))?", name):
        return 3 * int(match[1]) - 2, 3
    # The other names of quarters are those that read as one before a year. T1 is more often a series.
    form = time_form(shape_of(f"{name} 2000")) if len(name) > 2 else None
    if form is None or form.months != 3:
        return None
    quarter = int(name[slice(*form.spans["quarter"])]) if "quarter" in form.spans else 1
    month = form.month - form.months_before + 3 * (quarter - 1)
    return (month, 3) if 1 <= month <= 12 else None


def year_of(name: str) -> int | None:
    """Give the year that a cell such as `2020`, `2020p` or `2020 [Note 2]` names."""
    match = _YEAR.fullmatch(without_note_marks(name[:LONGEST].strip()))
    return int(match[1]) if match else None


def _numbers(names: Sequence[str]) -> np.ndarray:
    """Return the first number in each name, or NaN."""
    found = (re.search(r"[0-9]+(\.[0-9]+)?", name.replace(",", ".")) for name in names)
    return np.array([float(match[0]) if match else np.nan for match in found])
