"""A ledger as series: one value for each calendar period."""

from dataclasses import dataclass

import numpy as np

from app.calendar.frequency import Frequency, Integers
from app.calendar.grid import on_weekend
from app.calendar.panel import Panel
from app.calendar.regrid import fixed_grid
from app.calendar.timeline import Calendar, Timeline
from app.ingest.arrange import Floats, check_size
from app.ingest.transactions.coverage import ends_early, starts_late
from app.ingest.transactions.ledger import Ledger, rounded_like
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.schemas.reading import Absent, Aggregate, Aggregation, Reading
from app.words import counted

_PERIOD_NAMES = {"PT1H": "hour", "P1D": "day", "P1W": "week", "P1M": "month", "P3M": "quarter", "P1Y": "year"}


@dataclass(frozen=True, eq=False)
class Totals:
    """The series that a ledger gives at one frequency, and what the user should know of them."""

    panel: Panel
    warnings: list[Notice]
    line_count: int
    whole_from: str | None
    """The first whole period, if the one before it is covered only in part."""
    whole_until: str | None
    """The last whole period, if the one after it is covered only in part."""

    def described(self, aggregation: Aggregation | None) -> Aggregation:
        """Give a reading's `aggregation` with the facts of these totals."""
        facts = {name: getattr(self, name) for name in ("line_count", "whole_from", "whole_until")}
        return (aggregation or Aggregation()).model_copy(update=facts)

    def reading_after(self, earlier: Reading) -> Reading:
        """Give the reading of a dataset whose ledger was updated, and then gave these totals."""
        return earlier.model_copy(update={"aggregation": self.described(earlier.aggregation)})


def period_name(frequency: Frequency) -> str:
    """Name one period of a frequency for a message: "week", or else "step of PT15M"."""
    if frequency.unit == "weekday":
        return "weekday"
    return _PERIOD_NAMES.get(str(frequency), f"step of {frequency}")


def totals_of(ledger: Ledger, frequency: Frequency, aggregate: Aggregate, absent: Absent) -> Totals:
    """Aggregate each series' entries by calendar period.

    With `absent` zero, every series spans all the periods of the ledger. Otherwise each runs from its own
    first line to its own last.
    """
    grid = fixed_grid(Calendar(ledger.step, ledger.timezone), frequency)
    periods = frequency.steps_to(grid.start, ledger.steps)
    opens_point = np.append(True, (np.diff(ledger.series) != 0) | (np.diff(periods) != 0))
    points = np.flatnonzero(opens_point)
    series = ledger.series[points]
    first = int(periods.min())
    last = int(periods.max())
    if absent == "zero":
        starts = np.full(len(ledger.ids), first)
        lengths = np.full(len(ledger.ids), last - first + 1)
    else:
        openings = np.searchsorted(ledger.series, np.arange(len(ledger.ids)))
        starts = periods[openings]
        lengths = np.maximum.reduceat(periods, openings) - starts + 1
    check_size(lengths, cure="Use a longer `frequency`, or an `id_column` with fewer values.")
    values = np.full(int(lengths.sum()), 0.0 if absent == "zero" else np.nan)
    offsets = np.cumsum(lengths) - lengths
    values[offsets[series] + periods[points] - starts[series]] = _aggregated(ledger, points, aggregate)
    panel = Panel.packed(
        ledger.ids,
        lengths,
        values,
        calendar=grid.calendar,
        starts=grid.at(starts),
        days=int(frequency.unit == "month"),
        attributes=ledger.attributes,
    )
    warnings = _tell_of_absent(len(values) - len(points), len(values), absent)
    if frequency.unit == "weekday" and (weekend := on_weekend(ledger.steps)).any():
        lines = counted(int(ledger.counts[weekend].sum()), "line")
        message = f"Counted {lines} of a weekend with the Friday before, since `frequency` is weekday."
        warnings.append(Notice(code="weekends_moved", message=message))
    whole_from = whole_until = None
    if aggregate in ("sum", "count"):
        whole_from, whole_until = _whole_periods(ledger, grid, first, last, warnings)
    return Totals(panel, warnings, int(ledger.counts.sum()), whole_from, whole_until)


def _aggregated(ledger: Ledger, points: Integers, aggregate: Aggregate) -> Floats:
    """Give a value for each run of entries that starts at one of `points`."""
    counts: Floats = np.add.reduceat(ledger.counts, points).astype(np.float64)
    if aggregate == "count":
        return counts
    values: Floats
    if aggregate == "last":
        values = ledger.lasts[np.append(points[1:], len(ledger.lasts)) - 1]
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            values = rounded_like(np.add.reduceat(ledger.sums, points), ledger.sums)
    if not np.isfinite(values).all():
        raise ProblemError("not_finite", "A total is too large for a number. Check `value_column`.")
    return values / counts if aggregate == "mean" else values


def _tell_of_absent(count: int, points: int, absent: Absent) -> list[Notice]:
    """Say that `count` of the series' `points` have no line, and what they were taken to be."""
    if not count:
        return []
    found = f"There is no line for {count:,} of the {points:,} values"
    if absent == "zero":
        message = f"{found}, so they are 0. If nothing is known of those periods, set `absent` to missing."
        return [Notice(code="zeros_filled", message=message)]
    message = f"{found}, so they are missing. If nothing happened in those periods, set `absent` to zero."
    return [Notice(code="gaps_found", message=message)]


def _whole_periods(
    ledger: Ledger, grid: Timeline, first: int, last: int, warnings: list[Notice]
) -> tuple[str | None, str | None]:
    """Name the first and the last whole period, each only if a partial one lies beside it, and warn."""
    late = starts_late(ledger, *grid.at([first, first + 1]).tolist())
    early = ends_early(ledger, *grid.at([last, last + 1]).tolist())
    has_whole = first + int(late) <= last - int(early)
    assert grid.calendar.frequency is not None
    period = period_name(grid.calendar.frequency)
    whole = grid.calendar.labels(grid.at([first + 1, last - 1]))
    partial = grid.calendar.labels(grid.at([first, last]))
    has_clock = np.any(ledger.latest != ledger.steps) or ledger.step.unit == "microsecond"
    written = Calendar(ledger.step, ledger.timezone, "s" if has_clock else "D")
    covered = written.labels(np.array([ledger.first_time, ledger.last_time]))
    for side, (is_cut, verb, field) in enumerate(((late, "begin", "start"), (early, "end", "end"))):
        if is_cut:
            message = (
                f"The lines {verb} at {covered[side]}, so they cover only part of the {period} of "
                f"{partial[side]}, and its totals are too low."
            )
            if has_whole:
                message += f" The dataset keeps them, but a job leaves them out unless it sets `{field}`."
            warnings.append(Notice(code="partial_period", message=message))
    return whole[0] if late and has_whole else None, whole[1] if early and has_whole else None
