"""How far a series ordinarily strays, which for heavy tails and recurring spikes is many robust deviations.

The series is cut into blocks, and each gives its largest departure, so that one incident counts only once or
twice. What one block in several reaches is ordinary. If that is more than `ORDINARY` deviations, which in
normal noise it never is, the scale is widened until it is just so many. Up and down are treated apart.

What is added to the scale is the same at every point, since a spike is as high in a calm hour as in a busy
one.
"""

import math
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.mine.scoring.robust_scale import select

ORDINARY = 4.0
"""The most that an ordinary departure scores. So at a threshold of 6, an anomaly is half as large again."""


@dataclass(frozen=True)
class Rarity:
    """A departure is ordinary if one block in `blocks` has it, and at least `times` of them."""

    blocks: int
    times: int


# A short series has shorter blocks, so that it has this many.
_BLOCKS = 48
_LONGEST_BLOCK = 48

# The peaks are in four rows: up and down in deviations, then up and down in the series' unit.
_ROWS = 4
# The state in real time: these numbers, the open block's peaks, the ordinary ones, and the latest blocks'.
_LENGTH = 0
_FILLED = 1
_CLOSED = 2
_RECORD = 3
_OPEN = 5
_ORDINARY_PEAKS = _OPEN + _ROWS
_PEAKS = _ORDINARY_PEAKS + _ROWS
_REMEMBERED = 64
_FIRST_LENGTH = _LONGEST_BLOCK // 16
TAIL_STATE_SIZE = _PEAKS + _ROWS * _REMEMBERED


def widening(deviations: FloatArray, scales: FloatArray, rarity: Rarity) -> FloatArray:
    """Return the factor on each scale of a whole series, as a row for upwards and one for downwards."""
    rows = _departures(deviations, scales, np.zeros(2))[:, ~np.isnan(deviations)]
    length = min(max(rows.shape[1] // _BLOCKS, 1), _LONGEST_BLOCK)
    starts = np.arange(0, rows.shape[1], length)
    rank = max(rarity.times, len(starts) // rarity.blocks)
    if len(starts) < rank:
        return np.ones((2, len(scales)))
    return _factors(np.sort(np.maximum.reduceat(rows, starts, axis=1))[:, [-rank]], scales)


def next_widening(
    deviations: FloatArray, scales: FloatArray, rarity: Rarity, state: FloatArray
) -> FloatArray:
    """Return the factors from the points before each, and update `state`, which starts as zeros."""
    rows = _departures(deviations, scales, state[_RECORD:])
    return _factors(_next_ordinary_peaks(rows, rarity.blocks, rarity.times, state), scales)


def widened(deviations: FloatArray, factors: FloatArray) -> FloatArray:
    """Measure deviations in the scale that `widening` or `next_widening` gives."""
    return np.asarray(deviations / np.where(deviations > 0, factors[0], factors[1]))


def _factors(peaks: FloatArray, scales: FloatArray) -> FloatArray:
    """Add to each scale the share of the ordinary peak that the scales do not already allow for."""
    share = 1 - ORDINARY / np.maximum(peaks[:2], ORDINARY)
    return np.asarray(1 + share * peaks[2:] / ORDINARY / np.where(scales > 0, scales, np.inf))


@kernel
def _departures(deviations: FloatArray, scales: FloatArray, record: FloatArray) -> FloatArray:
    """Give the four rows. A lasting departure counts once, with its peak, when it has halved.

    `record` holds the peak of the present departure, and the scale there.
    """
    rows = np.empty((_ROWS, len(deviations)))
    for t in range(len(deviations)):
        counted = math.nan
        size = math.nan
        if not math.isnan(deviations[t]):
            lasts = abs(record[0]) > ORDINARY and deviations[t] / record[0] > 0.5
            counted = 0.0 if lasts else record[0]
            size = counted * record[1]
            if not lasts or abs(deviations[t]) > abs(record[0]):
                record[0] = deviations[t]
                record[1] = scales[t]
        rows[0, t] = counted
        rows[1, t] = -counted
        rows[2, t] = size
        rows[3, t] = -size
    return rows


@kernel
def _next_ordinary_peaks(rows: FloatArray, blocks: int, times: int, state: FloatArray) -> FloatArray:
    """Give each point the ordinary peaks from before it, and then add it to the open block in `state`."""
    peaks = np.empty(rows.shape)
    for t in range(rows.shape[1]):
        for row in range(_ROWS):
            peaks[row, t] = state[_ORDINARY_PEAKS + row]
        if math.isnan(rows[0, t]):
            continue
        for row in range(_ROWS):
            state[_OPEN + row] = max(state[_OPEN + row], rows[row, t])
        state[_FILLED] += 1
        state[_LENGTH] = max(state[_LENGTH], _FIRST_LENGTH)
        if state[_FILLED] == state[_LENGTH]:
            _close_block(blocks, times, state)
    return peaks


@kernel
def _close_block(blocks: int, times: int, state: FloatArray) -> None:
    """Keep the block's peaks. In a full memory, short blocks join in pairs and long ones are forgotten."""
    closed = int(state[_CLOSED]) + 1
    held = min(closed, _REMEMBERED)
    rank = max(times, held // blocks)
    joins = closed == _REMEMBERED and state[_LENGTH] < _LONGEST_BLOCK
    work = np.empty(_REMEMBERED)
    for row in range(_ROWS):
        peaks = state[_PEAKS + row * _REMEMBERED :]
        peaks[(closed - 1) % _REMEMBERED] = state[_OPEN + row]
        state[_OPEN + row] = 0.0
        if held >= rank:
            for k in range(held):
                work[k] = peaks[k]
            state[_ORDINARY_PEAKS + row] = select(work, held, held - rank)
        if joins:
            for k in range(_REMEMBERED // 2):
                peaks[k] = max(peaks[2 * k], peaks[2 * k + 1])
    state[_FILLED] = 0.0
    state[_CLOSED] = _REMEMBERED // 2 if joins else closed
    state[_LENGTH] *= 2 if joins else 1
