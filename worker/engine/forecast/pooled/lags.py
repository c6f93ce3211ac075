"""What a series' own past says of a later step, on a scale that is the same for every series.

Each row is a pair of an origin, the first position that is not yet known, and a target at or after it. No
row reads a value at or after its origin.
"""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.pooled.past import Past, Positions

_LAST_VALUES = 3
_SPANS = (3, 6, 12, 26, 52)
_CYCLES_BACK = (8, 3)
"""How many of the shortest cycle, and of the longest, are looked back over."""
_CYCLE_SPANS = (2, 4, 13)
_LONGEST_SHORT_CYCLE = 24
_WEEK = 7
_SCALE_SPAN = 100
_FEWEST_CHANGES = 6
_LOG_OFFSET = 0.3


@dataclass(frozen=True)
class Lags:
    """The features that come from a series' own past. Every array has an entry for each row.

    Values are given less `level`, and over `scale`.
    """

    level: FloatArray
    scale: FloatArray
    guesses: list[FloatArray]
    """Each is a simple forecast of the target, or a change that might be added to one."""
    context: list[FloatArray]
    """These say which guesses to trust, and how far."""
    steps: Positions
    """From the last value to the target."""
    sizes: list[FloatArray]
    """Logarithms of what the size of the error grows with, besides the step."""


def make_lags(values: FloatArray, cycles: tuple[int, int], origins: Positions, targets: Positions) -> Lags:
    """Compute the features of each row. There must be a value before each origin.

    `cycles` are the shortest season and the longest, either of which is 1 if there is none.
    """
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        return _make_lags(values, cycles, origins, targets)


def _make_lags(values: FloatArray, cycles: tuple[int, int], origins: Positions, targets: Positions) -> Lags:
    short, long = cycles
    past = Past(values)
    positions = np.arange(len(values))
    present = np.flatnonzero(~np.isnan(values))
    counts = past.count(origins)
    # A gap before the origin is stepped over, as if the forecast were made that much earlier.
    stops = present[counts - 1] + 1
    steps = targets - stops + 1
    span = level_span(short)
    level = past.mean(span, stops)
    scale = _scale(values, past, short, stops, level)

    # Each position's seasonal effect, from earlier cycles alone.
    effects = np.where(np.isnan(values), np.nan, past.season(short, positions, positions))
    season = Past(effects)
    strength = _seasonal_strength(values - past.mean(short, positions + 1), effects, stops)

    def adjusted(length: int, ago: int = 0) -> FloatArray:
        return past.mean(length, stops - ago) - strength * _or_zero(season.mean(length, stops - ago))

    adjusted_level = adjusted(span)
    anchor = adjusted_level + strength * _or_zero(past.season(short, stops, targets))

    # Each guess is a departure from the anchor. The trees are stored by column, so keep their order.
    unit = short if long > 1 else 1
    lengths = [*_SPANS, *(count * unit for count in _CYCLE_SPANS)]
    guesses = [adjusted(1, ago) - adjusted_level for ago in range(_LAST_VALUES)]
    guesses += [adjusted(length) - adjusted_level for length in lengths]
    guesses.append(past.mean_so_far(stops) - adjusted_level)
    guesses.append((adjusted_level - adjusted(span, ago=span)) / span * np.minimum(steps, 2 * span))
    guesses.append((values[stops - 1] - values[present[0]]) / (stops - present[0]) * steps)
    guesses += [values[stops - 1] - anchor, level - anchor]
    for cycle, count in zip(cycles, _CYCLES_BACK, strict=True):
        by_cycle = [*past.same_phase(cycle, count, span, stops, targets) - anchor]
        by_cycle += [past.mean(length, stops) - past.mean(length, stops - cycle) for length in (1, 3, span)]
        guesses += by_cycle if cycle > 1 else [np.full(len(stops), np.nan)] * len(by_cycle)

    changes = Past(np.abs(values - past.at(positions - 1)))
    is_zero = Past(np.where(np.isnan(values), np.nan, values == 0))
    last_sale = np.maximum.accumulate(np.where(np.abs(values) > 0, positions, 0))
    volatilities = [changes.mean(length, stops) / scale for length in (span, 4 * span)]
    context = [
        steps.astype(float),
        anchor / scale,
        strength,
        np.minimum(counts / (2 * max(cycles)), 1.0),
        *volatilities,
        is_zero.mean(2 * span, stops),
        (stops - 1 - last_sale[stops - 1]).astype(float),
    ]
    guesses = [*np.array(guesses) / scale]
    sizes = [
        np.ones(len(stops)),
        np.log(np.minimum(counts, 2 * max(cycles) + span)),
        *np.log(_LOG_OFFSET + np.abs([*volatilities, anchor / scale, guesses[0]])),
    ]
    return Lags(anchor, scale, guesses, context, steps, sizes)


def level_span(short: int) -> int:
    """Return the number of steps whose mean is today's level: whole cycles, if they are short."""
    if short == 1:
        return 2
    if short == _WEEK:
        return 2 * _WEEK
    return short if short <= _LONGEST_SHORT_CYCLE else short // 4


def _scale(values: FloatArray, past: Past, short: int, stops: Positions, level: FloatArray) -> FloatArray:
    """Find the mean size of a change from one cycle to the next, or from step to step until that is known."""
    span = max(_SCALE_SPAN, 8 * short)
    seasonal = Past(np.abs(values - past.at(np.arange(len(values)) - short)))
    present = np.flatnonzero(~np.isnan(values))
    jumps = np.full(len(values), np.nan)
    jumps[present[1:]] = np.abs(np.diff(values[present]))
    by_step = Past(jumps).mean(span, stops)
    by_cycle = seasonal.mean(span, stops)
    scale = np.where((seasonal.count(stops) >= _FEWEST_CHANGES) & (by_cycle > 0), by_cycle, by_step)
    # A few equal values do not show that a series is constant.
    guess = np.where(past.count(stops) < _FEWEST_CHANGES, np.abs(level) / 10, 0.0)
    return np.where(scale > 0, scale, guess)


def _seasonal_strength(observed: FloatArray, expected: FloatArray, stops: Positions) -> FloatArray:
    """Return the share of the expected seasonal effects that was observed up to each stop, from 0 to 1."""
    slope = Past(expected * observed).mean_so_far(stops) / Past(expected**2).mean_so_far(stops)
    return _or_zero(slope).clip(0, 1)


def _or_zero(numbers: FloatArray) -> FloatArray:
    return np.where(np.isnan(numbers), 0.0, numbers)
