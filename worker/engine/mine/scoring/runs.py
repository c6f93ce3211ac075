"""Evidence added up over a run of points, which finds a long departure that is mild at every one of them.

For each of several widths, the mean of the latest points is set against the median of the seven such means
before them. That shift is measured in the spread that it ordinarily has in this series, so one that wanders
or trends needs a larger shift than noise does. The width with the most evidence stands. Kernels, because each
step depends on the last.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.interrupt import checkpoint
from worker.engine.jit import exact_kernel, kernel
from worker.engine.mine.scoring.expectation import Expectation, deviation
from worker.engine.mine.scoring.robust_scale import MEDIAN_TO_DEVIATION, select
from worker.engine.mine.scoring.tails import ORDINARY

WIDTHS = (3, 6, 12, 24, 48, 96)

_MOST_EARLIER = 7
_FEWEST_EARLIER = 3
# A shift in independent noise spreads this much more than one mean does, as the median of seven errs too.
_LEAST_SPREAD = 1.1
# A mean of noise has lighter tails than a point. With this taken off the spread, five of its deviations score
# six. A series that wanders has a far wider spread, and gains next to nothing.
_ALLOWANCE = _LEAST_SPREAD / 6
_USUAL_THRESHOLD = 6.0
# The spread is taken from so many shifts, each a width after the last.
_FEWEST_SHIFTS = 6
_MOST_SHIFTS = 40

# The rows of `points`: each value less its season, its noise, and the value itself.
_LEVEL = 0
_SCALE = 1
_VALUE = 2
# What is found for each window. The lag is how far its middle lies after that of its baseline.
_SHIFT = 0
_NOISE = 1
_LAG = 2
_MEAN_VALUE = 3
_BASELINE = 4
_WINDOW_ROWS = 5
# The state in real time, which streams store: a count, the latest points, and for each width its earlier
# means and its spread.
_POINTS_KEPT = max(WIDTHS)
_MEANS_SIZE = 1 + _MOST_EARLIER
_COUNT = 0
_SLOPE = 1
_SPREAD = 2
_SHIFTS = 3
_SPREAD_SIZE = _SHIFTS + 2 * _MOST_SHIFTS
_WIDTH_STATES = 1 + 3 * _POINTS_KEPT
RECOVERY_STATE_SIZE = 4
RUN_STATE_SIZE = _WIDTH_STATES + len(WIDTHS) * (_MEANS_SIZE + _SPREAD_SIZE)


@dataclass(frozen=True)
class Runs:
    """For each point, the run that ends at it and has the most evidence."""

    evidence: FloatArray
    """In deviations, with its sign. It is 0 where there is too little past."""
    width: IntArray
    level: FloatArray
    """What the run's points were expected to be, less their season."""


_Best = tuple[FloatArray, IntArray, FloatArray]
"""The fields of `Runs`, as kernels take them."""


def run_threshold(threshold: float) -> float:
    """Return the evidence that a run needs, where a point needs `threshold`.

    A low one is met halfway, or else the many widths would flag far more of plain noise than its points do.
    """
    return max(threshold, (threshold + _USUAL_THRESHOLD) / 2)


def run_points(
    values: FloatArray, season: FloatArray, forecast: Expectation, noise: FloatArray
) -> FloatArray:
    """Make the rows that runs are found in, with `noise` as each point's own spread.

    A lone spike is no run, so each value is first drawn to within an ordinary distance of its forecast.
    """
    reach = ORDINARY * forecast.scale
    drawn = np.clip(values, forecast.expected - reach, forecast.expected + reach)
    return np.array([drawn - season, noise, drawn])


def with_level(points: FloatArray, own: slice, level: float) -> FloatArray:
    """Copy the points, with some of them moved together to this level."""
    moved = points.copy()
    moved[_LEVEL, own] += level - moved[_LEVEL, own].mean()
    return moved


