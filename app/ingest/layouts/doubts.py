"""Signs that a table whose series run down it is not what it seems. Each is refused or pointed out."""

import re

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, Integers
from app.ingest.arrange import Floats, Observations
from app.ingest.formats.cells import is_blank
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Groups
from app.ingest.notation.kinds import Kind
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report, listed, shown
from app.ingest.tables.dated_header import month_of
from app.ingest.tables.roles import CALENDAR_ROLES
from app.ingest.tables.table import Table
from app.schemas.problems import ProblemError
from app.words import counted

_MOST_BLOCKS = 10_000
_LEAST_ROWS_TO_DOUBT = 20
# A catalogue may have a long tail of items that sold once, but those hold few of its rows.
_LONE_ROWS_SHARE = 0.25
_LEAST_TIMES_TO_DOUBT = 5
_CLOCK = re.compile(r"\d\d?:\d\d(:00)?( ?- ?\d\d?:\d\d)?|[0-2]\d - [0-2]\d")


def refuse_table_beside(table: Table, axis: Axis) -> None:
    """Values to the right of a second column of times belong to those times, and not to the first."""
    if axis.times is None:
        return
    first = axis.columns[0]
    numbers = table.of_kind(Kind.NUMBER)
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
            own = tidy(table.columns[first])
            other = tidy(table.columns[column])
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
    keys = np.asarray(axis.keys)
    seen = dict[tuple[int, int], int]()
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
        parts = months or counts
        what = "months of each year"
    elif starts["M"] and in_order == 31:
        parts = counts
        what = "days of each month"
    elif not np.any(wall % DAY) and (len(clocks) > 2 or in_order in (24, 25, 48, 96)):
        parts = clocks or counts
        what = "times of each day"
    else:
        return
    report.warn(
        "times_as_series",
        f"Read {shown(parts[0])} to {shown(parts[-1])} as {len(parts)} series. If they are the {what}, give "
        "each value a row with its whole time.",
    )


def refuse_mostly_untimed(table: Table, axis: Axis, report: Report) -> None:
    """Refuse a guessed column of times that would drop most of the rows that have numbers."""
    if axis.times is None or report.options.time_column or axis.times.readable.mean() >= 0.5:
        return
    numeric = [table.columns[i] for i in table.of_kind(Kind.NUMBER)[:50] if i not in axis.columns]
    valued = np.logical_or.reduce([np.zeros(table.height, np.bool_), *(~is_blank(c) for c in numeric)])
    dropped = valued & ~axis.times.readable & is_blank(table.columns[axis.columns[0]])
    if dropped.sum() <= max(valued.sum(), _LEAST_ROWS_TO_DOUBT) / 2:
        return
    name = shown(table.joined(axis.columns))
    others = [table.names[i] for i in table.of_kind(Kind.TIME) if i not in axis.columns]
    cure = f"Set `time_column` to another of {listed(others)}" if others else "Give each row its time"
    raise ProblemError(
        "doubtful_reading",
        f"{int(dropped.sum()):,} of {table.height:,} rows have no time in {name}, first "
        f"{table.row(int(dropped.argmax()))}, and would be dropped. {cure}, or set `time_column` to "
        f"{name} to read the other rows alone.",
    )


def refuse_unlikely_series(series: Observations, report: Report) -> None:
    """Refuse guessed series if most have one point, or if most rows would be averaged away unasked."""
    options = report.options
    wall = series.stamps.wall
    if options.layout or options.aggregate or len(wall) < _LEAST_ROWS_TO_DOUBT:
        return
    as_events = (
        "If the rows are orders or other events, set `aggregate` (sum, mean, count or last), with "
        "`value_column`, `id_column` (or none, for one total) and `frequency`."
    )
    groups = np.zeros_like(wall) if series.groups is None else series.groups
    sizes = np.bincount(groups)
    lone = int(np.count_nonzero(sizes == 1))
    mostly_lone = lone > max(len(sizes) / 2, _LONE_ROWS_SHARE * len(wall))
    if mostly_lone and not options.id_column and len(np.unique(wall)) >= _LEAST_TIMES_TO_DOUBT:
        raise ProblemError(
            "doubtful_reading",
            f"Told apart by {shown(report.found['id_column'])}, {lone:,} of {len(sizes):,} series would have "
            f"one point. {as_events} If they are series, name their `id_column`.",
        )
    # Readings within one second, or one minute, are rightly averaged.
    if "duplicates" in options.model_fields_set or np.any(wall[:1000] % DAY):
        return
    if (merged := _rows_averaged_away(groups, wall, series.values[0])) > len(wall) / 2:
        raise ProblemError(
            "doubtful_reading",
            f"{merged:,} of {len(wall):,} rows have the date and the series of another, and would be "
            f"averaged. {as_events} If a column tells the series apart, name it in `id_column`. To average "
            "the rows of each date, set `duplicates` to mean.",
        )


def _rows_averaged_away(groups: Integers, times: Integers, values: Floats) -> int:
    """Count the rows that have the group and the time of an earlier one, and another value."""
    rows = pl.DataFrame({"group": groups, "time": times, "value": values})
    # A few dates, with all their rows, clear nearly every large table.
    trial = rows.filter(pl.col("time").is_in(times[:: len(times) // _LEAST_ROWS_TO_DOUBT].tolist()))
    if trial.n_unique(["group", "time"]) >= len(trial) / 2:
        return 0
    points = rows.n_unique(["group", "time"])
    return rows.filter(pl.col("value").is_not_nan()).n_unique() - points
