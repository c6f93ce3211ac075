"""Times that lie far from all the others, as a mistyped year or a placeholder such as 1900-01-01 does.

Taken at its word, such a time would stretch the calendar by years of gaps or zeros. An upload of series, one
of order lines and an append each measure the distance in their own way, and refuse in the same words.
"""

from app.calendar.frequency import Frequency
from app.schemas.problems import ProblemError

MOST_STRAYS = 3
"""More times than this on the far side of a gap are data, and no slip."""
MISTYPED_YEAR_DAYS = 300
"""A wrong year moves a date by at least so many days."""

_SPANS_AWAY = 3


def are_strays(count: int, distance: float, span: float) -> bool:
    """Tell whether `count` times are few and far off, at `distance` from others that cover `span`."""
    return count <= MOST_STRAYS and distance > _SPANS_AWAY * span


def stray_time(finding: str, first: object, last: object, frequency: Frequency | None) -> ProblemError:
    """Make the refusal. `finding` says which time lies far from which others, which run `first` to `last`."""
    setting = f"`frequency` to {frequency}" if frequency else "`frequency`"
    return ProblemError(
        "stray_time",
        f"{finding}, which run from {first} to {last}. It may be mistyped. Correct it, or, if it is right, "
        f"set {setting}.",
    )
