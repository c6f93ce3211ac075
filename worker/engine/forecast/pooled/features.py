"""The table that the trees see: a series' lags beside its calendar, occasions, covariates and attributes.

Columns have positions and no names, so no text of the user's reaches LightGBM.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.model import Covariate, History, Occasion
from worker.engine.forecast.pooled.lags import Lags, level_span, make_lags
from worker.engine.forecast.pooled.past import Past, Positions

Attributes = Mapping[str, str | float | bool | None]

_MOST_ATTRIBUTES = 8
_MOST_LABELS = 100
_FEWEST_SHARING_A_LABEL = 3
_MOST_DAYS_FROM_OCCASION = 14
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Layout:
    """What the columns after the lags stand for. It is settled in training, and stored with the trees."""

    covariates: dict[str, bool]
    """Whether each is known ahead, in any series."""
    categories: dict[str, list[str]]
    """For each categorical covariate."""
    occasions: list[str]
    attributes: dict[str, list[str] | None]
    """The labels of each attribute that several series share, or None if it is a quantity."""

    @classmethod
    def of(cls, histories: Sequence[History], attributes: Sequence[Attributes]) -> Self:
        """Choose the columns for a training sample, given each series' history and attributes."""
        covariates = {each.name: each for history in histories for each in history.covariates}
        ahead = {each.name for history in histories for each in history.covariates if each.known_ahead}
        return cls(
            {name: name in ahead for name in sorted(covariates)},
            {name: list(each.categories) for name, each in covariates.items() if each.categories},
            sorted({occasion.name for history in histories for occasion in history.occasions}),
            _choose_attributes(attributes),
        )


@dataclass(frozen=True)
class Rows:
    """The features of pairs of an origin and a target.

    A target's value y is learnt as (y − level) / scale.
    """

    level: FloatArray
    scale: FloatArray
    steps: Positions
    guesses: FloatArray
    """The columns that are in the target's unit, so that a linear blend of them makes sense."""
    others: FloatArray
    labels: FloatArray
    """The columns that hold the numbers of categories."""
    sizes: FloatArray
    """The columns of a log-linear model of the size of the error."""


def make_rows(
    history: History, attributes: Attributes, layout: Layout, origins: Positions, targets: Positions
) -> Rows:
    """Compute a row of features for each pair of an origin and a target in one series.

    An origin is the first position that is not yet known. Only the calendar, the occasions and the covariates
    that are known ahead are read at or after it.
    """
    cycles = choose_cycles(history)
    lags = make_lags(history.values, cycles, origins, targets)
    guesses = list(lags.guesses)
    others = lags.context + _calendar_columns(history, targets)
    labels = []
    if layout.occasions:
        which, *nearness = _occasion_columns(history, layout, targets)
        labels.append(which)
        others += nearness

    covariates = {covariate.name: covariate for covariate in history.covariates}
    for name, known_ahead in layout.covariates.items():
        values = np.empty(0)
        if covariate := covariates.get(name):
            values = _extend(covariate, len(history.values), int(targets.max(initial=0)) + 1)
        if name in layout.categories:
            values = _recode(values, covariate.categories if covariate else None, layout.categories[name])
            labels.append(Past(values).at(targets if known_ahead else origins - 1))
            values = _is_unusual(values, len(history.values))
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            effects, sizes = _covariate_columns(history, values, known_ahead, lags, origins, targets)
        guesses += effects
        others += sizes

    quantities, codes = _attribute_columns(attributes, layout, len(targets))
    others += quantities
    labels += codes
    tables = (_table(part, len(targets)) for part in (guesses, others, labels, lags.sizes))
    return Rows(lags.level, lags.scale, lags.steps, *tables)


def choose_cycles(history: History) -> tuple[int, int]:
    """Return the shortest season and the longest, or 1 for none. A year of days is taken as 52 weeks."""
    cycles = history.cycles or history.periods or (1,)
    short = cycles[0]
    if len(cycles) == 1:
        return short, 1
    whole = round(cycles[-1] / short) * short
    return short, whole if abs(whole - cycles[-1]) < cycles[-1] / 100 else cycles[-1]


