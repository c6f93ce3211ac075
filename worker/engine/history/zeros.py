"""What the zeros and the few negative values of a series of sales mean.

A zero may say that a product was not yet on sale, that it no longer is, that the shop was closed, or only
that nobody bought it. Each rule asks how likely its pattern would be if the zeros fell at random.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.history.runs import by_cycle, find_runs

# A pattern of zeros has a cause if chance would make it less often than this.
_SIGNIFICANCE = 0.005
# The zeros that end a series must also be this many times as long as any earlier run.
_END_RUN_RATIO = 1.5
# Refunds are at most this share of the values, and cancel at most this share of the sales.
_MOST_REFUND_SHARE_OF_VALUES = 0.05
_MOST_REFUND_SHARE_OF_SALES = 0.02
# A single negative value of any size counts as a refund among this many values.
_FEWEST_AROUND_ONE_REFUND = 8
# A product is discontinued after this many steps without a sale, or two cycles of a day or a week.
_FEWEST_STEPS_TO_END = 3
_WORKING_WEEK = 5
# A phase is closed once it has been zero in this many cycles running, or in both of two.
_FEWEST_CLOSED_CYCLES = 3
# One that has sold since must have been zero in this many.
_FEWEST_MOSTLY_CLOSED_CYCLES = 6
# Zeros are interruptions if they are under this share, and sales seldom come under this share of the median.
_MOST_INTERRUPTED_SHARE = 0.2
_LEAST_SHARE_OF_MEDIAN = 0.2
# Sales are low counts if their median is at most this many of their smallest unit. Then zeros are natural,
# and a launch shows only after this many sales.
_MOST_UNITS_IN_LOW_COUNTS = 3
_FEWEST_LOW_COUNTS_AFTER_LAUNCH = 12
# From this share of zeros at the open phases on, a closed one must be this unlikely by chance.
_MANY_ZEROS_SHARE = 0.15
_SIGNIFICANCE_AMONG_MANY_ZEROS = 1e-4
_SIGNIFICANCE_AMONG_FEW_ZEROS = 0.05


@dataclass(frozen=True)
class Closure:
    """The phases at which a series is, or was, mostly zero. Position t has the phase t % period."""

    closed: BoolArray
    chances: FloatArray
    """For each phase, the chance that it will be closed."""

    def chances_between(self, start: int, stop: int) -> FloatArray:
        """Return the chance that each position from `start` up to `stop` is closed."""
        if self is ALWAYS_OPEN:
            return np.zeros(stop - start)
        return self.chances[np.arange(start, stop) % len(self.closed)]

    def is_open(self, start: int, stop: int) -> BoolArray:
        """Flag the positions from `start` up to `stop` whose phase is not a closed one."""
        return ~self.closed[np.arange(start, stop) % len(self.closed)]

    def shorten(self, periods: Sequence[int]) -> tuple[int, ...]:
        """Return each period's length in open steps, leaving out those too short to be a season."""
        open_share = 1 - int(np.count_nonzero(self.closed)) / len(self.closed)
        shortened = {round(period * open_share) for period in periods}
        return tuple(sorted(shortened - {0, 1}))


ALWAYS_OPEN = Closure(np.zeros(1, dtype=np.bool_), np.zeros(1))


def are_refunds(present: FloatArray) -> bool:
    """Tell whether the negative values of a series without gaps are strays among sales.

    They must be few, and small in total. Nor may the series end in two of them, as one does that has
    just crossed zero.
    """
    negative = present < 0
    if (
        np.count_nonzero(negative) > max(1, _MOST_REFUND_SHARE_OF_VALUES * len(present))
        or negative[-2:].all()
    ):
        return False
    sales = present[~negative]
    if np.count_nonzero(negative) == 1:
        return bool(-present.min() <= sales.max() and len(present) >= _FEWEST_AROUND_ONE_REFUND)
    return bool(-present[negative].sum() <= _MOST_REFUND_SHARE_OF_SALES * sales.sum())


