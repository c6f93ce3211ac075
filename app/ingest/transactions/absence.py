"""Times with no row in a table of tidy series, which in a table of sales are times with no sale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.calendar.frequency import DAY
from app.calendar.panel import Panel
from app.ingest.arrange import Observations, check_size
from app.ingest.report import Report, shown
from app.ingest.transactions import names
from app.ingest.transactions.scattered import doubt_scattered
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.words import counted

Arranger = Callable[[Observations, Report, list[Notice]], Panel]
"""Puts rows on a calendar under a report's options, and adds what it repairs to the list of notices."""

# A series is pointed out if it has no row for this share of its steps.
_NOTABLE_SHARE = 0.05
_MOST_EXAMINED = 1000


def settle_absent(rows: Observations, report: Report, arranged: Arranger) -> Panel:
    """Put the rows on a calendar, with zeros if `absent` asks for them, or a warning if they seem due."""
    report.found["absent"] = report.options.absent
    if report.options.absent == "zero":
        return _with_zeros(rows, report, arranged)
    panel = arranged(rows, report, report.notices)
    if report.options.absent is None:
        doubt_scattered(rows, panel, report)
        _warn_of_absent_sales(rows, panel, report)
    return panel


def _with_zeros(rows: Observations, report: Report, arranged: Arranger) -> Panel:
    """Give every series all the steps of the file, with 0 where it has no row. Empty cells stay missing."""
    shared = _shared_steps(rows, report, arranged)
    assert shared.calendar is not None
    frequency = shared.calendar.frequency
    assert frequency is not None
    report = replace(report, options=report.options.model_copy(update={"frequency": str(frequency)}))
    notices: list[Notice] = []
    panel = arranged(rows, report, notices)
    # The same rows with no empty cell tell the steps that have no row from those that have no value.
    marks = arranged(replace(rows, values=np.zeros_like(rows.values)), report, [])
    length = int(shared.lengths[0])
    check_size(shared.lengths, len(panel), "Leave `absent` out, or aggregate by a longer `frequency`.")
    start = int(shared.starts[0])
    day = int(shared.days[0])
    # Each series starts at the shared step that is nearest to its own first time.
    half_step = (int(frequency.advance(start, 1, day)) - start) // 2
    firsts = np.maximum(frequency.steps_to(start, panel.starts + half_step, day), 0)
    length = max(length, int((firsts + panel.lengths).max()))
    points = int(panel.lengths.sum())
    shifts = np.arange(len(panel)) * length + firsts - panel.offsets
    places = np.arange(points) + np.repeat(shifts, panel.lengths)
    has_row = ~np.isnan(marks.values[0:points])
    values = np.zeros(len(panel) * length)
    values[places[has_row]] = panel.values[0:points][has_row]
    report.notices += [notice for notice in notices if notice.code != "gaps_found"]
    if filled := len(values) - int(has_row.sum()):
        report.warn(
            "zeros_filled", f"There is no row for {filled:,} of the {len(values):,} values, so they are 0."
        )
    lengths = np.full(len(panel), length)
    return Panel.packed(
        panel.ids,
        lengths,
        values,
        calendar=shared.calendar,
        starts=start,
        days=day,
        attributes=panel.attributes,
    )


def _shared_steps(rows: Observations, report: Report, arranged: Arranger) -> Panel:
    """Give one series that has the times of all the rows. Dates that keep to no step are days."""
    stamps = rows.stamps
    keys = stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets
    firsts = np.unique(keys, return_index=True)[1]
    times = Observations(
        ["all"], stamps.take(firsts), np.zeros((1, len(firsts))), lambda row: rows.place(int(firsts[row]))
    )
    shared = arranged(times, report, [])
    if not shared.irregular:
        return shared
    if np.any(stamps.wall % DAY):
        detail = (
            "The times are not evenly spaced, so there is no telling which of them are absent and should "
            "be 0. Set `frequency` to the period that you want, and `aggregate` to sum."
        )
        raise ProblemError("irregular_times", detail, pointer="/query/absent")
    daily = report.options.model_copy(update={"frequency": "P1D"})
    return arranged(times, replace(report, options=daily), [])


def _warn_of_absent_sales(rows: Observations, panel: Panel, report: Report) -> None:
    """Warn if amounts or counts are never zero, and some series lack many of the dates that others have."""
    has_gaps = any(notice.code in ("gaps_found", "irregular_times") for notice in report.notices)
    if not has_gaps or np.any(rows.stamps.wall[:_MOST_EXAMINED] % DAY) or len(rows.values) > _MOST_EXAMINED:
        return
    value_names = (report.found.get("value_column") or ",".join(rows.ids[:_MOST_EXAMINED])).split(",")
    is_sold = any(names.is_sold(name) for name in value_names)
    values = rows.values[0]
    are_counts = rows.groups is not None and np.all(values % 1 == 0) and values.min() == 1
    if not (is_sold or are_counts) or np.any(values == 0):
        return
    width = len(rows.values)
    sizes = np.array([len(values)]) if rows.groups is None else np.bincount(rows.groups)
    steps = panel.lengths[::width]
    if panel.irregular:
        steps = (panel.ends - panel.starts)[::width] // DAY + 1
    lacking = steps - sizes >= np.maximum(_NOTABLE_SHARE * steps, 2)
    if lacking.any():
        worst = int(np.argmax(steps - sizes))
        report.warn(
            "absent_rows",
            f"Many dates have no row in {counted(int(lacking.sum()) * width, 'series')}, and no value in the "
            f"file is 0. For example, {shown(panel.ids[worst * width])} lacks "
            f"{int(steps[worst] - sizes[worst]):,} of its {int(steps[worst]):,} dates. If nothing was sold "
            "then, upload again with `absent=zero`. Otherwise those dates count as unknown, and forecasts "
            "will be too high.",
        )
