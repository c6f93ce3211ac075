"""Tells a table of events from a long table of tidy series.

A tidy table has one row for each series and time. Events fall on the calendar by chance: some share a day
and a label, most days of a fine label have none, and each has a number or a description of its own.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, Integers
from app.calendar.grid import Grid, find_grid
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.grouping import Grouper
from app.ingest.layouts.labels import is_code
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.report import Report
from app.ingest.tables.table import Table
from app.ingest.transactions import names
from app.ingest.transactions.amounts import Amount, find_amount
from app.ingest.transactions.columns import Columns

_FEWEST_EVENTS = 5
# Fewer rows that share a series and a time prove nothing.
_LEAST_REPEATS = 5
# Equal rows count as repeats, and not as copies, once so many points have three rows or more.
_LEAST_TRIPLES = 3
_FEW_REPEATS_SHARE = 0.1
# Events repeat a label and a time as often as chance has it. Tidy series do so far more rarely.
_SHARE_OF_CHANCE = 0.5
# Text that is new on more than this share of the rows describes each row.
_UNIQUE_SHARE = 0.7
# Series are dense, complete or scattered by the share of their steps that have a row.
_DENSE_FILL = 0.5
_COMPLETE_FILL = 0.9
_SCATTERED_FILL = 0.25
_SHORT_SERIES_POINTS = 2
# A long table is judged by about so many rows in its middle, which cover at least so many times.
_TRIAL_ROWS = 20_000
_TRIAL_TIMES = 12
_MOST_COLUMNS_TRIED = 50


@dataclass(frozen=True)
class _TidyReading:
    """What would come of reading the table as a long one."""

    rows: int
    series: int
    median_length: float
    fill: float
    """The share of the steps within the series' own spans that have a row."""
    repeats: int
    """How many rows have the series and the time of an earlier one, and are no mere copies."""
    chance_repeats: float
    """How many would, if each series' rows fell on the steps at random."""
    evenly_repeated: bool
    """Whether nearly every time has the same number of rows, as when a label is left out."""

    def is_filled(self, share: float) -> bool:
        """Tell whether the series have rows for this share of their steps, and few repeats."""
        few_repeats = self.repeats <= _FEW_REPEATS_SHARE * self.rows
        return few_repeats and self.fill >= share and self.median_length > _SHORT_SERIES_POINTS

    @property
    def avoids_repeats(self) -> bool:
        """Whether rows share a series and a time far more rarely than chance would have it."""
        return self.repeats < _SHARE_OF_CHANCE * self.chance_repeats


def may_be_events(columns: Columns) -> bool:
    """Tell by the header alone, so that most tables of series cost nothing more."""
    has_amount = bool(columns.numbers("amount", "debit", "credit", "quantity", "price"))
    is_dated_as_events = any(names.time_rank(columns.table.header[i]) == 0 for i in columns.dates)
    return columns.key is not None or has_amount or is_dated_as_events or columns.has_only_codes


def are_events(columns: Columns, axis: Axis, report: Report) -> bool:
    """Tell whether the rows are events, which are to be summed or counted."""
    if axis.times is None or not axis.times.readable.any() or axis.times.months is not None:
        return False
    table = columns.table
    if not axis.times.readable.all():
        timed = np.flatnonzero(axis.times.readable)
        table = table.take(timed)
        axis = axis.take(timed)
    amount = find_amount(columns)
    if _has_numbered_records(columns, amount, axis):
        return columns.has_long_orders or not _is_complete_panel(table, axis, report)
    return _are_unnumbered_events(columns, table, axis, amount, report)


def _has_numbered_records(columns: Columns, amount: Amount | None, axis: Axis) -> bool:
    """Tell whether a column numbers orders or tickets. In a log of requests, that counts only with money."""
    if columns.key is None:
        return False
    is_log = names.is_happening(columns.table.header[columns.key]) and bool(columns.measures)
    return not is_log or (amount is not None and _is_money(columns, amount, axis))


