"""Past shocks, a wild last value, and level shifts.

Each is judged against the robust fit of `profile.py`, and against the series' own worst behaviour
elsewhere. So the spikes of a spiky series, a peak that comes back every year and fast growth all stay: they
are part of the data, and a forecast must see them.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray
from worker.engine.history.profile import JUMP_SCORE, Profile, Scale, robust_deviation
from worker.engine.history.runs import find_runs
from worker.engine.jit import exact_kernel
from worker.engine.prepare.differences import difference
from worker.engine.prepare.order_statistics import extremes, median, running_median

FEWEST_VALUES = 8

# In robust standard deviations: the peak of a shock, the steps that belong to it, and a wild last value.
_SHOCK_SCORE = 6.0
_SHOULDER_SCORE = 2.5
_LAST_VALUE_SCORE = 4.0
# How many times the largest ordinary departure a shock or a level shift must be, and a wild last value.
_RATIO_TO_ORDINARY = 2.0
_LAST_VALUE_RATIO_TO_ORDINARY = 1.25
# A series may have two departures that are not ordinary, and one more for each so many values.
_VALUES_PER_FURTHER_SHOCK = 200
# A departure recurs if another cycle has this share of it, in about the same place.
_RECURRING_SHARE = 0.4
# A level shift is looked for among this many of the largest jumps.
_JUMPS_TRIED = 4
# A jump has lasted if the medians on its two sides differ by between these multiples of it, and over half a
# cycle by at least the last share of that.
_LEAST_LASTING_SHARE = 0.6
_MOST_LASTING_SHARE = 1.7
_LEAST_LONG_VIEW_SHARE = 0.5
# On each side of a level shift, the level is taken from this many values, and the noise from this many.
_VALUES_FOR_LEVEL = 12
_VALUES_FOR_NOISE = 48


@dataclass(frozen=True)
class LevelShift:
    """A jump to a new level at `position`. `earlier` is what came before, moved to that level."""

    position: int
    earlier: FloatArray


def find_shocks(profile: Profile) -> BoolArray:
    """Flag the stretches that leave the series' course and then return to it.

    A narrow running median finds a spike in a smooth series, and a wide one a lockdown.
    """
    length = len(profile.adjusted)
    widest = max(length // 8, min(profile.period // 2, length // 4), min(profile.period, length // 5))
    shocks = _shocks_within(profile, 2)
    return shocks | _shocks_within(profile, widest) if widest > 2 else shocks


def _shocks_within(profile: Profile, longest: int) -> BoolArray:
    """Flag the shocks of up to `longest` steps."""
    length = len(profile.adjusted)
    flags = np.zeros(length, dtype=np.bool_)
    course = running_median(profile.adjusted, longest)
    departures, sizes = _departures(
        profile.adjusted, course, profile.present, profile.scale.offset is not None
    )
    largest = extremes(sizes)[1]
    least_deviation = profile.noise / math.sqrt(2)
    if largest <= _SHOCK_SCORE * least_deviation:  # As in most series, which saves finding a quartile.
        return flags
    deviation = max(robust_deviation(sizes[profile.present]), least_deviation)
    limit = max(_SHOCK_SCORE * deviation, profile.scale.least_departure)
    if largest <= limit:
        return flags

    starts, stops = find_runs(sizes > _SHOULDER_SCORE * deviation)
    peaks = np.maximum.reduceat(sizes, starts)
    limit = max(limit, _RATIO_TO_ORDINARY * _largest_ordinary(peaks, length))
    unadjusted = profile.detrended - running_median(profile.detrended, max(longest, profile.period // 2))
    for start, stop in zip(starts[peaks > limit].tolist(), stops[peaks > limit].tolist(), strict=True):
        peak = start + int(sizes[start:stop].argmax())
        departure = float(departures[peak])
        is_seasonal = _is_seasonal(profile, unadjusted, peak, departure, is_single=stop - start == 1)
        if _comes_back(profile, start, stop, departure) and not is_seasonal:
            flags[start:stop] = True
    return flags & profile.present


def _comes_back(profile: Profile, start: int, stop: int, departure: float) -> bool:
    """Tell whether the series comes back after a stretch, which is else a new level or the edge of one."""
    before = profile.adjusted[max(start - 3, 0) : start]
    after = profile.adjusted[stop : stop + 3]
    if not len(after):
        return False
    if not len(before):  # A series that starts low and climbs smoothly has had no shock.
        way_back = abs(after[0] - profile.adjusted[stop - 1])
        return bool(way_back > max(abs(departure) / 2, 2 * abs(after[-1] - after[0])))
    return abs(median(after) - median(before)) < abs(departure)


def _is_seasonal(
    profile: Profile, unadjusted: FloatArray, position: int, departure: float, is_single: bool
) -> bool:
    """Tell whether the departure at `position` belongs to a season that the profile could not remove."""
    lacks_decimal_point = is_single and departure > math.log(10)  # One value, over ten times too high.
    may_be_peak = departure > 0 and profile.scale.offset is not None and not lacks_decimal_point
    # Of two cycles the median is the mean, so a shock in one casts a shadow on the other.
    if len(unadjusted) < 3 * profile.period and unadjusted[position] / departure < 1:
        return True
    for period in profile.cycles:
        if period > profile.period or len(unadjusted) < 3 * period:
            recurrence = _highest_a_cycle_away(unadjusted * np.sign(departure), position, period)
            if recurrence is None and may_be_peak:
                return len(unadjusted) >= period  # A peak that has had no chance to come back yet.
            if recurrence is not None and recurrence > _RECURRING_SHARE * abs(unadjusted[position]):
                return True
    return False


def _highest_a_cycle_away(values: FloatArray, position: int, period: int) -> float | None:
    """Return the highest value near the same phase of the neighbouring cycles, if there are any."""
    slack = min(period // 26, 7)
    places = [place for place in (position - period, position + period) if 0 <= place < len(values)]
    highest = [float(values[max(place - slack, 0) : place + slack + 1].max()) for place in places]
    return max(highest, default=None)


def last_value_departure(profile: Profile) -> float:
    """Return how far the last value lies from its course on the profile's scale, or 0 if that is usual.

    It must differ from both of the two values before it, and its step from the same step of every cycle.
    """
    adjusted = profile.adjusted
    steps = difference(adjusted)
    departure = _nearest_to_zero([float(steps[-1]), float(adjusted[-1] - adjusted[-3])])
    if abs(departure) < profile.noise:
        return 0.0
    rises = difference(profile.detrended)
    earlier = rises[:-1][::-1][profile.period - 1 :: profile.period]
    if profile.period > 1 and len(earlier) < 3:
        departure *= 1 + 1 / len(earlier)  # The season has taken up a part of it.
    for period in profile.cycles:
        if period < len(rises) and profile.present[-1 - period]:
            sign = math.copysign(1.0, departure)
            recurrence = _highest_a_cycle_away(sign * rises, len(rises) - 1, period) or 0.0
            departure = _nearest_to_zero([departure, float(rises[-1]) - sign * recurrence])

    size = abs(float(profile.scale.size(np.array(departure))))
    others = np.abs(profile.scale.size(steps[:-1]))
    limit = max(
        _LAST_VALUE_SCORE * profile.noise,
        _LAST_VALUE_RATIO_TO_ORDINARY * _largest_ordinary(others, len(adjusted)),
        profile.scale.least_departure,
    )
    return departure if size > limit else 0.0


def find_level_shift(profile: Profile, values: FloatArray) -> LevelShift | None:
    """Find the largest abrupt and lasting change of level in the `values` that the profile was made from."""
    length = len(values)
    known = profile.present.nonzero()[0]
    adjusted = profile.adjusted[known]
    jumps = difference(adjusted)
    if len(known) < length:
        jumps /= np.sqrt(np.diff(known))
    sizes = np.abs(jumps)
    limit = max(JUMP_SCORE * profile.noise / math.sqrt(2), profile.scale.least_departure)
    if extremes(sizes)[1] <= limit:
        return None
    limit = max(limit, _RATIO_TO_ORDINARY * _largest_ordinary(sizes, length))
    lasting = max(3, len(known) // 50)
    span = max(6, lasting)
    # A slope from single steps is too rough for a long view.
    levels = adjusted if profile.period > 1 else profile.scale.apply(values[known])
    for at in (np.argsort(-sizes)[:_JUMPS_TRIED] + 1).tolist():
        if sizes[at - 1] <= limit or not 2 <= at <= len(known) - lasting:
            continue
        shift = _shift(adjusted, at, span)
        position = int(known[at])
        if not _LEAST_LASTING_SHARE < shift / (adjusted[at] - adjusted[at - 1]) < _MOST_LASTING_SHARE:
            continue
        # The end of a peak is abrupt and lasting too, but a longer view shows the same level on both sides.
        is_lasting = _shift(levels, at, max(span, profile.half_cycle)) / shift > _LEAST_LONG_VIEW_SHARE
        if is_lasting and not _shift_recurs(profile, position, shift):
            return LevelShift(position, _move_to_new_level(values, position, shift, profile.scale))
    return None


def _shift(values: FloatArray, at: int, span: int) -> float:
    """Return the median of `span` values from `at` on, less that of as many before."""
    return median(values[at : at + span]) - median(values[max(at - span, 0) : at])


def _shift_recurs(profile: Profile, position: int, shift: float) -> bool:
    """Tell whether a shift at `position` belongs to a season, as the same jump in another cycle shows."""
    rises = np.diff(profile.detrended, prepend=profile.detrended[0]) * math.copysign(1.0, shift)
    if rises[position] < _RECURRING_SHARE * abs(shift):
        return True  # The shadow of a step in another cycle.
    long_cycles = [period for period in profile.cycles if period > profile.period]
    recurrences = [_highest_a_cycle_away(rises, position, period) for period in long_cycles]
    return any(
        recurrence is not None and recurrence > _RECURRING_SHARE * abs(shift) for recurrence in recurrences
    )


def _move_to_new_level(values: FloatArray, position: int, shift: float, scale: Scale) -> FloatArray:
    """Move the values before `position` by a factor or by a sum, whichever matches the later noise better."""
    earlier = values[:position]
    if scale.offset is None:
        return earlier + shift
    level = median(earlier[~np.isnan(earlier)][-_VALUES_FOR_LEVEL:])
    new_level = max((level + scale.offset) * math.exp(shift) - scale.offset, 0.0)
    factor = new_level / level if level > 0 else 0.0
    noise_before = _mean_step(earlier[-_VALUES_FOR_NOISE:])
    noise_after = _mean_step(values[position:][:_VALUES_FOR_NOISE])
    # The noise is proportional to the level if it has changed by at least the fourth root of the factor.
    is_proportional = abs(factor - 1) > 0 and (noise_after - noise_before * factor**0.25) * (factor - 1) >= 0
    if factor > 0 and is_proportional:
        return earlier * factor
    return np.maximum(earlier + new_level - level, 0.0)


def _mean_step(values: FloatArray) -> float:
    """Return the mean absolute change from one value to the next, across any gaps."""
    steps = np.abs(np.diff(values[~np.isnan(values)]))
    return float(steps.sum()) / max(len(steps), 1)


def _largest_ordinary(sizes: FloatArray, length: int) -> float:
    """Return the largest size but for the few shocks that a series of this length may have."""
    allowed = 2 + length // _VALUES_PER_FURTHER_SHOCK
    return float(np.sort(sizes)[-1 - allowed]) if len(sizes) > allowed else 0.0


def _nearest_to_zero(departures: list[float]) -> float:
    """Return the departure nearest to zero, or zero if they differ in sign."""
    return max(min(departures), 0.0) + min(max(departures), 0.0)


@exact_kernel
def _departures(
    values: FloatArray, course: FloatArray, present: BoolArray, on_logs: bool
) -> tuple[FloatArray, FloatArray]:
    """Return how far each value is from its course, and the absolute `Scale.size` of that. A gap has 0."""
    departures = np.empty(len(values))
    sizes = np.empty(len(values))
    for t in range(len(values)):
        departures[t] = values[t] - course[t] if present[t] else 0.0
        sizes[t] = abs(2 * math.expm1(departures[t] / 2) if on_logs else departures[t])
    return departures, sizes
