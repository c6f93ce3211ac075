"""A series' effects: taken out of its history before a model is fitted, and put back on the forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution, Tabulated
from worker.engine.forecast.effects import features
from worker.engine.forecast.effects.features import Days, Feature, slice_or_hold
from worker.engine.forecast.effects.regression import Filter, Term, likely_dates, select_terms
from worker.engine.forecast.effects.yearly import yearly_terms
from worker.engine.forecast.model import History
from worker.engine.prepare.box_cox import has_ratios
from worker.engine.prepare.gaps import trim_missing
from worker.engine.prepare.standardize import standardize

SavedTerm = tuple[str, str, str, float, float]
"""A feature's key, its coefficient, and the variance of that."""

_FEWEST_VALUES = 10
# Effects are estimated from this many of the latest steps.
_MOST_STEPS = 4000
# The calendar is searched in daily and weekly values that span this many days, for this many likely dates.
_FEWEST_DAYS = 90
_DATES_TRIED = 24
# Without times the horizon is not known, so a past-only covariate is guessed this far and then held.
_STEPS_GUESSED = 100
_LONGEST_SHORT_PERIOD = 24
_SHORTEST_WINDOW = 13
# Before logs are taken, values are raised to this share of the median.
_LEAST_SHARE_OF_MEDIAN = 0.05


