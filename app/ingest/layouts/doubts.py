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
from app.ingest.report import Report, first_of, listed, shown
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
_MOST_COLUMNS_SEARCHED = 200
_USUAL_ROWS_BESIDE_STRAYS = 10
"""An id with one row is suspect only if the usual series has at least so many."""
_MOST_PARTS_OF_TIME = 300
_MOST_OTHER_NAMES = 3
"""So many series beside the hours or days, such as a total, do not clear a table of the doubt."""
_STEPS_IN_A_DAY = (24, 25, 48, 96)
_CLOCK = re.compile(r"\d\d?:\d\d(:00)?( ?- ?\d\d?:\d\d)?|[0-2]\d - [0-2]\d")


def refuse_table_beside(table: Table, axis: Axis) -> None:
    """Refuse a second column of other times with values to its right, which belong to those times."""
    if axis.times is None:
        return
    first = axis.columns[0]
    for column in range(max(axis.columns) + 2, min(len(table.columns) - 1, _MOST_COLUMNS_SEARCHED)):
        if not _starts_another_table(table, first, column):
            continue
        own = tidy(table.columns[first])
        other = tidy(table.columns[column])
        if (differ := (own != other) & (other != "")).any():
            raise ProblemError(
                "several_tables",
                f"Another table stands beside the first: column {table.numbers[column]} has times of its "
                f"own, which differ at {table.row(differ.arg_true()[0])}. Choose one table by giving its "
                "column numbers in `time_column` and `value_column`, or put each in a file of its own.",
            )


def _starts_another_table(table: Table, first: int, column: int) -> bool:
    """Tell whether a column between two of numbers looks like the `first` column of times over again."""
    kinds = table.kinds
    if kinds[column] != kinds[first] or not kinds[column - 1] == kinds[column + 1] == Kind.NUMBER:
        return False
    if kinds[column] != Kind.TIME and table.roles[first] not in CALENDAR_ROLES:
        return False
    is_named_alike = len({re.sub(r"[\W\d_]+$", "", table.header[i]).lower() for i in (first, column)}) == 1
    follows_gap = table.numbers[column] > table.numbers[column - 1] + 1 and kinds[column] == Kind.TIME
    # Each table has the same run of times and values.
    is_periodic = len(kinds) % column == 0 and np.array_equal(np.resize(kinds[:column], len(kinds)), kinds)
    repeats_pattern = kinds[0] == Kind.TIME and is_periodic
    return bool(is_named_alike or follows_gap or repeats_pattern) and table.columns[column].n_unique() > 1


def warn_of_stray_ids(table: Table, groups: Groups, report: Report) -> None:
    """Warn of ids that have one row where the others have many, as a misspelling would."""
    sizes = np.bincount(groups.codes) if len(groups.firsts) > 1 else np.zeros(1)
    if np.median(sizes) >= _USUAL_ROWS_BESIDE_STRAYS and (lone := sizes == 1).any():
        first = int(lone.argmax())
        count = int(lone.sum())
        place = f"{shown(groups.names[first])} at {table.row(int(groups.firsts[first]))}"
        report.warn(
            "lone_ids",
            f"Found {counted(count, 'id')} with only one row, {first_of(count, place)}. Such an id becomes a "
            "series of one value. If it is a misspelling of another id, correct it.",
        )


def refuse_blocks(table: Table, axis: Axis, groups: Groups, cells: Floats, report: Report) -> None:
    """Refuse blocks of rows that open with one time and other values, which are series and not repeats."""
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
    """Warn of series named after the hours of a day, or the days of a month, which may be one series."""
    if axis.times is None or not 3 <= len(names) <= _MOST_PARTS_OF_TIME or report.options.layout:
        return
    clocks = [name for name in names if _CLOCK.fullmatch(name)]
    months = [name for name in names if month_of(name)]
    counts = [name for name in names if name.isascii() and name.isdecimal() and len(name) < 3]
    if max(len(clocks), len(months), len(counts)) < max(3, len(names) - _MOST_OTHER_NAMES):
        return
    if found := _parts_of_period(axis.times.stamps.wall[:10_000], clocks, months, counts):
        parts, what = found
        report.warn(
            "times_as_series",
            f"Read {shown(parts[0])} to {shown(parts[-1])} as {len(parts)} series. If they are the {what}, "
            "give each value a row with its whole time.",
        )


def _parts_of_period(
    wall: Integers, clocks: list[str], months: list[str], counts: list[str]
) -> tuple[list[str], str] | None:
    """Find the names that would just fill each row's year, month or day, and say what they would be."""
    times = wall.astype("datetime64[us]")
    numbers = [int(name) for name in counts]
    is_consecutive = numbers[:1] in ([0], [1]) and np.all(np.diff(numbers) == 1)
    consecutive = len(counts) if is_consecutive else 0
    if np.all(times.astype("datetime64[Y]") == times) and 12 in (len(months), consecutive):
        return months or counts, "months of each year"
    if np.all(times.astype("datetime64[M]") == times) and consecutive == 31:
        return counts, "days of each month"
    if not np.any(wall % DAY) and (len(clocks) > 2 or consecutive in _STEPS_IN_A_DAY):
        return clocks or counts, "times of each day"
    return None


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
        f"{int(dropped.sum()):,} of {table.height:,} rows have no time in {name}, starting with "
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
            f"With a series for each {shown(report.found['id_column'])}, {lone:,} of {len(sizes):,} series "
            f"would have only one point. {as_events} If they are series, name their `id_column`.",
        )
    # Readings within one second, or one minute, are rightly averaged.
    if "duplicates" in options.model_fields_set or np.any(wall[:1000] % DAY):
        return
    if (merged := _rows_averaged_away(groups, wall, series.values[0])) > len(wall) / 2:
        raise ProblemError(
            "doubtful_reading",
            f"{merged:,} of {len(wall):,} rows share their date and series with another row, and would be "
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
