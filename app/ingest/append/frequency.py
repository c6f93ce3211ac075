"""Refuses new rows that do not keep to the dataset's frequency, or lie far outside its times."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from app.calendar.frequency import DAY, Frequency, Integers
from app.calendar.grid import find_grid
from app.calendar.panel import Panel
from app.ingest.strays import MISTYPED_YEAR_DAYS, stray_time
from app.ingest.transactions.ledger import Ledger
from app.schemas.datasets import Dataset
from app.schemas.problems import ProblemError

_SAMPLED_SERIES = 1000
"""The spacing of the new rows is judged from so many series."""
_FEWEST_STEPS_BETWEEN_TWO = 7
"""Two lone times show another frequency only if they are at least so many of the dataset's steps apart."""
_STRAY_STEPS = 10
"""A new time is taken for a mistyped year only if it is also more than so many steps from all others."""


def check_named_frequency(dataset: Dataset, named: str | None, pointer: str) -> None:
    """Refuse a `frequency` in the request that is not the dataset's."""
    if named is not None and str(Frequency.parse(named)) != dataset.frequency:
        own = f"the frequency {dataset.frequency}" if dataset.frequency else "no frequency"
        detail = (
            f"The dataset has {own}, but the request gives the new rows {named}. Resample them to the "
            "dataset's steps first, or upload them as a dataset of their own."
        )
        raise ProblemError("frequency_differs", detail, pointer=pointer)


@contextmanager
def frequency_of(dataset: Dataset) -> Iterator[None]:
    """Reword the refusal of rows that do not fit the frequency, which the user did not give here."""
    try:
        yield
    except ProblemError as error:
        if error.code != "frequency_mismatch":
            raise
        cause = error.detail.partition(". ")[0]
        detail = (
            f"The new rows do not keep to the dataset's frequency. {cause}. Resample them to its steps "
            "first, or upload them as a dataset of their own."
        )
        raise ProblemError("frequency_differs", detail) from None


def check_spacing(dataset: Dataset, new: Panel) -> None:
    """Refuse rows that fit the dataset's grid but keep to a longer step, as months do on a grid of days."""
    if new.calendar is None or (frequency := new.calendar.frequency) is None:
        return
    times = _sampled_times(new)
    steps = frequency.steps_to(times[:-1], times[1:])
    if not len(steps) or steps.min() < (_FEWEST_STEPS_BETWEEN_TWO if len(steps) == 1 else 2):
        return
    grid = find_grid(times, np.array([len(times)]))
    if grid and grid.frequency != frequency and grid.positions[-1] == len(steps):
        raise ProblemError(
            "frequency_differs",
            f"The dataset has the frequency {dataset.frequency}, and the new rows step by {grid.frequency}. "
            f"Resample them first. If they are single values with gaps between, set `frequency` to "
            f"{dataset.frequency}.",
        )


def check_reach(old: Panel, new: Panel, ledger: Ledger | None = None) -> None:
    """Refuse a new time that lies far from all others, as one with a mistyped year does.

    Order lines are judged by their `ledger`, since zeros have filled their panel.
    """
    if old.calendar is None or new.calendar is None or (frequency := old.calendar.frequency) is None:
        return
    first, last = old.span
    given = _sampled_times(new) if ledger is None else np.unique(ledger.steps)
    times = np.unique(np.concatenate([given[(given < first) | (given > last)], [first, last]]))
    is_long = np.diff(times) > MISTYPED_YEAR_DAYS * DAY
    is_long &= frequency.steps_to(times[:-1], times[1:]) > _STRAY_STEPS
    is_outside = (times[:-1] < first) | (times[1:] > last)
    if (far := np.flatnonzero(is_long & is_outside)).size:
        stray = times[far[0]] if times[far[0]] < first else times[far[0] + 1]
        time, start, end = old.calendar.labels(np.array([stray, first, last]))
        raise stray_time(f"The new time {time} lies far from the dataset's", start, end, frequency)


def _sampled_times(panel: Panel) -> Integers:
    """List the times that have a value in the first series, the earliest one or the latest one."""
    extremes = [panel.starts.argmin(), panel.ends.argmax()]
    sample = panel.series(np.union1d(np.arange(min(len(panel), _SAMPLED_SERIES)), extremes))
    present = [one.timeline.at(np.flatnonzero(~np.isnan(one.values))) for one in sample if one.timeline]
    return np.unique(np.concatenate(present))
