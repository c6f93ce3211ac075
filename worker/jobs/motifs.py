"""`motifs`: search each series, or all of them together, for the shapes or the letters that repeat."""

from collections.abc import Callable, Sequence
from string import ascii_lowercase
from typing import Any, TypedDict

import numpy as np

from app.admission.kinds.motifs import resolutions_in, scan_seconds, searched_lengths, windows_in
from app.calendar.panel import Panel, Series
from app.schemas.motifs import (
    MOST_OCCURRENCES,
    MOST_PATTERNS,
    FrequentPatterns,
    MostFrequent,
    Motif,
    MotifResult,
    MotifSpec,
    Occurrence,
    SeriesMotifs,
    SymbolPattern,
)
from app.store.lists import Key
from worker.engine.arrays import FloatArray
from worker.engine.mine.patterns import PatternRules, frequent_patterns, symbol_sequence
from worker.engine.mine.shapes.matrix_profile import MatrixProfile
from worker.engine.mine.shapes.motifs import MatchCount, closest_pairs, most_frequent
from worker.engine.mine.shapes.scan import Scan
from worker.engine.mine.shapes.windows import Windows, check_series, windows_of
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.prepare.standardize import is_constant
from worker.jobs.shared.window_scans import LONG_SECONDS, Scans
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [
    {},
    {"method": {"name": "most_frequent"}},
    {"method": {"name": "most_frequent", "distance": {"name": "dtw"}}, "scope": "across"},
]

_MIN_SHARE = {"within": 0.05, "across": 0.5}
_USABLE_IDS = Key[str]("usable")
"""In `scratch`: the series that can join a search across series."""


class _Patterns(TypedDict):
    """The fields that a search for patterns fills, in an entry or in the result."""

    patterns: list[SymbolPattern]
    pattern_count: int


def run(job: Job[MotifSpec]) -> MotifResult:
    """Find what repeats, by the spec's method.

    Stages: those of `_run_patterns` or of `_run_shapes`.
    """
    if isinstance(job.spec.method, FrequentPatterns):
        return _run_patterns(job, job.spec.method)
    return _run_shapes(job)


def _run_shapes(job: Job[MotifSpec]) -> MotifResult:
    """Find the windows that have the same shape, for each size of window.

    Stages: across series, a check of each and then the long scans. Within series, the long scans and then the
    report on each.
    """
    spec = job.spec
    panel = job.panel
    sizes = windows_in(job.spec, job.panel)
    across = spec.scope == "across"

    def check(series: Series) -> None:
        for size in _fitting(series, sizes, spec.points_needed, "Window"):
            check_series(series.values, size, spec.points_needed(size))

    def cut(group: Sequence[Series], size: int) -> Windows:
        return windows_of([series.values for series in group], size, spec.normalize == "z").without_flats()

    def search(name: str, group: Sequence[Series]) -> list[Motif]:
        motifs = []
        for size in sizes:
            if max(len(series.values) for series in group) >= spec.points_needed(size):
                windows = cut(group, size)
                motifs += _motifs(spec, group, windows, scans.values((name, size), windows))
        if not motifs:
            warn(
                "no_motifs",
                "No shape repeats. Try another `window`, or a larger `max_distance` if there is one.",
            )
        return motifs

    # A search is named by its series' id. Across series there is only one.
    together = _usable(job, check) if across else panel
    names = [""] if across else panel.ids
    lengths = searched_lengths(spec, together)
    long = {}
    groups = {}
    for size in sizes:
        seconds = scan_seconds(spec, lengths, size)
        for index in np.flatnonzero(seconds > LONG_SECONDS).tolist():
            long[names[index], size] = seconds[index]
            groups[names[index]] = together if across else panel.select([index])
    scans = Scans.run_long(
        job, long, lambda key: _scan(spec, key[1]), lambda key: cut(list(groups[key[0]]), key[1])
    )

    def report(series: Series) -> SeriesMotifs:
        check(series)
        return SeriesMotifs(id=series.id, motifs=search(series.id, [series]))

    if across:
        return MotifResult(windows=sizes, motifs=search("", list(together)))
    job.each_series(report)
    return MotifResult(windows=sizes)


def _scan(spec: MotifSpec, window: int) -> Scan:
    """Choose the pass over all pairs of windows that the spec's method needs."""
    method = spec.method
    if isinstance(method, MostFrequent):
        return MatchCount(method.max_distance, method.shift(window))
    return MatrixProfile()


