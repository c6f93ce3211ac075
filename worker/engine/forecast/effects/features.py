"""The candidates for a series' effects, as columns that run through the history and the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.forecast.model import Covariate, History
from worker.engine.prepare.order_statistics import median

Source = Literal["covariate", "holidays", "events", "calendar"]

# A candidate is taken if its squared t statistic passes its penalty: that of AIC for what the user named, and
# more the more alike candidates there are, about 2·log(their number) + 4.
_PENALTY_IF_NAMED = 2.0
_PENALTY_AMONG_A_FEW = 7.0
_PENALTY_AMONG_DOZENS = 11.0
_PENALTY_AMONG_HUNDREDS = 16.0

_MOST_CATEGORIES = 40
_MOST_LAGS = 12
_VALUES_PER_LAG = 5
# The days around an occasion, for steps of up to a day and of up to a fortnight. A week may be labelled by
# its last day, which moves everything six days on.
_DAYS_AROUND = (-3, -2, -1, 1, 2)
_WEEKS_AROUND = (-14, -7, -1, 6, 7)
_DAYS_AROUND_LONG_STEPS = (-7,)
_FORTNIGHT = 14
# A holiday that comes more often is a day of the week, as Sundays are in some versions of Sweden's calendar.
_MOST_HOLIDAYS_A_YEAR = 20
_DAYS_IN_A_YEAR = 365.2425
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Feature:
    """One candidate for an effect. `source`, `name` and `detail` identify it in another history too.

    It is chosen only if its squared t statistic passes `penalty`.
    """

    source: Source
    name: str
    detail: str
    values: FloatArray
    penalty: float
    unknown: FloatArray | None = None
    """The variance of each value, where some are guesses."""

    @property
    def key(self) -> tuple[str, str, str]:
        """What identifies the feature in a stored model."""
        return self.source, self.name, self.detail

    @property
    def part(self) -> str:
        """The name that its effect is reported under: the covariate's, or else the source."""
        return self.name if self.source == "covariate" else self.source


@dataclass(frozen=True)
class Days:
    """The days that each step covers, as days since 1970: from `first` up to `stop`."""

    first: IntArray
    stop: IntArray
    step: float
    """The usual length of a step, in days."""

    @classmethod
    def of(cls, edges: NDArray[np.datetime64]) -> Self:
        """Find the days between the `edges` of the steps.

        A step of under a day covers the day that it starts on.
        """
        days = edges.astype("datetime64[D]").astype(np.int64)
        step = median((edges[1:9] - edges[:-1][:8]) / _DAY)
        return cls(days[:-1], np.maximum(days[1:], days[:-1] + 1) if step > 1 else days[:-1] + 1, step)

    def count(self, days: IntArray) -> FloatArray:
        """Count how many of these sorted days each step covers."""
        return (np.searchsorted(days, self.stop) - np.searchsorted(days, self.first)).astype(np.float64)

    @cached_property
    def dates_by_step(self) -> IntArray:
        """A row for each step with the dates of its days, as 100 × month + day. For days and weeks."""
        days = (self.first[:, None] + np.arange(max(round(self.step), 1))).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        return np.asarray(100 * (months.astype(np.int64) % 12 + 1) + (days - months).astype(np.int64) + 1)


def slice_or_hold(column: FloatArray, start: int, stop: int) -> FloatArray:
    """Return the column from `start` up to `stop`, holding its last value if it ends before."""
    return column.take(np.arange(start, stop), mode="clip")


def covariate_features(history: History, length: int) -> Iterator[Feature]:
    """Yield each covariate as it is, and the shapes of it that often matter, over `length` positions."""
    past = len(history.values)
    period = min(history.cycles, default=1)
    for covariate in history.covariates:
        for detail, column, penalty in _shapes(covariate, past):
            for lag in _lags(covariate, detail, past):
                values, unknown = _guess_missing(_lagged(column, lag, length), past)
                own_penalty = penalty if lag == 0 else max(penalty, _PENALTY_AMONG_DOZENS)
                feature = Feature(
                    "covariate", covariate.name, f"{detail} {lag}", values, own_penalty, unknown
                )
                yield feature
                if lag == 0 and detail == "flag" and covariate.known_ahead and 1 < period <= 7:
                    yield from _by_weekday(feature, history, period)