def _are_unnumbered_events(
    columns: Columns, table: Table, axis: Axis, amount: Amount | None, report: Report
) -> bool:
    """Tell events by how their times lie. `table` and `axis` have only the rows that have a time."""
    times = np.unique(np.asarray(axis.keys, np.int64))
    if table.height < _FEWEST_EVENTS or len(times) == 1:
        return False
    grid = find_grid(times, np.array([len(times)]))
    described = _has_descriptions(columns, axis)
    is_irregular = grid is None or (described and not grid.exact)
    if amount is None:
        are_cases = _are_cases(columns, axis, is_irregular, described)
        return are_cases and not _is_complete_panel(table, axis, report)
    if is_irregular and _has_clock(axis):
        return _is_money(columns, amount, axis) or (described and _is_amount(columns, amount))
    is_one_series = not is_irregular and len(times) == table.height and _fill(grid) >= _DENSE_FILL
    if is_one_series or not (_is_amount(columns, amount) or columns.numbers("quantity")):
        return False
    return _fall_by_chance(columns, _read_as_tidy(table, axis, amount, report), described)


def _fall_by_chance(columns: Columns, tidy: _TidyReading, described: bool) -> bool:
    """Tell whether dated amounts lie on the calendar as events do. `described` ones need less proof."""
    if tidy.is_filled(_COMPLETE_FILL if described else _DENSE_FILL) or tidy.evenly_repeated:
        return False
    # Such series would have no regular calendar.
    is_scattered = tidy.fill < _SCATTERED_FILL or tidy.median_length <= _SHORT_SERIES_POINTS
    if described or (is_scattered and _has_parties_or_row_ids(columns)):
        return not (tidy.avoids_repeats and tidy.chance_repeats >= _LEAST_REPEATS and tidy.series > 1)
    return tidy.repeats >= _LEAST_REPEATS and not tidy.avoids_repeats


def _are_cases(columns: Columns, axis: Axis, is_irregular: bool, described: bool) -> bool:
    """Tell whether rows with no amount are to be counted: they measure nothing, or are like tickets."""
    if columns.has_only_codes:
        return bool(columns.labels)
    is_opened = names.time_rank(columns.table.header[axis.columns[0]]) == 0
    are_whole = not any(np.any(loose_numbers(columns.sample(i)) % 1 > 0) for i in columns.measures)
    return is_opened and is_irregular and described and are_whole


def _fill(grid: Grid | None) -> float:
    """Return the share of a grid's steps that have a time, or 0 if there is no grid."""
    return len(grid.positions) / (int(grid.positions[-1]) + 1) if grid else 0


def _has_clock(axis: Axis) -> bool:
    assert axis.times is not None
    return bool(np.any(axis.times.stamps.wall % DAY))


def _is_amount(columns: Columns, amount: Amount) -> bool:
    """Tell whether the name may be an amount's, and the numbers are not a meter's rising total."""
    column = amount.values[0]
    is_product = amount.quantity is not None or column == columns.line_total
    if not is_product and column not in columns.numbers("amount", "debit", "credit"):
        return False
    steps = np.diff(loose_numbers(columns.sample(column)))
    return not (np.all(steps >= 0) and np.any(steps > 0))


def _is_money(columns: Columns, amount: Amount, axis: Axis) -> bool:
    """Tell whether the names alone show takings, and not measurements or the prices of shares."""
    header = columns.table.header
    if amount.quantity is not None or amount.values[0] == columns.line_total:
        words = {names.words_of(name) for name in header}
        if columns.labels and not words & {"symbol", "ticker", "bid", "ask", "side"}:
            return True
        if amount.values[0] not in columns.numbers("amount"):
            return False
    if names.is_time_of_sale(header[axis.columns[0]]):
        return True
    return names.is_sure_money(header[amount.values[0]]) and _is_amount(columns, amount)


def _has_descriptions(columns: Columns, axis: Axis) -> bool:
    """Tell whether the rows have ids or descriptions of their own, or are those of a bank's statement."""
    header = columns.table.header
    texts = [i for i in columns.texts if i not in axis.columns and columns.table.roles[i] != "flag"]
    if any(columns.distinct(i) > _UNIQUE_SHARE * len(columns.sample(i)) for i in texts):
        return True
    if any(names.is_record(header[i]) and columns.distinct(i) > 1 for i in columns.numbers("code")):
        return bool(columns.numbers("amount", "price"))
    has_narrative = any(names.NARRATIVE.search(names.words_of(header[i])) for i in texts)
    is_statement = any(names.words_of(name) in ("amount", "betrag") for name in header)
    return has_narrative and (is_statement or bool(columns.numbers("balance", "debit", "credit")))


