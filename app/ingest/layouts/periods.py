"""Chooses one length of period, where a table has years or quarters among its months."""

from collections.abc import Callable

import numpy as np

from app.calendar.frequency import Frequency, Integers
from app.ingest.notation.times import Times
from app.ingest.report import Report, first_of
from app.words import counted

_NAMES_BY_MONTHS = {0: "days", 1: "months", 3: "quarters", 6: "half years", 12: "years"}


def of_one_period(times: Times, noun: str, place: Callable[[int], str], report: Report) -> Integers:
    """Choose the times whose period is the given `frequency`, or else the commonest, and warn of the rest.

    Returns their indices. `noun` says whether a time is a row or a column, and `place` names one.
    """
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
        count = int(others.sum())
        report.warn(
            "periods_mixed",
            f"The table mixes periods of different lengths. Read the {_NAMES_BY_MONTHS[kept]}, and skipped "
            f"{counted(count, noun)} for other periods, {first_of(count, place(first))}. To read the "
            f"{_NAMES_BY_MONTHS[length]} instead, set `frequency` to {step}.",
        )
    return np.flatnonzero(~others)
