"""One reading of a history, which the default forecasts, densities and clusterings share.

It decides which values say nothing of the future, and what the future is known to keep to. Every finding is
a warning.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.describe.seasonality import detect_periods
from worker.engine.history import shocks, zeros
from worker.engine.history.profile import Profile, fit_profile
from worker.engine.history.runs import find_runs
from worker.engine.history.wild_values import drop_wild_values
from worker.engine.history.wording import quote_value
from worker.engine.history.zeros import ALWAYS_OPEN, Closure
from worker.engine.notes import warn
from worker.engine.prepare.box_cox import Transform
from worker.engine.prepare.gaps import count_present, drop_missing, trim_missing
from worker.engine.prepare.order_statistics import extremes
from worker.engine.prepare.standardize import is_constant

# From this share of zeros on, demand is intermittent.
_INTERMITTENT_SHARE = 0.2
_MOST_LEVEL_SHIFTS = 2
# A record is a ceiling if this many values, and this share of them, lie exactly on it.
_FEWEST_AT_CEILING = 3
_SHARE_AT_CEILING = 0.02
# A series of fewer distinct values than this is a scale or a low count, whose record is no capacity.
_FEWEST_DISTINCT_VALUES = 10
# A smaller chance of a zero would be printed as 0%.
_LEAST_CHANCE_TOLD = 0.005
_HOW_TO_KEEP_IT = 'If it is real, set `repair` to "none".'


@dataclass(frozen=True)
class Reading:
    """What was found in a history. Both arrays have a value for each of its positions."""

    kept: FloatArray
    """The values as they came, but NaN for those that were wild, unfinished or part of a shock."""
    repaired: FloatArray
    """What a model should see: also without the zeros that have a cause, and all at today's level."""
    closure: Closure = ALWAYS_OPEN
    lower: float = -math.inf
    upper: float = math.inf
    zero_chance: float = 0.0
    """The chance that an open step is zero all the same, which `repaired` does not show."""
    intermittent: bool = False
    cycles: tuple[int, ...] = ()
    """The periods that it was read with."""


def read_zeros(
    values: FloatArray, calendar_periods: Sequence[int] | None, steps_per_year: float | None = None
) -> Reading:
    """Find whether a series can be negative, and what its zeros mean. This is the first half of a reading.

    `values` must not all be missing. `calendar_periods` are those that the user gave or the calendar
    suggests. If None, they are searched for.
    """
    reading = _read_sign(values, has_calendar=bool(calendar_periods))
    if is_constant(reading.repaired):
        return reading
    if calendar_periods is None:
        calendar_periods = detect_periods(trim_missing(reading.repaired)[0], (), steps_per_year)
    reading = replace(reading, cycles=tuple(calendar_periods))
    has_zeros = reading.lower == 0 and extremes(reading.repaired)[0] == 0
    return _read_zeros(reading, calendar_periods) if has_zeros else reading


def read_outliers(reading: Reading) -> Reading:
    """Find shocks, a wild last value, level shifts and a ceiling. This is the second half of a reading.

    The effects of dates and covariates may be taken out of `reading.repaired` between the two halves.
    """
    if reading.zero_chance == 1 or is_constant(reading.repaired):
        return reading
    read = _read_wild_sales if reading.intermittent else _read_shocks
    return _read_ceiling(read(reading, reading.cycles))


def read_floor(values: FloatArray) -> Reading:
    """Make a reading that finds only whether the series is never negative, and repairs nothing."""
    return Reading(values, values, lower=-math.inf if (values < 0).any() else 0.0)


def _read_sign(values: FloatArray, has_calendar: bool) -> Reading:
    """Give a floor of zero to a series that is never negative, but for stray refunds."""
    if extremes(values)[0] >= 0:
        return Reading(values, values, lower=0.0)
    present = drop_missing(values)
    # Without a calendar nothing suggests sales, and a tail that runs through zero is just a tail.
    if not zeros.are_refunds(present) or not (has_calendar or zeros.negatives_stand_apart(present)):
        return Reading(values, values)
    refunds = np.flatnonzero(values < 0)
    warn(
        "refunds_set_aside",
        f"{_values_were(len(refunds))} negative, the last at position {refunds[-1]} "
        f"({quote_value(values[refunds[-1]])}). As there are so few, they were taken for refunds and set "
        "aside, and the forecast is never negative. If the series can really be negative, set `repair` to "
        '"none".',
    )
    kept = values.copy()
    is_intermittent = np.count_nonzero(present <= 0) > _INTERMITTENT_SHARE * len(present)
    kept[refunds] = 0.0 if is_intermittent else np.nan
    return Reading(kept, kept, lower=0.0)


