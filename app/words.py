"""Numbers and lengths of time, as results and charts write them."""

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Frequency

_CLOCK_UNITS = ((DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"), (SECOND, "second"))


def number(value: float) -> str:
    """To three digits, or to the unit if that takes no more than nine."""
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}").replace("-", "−")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: `1 month`, `12 months`, `3 series`. An irregular noun needs `plural`."""
    if count == 1:
        return f"1 {noun}"
    if plural is None:
        plural = noun if noun.endswith("series") else f"{noun}s"
    return f"{count:,} {plural}"


def duration(steps: int, frequency: Frequency | None) -> str:
    """So many steps, as a reader would say it: `12 months`."""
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


def percent(share: float) -> str:
    """Write a growth with its sign: `+4.2%`, `−35%`."""
    digits = f"{abs(share):,.{1 if abs(share) < 0.0995 else 0}%}"
    return "0%" if digits == "0.0%" else f"{'−' if share < 0 else '+'}{digits}"


def amount(value: float, compare: str) -> str:
    """Write a forecast in the terms of `compare`: `+4.2%` of growth, `+120` of change, `120` of level."""
    if compare == "growth":
        return percent(value)
    return f"+{number(value)}" if compare == "change" and value > 0 else number(value)
