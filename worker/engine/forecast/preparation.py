"""What `auto` does to a history before it fits a model, and how that is undone on the forecast.

The order matters. Zeros are read first, since no effect can be estimated from them. Effects are taken out
before shocks are looked for, so that a promotion or a month's end is not mistaken for one.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.blend import Method, choose_method
from worker.engine.forecast.distributions import Bounded, Distribution, WithZeros
from worker.engine.forecast.effects.closings import Closing, closed_by_covariates, closed_by_dates, is_closed
from worker.engine.forecast.effects.features import Days, slice_or_hold
from worker.engine.forecast.effects.model import Effects, SavedTerm, find_effects, known_effects, span_of
from worker.engine.forecast.model import History
from worker.engine.forecast.smoothers.model import FEWEST_VALUES
from worker.engine.history.reading import Reading, read_floor, read_outliers, read_zeros
from worker.engine.history.zeros import ALWAYS_OPEN, find_closure
from worker.engine.interleave import Resumable
from worker.engine.notes import warn
from worker.engine.prepare.gaps import count_present, trim_missing
from worker.engine.prepare.order_statistics import extremes

KnownEffects = tuple[tuple[SavedTerm, ...], bool]
"""The terms that were estimated on another history, and whether they are on logs."""

_SHORTEST_MONTH = np.timedelta64(28, "D")


@dataclass(frozen=True)
class PreparedHistory:
    """A history as a model should see it, and what was found and taken out to make it so."""

    reading: Reading
    history: History
    effects: Effects
    closings: tuple[Closing, ...]
    explained_codes: tuple[str, ...]
    """The codes of the warnings to keep back, as a model would give them about gaps that the reading made."""

    @property
    def kind(self) -> Literal["ended", "intermittent", "regular"]:
        """Whether there is nothing to forecast, the sizes of occasional sales, or every value."""
        if self.reading.zero_chance == 1:
            return "ended"
        return "intermittent" if self.reading.intermittent else "regular"

    @cached_property
    def method(self) -> Method:
        """How a regular history is forecast, unless it is transformed first."""
        return choose_method(self.history)

    @property
    def effect_names(self) -> list[str]:
        """The covariates, and the kinds of dates, that were found to move or to close the series."""
        if not self.closings and not self.effects.terms:
            return []
        return list(dict.fromkeys([*(closing.cause.part for closing in self.closings), *self.effects.parts]))

    def zero_chances(self, horizon: int) -> FloatArray:
        """Return the chance that each step is zero for a closing, a break in trade or an end."""
        if not self._may_be_zero:
            return np.zeros(horizon)
        return reduce(np.maximum, [chances for _, chances in self._causes_of_zeros(horizon)])

    def restore(self, forecast: Distribution, horizon: int) -> Distribution:
        """Put the effects, the limits and the zeros back on a forecast of the prepared values."""
        forecast = self.effects.restore(forecast, horizon)
        chances = self.zero_chances(horizon)
        if self.reading.lower == 0 and extremes(forecast.mean()[chances < 1])[0] < 0:
            warn(
                "bounded_at_zero",
                "The series is heading below zero, but has never been negative, so its forecast stops there. "
                'If it can be negative, set `repair` to "none".',
            )
        bounded = Bounded(forecast, self.reading.lower, self.reading.upper)
        return WithZeros(bounded, chances) if self._may_be_zero and chances.any() else bounded

    def explain(self, forecast: Distribution, horizon: int) -> dict[str, FloatArray]:
        """Return what each of `effect_names` adds to the mean, given a forecast of the prepared values."""
        mean = self.effects.restore(forecast, horizon).mean().clip(self.reading.lower, self.reading.upper)
        (_, chances), *closings = self._causes_of_zeros(horizon)
        parts = {name: (1 - chances) * share for name, share in self.effects.shares_of(mean).items()}
        for name, own in closings:
            parts[name] = parts.get(name, 0.0) - mean * np.maximum(own - chances, 0.0)
            chances = np.maximum(own, chances)
        return parts

    @property
    def _may_be_zero(self) -> bool:
        return bool(self.closings or self.reading.zero_chance or self.reading.closure is not ALWAYS_OPEN)

    def _causes_of_zeros(self, horizon: int) -> list[tuple[str, FloatArray]]:
        """List the chances of a zero at each step: first the reading's, then those of each closing."""
        start = len(self.history.values)
        closed = self.reading.closure.chances_between(start, start + horizon)
        causes = [("", np.maximum(closed, self.reading.zero_chance))]
        for closing in self.closings:
            holds = slice_or_hold(closing.cause.values, start, start + horizon) > 0
            causes.append((closing.cause.part, closing.chance * holds))
        return causes