def find_runs(points: FloatArray, calm: FloatArray, is_count: bool) -> Runs:
    """Find the runs of a whole series. The spreads are taken from `calm`: the series as it ordinarily is."""
    count = points.shape[1]
    best = _no_runs(count)
    spread = _LEAST_SPREAD
    for width in WIDTHS:
        if count < (_FEWEST_EARLIER + _FEWEST_SHIFTS) * width:
            break
        checkpoint()
        windows = np.empty((_WINDOW_ROWS, count))
        _next_windows(np.ascontiguousarray(calm), 0, width, np.zeros(_MEANS_SIZE), windows)
        shifts, noise, lags = windows[:3, windows[_NOISE] > 0]
        if len(shifts):
            slope = float(np.median(shifts / lags))
            sizes = np.abs(shifts - slope * lags) / noise
            spread = max(spread, _spread(sizes, len(sizes) / width, np.empty(len(sizes))))
            if calm is not points:
                _next_windows(np.ascontiguousarray(points), 0, width, np.zeros(_MEANS_SIZE), windows)
            usual = np.repeat([[slope], [spread]], count, axis=1)
            _keep_stronger(windows, usual, np.full(count, is_count), width, best)
    return Runs(*best)


def next_runs(points: FloatArray, is_count: BoolArray, state: FloatArray) -> Runs:
    """Find the runs of further points from the past only, and update `state`, which starts as zeros."""
    count = points.shape[1]
    seen = int(state[_COUNT])
    kept = state[1:_WIDTH_STATES].reshape(3, _POINTS_KEPT)
    points = np.ascontiguousarray(np.hstack([kept, points]))
    best = _no_runs(count)
    _next_runs(points, seen, is_count, state[_WIDTH_STATES:].reshape(len(WIDTHS), -1), best)
    kept[:] = points[:, -_POINTS_KEPT:]
    state[_COUNT] += count
    return Runs(*best)


def without_recoveries(runs: Runs, threshold: float, state: FloatArray) -> Runs:
    """Take the evidence from runs that only end a departure the other way, which had become their baseline.

    `state` starts as `RECOVERY_STATE_SIZE` zeros, and is updated.
    """
    evidence = runs.evidence.copy()
    _drop_recoveries(evidence, runs.width, run_threshold(threshold), state)
    return Runs(evidence, runs.width, runs.level)


def _no_runs(count: int) -> _Best:
    return np.zeros(count), np.ones(count, np.int64), np.full(count, np.nan)


@kernel
def _next_runs(points: FloatArray, seen: int, is_count: BoolArray, states: FloatArray, best: _Best) -> None:
    """Try each width in turn, with its row of `states`."""
    windows = np.empty((_WINDOW_ROWS, len(is_count)))
    usual = np.full((2, len(is_count)), _LEAST_SPREAD)
    for row in range(len(WIDTHS)):
        _next_windows(points, seen, WIDTHS[row], states[row, :_MEANS_SIZE], windows)
        _next_spreads(windows, seen, WIDTHS[row], states[row, _MEANS_SIZE:], usual)
        _keep_stronger(windows, usual, is_count, WIDTHS[row], best)


@exact_kernel
def _keep_stronger(
    windows: FloatArray, usual: FloatArray, is_count: BoolArray, width: int, best: _Best
) -> None:
    """Take this width's runs where they have more evidence. A sum of counts is judged as a count.

    The rows of `usual` are the series' slope and the spread of its shifts.
    """
    evidence, widths, levels = best
    for t in range(len(evidence)):
        drift = usual[0, t] * windows[_LAG, t]
        error = width * (windows[_SHIFT, t] - drift)
        scale = width * (usual[1, t] - _ALLOWANCE) * windows[_NOISE, t]
        own = deviation(error, width * windows[_MEAN_VALUE, t] - error, scale, is_count[t])
        if scale > 0 and abs(own) > abs(evidence[t]):
            evidence[t] = own
            widths[t] = width
            levels[t] = windows[_BASELINE, t] + drift