def _lags(covariate: Covariate, detail: str, past: int) -> range:
    """Return the lags at which a covariate is tried.

    A past-only flag still explains the past. A past-only number may be the series itself in another unit,
    such as its visitors, and would leave it nothing to be forecast from.
    """
    if covariate.known_ahead:
        return range(-1, 2)
    shortest = 1 if detail in ("number", "log") else 0
    longest = max(min(_MOST_LAGS, past // _VALUES_PER_LAG), 1)
    return range(shortest, longest + 1)


def _shapes(covariate: Covariate, past: int) -> Iterator[tuple[str, FloatArray, float]]:
    """Yield a flag for each category but the commonest, or else the number and its log, with penalties."""
    x = covariate.values
    seen = x[:past][~np.isnan(x[:past])]
    if not len(seen):
        return
    if covariate.categories is not None:
        counts = np.bincount(seen.astype(np.int64))
        for code in np.argsort(-counts, kind="stable")[1 : min(np.count_nonzero(counts), _MOST_CATEGORIES)]:
            yield (
                f"is {covariate.categories[code]}",
                np.where(np.isnan(x), np.nan, x == code),
                _PENALTY_IF_NAMED,
            )
    elif np.isin(seen, (0, 1)).all():
        yield "flag", x.clip(0, 1), _PENALTY_IF_NAMED
    else:
        # No line is trusted further from the values that were seen than their own range.
        width = seen.max() - seen.min()
        yield "number", x.clip(seen.min() - width, seen.max() + width), _PENALTY_IF_NAMED
        if seen.min() >= 0 and (least := seen[seen > 0].min(initial=math.inf)) < math.inf:
            yield "log", np.log(x.clip(least / 2, seen.max() + width)), _PENALTY_AMONG_A_FEW


def _lagged(column: FloatArray, lag: int, length: int) -> FloatArray:
    """Return `length` values of the column `lag` steps earlier, with NaN where it has none."""
    source = np.arange(length) - lag
    inside = (source >= 0) & (source < len(column))
    return np.where(inside, column[source.clip(0, len(column) - 1)], np.nan)


def _guess_missing(column: FloatArray, past: int) -> tuple[FloatArray, FloatArray | None]:
    """Guess what is missing by a first-order autoregression, and give the variance of each guess."""
    missing = np.isnan(column)
    if not missing.any():
        return column, None
    seen = column[:past][~missing[:past]]
    if len(seen) < 2 or not seen.var():
        return np.where(missing, seen[0] if len(seen) else 0.0, column), None
    deviations = seen - seen.mean()
    persistence = max(float(deviations[1:] @ deviations[:-1] / (deviations @ deviations)), 0.0)
    positions = np.arange(len(column))
    latest = np.maximum.accumulate(np.where(missing, -1, positions))
    kept = np.where(latest >= 0, persistence ** (positions - latest), 0.0)
    guesses = seen.mean() + kept * np.nan_to_num(column[latest] - seen.mean())
    return np.where(missing, guesses, column), seen.var() * (1 - kept**2)


def _by_weekday(flag: Feature, history: History, period: int) -> Iterator[Feature]:
    """Yield the flag on each day of the week alone, since a promotion may draw most on its Monday."""
    if history.edges is not None and period in (5, 7):
        weekdays = history.edges[: len(flag.values)].astype("datetime64[D]").astype(np.int64) % 7
        for day in range(7):
            yield Feature(
                flag.source, flag.name, f"on {day}", flag.values * (weekdays == day), _PENALTY_AMONG_DOZENS
            )


def occasion_features(history: History, days: Days) -> Iterator[Feature]:
    """Yield each holiday and event and the days around it, and the same for all holidays together."""
    groups: list[tuple[Source, str, IntArray, float]] = []
    for occasion in history.occasions:
        own = occasion.days.astype("datetime64[D]").astype(np.int64)
        if not occasion.is_holiday:
            groups.append(("events", occasion.name, own, _PENALTY_IF_NAMED))
        elif len(own) < _MOST_HOLIDAYS_A_YEAR * (np.ptp(own) / _DAYS_IN_A_YEAR + 1):
            # Of two that months cannot tell apart, such as Easter Sunday and Monday, trade goes by the first.
            lateness = float((occasion.days - occasion.days.astype("datetime64[Y]")).mean() / _DAY)
            groups.append(("holidays", occasion.name, own, _PENALTY_AMONG_A_FEW + 1e-5 * lateness))
    if holidays := [own for source, _, own, _ in groups if source == "holidays"]:
        groups.append(("holidays", "", np.unique(np.concatenate(holidays)), _PENALTY_IF_NAMED))
    for source, name, own, penalty in groups:
        yield Feature(source, name, "0", days.count(own), penalty)
        is_one_of_few = source == "events" or not name
        penalty_around = _PENALTY_AMONG_A_FEW if is_one_of_few else _PENALTY_AMONG_DOZENS
        for offset in _offsets_around(days):
            around = np.setdiff1d(own + offset, own) if days.step <= 1 else own + offset
            yield Feature(source, name, str(offset), days.count(around), penalty_around)


def _offsets_around(days: Days) -> tuple[int, ...]:
    """Return the distances, in days, at which an occasion may also have an effect."""
    if days.step <= 1:
        return _DAYS_AROUND
    return _WEEKS_AROUND if days.step <= _FORTNIGHT else _DAYS_AROUND_LONG_STEPS


def month_features(days: Days) -> Iterator[Feature]:
    """Yield waves through the month and, for daily steps, each of its days from the start and the end."""
    middles = ((days.first + days.stop - 1) // 2).astype("datetime64[D]")
    months = middles.astype("datetime64[M]")
    day = (middles - months).astype(np.int64) + 1
    lengths = ((months + 1).astype("datetime64[D]") - months).astype(np.int64)
    if days.step > 1:  # Weeks see a month too coarsely to tell it from a promotion in every other one.
        yield from _waves("month", day / lengths, 1, _PENALTY_AMONG_HUNDREDS)
        return
    yield from _waves("month", day / lengths, 4, _PENALTY_AMONG_A_FEW + 2)
    for number in range(1, 32):
        yield Feature("calendar", "day", str(number), (day == number) * 1.0, _PENALTY_AMONG_DOZENS + 2)
    for back in range(3):
        yield Feature(
            "calendar", "day from the end", str(back), (lengths - day == back) * 1.0, _PENALTY_AMONG_DOZENS
        )
    # Business is often closed on the month's last weekday, and begun on its first.
    ends = np.busday_offset((months + 1).astype("datetime64[D]") - 1, 0, roll="backward")
    starts = np.busday_offset(months.astype("datetime64[D]"), 0, roll="forward")
    yield Feature("calendar", "weekday", "last", (middles == ends) * 1.0, _PENALTY_AMONG_DOZENS + 2)
    yield Feature("calendar", "weekday", "first", (middles == starts) * 1.0, _PENALTY_AMONG_DOZENS + 2)


def date_features(days: Days, dates: IntArray) -> Iterator[Feature]:
    """Yield a flag for the steps that cover each of these dates, given as 100 × month + day."""
    by_step = days.dates_by_step.T
    for date, covered in zip(
        dates.tolist(), (by_step == dates[:, None, None]).any(axis=1) * 1.0, strict=True
    ):
        yield Feature("calendar", "date", str(date), covered, _PENALTY_AMONG_HUNDREDS)


def year_features(days: Days) -> list[Feature]:
    """Return the first sine and cosine waves of a year. They are fitted together, so have no penalty."""
    return list(_waves("year", days.first / _DAYS_IN_A_YEAR, 4, 0.0))


def _waves(name: str, phases: FloatArray, count: int, penalty: float) -> Iterator[Feature]:
    """Yield the sine and cosine of the first `count` harmonics, at `phases` that are counted in cycles."""
    for k in range(1, count + 1):
        yield Feature("calendar", name, f"sin {k}", np.sin(2 * np.pi * k * phases), penalty)
        yield Feature("calendar", name, f"cos {k}", np.cos(2 * np.pi * k * phases), penalty)
