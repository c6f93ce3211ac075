"""One pass over a panel before it is forecast: how long its series are, their sign, and where they stop."""

from dataclasses import dataclass

import numpy as np

from app.calendar.panel import Panel
from worker.engine.arrays import IntArray
from worker.engine.density.heading import Terms, is_signed
from worker.engine.notes import warn
from worker.engine.prepare.gaps import count_present, trim_missing

# The panel has a present if this share of its series have a value then, or a step from it.
_SHARE_UP_TO_DATE = 0.75
# A series is never stale for lack of just this many values, however short the window.
_MOST_STEPS_LATE = 3


@dataclass(frozen=True)
class Survey:
    """What the pass found. Series without any value count in none of it."""

    typical_length: int
    """The median number of steps from a series' first value to its end."""
    signed_share: float
    """The share of the series in which negative values are more than strays."""
    ages: IntArray
    """How many values are missing at the end of each series; −1 for one without any."""


def survey_panel(panel: Panel) -> Survey:
    """Read every series once, to find how long they are, their sign, and where their values stop."""
    lengths = []
    signed = 0
    ages = np.full(len(panel), -1)
    for position, series in enumerate(panel):
        if count_present(series.values):
            trimmed, first = trim_missing(series.values)
            lengths.append(len(series.values) - first)
            signed += is_signed(trimmed)
            ages[position] = len(series.values) - first - len(trimmed)
    return Survey(int(np.median(lengths or [0])), signed / max(len(lengths), 1), ages)


def find_stale(panel: Panel, survey: Survey, terms: Terms) -> IntArray:
    """Find the positions of the series that have had no value for over a window, while the others went on.

    Only a bounded window of several steps has a place for them. Nor are there any in a panel whose series
    end at all sorts of times, such as a collection from many sources.
    """
    usable = np.flatnonzero(survey.ages >= 0)
    if not (terms.bounded and terms.window > 1 and len(usable)):
        return usable[:0]
    behind = survey.ages[usable]
    if frequency := panel.frequency:
        ends = panel.ends[usable]
        behind = behind + frequency.steps_to(ends, ends.max())
    behind = behind - int(np.median(behind))
    if np.mean(behind <= 1) < _SHARE_UP_TO_DATE:
        return usable[:0]
    return usable[behind > max(terms.horizon, terms.window, _MOST_STEPS_LATE)]


def warn_of_ends(panel: Panel, survey: Survey, horizon: int, stale: IntArray) -> None:
    """Warn where the forecasts will not be about the same future. The `stale` series are reported apart."""
    ages = survey.ages.copy()
    ages[stale] = -1
    if late := np.count_nonzero(ages > max(1, horizon // 2)):
        warn(
            "stale_series",
            f"{late:,} of the series had no value for a while, so their forecasts rest on old data. "
            f"{panel.ids[int(ages.argmax())]!r} has had none for {ages.max()} steps. Leave them out with "
            "`exclude_ids`, or give an earlier `end`.",
        )
    usable = np.flatnonzero(ages >= 0)
    if panel.calendar is not None and len(usable) and np.ptp(ends := panel.ends[usable]) > 0:
        first, last = panel.series(usable[[ends.argmin(), ends.argmax()]])
        warn(
            "different_ends",
            f"The series end at different times, from {first.time(len(first.values) - 1)} ({first.id!r}) to "
            f"{last.time(len(last.values) - 1)} ({last.id!r}), so their forecasts are for different dates. "
            "To compare them at one date, give the earliest as `end`, which drops all that came after it. Or "
            "leave out those that end early with `exclude_ids`.",
        )