@dataclass(frozen=True)
class Effects:
    """The effects that were found in a history of `past` positions.

    They add to the values, or to their logs.
    """

    terms: tuple[Term, ...]
    on_logs: bool
    past: int

    @cached_property
    def parts(self) -> dict[str, FloatArray]:
        """The sum of each part's terms. A number counts from its past mean, and a flag from zero."""
        parts: dict[str, FloatArray] = {}
        for term in self.terms:
            x = term.feature.values
            is_covariate = term.feature.source == "covariate"
            is_number = is_covariate and term.feature.detail.startswith(("number", "log"))
            effect = term.coefficient * (x - x[: self.past].mean() if is_number else x)
            parts[term.feature.part] = parts.get(term.feature.part, 0.0) + effect
        return parts

    def save(self) -> tuple[SavedTerm, ...]:
        """Return the terms as plain values, for `known_effects`."""
        return tuple((*term.feature.key, term.coefficient, term.variance) for term in self.terms)

    def remove(self, values: FloatArray) -> FloatArray:
        """Take the effects out of the history's values."""
        if not self.terms:
            return values
        total = self._total(0, self.past)
        return values * np.exp(-total) if self.on_logs else values - total

    def restore_errors(self, errors: FloatArray) -> FloatArray:
        """Turn errors in the values without effects into errors in the history."""
        return errors * np.exp(self._total(0, self.past)) if self.terms and self.on_logs else errors

    def restore(self, forecast: Distribution, horizon: int) -> Distribution:
        """Put the effects on a forecast, and widen it by what is unsure about them."""
        if not self.terms:
            return forecast
        base = Tabulated.of(forecast)
        median = base.table[len(base.table) // 2]
        effect_deviation = np.sqrt(self._variance(horizon)) * (np.abs(median) if self.on_logs else 1.0)
        spread = base.spread()
        widening = np.divide(
            np.hypot(spread, effect_deviation), spread, out=np.ones(horizon), where=spread > 0
        )
        table = median + (base.table - median) * widening
        total = self._total(self.past, self.past + horizon)
        if self.on_logs:
            return Tabulated(base.point * np.exp(total), table * np.exp(total))
        return Tabulated(base.point + total, table + total)

    def shares_of(self, mean: FloatArray) -> dict[str, FloatArray]:
        """Return what each part adds to the `mean` of a forecast that has the effects on it."""
        stop = self.past + len(mean)
        factor: FloatArray | float = 1.0
        if self.on_logs and self.terms:  # Factors share what they add together in proportion to their logs.
            total = self._total(self.past, stop)
            factor = mean * np.divide(-np.expm1(-total), total, out=np.ones(len(mean)), where=total != 0)
        return {name: factor * slice_or_hold(effect, self.past, stop) for name, effect in self.parts.items()}

    def _total(self, start: int, stop: int) -> FloatArray:
        """Return the sum of all effects at the positions from `start` up to `stop`."""
        return np.asarray(
            np.sum([slice_or_hold(effect, start, stop) for effect in self.parts.values()], axis=0)
        )

    def _variance(self, horizon: int) -> FloatArray:
        """Return the variance of the coming effects, from their coefficients and from guessed covariates."""
        variance = np.zeros(horizon)
        for term in self.terms:
            x = term.feature.values
            variance += (
                term.variance
                * (slice_or_hold(x, self.past, self.past + horizon) - x[: self.past].mean()) ** 2
            )
            if term.feature.unknown is not None:
                variance += term.coefficient**2 * slice_or_hold(
                    term.feature.unknown, self.past, self.past + horizon
                )
        return variance


def span_of(history: History) -> int:
    """Return how many positions the history and its horizon have together."""
    if history.edges is not None:
        return len(history.edges) - 1
    return max(len(history.values) + _STEPS_GUESSED, *(len(each.values) for each in history.covariates), 0)


def has_calendar(history: History, days: Days | None) -> bool:
    """Tell whether the steps are days or weeks, and span enough to show effects of the calendar."""
    if days is None or not history.cycles or not 1 <= days.step <= 7:
        return False
    return bool(len(trim_missing(history.values)[0]) * days.step >= _FEWEST_DAYS)


def find_effects(history: History, days: Days | None, may_add: bool) -> Effects:
    """Estimate the effects of the covariates, the occasions and the calendar that the history bears out.

    Those of a series that is never negative multiply it, unless `may_add` and sums fit its covariates better.
    `days` is None for a series without times.
    """
    past = len(history.values)
    uses_calendar = has_calendar(history, days)
    if not (uses_calendar or history.covariates or history.occasions):
        return Effects((), False, past)
    values = history.values.copy()
    values[: max(past - _MOST_STEPS, 0)] = np.nan
    filter_ = _choose_filter(history, values)
    if filter_ is None:
        return Effects((), False, past)
    on_logs = bool(has_ratios(values) or np.nanmin(values) == 0)
    z = (
        np.log(np.maximum(values, _LEAST_SHARE_OF_MEDIAN * np.median(values[values > 0])))
        if on_logs
        else values
    )
    center = float(np.nanmean(z))
    z = z - center
    candidates = _named_features(history, days)
    if days is not None and uses_calendar:
        dates = days.dates_by_step[:past]
        candidates += features.month_features(days)
        candidates += features.date_features(days, likely_dates(z, filter_, dates, _DATES_TRIED))
    if not candidates:
        return Effects((), False, past)

    terms, error = select_terms(z, candidates, filter_)
    if on_logs and may_add and history.covariates:
        added, added_error = select_terms(values, candidates, filter_)
        # Over the geometric mean, errors of values are comparable with those of logs (Box and Cox, 1964).
        sums = Effects(tuple(added), False, past)
        if added_error < error * np.exp(center) and np.nanmin(sums.remove(history.values)) >= 0:
            return sums
    if days is not None and uses_calendar and days.step == 1:
        terms += yearly_terms(Effects(tuple(terms), False, past).remove(z), days, filter_)
    return Effects(tuple(terms), on_logs, past)


def known_effects(
    history: History, days: Days | None, saved: tuple[SavedTerm, ...], on_logs: bool
) -> Effects:
    """Apply the terms that were saved to another history, as far as it has their features."""
    candidates = _named_features(history, days) if saved else []
    if days is not None and any(source == "calendar" for source, *_ in saved):
        details = [detail for source, name, detail, *_ in saved if (source, name) == ("calendar", "date")]
        dates = np.array(list(map(int, details)), np.int64)
        candidates += [*features.month_features(days), *features.date_features(days, dates)]
        candidates += features.year_features(days)
    by_key = {feature.key: feature for feature in candidates}
    terms = tuple(Term(by_key[term[:3]], term[3], term[4]) for term in saved if term[:3] in by_key)
    return Effects(terms, on_logs, len(history.values))


def _named_features(history: History, days: Days | None) -> list[Feature]:
    """List the candidates that come from the user's covariates, holidays and events."""
    occasions = features.occasion_features(history, days) if days is not None else ()
    return [*features.covariate_features(history, span_of(history)), *occasions]


def _choose_filter(history: History, values: FloatArray) -> Filter | None:
    """Make the filter that removes the shortest season, and a level over a few of its cycles.

    Return None if `values` are constant, or too few to show any effect. A long season is removed only after
    four cycles, since the phases of one that was seen less often would take most of any effect with them.
    """
    present = ~np.isnan(values)
    if np.count_nonzero(present) < _FEWEST_VALUES or standardize(values).constant:
        return None
    period = min(history.cycles, default=1)
    is_long = period > _LONGEST_SHORT_PERIOD
    window = period // 4 if is_long else 4 * period + 1
    odd_window = max(window, _SHORTEST_WINDOW) | 1
    cycles_needed = 4 if is_long else 2
    is_seen = np.ptp(np.flatnonzero(present)) + 1 >= cycles_needed * period
    filter_ = Filter(present, odd_window, period if is_seen else 1)
    return filter_ if filter_.freedom >= _FEWEST_VALUES / 2 else None