def _has_parties_or_row_ids(columns: Columns) -> bool:
    """Tell whether a label names customers or the like, or an `id` differs on every row."""
    header = columns.table.header
    if any(names.PARTY.search(names.words_of(header[i])) for i in columns.labels):
        return True
    ids = [i for i in columns.labels if names.words_of(header[i]) == "id"]
    return any(columns.distinct(i) == len(columns.sample(i)) for i in ids)


def _is_complete_panel(table: Table, axis: Axis, report: Report) -> bool:
    """Tell whether rows that have invoice numbers are tidy all the same, as monthly bills are."""
    keys = np.asarray(axis.keys, np.int64)
    times = np.unique(keys)
    if table.height > _TRIAL_ROWS:
        count = max(_TRIAL_TIMES, len(times) * _TRIAL_ROWS // table.height)
        times = times[max(0, len(times) - count) // 2 :][:count]
        rows = np.flatnonzero((keys >= times[0]) & (keys <= times[-1]))
        table = table.take(rows)
        axis = axis.take(rows)
    grid = find_grid(times, np.array([len(times)]))
    if grid is None or not grid.exact:
        return False
    tidy = _read_as_tidy(table, axis, None, report)
    if tidy.repeats:
        return False
    is_panel = tidy.series > 1 and len(times) < table.height
    return tidy.is_filled(_COMPLETE_FILL) and (is_panel or grid.frequency.unit == "month")


def _read_as_tidy(table: Table, axis: Axis, amount: Amount | None, report: Report) -> _TidyReading:
    """Group the rows as a long table's would be, and measure how well they fill their series."""
    grouper = Grouper(table, axis, replace(report, notices=[], found=dict(report.found)))
    others = [i for i in range(min(len(table.columns), _MOST_COLUMNS_TRIED)) if i not in axis.columns]
    labels = [i for i in others if table.kinds[i] == Kind.TEXT or is_code(table, i)]
    numbers = [i for i in others if table.kinds[i] == Kind.NUMBER and i not in labels]
    for column in labels[:3]:
        grouper.fill_down(column)
    groups = grouper.by(grouper.choose(labels, numbers))
    steps = _steps(np.asarray(axis.keys, np.int64))
    amounts = pl.Series(np.arange(table.height))
    if amount:
        amounts = pl.DataFrame([table.columns[i].alias(str(i)) for i in amount.values]).hash_rows()
    points = (
        pl.DataFrame({"series": groups.codes, "step": steps, "amount": amounts})
        .group_by("series", "step")
        .agg(rows=pl.len(), amounts=pl.col("amount").n_unique())
    )
    # Downloads that overlap give a row twice. Sales at a fixed price give it three times and more.
    if (points["rows"] > 2).sum() < _LEAST_TRIPLES:
        points = points.with_columns(rows=pl.col("amounts"))
    step = pl.col("step")
    each = points.group_by("series").agg(
        length=pl.len(), rows=pl.col("rows").sum(), span=step.max() - step.min() + 1
    )
    lengths, rows, spans = (each[name].to_numpy().astype(np.float64) for name in ("length", "rows", "span"))
    step_count = int(steps.max()) + 1
    expected_lengths = step_count * (1 - (1 - 1 / step_count) ** rows)
    multiples = np.bincount(points["rows"].to_numpy())
    return _TidyReading(
        rows=table.height,
        series=len(each),
        median_length=float(np.median(lengths)),
        fill=float(lengths.sum() / spans.sum()),
        repeats=int(rows.sum() - lengths.sum()),
        chance_repeats=float((rows - expected_lengths).sum()),
        evenly_repeated=bool(multiples[2:].max(initial=0) >= _COMPLETE_FILL * len(points)),
    )


def _steps(keys: Integers) -> Integers:
    """Number each row's step on the grid of all the times, or its day if they keep to none."""
    times, which = np.unique(keys, return_inverse=True)
    grid: Grid | None = find_grid(times, np.array([len(times)]))
    return grid.positions[which] if grid else (keys - times[0]) // DAY
