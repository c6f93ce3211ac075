"""Episodes: the stretches that anomalies belong to, so that one incident is reported once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.mine.scoring.expectation import KnownEffects
from worker.engine.mine.scoring.runs import Runs, run_threshold
from worker.engine.mine.scoring.tails import ORDINARY
from worker.engine.mine.scoring.verdict import AnomalyScores

JOINED_WITHIN = 3
"""Anomalies so many steps apart, or fewer, are of one episode."""


@dataclass(frozen=True)
class RunTrace:
    """The runs of a series, and what they were found in.

    `season` and `effects` cover every point. The others have an entry for each point that has a score.
    """

    positions: IntArray
    """The position in the series of each entry."""
    levels: FloatArray
    """Their values, less the effects and the season."""
    scales: FloatArray
    season: FloatArray
    effects: KnownEffects
    runs: Runs

    def expected(self, run: int, where: int | slice) -> FloatArray:
        """Return what the run that ends at one entry expects of some others."""
        positions = np.atleast_1d(self.positions[where])
        return self.effects.at(positions).restore(self.runs.level[run] + self.season[positions])

    def extent(self, run: int, first: int, last: int) -> slice:
        """Find the entries that bear out the run which ends at one, from `first` or before to `last`."""
        width = int(self.runs.width[run])
        around = slice(max(min(first, run - 2 * width), 0), last + 1)
        departures = np.sign(self.runs.evidence[run]) * (self.levels[around] - self.runs.level[run])
        end = run + 1 - around.start
        shift = departures[end - width : end].mean()
        # The likelihood ratio of that shift to none, in which no one point may decide.
        reach = ORDINARY * self.scales[around].mean()
        start, stop = _largest_sum(np.clip(departures - shift / 2, -reach, reach))
        return slice(around.start + start, around.start + stop)


@dataclass(frozen=True)
class Stretch:
    """Points that depart, up or down as the sign of `evidence` says."""

    positions: IntArray
    expected: FloatArray
    evidence: float


@dataclass(frozen=True)
class Episode:
    """One incident: a stretch of anomalies in one direction. Positions are in the series, `last` included."""

    first: int
    last: int
    peak: int
    is_up: bool
    size: float
    """The sum of value − expected."""
    score: float
    """The root of the sum of its high scores' squares, or the evidence of a run in it if that is more."""


def find_stretches(trace: RunTrace, threshold: float) -> Iterator[Stretch]:
    """Yield each run that passes the threshold, with the start and the end that its points bear out."""
    runs = trace.runs
    threshold = run_threshold(threshold)
    for sign in (1, -1):
        evidence = sign * runs.evidence
        for first, last in spans_of(np.flatnonzero(evidence > threshold / 2), 1):
            best = first + int(evidence[first : last + 1].argmax())
            if evidence[best] <= threshold:
                continue
            own = trace.extent(best, first, last)
            yield Stretch(trace.positions[own], trace.expected(best, own), float(runs.evidence[best]))


def find_episodes(
    values: FloatArray, verdict: AnomalyScores, stretches: Sequence[Stretch], threshold: float
) -> list[Episode]:
    """Gather the anomalies of each direction into episodes, most severe first.

    An episode takes in the stretches that it touches, and the points beside it that score half the threshold.
    """
    episodes = []
    for sign in (1, -1):
        scores = np.nan_to_num(sign * verdict.scores)
        belongs = scores > threshold / 2
        errors = values - verdict.expected
        evidence = np.zeros(len(values))
        for stretch in stretches:
            if sign * stretch.evidence > 0:
                belongs[stretch.positions] = True
                errors[stretch.positions] = values[stretch.positions] - stretch.expected
                evidence[stretch.positions] = np.maximum(evidence[stretch.positions], abs(stretch.evidence))
        for first, last in _joined(spans_of(np.flatnonzero(belongs), JOINED_WITHIN)):
            own = first + np.flatnonzero(belongs[first : last + 1])
            peak = int(own[scores[own].argmax()])
            if scores[peak] > threshold:
                odd = own[scores[own] > threshold / 2]
                score = max(float(np.hypot.reduce(scores[odd])), float(evidence[own].max()))
                episodes.append(Episode(first, last, peak, sign > 0, float(errors[own].sum()), score))
    return sorted(episodes, key=lambda episode: (-episode.score, episode.first))


def spans_of(positions: IntArray, within: int) -> list[tuple[int, int]]:
    """Group ascending positions that lie `within` steps of the next, and give each group's first and last."""
    if not len(positions):
        return []
    breaks = np.flatnonzero(np.diff(positions) > within)
    firsts = positions[np.append(0, breaks + 1)]
    lasts = positions[np.append(breaks, -1)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join spans across a lull that is shorter than both, such as the night in a storm of two days."""
    joined = spans[:1]
    for first, last in spans[1:]:
        earlier, until = joined[-1]
        if first - until <= min(until - earlier, last - first):
            joined[-1] = (earlier, last)
        else:
            joined.append((first, last))
    return joined


def _largest_sum(terms: FloatArray) -> tuple[int, int]:
    """Return the start and the stop of the unbroken part that has the largest sum."""
    sums = np.append(0.0, np.cumsum(terms))
    stop = 1 + int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax())
    return int(sums[:stop].argmin()), stop
