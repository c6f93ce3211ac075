"""Signs that a table whose series run down it is not what it seems. Each is refused or pointed out."""

import re

import numpy as np

from app.calendar.arrange import Floats, counted
from app.calendar.frequency import DAY
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Groups
from app.ingest.notation.kinds import Kind
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, shown
from app.ingest.tables.dated_header import month_of
from app.ingest.tables.roles import CALENDAR_ROLES
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError

_MOST_BLOCKS = 10_000
_CLOCK = re.compile(r"\d\d?:\d\d(:00)?( ?- ?\d\d?:\d\d)?|[0-2]\d - [0-2]\d")


def refuse_table_beside(table: Table, axis: Axis) -> None:
    """Values to the right of a second column of times belong to those times, and not to the first."""
    if axis.times is None:
        return
    first, numbers = axis.columns[0], table.of_kind(Kind.NUMBER)
    for column in range(max(axis.columns) + 2, min(len(table.columns) - 1, 200)):
        if table.kinds[column] != table.kinds[first] or column + 1 not in numbers:
            continue
        if table.kinds[column] != Kind.TIME and table.roles[first] not in CALENDAR_ROLES:
            continue
        alike = len({re.sub(r"[\W\d_]+$", "", table.header[i]).lower() for i in (first, column)}) == 1
        apart = table.numbers[column] > table.numbers[column - 1] + 1 and table.kinds[column] == Kind.TIME
        # Each table has the same run of times and values.
        period = table.kinds[:column]
        again = period[0] == Kind.TIME and np.array_equal(np.resize(period, len(table.kinds)), table.kinds)
        again = again and not len(table.kinds) % column
        if (alike or apart or again) and column - 1 in numbers and table.columns[column].n_unique() > 1:
            own, other = tidy(table.columns[first]), tidy(table.columns[column])
            if (differ := (own != other) & (other != "")).any():
                raise ProblemError(
                    "several_tables",
                    f"Another table stands beside the first: column {table.numbers[column]} has times of its "
                    f"own, which differ at {table.row(differ.arg_true()[0])}. Choose one by its numbers in "
                    "`time_column` and `value_column`, or put each in a file of its own.",
                )


def warn_of_stray_ids(table: Table, groups: Groups, report: Report) -> None:
    sizes = np.bincount(groups.codes) if len(groups.firsts) > 1 else np.zeros(1)
    if np.median(sizes) >= 10 and (lone := sizes == 1).any():
        first = int(lone.argmax())
        report.warn(
            "lone_ids",
            f"Only one row has each of {counted(int(lone.sum()), 'id')}, first {shown(groups.names[first])} "
            f"at {table.row(int(groups.firsts[first]))}. If it is a misspelling of another, correct it.",
        )


def refuse_blocks(table: Table, axis: Axis, groups: Groups, cells: Floats, report: Report) -> None:
    """Blocks of rows that open with one time and other values are different series, and not repeats."""
    if axis.times is None or report.options.duplicates != "mean":
        return
    if table.rows[-1] - table.rows[0] < table.height:
        return
    starts = np.append(0, np.flatnonzero(np.diff(table.rows) > 1) + 1)
    # In a double-spaced file, an empty row sets nothing apart.
    if len(starts) > table.height / 2:
        return
    keys, seen = np.asarray(axis.keys), dict[tuple[int, int], int]()
    for row in starts[:_MOST_BLOCKS].tolist():
        first = seen.setdefault((int(groups.codes[row]), int(keys[row])), row)
        if not np.array_equal(cells[:, first], cells[:, row], equal_nan=True):
            raise ProblemError(
                "several_tables",
                f"After a break, the times start again at {table.row(row)} with other values than at "
                f"{table.row(first)}, and no label tells the two apart. Add a column that names each block. "
                "If they are one series, set `duplicates` to first, last or sum.",
            )


def warn_of_parts_of_time(names: list[str], axis: Axis, report: Report) -> None:
    """Series named after the hours of a day, or the days of a month, may well be one series."""
    if axis.times is None or not 3 <= len(names) <= 300 or report.options.layout:
        return
    clocks = [name for name in names if _CLOCK.fullmatch(name)]
    months = [name for name in names if month_of(name)]
    counts = [name for name in names if name.isascii() and name.isdecimal() and len(name) < 3]
    if max(len(clocks), len(months), len(counts)) < max(3, len(names) - 3):
        return
    wall = axis.times.stamps.wall[:10_000]
    times = wall.astype("datetime64[us]")
    starts = {unit: np.all(times.astype(f"datetime64[{unit}]") == times) for unit in "YM"}
    numbers = [int(name) for name in counts]
    in_order = len(counts) if numbers[:1] in ([0], [1]) and np.all(np.diff(numbers) == 1) else 0
    if starts["Y"] and (len(months) == 12 or in_order == 12):
        parts, what = months or counts, "months of each year"
    elif starts["M"] and in_order == 31:
        parts, what = counts, "days of each month"
    elif not np.any(wall % DAY) and (len(clocks) > 2 or in_order in (24, 25, 48, 96)):
        parts, what = clocks or counts, "times of each day"
    else:
        return
    report.warn(
        "times_as_series",
        f"Read {shown(parts[0])} to {shown(parts[-1])} as {len(parts)} series. If they are the {what}, give "
        "each value a row with its whole time.",
    )
