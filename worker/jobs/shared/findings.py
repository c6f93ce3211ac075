"""What the reading of each history found, summed up for the job in a sentence a kind."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from typing import Any

from app.calendar.panel import Series
from app.store.lists import Key
from app.words import in_period, period_name
from worker.engine.notes import Note, collect_notes, warn
from worker.runtime.job import Job

_RECORDS = Key[tuple[str, list[str]]]("findings")
"""The id of each series that has findings, and their codes."""
_POSITION = re.compile(r"(?P<at>at )?position (?P<position>\d+)")
_KEEP = ' To keep every value as it is, set `repair` to "none".'

# For each warning's code, what follows "In 3 of 40 series".
_FINDINGS = {
    "unfinished_period": "the last value is far below the rest, and was left out as an unfinished period",
    "wild_last_value": "the last value is far above the rest, and was left out until another confirms it",
    "discontinued": "sales have ended, so the forecast is zero",
    "late_launch": "the zeros before the launch were left out",
    "closed_periods": "some steps of each cycle are always zero, and are forecast as zero",
    "closed_by_cause": "zeros come on certain dates or with a covariate, and are forecast to again",
    "zeros_set_aside": "zeros were taken for breaks in trade, so they do not pull the forecast down",
    "intermittent": "demand comes only now and then, so each step has a real chance of being zero",
    "refunds_set_aside": "a few negative values were taken for refunds",
    "outliers_dropped": "a short-lived spike or dip was left out, so that it does not bend the forecast",
    "level_shift": "the level jumped, and the forecast goes on from the new one",
    "ceiling": "the values keep to a ceiling, and so does the forecast",
    "bounded_at_zero": "the forecast would have gone below zero, and was stopped there",
    "short_season": "the season has been seen less than twice, so it is in doubt",
    "covariate_missing": "a covariate has no values, and was left out",
    "covariate_past_only": "a covariate ends before the forecast does, so only its past values were used",
    "covariate_guessed": "a covariate is blank at some steps ahead, and was guessed there",
    "no_effect_found": "`auto` found no effect of a covariate, of the holidays or of the events",
}


@contextmanager
def watching_notes(reword: Callable[[Note], str] = attrgetter("message")) -> Iterator[list[Note]]:
    """Gather the warnings of a block, and still pass them on to the enclosing one."""
    notes: list[Note] = []
    try:
        with collect_notes() as notes:
            yield notes
    finally:
        for note in notes:
            warn(note.code, reword(note))


@contextmanager
def recording_findings(job: Job[Any], series: Series) -> Iterator[None]:
    """Note for the job which findings a block warns of. The warnings reach their series, with dates."""
    with watching_notes(partial(_with_dates, series)) as notes:
        yield
    warned = {note.code for note in notes}
    if codes := [code for code in _FINDINGS if code in warned]:
        job.scratch[_RECORDS].add((series.id, codes))


def _with_dates(series: Series, note: Note) -> str:
    """Write the positions in a finding as times, which the engine does not know."""
    if series.timeline is None or note.code not in _FINDINGS:
        return note.message
    frequency = series.timeline.calendar.frequency

    def dated(match: re.Match[str]) -> str:
        write = in_period if match["at"] else period_name
        return write(str(series.time(int(match["position"]))), frequency)

    return _POSITION.sub(dated, note.message)


def sum_up_findings(job: Job[Any], series_count: int) -> None:
    """Warn once of each kind of finding that was recorded among this many series."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for series_id, codes in job.scratch[_RECORDS]:
        counts.update(codes)
        for code in codes:
            examples.setdefault(code, series_id)
    for code in _FINDINGS:
        if counts[code]:
            warn(code, _sentence(code, counts[code], series_count, examples[code]))


def _sentence(code: str, count: int, series_count: int, example: str) -> str:
    """Write a finding for the job. Where most series have an odd last value, add the likely cause."""
    where = (
        f"series {example!r}" if count == 1 else f"{count:,} of {series_count:,} series, such as {example!r},"
    )
    sentence = f"In {where} {_FINDINGS[code]}."
    is_widespread = count > 1 and 2 * count > series_count
    if code not in ("unfinished_period", "wild_last_value") or not is_widespread:
        return sentence
    if code == "unfinished_period":
        return (
            f"{sentence} As most series show it, the data probably stop part of the way through that period: "
            f"set `end` before it, so that the other series leave it out too.{_KEEP}"
        )
    return f"{sentence} As most series show it, it may be a real event.{_KEEP}"