def negatives_stand_apart(present: FloatArray) -> bool:
    """Tell whether the negative values lie beyond a gap, or beyond exact zeros, from the rest."""
    lowest, quartile = np.quantile(present[present >= 0], [0.0, 0.25])
    return bool(lowest == 0 or lowest - present[present < 0].max() > (quartile - lowest) / 2)


def count_zeros_before_launch(present: FloatArray) -> int:
    """Return how many leading zeros come before a launch, or 0 if they are like the later zeros."""
    leading = int(np.argmax(present != 0))
    sales = present[present > 0]
    fewest_sales = _FEWEST_LOW_COUNTS_AFTER_LAUNCH if _are_low_counts(sales) else 2
    if len(sales) < fewest_sales:
        return 0
    return leading if _is_unusual_run(leading, present[leading:], margin=1.0) else 0


def count_zeros_after_end(present: FloatArray, fewest: int) -> int:
    """Return how many trailing zeros follow a product's last sale, or 0 if it may well sell again.

    `present` has no gaps, and a run of under `fewest` zeros never counts.
    """
    trailing = int(np.argmax(present[::-1] != 0))
    earlier = present[: len(present) - trailing]
    return trailing if trailing >= fewest and _is_unusual_run(trailing, earlier, margin=_END_RUN_RATIO) else 0


def steps_to_end(calendar_periods: Sequence[int]) -> int:
    """Return how many zeros in a row can show that a product has ended.

    A calendar with two cycles steps by days or less, and then a holiday must not pass for the end.
    """
    if len(calendar_periods) > 1 or _WORKING_WEEK in calendar_periods:
        return 2 * min(calendar_periods)
    return _FEWEST_STEPS_TO_END


def _are_low_counts(sales: FloatArray) -> bool:
    """Tell whether positive values are mostly a few of their smallest unit, whatever that is."""
    unit = np.diff(np.unique(sales), prepend=0.0).min()
    return bool(np.median(sales) < (_MOST_UNITS_IN_LOW_COUNTS + 0.25) * unit)


def _is_unusual_run(length: int, others: FloatArray, margin: float) -> bool:
    """Tell whether a run of zeros is `margin` times as long as any among `others`, and unlikely by chance."""
    starts, stops = find_runs(others == 0)
    lengths = stops - starts
    if length <= margin * lengths.max(initial=0):
        return False
    zero_share = (lengths.sum() + 0.5) / (len(others) + 1)
    return bool(zero_share**length < _SIGNIFICANCE)


def find_closure(values: FloatArray, periods: Sequence[int]) -> Closure:
    """Find the phases that are always zero, such as Sundays, in whichever period closes the most steps.

    Only the latest cycles count, so a shop that has stopped opening on Sundays is closed on them. A year of
    days is no whole number of weeks, nor of days, so it cannot place a closed day.
    """
    best = ALWAYS_OPEN
    for period in sorted(periods):
        if period % min(periods):
            continue
        table = by_cycle(values, period)[::-1]
        always = _always_closed(table)
        mostly = _mostly_closed(table) & ~always
        if best.closed.mean() < (always | mostly).mean() < 1:
            chances = always.astype(np.float64)
            chances[mostly] = [_chance_of_closing(phase) for phase in table.T[mostly]]
            best = Closure(always | mostly, chances)
    return best


def _mostly_closed(table: FloatArray) -> BoolArray:
    """Flag the phases that are zero in most cycles, where the others seldom are: Sundays, but for Advent."""
    zeros = np.count_nonzero(table == 0, axis=0)
    counts = np.count_nonzero(~np.isnan(table), axis=0)
    mostly = (2 * zeros > counts) & (zeros >= _FEWEST_MOSTLY_CLOSED_CYCLES)
    return np.asarray(mostly & (zeros[~mostly].sum() < _MANY_ZEROS_SHARE * counts[~mostly].sum()))