def _motifs(spec: MotifSpec, group: Sequence[Series], windows: Windows, scanned: FloatArray) -> list[Motif]:
    """Pick the motifs of a group of series, from the values that its scan gave for each window."""
    scan = _scan(spec, windows.length)
    radius = None
    motifs = []
    if isinstance(scan, MatchCount):
        found = most_frequent(windows, scan, scanned, spec.count)
        radius = scan.given_radius or scan.radius(windows) * windows.unit
    else:
        found = closest_pairs(windows, scanned, spec.count)
    for motif in found:
        places = [windows.locate(position) for position in motif.positions[:MOST_OCCURRENCES]]
        own, start = places[0]
        filled = interpolate_gaps(group[own].values, report=False)
        motifs.append(
            Motif(
                window=windows.length,
                distance=motif.distances[1],
                max_distance=radius,
                support=motif.support,
                values=filled[start : start + windows.length].tolist(),
                occurrences=[
                    _occurrence(group[index], position, distance)
                    for (index, position), distance in zip(places, motif.distances, strict=False)
                ],
            )
        )
    return motifs


def _run_patterns(job: Job[MotifSpec], method: FrequentPatterns) -> MotifResult:
    """Write the series as letters at each resolution, and find the words that are frequent.

    Stages: one, over the series. Across series it only checks them, and the search follows it.
    """
    resolutions = resolutions_in(method, job.panel)
    across = job.spec.scope == "across"
    min_share = method.min_share or _MIN_SHARE[job.spec.scope]
    rules = PatternRules(min_share, method.max_gap, method.min_length, method.max_length, MOST_PATTERNS)

    def check(series: Series) -> None:
        interpolate_gaps(series.values)
        _fitting(series, resolutions, lambda resolution: resolution * method.min_length, "Resolution")
        if is_constant(series.values):
            warn("constant_series", "The series is flat, so it is one letter throughout.")

    def search(group: Sequence[Series]) -> _Patterns:
        filled = [interpolate_gaps(series.values, report=False) for series in group]
        patterns = []
        total = 0
        for resolution in resolutions:
            sequences = [symbol_sequence(y, method.symbols, resolution, method.alphabet) for y in filled]
            found, count = frequent_patterns(sequences, rules, job.spec.count)
            total += count
            for pattern in found:
                places = zip(
                    pattern.sequences[:MOST_OCCURRENCES].tolist(), pattern.starts.tolist(), strict=False
                )
                patterns.append(
                    SymbolPattern(
                        resolution=resolution,
                        word="".join(ascii_lowercase[symbol] for symbol in pattern.symbols),
                        support=pattern.support,
                        share=pattern.support / len(group if across else sequences[0]),
                        occurrences=[
                            _occurrence(group[index], start * resolution) for index, start in places
                        ],
                    )
                )
        if not patterns:
            warn(
                "no_motifs",
                f"No pattern is common enough to reach a `min_share` of {min_share:g}. Try a lower one.",
            )
        return _Patterns(patterns=patterns, pattern_count=total)

    def report(series: Series) -> SeriesMotifs:
        check(series)
        return SeriesMotifs(id=series.id, **search([series]))

    if across:
        return MotifResult(resolutions=resolutions, min_share=min_share, **search(list(_usable(job, check))))
    job.each_series(report)
    return MotifResult(resolutions=resolutions, min_share=min_share)


def _usable(job: Job[MotifSpec], check: Callable[[Series], None]) -> Panel:
    """Give each series its entry, and keep those that can join a search across series.

    Stages: one, over the series.
    """

    def enter(series: Series) -> SeriesMotifs:
        check(series)
        job.scratch[_USABLE_IDS].add(series.id)
        return SeriesMotifs(id=series.id)

    job.each_series(enter)
    usable = set(job.scratch[_USABLE_IDS])
    if len(usable) < 2:
        raise InputError(
            "too_few_series",
            f"Only series {usable.pop()!r} has values and is long enough, so there is no other to "
            "compare it with. "
            "Use a shorter window, or leave `scope` out.",
        )
    return job.panel.select([index for index, id in enumerate(job.panel.ids) if id in usable])


def _fitting(series: Series, sizes: list[int], needed: Callable[[int], int], noun: str) -> list[int]:
    """Return those of the rising `sizes` that the series is long enough for, and warn of the others."""
    length = len(series.values)
    for size in sizes:
        if length < needed(size):
            message = f"{noun} {size} needs {needed(size)} points, but the series has {length}."
            if size == sizes[0]:
                raise InputError("too_short", f"{message} Use a smaller one.")
            warn("too_short", f"{message} It is left out of that search.")
    return [size for size in sizes if length >= needed(size)]


def _occurrence(series: Series, position: int, distance: float | None = None) -> Occurrence:
    return Occurrence(series_id=series.id, position=position, time=series.time(position), distance=distance)