def usual_value(covariate: Covariate, length: int) -> float:
    """Return a covariate's commonest category, or its middle value, over the first `length` positions."""
    past = covariate.values[:length]
    ordered = np.sort(past[~np.isnan(past)])
    if not len(ordered):
        return np.nan
    if covariate.categories is None:
        return float(ordered[(len(ordered) - 1) // 2])
    return float(np.bincount(ordered.astype(np.int64)).argmax())


def _table(columns: list[FloatArray], length: int) -> FloatArray:
    """Put columns side by side, in a table that has `length` rows even if there is no column."""
    return np.array(columns, float).reshape(len(columns), length).T


def _attribute_columns(
    attributes: Attributes, layout: Layout, length: int
) -> tuple[list[FloatArray], list[FloatArray]]:
    """Return a constant column for each attribute: first those of quantities, then those of labels."""
    quantities = []
    codes = []
    for name, known_labels in layout.attributes.items():
        value = attributes.get(name)
        if known_labels is None:
            quantity = value if isinstance(value, float | int) else np.nan
            quantities.append(np.full(length, quantity, float))
        else:
            code = known_labels.index(str(value)) if str(value) in known_labels else np.nan
            codes.append(np.full(length, code, float))
    return quantities, codes


def _calendar_columns(history: History, targets: Positions) -> list[FloatArray]:
    """Return the hour, and the day of the week, the month and the year, on which each target starts."""
    if history.edges is None:
        return [np.full(len(targets), np.nan)] * 4
    starts = history.edges[targets]
    days = starts.astype("datetime64[D]")
    is_short = history.edges[1] - history.edges[0] < 7 * _DAY
    weekdays = (days.astype(np.int64) + 3) % 7  # From Monday, as 1970 began on a Thursday.
    return [
        (starts - days) / np.timedelta64(1, "h"),
        weekdays.astype(float) if is_short else np.zeros(len(targets)),
        (days - starts.astype("datetime64[M]")) / _DAY,
        (days - starts.astype("datetime64[Y]")) / _DAY,
    ]


def _occasion_columns(history: History, layout: Layout, targets: Positions) -> list[FloatArray]:
    """Return the nearest occasion's number, and for holidays and events the days since one and until one."""
    far_from_any = [0.0, _MOST_DAYS_FROM_OCCASION, _MOST_DAYS_FROM_OCCASION]
    columns = [np.full(len(targets), value, float) for value in (np.nan, *far_from_any, *far_from_any)]
    known = [each for each in history.occasions if each.name in layout.occasions and len(each.days)]
    if history.edges is None:
        return columns
    first_days = history.edges[targets].astype("datetime64[D]")
    last_days = np.maximum(history.edges[targets + 1].astype("datetime64[D]") - _DAY, first_days)
    reach = np.maximum((last_days - first_days) / _DAY + 1, 3)
    for column, is_holiday in ((1, True), (4, False)):
        if not (chosen := [each for each in known if each.is_holiday == is_holiday]):
            continue
        days, numbers = _sorted_days(chosen, layout)
        after = np.searchsorted(days, first_days.astype(np.int64))
        until = np.maximum(days[after] - last_days.astype(np.int64), 0)
        since = first_days.astype(np.int64) - days[after - 1]
        columns[column] = np.searchsorted(days, last_days.astype(np.int64), side="right") - after * 1.0
        columns[column + 1] = np.minimum(until, _MOST_DAYS_FROM_OCCASION)
        columns[column + 2] = np.minimum(since, _MOST_DAYS_FROM_OCCASION)
        nearest = numbers[np.where(until <= since, after, after - 1)]
        columns[0] = np.where(np.minimum(until, since) <= reach, nearest, columns[0])
    return columns


def _sorted_days(occasions: list[Occasion], layout: Layout) -> tuple[FloatArray, FloatArray]:
    """Return all the days, between two infinite ones, and the number of the occasion on each."""
    days = np.concatenate([each.days.astype("datetime64[D]").astype(np.int64) for each in occasions])
    numbers = np.repeat(
        [layout.occasions.index(each.name) for each in occasions], [len(each.days) for each in occasions]
    )
    order = np.argsort(days, kind="stable")
    return np.concatenate([[-np.inf], days[order], [np.inf]]), np.concatenate([[0], numbers[order], [0]])


def _extend(covariate: Covariate, length: int, stop: int) -> FloatArray:
    """Return a covariate's values up to `stop`. Those of the future that are not given are its usual one."""
    values = np.pad(covariate.values, (0, max(0, stop - len(covariate.values))), constant_values=np.nan)
    ahead = values[length:]
    if np.isnan(ahead).any():
        ahead[np.isnan(ahead)] = usual_value(covariate, length)
    return values


def _recode(values: FloatArray, given: Sequence[str] | None, learnt: list[str]) -> FloatArray:
    """Turn positions in the `given` categories into positions in those of the training."""
    positions = {label: position for position, label in enumerate(learnt)}
    codes = [positions.get(label, np.nan) for label in given or ()]
    return Past(np.array(codes, float)).at(np.nan_to_num(values, nan=-1).astype(np.int64))


def _is_unusual(codes: FloatArray, length: int) -> FloatArray:
    """Flag the categories other than the series' commonest, so that it has a slope of its own on them."""
    usual = usual_value(Covariate("", codes, known_ahead=False, categories=()), length)
    return np.where(np.isnan(codes), np.nan, codes != usual)


def _covariate_columns(
    history: History,
    values: FloatArray,
    known_ahead: bool,
    lags: Lags,
    origins: Positions,
    targets: Positions,
) -> tuple[list[FloatArray], list[FloatArray]]:
    """Return what a covariate would add by this series' own slope on it, and how unusual its values are.

    The slope is that of the series' changes from one cycle to the next on the covariate's, up to the origin.
    """
    short, long = choose_cycles(history)
    span = level_span(short)
    cycle = short if span >= short else 1
    own = Past(values)
    positions = np.arange(len(history.values))
    counted = Past(np.where(np.isnan(history.values), np.nan, own.at(positions)))
    dx = counted.at(positions) - counted.at(positions - cycle)
    dy = history.values - Past(history.values).at(positions - cycle)
    slope = np.nan_to_num(
        Past(dx * dy).mean_so_far(origins) / Past(dx * dx).mean_so_far(origins), posinf=0, neginf=0
    )

    usual = own.mean_so_far(origins)
    spread = Past(np.abs(np.diff(values, prepend=np.nan))).mean_so_far(origins)
    # A flag or a share means the same in every series, so it keeps its unit.
    is_share = Past((np.abs(values - 0.5) > 0.5).astype(float)).mean_so_far(origins) == 0
    center = np.where(is_share, 0.0, usual)
    unit = np.where(is_share | ~(spread > 0), 1.0, spread)
    at = targets if known_ahead else origins - 1
    now = own.at(at)
    first_lag = short * ((targets - origins) // short + 1)
    year_lag = max(short, long) * ((targets - origins) // max(short, long) + 1)
    same_phase = np.mean([own.at(at - first_lag - back * cycle) for back in range(4)], axis=0)
    changes = [
        now - counted.mean(span, origins),
        now - own.at(at - first_lag),
        now - (same_phase if cycle == short else usual),
        now - own.at(at - year_lag),
    ]
    following = own.at(at + 1) if known_ahead else np.full(len(at), np.nan)
    # The value after the horizon's last step is seldom given, and its absence must not look like news.
    following = np.where(np.isnan(following), now, following)
    sizes = [now - center, own.at(at - 1) - center, following - center, changes[0], changes[2]]
    return [slope * change / lags.scale for change in changes], [size / unit for size in sizes]


def _choose_attributes(attributes: Sequence[Attributes]) -> dict[str, list[str] | None]:
    """Keep the attributes that tell groups of series apart. One that names each series teaches nothing."""
    chosen: dict[str, list[str] | None] = {}
    for name in sorted({name for each in attributes for name in each}):
        values = [each[name] for each in attributes if each.get(name) is not None]
        counts = Counter(map(str, values))
        shared = [
            label for label, count in counts.most_common(_MOST_LABELS) if count >= _FEWEST_SHARING_A_LABEL
        ]
        if len(counts) < 2:
            continue
        if all(isinstance(value, float | int) for value in values):
            chosen[name] = None
        elif shared:
            chosen[name] = sorted(shared)
    return dict(list(chosen.items())[:_MOST_ATTRIBUTES])