def _chance_of_closing(phase: FloatArray) -> float:
    """Return the share of zeros among one phase's values, latest first, or 0 if it has opened for good."""
    is_open = phase[~np.isnan(phase)] > 0
    starts, stops = find_runs(is_open)
    lengths = stops - starts
    has_reopened = is_open[0] and lengths[0] > max(lengths[1:].max(initial=0), _FEWEST_CLOSED_CYCLES)
    return 0.0 if has_reopened else 1 - float(is_open.mean())


def _always_closed(table: FloatArray) -> BoolArray:
    """Flag the phases that are zero in all of the latest cycles. `table` has a row for each, latest first."""
    cycles, period = table.shape
    zeros = table == 0
    has_sold_since = np.logical_or.accumulate(table > 0, axis=0)
    latest_zeros = np.count_nonzero(zeros & ~has_sold_since, axis=0)
    never_sold = ~has_sold_since[-1]
    suspected = (latest_zeros >= _FEWEST_CLOSED_CYCLES) | (never_sold & (latest_zeros >= 2))
    if not suspected.any() or suspected.all():
        return np.zeros(period, dtype=np.bool_)

    # Chance is judged by the other phases over the same cycles, since a fading product gains zeros in all.
    others = table[:, ~suspected]
    other_zeros = np.count_nonzero(others == 0, axis=1).cumsum()
    other_values = np.count_nonzero(~np.isnan(others), axis=1).cumsum()
    last_cycle = np.minimum(latest_zeros, cycles - 1)
    zero_share = (other_zeros[last_cycle] + 1) / (other_values[last_cycle] + 2)
    # A phase that once sold must also outlast its own earlier zeros, or a few holidays would close it.
    own_zeros = np.count_nonzero(zeros & has_sold_since, axis=0)
    own_values = np.count_nonzero(~np.isnan(table) & has_sold_since, axis=0)
    zero_share = np.maximum(zero_share, np.where(never_sold, 0.0, (own_zeros + 1) / (own_values + 2)))
    chance = zero_share**latest_zeros
    # One phase in many may be zero twice by chance, but hardly several.
    tries = period / np.count_nonzero(suspected) ** 2
    level = np.where(
        zero_share < _MANY_ZEROS_SHARE, _SIGNIFICANCE_AMONG_FEW_ZEROS, _SIGNIFICANCE_AMONG_MANY_ZEROS
    )
    return np.asarray(suspected & (chance * max(tries, 1.0) < level))


def are_interruptions(present: FloatArray) -> bool:
    """Tell whether the zeros are breaks in trade, such as holidays, and not just its lowest values."""
    sales = np.sort(present[present > 0])
    if len(present) - len(sales) > _MOST_INTERRUPTED_SHARE * len(present) or _are_low_counts(sales):
        return False
    second_percentile = sales[len(sales) // 50]
    median = sales[len(sales) // 2]
    return bool(second_percentile > _LEAST_SHARE_OF_MEDIAN * median)


def find_one_off_zeros(present: FloatArray, steps_until_ended: int) -> BoolArray:
    """Flag the zeros that are not expected again, as for a refit: the longest run, and any long one."""
    starts, stops = find_runs(present == 0)
    lengths = stops - starts
    is_one_off = lengths >= steps_until_ended
    is_one_off[len(lengths) - 1 - lengths[::-1].argmax()] = True
    flags = np.zeros(len(present), dtype=np.bool_)
    flags[present == 0] = np.repeat(is_one_off, lengths)
    return flags


def interruption_chance(present: FloatArray, steps_until_ended: int) -> float:
    """Estimate the chance that a future step is zero, for a series whose zeros are interruptions.

    One-off zeros do not count. A run that still goes on may be the end of the product, the more likely the
    nearer it is to `steps_until_ended`.
    """
    starts, stops = find_runs(present == 0)
    lengths = stops - starts
    chance = float(np.mean((present == 0) & ~find_one_off_zeros(present, steps_until_ended)))
    goes_on = stops[-1] == len(present) and lengths[-1] > lengths[:-1].max(initial=1)
    if goes_on:
        return max(chance, (int(lengths[-1]) - 1) / max(steps_until_ended, int(lengths[-1])))
    return chance
