"""What `forecast_density` compares with what: the options that the spec leaves to the data."""

import heapq
import zlib
from collections import Counter
from dataclasses import replace

import numpy as np

from app.admission.horizons import default_horizon
from app.admission.spans import Span, cycle_horizon, cycles_covering, possible_cycles, whole_cycles
from app.calendar.panel import Panel
from app.schemas.clustering_distances import Compare, ForecastDensityDistance
from app.schemas.distances import Normalize
from app.words import duration
from worker.engine.arrays import FloatArray
from worker.engine.density.heading import Terms
from worker.engine.describe.longer_season import has_longer_season
from worker.engine.describe.seasonality import detect_periods
from worker.engine.notes import InputError, warn
from worker.engine.prepare.gaps import trim_missing
from worker.jobs.clusterings.survey import Survey

# At full weight, groups differ mostly in how uncertain they are. A third best foretold real panels' growth.
_AUTO_SPREAD_WEIGHT = 1 / 3
# Growth is compared unless this share of the series go below zero in earnest.
_MOST_SIGNED_SHARE = 0.5
# The panel's seasons are judged by the latest values of this many series.
_SAMPLED_SERIES = 25
_SAMPLED_VALUES = 50_000


def settle_terms(panel: Panel, survey: Survey, given: ForecastDensityDistance, normalize: Normalize) -> Terms:
    """Fill in what the spec left out. With `compare` given, that is one step against the last value."""
    is_auto = given.compare == "auto"
    compare = _compare(given, survey, normalize)
    if is_auto or (given.window is not None and compare != "level"):
        span = _seasonal_span(panel, survey.typical_length, given)
    else:
        horizon = _capped(given.horizon or default_horizon(panel, given.periods), given)
        base_lag = given.base_lag if given.base_lag and compare != "level" else horizon
        span = Span(horizon, given.window or 1, base_lag)
    _check_history(span, survey.typical_length, compare)
    default_weight = _AUTO_SPREAD_WEIGHT if is_auto else 1.0
    default_bounded = is_auto and compare == "growth"
    return Terms(
        compare,
        **vars(span),
        spread_weight=default_weight if given.spread_weight is None else given.spread_weight,
        bounded=default_bounded if given.bounded is None else given.bounded,
    )


def _compare(given: ForecastDensityDistance, survey: Survey, normalize: Normalize) -> Compare:
    """Choose what to compare under `auto`: growth if the series have a natural zero, or else change."""
    if given.compare != "auto":
        return given.compare
    has_natural_zero = normalize == "none" and survey.signed_share < _MOST_SIGNED_SHARE
    return "growth" if has_natural_zero or given.bounded else "change"


def _capped(horizon: int, given: ForecastDensityDistance) -> int:
    """Keep a chosen horizon within a given `base_lag`, so that the base is in the past."""
    return horizon if given.compare == "level" else min(horizon, given.base_lag or horizon)


def _seasonal_span(panel: Panel, length: int, given: ForecastDensityDistance) -> Span:
    """Set the window against the same steps of an earlier cycle, as far as the history allows."""
    cycles = _cycles(panel, given)
    usable = [cycle for cycle in cycles if cycle <= length]
    span = _span_for(usable, panel, length, given)
    if usable and given.base_lag is None and span.history_needed > length:
        usable = []
        span = _span_for(usable, panel, length, given)
    if cycles and not usable and given.window is None:
        # With no cycle to go by, several steps are still a steadier base than one.
        span = replace(span, window=max(1, min(span.horizon, length - (span.base_lag - span.horizon))))

    mixed = [cycle for cycle in cycles if span.base_lag % cycle and span.window % cycle]
    if mixed and given.base_lag is None:
        _warn_of_season(mixed[-1], span, panel, length)
    return span


def _span_for(cycles: list[int], panel: Panel, length: int, given: ForecastDensityDistance) -> Span:
    """Complete the given options for series that have these cycles and about `length` values."""
    cycle = cycles[0] if cycles else 1
    horizon = given.horizon or default_horizon(panel, given.periods)
    if cycles and given.horizon is None and given.compare == "auto":
        horizon = cycle_horizon(cycles, panel.frequency, length)
        cycle = cycles[-1]
    horizon = _capped(horizon, given)
    base_lag = given.base_lag or cycles_covering(max(horizon, given.window or 1), cycle)
    if given.window is not None or not cycles:
        return Span(horizon, given.window or 1, base_lag)
    known = max(1, length - (base_lag - horizon))
    return Span(horizon, whole_cycles(min(horizon, known), cycles[0]), base_lag)


def _cycles(panel: Panel, given: ForecastDensityDistance) -> list[int]:
    """Find the seasons to keep out of growth, shortest first.

    Those that were given count, and so does the calendar's shortest. Any other must show in most of a sample.
    """
    cycles = possible_cycles(panel, given.periods)
    if given.periods is not None or len(cycles) == 1 or (panel.calendar and not cycles):
        return cycles
    sample = _sample(panel)
    if not cycles:
        counts = Counter(period for values in sample for period in detect_periods(values))
        return sorted(period for period, count in counts.items() if 2 * count > len(sample))
    shown = cycles[:1]
    for cycle in cycles[1:]:
        if 2 * sum(has_longer_season(values, shown[-1], cycle) for values in sample) > len(sample):
            shown.append(cycle)
    return shown


def _sample(panel: Panel) -> list[FloatArray]:
    """Read the values of a few series, picked by their ids so that the order of the input cannot matter."""

    def rank(position: int) -> tuple[int, str]:
        id = panel.ids[position]
        return zlib.crc32(id.encode(errors="replace")), id

    picked = panel.select(heapq.nsmallest(_SAMPLED_SERIES, range(len(panel)), key=rank))
    varied = (series.values for series in picked if (np.abs(series.values) > 0).any())
    return [trim_missing(values)[0][-_SAMPLED_VALUES:] for values in varied]


def _warn_of_season(cycle: int, span: Span, panel: Panel, length: int) -> None:
    """Warn that a season will be mistaken for growth, with the cure that the history allows."""
    frequency = panel.frequency
    season = f"a season of {duration(cycle, frequency)}"
    base_lag = cycles_covering(max(span.horizon, span.window), cycle)
    if replace(span, base_lag=base_lag).history_needed > length:
        warn(
            "short_history",
            f"Most series have only {duration(length, frequency)}, too little to compare each step with the "
            f"same one a season earlier. So the rise and fall of {season} may be mistaken for growth. Give "
            "more history, or set `periods` to [] if there is no season.",
        )
    else:
        warn(
            "season_in_growth",
            f"The series have {season}, but their forecasts are compared with the values "
            f"{duration(span.base_lag, frequency)} earlier, in another part of that season. So its rise and "
            f"fall is mistaken for growth. Set `base_lag` to {base_lag}.",
        )


def _check_history(span: Span, length: int, compare: Compare) -> None:
    """Refuse a window or a base that reaches back before most series begin."""
    needed = span.window - span.horizon if compare == "level" else span.history_needed
    if needed > max(length, 1):
        raise InputError(
            "too_short",
            f"This `window` and the past that it is compared with take {needed:,} values of history,"
            f" and most series have only "
            f"{length:,}. Give a smaller `window` or `base_lag`, or leave them out.",
        )
