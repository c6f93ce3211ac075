"""Settles the period of an upload's totals, makes them, and says what was done."""

import numpy as np

from app.calendar.frequency import DAY, Frequency, Integers
from app.calendar.grid import find_grid
from app.calendar.panel import Panel
from app.calendar.regrid import fixed_grid
from app.calendar.timeline import Calendar
from app.ingest.arrange import Observations
from app.ingest.report import Report, shown
from app.ingest.strays import MISTYPED_YEAR_DAYS, MOST_STRAYS, are_strays, stray_time
from app.ingest.transactions.cautions import SUMMARY_CODE, as_money
from app.ingest.transactions.ledger import DAILY, Ledger
from app.ingest.transactions.names import CURRENCY, words_of
from app.ingest.transactions.totals import period_name, totals_of
from app.schemas.base import Notice
from app.schemas.reading import Aggregate
from app.words import counted

# Each period, with the fewest days that it can have.
_PERIODS = {DAILY: 1, Frequency("day", 7): 7, Frequency("month"): 28}
_LONG_PERIODS = {Frequency("month", 12): 365, Frequency("month", 3): 89}
_WELL_FILLED = 0.8
_LEAST_PERIODS = 5


def summarize(
    lines: Observations, aggregate: Aggregate, timezone: str | None, report: Report
) -> tuple[Panel, Ledger]:
    """Aggregate the lines by period, and put how that was done on the report."""
    options = report.options
    frequency = Frequency.parse(options.frequency) if options.frequency else _own_clock_step(lines)
    ledger = Ledger.of(lines, frequency, timezone, report.notices)
    if frequency is None:
        _refuse_stray_days(lines, ledger)
        frequency = _suitable_period(ledger)
    absent = options.absent or ("zero" if aggregate in ("sum", "count") else "missing")
    totals = totals_of(ledger, frequency, aggregate, absent)
    report.found |= {
        "aggregate": aggregate,
        "absent": absent,
        "aggregation": totals.described(report.found.get("aggregation")),
    }
    is_told = options.aggregate and options.frequency and options.id_column
    if not (is_told and (options.value_column or aggregate == "count")):
        summary = _summary_notice(ledger, frequency, aggregate, report)
        report.notices[:] = [summary, *(notice for notice in report.notices if notice.code != SUMMARY_CODE)]
    report.notices += totals.warnings
    return totals.panel, ledger


def _own_clock_step(lines: Observations) -> Frequency | None:
    """Give the step of tidy series that is under a day, so that their total keeps it."""
    stamps = lines.stamps
    keys = stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets
    times, counts = np.unique(keys, return_counts=True)
    usual = np.median(counts)
    if usual < 2 or np.mean(counts == usual) < _WELL_FILLED:
        return None
    grid = find_grid(times, np.array([len(times)]))
    is_clock_step = grid and grid.exact and grid.frequency.unit == "microsecond"
    return grid.frequency if grid and is_clock_step and DAY % grid.frequency.count == 0 else None


def _suitable_period(ledger: Ledger) -> Frequency:
    """Choose the shortest period in most of which the median series has a line.

    If there is none, or it would leave too few periods, it is the longest that leaves enough.
    """
    days = np.unique(ledger.steps) // DAY
    spacing = int(np.diff(days).min()) if len(days) > 2 else 1
    for period, length in _LONG_PERIODS.items():
        if spacing >= length:
            return period
    shortest = max(length for length in _PERIODS.values() if length <= spacing)
    chosen = DAILY
    for period, length in _PERIODS.items():
        if length < shortest:
            continue
        periods = period.steps_to(fixed_grid(Calendar(DAILY), period).start, ledger.steps)
        count = int(np.ptp(periods)) + 1
        if count < _LEAST_PERIODS and length > shortest:
            break
        chosen = period
        if np.median(_filled_periods(ledger.series, periods)) >= _WELL_FILLED * count:
            break
    return chosen


def _filled_periods(series: Integers, periods: Integers) -> Integers:
    """Count each series' periods that have a line."""
    is_new = np.append(True, (np.diff(series) != 0) | (np.diff(periods) != 0))
    return np.bincount(series[is_new])


def _refuse_stray_days(lines: Observations, ledger: Ledger) -> None:
    """Refuse a few days that the longest gap sets far apart, since they would bring decades of zeros."""
    days = np.unique(ledger.steps) // DAY
    if len(days) <= 2 * MOST_STRAYS:
        return
    after = int(np.diff(days).argmax()) + 1
    strays, others = sorted((days[:after], days[after:]), key=len)
    distance = int(days[after] - days[after - 1])
    if distance > MISTYPED_YEAR_DAYS and are_strays(len(strays), distance, int(np.ptp(others))):
        row = int(np.abs(lines.stamps.wall // DAY - strays[0]).argmin())
        stray, first, last = np.array([strays[0], others[0], others[-1]]).astype("datetime64[D]")
        finding = f"The date {stray} at {lines.place(row)} lies far from the others"
        raise stray_time(finding, first, last, None)


def _summary_notice(ledger: Ledger, frequency: Frequency, aggregate: Aggregate, report: Report) -> Notice:
    """Say in one sentence what was made of the lines, since some of it was guessed."""
    found = report.found
    lines = counted(int(ledger.counts.sum()), "line")
    amount = shown(found["value_column"]) if found.get("value_column") else "the values"
    if found.get("quantity_column"):
        amount += f" times {shown(found['quantity_column'])}"
    what = f"Counted {lines}" if aggregate == "count" else f"Took the {aggregate} of {amount} over {lines}"
    by = f", by {shown(found['id_column'])}" if found.get("id_column") not in (None, "none") else ""
    when = f" of {shown(found['time_column'])}" if found.get("time_column") else ""
    has_one_unit = "," not in (found.get("value_column") or ",") and not CURRENCY.search(words_of(by))
    total = f" The total is {as_money(ledger.sums.sum())}." if aggregate == "sum" and has_one_unit else ""
    # The reader of the lines has noted which other columns could be the amount.
    rivals = "".join(f" {notice.message}" for notice in report.notices if notice.code == SUMMARY_CODE)
    message = (
        f"{what}{by}, for each {period_name(frequency)}{when}.{total}{rivals} If that is not what you "
        "meant, set `aggregate`, `value_column`, `id_column`, `frequency` or `time_column`."
    )
    return Notice(code=SUMMARY_CODE, message=message)
