"""Supervised event detection: Aggarwal, Data Mining (2015), section 14.7.1.

The alarm is Σ α · deviation over the series. The weights that most raise it at the events above its mean,
under Σ α² = 1, are the differences of the series' two mean deviations, normalised.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.notes import InputError

# At most so many thresholds are tried.
_MOST_CANDIDATES = 200


@dataclass(frozen=True)
class AlarmEpisode:
    """A stretch in which the alarm is above its threshold."""

    first: int
    last: int
    level: float
    """The alarm's highest level in it."""
    labelled: bool
    """Whether a known event lies in it, or within the tolerance of it."""


def deviations(scores: FloatArray, cap: float, tolerance: int) -> FloatArray:
    """Return the largest absolute score over each time and the `tolerance` before it, up to `cap`.

    Without the cap, one failed sensor outweighs any agreement of the others.
    """
    sizes = np.minimum(np.abs(scores), cap)
    held = sizes.copy()
    for lag in range(1, min(tolerance + 1, len(sizes))):
        np.fmax(held[lag:], sizes[:-lag], out=held[lag:])
    return held


def mean_deviations(
    scores: FloatArray, events: IntArray, cap: float, tolerance: int
) -> tuple[float | None, float | None]:
    """Return a series' mean deviation at the events, and at all times. Each is None if it has no score.

    Both are of the largest within `tolerance` on either side, so that the choice favours neither.
    """
    around = deviations(np.append(scores, np.full(tolerance, np.nan)), cap, 2 * tolerance)[tolerance:]
    at, overall = (part[~np.isnan(part)] for part in (around[events], around))
    return float(at.mean()) if len(at) else None, float(overall.mean()) if len(overall) else None


def at_events(values: FloatArray, events: IntArray, tolerance: int) -> FloatArray:
    """Return the largest value within `tolerance` of each event, or NaN if there is none."""
    near = np.clip(events[:, None] + np.arange(-tolerance, tolerance + 1), 0, len(values) - 1)
    return np.asarray(np.fmax.reduce(values[near], axis=1))


def event_weights(differences: FloatArray) -> FloatArray:
    """Scale the differences of the series' two mean deviations to length 1, which gives the weights α."""
    if not (differences > 0).any():
        raise InputError(
            "no_signal",
            "No series is more unusual at the events than at other times, so there is nothing to learn. "
            "Check the events' times, or raise `tolerance`. A series' first 12 values have no score.",
        )
    return np.asarray(differences / np.linalg.norm(differences))


def composite_alarm(
    series: Iterable[tuple[IntArray, FloatArray]], weights: Iterable[float], length: int
) -> FloatArray:
    """Sum the weighted deviations of the series at each of `length` times, with NaN where none has one.

    Each series gives its positions among those times, and its deviations there.
    """
    alarm = np.zeros(length)
    scored = np.zeros(length, bool)
    for (places, sizes), weight in zip(series, weights, strict=True):
        alarm[places] += weight * np.nan_to_num(sizes)
        scored[places] |= ~np.isnan(sizes)
    return np.where(scored, alarm, np.nan)


def episodes(alarm: FloatArray, threshold: float, events: IntArray, tolerance: int) -> list[AlarmEpisode]:
    """Find the stretches in which the alarm is above `threshold`, across lulls of up to `tolerance` steps.

    `events` has the positions of the known events, in rising order.
    """
    above = np.flatnonzero(alarm > threshold)
    if len(above) == 0:
        return []
    starts = np.flatnonzero(np.diff(above, prepend=-tolerance - 2) > tolerance + 1)
    firsts = above[starts]
    lasts = above[np.append(starts[1:], len(above)) - 1]
    levels = np.maximum.reduceat(alarm[above], starts)
    events_before = np.searchsorted(events, firsts - tolerance)
    events_until = np.searchsorted(events, lasts + tolerance, side="right")
    labelled = events_until > events_before
    return list(map(AlarmEpisode, firsts.tolist(), lasts.tolist(), levels.tolist(), labelled.tolist()))


def best_threshold(alarm: FloatArray, events: IntArray, tolerance: int) -> float:
    """Choose the threshold that has the best F1 over the known events.

    It lies halfway between the weakest event that it finds and the highest peak that it leaves out.
    """
    peaks = at_events(alarm, events, tolerance)
    levels, counts = np.unique(peaks[~np.isnan(peaks)], return_counts=True)
    found = np.cumsum(counts[::-1])[::-1]
    kept = range(0, len(levels), len(levels) // _MOST_CANDIDATES + 1)

    def f1(index: int) -> float:
        raised = episodes(alarm, np.nextafter(levels[index], -np.inf), events, tolerance)
        false_alarms = sum(not each.labelled for each in raised)
        return float(2 * found[index] / (found[index] + len(events) + false_alarms))

    # A threshold near the usual level joins everything into one episode, which is no detection.
    largest_share_raised = min(0.5, len(events) * (6 * tolerance + 20) / len(alarm))
    floor = float(np.nanquantile(alarm, 1 - largest_share_raised))
    candidates = [index for index in kept if levels[index] >= floor] or kept[-1:]
    weakest = float(levels[max(candidates, key=f1)])
    quiet = alarm.copy()
    for episode in episodes(alarm, np.nextafter(weakest, -np.inf), events, tolerance):
        quiet[max(episode.first - tolerance, 0) : episode.last + tolerance + 1] = np.nan
    rest = quiet[~np.isnan(quiet)]
    return (weakest + float(rest.max() if len(rest) else 0.0)) / 2
