"""The season of each point, from the past alone: a classical decomposition that runs as the values arrive.

Half a cycle after a point, the mean of the cycle around it is known, and so is how far the point stood from
it. A phase's season is the median of its last few such distances, so an outlier has no echo a cycle later. A
kernel, because each step depends on the last.
"""

import math

from worker.engine.arrays import FloatArray
from worker.engine.jit import kernel
from worker.engine.mine.scoring.robust_scale import select

# A phase's season is the median over so many of the latest cycles.
CYCLES = 5


def season_state_size(period: int) -> int:
    """Return how many numbers `next_seasons` remembers for this period."""
    return 1 + (3 + CYCLES) * period


@kernel
def next_seasons(
    x: FloatArray, clock: int, state: FloatArray, work: FloatArray, seasons: FloatArray, cycles: FloatArray
) -> None:
    """Fill in each point's season, NaN while unknown, and how many cycles it rests on.

    `clock` counts the points before these. `state` starts as zeros, and holds a running sum, the last cycle
    as it came and with its gaps filled, and each phase's count of distances and the latest of them.
    """
    period = (len(state) - 1) // (3 + CYCLES)
    last = state[1:]
    filled = state[1 + period :]
    counts = state[1 + 2 * period :]
    held = state[1 + 3 * period :]
    for t in range(len(x)):
        now = clock + t
        phase = now % period
        known = min(int(counts[phase]), CYCLES)
        for k in range(known):
            work[k] = held[phase * CYCLES + k]
        cycles[t] = known
        seasons[t] = math.nan
        if known:
            seasons[t] = (select(work, known, known // 2) + select(work, known, (known - 1) // 2)) / 2

        stand_in = filled[phase if now >= period else max(phase - 1, 0)]
        value = x[t] if x[t] == x[t] else stand_in
        state[0] += value - filled[phase]
        last[phase] = x[t]
        filled[phase] = value
        if phase == 0:  # Summed afresh, so that a huge value leaves no rounding error behind.
            state[0] = 0.0
            for k in range(period):
                state[0] += filled[k]
        middle = (now + period - period // 2) % period
        if now >= period - 1 and last[middle] == last[middle]:
            held[middle * CYCLES + int(counts[middle]) % CYCLES] = last[middle] - state[0] / period
            counts[middle] += 1
