"""What a series does in most cycles at about the same phase, though not at exactly the same.

A nightly job starts a little early or late, so no season foresees its spike. The spike is ordinary all the
same, and a night without it is not.
"""

from collections.abc import Iterator

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.mine.scoring.episodes import Stretch, spans_of
from worker.engine.mine.scoring.robust_scale import MEDIAN_TO_DEVIATION
from worker.engine.mine.scoring.tails import ORDINARY

# A job may start this share of its cycle early or late: half an hour in a day.
_JITTER = 1 / 48
# What a phase does in one cycle of three, and in at least three, is its habit.
_CYCLES_PER_HABIT = 3
# So many scales of a habit are what the largest of some errors is anyway.
_CHANCE_SCALES = 3.0
# A spike is missed only if it was there in so many other cycles, and in all but one of as many.
_FEWEST_SPIKES = 6


def habit_scales(errors: FloatArray, scales: FloatArray, period: int, shortest: int) -> FloatArray:
    """Raise `scales` at the phases of `period` that are noisy, and near those that often have a spike.

    How near counts is set by the series' `shortest` period.
    """
    sizes = np.nan_to_num(np.abs(errors))
    noise = _recurring(sizes, period)
    noise = np.maximum(noise - _CHANCE_SCALES * max(np.median(scales), np.median(noise)), 0.0)
    # One phase's noise reaches all the others, through the level that they share.
    scales = np.maximum(scales, np.maximum(noise, noise.mean()))
    spikes = _recurring(_nearby_peaks(sizes, int(_JITTER * shortest)), period)
    return np.asarray(np.maximum(scales, (spikes - np.median(spikes)) / ORDINARY))


def missed_spikes(values: FloatArray, period: int, threshold: float) -> Iterator[Stretch]:
    """Yield a point for each cycle that lacks a spike which the others have, with the spike as expected."""
    jitter = int(_JITTER * period)
    if not jitter or len(values) <= _FEWEST_SPIKES * period:
        return
    # A spike may have come while values were missing, so a peak near a gap is unknown.
    filled = np.where(np.isnan(values), np.inf, values)
    peaks = _by_cycle(_nearby_peaks(filled, jitter), period, np.inf)
    peaks[np.isinf(peaks)] = np.nan
    known = np.count_nonzero(~np.isnan(peaks), axis=0)
    phases = np.flatnonzero(known > _FEWEST_SPIKES)
    if not len(phases):
        return
    peaks = peaks[:, phases]
    usual = np.nanmedian(peaks, axis=0)
    deviations = MEDIAN_TO_DEVIATION * np.nanmedian(np.abs(peaks - usual), axis=0)
    base = float(np.median(usual))
    # Few spikes may all be alike by chance, so none is held to its height more closely than this.
    deviations = np.maximum(deviations, np.maximum(np.median(deviations), (usual - base) / known[phases]))
    is_spike = usual - base > ORDINARY * np.subtract(*np.quantile(usual, [0.75, 0.25]))
    # The spike is sought further afield, since a phase may lie at the edge of its usual times.
    further = _by_cycle(_nearby_peaks(filled, 2 * jitter), period, np.inf)[:, phases]
    is_missed = is_spike & (further - base < (usual - base) / 2) & (deviations > 0)
    is_missed &= is_missed.sum(axis=0) <= known[phases] / _FEWEST_SPIKES
    cycles, columns = np.nonzero(is_missed)
    positions = cycles * period + phases[columns]
    evidence = (peaks[cycles, columns] - usual[columns]) / deviations[columns]
    for first, last in spans_of(positions, 1):
        middle = int(np.searchsorted(positions, (first + last) // 2))
        if evidence[middle] < -threshold:
            yield Stretch(positions[[middle]], usual[columns[[middle]]], float(evidence[middle]))


def _recurring(sizes: FloatArray, period: int) -> FloatArray:
    """Return for each point the size that its phase reaches often enough to be a habit."""
    by_cycle = np.sort(_by_cycle(sizes, period, 0.0), axis=0)
    rank = min(max(_CYCLES_PER_HABIT, len(by_cycle) // _CYCLES_PER_HABIT), len(by_cycle))
    return np.asarray(by_cycle[-rank, np.arange(len(sizes)) % period])


def _nearby_peaks(values: FloatArray, within: int) -> FloatArray:
    """Return the largest value `within` so many steps of each point."""
    from scipy.ndimage import maximum_filter1d

    return np.asarray(maximum_filter1d(values, 2 * within + 1))


def _by_cycle(values: FloatArray, period: int, filling: float) -> FloatArray:
    """Arrange the values with a row for each cycle, and complete the last with `filling`."""
    return np.pad(values, (0, -len(values) % period), constant_values=filling).reshape(-1, period)
