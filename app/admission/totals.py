"""Which calendar periods a forecast's steps can be added up by, and how many paths that takes."""

from collections.abc import Sequence

from app.calendar.frequency import DAY, WEEK, Frequency
from app.calendar.panel import Panel
from app.schemas.planning import Span
from app.schemas.problems import ProblemError
from app.words import duration

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MOST_DAYS_IN = {"day": 1, "week": 7, "month": 31, "quarter": 93, "year": 372}
_MOST_DAYS_IN_A_UNIT = {"microsecond": 1 / DAY, "day": 1, "weekday": 1, "month": 31}
_SIMULATED_VALUES = 2_000_000
_FEWEST_PATHS = 400
_MOST_PATHS = 2000


def check_spans(spans: Sequence[Span], panel: Panel) -> None:
    """Refuse calendar periods for series that have no times, or whose steps are longer than the periods."""
    frequency = panel.frequency
    for span in spans:
        if span == "horizon":
            continue
        if frequency is None:
            detail = f'These series have no times, so they have no totals by {span}. Ask for "horizon".'
            raise ProblemError("no_times", detail, pointer="/totals")
        if frequency.count * _MOST_DAYS_IN_A_UNIT[frequency.unit] > _MOST_DAYS_IN[span]:
            detail = (
                f"A step of these series is {duration(1, frequency)}, so they have no totals by {span}. "
                'Ask for a longer period, or for "horizon".'
            )
            raise ProblemError("invalid_request", detail, pointer="/totals")


def straddles(frequency: Frequency, span: Span) -> bool:
    """Tell whether steps of this length run across the ends of such periods, as weeks do across months'."""
    if span == "horizon" or frequency.unit == "weekday":
        return False
    if frequency.unit == "month":
        return MONTHS_IN[span] % frequency.count > 0
    length = frequency.count * DAY if frequency.unit == "day" else frequency.count
    return (WEEK if span == "week" else DAY) % length > 0


def path_count(horizon: int) -> int:
    """Choose how many paths to simulate for `totals`: fewer for a long horizon, to bound their memory."""
    return min(max(_SIMULATED_VALUES // horizon, _FEWEST_PATHS), _MOST_PATHS)