def prepare_history(
    history: History,
    periods: tuple[int, ...] | None,
    calendar_periods: tuple[int, ...],
    repair: bool,
    may_add: bool,
    known: KnownEffects | None = None,
) -> Resumable[PreparedHistory]:
    """Read a history, take out its effects, and settle the periods of what is left.

    `periods` are the user's, or None. Without `repair` only closings and effects are found. `may_add` lets
    the effects on a positive series be sums, not factors. `known` effects are applied, and not estimated.
    It pauses between its steps, for `interleave`.
    """
    history.require(1, "auto")
    cycles = _cycles(periods, calendar_periods)
    if cycles != history.cycles:
        history = replace(history, cycles=cycles)
    days = _days_of(history, known)
    values = history.values
    if closings := _find_closings(history, days):
        was_closed = is_closed(closings, len(values)) & (values == 0)
        values = np.where(was_closed, np.nan, values)

    is_read = repair and not history.regressors  # A regressor may be the cause of a zero or a shock.
    searches_periods = is_read and not cycles and periods is None
    if is_read:
        reading = read_zeros(values, None if searches_periods else cycles, history.steps_per_year)
    elif repair:
        reading = read_floor(values)
    else:
        reading = Reading(values, values)
    yield
    effects = _estimate_effects(history.with_values(reading.repaired), reading, days, may_add, known)
    if effects.terms:
        reading = replace(reading, repaired=effects.remove(reading.repaired).clip(min=reading.lower))
    if is_read:
        reading = read_outliers(reading)
    yield
    if closings:  # Those zeros will come again, so a comparison with the past must count them.
        reading = replace(reading, kept=np.where(was_closed, 0.0, reading.kept))

    remaining = history.with_values(reading.repaired)
    if searches_periods and reading.repaired.tobytes() == values.tobytes():
        settled = reading.cycles  # The reading has searched these very values.
    else:
        settled = _settle_periods(remaining, periods, uses_single_cycle=reading.zero_chance < 1)
    if settled != remaining.periods:
        remaining = replace(remaining, periods=settled)
    explained_codes = ("gaps_interpolated",) if count_present(history.values) == len(values) else ()
    prepared = PreparedHistory(reading, remaining, effects, tuple(closings), explained_codes)
    _warn_of_unused(history, prepared.effect_names)
    return prepared


def _cycles(periods: tuple[int, ...] | None, calendar_periods: tuple[int, ...]) -> tuple[int, ...]:
    """Return the user's periods, or else the calendar's, in rising order and without repeats."""
    candidates = calendar_periods if periods is None else periods
    return tuple(sorted({period for period in candidates if period > 1}))


def _days_of(history: History, known: KnownEffects | None) -> Days | None:
    """Return the days that the steps cover, or None if there are no times or no use for them.

    Months and longer steps show no effect of their dates, but for occasions and effects that are `known`.
    """
    edges = history.edges
    if edges is None:
        return None
    if known is None and not history.occasions and edges[1] - edges[0] >= _SHORTEST_MONTH:
        return None
    return Days.of(edges)


def _find_closings(history: History, days: Days | None) -> list[Closing]:
    """Find the covariates' states, and then the occasions and dates, at which the series is zero."""
    values = history.values
    least, greatest = extremes(values)
    if least > 0 or greatest <= 0 or not np.count_nonzero(values == 0):
        return []
    closings = closed_by_covariates(history, span_of(history))
    has_fixed_dates = days is not None and days.step == 1 and bool(history.cycles)
    if days is not None and (has_fixed_dates or history.occasions):
        # The zeros before a launch, after an end and on closed weekdays say nothing of their dates.
        first, last = np.flatnonzero(values > 0)[[0, -1]]
        positions = np.arange(len(values))
        is_informative = (first <= positions) & (positions <= last) & ~is_closed(closings, len(values))
        closure = find_closure(np.where(is_informative, values, np.nan), history.cycles)
        informative = np.where(is_informative & closure.is_open(0, len(values)), values, np.nan)
        closings += closed_by_dates(informative, history, days, has_fixed_dates)
    if closings:
        causes = ", ".join(dict.fromkeys(closing.cause.part for closing in closings))
        warn(
            "closed_by_cause",
            f"The series has been zero at times that go with {causes}, as when a shop is closed. The "
            "forecast expects zeros again at such times.",
        )
    return closings


def _estimate_effects(
    history: History, reading: Reading, days: Days | None, may_add: bool, known: KnownEffects | None
) -> Effects:
    """Estimate the effects on the values that the reading left, or apply those that are `known`."""
    if reading.zero_chance == 1:
        return Effects((), False, len(history.values))
    if known is not None:
        return known_effects(history, days, *known)
    if history.regressors:  # They may be the calendar's effects, in the user's own words.
        history = replace(history, cycles=())
    if reading.intermittent:
        sizes = np.where(history.values > 0, history.values, np.nan)
        return find_effects(history.with_values(sizes), days, may_add=False)
    return find_effects(history, days, may_add)


def _settle_periods(
    history: History, given: tuple[int, ...] | None, uses_single_cycle: bool
) -> tuple[int, ...]:
    """Settle the periods that have two cycles. The smoothers use one that has a single cycle, so say that."""
    length = len(trim_missing(history.values)[0])
    cycles = history.cycles
    uses_single_cycle = uses_single_cycle and not history.regressors
    seen_once = [cycle for cycle in cycles if uses_single_cycle and cycle <= length < 2 * cycle]
    is_short = bool(cycles) and cycles[0] in seen_once
    if is_short and length >= FEWEST_VALUES:
        warn(
            "short_season",
            f"The history of {length:,} values shows the season of {cycles[0]:,} steps less than twice. The "
            "forecast uses that pattern as far as the values support it, but it may have been chance. Two "
            "full cycles would tell.",
        )
    asked = None if given is None else [period for period in given if period not in seen_once]
    return settle_periods(history.values, asked, () if is_short else cycles, history.steps_per_year)


def _warn_of_unused(history: History, used: list[str]) -> None:
    """Warn of the covariates, holidays and events that were given but are not among those `used`."""
    given = [covariate.name for covariate in history.covariates]
    given += dict.fromkeys("holidays" if occasion.is_holiday else "events" for occasion in history.occasions)
    if unused := [name for name in given if name not in used]:
        warn(
            "no_effect_found",
            f"`auto` found no clear effect of {', '.join(unused)} on this series, beyond its usual level "
            "and season, so the forecast does not use that.",
        )