def _read_zeros(reading: Reading, calendar_periods: Sequence[int]) -> Reading:
    """Find a launch, an end, closed phases and interruptions, each among the zeros that are left."""
    repaired = reading.repaired.copy()
    known = np.flatnonzero(~np.isnan(repaired))
    last_sale = int(np.flatnonzero(repaired > 0)[-1])
    selling = known[known <= last_sale]
    if before := zeros.count_zeros_before_launch(repaired[selling]):
        warn(
            "late_launch",
            f"The series is zero until position {known[before]}, which was taken for its launch. The "
            "forecast uses only what came after.",
        )
        repaired[known[:before]] = np.nan
        known = known[before:]

    steps_to_end = zeros.steps_to_end(calendar_periods)
    if after := zeros.count_zeros_after_end(repaired[known], steps_to_end):
        warn(
            "discontinued",
            f"The last {after:,} values are zero, far more than ever before. The series was taken to have "
            'ended, and its forecast is zero. If it will come back, set `repair` to "none".',
        )
        return replace(reading, repaired=repaired, zero_chance=1.0)

    closure = zeros.find_closure(repaired, calendar_periods)
    if closure is not ALWAYS_OPEN:
        _report_closure(closure)
        is_closed = ~closure.is_open(0, len(repaired)) & (repaired == 0)
        repaired[is_closed | (closure.chances_between(0, len(repaired)) == 1)] = np.nan
    reading = replace(reading, repaired=repaired, closure=closure)

    present = repaired[~np.isnan(repaired)]
    zero_count = len(present) - np.count_nonzero(present)
    if zero_count and zeros.are_interruptions(present):
        return _without_interruptions(reading, steps_to_end)
    if zero_count <= _INTERMITTENT_SHARE * len(present):
        return reading
    warn(
        "intermittent",
        f"Demand is intermittent: {zero_count:,} of the {len(present):,} values are zero. So the chance of "
        "a sale and its size were forecast separately. Read the forecast as the average demand for each "
        "step, although many steps will have none.",
    )
    return replace(reading, intermittent=True)


def _without_interruptions(reading: Reading, steps_to_end: int) -> Reading:
    """Take the zeros out of a series that otherwise stays well above zero, and keep their chance."""
    known = np.flatnonzero(~np.isnan(reading.repaired))
    chance = zeros.interruption_chance(reading.repaired[known], steps_to_end)
    is_zero = reading.repaired == 0
    positions = np.flatnonzero(is_zero)
    last = int(known[-1])
    if positions[-1] == last and len(positions) == 1:
        _report_last_value(last, 0.0, is_low=True)
    else:
        _report_interruptions(positions, chance)
    # The other zeros are expected again, so a comparison with the past must count them.
    kept = reading.kept.copy()
    kept[known[zeros.find_one_off_zeros(reading.repaired[known], steps_to_end)]] = np.nan
    repaired = np.where(is_zero, np.nan, reading.repaired)
    return replace(reading, kept=kept, repaired=repaired, zero_chance=chance)


def _read_wild_sales(reading: Reading, calendar_periods: Sequence[int]) -> Reading:
    """Set aside only the wildest values of an intermittent series, since spikes are its nature."""
    repaired = drop_wild_values(reading.repaired, tuple(calendar_periods), Transform())
    is_dropped = np.isnan(repaired) & ~np.isnan(reading.repaired)
    return replace(reading, kept=np.where(is_dropped, np.nan, reading.kept), repaired=repaired)


