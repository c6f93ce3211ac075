"""Admitting a `motifs` job."""

import numpy as np
from numpy.typing import NDArray

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import ROUND_NUMBER_BYTES, Size
from app.admission.windows import BYTES_PER_WINDOW, SCAN_CURE, all_pairs_seconds, check_length, default_window
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.motifs import MOST_PATTERNS, FrequentPatterns, MostFrequent, MotifSpec
from app.schemas.problems import ProblemError


def windows_in(spec: MotifSpec, panel: Panel) -> list[int]:
    """List the lengths of shape to look for, shortest first: the spec's, or else the panel's default."""
    return sorted(set(spec.windows or [spec.window or default_window(panel)]))


def resolutions_in(method: FrequentPatterns, panel: Panel) -> list[int]:
    """List the points to a letter, fewest first: the method's, or ¼, ½ and all of the default window."""
    least = 2 if method.symbols == "haar" else 1
    usual = [max(default_window(panel) // parts, least) for parts in (4, 2, 1)]
    return sorted(set(method.resolutions or usual))


def searched_lengths(spec: MotifSpec, panel: Panel) -> Integers:
    """Return the length of each search: one for each series, or across series one of them all together."""
    return panel.lengths if spec.scope == "within" else panel.lengths.sum(keepdims=True)


def scan_seconds(spec: MotifSpec, lengths: Integers, window: int) -> NDArray[np.float64]:
    """Estimate a search of each of the `lengths`."""
    if not isinstance(spec.method, MostFrequent):
        return all_pairs_seconds(lengths, window, 0.5)
    shift = spec.method.shift(window)
    return all_pairs_seconds(lengths, window, window * (1 + 0.6 * shift) if shift else 3.5)


def _check(spec: MotifSpec, panel: Panel, earlier: Earlier) -> None:
    if spec.scope == "across" and len(panel) < 2:
        detail = "There is one series, so nothing lies across series. Leave scope out."
        raise ProblemError("too_few_series", detail, pointer="/scope")
    if isinstance(spec.method, FrequentPatterns):
        resolution = resolutions_in(spec.method, panel)[-1]
        letters = spec.method.min_length
        what = f"A pattern of {letters} letters at resolution {resolution:,}"
        check_length(panel, resolution * letters, what, "/method/resolutions")
        return
    window = windows_in(spec, panel)[-1]
    what = f"A window of {window:,} with a match" if spec.scope == "within" else f"A window of {window:,}"
    check_length(panel, spec.points_needed(window), what, "/windows" if spec.windows else "/window")


def _cost(spec: MotifSpec, panel: Panel, earlier: Earlier) -> Cost:
    if isinstance(spec.method, FrequentPatterns):
        return _patterns_cost(spec, spec.method, panel)
    lengths = searched_lengths(spec, panel)
    seconds = 0.0
    for window in windows_in(spec, panel):
        look_ups = 1e-8 * np.minimum(window * spec.count, lengths / 2) @ lengths
        seconds += 2e-3 * len(panel) + scan_seconds(spec, lengths, window).sum() + look_ups
    return Cost(float(seconds), BYTES_PER_WINDOW * float(lengths.max()), SCAN_CURE)


def _patterns_cost(spec: MotifSpec, method: FrequentPatterns, panel: Panel) -> Cost:
    lengths = searched_lengths(spec, panel)
    resolutions = resolutions_in(method, panel)
    letters = sum((panel.lengths // size + method.max_gap + 1).sum() for size in resolutions)
    patterns = min(method.alphabet**method.max_length // 4, MOST_PATTERNS)
    per_letter = 1e-10 * patterns * (method.alphabet + method.max_gap) + 2e-8 * spec.count
    per_resolution = 4e-4 * len(panel) + 2e-6 * patterns * len(lengths)
    seconds = len(resolutions) * per_resolution + per_letter * letters
    return Cost(float(seconds), 100.0 * float(lengths.max() + method.max_gap * len(panel)))


def _result_size(spec: MotifSpec, panel: Panel, earlier: Earlier) -> Size:
    size = Size(text=100) * len(panel)
    if spec.scope == "within" and not isinstance(spec.method, FrequentPatterns):
        for window in windows_in(spec, panel):
            motifs = float(np.minimum(panel.lengths // (4 * window), spec.count).sum())
            size += Size(numbers=1, text=230 + ROUND_NUMBER_BYTES * window) * motifs
    return size


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
