"""Chooses one length of period, where a table has years or quarters among its months."""

from collections.abc import Callable

import numpy as np

from app.calendar.frequency import Frequency, Integers
from app.ingest.notation.times import Times
from app.ingest.report import Report
from app.words import counted

_NAMES = {0: "days", 1: "months", 3: "quarters", 6: "half years", 12: "years"}


def of_one_period(times: Times, noun: str, place: Callable[[int], str], report: Report) -> Integers:
    """Which times to keep: those whose period is the given `frequency`, or else the commonest."""
    assert times.months is not None
    counts = np.bincount(times.months)
    kept = int(counts.argmax())
    if report.options.frequency:
        step = Frequency.parse(report.options.frequency)
        wanted = step.count if step.unit == "month" else 0
        kept = wanted if wanted in times.months else kept
    others = times.months != kept
    if others.any():
        first = int(others.argmax())
        length = int(times.months[first])
        step = Frequency("month", length) if length else Frequency("day")
        report.warn(
            "periods_mixed",
            f"Read the {_NAMES[kept]}, and skipped {counted(int(others.sum()), noun)} for periods of another "
            f"length, first {place(first)}. Set `frequency` to {step} to read the {_NAMES[length]}.",
        )
    return np.flatnonzero(~others)