def _read_shocks(reading: Reading, calendar_periods: Sequence[int]) -> Reading:
    """Set aside past shocks and a wild last value, and move the past to the level after a level shift."""
    # Closed steps are cut out where every cycle has the same ones, and else stay as gaps.
    closes_every_cycle = len(reading.closure.closed) == min(calendar_periods, default=0)
    closure = reading.closure if closes_every_cycle else ALWAYS_OPEN
    positions = np.arange(len(reading.repaired))
    if closure is not ALWAYS_OPEN:
        positions = positions[closure.is_open(0, len(positions))]
    values, first = trim_missing(reading.repaired[positions])
    if count_present(values) < shocks.FEWEST_VALUES:
        return reading
    values = values.copy()
    positions = positions[first : first + len(values)]
    cycles = closure.shorten(calendar_periods)
    kept = reading.kept.copy()

    def refit() -> tuple[Profile, int]:
        trimmed, start = trim_missing(values)
        return fit_profile(trimmed, reading.lower == 0, cycles), start

    first_profile, start = refit()
    profile = first_profile
    if len(shocked := shocks.find_shocks(profile).nonzero()[0]):
        _report_shocks(positions[shocked], kept[positions[shocked]])
        values[shocked] = np.nan
        kept[positions[shocked]] = np.nan
        profile, start = refit()

    if departure := shocks.last_value_departure(profile):
        _report_last_value(int(positions[-1]), float(kept[positions[-1]]), is_low=departure < 0)
        values[-1] = np.nan
        kept[positions[-1]] = np.nan
        profile, start = refit()

    for _ in range(_MOST_LEVEL_SHIFTS):
        shift = shocks.find_level_shift(profile, trim_missing(values)[0])
        if shift is None:
            break
        warn(
            "level_shift",
            f"The series jumps to a new level at position {positions[start + shift.position]}, and stays "
            "there. The forecast goes on from the new level. The earlier values were moved to it, so that "
            "their pattern could still be used.",
        )
        values[start : start + shift.position] = shift.earlier
        profile, start = refit()

    if profile is first_profile:  # Nothing was found.
        return reading
    repaired = reading.repaired.copy()
    repaired[positions] = values
    return replace(reading, kept=kept, repaired=repaired)


def _read_ceiling(reading: Reading) -> Reading:
    """Find a capacity: a record that the series reaches more often than the two values below it together."""
    record = extremes(reading.kept)[1]
    present = drop_missing(reading.kept)
    if np.count_nonzero(present == record) < max(_FEWEST_AT_CEILING, _SHARE_AT_CEILING * len(present)):
        return reading
    counts = np.unique(present, return_counts=True)[1]
    visits = len(find_runs(present == record)[0])
    is_piled_up = len(counts) >= _FEWEST_DISTINCT_VALUES and counts[-1] > counts[-3:-1].sum()
    if not is_piled_up or visits < _FEWEST_AT_CEILING:
        return reading
    warn(
        "ceiling",
        f"The series reaches {quote_value(record)} again and again and never passes it, as if that were its "
        'capacity. So the forecast does not pass it either. If it can go higher, set `repair` to "none".',
    )
    return replace(reading, upper=record)


def _report_closure(closure: Closure) -> None:
    steps = f"{np.count_nonzero(closure.closed):,} of every {len(closure.closed):,} steps"
    if (closure.chances[closure.closed] == 1).all():
        finding = f"The series is always zero at {steps}, and so is its forecast."
    else:
        finding = (
            f"The series has mostly been zero at {steps}, as a shop is on its closed days. Those zeros do "
            "not lower the forecast for the other steps. The chance that such a step is zero again is put at "
            f"{closure.chances[closure.closed].mean():.0%}."
        )
    warn("closed_periods", finding)


def _report_interruptions(positions: IntArray, chance: float) -> None:
    message = (
        f"{_values_were(len(positions))} zero in a series that is otherwise well above zero, the last at "
        f"position {positions[-1]}. That was taken for a break in trade, such as a holiday or a stock-out, "
        "and does not lower the forecast for normal times."
    )
    if chance >= _LEAST_CHANCE_TOLD:
        message += f" Each future step has a {chance:.0%} chance of being zero too."
    warn("zeros_set_aside", message)


def _report_shocks(positions: IntArray, values: FloatArray) -> None:
    warn(
        "outliers_dropped",
        f"{_values_were(len(positions))} far from what is usual for this series, the last at position "
        f"{positions[-1]} ({quote_value(values[-1])}). That was taken for a one-off event, and the forecast "
        'ignores it. To use every value, set `repair` to "none".',
    )


def _report_last_value(position: int, value: float, is_low: bool) -> None:
    if is_low:
        warn(
            "unfinished_period",
            f"The last value ({quote_value(value)}, at position {position}) is far below what the earlier "
            "values lead one to expect. It was taken for a period that is not over yet, and the forecast "
            f"ignores it. {_HOW_TO_KEEP_IT}",
        )
    else:
        warn(
            "wild_last_value",
            f"The last value ({quote_value(value)}, at position {position}) is far above what the earlier "
            "values lead one to expect. The forecast ignores it until a second value confirms it. "
            f"{_HOW_TO_KEEP_IT}",
        )


def _values_were(count: int) -> str:
    return "One value was" if count == 1 else f"{count:,} values were"
