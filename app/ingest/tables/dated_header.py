"""Times that run across a table, as the names of its columns."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from app.ingest.notation.kinds import Kind, kind_of, serial_numbers
from app.ingest.notation.shapes import shape_of
from app.ingest.notation.time_forms import month_number, time_form
from app.ingest.notation.times import Times, read_times
from app.ingest.notation.times_as_numbers import numeric_times
from app.ingest.report import Report

_MOST_NAMES = 5000


def times_across(names: Sequence[str]) -> list[int]:
    """Which of these names are times, if they make a run of them."""
    shapes = [shape_of(name) for name in names]
    serial = serial_numbers(shapes, np.arange(len(shapes)))
    dated = [
        i
        for i, shape in enumerate(shapes)
        if not serial[i] and (time_form(shape) or re.fullmatch(r"9999(99|[.,]9+)", shape))
    ]
    if len(dated) < 2 or len(dated) < (dated[-1] - dated[0] + 1) / 2:
        return []
    written = [names[i] for i in dated]
    distinct = list(dict.fromkeys(written))
    # One date above every column is a fact about them, such as when they start.
    if len(distinct) < 2:
        return []
    if any(kind_of(shapes[i]) == Kind.TIME for i in dated):
        return dated
    # The same times may come again for another variable.
    numbers = _numbers(distinct if written == distinct * (len(written) // len(distinct)) else written)
    steps = np.diff(numbers)
    broken = len(dated) <= dated[-1] - dated[0] and kind_of(shapes[dated[0]]) == Kind.NUMBER
    if broken or not (np.all(steps > 0) or np.all(steps < 0)):
        return []
    # Bare numbers could be a row of values, so they must be years at round steps, or else fill a grid.
    if numbers.min() >= 1700 and numbers.max() <= 2100 and np.all(numbers % 1 == 0):
        common = np.isin(np.abs(steps), (1, 2, 5, 10)).mean() >= 0.5
        alone = sum(kind_of(shape) == Kind.NUMBER for shape in shapes) <= len(dated)
        return dated if common and alone else []
    return dated if len(dated) > 2 and numeric_times(numbers, named=False) else []


def times_with_variables(names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """The time and the variable in each name such as `Sales 2020`, by its index, if they fill out a table."""
    found = {i: pair for i, name in enumerate(names[:_MOST_NAMES]) if (pair := _time_and_variable(name))}
    times, variables = (list(dict.fromkeys(pair[part] for pair in found.values())) for part in (0, 1))
    full = len(set(found.values())) == len(found) >= 0.75 * len(times) * len(variables)
    if not full or len(found) < len(names) / 2 or len(names) > _MOST_NAMES:
        return {}
    return found if len(times_across(times)) == len(times) > 1 else {}


def _time_and_variable(name: str) -> tuple[str, str] | None:
    """The time is the longest one that opens or closes the name."""
    if len(name) > 200 or not re.search(r"\d\d", name) or time_form(shape_of(name)):
        return None
    gaps = list(re.finditer(r"[ _]+(?:[-–:] )?|(?<=[^\W\d])[.-]?(?=\d{4}$)", name))
    pairs = [(name[: gap.start()], name[gap.end() :]) for gap in gaps[:3]]
    pairs += [(name[gap.end() :], name[: gap.start()]) for gap in gaps[-3:]]
    timed = [(time, rest) for time, rest in pairs if rest and time_form(shape_of(time))]
    return max(timed, key=lambda pair: len(pair[0]), default=None)


def read_dated_header(names: Sequence[str], report: Report) -> Times:
    bare = all(kind_of(shape_of(name)) == Kind.NUMBER for name in names)
    if bare and (found := numeric_times(_numbers(names), named=True)):
        return found.times
    return read_times(pl.Series(names, dtype=pl.String), lambda _: "the header", report)


def parts_of_year(names: Sequence[str]) -> dict[int, int]:
    """The month that each name of a month or a quarter stands for, by its index, if they make up a year."""
    months = {i: month for i, name in enumerate(names) if (month := month_of(name))}
    whole_year = list(months.values()) in ([1, 4, 7, 10], list(range(1, 13)))
    # Where the count goes on, these are ids. Q5 and M13 prove nothing, since either may be the year's total.
    counts_on = any(name.strip().lower() in ("q6", "m14") for name in names)
    return months if whole_year and not counts_on else {}


def month_of(name: str) -> int | None:
    """The month that a name such as Feb, M02 or Q3 starts with."""
    if match := re.fullmatch(r"(?:q|qtr ?|quarter )([1-4])|m(0?[1-9]|1[0-2])", name.strip().lower()):
        return 3 * int(match[1]) - 2 if match[1] else int(match[2])
    return month_number(name)


def _numbers(names: Sequence[str]) -> np.ndarray:
    found = (re.search(r"[0-9]+(\.[0-9]+)?", name.replace(",", ".")) for name in names)
    return np.array([float(match[0]) if match else np.nan for match in found])