@kernel
def _next_windows(points: FloatArray, seen: int, width: int, state: FloatArray, out: FloatArray) -> None:
    """Describe the window that ends at each of the last points. `seen` counts the points before those.

    `state` holds the baseline, and the means of the latest whole blocks of this width.
    """
    first = points.shape[1] - out.shape[1]
    work = np.empty(_MOST_EARLIER)
    for t in range(out.shape[1]):
        for row in range(_WINDOW_ROWS):
            out[row, t] = math.nan
        count = seen + t + 1
        if count < width:
            continue
        window = range(first + t + 1 - width, first + t + 1)
        level = value = unit = variance = 0.0
        for k in window:
            level += points[_LEVEL, k]
            value += points[_VALUE, k]
            unit += points[_SCALE, k]
        for k in window:  # In a unit of its own, so that no square overflows.
            variance += (points[_SCALE, k] / unit) ** 2
        earlier = count // width - 1
        if count % width == 0:
            held = min(earlier, _MOST_EARLIER)
            for k in range(held):
                work[k] = state[1 + k]
            state[0] = _median(work, held) if held else 0.0
            state[1 + earlier % _MOST_EARLIER] = level / width
        if earlier >= _FEWEST_EARLIER:
            out[_SHIFT, t] = level / width - state[0]
            out[_NOISE, t] = unit * math.sqrt(variance) / width
            out[_LAG, t] = width * (min(earlier, _MOST_EARLIER) + 1) / 2 + count % width
            out[_MEAN_VALUE, t] = value / width
            out[_BASELINE, t] = state[0]


@kernel
def _next_spreads(windows: FloatArray, seen: int, width: int, state: FloatArray, out: FloatArray) -> None:
    """Fill in the earlier shifts' median slope, and their spread in units of noise or NaN if too few.

    `out` comes with the spread of the narrower width, which this one's is never below.
    """
    shifts = state[_SHIFTS:]
    noise = state[_SHIFTS + _MOST_SHIFTS :]
    work = np.empty(_MOST_SHIFTS)
    for t in range(windows.shape[1]):
        count = int(state[_COUNT])
        out[0, t] = state[_SLOPE]
        if count < _FEWEST_SHIFTS:
            out[1, t] = math.nan
        elif state[_SPREAD] > out[1, t]:
            out[1, t] = state[_SPREAD]
        if (seen + t + 1) % width != width // 2 or not windows[_NOISE, t] > 0:
            continue
        shifts[count % _MOST_SHIFTS] = windows[_SHIFT, t] / windows[_LAG, t]
        noise[count % _MOST_SHIFTS] = windows[_NOISE, t] / windows[_LAG, t]
        held = min(count + 1, _MOST_SHIFTS)
        for k in range(held):
            work[k] = shifts[k]
        state[_SLOPE] = _median(work, held)
        sizes = np.empty(held)
        for k in range(held):
            sizes[k] = abs(shifts[k] - state[_SLOPE]) / noise[k]
        state[_SPREAD] = _spread(sizes, float(held), work)
        state[_COUNT] += 1


@kernel
def _drop_recoveries(evidence: FloatArray, widths: IntArray, threshold: float, state: FloatArray) -> None:
    """Keep for each side how long its latest departure lasted, and then how long ago that was."""
    lasted = state[:2]
    ago = state[2:]
    for t in range(len(evidence)):
        side = int(evidence[t] < 0)
        ago[0] += 1
        ago[1] += 1
        goes_on = ago[side] == 1 and lasted[side] > 0
        span = _MOST_EARLIER * widths[t]
        if ago[1 - side] <= span and lasted[1 - side] >= span / 3:
            evidence[t] = 0.0
        elif abs(evidence[t]) > threshold / 2 and (goes_on or abs(evidence[t]) > threshold):
            lasted[side] = lasted[side] + 1 if goes_on else widths[t]
            ago[side] = 0.0


@kernel
def _spread(sizes: FloatArray, independent: float, work: FloatArray) -> float:
    """Return the root mean square of the sizes, each clipped at two robust deviations.

    It is raised if few of them are `independent`, since those may all be small by chance. That matters the
    more a series wanders.
    """
    for k in range(len(sizes)):
        work[k] = sizes[k]
    bound = 2 * MEDIAN_TO_DEVIATION * _median(work, len(sizes))
    total = 0.0
    for k in range(len(sizes)):
        total += min(sizes[k], bound) ** 2
    measured = (math.sqrt(total / len(sizes)) / _LEAST_SPREAD) ** (1 + _FEWEST_SHIFTS / independent)
    # Even in noise a shift has the error of the slope in it, which comes from the same few.
    return float(_LEAST_SPREAD * max(measured, math.sqrt(1 + 1 / independent)))


@kernel
def _median(work: FloatArray, count: int) -> float:
    """Return the median of the first `count` values, which it reorders."""
    return (select(work, count, count // 2) + select(work, count, (count - 1) // 2)) / 2
