"""Admitting a `discords` job."""

import numpy as np
from numpy.typing import NDArray

from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import Size, one_time
from app.admission.windows import BYTES_PER_WINDOW, SCAN_CURE, all_pairs_seconds, check_length, default_window
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.discords import DiscordSpec


def window_in(spec: DiscordSpec, panel: Panel) -> int:
    """Return the length of the stretches that are compared: the spec's, or else the panel's default."""
    return spec.window or default_window(panel)


def scan_seconds(spec: DiscordSpec, lengths: Integers, window: int) -> NDArray[np.float64]:
    """Estimate the search of a series of each of the `lengths`."""
    return all_pairs_seconds(lengths, window, 0.5 if spec.neighbor == 1 else 6.0)


def _check(spec: DiscordSpec, panel: Panel, earlier: Earlier) -> None:
    window = window_in(spec, panel)
    match = f"neighbor {spec.neighbor:,}" if spec.neighbor > 1 else "a match"
    check_length(panel, spec.points_needed(window), f"A window of {window:,} with {match}", "/window")


def _cost(spec: DiscordSpec, panel: Panel, earlier: Earlier) -> Cost:
    window = window_in(spec, panel)
    look_ups = 4e-10 * window * np.minimum(spec.count, panel.lengths / window) @ panel.lengths
    seconds = 2e-3 * len(panel) + scan_seconds(spec, panel.lengths, window).sum() + look_ups
    return Cost(float(seconds), BYTES_PER_WINDOW * float(panel.lengths.max()), SCAN_CURE)


def _result_size(spec: DiscordSpec, panel: Panel, earlier: Earlier) -> Size:
    window = window_in(spec, panel)
    discords = float(np.minimum(panel.lengths // (2 * window), spec.count).sum())
    size = Size(text=100) * len(panel) + Size(numbers=1, text=65) * discords
    if spec.include_profile:
        windows = float(np.maximum(panel.lengths - window + 1, 0).sum())
        size += (Size(numbers=1) + one_time(panel)) * windows
    return size


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
