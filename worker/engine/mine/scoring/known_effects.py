"""What the calendar explains, which is no anomaly: holidays, month ends and covariates, and the time of day.

The first are found as the forecasts find them. The last is for uneven times, which have no period in steps.
"""

import math
from dataclasses import replace

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.forecast.effects.features import Days, slice_or_hold
from worker.engine.forecast.effects.model import Effects, find_effects, has_calendar
from worker.engine.forecast.model import History
from worker.engine.interrupt import checkpoint
from worker.engine.mine.scoring.anomalies import FEWEST_CYCLES, usable_periods
from worker.engine.mine.scoring.expectation import NO_EFFECTS, KnownEffects
from worker.engine.mine.scoring.online_season import CYCLES, next_seasons, season_state_size
from worker.engine.mine.scoring.real_time import is_too_large
from worker.engine.mine.scoring.retrospect import clean_decomposition
from worker.engine.notes import collect_notes

NamedEffects = tuple[KnownEffects, list[str]]
"""Some effects, and their names."""

# In real time the effects are estimated after so many steps, and anew whenever the past has grown by this
# factor.
_FIRST_ESTIMATE = 28
_REESTIMATE_GROWTH = 1.25

_DAY_MICROSECONDS = 86_400_000_000
# Uneven times are gathered in slots, of which a day has one of these numbers.
_SLOTS_IN_A_DAY = (288, 144, 96, 48, 24, 12, 6, 4, 1)
_MOST_SLOTS_PER_POINT = 20


def effects_in_history(history: History, real_time: bool) -> NamedEffects:
    """Estimate the effects of the calendar, the occasions and the covariates that the history bears out."""
    days = None if history.edges is None else Days.of(history.edges)
    if not (history.covariates or history.occasions or has_calendar(history, days)):
        return NO_EFFECTS, []
    if is_too_large(history.values):
        return NO_EFFECTS, []
    if real_time:
        return _effects_from_the_past(history, days)
    effects = _repeated_effects(history, days)
    total = _total(effects, len(history.values))
    known = KnownEffects(factor=np.exp(total)) if effects.on_logs else KnownEffects(offset=total)
    return known, sorted(effects.parts)


def _effects_from_the_past(history: History, days: Days | None) -> NamedEffects:
    """Give each point the effects that were estimated before it, renewing them as the past grows."""
    length = len(history.values)
    # A row for what adds to the values, and one for what adds to their logs.
    totals = np.zeros((2, length))
    names: set[str] = set()
    start = _FIRST_ESTIMATE
    while start < length:
        checkpoint()
        stop = math.ceil(start * _REESTIMATE_GROWTH)
        if not np.isnan(history.values[:start]).all():
            effects = _repeated_effects(replace(history, values=history.values[:start]), days)
            new = np.zeros((2, length))
            new[int(effects.on_logs)] = _total(effects, length)
            # An estimate fixes the effects only up to a constant, which must not make the level jump.
            recent = slice(start - _FIRST_ESTIMATE, start)
            new += np.median(totals[:, recent] - new[:, recent], axis=1, keepdims=True)
            totals[:, start:] = new[:, start:]
            names.update(effects.parts)
        start = stop
    return KnownEffects(np.exp(totals[1]), totals[0]), sorted(names)


def effects_of_the_clock(values: FloatArray, times: IntArray, real_time: bool) -> NamedEffects:
    """Find the seasons of the day and the week at uneven `times`, in microseconds of the local clock."""
    present = ~np.isnan(values)
    if np.count_nonzero(present) < 2:
        return NO_EFFECTS, []
    usual_gap = float(np.median(np.diff(times[present])))
    daily = next((count for count in _SLOTS_IN_A_DAY if _DAY_MICROSECONDS / count >= usual_gap), 1)
    slots = times // (_DAY_MICROSECONDS // daily)
    slots -= slots.min()
    length = int(slots.max()) + 1
    if length > _MOST_SLOTS_PER_POINT * len(values):
        return NO_EFFECTS, []
    counts = np.bincount(slots[present], minlength=length)
    shares = values[present] / counts[slots[present]]
    means = np.where(counts > 0, np.bincount(slots[present], shares, length), np.nan)
    names = {daily: "time_of_day", 7 * daily: "day_of_week"}
    with collect_notes():
        periods = [period for period in usable_periods(means, None, sorted(names)) if period in names]
    if not periods:
        return NO_EFFECTS, []
    if real_time:
        season = np.empty(length)
        state = np.zeros(season_state_size(periods[0]))
        # A gap is filled from the cycle before, and the first cycle's from the value before.
        next_seasons(means - values[present][0], 0, state, np.empty(CYCLES), season, np.empty(length))
        return KnownEffects(offset=np.nan_to_num(season[slots])), [names[periods[0]]]
    season = np.asarray(clean_decomposition(means - np.nanmedian(means), periods).seasonal.sum(axis=0))
    return KnownEffects(offset=season[slots]), [names[period] for period in periods]


def _repeated_effects(history: History, days: Days | None) -> Effects:
    """Find the effects, but for those of dates that were seen too seldom to be told from an anomaly."""
    effects = find_effects(history, days, may_add=True)
    terms = tuple(
        term
        for term in effects.terms
        if term.feature.source != "calendar"
        or np.count_nonzero(term.feature.values[: effects.past]) >= FEWEST_CYCLES
    )
    return replace(effects, terms=terms)


def _total(effects: Effects, length: int) -> FloatArray:
    """Add up all the effects at each of the first `length` points."""
    return sum((slice_or_hold(part, 0, length) for part in effects.parts.values()), np.zeros(length))
