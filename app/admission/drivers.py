"""Checking a job's holidays, events and covariates against its calendar."""

from functools import lru_cache

from app.calendar.frequency import DAY, Frequency
from app.calendar.panel import Panel
from app.calendar.public_holidays import known_years
from app.schemas.base import Notice
from app.schemas.drivers import Drivers
from app.schemas.problems import ProblemError

_LONGEST_STEP_DAYS = 31


def check_drivers(drivers: Drivers, panel: Panel) -> list[Notice]:
    """Refuse what cannot be used with this input, and return warnings of what will have no effect."""
    for name in drivers.known_ahead or ():
        if name not in (drivers.covariates or ()):
            detail = f"known_ahead names {name!r}, which is not in covariates. Add it there."
            raise ProblemError("invalid_request", detail, pointer="/known_ahead")
    notices = []
    for option in ("holidays", "events"):
        if not getattr(drivers, option):
            continue
        if panel.calendar is None:
            detail = f"These series have no times. Give them `times` or `start`, or leave {option} out."
            raise ProblemError("no_times", detail, pointer=f"/{option}")
        if not shows_occasions(panel.frequency):
            message = (
                f"`{option}` has no effect: it needs steps of a month or less, and these are "
                f"{panel.frequency_text}."
            )
            notices.append(Notice(code="option_ignored", message=message))
    return notices or _unknown_years(drivers.holidays, panel)


@lru_cache
def shows_occasions(frequency: Frequency | None) -> bool:
    """Tell whether steps of this length are short enough for a holiday or an event to show."""
    return frequency is not None and int(frequency.advance(0, 1)) <= _LONGEST_STEP_DAYS * DAY


def _unknown_years(place: str | None, panel: Panel) -> list[Notice]:
    """Warn if the series reach into years for which the holidays of `place` are not known."""
    if place is None or panel.calendar is None:
        return []
    known = known_years(place)
    if all(int(time[:4]) in known for time in panel.calendar.labels(panel.span)):
        return []
    message = (
        f"The holidays of {place} are known from {known[0]} to {known[-1]}, so other years count "
        "as having none. Leave those out with start or end, or give their days in `events`."
    )
    return [Notice(code="holidays_unknown", message=message)]
