"""Times that run across a table, as the names of its columns."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from app.ingest.notation.kinds import Kind, kind_of
from app.ingest.notation.shapes import shape_of
from app.ingest.notation.time_forms import month_number, time_form
from app.ingest.notation.times import Times, read_times
from app.ingest.notation.times_as_numbers import numeric_times
from app.ingest.report import Report


def times_across(names: Sequence[str]) -> list[int]:
    """Which of these names are times, if they make a run of them."""
    shapes = [shape_of(name) for name in names]
    dated = [
        i for i, shape in enumerate(shapes) if time_form(shape) or re.fullmatch(r"9999(99|[.,]9+)", shape)
    ]
    if len(dated) < 2 or len(dated) < (dated[-1] - dated[0] + 1) / 2:
        return []
    if any(kind_of(shapes[i]) == Kind.TIME for i in dated):
        return dated
    numbers = _numbers([names[i] for i in dated])
    steps = np.diff(numbers)
    if not (np.all(steps > 0) or np.all(steps < 0)) or len(dated) <= dated[-1] - dated[0]:
        return []
    # Bare numbers could be a row of values, so they must be years at round steps, or else fill a grid.
    if numbers.min() >= 1700 and numbers.max() <= 2100 and np.all(numbers % 1 == 0):
        common = np.isin(np.abs(steps), (1, 2, 5, 10)).mean() >= 0.5
        alone = sum(kind_of(shape) == Kind.NUMBER for shape in shapes) <= len(dated)
        return dated if common and alone else []
    return dated if len(dated) > 2 and numeric_times(numbers, named=False) else []


def read_dated_header(names: Sequence[str], report: Report) -> Times:
    bare = all(kind_of(shape_of(name)) == Kind.NUMBER for name in names)
    if bare and (found := numeric_times(_numbers(names), named=True)):
        return found.times
    return read_times(pl.Series(names, dtype=pl.String), lambda _: "the header", report)


def parts_of_year(names: Sequence[str]) -> dict[int, int]:
    """The month that each name of a month or a quarter stands for, by its index, if they make up a year."""
    months = {i: month for i, name in enumerate(names) if (month := month_of(name))}
    found = list(months.values())
    return months if found in ([1, 4, 7, 10], list(range(1, 13))) else {}


def month_of(name: str) -> int | None:
    """The month that a name such as Feb, M02 or Q3 starts with."""
    if match := re.fullmatch(r"(?:q|qtr ?|quarter )([1-4])|m(0?[1-9]|1[0-2])", name.strip().lower()):
        return 3 * int(match[1]) - 2 if match[1] else int(match[2])
    return month_number(name)


def _numbers(names: Sequence[str]) -> np.ndarray:
    found = (re.search(r"[0-9]+(\.[0-9]+)?", name.replace(",", ".")) for name in names)
    return np.array([float(match[0]) if match else np.nan for match in found])
