"""Numbers and lengths of time, as results and charts write them."""

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Frequency

_CLOCK_UNITS = ((DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"), (SECOND, "second"))
_LARGE_NUMBERS = ((1e9, "billion"), (1e12, "trillion"))
_A_YEAR = {"12 months", "4 quarters", "1 year", "52 weeks", "364 days", "365 days", "260 weekdays"}
_LONGER_UNITS = {"7 days": "a week", "5 weekdays": "a week", "1 day": "a day"} | dict.fromkeys(
    _A_YEAR, "a year"
)

TURNS_NEGATIVE = -1.005
"""A growth below this would be written as −101% or less: the forecast itself is below zero."""


def number(value: float) -> str:
    """Write a number to three digits, or in full from 100 to a billion: `0.0123`, `1,234`, `2 billion`."""
    for size, name in _LARGE_NUMBERS:
        rounded = float(f"{value / size:.3g}")
        if abs(value) >= 1e9 and 1 <= abs(rounded) < 1000:
            return f"{rounded:g} {name}".replace("-", "−")
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return text.replace("-", "−")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: `1 month`, `12 months`, `3 series`. An irregular noun needs `plural`."""
    if count == 1:
        return f"1 {noun}"
    if plural is None:
        plural = noun if noun.endswith("series") else f"{noun}s"
    return f"{count:,} {plural}"


def duration(steps: int, frequency: Frequency | None) -> str:
    """Write so many steps as a reader would say it: `12 months`, or `12 steps` if there are no times."""
    if frequency is None:
        return counted(steps, "step")
    amount = steps * frequency.count
    if frequency.unit == "microsecond":
        whole = (counted(amount // size, name) for size, name in _CLOCK_UNITS if amount % size == 0)
        return next(whole, counted(steps, "step"))
    for unit, size, name in (("month", 12, "year"), ("month", 3, "quarter"), ("day", 7, "week")):
        if frequency.unit == unit and frequency.count % size == 0:
            return counted(amount // size, name)
    return counted(amount, frequency.unit)


def earlier_by(steps: int, frequency: Frequency | None) -> str:
    """Say how far back something lies: `a year earlier`, `14 days earlier`."""
    lag = duration(steps, frequency)
    return f"{_LONGER_UNITS.get(lag, lag)} earlier"


def period_name(time: str, frequency: Frequency | None) -> str:
    """Write an ISO time as the step that it stands for: `2025-03-14`, `2025-03`, `2025 Q1` or `2025`."""
    if frequency is None or frequency.unit != "month":
        return time.replace("T", " ")
    year, month = time.split("-")[:2]
    # A year or a quarter is dated by its first month or its last. Any other is a fiscal one.
    if frequency.count == 12 and month in ("01", "12"):
        return year
    if frequency.count == 3 and int(month) % 3 != 2:
        return f"{year} Q{(int(month) + 2) // 3}"
    return f"{year}-{month}"


def in_period(time: str, frequency: Frequency | None) -> str:
    """Write the same with its preposition: `in 2025-03`, `on 2025-03-14`, `at 2025-03-14 09:00`."""
    if frequency is not None and frequency.unit == "month":
        return f"in {period_name(time, frequency)}"
    return f"{'at' if 'T' in time else 'on'} {period_name(time, frequency)}"


def percent(share: float) -> str:
    """Write a growth with its sign: `+4.2%`, `−35%`."""
    decimals = 1 if abs(share) < 0.0995 else 0
    digits = f"{abs(share):,.{decimals}%}"
    if digits == "0.0%":
        return "0%"
    return f"−{digits}" if share < 0 else f"+{digits}"


def amount(value: float, compare: str) -> str:
    """Write a forecast in the terms of `compare`: `+4.2%` of growth, `+120` of change, `120` of level.

    A fall of more than 100% is written as `turning negative`, since as a percentage it reads as a mistake.
    """
    if compare == "growth":
        return "turning negative" if value < TURNS_NEGATIVE else percent(value)
    return f"+{number(value)}" if compare == "change" and value > 0 else number(value)


def verb(count: int, singular: str, plural: str) -> str:
    """Write a count as the subject of a verb: `none has`, `1 has`, `12 have`."""
    return f"{f'{count:,}' if count else 'none'} {plural if count > 1 else singular}"
