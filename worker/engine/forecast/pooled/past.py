"""Looking back from many positions of a series at once: values, means over spans, and earlier cycles.

These are kernels because a forecast has few rows, and NumPy's cost for each call took most of its time.
"""

import numpy as np
from numpy.typing import NDArray

from worker.engine.arrays import FloatArray
from worker.engine.jit import exact_kernel

Positions = NDArray[np.int64]

_SAME_PHASE_GUESSES = 8
_RECENT_CYCLES = 4
_MOST_RATIO = 10.0


class Past:
    """A series with gaps. Whatever lies outside it is NaN, and so is a mean of no values."""

    def __init__(self, values: FloatArray) -> None:
        self._values = np.ascontiguousarray(values, np.float64)
        self._totals = _accumulate(self._values)

    def count(self, stops: Positions) -> Positions:
        """Count the values before each stop."""
        return np.asarray(self._totals[1, stops], np.int64)

    def at(self, positions: Positions) -> FloatArray:
        """Return the values at these positions."""
        return _values_at(self._values, positions)

    def mean(self, length: int, stops: Positions) -> FloatArray:
        """Return the mean of the `length` steps before each stop."""
        return _means(self._totals, length, stops)

    def mean_so_far(self, stops: Positions) -> FloatArray:
        """Return the mean of all the steps before each stop."""
        return self.mean(int(stops.max(initial=0)), stops)

    def season(self, cycle: int, stops: Positions, targets: Positions) -> FloatArray:
        """Find how far each target's phase lay above its cycle's mean, in the last cycles before the stop."""
        return _seasons(self._values, self._totals, cycle, stops, targets)

    def same_phase(
        self, cycle: int, count: int, span: int, stops: Positions, targets: Positions
    ) -> FloatArray:
        """Forecast each target from its phase in `count` cycles before the stop, in a row for each way.

        The ways are: the latest such value; the one before; their recent mean; their median; the latest moved
        by the change of level; the median of all, scaled by it; the season on the last cycle's mean; and the
        mean around the phase, moved likewise. A level is the mean of `span` steps.
        """
        return _same_phase(self._values, self._totals, cycle, count, span, stops, targets)


@exact_kernel
def _accumulate(values: FloatArray) -> FloatArray:
    """Return the sum, and below it the count, of the values before each position."""
    totals = np.zeros((2, len(values) + 1))
    for t in range(len(values)):
        is_present = not np.isnan(values[t])
        totals[0, t + 1] = totals[0, t] + (values[t] if is_present else 0.0)
        totals[1, t + 1] = totals[1, t] + is_present
    return totals


@exact_kernel
def _value(values: FloatArray, position: int) -> float:
    return float(values[position]) if 0 <= position < len(values) else np.nan


@exact_kernel
def _mean(totals: FloatArray, start: int, stop: int) -> float:
    start = min(max(start, 0), totals.shape[1] - 1)
    stop = min(max(stop, 0), totals.shape[1] - 1)
    count = totals[1, stop] - totals[1, start]
    return float((totals[0, stop] - totals[0, start]) / count) if count > 0 else np.nan


@exact_kernel
def _values_at(values: FloatArray, positions: Positions) -> FloatArray:
    found = np.empty(len(positions))
    for row in range(len(positions)):
        found[row] = _value(values, positions[row])
    return found


@exact_kernel
def _means(totals: FloatArray, length: int, stops: Positions) -> FloatArray:
    means = np.empty(len(stops))
    for row in range(len(stops)):
        means[row] = _mean(totals, stops[row] - length, stops[row])
    return means


@exact_kernel
def _season(values: FloatArray, totals: FloatArray, cycle: int, count: int, stop: int, target: int) -> float:
    """Average y[t] less the mean of the cycle around t, moved to end by `stop`, over the target's phase."""
    total = 0.0
    found = 0
    for back in range(count):
        then = target - cycle * ((target - stop) // cycle + 1 + back)
        end = min(max(then + cycle - cycle // 2, cycle), stop)
        effect = _value(values, then) - _mean(totals, end - cycle, end)
        if not np.isnan(effect):
            total += effect
            found += 1
    return total / found if found else np.nan


@exact_kernel
def _seasons(
    values: FloatArray, totals: FloatArray, cycle: int, stops: Positions, targets: Positions
) -> FloatArray:
    effects = np.empty(len(stops))
    for row in range(len(stops)):
        effects[row] = _season(values, totals, cycle, _RECENT_CYCLES, stops[row], targets[row])
    return effects


@exact_kernel
def _average(numbers: FloatArray, count: int) -> float:
    """Return the mean of those of the first `count` numbers that are not NaN."""
    total = 0.0
    found = 0
    for i in range(count):
        if not np.isnan(numbers[i]):
            total += numbers[i]
            found += 1
    return total / found if found else np.nan


@exact_kernel
def _median(numbers: FloatArray) -> float:
    """Return the median of the numbers that are not NaN, which are sorted in place by insertion."""
    found = 0
    for i in range(len(numbers)):
        number = numbers[i]
        if not np.isnan(number):
            place = found
            while place and numbers[place - 1] > number:
                numbers[place] = numbers[place - 1]
                place -= 1
            numbers[place] = number
            found += 1
    return float(numbers[(found - 1) // 2] + numbers[found // 2]) / 2 if found else np.nan


@exact_kernel
def _same_phase(
    values: FloatArray,
    totals: FloatArray,
    cycle: int,
    count: int,
    span: int,
    stops: Positions,
    targets: Positions,
) -> FloatArray:
    """Compute the rows that `Past.same_phase` describes, in that order."""
    guesses = np.empty((_SAME_PHASE_GUESSES, len(stops)))
    seen = np.empty(count)
    scaled = np.empty(count)
    near = np.empty(count)
    reach = span // 4 + 1
    for row in range(len(stops)):
        stop = stops[row]
        target = targets[row]
        level = _mean(totals, stop - span, stop)
        for back in range(count):
            lag = cycle * ((target - stop) // cycle + 1 + back)
            then = target - lag
            earlier_level = _mean(totals, stop - lag - span, stop - lag)
            seen[back] = _value(values, then)
            scaled[back] = seen[back] - earlier_level + level
            if back == 0:
                guesses[4, row] = scaled[0]
            if earlier_level > 0 and level > 0 and not np.isnan(seen[back]):
                scaled[back] = min(seen[back] / earlier_level, _MOST_RATIO) * level
            near[back] = _mean(totals, then - reach, min(then + reach + 1, stop)) - earlier_level
        guesses[0, row] = seen[0]
        guesses[1, row] = seen[1]
        guesses[2, row] = _average(seen, min(count, _RECENT_CYCLES))
        guesses[3, row] = _median(seen)
        guesses[5, row] = _median(scaled)
        last_cycle_mean = _mean(totals, stop - cycle, stop)
        guesses[6, row] = _season(values, totals, cycle, count, stop, target) + last_cycle_mean
        guesses[7, row] = _average(near, count) + level
    return guesses
